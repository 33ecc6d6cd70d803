"""Cournot competition among firms with polynomial costs.

The default design is that of Ziani, Chandrasekaran and Ligett, "Efficiently characterizing games
consistent with perturbed equilibrium observations".
"""

from collections.abc import Sequence

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Floats
from consistgame.core.errors import InputError, counted
from consistgame.data.dataset import CournotDataset
from consistgame.data.files import from_arrays
from consistgame.simulate.arguments import (
    LARGEST_ARGUMENT,
    finite_numbers,
    non_negative,
    one_number,
    per_firm,
    random_streams,
    whole_number,
)
from consistgame.simulate.cournot_equilibrium import (
    ElasticDemand,
    InverseDemand,
    PolynomialDemand,
    cournot_equilibria,
)

DEFAULT_DEMAND = (1.0, -0.05)
# Both the mean and the standard deviation of a cost coefficient, before it is cut off at zero.
TYPICAL_COST = 0.01


def simulate_cournot(
    *,
    players: int = 10,
    observations: int = 50,
    sigma: float = 0.001,
    seed: int = 0,
    demand: Sequence[float] = DEFAULT_DEMAND,
    elasticity: float | None = None,
    degree: int = 1,
    capacity: float | Sequence[float] | None = None,
) -> CournotDataset:
    """Markets in which firms F0, F1, ... play a Nash equilibrium under perturbed costs.

    Each cost coefficient up to `degree` is drawn once from N(0.01, 0.01²) and gets an N(0, sigma²)
    shock in each market. Both draws are cut off at zero, which keeps every cost convex on q ≥ 0.

    Args:
        players: The number of firms.
        observations: The number of markets.
        sigma: The standard deviation of each shock to a cost coefficient.
        seed: The same seed and arguments give the same dataset.
        demand: The coefficients of price in total output, from the constant up.
        elasticity: A constant elasticity of demand, below 0, in place of `demand`. The price is
            then 0.02 when output averages 1 a firm, and every linear cost is 0.01 higher, because
            a firm with no cost might produce without limit.
        degree: The degree of each firm's cost.
        capacity: The most that a firm can produce: one number, or one for each firm.

    Returns:
        The dataset, with the underlying costs as its `truth`.
    """
    players = whole_number("--players", players, 1)
    observations = whole_number("--observations", observations, 1)
    degree = whole_number("--degree", degree, 1)
    sigma = non_negative("--sigma", sigma)
    limits.require("DEGREE", degree, "--degree")
    limits.require("UNKNOWNS", players * degree, "--players times --degree")
    limits.require("ROWS", observations * players, "--observations times --players")
    limits.require("ARRAY_NUMBERS", observations * players * degree, "--observations")
    capacities = _capacities(capacity, players)
    curve = _inverse_demand(demand, elasticity, capacities)

    truth, shocks = draw_costs(players, observations, degree, sigma, seed)
    if isinstance(curve, ElasticDemand):
        truth[:, 0] += TYPICAL_COST
    quantities, confirmed = cournot_equilibria(curve, truth + shocks, capacities)
    if not confirmed.all():
        raise _no_equilibrium(curve, int((~confirmed).sum()))

    prices, stated = None, dict[str, object]()
    if isinstance(curve, ElasticDemand):
        prices = curve.derivative(quantities.sum(axis=1), 0)
        stated["elasticity"] = curve.elasticity
    else:
        stated["polynomial"] = curve.coefficients.tolist()
    data = from_arrays(
        players=[
            {"name": f"F{firm}", "capacity": None if capacity is None else capacities[firm]}
            for firm in range(players)
        ],
        demand=stated,
        truth=cost_names([f"F{firm}" for firm in range(players)], truth),
        description=(
            f"Simulated Cournot competition: players={players}, observations={observations}, "
            f"sigma={sigma}, seed={seed}, degree={degree}."
        ),
        quantities=quantities,
        prices=prices,
    )
    assert isinstance(data, CournotDataset)
    return data


def draw_costs(
    players: int, observations: int, degree: int, sigma: float, seed: int
) -> tuple[Floats, Floats]:
    """The costs (players, degree) behind `simulate_cournot`, and each observation's shocks."""
    for_costs, for_shocks = random_streams(seed, 2)
    costs = np.maximum(for_costs.normal(TYPICAL_COST, TYPICAL_COST, (degree, players)).T, 0)
    return costs, np.maximum(for_shocks.normal(0, sigma, (observations, players, degree)), -costs)


def cost_names(firms: Sequence[str], costs: Floats) -> dict[str, float]:
    """Coefficients (firms, degree) under the names of the unknowns: F0.a1, F0.a2, ..."""
    return {
        f"{firm}.a{power}": value
        for firm, row in zip(firms, costs.tolist(), strict=True)
        for power, value in enumerate(row, 1)
    }


def _capacities(capacity: float | Sequence[float] | None, players: int) -> Floats:
    if capacity is None:
        return np.full(players, np.inf)
    capacities = per_firm("--capacity", capacity, players)
    non_negative("--capacity", capacities.min())
    return capacities


def _inverse_demand(
    demand: Sequence[float], elasticity: float | None, capacities: Floats
) -> InverseDemand:
    coefficients = finite_numbers("--demand", demand)
    if elasticity is None:
        limits.require("DEGREE", len(coefficients) - 1, "--demand")
        if coefficients[0] <= 0:
            remedy = "List the coefficients from the constant up, as in 1, -0.05."
            raise InputError("--demand gives no positive price at zero output", remedy)
        if np.abs(coefficients[coefficients != 0]).min() < 1 / LARGEST_ARGUMENT:
            cause = f"--demand has a coefficient smaller than {1 / LARGEST_ARGUMENT:g}"
            raise InputError(cause, "Write it as 0, or change the units.")
        return PolynomialDemand(np.trim_zeros(coefficients, "b"))
    if tuple(coefficients) != DEFAULT_DEMAND:
        raise InputError("--demand and --elasticity are both given", "Keep one.")
    elasticity = one_number("--elasticity", elasticity)
    if elasticity >= 0:
        raise InputError(f"--elasticity is {elasticity:g}", "Give a negative number, like -1.5.")
    # No firm's share of the market exceeds -elasticity, and the shares must add up to 1.
    if -elasticity * (producers := np.count_nonzero(capacities)) <= 1:
        raise InputError(
            f"there is no equilibrium with --elasticity {elasticity:g} and "
            f"{counted(int(producers), 'producing firm')}: cutting output always pays",
            "The number of firms times the elasticity must be below -1.",
        )
    return ElasticDemand(elasticity, quantity=len(capacities), price=2 * TYPICAL_COST)


def _no_equilibrium(curve: InverseDemand, markets: int) -> InputError:
    cause = f"no equilibrium could be confirmed in {counted(markets, 'market')} with this"
    if isinstance(curve, ElasticDemand):
        return InputError(f"{cause} --elasticity", "Choose a less extreme one, or lower --sigma.")
    return InputError(
        f"{cause} --demand",
        "Use a price that falls as output grows, or a --capacity that keeps output where it does.",
    )
