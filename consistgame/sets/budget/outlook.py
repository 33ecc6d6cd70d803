"""Which outcomes of a new market are equilibria of every game within a budget, of some, or none."""

from typing import TYPE_CHECKING

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.rows import Linear
from consistgame.games.scene import Scene
from consistgame.sets.budget.fit import no_scale
from consistgame.sets.values import Equilibrium, Outlook
from consistgame.solvers.tolerances import TIE_ROUNDING, TIE_SHOCKS

if TYPE_CHECKING:
    from consistgame.sets.budget.set import BudgetSet


def outlook(within: "BudgetSet", scene: Scene) -> Outlook:
    base, budget = within.base, within.budget
    if budget is None or not within.fits(base):
        return Outlook()
    warnings = [no_scale(within.assembly)] if within.trivial else []
    gains, shape = scene.gains(), scene.deviations()[0].shape
    bounds = [pair for pair in within.extent(Linear.joined([scene.entries, gains])).bounds if pair]
    ranges = np.array(bounds[len(scene.entries) :], float).reshape(*shape, 2)  # NaN if infinite
    best = gains(base.theta).reshape(shape)
    sizes = np.abs(gains.matrix) @ np.abs(base.theta[: gains.size])
    ties = (TIE_SHOCKS * within.shock_sized(gains) + TIE_ROUNDING * sizes).reshape(shape)
    equilibria: list[Equilibrium] = []
    witnesses: dict[int, Floats] = {}
    for index, (own, tie) in enumerate(zip(ranges, ties, strict=True)):
        certain = (own[:, 0] >= -tie).all()
        if certain or (best[index] >= -tie).all():
            witnesses[index] = base.theta
        elif not (own[:, 1] < -tie).any():
            rows = gains[index * shape[1] : (index + 1) * shape[1]]
            holding = within.solve(within.program.restricted(rows))
            if holding.admits(budget):
                witnesses[index] = holding.theta
        equilibria.append(
            "certain" if certain else "possible" if index in witnesses else "impossible"
        )
    return Outlook(
        equilibria=equilibria,
        payoffs=bounds[: len(scene.entries)],
        witnesses=witnesses,
        warnings=warnings,
    )
