"""The Cournot study's tables and figures."""

import math
from dataclasses import dataclass
from statistics import fmean

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from consistgame.report.plots.style import (
    ACCENT,
    DARK,
    GREY,
    key,
    limits,
    log_ticks,
    new_figure,
    panels,
)
from consistgame.studies.shared import Comparison

PRINTED_DIAMETERS = {1: 3.3e-3, 10: 3.3e-4, 100: 6.6e-5}  # by the number of markets
BUDGETS = {"99%": "the 99% budget", "realised": "the realised distance"}
# What is varied and what is timed, to how the paper says that the time grows.
PRINTED_GROWTH = {
    ("firms", "recover"): "linear",
    ("firms", "diameter"): "quadratic",
    ("markets", "recover"): "linear",
    ("markets", "diameter"): "linear",
    ("degree", "recover"): "linear",
}


@dataclass(frozen=True)
class Diameter:
    markets: int
    seed: int
    budget: str
    delta: float
    diameter: float | None  # None where the set is empty
    formula: float | None


@dataclass(frozen=True)
class Timing:
    varied: str  # the name of one of the next three fields
    firms: int
    markets: int
    degree: int
    games: int = 0
    recover: float | None = None  # mean CPU seconds
    diameter: float | None = None
    failure: str | None = None


def _means(found: list[Diameter], budget: str, field: str) -> dict[int, float]:
    values: dict[int, list[float]] = {}
    for row in found:
        if row.budget == budget and (value := getattr(row, field)) is not None:
            values.setdefault(row.markets, []).append(value)
    return {markets: fmean(each) for markets, each in values.items()}


def diameter_table(found: list[Diameter]) -> Comparison:
    columns = [PRINTED_DIAMETERS]
    columns += [_means(found, b, field) for b in BUDGETS for field in ("diameter", "formula")]
    rows = [
        [
            str(markets),
            *(f"{column[markets]:.2e}" if markets in column else "" for column in columns),
        ]
        for markets in dict.fromkeys(row.markets for row in found)
    ]
    gaps = [abs(r.diameter / r.formula - 1) for r in found if r.diameter is not None and r.formula]
    empty = sum(row.diameter is None for row in found)
    notes = [
        f"Means over {len({row.seed for row in found})} games of ten firms, at the budget that "
        "holds with probability 99% and at the realised distance, which is the sum of the squared "
        "shocks that were drawn." + f" Sets that are empty ({empty}) are left out." * (empty > 0),
        "With linear costs and every firm producing, each market reveals its own costs. So the "
        "diameter is 2 sqrt((budget - S) / markets), where S is the sum of squares of those costs "
        "about their means. The largest relative gap between a computed diameter and this formula "
        f"is {max(gaps, default=0):.0e}.",
        "The paper states no budget for its diameters. The realised distance is the smallest "
        "budget that is enough for the true costs, so a set narrower than the one in that column "
        "leaves them out. That diameter is twice the length of the mean shock. It falls as the "
        "square root of the number of markets at first, and then levels off, because cutting costs "
        "off at zero gives the cheapest firms' shocks a positive mean. The paper's falls faster "
        "than that square root.",
    ]
    headers = ["Markets", "Paper", "99% budget", "Formula", "Realised", "Formula"]
    return Comparison("Diameter for linear costs", headers, rows, notes, 0)


def _series(found: list[Timing], varied: str, task: str) -> list[tuple[int, float]]:
    return [
        (getattr(row, varied), getattr(row, task))
        for row in found
        if row.varied == varied and getattr(row, task) is not None
    ]


def time_table(found: list[Timing]) -> Comparison:
    rows = []
    for (varied, task), printed in PRINTED_GROWTH.items():
        cells = ["no answer", "", ""]
        if series := _series(found, varied, task):
            (small, quick), (large, slow) = series[0], series[-1]
            measured = large > small and min(quick, slow) > 0  # a coarse clock can read 0
            power = f"{math.log(slow / quick, large / small):z.1f}" if measured else ""
            cells = [f"{small} to {large}", f"{quick:.3f} to {slow:.3f}", power]
        rows.append([task, varied, printed, *cells])
    for row in (row for row in found if row.failure):
        task = "recover" if row.varied == "degree" else "both"
        rows.append([task, row.varied, "", str(getattr(row, row.varied)), "no answer", ""])
    notes = [
        "Ten firms, 50 markets and linear costs, but for what is varied. Seconds are mean CPU "
        "time over the games, without start-up and with the check of each answer. Power is the "
        "exponent of growth between the two ends: 1 is linear and 2 quadratic. results.json has "
        "every size, with its number of games.",
        "The paper timed CVX in Matlab on a laptop, so only the growth compares. It reports under "
        "1.5 seconds to recover 50 firms, minutes for their diameter, and under a minute to "
        "recover at degree 12. It solves one program over all firms for each bound. Here firms are "
        "solved apart, so the diameter need not grow quadratically, and at small sizes a fixed "
        "cost dominates. Above degree 3, convexity needs a semidefinite program.",
    ]
    notes += [
        f"With {row.varied} at {getattr(row, row.varied)} there was {row.failure}."
        for row in found
        if row.failure
    ]
    headers = ["Task", "Varied", "Paper", "Sizes", "Seconds", "Power"]
    return Comparison("Time taken", headers, rows, notes, 3)


def diameter_picture(found: list[Diameter]) -> Figure:
    page = new_figure(6, 4.4)
    axes = page.add_subplot(xscale="log", yscale="log")
    for (budget, name), marker in zip(BUDGETS.items(), "os", strict=True):
        formula, ours = (_means(found, budget, field) for field in ("formula", "diameter"))
        axes.plot(list(ours), list(ours.values()), marker, color=DARK, label=f"at {name}", zorder=3)
        axes.plot(list(formula), list(formula.values()), color=GREY, lw=1, label="the formula")
    printed = list(PRINTED_DIAMETERS), list(PRINTED_DIAMETERS.values())
    axes.plot(*printed, "X:", color=ACCENT, ms=7, label="the paper, budget not stated")
    log_ticks(axes.xaxis, 2)
    log_ticks(axes.yaxis, 2)
    axes.set(xlabel="markets observed", ylabel="mean diameter")
    axes.set_title("Diameter of the consistent set: ten firms, linear costs", size=10)
    axes.grid()
    key(page, [axes], 2)
    return page


def time_picture(found: list[Timing]) -> Figure:
    page = new_figure(10, 3.5)
    drawn = panels(page, 3, 3)
    for axes, varied in zip(drawn, ("firms", "markets", "degree"), strict=True):
        for task, style, colour in (("recover", "o-", DARK), ("diameter", "s--", ACCENT)):
            if series := _series(found, varied, task):
                axes.plot(*zip(*series, strict=True), style, color=colour, ms=4, label=task)
        own = [row for row in found if row.varied == varied]
        axes.set(xlim=limits(getattr(row, varied) for row in own), ylim=(0, None))
        if failed := [getattr(row, varied) for row in own if row.failure]:
            top = [axes.get_ylim()[1]] * len(failed)
            axes.plot(failed, top, "x", color="black", clip_on=False, label="no answer")
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
        axes.set(xlabel="degree of costs" if varied == "degree" else varied, ylabel="CPU seconds")
        axes.grid()
    page.suptitle("Time taken: ten firms, 50 markets and linear costs, but for what is varied")
    key(page, drawn)
    return page
