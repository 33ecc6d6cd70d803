"""A result of `diameter`: its intervals, their growth with the budget, and marginal costs."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import MaxNLocator

from consistgame.analysis.results import BandPoint, DiameterResult, Interval, RecoverResult
from consistgame.report.console.figures import figure
from consistgame.report.names import shortened
from consistgame.report.plots.intervals import Intervals
from consistgame.report.plots.style import (
    ACCENT,
    BEST,
    DARK,
    GREY,
    LIGHT,
    budget_label,
    extra_height,
    key,
    label,
    like_best,
    limits,
    new_figure,
    panels,
)

MOST_TRACES, MOST_FIRMS = 24, 60


class _Multiples:
    """A small panel for each of the first `most` names."""

    def __init__(
        self, title: str, names: Sequence[str], most: int, fill: Callable[[Axes, str], None]
    ) -> None:
        self.names, self.fill = names[:most], fill
        self.title = title + f" ({most} of {len(names):,} shown)" * (len(names) > most)
        count = len(self.names)
        self.columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), 6)
        row = 2.2 + extra_height(label(name, 28) for name in self.names)
        self.width = max(2.7 * self.columns, 6)
        self.height = 0.7 + row * math.ceil(count / self.columns)

    def draw(self, page: FigureBase) -> None:
        drawn = panels(page, len(self.names), self.columns)
        for place, (axes, name) in enumerate(zip(drawn, self.names, strict=True)):
            axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            self.fill(axes, name)
            if place % self.columns:
                axes.set_ylabel("")
            if place + self.columns < len(drawn):
                axes.set_xlabel("")
        page.suptitle(self.title)
        key(page, drawn)


def diameter_figure(result: DiameterResult) -> Figure:
    sections: list[Intervals | _Multiples] = [Intervals(result)]
    if result.trace:
        # Those that lose their sign soonest matter most, if there is no room for all.
        names = list(result.bounds)
        if len(names) > MOST_TRACES:
            signs = result.sign_budgets
            names.sort(key=lambda name: math.inf if (at := signs.get(name)) is None else at)
        title = "Bounds as the budget grows"
        sections.append(_Multiples(title, names, MOST_TRACES, lambda a, n: _trace(a, result, n)))
    costs = result.marginal_costs
    if not all(map(_flat, costs.values())):
        title = "Marginal cost over each firm's observed output"
        sections.append(
            _Multiples(title, list(costs), MOST_FIRMS, lambda a, n: _cost(a, n, costs[n]))
        )
    heights = [section.height for section in sections]
    page = new_figure(max(section.width for section in sections), sum(heights))
    parts = page.subfigures(len(sections), 1, squeeze=False, height_ratios=heights)
    for section, part in zip(sections, parts[:, 0], strict=True):
        section.draw(part)
    return page


def fit_figure(result: RecoverResult) -> Figure:
    section = Intervals(result)
    page = new_figure(section.width, section.height)
    section.draw(page)
    return page


def _flat(band: list[BandPoint]) -> bool:
    for values in zip(*((point.estimate, *point.bounds) for point in band), strict=True):
        known = [value for value in values if value is not None]
        if known and len(known) < len(values):
            return False
        if known and max(known) - min(known) > 1e-6 * max(map(abs, known)):
            return False
    return True


def _band(
    axes: Axes, places: list[float], bounds: list[Interval], others: Sequence[float | None]
) -> None:
    """Bounds along an axis. An infinite one runs off the panel, with arrows."""
    ends = [end for pair in bounds for end in pair]
    bottom, top = limits([*ends, *others], 0.3 if None in ends else 0.08)
    lows = [bottom if low is None else low for low, _ in bounds]
    highs = [top if high is None else high for _, high in bounds]
    if len(places) > 1:
        axes.fill_between(places, lows, highs, color=LIGHT, lw=0, label="consistent")
    else:
        axes.vlines(places, lows, highs, LIGHT, lw=8, label="consistent")
    for side, edge, arrow in ((0, bottom, "v"), (1, top, "^")):
        line = [math.nan if (end := pair[side]) is None else end for pair in bounds]
        axes.plot(places, line, color=DARK, lw=1.2, marker="." if len(places) <= 30 else "", ms=4)
        endless = [at for at, pair in zip(places, bounds, strict=True) if pair[side] is None]
        if endless:
            tips = endless[:: math.ceil(len(endless) / 10)]
            axes.plot(tips, [edge] * len(tips), arrow, color=DARK, clip_on=False, label="no bound")
    axes.set(xlim=limits(places, 0.04), ylim=(bottom, top))


def _through_zero(
    budgets: list[float], bounds: list[Interval], lost: float, positive: bool
) -> None:
    """Add the budget at which one end is 0, since a chord would cross 0 somewhere else."""
    after = bisect_left(budgets, lost)
    if not 0 < after < len(budgets) or budgets[after] == lost:
        return
    start, stop = bounds[after - 1][positive], bounds[after][positive]
    share = (lost - budgets[after - 1]) / (budgets[after] - budgets[after - 1])
    other = None if start is None or stop is None else start + share * (stop - start)
    budgets.insert(after, lost)
    bounds.insert(after, (0.0, other) if positive else (other, 0.0))


def _trace(axes: Axes, result: DiameterResult, name: str) -> None:
    budgets = [point.delta for point in result.trace]
    bounds = [point.bounds[name] for point in result.trace]
    best, least = result.estimates.get(name), result.min_delta
    if result.unique and best is not None and least is not None and least < budgets[0]:
        budgets, bounds = [least, *budgets], [(best, best), *bounds]
    lost = result.sign_budgets.get(name)
    if lost is not None and best:
        _through_zero(budgets, bounds, lost, best > 0)
    _band(axes, budgets, bounds, [0.0, best])
    axes.axhline(0, color="black", lw=0.8, label="zero")
    if best is not None and least is not None:
        axes.plot([least], [best], **BEST)
        axes.set_xlim(limits([least, *budgets], 0.04))
    if lost is None:
        sign = "sign certain at any budget"
    elif least is not None and lost <= least * (1 + 1e-7):
        sign = "sign never certain"
    else:
        sign = f"sign certain below δ = {figure(lost)}"
        if lost <= budgets[-1]:
            axes.axvline(lost, color=ACCENT, ls="--", lw=1.2, label="sign is lost")
    axes.set_title(f"{label(shortened(result.bounds)[name], 28)}\n{sign}", pad=9)
    axes.set(xlabel=budget_label(result.metric), ylabel="value")


def _cost(axes: Axes, firm: str, band: list[BandPoint]) -> None:
    outputs, best = [point.quantity for point in band], [point.estimate for point in band]
    _band(axes, outputs, [point.bounds for point in band], best)
    axes.plot(outputs, best, **like_best(ls="--", color=GREY, lw=1, ms=3.5))
    axes.set_title(label(firm, 28), pad=9)
    axes.set(xlabel="output", ylabel="marginal cost")
