"""Equilibria of many 2x2 games at once, in closed form.

Each correlated-equilibrium inequality ties together two neighbouring cells of the table, and when
it binds they stand in the same ratio as in the mixed Nash equilibrium. So every vertex of the
polytope is that equilibrium conditioned on a connected set of cells: one cell, a row or a column,
all cells but one, or all four. Which of the 13 are vertices depends on signs alone, so ties need
no tolerance.
"""

import numpy as np

from consistgame.core.arrays import Bools, Floats

SELECTIONS = ("nash", "vertex", "mixture")

# (candidates, cells), with cells in the order 00, 01, 10, 11.
SUPPORTS = np.vstack(
    [
        np.eye(4),
        [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]],
        np.ones(4),
        1 - np.eye(4),
    ]
)
# Three cells cannot be a product of two strategies; the other candidates are.
_IS_NASH = SUPPORTS.sum(axis=1) != 3
# Keeps the product of two probabilities from underflowing to zero.
_SMALLEST_PROBABILITY = 1e-150


def select_equilibria(gains: Floats, selection: str, random: np.random.Generator) -> Floats:
    """One equilibrium of each game, shaped (games, 2, 2).

    `gains[k, p, r]` is what player p gains by action 1 over action 0 when the rival plays r.
    Where ties give a continuum of Nash equilibria, "nash" draws one of its extreme points.
    """
    mixed, is_vertex = _candidates(gains)
    if selection == "mixture":
        weights = random.standard_exponential(is_vertex.shape) * is_vertex
        cells = mixed * ((weights / (mixed @ SUPPORTS.T)) @ SUPPORTS)
    else:
        allowed = is_vertex & _IS_NASH if selection == "nash" else is_vertex
        ranks = allowed.cumsum(axis=1, dtype=np.int8)
        drawn = random.random(len(gains)) * ranks[:, -1]
        cells = mixed * SUPPORTS[(ranks > drawn[:, None]).argmax(axis=1)]
    return (cells / cells.sum(axis=1, keepdims=True)).reshape(-1, 2, 2)


def _candidates(gains: Floats) -> tuple[Floats, Bools]:
    """The mixed equilibrium's cells (games, 4), and which supports give a vertex (games, 13)."""
    by_player = np.ascontiguousarray(gains.transpose(1, 2, 0))  # (player, rival's action, games)
    signs = np.sign(by_player)
    torn = signs[:, 0] * signs[:, 1] < 0  # (player, games): no action is weakly dominant
    # The rival's strategy that leaves each player indifferent; any will do where there is none.
    odds = np.where(torn[:, None], np.abs(by_player[:, ::-1]), 1.0)
    column, row = np.maximum(odds / odds.sum(axis=1, keepdims=True), _SMALLEST_PROBABILITY)
    mixed = (row[:, None] * column[None, :]).reshape(4, -1)

    content = np.stack([signs <= 0, signs >= 0], axis=1)  # (player, own, rival's action, games)
    first, second = content[0].reshape(4, -1), content[1].swapaxes(0, 1).reshape(4, -1)
    both_torn = torn[0] & torn[1]
    is_vertex = np.vstack(
        [
            first & second,
            torn[0] & (signs[1] == 0),
            torn[1] & (signs[0] == 0),
            both_torn,
            both_torn & ~first & ~second,
        ]
    )
    return np.ascontiguousarray(mixed.T), np.ascontiguousarray(is_vertex.T)
