import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

from consistgame import InputError, check, recover, simulate_entry
from tests.known_games import DILEMMA, SAMPLES, revealing, simulated
from tests.reference import Reference


@pytest.mark.parametrize("metric", ["d2", "dinf"])
@pytest.mark.parametrize("shape", [(2, 2), (3, 2), (2, 2, 2)])
def test_a_game_without_shocks_is_recovered_exactly(shape, metric):
    data, game, _ = simulated(shape, 40, sigma=0, shifter_sigma=3, seed=10)
    result = recover(data, metric=metric)
    assert np.array(result.game) == approx(game, abs=1e-6)
    assert (result.min_delta, result.unique) == (approx(0, abs=1e-9), True)


@pytest.mark.parametrize("sigma", [0.5, 0.05])
@pytest.mark.parametrize("shifter_sigma", [0, 10])
def test_the_entry_games_best_fit_is_nearer_the_truth_than_one_shock(shifter_sigma, sigma):
    data = simulate_entry(observations=5000, sigma=sigma, shifter_sigma=shifter_sigma, seed=1)
    result = recover(data)
    assert result.estimates == approx(data.truth, abs=sigma)
    assert result.min_sigma < sigma and len(result.misfits) == 1000


def test_repeated_payoffs_give_their_mean_and_each_observations_share():
    data = revealing(DILEMMA)
    data["observations"].append(data["observations"][0] | {"payoffs": [106, 103]})
    data["observations"].append(data["observations"][0])
    result = recover(data)
    assert (result.estimates["R[a,a]"], result.min_delta) == approx((4, 1 + 4 + 1))
    assert (result.misfits[0].observation, result.misfits[0].share) == (5, approx(4 / 6))
    assert sum(misfit.distance for misfit in result.misfits) == approx(result.min_delta)
    widest = recover(data, metric="dinf")
    assert (widest.estimates["R[a,a]"], widest.min_delta) == approx((4.5, 1.5))


@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_the_set_is_empty_just_below_the_smallest_sigma(metric):
    data, options = SAMPLES / "pricing.json", {"metric": metric, "confidence": 0.9}
    sigma = recover(data, **options).min_sigma
    statuses = [recover(data, sigma=share * sigma, **options).status for share in (0.999, 1.001)]
    assert statuses == ["empty", "ok"] and sigma < 0.2


def test_the_nearest_game_in_a_ball_lies_towards_the_given_one():
    away = np.random.default_rng(1).normal(size=DILEMMA.shape)
    away /= np.linalg.norm(away)
    result = recover(revealing(DILEMMA), nearest=DILEMMA + 3 * away, delta=4)
    assert result.nearest_distance == approx(1)
    assert np.array(result.game) == approx(DILEMMA + 2 * away, abs=1e-4)
    inside = recover(revealing(DILEMMA), nearest=DILEMMA + away, delta=4)
    assert (inside.nearest_distance, np.array(inside.game)) == (0, approx(DILEMMA + away))


@pytest.mark.parametrize("norm", [1, 2, np.inf])
@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_the_nearest_game_agrees_with_the_literal_program(norm, metric):
    data, game, _ = simulated(observations=12, seed=11)
    reference = Reference(data, metric)
    result = recover(data, nearest=2 * game, norm=norm, metric=metric, sigma=0.1)
    apart = cp.norm(reference.theta - 2 * game.ravel(), norm)
    assert result.nearest_distance == approx(reference.minimum(apart, delta=result.delta), rel=1e-6)
    distance = np.linalg.norm((result.game - 2 * game).ravel(), norm)
    assert distance == approx(result.nearest_distance, rel=1e-6)
    assert check(data, result, metric=metric, sigma=0.1).verdict == "consistent"


def test_the_nearest_game_keeps_the_models_form_and_needs_a_budget():
    data, given = SAMPLES / "entry.json", [[[1, 1], [5, -10]], [[1, 5], [1, -10]]]
    result = recover(data, nearest=given, sigma=0.5)
    assert result.nearest_distance == approx(2)
    assert result.estimates == approx(result.truth, abs=1e-3)
    with pytest.raises(InputError, match="--nearest needs a budget"):
        recover(data, nearest=given)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"metric": "dinf"},
        {"slack": 0.1},
        {"model": {"payoff_bounds": [1, 2]}},
        {"assume": "Row[swerve,swerve] == 3"},
    ],
)
def test_play_alone_gives_no_estimate(options):
    result = recover(SAMPLES / "play_alone.json", **options)
    assert (result.trivial, result.estimates, result.game) == (True, {}, None)


def test_a_known_incentive_or_a_shifter_sets_the_scale():
    assume = "Row[straight,swerve] - Row[swerve,swerve] == 1"
    assert not recover(SAMPLES / "play_alone.json", assume=assume).trivial
    data = revealing(np.zeros((2, 2, 2)))
    for observation in data["observations"]:
        del observation["payoffs"]
    result = recover(data)
    assert (result.trivial, result.unique) == (False, False)
    assert "one of many" in result.warnings[0]


def test_constraints_that_no_shock_can_mend_are_explained():
    result = recover(SAMPLES / "entry.json", assume=["gamma_A >= 1", "gamma_A <= 0"])
    assert (result.status, result.min_delta, result.estimates) == ("empty", None, {})
    assert "contradict" in result.warnings[0]
