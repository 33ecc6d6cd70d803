"""The entry study's tables and figures."""

import math
from collections.abc import Iterable
from itertools import pairwise
from statistics import fmean

from matplotlib.figure import Figure

from consistgame.analysis.results import Interval, PropertyResult, RegionResult
from consistgame.report.console.figures import figure
from consistgame.report.plots.region import draw_region
from consistgame.report.plots.style import (
    ACCENT,
    DARK,
    GREY,
    budget_label,
    key,
    like_best,
    limits,
    new_figure,
    note,
    panels,
)
from consistgame.studies.entry_design import (
    PRINTED_EPSILONS,
    PRINTED_INTERVALS,
    SELECTIONS,
    SHOCK_SHIFTER_SIGMA,
    SHOCK_SIGMA,
    VARIANTS,
    ZERO_SUM_BUDGET,
    ZERO_SUM_SHIFTERS,
    RegionCase,
    ShockCase,
    ZeroSumCase,
)
from consistgame.studies.shared import Comparison

_RULES = {
    "nash": "a Nash equilibrium",
    "vertex": "a correlated vertex",
    "mixture": "a mixture of vertices",
}


def _written(ends: Interval | None) -> str:
    if ends is None:
        return "empty"
    low = "-inf" if ends[0] is None else f"{ends[0]:.2f}"
    high = "inf" if ends[1] is None else f"{ends[1]:.2f}"
    return f"[{low},{high}]"


def _seen(shifter_sigma: float) -> str:
    return f"shifters of size {shifter_sigma:g}" if shifter_sigma else "payoffs"


def _error(result: RegionResult) -> float | None:
    if not result.estimates:
        return None
    return math.hypot(*(result.estimates[name] - result.truth[name] for name in result.axes))


def _width(result: RegionResult) -> float | None:
    """Along the wider axis."""
    widths = (math.inf if a is None or b is None else b - a for a, b in result.bounds.values())
    return max(widths, default=None)


def _rises(values: Iterable[float | None]) -> str:
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return "not tested"
    return "yes" if all(a < b for a, b in pairwise(known)) else "not at every step"


def region_table(found: dict[RegionCase, RegionResult]) -> Comparison:
    rows = [
        [
            _seen(case.shifter_sigma),
            f"{case.sigma:g}",
            f"{result.delta:.1f}",
            *(_written(result.bounds.get(name)) for name in result.axes),
            "" if (error := _error(result)) is None else f"{error:.2f}",
        ]
        for case, result in found.items()
    ]
    payoffs = [result for case, result in found.items() if not case.shifter_sigma]
    shifted = [r for case, r in found.items() if case.shifter_sigma and case.sigma == 0.5]
    notes = [
        "The truth is gamma = 5 and theta = -10. Each market plays a uniformly drawn Nash "
        "equilibrium, and the budget holds with probability 99%. Error is the distance of the best "
        "fit from the truth. All rows scale the same random draws.",
        "The paper shows these regions as pictures, with no numbers, so only its claims compare. "
        f"The region grows with sigma: {_rises(map(_width, payoffs))}. Its centre moves away from "
        f"the truth as sigma grows: {_rises(map(_error, payoffs))}. Larger shifters bring its "
        f"centre nearer the truth: {_rises(map(_error, shifted[::-1]))}.",
    ]
    headers = ["Seen", "Sigma", "Budget", "gamma_A", "theta_A", "Error"]
    return Comparison("Consistent regions for firm A", headers, rows, notes)


def shock_table(found: dict[ShockCase, RegionResult]) -> Comparison:
    rows: dict[tuple[tuple[float, float], int, bool], list[str]] = {}
    for case, result in found.items():
        for firm, name in enumerate(result.axes):
            printed = PRINTED_INTERVALS[case.thetas, case.shared][firm]
            start = [f"{'AB'[firm]} {case.thetas[firm]:.1f}", "one" if case.shared else "two"]
            row = rows.setdefault((case.thetas, firm, case.shared), [*start, _written(printed)])
            row.append(_written(result.bounds.get(name)))
    budgets = {case.shared: figure(result.delta) for case, result in found.items()}
    notes = [
        "This experiment is in the paper's LaTeX source, in a section that is not typeset. "
        "Each row names a firm, its true theta, and how many shocks the observer allows it in a "
        "market: two (the paper's asymmetric set) or one, shared by both entry payoffs (its "
        f"symmetric set). The data always have one, of size {SHOCK_SIGMA:g}, with gamma = 0 and "
        f"seen shifters of size {SHOCK_SHIFTER_SIGMA:g}. The paper's budget for both sets is "
        f"{budgets[False]}. A shared shock counts once here, so the same budget is {budgets[True]} "
        "in the rows with one shock.",
        "The paper does not say which equilibrium is played, nor whether the observer knows that "
        "gamma is 0. Nash and Vertex take gamma as known, and draw a Nash equilibrium or a vertex "
        "of the correlated equilibria. The last column leaves gamma free, which can only widen an "
        "interval. The paper's ends are multiples of 0.05, from other random draws.",
        "With one shock, correlated play can rule out values of theta whatever the budget. That "
        "gives the straight edges in the bottom row of shocks.png, and is the effect that the "
        "paper describes for its symmetric sets. Under Nash play a shock can explain any theta, so "
        "those sets have no such edges.",
    ]
    title = "Intervals for theta, with two shocks a firm or one"
    return Comparison(title, ["Truth", "Shocks", "Paper", *VARIANTS], list(rows.values()), notes, 2)


def zero_sum_table(found: dict[ZeroSumCase, PropertyResult]) -> Comparison:
    groups: dict[tuple[float, str], list[PropertyResult]] = {}
    for case, result in found.items():
        groups.setdefault((case.shifter_sigma, case.selection), []).append(result)
    rows = []
    for (shifter_sigma, selection), results in groups.items():
        least = [result.min_epsilon for result in results if result.min_epsilon is not None]
        rejected = sum(result.verdict == "rejected" for result in results)
        rows.append(
            [
                "shifters" if shifter_sigma else "payoffs",
                _RULES[selection],
                str(PRINTED_EPSILONS[shifter_sigma]),
                f"{fmean(least):.1f}" if least else "",
                f"{min(least):.1f} to {max(least):.1f}" if least else "no game fits",
                f"{rejected} of {len(results)}",
            ]
        )
    notes = [
        "No model is assumed, so every payoff is free and perturbed. The budget is "
        f"{ZERO_SUM_BUDGET}, and epsilon is the 1-norm of the sum of the two firms' payoff tables. "
        "Ours is the mean over the seeds, and Rejected counts those at which no exactly zero-sum "
        "game fits.",
        "The paper gives a whole number for each setting, and does not say which equilibrium is "
        "played. That choice matters most when payoffs are seen: mixing the vertices makes play "
        "alike from market to market, so that mean payoffs reveal less about each single payoff. "
        "When shifters are seen, the random draw matters more than the choice.",
    ]
    headers = ["Seen", "Play", "Paper", "Ours", "Range", "Rejected"]
    return Comparison("Smallest epsilon of a consistent zero-sum game", headers, rows, notes, 2)


def _regions(title: str, titled: list[tuple[str, RegionResult]], columns: int) -> Figure:
    """Every panel has the same axes, so that the regions' sizes can be compared."""
    page = new_figure(3.7 * columns, 0.7 + 3 * math.ceil(len(titled) / columns))
    drawn = panels(page, len(titled), columns)
    corners = [corner for _, result in titled for corner in result.polygon]
    for axes, (name, result) in zip(drawn, titled, strict=True):
        axes.set_title(name)
        if result.polygon:
            draw_region(page, axes, result, "budget needed (d2)")
            axes.set(xlim=limits(x for x, _ in corners), ylim=limits(y for _, y in corners))
        else:
            note(axes, "No game fits this budget.")
            axes.set(xticks=[], yticks=[])
    page.suptitle(title)
    key(page, drawn)
    return page


def region_picture(found: dict[RegionCase, RegionResult]) -> Figure:
    titled = [(f"σ = {c.sigma:g}, {_seen(c.shifter_sigma)} seen", r) for c, r in found.items()]
    return _regions("Consistent regions at the 99% budget", titled, min(len(titled), 4))


def shock_picture(found: dict[ShockCase, RegionResult]) -> Figure:
    cases = sorted((case for case in found if case.drawn), key=lambda c: (c.shared, c.selection))
    titled = [
        (
            f"{'one shock' if case.shared else 'two shocks'} a firm, θ = {case.thetas}\n"
            f"play is {_RULES[case.selection]}",
            found[case],
        )
        for case in cases
    ]
    columns = len({case.thetas for case in cases})
    return _regions("Separate and shared shocks, with γ known", titled, columns)


def zero_sum_picture(found: dict[ZeroSumCase, PropertyResult]) -> Figure:
    page = new_figure(9, 4.2)
    drawn = panels(page, len(ZERO_SUM_SHIFTERS), len(ZERO_SUM_SHIFTERS))
    dashes = dict(zip(SELECTIONS, ("-", "-.", ":"), strict=True))
    for axes, shifter_sigma in zip(drawn, ZERO_SUM_SHIFTERS, strict=True):
        for case, result in found.items():
            if case.shifter_sigma == shifter_sigma and result.curve:
                curve = [(p.epsilon, p.delta) for p in result.curve if p.delta is not None]
                play = f"play is {_RULES[case.selection]}"
                axes.plot(*zip(*curve, strict=True), dashes[case.selection], color=DARK, label=play)
                if result.min_epsilon is not None:
                    axes.plot(result.min_epsilon, ZERO_SUM_BUDGET, **like_best(label="smallest ε"))
        axes.axhline(ZERO_SUM_BUDGET, color=ACCENT, ls="--", label=f"budget, {ZERO_SUM_BUDGET}")
        axes.axvline(PRINTED_EPSILONS[shifter_sigma], color=GREY, lw=0.8, label="the paper's ε")
        axes.set(title=f"{_seen(shifter_sigma)} seen", ylim=(0, None))
        axes.set(xlabel="ε, the distance from zero-sum (1-norm)")
        axes.set(ylabel=budget_label("d2", "budget needed"))
        axes.grid()
    page.suptitle("The budget that a nearly zero-sum game needs")
    key(page, drawn, 3)
    return page
