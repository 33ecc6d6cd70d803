import itertools
import json

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

from consistgame import InputError, test_property
from tests.known_games import (
    BATTLE,
    DILEMMA,
    PENNIES,
    SAMPLES,
    revealing,
    simulated,
    symmetric_pair,
)
from tests.reference import Reference

ZERO, CONSTANT, STRATEGIC = "zero-sum", "constant-sum", "strategically-zero-sum"
POTENTIAL, COMMON, SYMMETRIC = "potential", "common-interest", "symmetric"
OWN = np.indices((2, 2, 2))
TEXTBOOK = {
    "matching pennies": (PENNIES, {ZERO, CONSTANT, STRATEGIC}),
    "pennies and a prize": (PENNIES + 2, {CONSTANT, STRATEGIC}),
    "pennies and a gift": (PENNIES + np.array([[[0, 3], [0, 3]], [[0, 0], [0, 0]]]), {STRATEGIC}),
    "rock, paper, scissors": (
        symmetric_pair([[0, -1, 1], [1, 0, -1], [-1, 1, 0]]),
        {ZERO, CONSTANT, STRATEGIC, SYMMETRIC},
    ),
    "prisoner's dilemma": (DILEMMA, {POTENTIAL, SYMMETRIC}),
    "battle of the sexes": (BATTLE, {POTENTIAL}),
    "coordination": (symmetric_pair([[2, 0], [0, 1]]), {POTENTIAL, COMMON, SYMMETRIC}),
    "three give to a public good": (
        0.6 * OWN.sum(axis=0) - OWN,
        {POTENTIAL, SYMMETRIC, STRATEGIC},
    ),
    "three want unanimity": (
        np.array([OWN.sum(axis=0) % 3 == 0] * 3),
        {POTENTIAL, COMMON, SYMMETRIC, STRATEGIC},
    ),
    "three must all hunt the stag": (
        np.array([OWN.prod(axis=0)] * 3),
        {POTENTIAL, COMMON, SYMMETRIC},
    ),
    "three match pennies in a ring": (
        (np.roll(OWN, -1, axis=0) == OWN) * 1.0 - (np.roll(OWN, 1, axis=0) == OWN),
        {ZERO, CONSTANT, STRATEGIC},
    ),
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_games_have_their_properties_and_no_others(name):
    game, expected = TEXTBOOK[name]
    verdicts = {
        property: test_property(revealing(game), property, delta=1e-4).verdict
        for property in (ZERO, CONSTANT, STRATEGIC, POTENTIAL, COMMON, SYMMETRIC)
    }
    assert {key for key, verdict in verdicts.items() if verdict == "consistent"} == expected
    assert set(verdicts.values()) == {"consistent", "rejected"}


@pytest.mark.parametrize("shape", [(3, 2), (2, 3, 2)])
def test_the_needed_budget_is_the_squared_distance_to_the_nearest_such_game(shape):
    game = np.random.default_rng(1).normal(size=(len(shape), *shape))
    total = interaction = game.sum(axis=0)
    for axis in range(len(shape)):
        interaction = interaction - interaction.mean(axis=axis, keepdims=True)
    expected = {
        ZERO: (total**2).sum() / len(shape),
        CONSTANT: ((total - total.mean()) ** 2).sum() / len(shape),
        STRATEGIC: (interaction**2).sum() / len(shape),
        COMMON: ((game - game.mean(axis=0)) ** 2).sum(),
    }
    for property, distance in expected.items():
        result = test_property(revealing(game), property)
        assert (result.min_delta, result.verdict) == (approx(distance, rel=1e-6), None)
        assert result.min_delta_unrestricted == approx(0, abs=1e-12)


@pytest.mark.parametrize("shape", [(3, 3), (2, 2, 2), (3, 3, 3)])
def test_the_nearest_symmetric_game_averages_over_orders_of_the_players(shape):
    count = len(shape)
    game = np.random.default_rng(2).normal(size=(count, *shape))
    orders = list(itertools.permutations(range(count)))
    mean = np.mean([game[list(o)].transpose(0, *np.add(o, 1)) for o in orders], axis=0)
    result = test_property(revealing(game), SYMMETRIC)
    assert result.min_delta == approx(((game - mean) ** 2).sum(), rel=1e-6)
    assert np.array(result.game) == approx(mean, abs=1e-6)


def test_symmetry_pairs_actions_by_name_whatever_their_order():
    game = symmetric_pair([[1, 5, 2], [7, 3, 9], [4, 8, 6]])[:, :, [1, 2, 0]]
    assert test_property(revealing(game, ["abc", "bca"]), SYMMETRIC).min_delta < 1e-12
    assert test_property(revealing(game, ["abc", "xyz"]), SYMMETRIC).min_delta > 1


@pytest.mark.parametrize("shape", [(3, 2), (2, 2, 2)])
def test_the_witness_has_the_potential_that_is_reported(shape):
    data, _, _ = simulated(shape, 12, seed=3)
    result = test_property(data, POTENTIAL)
    for player, table in enumerate(np.array(result.game)):
        assert np.diff(table - result.potential, axis=player) == approx(0, abs=1e-7)
    reference = Reference(data)
    values, grid = cp.Variable(np.prod(shape)), np.arange(np.prod(shape)).reshape(shape)
    extra = [
        (table - values)[grid.take(action, player).ravel()]
        == (table - values)[grid.take(0, player).ravel()]
        for player, table in enumerate(reference.game)
        for action in range(1, shape[player])
    ]
    assert result.min_delta == approx(reference.min_delta(extra), rel=1e-6)


@pytest.mark.parametrize(("norm", "order"), [("1", 1), ("2", 2), ("inf", np.inf)])
@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_epsilon_agrees_with_the_literal_program(norm, order, metric):
    data, _, _ = simulated(observations=14, seed=4)
    reference = Reference(data, metric)
    size, delta = cp.norm(sum(reference.game), order), 2 * reference.min_delta()
    result = test_property(data, ZERO, epsilon=0.4, norm=norm, metric=metric, delta=delta)
    assert result.min_delta == approx(reference.min_delta([size <= 0.4]), rel=1e-6)
    assert result.min_epsilon == approx(reference.minimum(size, delta=delta), rel=1e-6)


@pytest.mark.parametrize(("norm", "epsilon"), [(1, 18), (2, 90**0.5), (np.inf, 6)])
def test_the_verdict_turns_at_the_smallest_epsilon(norm, epsilon):
    """The dilemma's payoffs add up to 6, 5, 5 and 2."""
    for share, verdict in ((0.999, "rejected"), (1.001, "consistent")):
        result = test_property(
            revealing(DILEMMA), ZERO, epsilon=share * epsilon, norm=norm, delta=0
        )
        assert (result.verdict, result.min_epsilon) == (verdict, approx(epsilon, rel=1e-7))


def test_linear_restrictions_count_only_where_they_are_broken():
    that = ["R[a,a] >= 5", "R[b,a] >= 1", "C[b,b] == 4"]
    result = test_property(revealing(DILEMMA), "linear", that=that, delta=0)
    assert (result.min_delta, result.min_epsilon) == (approx(2**2 + 3**2), approx(2 + 3))


def test_a_parametric_form_is_a_least_squares_fit_that_keeps_its_constraints():
    terms = [
        {"parameter": name, "player": player, "when": {who: "a"}}
        for player, rival in ("RC", "CR")
        for name, who in (("cost", player), ("gift", rival))
    ]
    (fit, (misses,), *_) = np.linalg.lstsq([[1, 1], [1, 0], [0, 1], [0, 0]], DILEMMA[0].ravel())
    result = test_property(revealing(DILEMMA), "parametric", form={"terms": terms})
    assert result.min_delta == approx(2 * misses)
    assert result.parameters == approx(dict(zip(["cost", "gift"], fit, strict=True)))
    form = {"terms": terms, "constraints": ["cost >= 0"]}
    held = test_property(revealing(DILEMMA), "parametric", form=form).parameters
    assert held == approx({"cost": 0, "gift": 4}, abs=1e-7)


def test_the_curve_falls_to_the_smallest_budget_and_meets_the_users():
    result = test_property(revealing(DILEMMA), ZERO, norm=2, delta=8, curve=5)
    for point in result.curve:
        assert point.delta == approx(max(90**0.5 - point.epsilon, 0) ** 2 / 2, abs=1e-5)
    assert result.min_epsilon == approx(90**0.5 - 4)


@pytest.mark.parametrize(
    "options", [{}, {"model": {"payoff_bounds": [1, 2]}}, {"assume": "Row[swerve,swerve] == 3"}]
)
def test_play_alone_cannot_reject_what_an_indifferent_game_has(options):
    result = test_property(SAMPLES / "play_alone.json", POTENTIAL, sigma=0.1, **options)
    assert (result.vacuous, result.verdict, result.game) == (True, "consistent", None)


def test_play_alone_can_test_a_strict_preference():
    data = SAMPLES / "play_alone.json"
    gain = "Row[straight,swerve] - Row[swerve,swerve]"
    held = test_property(data, "linear", that=f"{gain} >= 1", delta=1e-3)
    broken = test_property(data, "linear", that=f"{gain} <= -1", delta=1e-3)
    assert (held.vacuous, held.verdict, broken.verdict) == (False, "consistent", "rejected")


def test_the_verdict_is_the_exit_code(cli):
    for name, code in (("zero_sum", 0), ("pricing", 1)):
        done = cli("test-property", SAMPLES / f"{name}.json", ZERO, "--sigma", 0.2, "--json")
        assert (done.exit_code, json.loads(done.stdout)["status"]) == (code, "ok")


@pytest.mark.parametrize(
    ("property", "options", "words"),
    [
        ("zerosum", {}, "Did you mean 'zero-sum'"),
        (SYMMETRIC, {}, "same number of actions"),
        ("linear", {}, "--that"),
        ("parametric", {}, "--form"),
        (ZERO, {"that": ["x == 0"]}, "belongs to"),
    ],
)
def test_a_question_without_meaning_is_refused(property, options, words):
    with pytest.raises(InputError, match=words):
        test_property(SAMPLES / "pricing.json", property, **options)
