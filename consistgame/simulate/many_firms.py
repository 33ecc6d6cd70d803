"""Entry by many firms: a succinct game, for tests and benchmarks."""

from typing import Any

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools, Floats
from consistgame.data.dataset import FiniteDataset
from consistgame.data.files import from_arrays
from consistgame.simulate.arguments import non_negative, random_streams, whole_number

SIZE_EFFECT = 1.0
# What an entrant loses if every rival enters too. With the ranges drawn below, about half enter.
FULL_COMPETITION = -2.0


def draw_many_firm_entry(
    *, firms: int, observations: int, sigma: float = 0.5, seed: int = 0
) -> tuple[FiniteDataset, Floats]:
    """Pure Nash equilibria of an entry game, and the shocks (observations, firms) behind them.

    Staying out pays 0. Entering pays the firm's `fixed_` intercept, plus `size` times the market's
    size, minus the firm's observed cost, plus `rival` for each other entrant, plus a shock.

    Args:
        firms: How many firms there are.
        observations: How many markets to draw.
        sigma: The standard deviation of a shock.
        seed: The same seed gives the same data.
    """
    firms = whole_number("--players", firms, 2)
    observations = whole_number("--observations", observations, 1)
    sigma = non_negative("--sigma", sigma)
    for_truth, for_sizes, for_costs, for_shocks = random_streams(seed, 4)
    limits.require("TABLE_ENTRIES", firms * firms, "a term for each pair of --players")
    limits.require("ROWS", observations * firms, "--observations times --players")

    fixed = for_truth.uniform(0.5, 1.5, firms).round(2)
    rival = FULL_COMPETITION / (firms - 1)
    sizes = for_sizes.uniform(1, 3, (observations, 1)).round(2)
    costs = for_costs.uniform(0, 4, (observations, firms)).round(2)
    shocks = for_shocks.normal(0, sigma, (observations, firms))
    names = [f"F{firm}" for firm in range(firms)]
    truth = {f"fixed_{name}": value for name, value in zip(names, fixed.tolist(), strict=True)}
    data = from_arrays(
        players=[{"name": name, "actions": ["out", "in"]} for name in names],
        model=_model(names),
        truth=truth | {"size": SIZE_EFFECT, "rival": rival},
        description=(
            f"Simulated entry by many firms, in pure Nash equilibrium: firms={firms}, "
            f"observations={observations}, sigma={sigma}, seed={seed}."
        ),
        profiles=_entrants(fixed + SIZE_EFFECT * sizes - costs + shocks, rival),
        covariate_names=["market_size", *(f"cost_{name}" for name in names)],
        covariates=np.hstack([sizes, costs]),
    )
    assert isinstance(data, FiniteDataset)
    return data, shocks


def _entrants(alone: Floats, rival: float) -> Bools:
    """Firms enter in order of what they would earn alone, for as long as entry pays."""
    stronger_firms = np.argsort(np.argsort(-alone, axis=1), axis=1)
    return alone + rival * stronger_firms >= 0


def _model(names: list[str]) -> dict[str, Any]:
    entering: list[dict[str, Any]] = [{"player": name, "when": {name: "in"}} for name in names]
    terms = [{"parameter": f"fixed_{term['player']}", **term} for term in entering]
    terms += [{"parameter": "size", "times": "market_size", **term} for term in entering]
    terms += [{"times": f"cost_{term['player']}", "scale": -1, **term} for term in entering]
    terms += [
        {"parameter": "rival", "player": name, "when": {name: "in", other: "in"}}
        for name in names
        for other in names
        if other != name
    ]
    return {"terms": terms, "shocks": entering}
