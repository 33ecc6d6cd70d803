"""Entry into markets that differ in size and costs, with pure play and a known law of shocks."""

import math
from string import ascii_uppercase
from typing import Any

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import InputError, one_of
from consistgame.data.dataset import FiniteDataset
from consistgame.data.files import from_arrays
from consistgame.simulate.arguments import non_negative, one_number, random_streams, whole_number

LAWS = ("normal", "logistic")
RULES = ("random", "order", "shocks")
COEFFICIENTS = {"size": 1.0, "cost": -0.5}
# The correlation, between two markets of one cluster, of the normal draws behind each variable.
WITHIN_CLUSTER = 0.8


def draw_markets(
    *,
    observations: int = 500,
    firms: int = 2,
    rival: float = -1.0,
    sigma: float = 1.0,
    shocks: str = "normal",
    correlation: float = 0.0,
    cluster_size: int = 1,
    fix: str | None = None,
    selection: str = "random",
    seed: int = 0,
) -> tuple[FiniteDataset, Floats]:
    """Pure Nash equilibria, and the shocks (markets, firms) behind them, in units of sigma.

    Staying out pays 0. Entering pays `fixed_<firm>` + `size` * size + `cost` * the firm's cost +
    `rival` * the rivals that enter + sigma * the firm's shock. `simulate_entry` describes the
    arguments. The intercepts are such that about half of the firms enter.
    """
    observations = whole_number("--observations", observations, 1)
    firms = _firms(firms)
    rival, sigma = one_number("--rival", rival), non_negative("--sigma", sigma)
    correlation = _correlation(correlation, firms, one_of("--shocks", shocks, LAWS))
    cluster_size = whole_number("--cluster-size", cluster_size, 1)
    one_of("--selection", selection, RULES)
    if fix is not None:
        one_of("--fix", fix, COEFFICIENTS)
    elif sigma < 1e-30:
        remedy = "Give a positive one, or set the scale with --fix size."
        raise InputError(f"--sigma is {sigma:g}, and the truth is in units of it", remedy)
    for_covariates, for_shocks, for_play = random_streams(seed, 3)
    limits.require("ROWS", observations, "--observations")
    limits.require("ARRAY_NUMBERS", observations * firms * 2, "--observations times --firms")

    clusters = np.arange(observations) // min(cluster_size, observations)
    covariates = _normals(for_covariates, clusters, 1 + firms).round(3)
    noise = _with_law(_normals(for_shocks, clusters, firms), shocks, correlation)
    fixed = np.linspace(0.25, -0.25, firms).round(2) - rival * (firms - 1) / 2
    alone = fixed + COEFFICIENTS["size"] * covariates[:, :1] + sigma * noise
    alone += COEFFICIENTS["cost"] * covariates[:, 1:]

    names = list(ascii_uppercase[:firms])
    truth = {f"fixed_{name}": value for name, value in zip(names, fixed.tolist(), strict=True)}
    truth |= COEFFICIENTS | {"rival": rival}
    unit = 1.0 if fix else sigma
    data = from_arrays(
        players=[{"name": name, "actions": ["out", "in"]} for name in names],
        model=_model(names, fix),
        truth={name: value / unit for name, value in truth.items() if name != fix},
        description=(
            f"Simulated entry with covariates: observations={observations}, firms={firms}, "
            f"rival={rival}, sigma={sigma}, shocks={shocks}, correlation={correlation}, "
            f"cluster_size={cluster_size}, fix={fix}, selection={selection}, seed={seed}. "
            f"The truth is in units of {'payoffs' if fix else 'sigma'}."
        ),
        profiles=entrants(alone, rival, _priorities(selection, noise, for_play)),
        covariate_names=["size", *(f"cost_{name}" for name in names)],
        covariates=covariates,
        clusters=clusters + 1 if cluster_size > 1 else None,
    )
    assert isinstance(data, FiniteDataset)
    return data, noise


def _firms(firms: int) -> int:
    if whole_number("--firms", firms, 2) > len(ascii_uppercase):
        raise InputError(f"--firms is {firms}", f"Give {len(ascii_uppercase)} or fewer.")
    return int(firms)


def _correlation(value: float, firms: int, law: str) -> float:
    value, least = one_number("--correlation", value), -1.0 if firms == 2 else 0.0
    if value and law != "normal":
        raise InputError("--correlation is for normal shocks", "Use --shocks normal.")
    if not least <= value <= 1:
        remedy = f"With {firms} firms, give a number from {least:g} to 1."
        raise InputError(f"--correlation is {value:g}", remedy)
    return value


def _normals(random: np.random.Generator, clusters: Ints, columns: int) -> Floats:
    """Standard normals, independent along a row and dependent down the rows of a cluster."""
    own = random.standard_normal((len(clusters), columns))
    if clusters[-1] + 1 == len(clusters):
        return own
    shared = random.standard_normal((clusters[-1] + 1, columns))[clusters]
    return math.sqrt(WITHIN_CLUSTER) * shared + math.sqrt(1 - WITHIN_CLUSTER) * own


def _with_law(normals: Floats, law: str, correlation: float) -> Floats:
    if law == "logistic":
        from scipy.special import log_ndtr

        return np.asarray(log_ndtr(normals) - log_ndtr(-normals))
    # Equal correlations have two eigenvalues: one for a market's mean, and one for the rest.
    mean = normals.mean(axis=1, keepdims=True)
    together = 1 + (normals.shape[1] - 1) * correlation
    return np.asarray(math.sqrt(together) * mean + math.sqrt(1 - correlation) * (normals - mean))


def _priorities(rule: str, noise: Floats, random: np.random.Generator) -> Floats:
    if rule == "order":
        return np.broadcast_to(-np.arange(noise.shape[1], dtype=float), noise.shape)
    return noise if rule == "shocks" else random.random(noise.shape)


def entrants(alone: Floats, rival: float, priorities: Floats) -> Bools:
    """A pure equilibrium of each market, from what each firm would earn if it entered alone.

    Where rivals hurt, every equilibrium has the same number of entrants, and the places that
    several firms could take go by priority. Where they help, the equilibria are nested: the
    largest is played if the first firm has priority over the last, and otherwise the smallest.
    """
    firms = alone.shape[1]
    # Whether the firm that is k-th strongest profits beside all those that are stronger.
    pays = -np.sort(-alone, axis=1) + rival * np.arange(firms) >= 0
    smallest = np.cumprod(pays, axis=1).sum(axis=1, keepdims=True)
    if rival > 0:
        largest = (pays * np.arange(1, firms + 1)).max(axis=1, keepdims=True)
        bold = priorities[:, :1] > priorities[:, -1:]
        return np.asarray(_ranks(alone) < np.where(bold, largest, smallest))
    must, may = alone + rival * smallest >= 0, alone + rival * (smallest - 1) >= 0
    claims = np.where(must, np.inf, np.where(may, priorities, -np.inf))
    return np.asarray(_ranks(claims) < smallest)


def _ranks(values: Floats) -> Ints:
    """0 for the largest in each row."""
    return np.argsort(np.argsort(-values, axis=1, kind="stable"), axis=1)


def _model(names: list[str], fix: str | None) -> dict[str, Any]:
    entering: list[dict[str, Any]] = [{"player": name, "when": {name: "in"}} for name in names]
    terms = [{"parameter": f"fixed_{term['player']}", **term} for term in entering]
    for name, value in COEFFICIENTS.items():
        factor = {"scale": value} if name == fix else {"parameter": name}
        for term in entering:
            times = name if name == "size" else f"cost_{term['player']}"
            terms.append({**factor, "times": times, **term})
    terms += [
        {"parameter": "rival", "player": name, "when": {name: "in", other: "in"}}
        for name in names
        for other in names
        if other != name
    ]
    return {"terms": terms, "shocks": entering}
