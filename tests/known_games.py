"""Textbook games, and datasets whose consistent sets are known in closed form."""

from pathlib import Path

import numpy as np

from consistgame.simulate.tables import draw_table_game
from tests.problems import document_of

SAMPLES = Path(__file__).parents[1] / "sample_data"


def symmetric_pair(table):
    return np.array([table, np.transpose(table)], float)


PENNIES = np.array([[[1, -1], [-1, 1]], [[-1, 1], [1, -1]]], float)
DILEMMA = symmetric_pair([[3, 0], [5, 1]])
BATTLE = np.array([[[3, 0], [0, 2]], [[2, 0], [0, 3]]], float)


def revealing(game, actions=None):
    """One observation of each profile, which a large shifter makes an equilibrium.

    The payoffs are seen, so the distance of any nearby game is that of its table from this one:
    the consistent set is a ball round `game` under d2, and a cube under dinf.
    """
    game = np.asarray(game, float)
    shape = game.shape[1:]
    actions = actions or ["abcdefghijklmnop"[:size] for size in shape]
    players = [{"name": "RCT"[p], "actions": list(own)} for p, own in enumerate(actions)]
    observations = []
    for profile in np.ndindex(shape):
        shifters, there = np.zeros(game.shape), (slice(None), *profile)
        shifters[there] = 100
        observations.append(
            {
                "profile": [actions[p][action] for p, action in enumerate(profile)],
                "payoffs": (game + shifters)[there].tolist(),
                "shifters": shifters.tolist(),
            }
        )
    return {"players": players, "observations": observations}


MEETING_PAYOFFS = {"R[a,a]": 3, "R[b,b]": 2, "R[c,c]": 5, "C[a,a]": 2, "C[b,b]": 4, "C[c,c]": 5}


def meetings(error=0.0):
    """Two players who always meet at one of three places: 3 observations of 9 profiles."""
    return {
        "players": [{"name": name, "actions": list("abc")} for name in "RC"],
        "observations": [
            {"profile": [a, a], "payoffs": [MEETING_PAYOFFS[f"{p}[{a},{a}]"] + error for p in "RC"]}
            for a in "abc"
        ],
    }


def simulated(shape=(3, 2), observations=20, **design):
    """A random game's dataset as JSON, the game, and its shocks."""
    data, game, shocks = draw_table_game(shape=shape, observations=observations, **design)
    return document_of(data), game, shocks


def is_equilibrium(game, profile, tolerance=0.0):
    return all(
        table[profile] >= table[(*profile[:p], slice(None), *profile[p + 1 :])].max() - tolerance
        for p, table in enumerate(game)
    )
