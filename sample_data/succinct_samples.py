"""The samples whose payoffs are sums of `when` and `count` terms, for make_samples.py.

The games are small and every player has two actions, so equilibria are found in the full table,
which is built from the very terms that go into the file.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.data.dataset import Dataset
from consistgame.data.files import load

Json = dict[str, Any]


@dataclass(frozen=True)
class Game:
    players: list[str]
    actions: list[str]
    terms: list[Json]
    shocks: list[Json]
    truth: dict[str, float]

    def perturbed(self, covariates: Json, sigma: float, random: np.random.Generator) -> Floats:
        """Payoff tables (players, 2, 2, ...) of one observation."""
        sizes = [self.truth[term["parameter"]] if "parameter" in term else 1 for term in self.terms]
        sizes += random.normal(0, sigma, len(self.shocks)).tolist()
        tables = np.zeros((len(self.players), *[2] * len(self.players)))
        for term, size in zip(self.terms + self.shocks, sizes, strict=True):
            factor = term.get("scale", 1) * (covariates[term["times"]] if "times" in term else 1)
            tables[self.players.index(term["player"])] += size * factor * self._applies(term)
        return tables

    def _applies(self, term: Json) -> Floats:
        shape = [2] * len(self.players)
        taken = dict(zip(self.players, np.array(self.actions)[np.indices(shape)], strict=True))
        applies = np.ones(shape)
        for player, action in term.get("when", {}).items():
            applies *= taken[player] == action
        if count := term.get("count"):
            playing = sum(taken[p] == count["playing"] for p in count.get("of", self.players))
            applies *= playing == count["equals"]
        return applies

    def written(self, chances: Floats) -> Json:
        """Independent play as a file gives it, from each player's chance of the second action."""
        if np.isin(chances, (0, 1)).all():
            return {"profile": [self.actions[int(chance)] for chance in chances]}
        return {"strategies": [[1 - chance, chance] for chance in chances.tolist()]}

    def dataset(self, description: str, observations: list[Json]) -> Dataset:
        return load(
            {
                "description": description,
                "players": [{"name": name, "actions": self.actions} for name in self.players],
                "model": {"terms": self.terms, "shocks": self.shocks},
                "truth": self.truth,
                "observations": observations,
            }
        )


def congestion() -> Dataset:
    drivers, routes = ["Ana", "Ben", "Cho", "Dev"], ["bridge", "tunnel"]
    delays = {"bridge": (10, 14, 20, 28), "tunnel": (15, 17, 19, 21)}
    terms: list[Json] = [
        {
            "player": driver,
            "parameter": f"{route}_{load}",
            "scale": -1,
            "when": {driver: route},
            "count": {"playing": route, "equals": load},
        }
        for route in routes
        for load in range(1, 5)
        for driver in drivers
    ]
    terms += [{"player": d, "scale": -1, "times": "toll", "when": {d: "bridge"}} for d in drivers]
    game = Game(
        drivers,
        routes,
        terms,
        shocks=[{"player": d, "when": {d: route}} for d in drivers for route in routes],
        truth={f"{r}_{load}": delay for r in routes for load, delay in enumerate(delays[r], 1)},
    )
    random = np.random.default_rng(8)
    observations = []
    for day, toll in enumerate(random.uniform(-17, 14, 50).round(2)):
        tables = game.perturbed({"toll": toll}, 0.5, random)
        pure, mixed = list(_pure_equilibria(tables)), list(_equilibria_with_two_mixing(tables))
        if day % 4 == 0 and len(pure) > 1:
            pair = [pure[index] for index in random.choice(len(pure), 2, replace=False)]
            play: Json = {"mixture": [{"weight": 0.5, **game.written(one)} for one in pair]}
            payoffs = (_payoffs(tables, pair[0]) + _payoffs(tables, pair[1])) / 2
        else:
            chances = random.choice(np.array(pure + mixed))
            play, payoffs = game.written(chances), _payoffs(tables, chances)
        observations.append(play | {"payoffs": payoffs, "covariates": {"toll": toll}})
    return game.dataset(
        "Four drivers choose a bridge, with a toll or a subsidy, or a tunnel on 50 days; bridge_2 "
        "is the delay when two take the bridge: a Nash equilibrium or a coin toss between two, "
        "observed payoffs, a shock for each driver and route with sigma=0.5.",
        observations,
    )


def polymatrix() -> Dataset:
    firms, standards = ["Arc", "Bolt", "Core", "Dyne"], ["old", "new"]
    links = {("Arc", "Bolt"): 2.0, ("Bolt", "Core"): 1.0, ("Core", "Dyne"): 1.5}
    links[("Arc", "Core")] = 0.5
    adopting: list[Json] = [{"player": firm, "when": {firm: "new"}} for firm in firms]
    terms: list[Json] = [
        {"player": firm, "parameter": "link_" + "_".join(link), "when": dict.fromkeys(link, shared)}
        for link in links
        for firm in link
        for shared in standards
    ]
    terms += [{"parameter": f"gain_{term['player']}", **term} for term in adopting]
    terms += [{"times": f"fee_{term['player']}", "scale": -1, **term} for term in adopting]
    truth = {"link_" + "_".join(link): value for link, value in links.items()}
    truth |= {f"gain_{firm}": gain for firm, gain in zip(firms, (3, 4, 5, 4), strict=True)}
    shocks = [{"player": f, "when": {f: standard}} for f in firms for standard in standards]
    game = Game(firms, standards, terms, shocks, truth)
    random = np.random.default_rng(9)
    observations = []
    for row in random.uniform(0, 8, (50, 4)).round(2):
        fees = {f"fee_{firm}": fee for firm, fee in zip(firms, row, strict=True)}
        tables = game.perturbed(fees, 0.2, random)
        equilibria = [*_pure_equilibria(tables), *_equilibria_with_two_mixing(tables)]
        chances = random.choice(np.array(equilibria))
        seen = {"payoffs": _payoffs(tables, chances), "covariates": fees}
        observations.append(game.written(chances) | seen)
    return game.dataset(
        "Four firms keep an old standard or pay a fee for a new one in 50 markets, and each linked "
        "pair gains by matching: a Nash equilibrium, observed payoffs, "
        "a shock for each firm and standard with sigma=0.2.",
        observations,
    )


def graphical() -> Dataset:
    farms = ["Ash", "Birch", "Cedar", "Elm", "Fir"]
    digging: list[Json] = [{"player": farm, "when": {farm: "dig"}} for farm in farms]
    terms: list[Json] = [
        {
            "player": farm,
            "parameter": f"drought_{farm}",
            "scale": -1,
            "count": {"playing": "dig", "equals": 0, "of": farms[max(place - 1, 0) : place + 2]},
        }
        for place, farm in enumerate(farms)
    ]
    terms += [{"times": f"cost_{term['player']}", "scale": -1, **term} for term in digging]
    truth = {f"drought_{f}": loss for f, loss in zip(farms, (3, 4, 5, 4.5, 3.5), strict=True)}
    game = Game(farms, ["wait", "dig"], terms, digging, truth)
    random = np.random.default_rng(10)
    observations = []
    for row in random.uniform(1, 8, (90, 5)).round(2):
        costs = {f"cost_{farm}": cost for farm, cost in zip(farms, row, strict=True)}
        tables = game.perturbed(costs, 0.3, random)
        chances = random.choice(np.array(list(_pure_equilibria(tables))))
        observations.append(game.written(chances) | {"covariates": costs})
    return game.dataset(
        "Five farms along a road in 90 years, each hurt by drought unless it or a neighbour digs a "
        "well at an observed cost: a pure Nash equilibrium, no payoffs, "
        "a shock to each cost with sigma=0.3.",
        observations,
    )


def _payoffs(tables: Floats, chances: Floats) -> Floats:
    joint = reduce(np.multiply.outer, [np.array([1 - chance, chance]) for chance in chances])
    return tables.reshape(len(tables), -1) @ joint.ravel()


def _gain(tables: Floats, chances: Floats, player: int) -> float:
    """What a player gains by the second action over the first."""
    own = np.arange(len(chances)) == player
    first, second = (_payoffs(tables, np.where(own, action, chances))[player] for action in (0, 1))
    return second - first


def _is_nash(tables: Floats, chances: Floats) -> bool:
    gains = np.array([_gain(tables, chances, player) for player in range(len(chances))])
    return bool(np.maximum(gains * (1 - chances), -gains * chances).max() <= 1e-12)


def _pure_equilibria(tables: Floats) -> Iterator[Floats]:
    profiles = np.array(list(np.ndindex(tables.shape[1:])), float)
    return (profile for profile in profiles if _is_nash(tables, profile))


def _equilibria_with_two_mixing(tables: Floats) -> Iterator[Floats]:
    players = np.arange(len(tables))
    for pair in itertools.combinations(range(len(tables)), 2):
        for others in np.ndindex(tables.shape[3:]):
            chances = np.zeros(len(tables))
            chances[np.delete(players, pair)] = others
            for mixer, rival in (pair, pair[::-1]):
                # The rival's gain is linear in the mixer's chance, which must make it zero.
                at_0, at_1 = (
                    _gain(tables, np.where(players == mixer, action, chances), rival)
                    for action in (0, 1)
                )
                chances[mixer] = at_0 / (at_0 - at_1) if at_0 * at_1 < 0 else np.nan
            if not np.isnan(chances).any() and _is_nash(tables, chances):
                yield chances
