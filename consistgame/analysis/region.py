"""What does the consistent set look like in the plane of two quantities?"""

from typing import Annotated, Unpack

from pydantic import Field

from consistgame.analysis import describe
from consistgame.analysis.inquiry import Inquiry
from consistgame.analysis.keywords import Shared
from consistgame.analysis.results import RegionResult, Shade
from consistgame.core.errors import InputError
from consistgame.core.keywords import spelled_out
from consistgame.core.rows import Linear
from consistgame.data.files import DataLike
from consistgame.data.schema import Strict
from consistgame.program.expressions import parse_target
from consistgame.program.options import checked
from consistgame.sets.values import Best


class _Question(Strict):
    accuracy: Annotated[float, Field(ge=1e-6, le=0.5)] | None
    shades: Annotated[int, Field(ge=0, le=100)]


@spelled_out(Shared)
def region(
    data: DataLike,
    x: str,
    y: str,
    *,
    accuracy: float | None = None,
    shades: int = 0,
    **shared: Unpack[Shared],
) -> RegionResult:
    """The set's projection on two unknowns or expressions, as a polygon.

    Under a budget the polygon lies inside the set. Under a law it is the confidence region.

    Args:
        data: A dataset: its path, a dict shaped like its JSON, or a `Dataset`.
        x: An unknown or an expression.
        y: Another.
        accuracy: Under a budget, the polygon's error as a share of its width. Default: 0.001.
        shades: The number of smaller budgets whose regions to add, for `plot`.
    """
    checked(_Question, {"accuracy": accuracy, "shades": shades})
    if x == y:
        raise InputError("the two axes are the same", "Name two quantities, or use `diameter`.")
    inquiry = Inquiry.open(data, shared, "region")
    assembly, names = inquiry.assembly, (x, y)
    axes = Linear.joined([parse_target(text, assembly.game, "the axis") for text in names])
    if accuracy is not None or shades:
        inquiry.set.budgeted("`shades`" if accuracy is None else "--accuracy")
    standing = inquiry.set.standing
    best = Best() if standing.empty else inquiry.set.best(beside_intervals=True)
    truth = {} if standing.empty else describe.truth_of(assembly, standing, names, axes)
    found = inquiry.set.outline(axes, [truth.get(name) for name in names], accuracy, shades)
    return RegionResult(
        min_delta=standing.min_delta,
        by_correlation=describe.by_correlation(standing),
        axes=names,
        polygon=found.polygon,
        unbounded=found.window is not None,
        bounds=describe.named_bounds(names, found.bounds),
        resolution=describe.resolution(assembly, names, axes, best.theta, found.bounds),
        window=found.window,
        accuracy=found.accuracy,
        estimates=describe.named(names, axes, best.theta),
        truth=truth,
        shades=[Shade(delta=delta, polygon=polygon) for delta, polygon in found.shades],
        **inquiry.heading([*best.warnings, *found.warnings], empty=not found.polygon),
    )
