"""The games that shocks within a budget can explain."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.rows import Linear
from consistgame.games.scene import Scene
from consistgame.program.assembly import Assembly
from consistgame.program.options import Options
from consistgame.program.program import Program
from consistgame.program.properties import Norm, Residuals
from consistgame.sets.budget import fit, hypotheses, outlook, region, wording
from consistgame.sets.budget.sigma import budget_from_sigma
from consistgame.sets.values import (
    Best,
    Extent,
    Finding,
    Ledger,
    Outline,
    Outlook,
    Standing,
    finite_or_none,
)
from consistgame.solvers.proofs.replay import ReplayProver
from consistgame.solvers.prover import EngineProver
from consistgame.solvers.solution import Settings
from consistgame.solvers.solved import Solved


class BudgetSet:
    """With no budget given, the set is every game that some budget admits."""

    def __init__(
        self, assembly: Assembly, options: Options, settings: Settings, stored: Ledger | None
    ) -> None:
        self.assembly, self.options, self.program = assembly, options, assembly.program
        self.prover = (
            EngineProver(replace(settings, bounds_follow=options.has_budget))
            if stored is None
            else ReplayProver(stored.proofs, stored.unique)
        )

    def solve(self, program: Program) -> Solved:
        return Solved(program, self.prover)

    @cached_property
    def base(self) -> Solved:
        """The Program as assembled, with no property or game imposed."""
        return self.solve(self.program)

    @cached_property
    def budget(self) -> float | None:
        options = self.options
        if options.sigma is not None:
            shocks = self.assembly.game.shock_count
            return budget_from_sigma(options.measure.name, shocks, options.sigma, 1 - options.risk)
        if options.delta_ratio is None or self.base.min_delta is None:
            return options.delta
        return options.delta_ratio * self.base.min_delta

    def fits(self, solved: Solved) -> bool:
        """Whether some game meets that Program within the budget, or within any if none is set."""
        return solved.feasible and (self.budget is None or solved.admits(self.budget))

    @cached_property
    def standing(self) -> Standing:
        return Standing(
            empty=not self.fits(self.base),
            confidence=1 - self.options.risk,
            assumptions=wording.assumptions(self.assembly, self.options),
            warnings=wording.warnings(self.assembly, self.options, self.base),
            metric=self.program.metric.name,
            delta=self.budget,
            min_delta=self.base.min_delta,
        )

    @cached_property
    def trivial(self) -> bool:
        """Whether nothing sets the scale of payoffs, so that the best fit is total indifference."""
        return fit.admits_indifference(self, self.base)

    def best(self, beside_intervals: bool = False) -> Best:
        return fit.best(self, beside_intervals)

    def extent(self, functions: Linear, budget: float | None = None) -> Extent:
        """At the set's own budget, or at another."""
        budget = self.budget if budget is None else budget
        assert budget is not None
        directions = np.stack([-functions.matrix, functions.matrix], axis=1)
        ends = self.base.ends(directions.reshape(2 * len(functions), functions.size), budget)
        values = np.array([end.value for end in ends]).reshape(-1, 2) * [-1, 1]
        values += functions.constant[:, None]
        inside = functions(self.base.theta)  # so that rounding never leaves the best fit outside
        lows, highs = np.minimum(values[:, 0], inside), np.maximum(values[:, 1], inside)
        return Extent(
            bounds=list(zip(map(finite_or_none, lows), map(finite_or_none, highs), strict=True)),
            advice=wording.advice(self.assembly, lows, highs),
            rays=[
                [end.point for end in pair if np.isinf(end.value)]
                for pair in zip(ends[::2], ends[1::2], strict=True)
            ],
        )

    def holds_property(self, residuals: Residuals, epsilon: float, norm: Norm) -> Finding:
        return hypotheses.holds_property(self, residuals, epsilon, norm)

    def holds_game(self, differences: Linear) -> Finding:
        return hypotheses.holds_game(self, differences)

    def outline(
        self, axes: Linear, marks: Sequence[float | None], accuracy: float | None, shades: int
    ) -> Outline:
        return region.outline(self, axes, marks, accuracy or region.ACCURACY, shades)

    def outlook(self, scene: Scene) -> Outlook:
        return outlook.outlook(self, scene)

    def budgeted(self, what: str) -> "BudgetSet":
        return self

    def ledger(self) -> Ledger:
        prover = self.prover
        if isinstance(prover, ReplayProver):
            return Ledger(checked=prover.count, gap=prover.gap)
        return Ledger(
            proofs=prover.proofs, engines=list(prover.engines), fallbacks=prover.fallbacks
        )

    def nearest(self, differences: Linear, norm: Norm) -> tuple[Best, float]:
        """The game in the set at which these functions are smallest, and their norm there."""
        solved, distance = hypotheses.nearest(self, differences, norm)
        return Best(theta=solved.theta, min_sigma=fit.min_sigma(self), solved=solved), distance

    def curve(
        self, residuals: Residuals, norm: Norm, points: int, epsilon: float, least: float
    ) -> dict[float, float | None]:
        return hypotheses.curve(self, residuals, norm, points, epsilon, least)

    def highest(self, functions: Linear) -> list[float | None]:
        assert self.budget is not None
        return [finite_or_none(end.value) for end in self.base.ends(functions.matrix, self.budget)]

    def sign_budget(self, function: Linear) -> float | None:
        """The smallest budget at which the function can be 0, or have the other sign."""
        sign = float(np.sign(function(self.base.theta)[0]))
        if sign == 0:
            return self.base.min_delta
        return self.solve(self.program.restricted(function * -sign)).min_delta

    def shock_sized(self, functions: Linear) -> Floats:
        """About how much each function moves when payoffs move by one shock of this budget."""
        shock = self.program.typical_shock(self.program.metric.norm_of(self.budget or 0.0))
        return shock * (np.abs(functions.matrix) @ self.assembly.game.units)
