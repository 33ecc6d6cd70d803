"""Intervals, one a row, with the best fit and the truth."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from consistgame.analysis.results import DiameterResult, Interval, RecoverResult
from consistgame.report.console.figures import Digits
from consistgame.report.names import shortened
from consistgame.report.plots.law import law_text, level_text
from consistgame.report.plots.style import (
    BEST,
    DARK,
    GREY,
    TRUTH,
    budget_text,
    key,
    label,
    limits,
)

SIZE_RATIO = 30  # quantities further apart in size than this get separate axes
MOST_SCALES, CLEAR_GAP = 8, 3
COLUMN_ROWS, MOST_COLUMNS = 50, 4  # with more rows than these hold, only some are named
ROW_INCHES, AXIS_INCHES = 0.2, 0.45


@dataclass(frozen=True)
class Row:
    name: str
    low: float | None
    high: float | None
    best: float | None
    truth: float | None

    @property
    def marks(self) -> list[float]:
        return [mark for mark in (self.low, self.high, self.best, self.truth) if mark is not None]

    @property
    def size(self) -> float:
        return max(map(abs, self.marks), default=0.0)


class Intervals:
    """The layout: columns of panels, each panel holding rows of like size."""

    def __init__(self, result: DiameterResult | RecoverResult) -> None:
        """A best fit alone is drawn as intervals of no width."""
        self.result, self.spans = result, isinstance(result, DiameterResult)
        bounds: Mapping[str, Interval] = {name: (x, x) for name, x in result.estimates.items()}
        bounds = result.bounds if isinstance(result, DiameterResult) else bounds
        short, self.total = shortened(bounds), len(bounds)

        def cleared(name: str, *values: float | None) -> list[float | None]:
            noise = result.resolution.get(name, 0.0)
            return [0.0 if value and abs(value) <= noise else value for value in values]

        rows = [
            Row(
                label(short[name], 44),
                *cleared(name, *ends, result.estimates.get(name), result.truth.get(name)),
            )
            for name, ends in bounds.items()
        ]
        self.groups = _by_size(rows)
        self.dense = len(rows) > COLUMN_ROWS * MOST_COLUMNS
        count = 1 if self.dense else math.ceil(len(rows) / COLUMN_ROWS)
        self.numbered, each = len(rows) <= COLUMN_ROWS, math.ceil(len(rows) / count)
        ordered = [(scale, row) for scale, group in enumerate(self.groups) for row in group]
        self.columns = [
            [
                (scale, [row for _, row in run])
                for scale, run in groupby(ordered[start : start + each], lambda pair: pair[0])
            ]
            for start in range(0, len(rows), each)
        ]
        self.pitch = ROW_INCHES + 0.15 * max(row.name.count("\n") for row in rows)
        names = 0.085 * max(len(line) for row in rows for line in row.name.split("\n"))
        self.width = len(self.columns) * (names + (5.6 if count == 1 else 2.8))
        self.height = 1.0 + max(
            sum(self._inches(part) + AXIS_INCHES for _, part in column) for column in self.columns
        )

    def _named(self, rows: list[Row]) -> range:
        """The rows of a panel that carry their names."""
        return range(0, len(rows), math.ceil(self.total / COLUMN_ROWS) if self.dense else 1)

    def _inches(self, rows: list[Row]) -> float:
        return len(self._named(rows)) * self.pitch + 0.1 + 0.1 * min(len(rows), 4)

    def draw(self, page: FigureBase) -> None:
        grid, drawn = page.add_gridspec(1, len(self.columns)), []
        for place, column in enumerate(self.columns):
            heights = [self._inches(rows) for _, rows in column]
            cells = grid[place].subgridspec(len(column), 1, height_ratios=heights)
            for cell, (scale, rows) in enumerate(column):
                drawn.append(page.add_subplot(cells[cell]))
                self._panel(drawn[-1], rows, self.groups[scale])
            drawn[-1].set_xlabel("value" + " (each panel has its own scale)" * (len(column) > 1))
        some = (
            f"\n{self.total:,} {'intervals' if self.spans else 'values'}, of which some are named"
            * self.dense
        )
        page.suptitle(self._title() + some)
        key(page, drawn)

    def _title(self) -> str:
        result = self.result
        if isinstance(result, RecoverResult):
            what = (
                "The best fit" if result.nearest_distance is None else "The nearest consistent game"
            )
            basis = (
                law_text(result)
                if result.law
                else "(`diameter` shows how far the data let it move)"
            )
            return f"{what}\n{basis}"
        if result.law:
            together = "which hold together" if result.jointly else "each by itself"
            return f"{level_text(result)} intervals, {together}\n{law_text(result)}"
        return f"Bounds over the consistent games at {budget_text(result)}"

    def _panel(self, axes: Axes, rows: list[Row], group: list[Row]) -> None:
        endless = any(row.low is None or row.high is None for row in group)
        left, right = limits(
            (mark for row in group for mark in row.marks), 0.2 if endless else 0.06
        )
        inset, shrink = 0.015 * (right - left), 0.45 if self.dense else 1.0
        lows = [left + inset if row.low is None else row.low for row in rows]
        highs = [right - inset if row.high is None else row.high for row in rows]
        if self.spans:
            axes.hlines(range(len(rows)), lows, highs, DARK, lw=2 * shrink**2, label="interval")

        def mark(values: list[float | None], **style: Any) -> None:
            points = [(value, k) for k, value in enumerate(values) if value is not None]
            if points:
                (line,) = axes.plot(*zip(*points, strict=True), **style)
                line.set_markersize(line.get_markersize() * shrink)
                line.set_markeredgewidth(line.get_markeredgewidth() * shrink)

        for ends, drawn, arrow in (
            ([row.low for row in rows], lows, "<"),
            ([row.high for row in rows], highs, ">"),
        )[: 2 * self.spans]:
            mark(ends, marker="|", ms=8, mew=1.5, color=DARK, ls="")
            tips = [at if end is None else None for end, at in zip(ends, drawn, strict=True)]
            mark(tips, marker=arrow, ms=7, color=DARK, ls="", label="no bound")
        mark([row.best for row in rows], **BEST)
        mark([row.truth for row in rows], **TRUTH)
        if left < 0 < right:
            axes.axvline(0, color=GREY, lw=0.7, zorder=1)
        named, edge = self._named(rows), 0.6 * self._named(rows).step
        axes.set(xlim=(left, right), ylim=(len(rows) - 1 + edge, -edge))
        axes.set_yticks(named, [rows[k].name for k in named])
        axes.xaxis.set_major_locator(MaxNLocator(6 if self.numbered else 4, steps=[1, 2, 5, 10]))
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.grid(axis="x")
        if self.numbered:
            side = axes.secondary_yaxis("right")
            side.set_yticks(named, [_written(row, self.spans) for row in rows], color=GREY, size=8)
            side.tick_params(length=0)
            side.spines["right"].set_visible(False)


def _written(row: Row, spans: bool) -> str:
    digits = Digits((row.low, row.high))
    if not spans:
        return digits(row.best).replace("-", "−")
    start = "(−∞" if row.low is None else f"[{digits(row.low)}"
    end = "∞)" if row.high is None else f"{digits(row.high)}]"
    return f"{start}, {end}".replace("-", "−")


def _by_size(rows: list[Row]) -> list[list[Row]]:
    """Groups that can share an axis, each in the rows' own order."""
    sizes = sorted((row.size for row in rows), reverse=True)
    tops = sizes[:1]
    for end, size in enumerate(sizes):
        while 0 < size < tops[-1] / SIZE_RATIO and len(tops) < MOST_SCALES:
            # Part the rows at a clear gap if there is one, so that like sizes stay together.
            run = sizes[sizes.index(tops[-1]) : end + 1]
            gap, below = max((larger / smaller, smaller) for larger, smaller in pairwise(run))
            tops.append(below if gap >= CLEAR_GAP else size)
    groups: dict[float, list[Row]] = {}
    for row in rows:
        top = min(top for top in tops if top >= row.size) if row.size else tops[0]
        groups.setdefault(top, []).append(row)
    return list(groups.values())
