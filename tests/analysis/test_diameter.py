import json

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

from consistgame import InputError, diameter, load
from tests.known_games import DILEMMA, SAMPLES, revealing, simulated
from tests.reference import Reference, deviation_rows, joint_play

SIGMAS = {
    "entry": 0.5,
    "entry_shifters": 0.5,
    "pricing": 0.2,
    "zero_sum": 0.1,
    "many_firms": 0.25,
    "congestion": 0.5,
    "polymatrix": 0.2,
    "graphical": 0.3,
}


@pytest.mark.parametrize("name", SIGMAS)
def test_each_samples_intervals_hold_its_truth(name):
    result = diameter(SAMPLES / f"{name}.json", sigma=SIGMAS[name])
    assert not result.unbounded and result.truth == load(SAMPLES / f"{name}.json").truth
    for unknown, (low, high) in result.bounds.items():
        assert low <= result.truth[unknown] <= high and low <= result.estimates[unknown] <= high
    assert result.diameter == max(high - low for low, high in result.bounds.values())


@pytest.mark.parametrize(("metric", "reach"), [("d2", 0.5 * 5**0.5), ("dinf", 0.25 * 3)])
def test_a_target_reaches_as_far_as_the_dual_norm_allows(metric, reach):
    target = "R[a,a] - 2*C[b,b] + 4"
    result = diameter(revealing(DILEMMA), delta=0.25, metric=metric, target=target)
    assert result.bounds == {target: approx((5 - reach, 5 + reach))}


@pytest.mark.parametrize("shape", [(3, 2), (2, 2, 2)])
def test_without_payoffs_only_incentives_are_bounded(shape):
    data, game, _ = simulated(shape, 16, payoffs=False, shifter_sigma=3, seed=7)
    levels, reference = diameter(data, sigma=0.1), Reference(data)
    assert (levels.unbounded, levels.diameter) == (True, None)
    actions = [player["actions"] for player in data["players"]]
    for direction in levels.free_directions:
        ray = np.reshape([direction.get(name, 0) for name in reference.names], (len(shape), -1))
        for observation in data["observations"]:
            play = joint_play(observation, actions)
            assert min((deviation_rows(play, p) @ own).min() for p, own in enumerate(ray)) > -1e-5
    result = diameter(data, sigma=0.1, of="incentives")
    assert len(result.bounds) == sum(game[0].size * (size - 1) // size for size in shape)
    for name in list(result.bounds)[::3]:
        first, second = name.split(" - ")
        expected = reference.bounds(reference[first] - reference[second], result.delta)
        assert result.bounds[name] == approx(expected, abs=1e-5)


def test_an_incentive_is_measured_from_the_first_action():
    result = diameter(revealing(DILEMMA), delta=0, of="incentives")
    names = ["R[b,a] - R[a,a]", "R[b,b] - R[a,b]", "C[a,b] - C[a,a]", "C[b,b] - C[b,a]"]
    assert result.estimates == approx(dict(zip(names, [2, 1, 2, 1], strict=True)))


def test_payoffs_are_taken_at_the_covariates_means_or_where_asked():
    data, name = load(SAMPLES / "congestion.json"), "Ana[bridge,tunnel,tunnel,tunnel]"
    low, high = diameter(data, sigma=0.5).bounds["bridge_1"]
    for at, toll in (({}, data.covariate("toll").mean()), ({"toll": 3}, 3)):
        result = diameter(data, sigma=0.5, of="payoffs", at=at)
        assert result.at == {"toll": approx(toll)}
        assert result.bounds[name] == approx((-high - toll, -low - toll))
        assert result.truth[name] == approx(-10 - toll)


def test_the_trace_and_the_sign_budgets_of_a_ball():
    result = diameter(revealing(DILEMMA - 2), delta=3, trace=3, assume="C[a,b] >= 0.5")
    assert [point.delta for point in result.trace] == approx([1, 2, 3])
    for point in result.trace:
        assert point.bounds["R[b,a]"] == approx((3 - point.delta**0.5, 3 + point.delta**0.5))
    budgets = [result.sign_budgets[name] for name in ("R[a,a]", "R[a,b]", "R[b,a]", "C[a,b]")]
    assert budgets == [approx(1), approx(4), approx(9), None]


@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_an_interval_touches_zero_at_its_sign_budget(metric):
    data = SAMPLES / "entry_shifters.json"
    for name, budget in diameter(data, sigma=0.5, metric=metric, trace=1).sign_budgets.items():
        bounds = diameter(data, delta=budget, metric=metric, target=name).bounds[name]
        assert min(map(abs, bounds)) == approx(0, abs=1e-5)


@pytest.mark.parametrize("metric", ["d2", "dinf"])
@pytest.mark.parametrize("largest", [0, 0.01])
def test_a_bound_on_the_mean_shock_agrees_with_the_literal_program(metric, largest):
    data, _, _ = simulated((2, 2), 12, seed=8)
    options = {"sigma": 0.1, "metric": metric, "target": "P1[0,1]"}
    result = diameter(data, mean_shock=largest, **options)
    reference = Reference(data, metric, mean_shock=largest)
    assert result.bounds["P1[0,1]"] == approx(reference.bounds("P1[0,1]", result.delta), abs=1e-5)
    assert result.diameter <= diameter(data, **options).diameter * (1 + 1e-9)


def test_shocks_that_average_zero_pull_the_set_in():
    """Each payoff is seen once, so its shocks in the other three observations must offset it."""
    result = diameter(revealing(DILEMMA), delta=4 / 3, mean_shock=0, target="R[a,a]")
    assert result.bounds["R[a,a]"] == approx((2, 4))


def test_assumptions_and_slack_agree_with_the_literal_program():
    data, _, _ = simulated(observations=12, seed=9)
    reference = Reference(data, slack=0.05)
    extra = [cp.abs(reference["P1[0,0]"] - reference["P2[1,1]"]) <= 0.1]
    assume = ["P1[0,0] - P2[1,1] <= 0.1", "P2[1,1] <= P1[0,0] + 0.1"]
    result = diameter(data, delta_ratio=2, slack=0.05, assume=assume, target="P2[1,1]")
    assert result.delta == approx(2 * reference.min_delta(extra), rel=1e-6)
    expected = reference.bounds("P2[1,1]", result.delta, extra)
    assert result.bounds["P2[1,1]"] == approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "code", "status"),
    [
        (["--delta", 20, "--fail-above", 100], 0, "ok"),
        (["--delta", 20, "--fail-above", 0.1], 1, "ok"),
        (["--delta", 1], 1, "empty"),
        (["--delta", 200, "--model", "none"], 0, "ok"),
        (["--delta", 200, "--model", "none", "--fail-above", 1e9], 1, "ok"),
    ],
)
def test_exit_codes(cli, options, code, status):
    done = cli("diameter", SAMPLES / "entry_shifters.json", "--json", *options)
    assert (done.exit_code, json.loads(done.stdout)["status"]) == (code, status)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "needs a budget"),
        ({"delta": 1, "of": "marginal-costs"}, "Cournot"),
        ({"delta": 1, "at": {"size": 1}}, "no covariate 'size'"),
    ],
)
def test_a_question_without_meaning_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        diameter(SAMPLES / "entry.json", **options)
