"""G: the log of what some stakes have paid out, as a function of the game that they are paid at.

A market pays  1 - Σ stakes + (the stake on its outcome) / L(its outcome).  A cluster pays the mean
over its markets, a rotation the product over its clusters, and the whole the mean over rotations.
"""

from dataclasses import dataclass

import numpy as np

from consistgame.core.arrays import Floats, Ints
from consistgame.sets.confidence.kernels import SURE
from consistgame.sets.confidence.likelihood import Likelihood
from consistgame.sets.confidence.shapes import NO_ROW
from consistgame.solvers.smooth.problem import Local


@dataclass(frozen=True, eq=False)
class Seen:
    """One part's rows at the profile that each market played."""

    blocks: Ints  # (markets,)
    rows: Floats  # (rows, unknowns, markets): the gains are these times z, plus the padding
    padding: Floats  # (rows, markets)

    def __getitem__(self, chosen: Ints) -> "Seen":
        return Seen(self.blocks[chosen], self.rows.take(chosen, 2), self.padding.take(chosen, 1))


def seen_rows(likelihood: Likelihood, outcomes: Ints) -> list[Seen]:
    """Play that is not pure gets the rows of some profile, and is never staked on."""
    design, found = likelihood.design, []
    factors, each = design.factors(design.markets), np.arange(len(outcomes))
    for part in likelihood.parts:
        blocks = part.block_of[outcomes % design.profiles]
        places = part.rows[:, blocks]
        rows = np.stack([design.picked(own, design.markets) for own in places])
        absent = places == NO_ROW
        if factors is not None:
            rows *= factors[places, each][:, None]
            absent |= factors[places, each] == 0
        found.append(Seen(blocks, rows, SURE * absent))
    return found


def sure_rows(likelihood: Likelihood, outcomes: Ints) -> Floats:
    """The gains of the profiles played that no shock touches. In the true game none is negative."""
    design, found = likelihood.design, []
    factors, pure = design.factors(design.markets), np.flatnonzero(outcomes < design.profiles)
    for slots, shocked in ((design.sure, False), (design.rows, True)):
        if shocked and factors is None:
            continue
        for slot in (slot for slot in np.hstack(slots).T if (slot != NO_ROW).any()):
            places = slot[outcomes[pure]]
            chosen = places != NO_ROW
            if shocked and factors is not None:
                chosen &= factors[places, pure] == 0
            found.append(design.picked(places[chosen], design.markets[pure[chosen]]).T)
    return np.vstack([np.zeros((0, design.size)), *found])


class Evidence:
    def __init__(
        self, likelihood: Likelihood, seen: list[Seen], sizes: Ints, kept: Floats, won: Floats
    ) -> None:
        """`kept` is 1 - Σ stakes, and `won` the stake on the outcome: (rotations, markets).

        `sizes` are those of the clusters.
        """
        assert (kept > 0).all() and (won >= 0).all() and (kept + won <= 1 + 1e-12).all()
        self.parts, staked = likelihood.parts, np.flatnonzero(won.any(axis=0))
        self.seen = [own[staked] for own in seen]
        clusters, self.starts, self.cluster_of = staked, None, None
        if len(sizes) < kept.shape[1]:
            kept = np.add.reduceat(kept, np.cumsum(sizes) - sizes, axis=1) / sizes
            won = won / np.repeat(sizes, sizes)
            numbers = np.repeat(np.arange(len(sizes)), sizes)[staked]
            found = np.unique(numbers, return_index=True, return_inverse=True)
            clusters, self.starts, self.cluster_of = found
        logs = np.log(kept)
        self.kept = logs[:, clusters]
        self.constant = logs.sum(axis=1) - self.kept.sum(axis=1)
        with np.errstate(divide="ignore"):
            self.won = np.log(won[:, staked])

    def __call__(self, point: Floats) -> Local:
        terms = [
            part.exact(point @ own.rows + own.padding, own.blocks)
            for part, own in zip(self.parts, self.seen, strict=True)
        ]
        logs = np.asarray(sum(own.value for own in terms))
        if not np.isfinite(logs).all():
            return Local(np.inf, 0 * point)
        gradients = np.zeros((len(point), len(logs)))  # of log L
        for own, seen in zip(terms, self.seen, strict=True):
            gradients += np.einsum("rkm,rm->km", seen.rows, own.slope)
        payouts, shares = self._payouts(self.won - logs)
        totals = self.constant + payouts.sum(axis=1)
        weights = np.exp(totals - totals.max())
        value, weights = totals.max() + np.log(weights.mean()), weights / weights.sum()
        each, share = -shares @ gradients.T, weights @ shares
        gradient = weights @ each
        hessian = ((each - gradient).T * weights) @ (each - gradient)
        if self.starts is None:
            hessian += (gradients * (share - weights @ shares**2)) @ gradients.T
        elif len(logs):
            hessian += (gradients * share) @ gradients.T
            for weight, own_shares in zip(weights, shares, strict=True):
                sums = np.add.reduceat(gradients * own_shares, self.starts, axis=1)
                hessian -= weight * sums @ sums.T
        for own, seen in zip(terms, self.seen, strict=True):
            assert own.bend is not None
            for rows, bend in zip(seen.rows, own.bend * share, strict=True):
                hessian -= rows @ np.einsum("rkm,rm->km", seen.rows, bend).T
        return Local(float(value), gradient, (hessian + hessian.T) / 2)

    def _payouts(self, wins: Floats) -> tuple[Floats, Floats]:
        """The log of each cluster's payout, and each market's winnings as a share of it."""
        if self.starts is None or not wins.size:
            payouts = np.logaddexp(self.kept, wins)
            return payouts, np.exp(wins - payouts)
        top = np.maximum(np.maximum.reduceat(wins, self.starts, axis=1), self.kept)
        parts = np.exp(wins - top[:, self.cluster_of])
        total = np.exp(self.kept - top) + np.add.reduceat(parts, self.starts, axis=1)
        return top + np.log(total), parts / total[:, self.cluster_of]

    def rows(self) -> Floats:
        """The gains that count. G never rises along a direction that lowers none of them."""
        return np.vstack([rows.T for own in self.seen for rows in own.rows])

    def widths(self, size: int) -> Floats:
        """The room that each middle action has for its shock. L is 0 unless all are positive."""
        found = [np.zeros((0, size))]
        for part, own in zip(self.parts, self.seen, strict=True):
            for first in range(0, len(own.rows) * part.paired, 2):
                both = ~own.padding[first : first + 2].any(axis=0)
                found.append((own.rows[first] + own.rows[first + 1]).T[both])
        return np.vstack(found)
