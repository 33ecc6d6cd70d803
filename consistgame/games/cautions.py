"""Data that a model can take, but whose answers would mislead."""

import numpy as np

from consistgame.core.errors import quote
from consistgame.games.collinear import rounded_ties
from consistgame.games.cournot import CournotGame
from consistgame.games.finite import FiniteGame
from consistgame.games.game import Game
from consistgame.games.noise import usual_size
from consistgame.games.resolution import unresolved

USUAL_OUTPUT = 100  # outputs within this factor of 1 suit Cournot costs above degree 1
FAR = 1e3  # times the range of the middle 90% of a covariate's values


def cautions(game: Game) -> list[str]:
    if isinstance(game, FiniteGame):
        given = game.payoffs.features or [], game.covariates
        return (rounded_ties(*given) or unresolved(*given)) + _outliers(game)
    return _units(game)


def _outliers(game: FiniteGame) -> list[str]:
    found = []
    for name in dict.fromkeys(own.times for own in game.payoffs.features or [] if own.times):
        values = game.covariates[name]
        some = values[:: len(values) // 2000 + 1]
        low, high = np.sort(some)[[len(some) // 20, -1 - len(some) // 20]]
        far = max(values.argmin(), values.argmax(), key=lambda place: abs(values[place] - low))
        if abs(values[far] - low) > FAR * (high - low or usual_size(values)) > 0:
            found.append(
                f"The covariate {quote(name)} is {values[far]:g} in {game.data.place(int(far))}, "
                "far from the rest, and can sway the answer. If that is not a code for a missing "
                "value, try its log."
            )
    return found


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
