"""Games with known shocks, played out literally: every payoff is listed, every deviation tried."""

from dataclasses import dataclass, field, replace

import numpy as np

import consistgame
from tests.reference import term_table


@dataclass(frozen=True)
class World:
    players: str
    actions: int
    terms: list
    shocks: list | str
    truth: dict
    law: str = "normal"  # or logistic, or gumbel
    correlation: float = 0.0
    covariates: list = field(default_factory=lambda: ["size"])

    def but(self, **changes):
        return replace(self, **changes)

    @property
    def shape(self):
        return (self.actions,) * len(self.players)

    @property
    def options(self):
        law = "normal" if self.law == "normal" else "logistic"
        return {"shocks": law} | ({"correlation": self.correlation} if self.correlation else {})

    def _added(self, terms, factors, values):
        """Payoffs, shaped (markets, players, profiles)."""
        names, labels = list(self.players), [list(range(self.actions))] * len(self.players)
        found = np.zeros((len(values), len(names), self.actions ** len(names)))
        for term, factor in zip(terms, factors, strict=True):
            table = term_table(term, names, labels, dict.fromkeys(self.covariates, 1.0))
            if "times" in term:
                factor = factor * values[:, self.covariates.index(term["times"])]
            found[:, names.index(term["player"])] += np.reshape(factor, (-1, 1)) * table
        return found

    def _noise(self, random, size):
        if self.law != "normal":
            return getattr(random, self.law)(size=size)
        covariance = np.where(np.eye(size[1]), 1.0, self.correlation)
        return random.multivariate_normal(np.zeros(size[1]), covariance, size[0])

    def equilibria(self, values, random, sigma=1.0):
        """(markets, profiles): which are equilibria, with new shocks."""
        factors = [self.truth.get(term.get("parameter"), 1.0) for term in self.terms]
        payoffs = self._added(self.terms, factors, values)
        if self.shocks == "entries":
            noise = self._noise(random, (len(values), payoffs[0].size))
            payoffs += sigma * noise.reshape(payoffs.shape)
        else:
            noise = self._noise(random, (len(values), len(self.shocks)))
            payoffs += self._added(self.shocks, sigma * noise.T, values)
        tables = payoffs.reshape(len(values), -1, *self.shape)
        best = [
            tables[:, k] >= tables[:, k].max(axis=1 + k, keepdims=True)
            for k in range(len(self.players))
        ]
        return np.all(best, axis=0).reshape(len(values), -1)

    def draw(self, markets, seed, sigma=1.0):
        """Covariates and outcomes. The last outcome is a market with no pure equilibrium."""
        random = np.random.default_rng(seed)
        values = random.normal(size=(markets, len(self.covariates)))
        found = self.equilibria(values, random, sigma)
        chosen = (found * random.uniform(1, 2, found.shape)).argmax(axis=1)
        return values, np.where(found.any(axis=1), chosen, found.shape[1])

    def dataset(self, values, outcomes, **more):
        count = self.actions ** len(self.players)
        play = np.vstack([np.eye(count), np.full(count, 1 / count)])[np.asarray(outcomes)]
        return consistgame.from_arrays(
            players=[
                {"name": n, "actions": list(map(str, range(self.actions)))} for n in self.players
            ],
            model={"terms": self.terms, "shocks": self.shocks},
            distributions=play.reshape(-1, *self.shape),
            covariate_names=self.covariates,
            covariates=values,
            **more,
        )

    def sample(self, markets, seed=0, sigma=1.0, **more):
        return self.dataset(*self.draw(markets, seed, sigma), **more)


def at(player, action=1, **more):
    return {"player": player, "when": {player: action}, **more}


def entry(players="AB", rival=-1.0, known=False):
    """With `known`, the effect of size is a known term, which sets the scale."""
    terms = [at(p, parameter=f"fixed_{p}") for p in players]
    terms += [at(p, times="size", **({} if known else {"parameter": "size"})) for p in players]
    terms += [at(p, times=f"cost_{p}", parameter="cost") for p in players]
    terms += [
        {"player": p, "when": {p: 1, other: 1}, "parameter": "rival"}
        for p in players
        for other in players
        if other != p
    ]
    truth = {f"fixed_{p}": 0.7 - 0.3 * k for k, p in enumerate(players)}
    truth |= ({} if known else {"size": 1.0}) | {"cost": -0.6, "rival": rival}
    covariates = ["size", *(f"cost_{p}" for p in players)]
    return World(players, 2, terms, [at(p) for p in players], truth, covariates=covariates)


def outlets(shocks):
    """Two chains open 0, 1 or 2 outlets. `shocks` is "ordered", "actions" or "entries"."""
    first, second = np.indices((3, 3)).astype(float)
    terms, each = [], []
    for player, own in (("A", first), ("B", second)):
        table = {"player": player, "table": own.tolist()}
        terms += [table | {"parameter": "fixed"}, table | {"parameter": "size", "times": "size"}]
        terms += [table | {"parameter": "cost", "times": f"cost_{player}"}]
        terms += [at(player, 2, parameter="second")]
        terms += [{"player": player, "table": (first * second).tolist(), "parameter": "rival"}]
        each += [table] if shocks == "ordered" else [at(player, k) for k in range(3)]
    truth = {"fixed": 0.8, "size": 0.7, "cost": -0.5, "second": -0.9, "rival": -0.4}
    covariates = ["size", "cost_A", "cost_B"]
    return World(
        "AB", 3, terms, shocks if shocks == "entries" else each, truth, covariates=covariates
    )


ENTRY = entry()
# Those whose L is the chance itself, with no deviation left out.
WORLDS = {
    "entry": ENTRY,
    "logistic": ENTRY.but(law="logistic"),
    "correlated": ENTRY.but(correlation=0.6),
    "opposed": ENTRY.but(correlation=-0.7),
    "all but equal shocks": ENTRY.but(correlation=0.99),
    "complements": entry(rival=0.8),
    "known term": entry(known=True),
    "three firms": entry("ABC", -0.5),
    "three correlated firms": entry("ABC", -0.5).but(correlation=0.9),
    "unequal shocks": ENTRY.but(shocks=[at("A", scale=2.5), at("B", scale=-0.4)]),
    "unequal logistic shocks": ENTRY.but(shocks=[at("A", scale=2.5), at("B")], law="logistic"),
    "random slopes": ENTRY.but(shocks=[at("A"), at("A", times="size"), at("B", times="cost_B")]),
    "a shock for each payoff": ENTRY.but(shocks="entries"),
    "a Gumbel for each payoff": ENTRY.but(shocks="entries", law="gumbel"),
    "ordered": outlets("ordered"),
    "ordered logistic": outlets("ordered").but(law="logistic"),
    "ordered and correlated": outlets("ordered").but(correlation=0.6),
    "probit": outlets("actions"),
    "logit": outlets("actions").but(law="gumbel"),
    "probit on payoffs": outlets("entries"),
    "logit on payoffs": outlets("entries").but(law="gumbel"),
    "no shock on staying out": outlets("actions").but(
        shocks=[at(p, k) for p in "AB" for k in (1, 2)]
    ),
}
