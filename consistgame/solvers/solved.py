"""The solver boundary: the best fit and the ends of a Program's set, every one of them checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.program.program import Program
from consistgame.solvers.parts import Part, Parts
from consistgame.solvers.solution import EndQuery, Proof, Solution
from consistgame.solvers.tolerances import BUDGET_SHORTFALL, BUDGET_SPARE


@dataclass(frozen=True, eq=False)
class EndTask:
    part: Part
    fit: Solution  # the part's best fit
    query: EndQuery


class Prover(Protocol):
    """Where proofs come from: engines, or a certificate."""

    def fits(self, parts: Sequence[Part]) -> list[Proof]:
        """One for each part, stopping after the first that is empty."""

    def ends(self, tasks: Sequence[EndTask]) -> list[Proof]: ...

    def unique(self, solved: "Solved") -> bool | None: ...


@dataclass(frozen=True, eq=False)
class End:
    """The largest value of a function over the set."""

    value: float  # infinite if there is none
    point: Floats  # where it is reached; or, for an infinite end, the ray


class Solved:
    """Parts that share nothing are solved apart. Under d2 they still share the budget."""

    def __init__(self, program: Program, prover: Prover) -> None:
        self.program, self.prover, self.parts = program, prover, Parts(program)
        self.singles = [self.parts[label,] for label in range(self.parts.count)]
        self.proofs = prover.fits(self.singles)
        self.feasible = self.proofs[-1].kind == "fit"
        self._joined: dict[tuple[int, ...], Solution] = {}

    def _combined(self, norms: Sequence[float]) -> float:
        distances = [self.program.metric.distance_of(max(norm, 0.0)) for norm in norms]
        return float(self.program.metric.total(distances))

    @cached_property
    def min_delta(self) -> float | None:
        """The smallest budget that admits a game, if any does."""
        return self._combined([proof.value for proof in self.proofs]) if self.feasible else None

    def admits(self, budget: float) -> bool:
        """False only where the set is proved empty. Within the proof's gap, the fit is in it."""
        lowest = (
            self._combined([proof.value - 2 * proof.gap for proof in self.proofs])
            if self.feasible
            else np.inf
        )
        return budget >= lowest * (1 - BUDGET_SHORTFALL)

    @cached_property
    def fit(self) -> Solution:
        """The best fit, or the proof that there is none, in the whole Program's terms."""
        whole = Solution.at(self.program, np.zeros(self.program.size))
        for part, proof in zip(self.singles, self.proofs, strict=False):
            if self.feasible or proof.kind == "empty":
                self._place(proof, part, whole, np.arange(len(self.program.families)), None)
        return whole

    def _place(
        self, proof: Proof, part: Part, into: Solution, families: Floats, outer: Part | None
    ) -> None:
        """Copy one part's solution into that of a Program which holds it."""
        found, program = proof.solution, part.program
        columns, rows = part.columns, part.restrictions
        if outer is not None:
            columns = np.searchsorted(outer.columns, columns)
            rows = np.searchsorted(outer.restrictions, rows)
        into.theta[columns] = found.theta
        factor = 1.0
        if proof.kind == "fit" and proof.value > 0:
            # Scaled so that the value of the multipliers is the part's own distance.
            pairs = zip(program.families, found.multipliers, strict=True)
            worth = -sum(float(np.vdot(y, rows.slack(found.theta))) for rows, y in pairs)
            factor = program.metric.distance_of(proof.value) / worth
        for own, index in enumerate(np.searchsorted(families, part.families)):
            if program.families[own] is program.restrictions:
                into.multipliers[index][:, rows] = found.multipliers[own] * factor
            else:
                into.multipliers[index] = found.multipliers[own] * factor
            if own < len(program.blocks):
                into.shocks[index] = found.shocks[own]

    def task(self, direction: Floats, budget: float, bounded: bool = False) -> EndTask:
        """The question for the parts that the direction touches, with the budget left to them."""
        chosen = self.parts.touched_by(direction)
        part, program = self.parts[chosen], self.program
        if chosen not in self._joined:
            joined = self.proofs[chosen[0]].solution
            if len(chosen) > 1:
                joined = Solution.at(part.program, np.zeros(len(part.columns)))
                for label in chosen:
                    self._place(
                        self.proofs[label], self.singles[label], joined, part.families, part
                    )
            self._joined[chosen] = joined
        assert self.min_delta is not None
        own = self._combined([self.proofs[label].value for label in chosen])
        spare, doubt = max(budget - self.min_delta, 0.0), 0.0
        if program.metric.additive:
            spare *= spare > BUDGET_SPARE * budget
            doubt = sum(2 * p.value * p.gap for k, p in enumerate(self.proofs) if k not in chosen)
        left = own + spare if program.metric.additive else max(budget, self.min_delta)
        ceiling = left + doubt if spare else left
        query = EndQuery(
            direction[part.columns],
            program.metric.norm_of(left),
            program.metric.norm_of(ceiling),
            bounded,
        )
        return EndTask(part, self._joined[chosen], query)

    @cached_property
    def theta(self) -> Floats:
        theta = np.zeros(self.program.size)
        for part, proof in zip(self.singles, self.proofs, strict=True):
            theta[part.columns] = proof.solution.theta
        return theta

    def ends(self, directions: Floats, budget: float, bounded: bool = False) -> list[End]:
        """The largest value of each direction, within a budget that `admits` a game."""
        directions = np.pad(
            directions + 0.0, ((0, 0), (0, self.program.size - directions.shape[1]))
        )
        distinct = {row.tobytes(): row for row in directions if row.any()}
        tasks = [self.task(row, budget, bounded) for row in distinct.values()]
        ends = {}
        for key, task, proof in zip(distinct, tasks, self.prover.ends(tasks), strict=True):
            point = np.zeros(self.program.size) if proof.kind == "ray" else self.theta.copy()
            point[task.part.columns] = proof.solution.theta
            ends[key] = End(proof.value, point)
        return [ends.get(row.tobytes(), End(0.0, self.theta)) for row in directions]
