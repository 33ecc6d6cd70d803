"""The book of claims: each is made and noted, or read from a certificate and checked again."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.sets.confidence.bettor import Bettor, Settled
from consistgame.sets.confidence.staker import Bet
from consistgame.sets.values import Claim, Ledger
from consistgame.solvers.parallel import spread
from consistgame.solvers.solution import Settings, Unsolved

Arrays = Mapping[str, Floats]


class Book:
    def __init__(self, settings: Settings, stored: Ledger | None) -> None:
        self.settings, self.stored = settings, None if stored is None else iter(stored.claims)
        self.claims: list[Claim] = []
        self.gap = 0.0

    def _next(self) -> Claim:
        assert self.stored is not None
        claim = next(self.stored, None)
        if claim is None or not all(np.isfinite(own).all() for own in claim.arrays.values()):
            raise Unsolved(f"proof {len(self.claims) + 1} fails: it is missing")
        self.claims.append(claim)
        return claim

    def noted(
        self, kind: str, shapes: Mapping[str, tuple[int, ...]], make: Callable[[], Arrays]
    ) -> Arrays:
        """Arrays that are taken as they come, such as forecasts."""
        if self.stored is None:
            self.claims.append(Claim(kind, make()))
            return self.claims[-1].arrays
        claim = self._next()
        if (claim.kind, {name: own.shape for name, own in claim.arrays.items()}) != (kind, shapes):
            raise Unsolved(f"proof {len(self.claims)} fails: it answers another question")
        return claim.arrays

    def settled(self, bets: Sequence[tuple[Bettor, Bet]], stage: str) -> list[Settled]:
        if self.stored is None:
            found = spread(Bettor.settle, bets, self.settings, stage)
            self.claims += [own.claim for own in found]
            return found
        found = []
        for bettor, bet in bets:
            claim = self._next()
            try:
                found.append(bettor.replay(bet, claim))
            except (Unsolved, np.linalg.LinAlgError) as error:
                raise Unsolved(f"proof {len(self.claims)} fails: {error}") from None
            self.gap = max(self.gap, found[-1].gap)
        return found

    def ledger(self) -> Ledger:
        return Ledger(
            claims=self.claims, engines=["betting"], checked=len(self.claims), gap=self.gap
        )
