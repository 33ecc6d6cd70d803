import numpy as np
import pytest
from pytest import approx
from scipy import stats

from consistgame import InputError, recover, simulate_entry
from consistgame.sets.budget.sigma import budget_from_sigma, chi_square_quantile, sigma_from_budget
from tests.known_games import DILEMMA, SAMPLES, revealing


@pytest.mark.parametrize("degrees", [1, 2, 3, 10, 2000, 10**5, 4 * 10**6, 10**8])
def test_the_chi_square_quantile_is_scipys(degrees):
    for probability in (1e-3, 0.3, 0.5, 0.51, 0.9, 0.99, 1 - 1e-9):
        expected = stats.chi2.ppf(probability, degrees)
        assert chi_square_quantile(probability, degrees) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("shocks", [1, 50, 10**6])
def test_the_largest_shock_stays_within_its_budget_at_the_stated_rate(shocks):
    budget = budget_from_sigma("dinf", shocks, 2.0, 0.95)
    assert (1 - 2 * stats.norm.sf(budget / 2)) ** shocks == approx(0.95)


@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_simulated_shocks_stay_within_the_budget_at_the_stated_rate(metric):
    shocks = np.random.default_rng(0).normal(0, 0.3, (20_000, 12))
    sizes = (shocks**2).sum(axis=1) if metric == "d2" else abs(shocks).max(axis=1)
    budget = budget_from_sigma(metric, 12, 0.3, 0.9)
    assert (sizes <= budget).mean() == approx(0.9, abs=0.007)
    assert sigma_from_budget(metric, 12, budget, 0.9) == approx(0.3)


def test_the_papers_entry_game_has_the_papers_budget():
    data = simulate_entry(observations=500, sigma=0.5, seed=0)
    assert recover(data, sigma=0.5).delta == approx(537.516, abs=1e-3)
    assert recover(data, sigma=0.5, model="none").delta == approx(stats.chi2.ppf(0.99, 4000) / 4)


@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_a_ratio_multiplies_the_smallest_budget(metric):
    for ratio, status in ((0.99, "empty"), (1, "ok"), (1.5, "ok")):
        result = recover(SAMPLES / "entry.json", delta_ratio=ratio, metric=metric)
        assert (result.status, result.delta) == (status, approx(ratio * result.min_delta))


def test_a_ratio_of_nothing_is_pointed_out():
    result = recover(revealing(DILEMMA), delta_ratio=2)
    assert result.delta == 0 and "every multiple" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"delta": 1, "sigma": 1}, "more than one budget"),
        ({"delta": -1}, "--delta cannot be -1"),
        ({"sigma": float("nan")}, "--sigma cannot be nan"),
        ({"sigma": 1, "confidence": 99}, "--confidence cannot be 99"),
        ({"degree": 2}, "only to Cournot"),
    ],
)
def test_a_senseless_option_is_refused_by_its_flag(options, words):
    with pytest.raises(InputError, match=words):
        recover(SAMPLES / "entry.json", **options)
