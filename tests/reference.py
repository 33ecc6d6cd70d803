"""The paper's programs written out literally, from a dataset's JSON.

It shares no code with consistgame. Every profile is listed and every deviation has its own row.
"""

import itertools
import warnings

import cvxpy as cp
import numpy as np


class ReferenceFailed(Exception):
    pass


def joint_play(observation, actions):
    if "distribution" in observation or "counts" in observation:
        table = np.array(observation.get("distribution") or observation["counts"], float)
        return table / table.sum()
    table = np.zeros([len(own) for own in actions])
    for part in observation.get("mixture", [observation]):
        strategies = part.get("strategies") or [
            [float(action == chosen) for action in own]
            for own, chosen in zip(actions, part["profile"], strict=True)
        ]
        for profile in np.ndindex(table.shape):
            chance = np.prod([strategies[p][a] for p, a in enumerate(profile)])
            table[profile] += part.get("weight", 1) * chance
    return table


def term_table(term, names, actions, covariates):
    def listed(value):
        return value if isinstance(value, list) else [value]

    table = np.zeros([len(own) for own in actions])
    for profile in np.ndindex(table.shape):
        chosen = {name: actions[p][profile[p]] for p, name in enumerate(names)}
        value = term.get("scale", 1) * (covariates[term["times"]] if "times" in term else 1)
        for name, wanted in term.get("when", {}).items():
            value *= chosen[name] in listed(wanted)
        if count := term.get("count"):
            playing = [chosen[name] in listed(count["playing"]) for name in count.get("of", names)]
            value *= sum(playing) == count["equals"]
        table[profile] = value * (np.array(term["table"])[profile] if "table" in term else 1)
    return table.ravel()


def deviation_rows(play, player):
    """Each row, times a payoff table, is what the player loses by one deviation."""
    rows = []
    for stay, move in itertools.permutations(range(play.shape[player]), 2):
        row = np.zeros(play.shape)
        for profile in np.ndindex(play.shape):
            if profile[player] == stay:
                row[profile] += play[profile]
                row[(*profile[:player], move, *profile[player + 1 :])] -= play[profile]
        rows.append(row.ravel())
    return np.array(rows).reshape(len(rows), play.size)


def _solved(problem):
    for tolerance in (1e-10, 1e-8):
        options = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], tolerance)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                problem.solve("CLARABEL", warm_start=False, **options)
        except cp.SolverError:
            continue
        if problem.status in ("optimal", "infeasible", "unbounded"):
            return float(problem.value)
    raise ReferenceFailed


class Reference:
    """A general solver needs numbers near 1. So for Cournot data, `output` and `shock` give the
    rough size of an output and of all the shocks, and variables are measured in those."""

    def __init__(
        self,
        document,
        metric="d2",
        slack=0.0,
        degree=1,
        mean_shock=None,
        whole_line=False,
        output=1.0,
        shock=1.0,
    ):
        self.metric, self.constraints, self.shocks = metric, [], []
        self.output, self.shock, self.semidefinite = output, shock, degree > 3
        self.best = None  # the smallest norm, and the shocks' variables there
        self.players = [player["name"] for player in document["players"]]
        if document.get("kind") == "cournot":
            self._cournot(document, degree, whole_line)
        else:
            self._finite(document, slack)
        if mean_shock is not None and mean_shock < 1e9:  # one so far off only troubles the solver
            self.constraints += [cp.abs(cp.mean(z, axis=0)) <= mean_shock for z in self.shocks]

    def _finite(self, document, slack):
        names, actions = self.players, [player["actions"] for player in document["players"]]
        model, observations = document.get("model", {}), document["observations"]
        terms, shocks = model.get("terms"), model.get("shocks", "entries")
        profiles = [",".join(profile) for profile in itertools.product(*actions)]
        size = len(profiles)
        if terms is None:
            self.names = [f"{name}[{profile}]" for name in names for profile in profiles]
        else:
            self.names = list(dict.fromkeys(t["parameter"] for t in terms if "parameter" in t))
        self.theta = cp.Variable(len(self.names))
        if shocks == "terms":
            shocks = [term for term in terms if "parameter" in term]

        def underlying(player, covariates):
            if terms is None:
                return self.theta[player * size : (player + 1) * size]
            features, known = np.zeros((size, len(self.names))), np.zeros(size)
            for term in terms:
                if term["player"] == names[player]:
                    table = term_table(term, names, actions, covariates)
                    if "parameter" in term:
                        features[:, self.names.index(term["parameter"])] += table
                    else:
                        known += table
            return features @ self.theta + known

        given = [observation.get("covariates", {}) for observation in observations]
        means = {name: np.mean([own[name] for own in given]) for name in given[0]}
        self.game = [underlying(player, means) for player in range(len(names))]
        if "payoff_bounds" in model:
            low, high = model["payoff_bounds"]
            self.constraints += [c for table in self.game for c in (table >= low, table <= high)]
        for player, name in enumerate(names):
            own = None if shocks == "entries" else [t for t in shocks if t["player"] == name]
            z = None if own == [] else cp.Variable((len(observations), len(own or profiles)))
            self.shocks += [] if z is None else [z]
            for k, observation in enumerate(observations):
                perturbed = underlying(player, given[k])
                if own:
                    tables = [term_table(term, names, actions, given[k]) for term in own]
                    perturbed = perturbed + np.array(tables).T @ z[k]
                elif z is not None:
                    perturbed = perturbed + z[k]
                if "shifters" in observation:
                    perturbed = perturbed + np.ravel(observation["shifters"][player])
                play = joint_play(observation, actions)
                if len(rows := deviation_rows(play, player)):
                    self.constraints.append(rows @ perturbed >= -observation.get("slack", slack))
                if (payoff := observation.get("payoffs", [None] * len(names))[player]) is not None:
                    self.constraints.append(play.ravel() @ perturbed == payoff)

    def _cournot(self, document, degree, whole_line):
        self.names = [f"{name}.a{k + 1}" for name in self.players for k in range(degree)]
        powers = self.output ** np.arange(degree)
        self.theta = cp.multiply(
            cp.Variable(len(self.names)), np.tile(1 / powers, len(self.players))
        )
        sizes = np.tile(np.minimum(self.shock, 10 / powers), (len(document["observations"]), 1))
        demand, observations = document.get("demand", {}), document["observations"]
        for firm, player in enumerate(document["players"]):
            cost = self.theta[firm * degree : (firm + 1) * degree]
            self.shocks.append(cp.multiply(cp.Variable(sizes.shape), sizes))
            self._convex(cp.multiply(cost, powers), degree, whole_line)
            for k, observation in enumerate(observations):
                q, total = observation["quantities"][firm], sum(observation["quantities"])
                if "polynomial" in demand:
                    curve = np.polynomial.Polynomial(demand["polynomial"])
                    price, slope = curve(total), curve.deriv()(total)
                elif "elasticity" in demand:
                    price = observation["price"]
                    slope = price / (demand["elasticity"] * total)
                else:
                    price, slope = observation["price"], observation["price_slope"]
                perturbed = cost + self.shocks[-1][k]
                self._convex(cp.multiply(perturbed, powers), degree, whole_line)
                gain = (
                    price
                    + q * slope
                    - np.array([(j + 1) * q**j for j in range(degree)]) @ perturbed
                )
                if q == 0:
                    self.constraints.append(gain <= 0)
                else:
                    self.constraints.append(gain >= 0 if q == player.get("capacity") else gain == 0)

    def _convex(self, cost, degree, whole_line):
        """c'' = s0 + q·s1, or s0 alone on the whole line, with s0 and s1 sums of squares."""
        second = [0] * (degree - 1)
        for shift in (0,) if whole_line else (0, 1):
            if (side := (degree - 2 - shift) // 2 + 1) > 0:
                gram = cp.Variable((side, side), PSD=side > 1, nonneg=side == 1)
                for i, j in np.ndindex(side, side):
                    second[i + j + shift] = second[i + j + shift] + gram[i, j]
        self.constraints += [
            (j + 2) * (j + 1) * cost[j + 1] == second[j] for j in range(degree - 1)
        ]

    def __getitem__(self, name):
        return self.theta[self.names.index(name)]

    def sum(self, weights):
        return sum(weight * self[name] for name, weight in weights.items())

    def _flat(self):
        return cp.hstack([cp.vec(z, order="C") for z in self.shocks]) / self.shock

    def _norm(self):
        return cp.norm(self._flat(), 2 if self.metric == "d2" else "inf")

    def minimum(self, objective, extra=(), delta=None):
        """Infinite if nothing is feasible, and minus infinity if there is no lower bound."""
        constraints = [*self.constraints, *extra]
        if delta is not None:
            constraints.append(self._within(delta))
        return _solved(cp.Problem(cp.Minimize(objective), constraints))

    def _within(self, delta):
        return self._norm() <= (delta**0.5 if self.metric == "d2" else delta) / self.shock

    def min_delta(self, extra=()):
        value = self.minimum(self._norm(), extra)
        if np.isinf(value):
            return None
        self.best = max(value, 0), self._flat().value
        return (max(value, 0) * self.shock) ** (2 if self.metric == "d2" else 1)

    def ranges(self, delta=None):
        """A function from weights on the unknowns to their sum's range. It is compiled only once.

        Without a budget the range is over the best fits, after `min_delta`. Under d2 they share
        their shocks.
        """
        if delta is not None:
            limit = self._within(delta)
        elif self.metric == "dinf":
            limit = self._norm() <= self.best[0] + 1e-9
        else:
            limit = cp.abs(self._flat() - self.best[1]) <= 1e-8
        costs = cp.Parameter(len(self.names))
        problem = cp.Problem(cp.Minimize(costs @ self.theta), [*self.constraints, limit])

        def end(weights, sign):
            costs.value = sign * np.array([weights.get(name, 0.0) for name in self.names])
            if (value := _solved(problem)) == np.inf:
                raise ReferenceFailed
            return None if np.isinf(value) else sign * value

        return lambda weights: (end(weights, 1), end(weights, -1))

    def bounds(self, quantity, delta, extra=()):
        quantity = self[quantity] if isinstance(quantity, str) else quantity
        ends = self.minimum(quantity, extra, delta), -self.minimum(-quantity, extra, delta)
        return tuple(None if np.isinf(end) else end for end in ends)
