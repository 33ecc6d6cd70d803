"""Games of any shape with correlated play, for tests and benchmarks."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from consistgame.core import limits
from consistgame.core.arrays import Floats, Ints
from consistgame.core.errors import InputError, NoAnswerError
from consistgame.data.dataset import FiniteDataset
from consistgame.data.files import from_arrays
from consistgame.simulate.arguments import (
    finite_numbers,
    non_negative,
    random_streams,
    whole_number,
)

# How far an equilibrium row may be violated, in a game whose largest gain is at most 1000.
ROW_TOLERANCE = 1e-10
_NEGLIGIBLE = 1e-9
_ATTEMPTS = 5


def draw_table_game(
    *,
    shape: Sequence[int],
    observations: int,
    sigma: float = 0.1,
    shifter_sigma: float = 1.0,
    payoffs: bool = True,
    seed: int = 0,
    game: ArrayLike | None = None,
    slack: float = 0.0,
    polished: bool = True,
) -> tuple[FiniteDataset, Floats, Floats]:
    """A dataset, its game (players, *shape) and its shocks (observations, players, *shape).

    Play is a random vertex of the correlated equilibria of each perturbed game.

    Args:
        shape: Each player's number of actions.
        observations: How many to draw.
        sigma: The standard deviation of the normal shock on every entry.
        shifter_sigma: That of the normal shifter on every entry; 0 for none.
        payoffs: Whether each player's mean payoff is observed.
        seed: The same seed gives the same data.
        game: The payoffs, (players, *shape); standard normal by default.
        slack: Relaxes the equilibria, and is recorded in every observation.
        polished: If not, the vertex is as the LP solver returns it, noise included.
    """
    shape = [whole_number("a number of actions in shape", size, 1) for size in shape]
    tables = (whole_number("the number of players in shape", len(shape), 1), *shape)
    observations = whole_number("--observations", observations, 1)
    sigma = non_negative("--sigma", sigma)
    shifter_sigma = non_negative("--shifter-sigma", shifter_sigma)
    slack = non_negative("--slack", slack)
    for_game, for_shocks, for_shifters, for_play = random_streams(seed, 4)
    limits.require("TABLE_ENTRIES", math.prod(tables), "a game of this shape")
    limits.require("ARRAY_NUMBERS", math.prod(shape) * sum(shape), "an equilibrium of this shape")
    limits.require("ARRAY_NUMBERS", observations * math.prod(tables), "--observations")

    truth = for_game.standard_normal(tables) if game is None else _given_game(game, tables)
    shocks = for_shocks.normal(0, sigma, (observations, *tables))
    shifters = for_shifters.normal(0, shifter_sigma, shocks.shape) if shifter_sigma else None
    perturbed = truth + shocks if shifters is None else truth + shocks + shifters
    play = correlated_vertices(perturbed, for_play, slack, polished)
    names = {f"P{p + 1}": [str(action) for action in range(size)] for p, size in enumerate(shape)}
    data = from_arrays(
        truth=payoff_names(names, truth),
        description=(
            f"Simulated {'x'.join(map(str, shape))} game: observations={observations}, "
            f"sigma={sigma}, shifter_sigma={shifter_sigma}, seed={seed}, slack={slack}."
        ),
        distributions=play,
        payoffs=mean_payoffs(perturbed, play) if payoffs else None,
        shifters=shifters,
        slacks=np.full(observations, slack) if slack else None,
    )
    assert isinstance(data, FiniteDataset)
    return data, truth, shocks


def payoff_names(actions: dict[str, list[str]], game: Floats) -> dict[str, float]:
    """A game's payoffs under the names of the unknowns, such as A[in,out]."""
    lists = list(actions.values())
    return {
        f"{player}[{','.join(own[a] for own, a in zip(lists, profile, strict=True))}]": float(value)
        for player, table in zip(actions, game, strict=True)
        for profile, value in np.ndenumerate(table)
    }


def mean_payoffs(games: Floats, play: Floats) -> Floats:
    """(observations, players), from games (observations, players, ...) and their play."""
    flat, tables = play.reshape(len(play), -1), games.reshape(*games.shape[:2], -1)
    return np.einsum("kpa,ka->kp", tables, flat)


def correlated_vertices(
    games: Floats, random: np.random.Generator, slack: float = 0.0, polished: bool = True
) -> Floats:
    """For each game, the correlated equilibrium that is best for a random linear objective."""
    from scipy.sparse import csr_array

    shape = games.shape[2:]
    starts, cells, stay, leave = _deviation_pattern(shape)
    play = np.empty((len(games), math.prod(shape)))
    for index, game in enumerate(games):
        gains = game.ravel()[leave] - game.ravel()[stay]
        rows = csr_array((gains, cells, starts), shape=(len(starts) - 1, play.shape[1]))
        play[index] = _random_vertex(rows, slack, random, polished)
    return play.reshape(len(games), *shape)


def _given_game(game: ArrayLike, tables: tuple[int, ...]) -> Floats:
    try:
        values = np.array(game, dtype=float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.shape != tables:
        raise InputError("game does not match shape", f"Give an array of shape {tables}.")
    return finite_numbers("game", values.ravel()).reshape(tables)


def _deviation_pattern(shape: tuple[int, ...]) -> tuple[Ints, Ints, Ints, Ints]:
    """One sparse row for each deviation, the same for every game of this shape.

    Returns where each row starts and, for each of its entries, the profile and the positions in
    the flattened game of the payoffs from obeying and from deviating.
    """
    count = math.prod(shape)
    lengths, cells, stay, leave = [], [], [], []
    for player, size in enumerate(shape):
        by_action = np.moveaxis(np.arange(count).reshape(shape), player, 0).reshape(size, -1)
        told, other = np.nonzero(~np.eye(size, dtype=bool))
        lengths.append(np.full(len(told), count // size))
        cells.append(by_action[told].ravel())
        stay.append(player * count + by_action[told].ravel())
        leave.append(player * count + by_action[other].ravel())
    starts = np.concatenate([[0], *lengths]).cumsum()
    return starts, np.concatenate(cells), np.concatenate(stay), np.concatenate(leave)


def _random_vertex(gains: Any, slack: float, random: np.random.Generator, polished: bool) -> Floats:
    """A vertex of the distributions x with gains·x ≤ slack, for a sparse matrix of gains."""
    from scipy.optimize import linprog

    scale = np.abs(gains.data).max(initial=0) or 1.0
    rows, room = gains / scale, slack / scale
    count, cells = rows.shape
    for _ in range(_ATTEMPTS):
        solved = linprog(
            random.standard_normal(cells),
            A_ub=rows,
            b_ub=np.full(count, room),
            A_eq=np.ones((1, cells)),
            b_eq=[1],
            method="highs-ds",
            options={"presolve": False, "primal_feasibility_tolerance": _NEGLIGIBLE},
        )
        if solved.status == 0 and not polished:
            return np.maximum(solved.x, 0.0)
        if solved.status == 0:
            vertex = _polished(solved.x, rows, room)
            worst = (gains @ vertex).max(initial=0) - slack
            if vertex.min() >= 0 and worst <= ROW_TOLERANCE * max(scale / 1000, 1):
                return vertex
    raise NoAnswerError("no correlated equilibrium of a simulated game passed its check")


def _polished(vertex: Floats, rows: Any, room: float) -> Floats:
    """A solver's vertex with exact zeros, and with its binding rows met to rounding error."""
    support = np.flatnonzero(vertex > _NEGLIGIBLE)
    played, weights = rows[:, support].toarray(), vertex[support]
    # Relative to each row's own terms, so that the rows of a rare action do not all seem to bind.
    size = np.abs(played) @ weights
    binding = played[(size > 0) & (played @ weights - room > -_NEGLIGIBLE * size)]
    system = np.vstack([binding, np.ones(len(support))])
    target = np.append(np.full(len(binding), room), 1)
    weights = weights + np.linalg.lstsq(system, target - system @ weights)[0]
    polished = np.zeros_like(vertex)
    polished[support] = weights / weights.sum()
    return polished
