"""One bet from start to end: its stakes, what they paid, and the checked answer."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consistgame.core.arrays import Floats, Ints
from consistgame.core.errors import NoAnswerError
from consistgame.sets.confidence.evidence import Evidence, Seen, seen_rows, sure_rows
from consistgame.sets.confidence.likelihood import Likelihood
from consistgame.sets.confidence.staker import Bet, Staker
from consistgame.sets.values import Claim
from consistgame.solvers.smooth.check import Proved, check_end, check_least
from consistgame.solvers.smooth.problem import Found, Problem, Walls
from consistgame.solvers.smooth.search import find_end, find_least
from consistgame.solvers.solution import Settings, Unsolved

ACCURACIES = (1e-5, 1e-9, 1e-11)  # of each attempt, which goes on from the one before
KINDS = ("end", "limit", "ray", "pole", "least", "void")


@dataclass(frozen=True, eq=False)
class Settled:
    claim: Claim
    value: float
    gap: float
    ray: Floats | None = None  # in θ


@dataclass(frozen=True, eq=False)
class Play:
    """The outcomes, in the schedule's order, and their rows."""

    likelihood: Likelihood
    outcomes: Ints

    @cached_property
    def seen(self) -> list[Seen]:
        return seen_rows(self.likelihood, self.outcomes)

    @cached_property
    def sure(self) -> Floats:
        return sure_rows(self.likelihood, self.outcomes)


class Bettor:
    def __init__(self, staker: Staker, play: Play, settings: Settings) -> None:
        self.staker, self.play, self.chart, self.settings = staker, play, staker.chart, settings

    @cached_property
    def walls(self) -> Walls:
        return self.chart.walls + self.chart.walls_of(self.play.sure)

    def evidence(self, aims: Floats) -> Evidence:
        """Only here do the stakes meet the outcomes that they were placed on."""
        schedule, outcomes = self.staker.schedule, self.play.outcomes
        batches = schedule.batches[: len(aims)]
        kept = np.ones((batches[-1].rotation + 1 if batches else 1, len(outcomes)))
        won = np.zeros(kept.shape)
        for batch, (_, kinds), stakes in zip(
            batches, schedule.kinds, self.staker.stakes(aims), strict=False
        ):
            self.settings.seconds_left()
            own, where = outcomes[batch.markets], (batch.rotation, batch.markets)
            kinds = np.arange(len(own)) if kinds is None else kinds
            kept[where] = 1 - stakes.sum(axis=0)[kinds]
            won[where] = stakes[own % len(stakes), kinds] * (own < len(stakes))
        return Evidence(self.play.likelihood, self.play.seen, schedule.sizes, kept, won)

    def problem(self, bet: Bet, aims: Floats) -> Problem:
        chart, evidence = self.chart, self.evidence(aims)
        return Problem(
            lambda w: (self.settings.seconds_left(), chart.reduced(evidence(chart.point(w))))[1],
            self.walls,
            bet.level,
            falling=lambda: evidence.rows() @ chart.basis[: chart.design.size],
            domain=lambda: chart.walls_of(evidence.widths(chart.design.size), strict=True),
        )

    def settle(self, bet: Bet) -> Settled:
        with np.errstate(all="ignore"):
            aims, failure = self.staker.aims(bet, self.settings), ""
            problem = self.problem(bet, aims)
            centre = self.chart.position(
                self.staker.centres[len(aims) - 1] if len(aims) else np.zeros(0)
            )
            for start in (self.chart.position(aims[-1]) if len(aims) else centre, centre):
                for accuracy in ACCURACIES:
                    try:
                        found = _search(problem, bet, start, accuracy)
                        start = found.point
                        return self._settled(aims, found, _check(problem, bet, found))
                    except (Unsolved, np.linalg.LinAlgError) as error:
                        failure = str(error)
        what = "the least evidence" if bet.target is None else "an end"
        raise NoAnswerError(
            f"the search for {what} did not pass its check ({failure}). The data say too little "
            "about some unknown to certify it. A model with fewer terms, or --assume, may help."
        )

    def replay(self, bet: Bet, claim: Claim) -> Settled:
        """The stakes are worked out again from the stored aims, and the point is checked again."""
        chart, arrays = self.chart, claim.arrays
        shapes = {"aims": (self.staker.count(bet), chart.design.size), "point": chart.origin.shape}
        shapes |= {"ratio": (1,)} | ({"witness": chart.origin.shape} if "witness" in arrays else {})
        if {
            name: values.shape for name, values in arrays.items()
        } != shapes or claim.kind not in KINDS:
            raise Unsolved("it answers another question")
        witness = arrays.get("witness")
        if witness is not None:
            witness = chart.position(witness) if claim.kind == "end" else witness @ chart.basis
        found = Found(claim.kind, chart.position(arrays["point"]), witness, arrays["ratio"].item())  # type: ignore[arg-type]
        with np.errstate(all="ignore"):
            return self._settled(
                arrays["aims"], found, _check(self.problem(bet, arrays["aims"]), bet, found)
            )

    def _settled(self, aims: Floats, found: Found, proved: Proved) -> Settled:
        chart, witness = self.chart, found.witness
        arrays = {"aims": aims, "point": chart.whole(found.point), "ratio": np.array([found.ratio])}
        if witness is not None:
            arrays["witness"] = (
                chart.whole(witness) if found.kind == "end" else chart.basis @ witness
            )
        ray = chart.change(witness) if found.kind == "ray" and witness is not None else None
        return Settled(Claim(found.kind, arrays), proved.value, proved.gap, ray)


def _search(problem: Problem, bet: Bet, start: Floats, accuracy: float) -> Found:
    if bet.target is None:
        return find_least(problem, start, accuracy)
    return find_end(problem, bet.target, start, accuracy)


def _check(problem: Problem, bet: Bet, found: Found) -> Proved:
    return (
        check_least(problem, found) if bet.target is None else check_end(problem, bet.target, found)
    )
