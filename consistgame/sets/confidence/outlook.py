"""The chance of each outcome of a new market, over joint intervals for the players' gains."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import betaincinv

from consistgame.core.arrays import Floats
from consistgame.core.errors import InputError
from consistgame.games.scene import Scene
from consistgame.sets.confidence import reach
from consistgame.sets.confidence.shapes import shock_values
from consistgame.sets.values import Equilibrium, Outlook

if TYPE_CHECKING:
    from consistgame.sets.confidence.set import ConfidenceSet

DRAWS_SHARE = 0.01  # of the risk, spent on the error of counting over drawn shocks
FEWEST_DRAWS, MOST_DRAWS, DRAWN_NUMBERS = 20_000, 1_000_000, 2**27
TIE = 1e-9  # a gain this near 0, in units of σ, is a tie
_ASSUMES = (
    "All the probabilities and payoffs hold together. A lowest probability also assumes that a "
    "pure equilibrium is played whenever there is one."
)
_EMPTY = "No value of some gain is left: the data reject every game of this model at this level."


def outlook(within: "ConfidenceSet", scene: Scene) -> Outlook:
    if not within.scaled and scene.entries.constant.any():
        raise InputError(
            "the scenario has shifters, but nothing in the data sets the scale of payoffs",
            "Add --sigma 1 to state them in units of sigma.",
        )
    chart, count, shape = within.chart, len(scene.entries), scene.deviations()[0].shape
    targets = chart.targets(scene.entries) + chart.over_sigma(scene.gains())
    risk = within.risk * (1 - DRAWS_SHARE)
    reached = reach.highest(within, reach.both_ways(targets), within.kept, risk, shared=True)
    each = {value: reach.ranges(own) for value, own in reached.items()}
    each = {value: own for value, own in each.items() if (own[:, 0] <= own[:, 1]).all()}
    if not each:
        return Outlook(warnings=[_EMPTY])
    whole = reach.hull(list(each.values()))
    chances = reach.hull(
        [_chances(within, scene, value, own[count:]) for value, own in each.items()]
    )
    equilibria: list[Equilibrium] = [
        "certain"
        if (own[:, 0] >= -TIE).all()
        else "possible"
        if (own[:, 1] >= -TIE).all()
        else "impossible"
        for own in whole[count:].reshape(*shape, 2)
    ]
    return Outlook(
        equilibria=equilibria,
        payoffs=[pair for pair in reach.intervals(whole[:count]) if pair],
        probabilities={k: (low, high) for k, (low, high) in enumerate(chances.tolist())},
        assumptions=[_ASSUMES],
    )


def _effects(within: "ConfidenceSet", scene: Scene) -> tuple[Floats, list[int]]:
    """What each shock adds to each gain, with no row left out; and each shock's player."""
    game, tables, owners = within.game, [], []
    for player in range(len(scene.shape)):
        values, times = shock_values(game, player)
        if game.shock_features is None:
            values = np.eye(len(values))
        else:
            values = values * [
                1.0 if name is None else scene.covariates.get(name, game.covariates[name].mean())
                for name in times
            ]
        tables.append(values)
        owners += [player] * values.shape[1]
    on_entries = np.zeros((len(scene.entries), len(owners)))
    for player, values in enumerate(tables):
        rows = slice(player * len(values), (player + 1) * len(values))
        on_entries[rows, np.array(owners) == player] = values
    stay, move = scene.deviations()
    return on_entries[stay.ravel()] - on_entries[move.ravel()], owners


def _drawn(
    within: "ConfidenceSet",
    owners: list[int],
    correlation: float,
    random: np.random.Generator,
    count: int,
) -> Floats:
    if within.options.shocks == "logistic":
        gumbel, size = [within.design.shapes[k].gumbel for k in owners], (count, len(owners))
        return np.where(gumbel, random.gumbel(size=size), random.logistic(size=size))
    loadings = np.full(len(owners), abs(correlation) ** 0.5)
    loadings[-1] *= np.sign(correlation)
    own = random.standard_normal((count, len(owners))) * (1 - abs(correlation)) ** 0.5
    return own + random.standard_normal((count, 1)) * loadings


def _chances(within: "ConfidenceSet", scene: Scene, correlation: float, gains: Floats) -> Floats:
    """(profiles, 2): the chance of being the only equilibrium whatever the gains, and of being one.

    They are counted over drawn shocks, and moved outward by an exact binomial bound.
    """
    effects, owners = _effects(within, scene)
    profiles, deviations = scene.deviations()[0].shape
    table, which = np.unique(np.column_stack([gains, effects]), axis=0, return_inverse=True)
    needs = np.zeros((len(table), profiles), np.float32)
    needs[which.ravel(), np.repeat(np.arange(profiles), deviations)] = 1
    width = len(table) + profiles + len(owners)
    step = max(2**19 // width, 1)
    rounds = int(np.clip(DRAWN_NUMBERS // width, FEWEST_DRAWS, MOST_DRAWS)) // step + 1
    random, counts = np.random.default_rng(within.options.seed or 0), np.zeros((2, profiles))
    for done in range(rounds):
        within.settings.seconds_left()
        within.settings.report("Drawing shocks", done, rounds)
        noise = _drawn(within, owners, correlation, random, step) @ table[:, 2:].T
        sure, possible = ((noise + ends < -TIE) @ needs == 0 for ends in table[:, :2].T)
        counts += [(sure & (possible.sum(axis=1) == 1)[:, None]).sum(axis=0), possible.sum(axis=0)]
    draws, risk = rounds * step, within.risk * DRAWS_SHARE / (2 * profiles)
    hits = np.stack([counts[0], draws - counts[1]])
    least = np.where(hits > 0, betaincinv(np.maximum(hits, 1), draws - hits + 1, risk), 0.0)
    return np.column_stack([least[0], 1 - least[1]])
