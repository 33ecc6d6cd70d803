"""Random problems as users bring them: odd units, far origins, float noise and large outputs.

The literal program gets the same problem in tidy numbers.
"""

import copy
from math import comb

import numpy as np

import consistgame
from tests.problems import FAMILIES, Problem, counts_problem, document_of, pick

NOISY = ("payoffs", "shifters", "quantities", "price", "price_slope", "distribution", "strategies")
# A covariate's origin and step, and the highest power of it: years, a spreadsheet's days, seconds.
CLOCKS = [(2005, 1, 1), (2005, 1, 2), (2005, 1, 3), (42200, 12, 1), (42200, 12, 2), (1.6e9, 1e6, 1)]


def markets(rng, count, powers, always_in=False):
    """Two firms whose entry depends on a market's size, and on powers of a time in [-1, 1]."""
    entering = [{"player": name, "when": {name: "in"}} for name in "AB"]
    terms, observations = [], []
    for own in entering:
        terms += [
            own | {"times": "size"},
            own | {"parameter": f"fixed_{own['player']}"},
            own | {"parameter": "rival", "when": {"A": "in", "B": "in"}},
            *(own | {"parameter": f"t{k}", "times": f"t{k}"} for k in range(1, powers + 1)),
        ]
    for _ in range(count):
        size, time = round(rng.uniform(1, 5), 2), int(rng.integers(-16, 17)) / 16
        gains = size - 3 + time + rng.normal(size=2) + [0, 99 * always_in]
        covariates = {"size": size} | {f"t{k}": time**k for k in range(1, powers + 1)}
        profile = ["in" if gain > 0 else "out" for gain in gains]
        observations.append({"profile": profile, "covariates": covariates})
    return {
        "players": [{"name": name, "actions": ["out", "in"]} for name in "AB"],
        "model": {"terms": terms, "shocks": entering},
        "observations": observations,
    }


def on_clock(tidy, origin, step, powers, unit=1.0):
    """The markets with time as unit·(origin + 16·step·t), and each tidy unknown in the new ones."""
    data, span = copy.deepcopy(tidy), 16 * step
    for observation in data["observations"]:
        time = unit * (origin + span * observation["covariates"]["t1"])
        observation["covariates"] |= {f"t{k}": time**k for k in range(1, powers + 1)}

    def power(j):
        ks = range(max(j, 1), powers + 1)
        return {f"t{k}": unit**k * comb(k, j) * origin ** (k - j) * span**j for k in ks}

    spelt = {f"t{j}": power(j) for j in range(1, powers + 1)} | {"rival": {"rival": 1}}
    return data, spelt | {f"fixed_{name}": {f"fixed_{name}": 1} | power(0) for name in "AB"}


def clock_problem(rng):
    origin, step, powers = pick(rng, CLOCKS)
    tidy = markets(rng, pick(rng, [8, 16, 30, 60]), powers, rng.random() < 0.15)
    data, spelt = on_clock(tidy, origin, step, powers, pick(rng, [1.0, 1.0, 1e-7, 1e5]))
    return Problem(data, tidy=tidy, spelt=spelt)


def in_units(tidy, units):
    """Each covariate in `units` multiplied by its own."""
    data = copy.deepcopy(tidy)
    for observation in data["observations"]:
        for name, unit in units.items():
            observation["covariates"][name] *= unit
    return data


def units_problem(rng):
    tidy = markets(rng, pick(rng, [6, 16, 40]), 2)
    units = {name: float(10 ** rng.uniform(-12, 12)) for name in ("t1", "t2")}
    return Problem(in_units(tidy, units), tidy=tidy, spelt={n: {n: u} for n, u in units.items()})


def with_noise(tidy, rng):
    """Every input moved by about 1e-15, zeros too."""

    def moved(value):
        if isinstance(value, list):
            return [moved(one) for one in value]
        return value if value is None else value + 1e-15 * rng.uniform(-1, 1) * max(1, abs(value))

    data = copy.deepcopy(tidy)
    data["observations"] = [copy.deepcopy(own) for own in data["observations"]]
    for observation in data["observations"]:
        for key in [key for key in NOISY if key in observation]:
            observation[key] = moved(observation[key])
        for name, value in observation.get("covariates", {}).items():
            observation["covariates"][name] = moved(value)
    return data


def noisy_problem(rng):
    problem = pick(rng, FAMILIES)(rng)
    return Problem(with_noise(problem.document, rng), problem.options, tidy=problem.document)


def few_markets_problem(rng):
    """The simulator's output as it comes. A firm that mixes earns 0, give or take rounding."""
    data = consistgame.simulate_entry(
        observations=pick(rng, [1, 2, 2, 3]),
        selection=pick(rng, ["nash", "nash", "vertex"]),
        seed=int(rng.integers(2**31)),
    )
    return Problem(document_of(data))


def smallest_budget_problem(rng):
    problem = pick(rng, [counts_problem, counts_problem, clock_problem, *FAMILIES[:4]])(rng)
    problem.ratios = [1]
    return problem


def producers(rng, count, unit, corners=False):
    """Two firms with outputs near `unit`, and marginal costs that rise from about 6."""
    observations = []
    for _ in range(count):
        outputs = np.round(rng.uniform(0.8, 1.6) * rng.uniform(0.9, 1.1, 2), 3)
        cost = 6 + 8 * outputs.mean() + 3 * outputs.mean() ** 2 + rng.normal()
        slope = rng.uniform(10, 20)
        price = cost + slope * outputs.mean()
        if corners:
            outputs = np.minimum(outputs, 1.5) * [rng.random() > 0.15, 1]
        quantities = (unit * outputs).tolist()
        observations.append(
            {"quantities": quantities, "price": price, "price_slope": -slope / unit}
        )
    players = [{"name": f"F{p}"} | ({"capacity": 1.5 * unit} if corners else {}) for p in range(2)]
    return {"kind": "cournot", "players": players, "observations": observations}


def outputs_problem(rng):
    unit, degree = 10.0 ** pick(rng, [-3, 2, 3, 4, 5, 6, 7]), pick(rng, [2, 3])
    data = producers(rng, pick(rng, [2, 4, 6, 12]), unit, corners=rng.random() < 0.3)
    return Problem(data, {"degree": degree}, output=unit, ratios=[1, 1.1, 2, 2, 100, 1e6, 1e12])


UNTIDY = [
    clock_problem,
    units_problem,
    noisy_problem,
    few_markets_problem,
    smallest_budget_problem,
    outputs_problem,
]
