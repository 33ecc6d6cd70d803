"""Data that a model can take, but whose answers would mislead."""

import numpy as np

from consistgame.games.collinear import rounded_ties
from consistgame.games.cournot import CournotGame
from consistgame.games.finite import FiniteGame
from consistgame.games.game import Game
from consistgame.games.resolution import unresolved

USUAL_OUTPUT = 100  # outputs within this factor of 1 suit Cournot costs above degree 1


def cautions(game: Game) -> list[str]:
    if isinstance(game, FiniteGame):
        given = game.payoffs.features or [], game.covariates
        return rounded_ties(*given) or unresolved(*given)
    return _units(game)


def _units(game: Game) -> list[str]:
    if not isinstance(game, CournotGame) or game.degree == 1:
        return []
    outputs = game.data.quantities[game.data.quantities > 0]
    usual = float(np.median(outputs)) if outputs.size else 1.0
    if 1 / USUAL_OUTPUT <= usual <= USUAL_OUTPUT:
        return []
    return [
        f"A typical output is {usual:.4g}, so a shock to a2 moves marginal cost {2 * usual:.4g} "
        "times as far as an equal shock to a1, yet the budget counts them alike. The answer "
        "depends on the unit of quantity. Choose one in which outputs are near 1, as with "
        f"`import --quantity-unit {10.0 ** np.round(np.log10(usual)):g}`."
    ]
