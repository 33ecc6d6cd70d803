"""Sentences and tables that several commands print."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from consistgame.analysis.results import DiameterResult, Interval, Misfit, RegionResult, SetResult
from consistgame.core.errors import counted, listing
from consistgame.program.metric import METRICS
from consistgame.report.console.figures import Digits, alike, figure, rounded_up
from consistgame.report.console.terminal import console, say, table
from consistgame.report.names import shortened
from consistgame.sets.budget.sigma import sigma_from_budget

MOST_ROWS, WORST_SHOWN = 40, 5
SEE_JSON = "--json and -o give them all."
SHOCKS = "Shocks are the unseen changes in payoffs from one observation to the next."


def heading(result: SetResult) -> None:
    size = counted(result.observations, "observation")
    say(f"{size}. The budget limits the {METRICS[result.metric].measure}.", "bold")


def allowed(result: SetResult) -> str:
    """The budget, and the size of shocks that it stands for."""
    if not result.delta or not result.shocks:
        return figure(result.delta)
    return f"{figure(result.delta)} (as --sigma {sigma_of(result, result.delta):.4g})"


def budget_line(result: SetResult) -> None:
    heading(result)
    sentences = []
    if result.delta is not None:
        sentences.append(f"You allow {allowed(result)}.")
    if result.min_delta is not None:
        sentences.append(f"The smallest budget that fits is {figure(result.min_delta)}.")
    if sentences:
        say(" ".join(sentences), "bold")


def sigma_of(result: SetResult, budget: float) -> float:
    """The --sigma that gives this budget."""
    return sigma_from_budget(result.metric, result.shocks, budget, result.confidence)


def enough(result: SetResult, budget: float) -> str:
    """The options that allow at least this budget, ready to be typed."""
    sigma = rounded_up(sigma_of(result, budget) * (1 + 1e-12))
    return f"--delta {rounded_up(budget)} or more, or --sigma {sigma} or more"


def empty_set(result: SetResult, smallest: float | None) -> None:
    if smallest is None:
        return say("No game fits these data under these assumptions, at any budget.")
    looser = "allow some --slack, or loosen the model" if result.actions else "raise --degree"
    say(
        "No game fits within this budget: the data need larger shocks. Use "
        f"{enough(result, smallest)}. The true shocks can be far larger than that floor. You could "
        f"also {looser}."
    )


def closing_notes(result: SetResult, uses_game: bool) -> None:
    if result.at and uses_game:
        say(_covariates(result))
    if result.actions is None and (names := getattr(result, "estimates", None)):
        _cost_key(names)
    for assumption in result.assumptions:
        say(assumption)


def _covariates(result: SetResult) -> str:
    given: list[str] = []
    means: list[str] = []
    for name, value in result.at.items():
        (means if name in result.at_means else given).append(f"{name}={figure(value)}")
    parts = [listing(given, 6)] * bool(given)
    parts += [f"the mean{'s' * (len(means) > 1)} {listing(means, 6)}"] * bool(means)
    advice = " --at sets other values." * (bool(means) and result.command != "predict")
    return f"Payoffs are taken at {', and at '.join(parts)}.{advice}"


def _cost_key(names: Mapping[str, float]) -> None:
    if any(re.search(r"\.a\d+\b", name) for name in names):
        say(
            "A firm's cost of output q is a1*q + a2*q^2 + ..., up to --degree. At degree "
            "1, a1 is its marginal cost, in the units of the price."
        )


def values_table(
    heading: str,
    values: Mapping[str, float],
    truth: Mapping[str, float],
    resolution: Mapping[str, float] | None,
    column: str = "Best fit",
) -> None:
    names = list(values)[: MOST_ROWS if len(values) <= MOST_ROWS else MOST_ROWS // 2]
    floors = None if resolution is None else [resolution.get(name, 0.0) for name in names]
    digits = alike([[values[name]] for name in names], [truth.get(name) for name in names], floors)
    rows = [
        [name, write(values[name]), write(truth.get(name))]
        for name, write in zip(names, digits, strict=True)
    ]
    width = 3 if truth else 2
    table([heading, column, "Truth"][:width], [row[:width] for row in rows])
    if len(values) > len(names):
        say(f"These are the first {len(names)} of {len(values):,}; {SEE_JSON}")


def width_of(bounds: Interval) -> float:
    return np.inf if bounds[0] is None or bounds[1] is None else bounds[1] - bounds[0]


def widest(bounds: Mapping[str, Interval], most: int) -> list[str]:
    """All the names in their own order, or the widest first if there are too many."""
    if len(bounds) <= most:
        return list(bounds)
    return sorted(bounds, key=lambda name: -width_of(bounds[name]))[: most // 2]


def floors_of(result: SetResult, names: Sequence[str]) -> list[float]:
    return [result.resolution.get(name, 0.0) for name in names]


def intervals_table(result: DiameterResult | RegionResult) -> None:
    bounds, estimates, truth = result.bounds, result.estimates, result.truth
    names, short = widest(bounds, MOST_ROWS), shortened(bounds)
    found = [[*bounds[name], estimates.get(name)] for name in names]
    digits = alike(found, [truth.get(name) for name in names], floors_of(result, names))
    headers = ["", "Best fit", "Low", "High", "Width", "Truth"]
    rows = []
    for name, write in zip(names, digits, strict=True):
        width = width_of(bounds[name])
        ends = [*write.interval(bounds[name]), "inf" if np.isinf(width) else write(width)]
        rows.append([short[name], write(estimates.get(name)), *ends, write(truth.get(name))])
    kept = [k for k in range(6) if (k != 1 or estimates) and (k != 5 or truth)]
    table([headers[k] for k in kept], [[row[k] for k in kept] for row in rows])
    if len(bounds) > len(names):
        say(f"These are the {len(names)} widest of {len(bounds):,}; {SEE_JSON}")


def payoff_tables(
    actions: Mapping[str, Sequence[str]], tables: Mapping[str, Any], caption: str = ""
) -> bool:
    """Each titled table as a grid for two players, or as a column otherwise. False if too large.

    A gap is a profile that was never played, and is shown as below the rest.
    """
    players, labels = list(actions), list(actions.values())
    values = np.array(list(tables.values()), float)
    if values[0].size > 400 or len(tables) > 6:
        return False
    write = Digits(values[~np.isnan(values)].tolist(), 1e-12 * np.nanmax(np.abs(values)))
    cells = np.empty(values.shape, object)
    for at, value in np.ndenumerate(values):
        cells[at] = f"below {write(np.nanmin(values[at[0]]))}" if np.isnan(value) else write(value)
    if len(players) == 2 and len(labels[0]) <= MOST_ROWS and _fits(cells, labels[1]):
        corner, legend = f"{players[0]} \\ {players[1]}", ""
        if len(corner) > 30:
            corner, legend = "", f" (rows: {players[0]}; columns: {players[1]})"
        for title, own in zip(tables, cells.tolist(), strict=True):
            rows = [[action, *row] for action, row in zip(labels[0], own, strict=True)]
            table([corner, *labels[1]], rows, title=title + legend)
            legend = ""
        return True
    if values[0].size > MOST_ROWS:
        return False
    profiles = zip(itertools.product(*labels), cells.reshape(len(cells), -1).T, strict=True)
    rows = [[", ".join(names), *row] for names, row in profiles]
    table([", ".join(players), *tables], rows, title=caption)
    return True


def _fits(cells: Any, columns: Sequence[str]) -> bool:
    """Whether a grid fits the terminal without breaking a number or a word."""
    needed = sum(
        3 + max(map(len, [*cells[..., index].ravel(), *name.split()]))
        for index, name in enumerate(columns)
    )
    return needed + 12 <= console().width


def game_tables(result: SetResult, game: list[Any] | None) -> bool:
    if game is None or result.actions is None:
        return False
    tables = dict(zip(result.actions, game, strict=True))
    if len(tables) > 2:
        return payoff_tables(result.actions, tables, "Each player's payoff")
    titled = {f"{name}'s payoff": own for name, own in tables.items()}
    return payoff_tables(result.actions, titled)


def are_payoffs(result: SetResult, names: Mapping[str, Any]) -> bool:
    """Whether some of these names are entries of payoff tables."""
    return any(
        f"{player}[" in name for name in list(names)[:100] for player in result.actions or ()
    )


def misfits_table(misfits: Sequence[Misfit], metric: str | None) -> None:
    worst = [misfit for misfit in misfits[:WORST_SHOWN] if misfit.distance > 0]
    if worst:
        additive = METRICS[metric].additive
        sizes = [f"{m.share:.1%}" if additive else figure(m.distance) for m in worst]
        rows = [
            [m.id or f"no. {m.observation}", m.player, m.condition, size]
            for m, size in zip(worst, sizes, strict=True)
        ]
        share = "Share of misfit" if additive else "Shock"
        headers = ["Observation", "Player", "Hardest to explain", share]
        table(headers, rows, labels=3, title="The observations that fit worst")
        if not additive:
            say("Each of these observations needs a shock at least that large in this game.")
