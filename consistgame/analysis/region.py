"""What does the consistent set look like in the plane of two quantities?"""

from typing import Annotated, Any, Unpack

import numpy as np
from pydantic import Field

from consistgame.analysis import describe
from consistgame.analysis.inquiry import Inquiry, Shared
from consistgame.analysis.results import Interval, RegionResult, Shade
from consistgame.core.arrays import Floats
from consistgame.core.errors import InputError
from consistgame.core.rows import Linear
from consistgame.data.files import DataLike
from consistgame.data.schema import Strict
from consistgame.program.expressions import parse_target
from consistgame.program.options import checked
from consistgame.sets.budget.polygon import outline
from consistgame.solvers.solved import Solved


class _Question(Strict):
    accuracy: Annotated[float, Field(ge=1e-6, le=0.5)]
    shades: Annotated[int, Field(ge=0, le=100)]


def region(
    data: DataLike,
    x: str,
    y: str,
    *,
    accuracy: float = 1e-3,
    shades: int = 0,
    **shared: Unpack[Shared],
) -> RegionResult:
    """The set's projection on two unknowns or expressions, as a polygon inside it.

    `accuracy` is a share of the region's width. `shades` adds the regions of that many smaller
    budgets.
    """
    checked(_Question, {"accuracy": accuracy, "shades": shades})
    if x == y:
        raise InputError("the two axes are the same", "Name two quantities, or use `diameter`.")
    inquiry = Inquiry.open(data, shared, "region")
    axes = Linear.joined([parse_target(text, inquiry.game, "the axis") for text in (x, y)])
    answers, budget = inquiry.base, inquiry.budget
    found: dict[str, Any] = {"axes": (x, y), "accuracy": accuracy}
    if budget is None or answers.min_delta is None or not inquiry.fits(answers):
        return RegionResult(**found, **inquiry.common())
    describe.qualify_fit(inquiry)
    bounds, best = describe.intervals(answers, axes, budget)[0], axes(answers.theta)
    truth = describe.truth_of(inquiry, (x, y), axes)
    found |= {"bounds": dict(zip((x, y), bounds, strict=True)), "truth": truth}
    found["estimates"] = {} if inquiry.trivial else describe.named((x, y), best)
    if any(end is None for pair in bounds for end in pair):
        natural = describe.shock_sized(inquiry, axes, budget)
        window = tuple(map(_cut, bounds, best, natural, (truth.get(x), truth.get(y))))
        walls = [
            (axes[[k]] - end) * sign
            for k, pair in enumerate(window)
            for end, sign in zip(pair, (1, -1), strict=True)
            if end is not None
        ]
        found |= {"unbounded": True, "window": window}
        answers = inquiry.solve(inquiry.program.restricted(Linear.joined(walls)))
    least = inquiry.base.min_delta or 0.0
    power = 2 if inquiry.options.metric == "d2" else 1  # so that the rings are evenly spaced
    smaller = least + max(budget - least, 0) * (np.arange(1, shades + 1) / (shades + 1)) ** power
    found["polygon"] = _polygon(answers, axes, budget, accuracy)
    found["shades"] = [
        Shade(delta=d, polygon=_polygon(answers, axes, d, 3 * accuracy)) for d in smaller
    ]
    return RegionResult(**found, **inquiry.common())


def _cut(bounds: Interval, best: float, natural: float, truth: float | None) -> Interval:
    """Where to cut off each infinite end: well past everything else of interest on that axis."""
    marks = [best, *(mark for mark in (*bounds, truth) if mark is not None)]
    margin = max(2 * (max(marks) - min(marks)), 10 * natural) or abs(best) or 1.0
    low, high = min(marks) - margin, max(marks) + margin
    return low if bounds[0] is None else None, high if bounds[1] is None else None


def _polygon(
    answers: Solved, axes: Linear, budget: float, accuracy: float
) -> list[tuple[float, float]]:
    def support(directions: Floats) -> Floats:
        along_x, along_y = (Linear.of(directions[:, [k]] * axes.matrix[k]) for k in (0, 1))
        ends = answers.ends((along_x + along_y).matrix, budget, bounded=True)
        return np.array([axes(end.point) for end in ends])

    return outline(support, accuracy)
