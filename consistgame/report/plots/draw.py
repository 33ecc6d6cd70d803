"""A result as a picture. matplotlib is imported only when something is drawn."""

import contextlib
import os
import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from consistgame.analysis.results import (
    DegeneracyResult,
    DiameterResult,
    PropertyResult,
    RecoverResult,
    RegionResult,
    Result,
)
from consistgame.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")


def plot_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's ending asks for."""
    name = os.fspath(path)
    for ending in FORMATS:
        if name.lower().endswith(f".{ending}"):
            return ending
    remedy = "End the name in .png, .svg or .pdf."
    raise InputError("the ending names no format that a plot can have", remedy, file=name)


def plot(result: Result, path: str | os.PathLike[str]) -> None:
    """Draw a result of `recover`, `diameter`, `region`, `test_property` or `degeneracy`.

    Args:
        result: What one of those functions returned. Under a budget the last two need their
            `curve` argument, and `region` is shaded if it was given `shades`.
        path: The picture's file. Its ending chooses PNG, SVG or PDF.
    """
    ending, draw = plot_format(path), drawing_of(result)
    from consistgame.report.plots.style import save

    save(draw, path, ending)


def drawing_of(result: Result) -> Callable[[], "Figure"]:
    """What makes the result's figure, or an InputError if there is nothing to draw."""
    _import_matplotlib()
    if isinstance(result, DiameterResult):
        _require_set(result, bool(result.bounds))
        from consistgame.report.plots.diameter import diameter_figure

        return partial(diameter_figure, result)
    if isinstance(result, RegionResult):
        _require_set(result, bool(result.polygon))
        from consistgame.report.plots.region import region_figure

        return partial(region_figure, result)
    if isinstance(result, RecoverResult):
        if not result.estimates:
            raise InputError(
                "this result of recover has no estimate to draw", "Its warnings say why."
            )
        from consistgame.report.plots.diameter import fit_figure

        return partial(fit_figure, result)
    if isinstance(result, PropertyResult) and result.law:
        from consistgame.report.plots.law import p_value_figure

        return partial(p_value_figure, result)
    if isinstance(result, PropertyResult):
        _require_set(result, result.min_delta_unrestricted is not None)
        _require_curve("test_property", bool(result.curve))
        from consistgame.report.plots.curves import property_figure

        return partial(property_figure, result)
    if isinstance(result, DegeneracyResult):
        _require_curve("degeneracy", any(player.curve for player in result.players.values()))
        from consistgame.report.plots.curves import degeneracy_figure

        return partial(degeneracy_figure, result)
    raise InputError(
        f"a {type(result).__name__} has nothing to draw",
        "Pass a result of recover, diameter, region, test_property or degeneracy.",
    )


def _import_matplotlib() -> None:
    """matplotlib will not load if MPLBACKEND names a backend that it lacks, and files need none."""
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", None)):
        return
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with contextlib.suppress(ValueError):  # the caller's own plots still get it, if it exists
        matplotlib.rcParams["backend"] = backend


def _require_set(result: Result, found: bool) -> None:
    if not found:
        raise InputError(
            f"this result of {result.command} has nothing to draw, because no game fits",
            "Pass a budget of at least its min_delta, or loosen the model.",
        )


def _require_curve(function: str, found: bool) -> None:
    if not found:
        remedy = f"Pass a number of points to {function}, as in curve=17."
        raise InputError("this result has no curve to draw", remedy)
