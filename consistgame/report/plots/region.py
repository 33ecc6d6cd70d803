"""The consistent set in a plane, darker where a smaller budget is enough."""

import math

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure, FigureBase
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from consistgame.analysis.results import RegionResult, Shade
from consistgame.report.console.figures import Digits
from consistgame.report.plots.law import law_text, level_text
from consistgame.report.plots.style import (
    BEST,
    DARK,
    TRUTH,
    budget_label,
    budget_text,
    extra_height,
    key,
    label,
    like_best,
    limits,
    new_figure,
)


def region_figure(result: RegionResult) -> Figure:
    across, up = (extra_height([label(name, 44)]) for name in result.axes)
    page = new_figure(5.4 + up, 4.3 + across)
    axes = page.add_subplot()
    draw_region(page, axes, result, budget_label(result.metric, "budget needed"))
    shape = {1: ": a point", 2: ": a line" if result.unbounded else ": a segment"}
    kind = shape.get(len(result.polygon), ": unbounded" if result.unbounded else "")
    if result.law:
        title = f"{level_text(result)} region{kind}\n{law_text(result)}"
    else:
        title = f"Consistent region at {budget_text(result)}{kind}"
    axes.set_title(title, size=9, pad=10)
    key(page, [axes])
    return page


def draw_region(page: FigureBase, axes: Axes, result: RegionResult, scale_label: str) -> None:
    layers = _layers(result)
    levels = np.linspace(0.95, 0.22, len(layers)) if len(layers) > 1 else np.array([0.3])
    colours = matplotlib.colormaps["Blues"](levels)
    for layer, colour in zip(layers[::-1], colours[::-1], strict=True):
        if len(layer.polygon) > 2:
            axes.add_patch(Polygon(layer.polygon, facecolor=colour, lw=0))
        else:
            x, y = np.transpose(layer.polygon)
            dot = "o" if len(result.polygon) == 1 else ""
            axes.plot(x, y, color=colour, lw=6, solid_capstyle="butt", marker=dot, ms=20)
    marks = list(result.polygon)
    for values, style in ((result.estimates, BEST), (result.truth, TRUTH)):
        if all(name in values for name in result.axes):
            marks.append((values[result.axes[0]], values[result.axes[1]]))
            axes.plot(*marks[-1], **style)
    view = [list(limits(along, 0.08)) for along in zip(*marks, strict=True)]
    _outline(axes, result, view)
    axes.set(xlim=view[0], ylim=view[1])
    axes.set(xlabel=label(result.axes[0], 44), ylabel=label(result.axes[1], 44))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.grid()
    if len(layers) > 1:
        budgets = [result.min_delta or 0.0, *(layer.delta for layer in layers)]
        steps = range(len(budgets))
        scale = ScalarMappable(BoundaryNorm(steps, len(layers)), ListedColormap(colours))
        bar = page.colorbar(scale, ax=axes, label=scale_label)
        ticks, digits = steps[:: -math.ceil(len(layers) / 8)], Digits(budgets)
        bar.set_ticks(ticks, labels=[digits(budgets[k]) for k in ticks])
        bar.minorticks_off()


def _layers(result: RegionResult) -> list[Shade]:
    """From the smallest budget up. Shades that differ only by rounding are left out."""
    budget, least = result.delta or 0.0, result.min_delta or 0.0
    distinct = budget - least > 1e-9 * budget and len(result.polygon) > 1
    inner = sorted(result.shades if distinct else [], key=lambda shade: shade.delta)
    return [*inner, Shade(delta=budget, polygon=result.polygon)]


def _outline(axes: Axes, result: RegionResult, view: list[list[float]]) -> None:
    """The boundary. Where the window cuts the region, it runs off the panel with an arrow."""
    corners = np.array(result.polygon)
    real = np.ones(len(corners), bool)  # for the edge from each corner to the next
    for along, cuts in enumerate(result.window or ()):
        near = 1e-5 * (view[along][1] - view[along][0])
        for side, cut in enumerate(cuts):
            if cut is None or not (on_cut := np.abs(corners[:, along] - cut) <= near).any():
                continue
            real &= ~(on_cut & np.roll(on_cut, -1))
            view[along][side] = cut
            middle = (corners[on_cut].min(axis=0) + corners[on_cut].max(axis=0)) / 2
            arrow = ("<>", "v^")[along][side]
            style = like_best(marker=arrow, ms=9, label="goes on without end")
            axes.plot(*middle, clip_on=False, **style)
    if len(corners) > 1:
        edges = np.stack([corners, np.roll(corners, -1, axis=0), corners * np.nan], axis=1)
        axes.plot(*edges[real].reshape(-1, 2).T, color=DARK, lw=1, solid_capstyle="round")
