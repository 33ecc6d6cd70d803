"""Sentences and tables that several commands print."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from consistgame.analysis.results import Interval, Misfit, SetResult
from consistgame.errors import counted, listing
from consistgame.report.console import say, table
from consistgame.report.figures import Digits, alike, figure, rounded_up

MOST_ROWS, WORST_SHOWN = 40, 5
METRICS = {"d2": "sum of squared shocks", "dinf": "largest shock"}
SEE_JSON = "--json and -o give them all."


def budget_line(result: SetResult, smallest: float | None) -> None:
    text = f"{counted(result.observations, 'observation')}. "
    if result.delta is not None:
        text += f"Budget ({METRICS[result.metric]}): {figure(result.delta)}. "
        text += "" if smallest is None else f"The smallest that fits is {figure(smallest)}."
    elif smallest is not None:
        text += f"Smallest budget that fits ({METRICS[result.metric]}): {figure(smallest)}."
    say(text, "bold")


def empty_set(smallest: float | None) -> None:
    if smallest is None:
        say("No game fits these data under these assumptions, at any budget.")
    else:
        say(
            "No game fits within this budget: the data need larger shocks. Use --delta "
            f"{rounded_up(smallest)} or more (--delta-ratio 1.1 gives a little more), allow some "
            "--slack, or loosen the model."
        )


def closing_notes(result: SetResult, uses_game: bool) -> None:
    if result.at and uses_game:
        values = listing([f"{name} = {figure(value)}" for name, value in result.at.items()], 6)
        say(f"Payoffs are taken at {values}. Covariates that you did not set are at their means.")
    for assumption in result.assumptions:
        say(assumption)


def values_table(heading: str, values: Mapping[str, float], truth: Mapping[str, float]) -> None:
    names = list(values)[:MOST_ROWS]
    digits = alike([[values[name]] for name in names])
    rows = [
        [name, write(values[name]), write(truth.get(name))]
        for name, write in zip(names, digits, strict=True)
    ]
    width = 3 if truth else 2
    table([heading, "Estimate", "Truth"][:width], [row[:width] for row in rows])
    if len(values) > len(names):
        say(f"These are the first {len(names)} of {len(values):,}; {SEE_JSON}")


def width_of(bounds: Interval) -> float:
    return np.inf if bounds[0] is None or bounds[1] is None else bounds[1] - bounds[0]


def widest(bounds: Mapping[str, Interval], most: int) -> list[str]:
    """All the names in their own order, or the widest first if there are too many."""
    if len(bounds) <= most:
        return list(bounds)
    return sorted(bounds, key=lambda name: -width_of(bounds[name]))[: most // 2]


def intervals_table(
    bounds: Mapping[str, Interval], estimates: Mapping[str, float], truth: Mapping[str, float]
) -> None:
    names = widest(bounds, MOST_ROWS)
    digits = alike([[*bounds[name], estimates.get(name)] for name in names])
    headers = ["", "Best fit", "Low", "High", "Width", "Truth"]
    rows = []
    for name, write in zip(names, digits, strict=True):
        width = width_of(bounds[name])
        ends = [*write.interval(bounds[name]), "inf" if np.isinf(width) else write(width)]
        rows.append([name, write(estimates.get(name)), *ends, write(truth.get(name))])
    kept = [k for k in range(6) if (k != 1 or estimates) and (k != 5 or truth)]
    table([headers[k] for k in kept], [[row[k] for k in kept] for row in rows])
    if len(bounds) > len(names):
        say(f"These are the {len(names)} widest of {len(bounds):,}; {SEE_JSON}")


def payoff_tables(
    actions: Mapping[str, Sequence[str]],
    tables: Mapping[str, Any],
    below: Mapping[str, float] | None = None,
) -> bool:
    """Each titled table as a grid for two players, or as a column otherwise. False if too large."""
    players, labels = list(actions), list(actions.values())
    values = np.array(list(tables.values()), float)
    if values[0].size > (144 if len(players) == 2 else 32) or len(tables) > 6:
        return False
    size = np.nanmax(np.abs(values))
    write = Digits(values[~np.isnan(values)].tolist(), 1e-12 * size)
    ceilings = [f"below {write(np.nanmin(own))}" if below else "" for own in values]

    def cell(index: int, at: tuple[int, ...]) -> str:
        value = values[index][at]
        return ceilings[index] if np.isnan(value) else write(value)

    if len(players) == 2 and len(labels[1]) <= 7:
        for index, title in enumerate(tables):
            rows = [
                [own, *(cell(index, (i, j)) for j in range(len(labels[1])))]
                for i, own in enumerate(labels[0])
            ]
            table([f"{players[0]} \\ {players[1]}", *labels[1]], rows, title=title)
    else:
        profiles = zip(itertools.product(*labels), np.ndindex(values[0].shape), strict=True)
        rows = [
            [", ".join(names), *(cell(k, at) for k in range(len(tables)))] for names, at in profiles
        ]
        table([", ".join(players), *tables], rows)
    return True


def game_tables(
    result: SetResult, game: list[Any] | None, below: Mapping[str, float] | None = None
) -> bool:
    if game is None or result.actions is None:
        return False
    titled = {f"{name}'s payoff": own for name, own in zip(result.actions, game, strict=True)}
    return payoff_tables(result.actions, titled, below)


def are_payoffs(result: SetResult, names: Mapping[str, Any]) -> bool:
    """Whether some of these names are entries of payoff tables."""
    return any(
        f"{player}[" in name for name in list(names)[:100] for player in result.actions or ()
    )


def misfits_table(misfits: Sequence[Misfit], metric: str) -> None:
    worst = [misfit for misfit in misfits[:WORST_SHOWN] if misfit.distance > 0]
    if worst:
        rows = [
            [m.id or f"no. {m.observation}", m.player, m.condition, f"{m.share:.1%}"] for m in worst
        ]
        headers = [
            "Observation",
            "Player",
            "Hardest to explain",
            "Share" if metric == "d2" else "Of budget",
        ]
        table(headers, rows, labels=3, title="The observations that fit worst")
