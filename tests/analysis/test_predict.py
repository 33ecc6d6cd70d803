import numpy as np
import pytest
from pytest import approx

from consistgame import InputError, check, diameter, predict
from tests.known_games import DILEMMA, PENNIES, SAMPLES, is_equilibrium, revealing, simulated
from tests.reference import Reference, deviation_rows


def verdicts(result):
    return [outcome.equilibrium for outcome in result.outcomes]


@pytest.mark.parametrize(
    ("delta", "expected"),
    [
        (0.49, ["impossible", "impossible", "impossible", "certain"]),
        (0.51, ["impossible", "possible", "possible", "possible"]),
        (3.99, ["impossible", "possible", "possible", "possible"]),
        (4.01, ["possible"] * 4),
    ],
)
def test_the_dilemma_by_hand(delta, expected):
    """Closing a gap of g between two payoffs costs g²/2, and cooperation needs two gaps of 2."""
    result = predict(revealing(DILEMMA), {}, delta=delta)
    assert verdicts(result) == expected
    assert result.outcomes[1].profile == ["a", "b"]
    assert result.outcomes[1].payoffs["C"] == approx((5 - delta**0.5, 5 + delta**0.5))


def test_a_subsidy_moves_the_equilibrium_and_pennies_has_none():
    subsidy = {"shifters": [[[4, 4], [0, 0]], [[4, 0], [4, 0]]]}
    result = predict(revealing(DILEMMA), subsidy, delta=0.01)
    assert verdicts(result) == ["certain", "impossible", "impossible", "impossible"]
    assert result.outcomes[0].payoffs["R"] == approx((6.9, 7.1))
    assert set(verdicts(predict(revealing(PENNIES), {}, delta=0.01))) == {"impossible"}


@pytest.mark.parametrize("metric", ["d2", "dinf"])
@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_a_tie_that_a_constraint_allows_counts_as_an_equilibrium(metric, solver):
    assume = ["R[b,b] >= R[a,b]", "C[b,b] >= C[b,a]"]
    result = predict(revealing(DILEMMA), {}, delta=0.8, metric=metric, assume=assume, solver=solver)
    assert verdicts(result) == ["impossible", "possible", "possible", "certain"]


@pytest.mark.parametrize(
    ("shape", "metric", "seed"), [((3, 2), "d2", 1), ((2, 3), "dinf", 4), ((2, 2, 2), "d2", 3)]
)
def test_predictions_agree_with_games_sampled_from_the_set(shape, metric, seed):
    data, truth, _ = simulated(shape, 24, shifter_sigma=3, seed=seed)
    random, reference = np.random.default_rng(seed), Reference(data, metric)
    shifters = random.normal(0, 1, truth.shape)
    result = predict(data, {"shifters": shifters}, sigma=0.1, metric=metric)
    assert {"possible", "impossible"} <= set(verdicts(result))
    extremes = []
    for direction in random.normal(size=(8, truth.size)):
        reference.minimum(direction @ reference.theta, delta=result.delta)
        extremes.append(reference.theta.value)
    weights = np.vstack([np.eye(8), random.dirichlet(np.full(8, 0.3), 100)])
    games = (weights @ extremes).reshape(-1, *truth.shape) + shifters
    for profile, outcome in zip(np.ndindex(shape), result.outcomes, strict=True):
        held = {is_equilibrium(game, profile) for game in games}
        assert {"certain": False, "impossible": True}.get(outcome.equilibrium) not in held
        for player, (low, high) in enumerate(outcome.payoffs.values()):
            paid = games[(slice(None), player, *profile)]
            assert low - 1e-6 <= paid.min() and paid.max() <= high + 1e-6
        pure = np.zeros(shape)
        pure[profile] = 1
        stable = [
            deviation_rows(pure, p) @ (table + shifters[p].ravel()) >= 0
            for p, table in enumerate(reference.game)
        ]
        assert (reference.min_delta(stable) <= result.delta) == (outcome.witness is not None)
        if outcome.witness is not None:
            assert check(data, outcome.witness, sigma=0.1, metric=metric).verdict == "consistent"
            game = np.reshape(list(outcome.witness.estimates.values()), truth.shape)
            assert is_equilibrium(game + shifters, profile, 1e-7)


def test_a_witness_on_the_edge_of_a_constraint_is_accepted():
    options = {"sigma": 0.5, "assume": ["gamma_A + gamma_B == 10", "theta_A >= -10"]}
    result = predict(SAMPLES / "entry.json", SAMPLES / "entry_tax.json", **options)
    assert verdicts(result) == ["impossible", "certain", "possible", "impossible"]
    for outcome in result.outcomes[1:3]:
        assert check(SAMPLES / "entry.json", outcome.witness, **options).verdict == "consistent"


def test_covariates_give_the_payoffs_that_diameter_gives_there():
    data, at = SAMPLES / "congestion.json", {"toll": 40.0}
    result = predict(data, {"covariates": at}, sigma=0.5)
    assert (result.at, verdicts(result)) == (at, ["impossible"] * 15 + ["certain"])
    name = "Ana[bridge,bridge,bridge,bridge]"
    expected = diameter(data, sigma=0.5, at=at, target=[name]).bounds[name]
    assert result.outcomes[0].payoffs["Ana"] == approx(expected)
    assert expected[0] < -28 - 40 < expected[1]


@pytest.mark.parametrize(
    ("scenario", "words"),
    [({"covariates": {"tol": 1}}, "Did you mean 'toll'"), ({"shifters": [[1, 2]]}, "shifters")],
)
def test_a_scenario_that_does_not_suit_the_data_is_refused(scenario, words):
    with pytest.raises(InputError, match=words):
        predict(SAMPLES / "congestion.json", scenario, sigma=0.5)
