"""Cournot costs: the closed form for linear ones, and convex polynomials of high degree."""

import contextlib

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from pytest import approx

import consistgame
from consistgame import diameter, recover, simulate_cournot
from consistgame.games.cournot import TERM_LIMIT
from tests.problems import document_of
from tests.reference import Reference


def revealed_costs(data):
    """Marginal revenue under the price 1 - 0.05 Q, which interior play makes marginal cost."""
    quantities = data.quantities
    assert (quantities > 0).all()
    return 1 - 0.05 * quantities.sum(axis=1, keepdims=True) - 0.05 * quantities


def noisy_markets(count=9, seed=0):
    """Two firms whose outputs vary widely, and fit no cost exactly."""
    quantities = np.random.default_rng(seed).uniform(0.3, 2, (count, 2)).round(2)
    prices = 1 + quantities.sum(axis=1) ** 2 / 4
    return {
        "kind": "cournot",
        "players": [{"name": "A"}, {"name": "B", "capacity": quantities[:, 1].max()}],
        "observations": [
            {"quantities": own.tolist(), "price": price, "price_slope": -0.2}
            for own, price in zip(quantities, prices, strict=True)
        ],
    }


def cost_of(result, firm, degree):
    return Polynomial([0, *(result.estimates[f"{firm}.a{k + 1}"] for k in range(degree))])


@pytest.mark.parametrize("markets", [1, 10, 100])
def test_linear_costs_match_the_formula(markets):
    data = simulate_cournot(players=4, observations=markets, seed=2)
    costs, result = revealed_costs(data), diameter(data, sigma=0.001)
    least = ((costs - costs.mean(axis=0)) ** 2).sum()
    half = ((result.delta - least) / markets) ** 0.5
    assert result.run.engine == "newton"
    assert result.min_delta == approx(least, rel=1e-9, abs=1e-20)
    assert result.diameter == approx(2 * half, rel=1e-8)
    for firm, mean in enumerate(costs.mean(axis=0)):
        assert result.bounds[f"F{firm}.a1"] == approx((mean - half, mean + half), abs=1e-10)


def test_linear_costs_under_dinf_lie_within_the_budget_of_every_market():
    data = simulate_cournot(players=3, observations=12, seed=2)
    costs, result = revealed_costs(data), diameter(data, delta=0.004, metric="dinf")
    assert result.min_delta == approx(np.ptp(costs, axis=0).max() / 2, rel=1e-8)
    for firm, own in enumerate(costs.T):
        assert result.bounds[f"F{firm}.a1"] == approx((own.max() - 0.004, own.min() + 0.004))


def test_a_target_that_spans_firms_shares_one_budget():
    data = simulate_cournot(players=3, observations=10, seed=3)
    result = diameter(data, sigma=0.001, target=["F0.a1 - F1.a1"])
    means, half = revealed_costs(data).mean(axis=0), (result.delta - result.min_delta) / 10
    ends = means[0] - means[1] + np.array([-1, 1]) * (2 * half) ** 0.5
    assert result.bounds["F0.a1 - F1.a1"] == approx(tuple(ends), abs=1e-10)


def test_equal_costs_need_the_spread_round_one_mean():
    data = simulate_cournot(players=3, observations=10, seed=3)
    costs = revealed_costs(data)
    needed = consistgame.test_property(data, "symmetric").min_delta
    assert needed == approx(((costs - costs.mean()) ** 2).sum(), rel=1e-8)


@pytest.mark.parametrize("metric", ["d2", "dinf"])
@pytest.mark.parametrize(
    ("degree", "whole_line"), [(2, False), (3, False), (4, False), (5, False), (3, True), (4, True)]
)
def test_convex_costs_match_the_literal_program(degree, whole_line, metric):
    data, options = noisy_markets(), {"degree": degree, "whole_line": whole_line, "metric": metric}
    reference = Reference(data, **options)
    least = reference.min_delta()
    result = diameter(data, delta=1.5 * least, target=["A.a1", "B.a2"], **options)
    assert (result.run.engine == "interior-point") == (degree > 3)
    assert result.min_delta == approx(least, rel=1e-6)
    for name in ("A.a1", "B.a2"):
        assert result.bounds[name] == approx(reference.bounds(name, 1.5 * least), abs=1e-6)


def test_the_band_of_marginal_cost_matches_the_literal_program():
    data = noisy_markets()
    result, reference = diameter(data, degree=4, delta_ratio=1.5), Reference(data, degree=4)
    band, outputs = result.marginal_costs["A"], [o["quantities"][0] for o in data["observations"]]
    assert (band[0].quantity, band[-1].quantity) == approx((min(outputs), max(outputs)))
    for point in band[:: len(band) // 2]:
        slope = sum(k * point.quantity ** (k - 1) * reference[f"A.a{k}"] for k in range(1, 5))
        assert point.bounds == approx(reference.bounds(slope, result.delta), abs=1e-6)


def test_degree_12_is_convex_and_fits_no_worse_than_a_lower_degree():
    data = noisy_markets(20)
    high, low = recover(data, degree=12), recover(data, degree=6)
    assert 0 < high.min_delta <= low.min_delta
    grid = np.linspace(0, 2, 400)
    for firm in "AB":
        bend = cost_of(high, firm, 12).deriv(2)(grid)
        assert bend.min() >= -1e-7 * np.abs(bend).max()


def test_exact_costs_come_back_in_any_unit_of_quantity():
    for unit in (1e-3, 1e3):
        outputs = np.linspace(0.5, 2, 8)
        prices = 1 + outputs + outputs**3 + 0.2 * outputs
        observations = [
            {"quantities": [q * unit, 0.0], "price": price, "price_slope": -0.2 / unit}
            for q, price in zip(outputs, prices, strict=True)
        ]
        result = recover({"kind": "cournot", "observations": observations}, degree=4)
        firm = next(iter(result.estimates)).split(".")[0]
        slopes = cost_of(result, firm, 4).deriv()(outputs * unit)
        assert slopes == approx(1 + outputs + outputs**3, rel=1e-6)


def test_a_degree_that_the_outputs_cannot_pin_down_is_limited_and_says_so():
    data = simulate_cournot(players=2, observations=20, seed=1)
    assert not any("floating point" in text for text in recover(data, degree=3).warnings)
    result = recover(data, degree=10)
    assert any("floating point" in text for text in result.warnings)
    terms = cost_of(result, "F0", 10).deriv().coef * data.quantities[:, 0].max() ** np.arange(10)
    assert np.abs(terms).max() <= TERM_LIMIT * revealed_costs(data)[:, 0].max() * (1 + 1e-9)


def test_idle_firms_and_full_ones_give_one_sided_bounds():
    data = document_of(simulate_cournot(players=2, observations=1))
    data["players"][1]["capacity"] = 4
    data["observations"] = [{"quantities": [0, 4]}]
    result = diameter(data, delta=0)
    assert result.bounds == {"F0.a1": (approx(0.8), None), "F1.a1": (None, approx(0.6))}


def barrels():
    """A firm is idle at a price of 30, yet produces tens of thousands at 20 and at 40."""
    markets = [(0, 30), (20_000, 20), (30_000, 40)]
    observations = [
        {"quantities": [output, 1000], "price": price, "price_slope": 0}
        for output, price in markets
    ]
    return {"kind": "cournot", "observations": observations}


def test_large_outputs_beside_an_idle_market():
    """The first coefficient is at least 30 in one market and at most 20 in another."""
    assert recover(barrels(), degree=3, metric="dinf").min_delta == approx(5, rel=1e-6)
    assert recover(barrels(), degree=3).min_delta == approx(50, rel=1e-5)


def test_shocks_of_very_unequal_effect_are_never_taken_for_an_empty_set():
    """Free shocks can explain anything, so "empty" is wrong. Giving no answer is not."""
    with contextlib.suppress(consistgame.NoAnswerError):
        assert recover(barrels(), degree=4, solver="clarabel").min_delta == approx(50, rel=1e-5)


def test_the_smallest_epsilon_is_exact_when_shocks_have_very_unequal_effects():
    """The idle firm's a1 is at least the price, and the other's at most its marginal revenue."""
    price, budget = 7515.444597992042, 90_000
    data = {
        "kind": "cournot",
        "demand": {"elasticity": -1.5},
        "observations": [{"quantities": [0, 111.02], "price": price}],
    }
    result = consistgame.test_property(data, "symmetric", degree=4, delta=budget)
    assert result.min_epsilon == approx(price / 1.5 - (2 * budget) ** 0.5, rel=1e-5)
