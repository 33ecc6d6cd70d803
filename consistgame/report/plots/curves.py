"""Curves against ε: the budget that a property needs, and the price of strict equilibria."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from consistgame.analysis.results import DegeneracyResult, PlayerDegeneracy, PropertyResult
from consistgame.report.console.figures import figure
from consistgame.report.plots.style import (
    ACCENT,
    DARK,
    GREY,
    LIGHT,
    budget_label,
    extra_height,
    key,
    label,
    like_best,
    limits,
    log_ticks,
    new_figure,
    note,
    panels,
)

LOG_RATIO = 30  # budgets further apart than this are drawn on a logarithmic axis


def property_figure(result: PropertyResult) -> Figure:
    page = new_figure(5.6, 4.2)
    axes = page.add_subplot()
    draw_property(axes, result)
    verdict = f": {result.verdict} at ε = {figure(result.epsilon)}" if result.verdict else ""
    axes.set_title(f"{label(' and '.join(result.that) or result.property)}{verdict}", size=10)
    key(page, [axes], 2)
    return page


def draw_property(axes: Axes, result: PropertyResult) -> None:
    epsilons = [point.epsilon for point in result.curve]
    reached = [(point.epsilon, point.delta) for point in result.curve if point.delta is not None]
    budgets = [delta for _, delta in reached]
    axes.plot([at for at, _ in reached], budgets, ".-", color=DARK, label="budget needed")
    if len(reached) < len(epsilons):
        # The true edge lies between this point and the next.
        last = max(point.epsilon for point in result.curve if point.delta is None)
        axes.axvspan(0, last, fc="none", ec=GREY, hatch="//", lw=0.5, label="no budget is enough")
    if (least := result.min_delta_unrestricted) is not None:
        axes.axhline(least, color=GREY, ls=":", label=f"without the property, {figure(least)}")
        budgets.append(least)
    if result.delta is not None:
        text = f"budget given, {figure(result.delta)}"
        axes.axhline(result.delta, color=ACCENT, ls="--", label=text)
        budgets.append(result.delta)
        if result.min_epsilon is not None:
            text = f"smallest ε within it, {figure(result.min_epsilon)}"
            axes.axvline(result.min_epsilon, color=GREY, lw=0.7)
            axes.plot([result.min_epsilon], [result.delta], **like_best(label=text))
    if budgets and 0 < LOG_RATIO * min(budgets) < max(budgets) < 1e8 * min(budgets):
        axes.set_yscale("log")
        log_ticks(axes.yaxis, math.log10(max(budgets) / min(budgets)))
    else:
        axes.set_ylim(limits([0.0, *budgets]) if any(budgets) else (-0.05, 1))
    if result.vacuous:
        note(axes, "The test is vacuous:\nnothing sets the scale of payoffs.")
    norm = "∞" if result.norm == "inf" else result.norm
    axes.set(xlim=limits(epsilons, 0.03), ylabel=budget_label(result.metric))
    axes.set_xlabel(f"ε, by how much the property may fail ({norm}-norm)")
    axes.grid()


def degeneracy_figure(result: DegeneracyResult) -> Figure:
    names = [label(name, 32) for name in result.players]
    columns = len(names) if len(names) <= 3 else math.ceil(math.sqrt(len(names)))
    rows = math.ceil(len(names) / columns)
    page = new_figure(max(3.5 * columns, 5.5), 0.8 + rows * (2.9 + extra_height(names)))
    drawn = panels(page, len(names), columns)
    for axes, name, player in zip(drawn, names, result.players.values(), strict=True):
        _price(axes, player, result.epsilons)
        axes.set_title(f"{name}\nthreshold {figure(player.threshold)}")
        axes.set(xlabel="ε, the total loss from deviating")
        axes.set(ylabel=budget_label(result.metric, "P(ε)"))
    page.suptitle("The budget that strict equilibria need")
    key(page, drawn, 3)
    return page


def _price(axes: Axes, player: PlayerDegeneracy, asked: list[float]) -> None:
    enclosed = [
        (point.epsilon, point.lower, point.upper)
        for point in player.curve
        if point.lower is not None and point.upper is not None
    ]
    if enclosed:
        places, lower, upper = zip(*enclosed, strict=True)
        axes.fill_between(places, lower, upper, color=LIGHT, alpha=0.6, lw=0)
        axes.plot(places, upper, color=GREY, ls="--", lw=1, label="upper envelope")
        axes.plot(places, lower, color=GREY, ls="-.", lw=1, label="lower envelope")
    epsilons = [point.epsilon for point in player.curve]
    axes.plot(epsilons, [point.cost for point in player.curve], ".-", color=DARK, label="P(ε)")
    axes.axvline(player.threshold, color=ACCENT, ls=":", lw=1.5, label="threshold")
    priced = [pair for pair in zip(asked, player.cost, strict=True) if pair[1] is not None]
    if priced:
        axes.plot(*zip(*priced, strict=True), **like_best(label="ε asked for"))
    if max(epsilons, default=0.0) <= player.threshold:
        note(axes, f"No game has ε above {figure(player.threshold)},\nwhatever the budget.")
        reach = max([*asked, 2 * player.threshold]) or 1.0
        axes.set(xlim=limits([0.0, reach]), ylim=(-0.05, 1))
    axes.grid()
