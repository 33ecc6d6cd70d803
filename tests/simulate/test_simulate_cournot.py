"""The Cournot simulator, against profits computed from the dataset it writes."""

import math

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from consistgame.core.errors import InputError
from consistgame.data.files import fingerprint
from consistgame.simulate.cournot import draw_costs, simulate_cournot
from consistgame.simulate.cournot_equilibrium import PolynomialDemand, cournot_equilibria

DESIGNS = [
    {},
    {"players": 1},
    {"sigma": 0.0},
    {"sigma": 0.3},
    {"demand": (0.012, -0.001), "sigma": 0.02, "players": 2},
    {"demand": (1, 0, -0.01)},
    {"demand": (100, -1, -0.1, -0.001), "players": 3},
    {"demand": (1, -0.3, 0.03, -0.0011), "players": 3},
    {"demand": (1, -0.1, 0.002), "players": 3, "capacity": 5},
    {"demand": (1,), "capacity": 0.5},
    {"elasticity": -0.5},
    {"elasticity": -1.0, "players": 2},
    {"elasticity": -3.0, "sigma": 0.02},
    {"elasticity": -2.0, "players": 1},
    {"elasticity": -1.5, "players": 3, "capacity": (0, 0.1, 5)},
    {"players": 4, "capacity": (0, 0.5, 4, 100), "sigma": 0.1},
]


def draw_cournot(players=10, observations=50, degree=1, sigma=0.001, seed=0, **design):
    sizes = {"players": players, "observations": observations, "degree": degree}
    data = simulate_cournot(**sizes, sigma=sigma, seed=seed, **design)
    return data, draw_costs(**sizes, sigma=sigma, seed=seed)[1]


def true_costs(data, degree):
    powers = range(1, degree + 1)
    return np.array([[data.truth[f"{firm}.a{d}"] for d in powers] for firm in data.player_names])


def profits(data, costs, outputs):
    """What each firm would earn by moving alone to `outputs` (..., markets, firms)."""
    observed = data.quantities.sum(axis=1, keepdims=True)
    total = observed - data.quantities + outputs
    if data.demand.elasticity is None:
        price = polyval(total, data.demand.polynomial)
    else:
        price = data.prices[:, None] * (total / observed + 1e-100) ** (1 / data.demand.elasticity)
    return outputs * price - sum(costs[..., d] * outputs ** (d + 1) for d in range(costs.shape[2]))


@pytest.mark.parametrize("degree", [1, 2, 5, 12])
@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_no_firm_gains_from_any_deviation(design, degree):
    data, shocks = draw_cournot(observations=8, degree=degree, **design)
    costs = true_costs(data, degree) + shocks
    assert costs.min() >= 0
    reach = 4 * data.quantities.sum(axis=1).max()
    far = np.linspace(0, reach, 300)[:, None, None] + 0 * data.quantities
    near = data.quantities + reach * np.outer([-1, 1], np.logspace(-9, -2, 30)).reshape(-1, 1, 1)
    grid = np.clip(np.concatenate([far, near]), 0, data.capacities)
    earned = profits(data, costs, data.quantities)
    assert (profits(data, costs, grid) - earned).max() <= 1e-13 * earned.max()


def test_the_default_design_matches_the_textbook_formula():
    data, shocks = draw_cournot()
    costs = (true_costs(data, 1) + shocks)[..., 0]
    expected = (1 - 11 * costs + costs.sum(axis=1, keepdims=True)) / (11 * 0.05)
    np.testing.assert_allclose(data.quantities, expected, rtol=1e-13)
    assert shocks.shape == (50, 10, 1)


def test_costs_are_normal_and_cut_off_at_zero():
    data, shocks = draw_cournot(players=2000, observations=2)
    costs = true_costs(data, 1)[:, 0]
    assert np.median(costs) == pytest.approx(0.01, abs=1e-3)
    assert np.mean(costs == 0) == pytest.approx(0.159, abs=0.03)
    assert shocks[:, costs > 0.005].std() == pytest.approx(0.001, rel=0.05)


@pytest.mark.parametrize("degree", [1, 3])
def test_corners_are_exact(degree):
    quantities = simulate_cournot(sigma=0.4, capacity=1.1, degree=degree).quantities
    idle, bound = quantities < 1e-6, quantities > 1.1 - 1e-6
    assert set(quantities[idle]) == {0.0}
    assert set(quantities[bound]) == {1.1}


def test_outputs_stay_of_sensible_size_at_a_high_degree():
    quantities = simulate_cournot(degree=20).quantities
    assert 0.5 < quantities.min() < quantities.max() < 2


def test_prices_lie_on_one_curve_of_the_elasticity_asked_for():
    data = simulate_cournot(elasticity=-0.7)
    slope = np.polyfit(np.log(data.prices), np.log(data.quantities.sum(axis=1)), 1)[0]
    assert slope == pytest.approx(-0.7)


def test_the_seed_decides_the_data_and_the_costs():
    assert fingerprint(simulate_cournot(seed=3)) == fingerprint(simulate_cournot(seed=3))
    assert simulate_cournot(observations=1).truth == simulate_cournot(observations=99).truth
    assert simulate_cournot(seed=1).truth != simulate_cournot(seed=2).truth


def test_a_local_peak_of_profit_is_not_confirmed():
    # Revenue peaks at 1, dips at 2, and passes its first peak again at 2.5.
    demand = PolynomialDemand(np.array([2, -1.5, 1 / 3]))
    for capacity, expected in ((2.4, True), (2.6, False), (np.inf, False)):
        outputs, confirmed = cournot_equilibria(demand, np.zeros((1, 1, 1)), np.array([capacity]))
        assert outputs[0, 0] == pytest.approx(1)
        assert confirmed[0] == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"players": 0}, "--players"),
        ({"players": 10**9}, "--players"),
        ({"observations": 10**12}, "--observations"),
        ({"sigma": math.inf}, "--sigma"),
        ({"degree": 0}, "--degree"),
        ({"degree": 1000}, "--degree"),
        ({"capacity": -1}, "--capacity"),
        ({"capacity": math.nan}, "--capacity"),
        ({"capacity": (1, 2)}, "--capacity"),
        ({"demand": ()}, "--demand"),
        ({"demand": (-1, -1)}, "--demand"),
        ({"demand": (1, -1, 1e-320)}, "--demand"),
        ({"demand": (1,)}, "no equilibrium.*--demand"),
        ({"demand": (1, 0.05)}, "no equilibrium.*--demand"),
        ({"demand": (1, -0.1, 0.002)}, "no equilibrium.*--demand"),
        ({"elasticity": 0.5}, "--elasticity"),
        ({"elasticity": math.nan}, "--elasticity"),
        ({"elasticity": -0.5, "players": 2}, "no equilibrium.*--elasticity"),
        ({"elasticity": -2, "demand": (2, -1)}, "--demand and --elasticity"),
    ],
    ids=str,
)
def test_bad_arguments_are_refused_by_flag(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate_cournot(**arguments)
