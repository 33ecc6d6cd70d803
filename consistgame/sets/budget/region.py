"""A budget's set in the plane of two functions, as a polygon inside it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.rows import Linear
from consistgame.sets.budget.polygon import inner_polygon
from consistgame.sets.values import Outline, Polygon
from consistgame.sets.window import cut_off
from consistgame.solvers.solved import Solved

if TYPE_CHECKING:
    from consistgame.sets.budget.set import BudgetSet

ACCURACY = 1e-3


def outline(
    within: "BudgetSet", axes: Linear, marks: Sequence[float | None], accuracy: float, shades: int
) -> Outline:
    solved, budget, least = within.base, within.budget, within.base.min_delta
    if budget is None or least is None or not within.fits(solved):
        return Outline(accuracy=accuracy)
    bounds, window = [pair for pair in within.extent(axes).bounds if pair], None
    if any(end is None for pair in bounds for end in pair):
        best, natural = axes(solved.theta), within.shock_sized(axes)
        across, up = (cut_off(bounds[k], best[k], natural[k], [marks[k]]) for k in (0, 1))
        window = across, up
        walls = [
            (axes[[k]] - end) * sign
            for k, pair in enumerate(window)
            for end, sign in zip(pair, (1, -1), strict=True)
            if end is not None
        ]
        solved = within.solve(within.program.restricted(Linear.joined(walls)))
    # The power spaces the rings evenly.
    shares = (np.arange(1, shades + 1) / (shades + 1)) ** within.program.metric.power
    return Outline(
        polygon=_polygon(solved, axes, budget, accuracy),
        bounds=bounds,
        window=window,
        accuracy=accuracy,
        shades=[
            (delta, _polygon(solved, axes, delta, 3 * accuracy))
            for delta in (least + max(budget - least, 0) * shares).tolist()
        ],
    )


def _polygon(solved: Solved, axes: Linear, budget: float, accuracy: float) -> Polygon:
    def support(directions: Floats) -> Floats:
        along_x, along_y = (Linear.of(directions[:, [k]] * axes.matrix[k]) for k in (0, 1))
        ends = solved.ends((along_x + along_y).matrix, budget, bounded=True)
        return np.array([axes(end.point) for end in ends])

    return inner_polygon(support, accuracy)
