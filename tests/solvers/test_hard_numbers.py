"""Extreme units and degenerate data give the answers of the same problem in ordinary numbers."""

import copy
from functools import cache

import numpy as np
import pytest
from pytest import approx

import consistgame
from consistgame import diameter, recover, simulate_entry
from tests.known_games import DILEMMA, SAMPLES, revealing, simulated
from tests.problems import document_of
from tests.reference import Reference

POWER = {"d2": 2, "dinf": 1}  # a budget is the size of the shocks to this power
pytestmark = pytest.mark.parametrize("metric", POWER)


def table():
    return simulated((2, 2), 10, sigma=0.2, shifter_sigma=2, seed=3)[0]


def entry():
    """No payoffs are seen, so only inequalities and mixing bound the parameters."""
    return document_of(simulate_entry(observations=16, sigma=3, shifter_sigma=10, seed=5))


def cournot():
    rng = np.random.default_rng(0)
    outputs = [[0, 1.2], [1.5, 0.4], *rng.uniform(0.3, 1.5, (5, 2)).round(2).tolist()]
    return {
        "kind": "cournot",
        "players": [{"name": "F0", "capacity": 1.5}, {"name": "F1"}],
        "observations": [
            {"quantities": q, "price": round(rng.uniform(4, 8), 2), "price_slope": -0.7}
            for q in outputs
        ],
    }


def markets():
    """Entry decisions that depend on two covariates, and on a cost whose effect is known."""
    rng, terms, observations = np.random.default_rng(2), [], []
    shocks = [{"player": name, "when": {name: "in"}} for name in "AB"]
    for entering in shocks:
        terms += [
            entering | {"parameter": "fixed"},
            entering | {"parameter": "size", "times": "people"},
            entering | {"parameter": "rent", "times": "rate"},
            entering | {"parameter": "rival", "when": {"A": "in", "B": "in"}},
            entering | {"times": f"cost_{entering['player']}", "scale": -1},
        ]
    for values in rng.normal(size=(30, 4)).round(2):
        gains = 0.5 + values[0] - 0.5 * values[1] - 2 * values[2:] + rng.normal(size=2)
        covariates = zip(["people", "rate", "cost_A", "cost_B"], values.tolist(), strict=True)
        profile = ["in" if gain > 0 else "out" for gain in gains]
        observations.append({"profile": profile, "covariates": dict(covariates)})
    return {
        "players": [{"name": name, "actions": ["out", "in"]} for name in "AB"],
        "model": {"terms": terms, "shocks": shocks},
        "observations": observations,
    }


def literal(data, metric, ratio=1.5, **options):
    """The literal program's smallest budget, `ratio` times it, and some intervals there."""
    reference = Reference(data, metric, **options)
    least = reference.min_delta()
    names = reference.names if len(reference.names) <= 4 else reference.names[::3]
    bounds = {name: reference.bounds(name, ratio * least) for name in names}
    assert least > 1e-3 and None not in np.ravel(list(bounds.values()))
    return least, ratio * least, bounds


@cache
def ordinary(make, metric, **options):
    return literal(make(), metric, **options)


def assert_bounds(found, expected, unit=1.0, origin=0.0):
    ours = (np.array([found[name] for name in expected], float) - origin) / unit
    theirs = np.array(list(expected.values()), float)
    assert ours == approx(theirs, abs=1e-6 * np.abs(theirs).max())


def changed(data, keys, change):
    data = copy.deepcopy(data)
    for observation in data["observations"]:
        for key in set(keys) & set(observation):
            observation[key] = change(np.array(observation[key])).tolist()
    return data


@pytest.mark.parametrize("unit", [1e-7, 1e9])
@pytest.mark.parametrize("solver", ["auto", "clarabel"])
@pytest.mark.parametrize(("make", "degree"), [(table, 1), (entry, 1), (cournot, 2)])
def test_answers_scale_with_the_payoffs(make, degree, solver, unit, metric):
    least, delta, bounds = ordinary(make, metric, degree=degree)
    data = changed(make(), ["payoffs", "shifters", "price", "price_slope"], lambda v: v * unit)
    factor = unit ** POWER[metric]
    options = {"metric": metric, "degree": degree, "solver": solver}
    result = diameter(data, delta=delta * factor, target=list(bounds), **options)
    assert result.min_delta / factor == approx(least, rel=1e-6)
    assert_bounds(result.bounds, bounds, unit)


@pytest.mark.parametrize("unit", [1e-7, 1e9])
def test_the_set_turns_empty_at_the_same_budget_in_any_units(unit, metric):
    least = ordinary(table, metric, degree=1)[0] * unit ** POWER[metric]
    data = changed(table(), ["payoffs", "shifters"], lambda values: values * unit)
    results = [recover(data, metric=metric, delta=least * share) for share in (0.9999, 1.0001)]
    assert [result.status for result in results] == ["empty", "ok"]


@pytest.mark.parametrize("offset", [-1e5, 1e8])
@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_a_common_offset_moves_every_payoff_and_nothing_else(solver, offset, metric):
    least, delta, bounds = ordinary(table, metric, degree=1)
    data = changed(table(), ["payoffs"], lambda values: values + offset)
    result = diameter(data, metric=metric, delta=delta, target=list(bounds), solver=solver)
    assert result.min_delta == approx(least, rel=1e-6)
    assert_bounds(result.bounds, bounds, origin=offset)


@pytest.mark.parametrize(("people", "rate"), [(1e9, 1e-7), (1e-9, 1e12)])
@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_a_covariates_unit_divides_its_own_coefficient(solver, people, rate, metric):
    (least, delta, bounds), data = ordinary(markets, metric), markets()
    for observation in data["observations"]:
        observation["covariates"]["people"] *= people
        observation["covariates"]["rate"] *= rate
    result = diameter(data, metric=metric, delta=delta, solver=solver)
    units = [[{"size": 1 / people, "rent": 1 / rate}.get(name, 1)] for name in bounds]
    assert result.min_delta == approx(least, rel=1e-6)
    assert_bounds(result.bounds, bounds, np.array(units))


@pytest.mark.parametrize("origin", [2000, 1e6])
def test_a_covariate_far_from_zero_moves_only_the_intercept(origin, metric):
    (least, delta, bounds), data = ordinary(markets, metric), markets()
    for observation in data["observations"]:
        observation["covariates"]["people"] += origin
    targets = [f"fixed + {origin}*size", "size", "rent", "rival"]
    result = diameter(data, metric=metric, delta=delta, target=targets)
    assert result.min_delta == approx(least, rel=1e-6)
    assert_bounds(result.bounds | {"fixed": result.bounds[targets[0]]}, bounds)


@pytest.mark.parametrize("multiple", [-0.3, 1e6])
@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_collinear_terms_are_free_apart_and_bounded_together(solver, multiple, metric):
    (least, delta, bounds), data = ordinary(markets, metric), markets()
    terms = data["model"]["terms"]
    terms += [
        term | {"parameter": "twin", "scale": multiple}
        for term in terms
        if term.get("parameter") == "size"
    ]
    together = f"{multiple}*twin + size"
    targets = [*bounds, "twin", together]
    result = diameter(data, metric=metric, delta=delta, target=targets, solver=solver)
    assert result.bounds["size"] == result.bounds["twin"] == (None, None)
    assert (result.min_delta, result.unique) == (approx(least, rel=1e-6), False)
    assert_bounds(result.bounds | {"size": result.bounds[together]}, bounds)


@pytest.mark.parametrize(("make", "degree"), [(table, 1), (entry, 1), (cournot, 2)])
def test_copies_of_the_data_multiply_a_sum_but_not_a_maximum(make, degree, metric):
    (least, delta, bounds), data = ordinary(make, metric, degree=degree), make()
    data["observations"] *= 25
    factor = 25 if metric == "d2" else 1
    result = diameter(data, metric=metric, delta=delta * factor, degree=degree)
    assert result.min_delta == approx(least * factor, rel=1e-6)
    assert_bounds(result.bounds, bounds)


@pytest.mark.parametrize("chance", [1e-9, 1e-12, 1e-14])
@pytest.mark.parametrize("form", ["distribution", "strategies", "mixture"])
def test_an_action_is_a_best_reply_however_rarely_it_is_played(form, chance, metric):
    """R is indifferent, so the shock cancels the gain. Without the rare row it has no floor."""
    plays = {
        "distribution": [[1 - chance, 0], [chance, 0]],
        "strategies": [[1 - chance, chance], [1, 0]],
        "mixture": [
            {"weight": 1 - chance, "profile": ["a", "a"]},
            {"weight": chance, "profile": ["b", "a"]},
        ],
    }
    data = {
        "players": [{"name": name, "actions": ["a", "b"]} for name in "RC"],
        "model": {
            "terms": [
                {"player": "R", "when": {"R": "b"}, "parameter": "gain"},
                {"player": "R", "when": {"R": "b"}, "scale": -3},
            ],
            "shocks": "terms",
        },
        "observations": [{form: plays[form]}],
    }
    result = diameter(data, metric=metric, delta=0.5 ** POWER[metric])
    assert_bounds(result.bounds, {"gain": (2.5, 3.5)})
    assert any("below 1e-8" in warning for warning in result.warnings)


def test_a_rare_profile_of_common_actions_changes_nothing(metric):
    data, rare = simulated((3, 2), 14, sigma=0.2, shifter_sigma=2, seed=3)[0], 0
    plain = diameter(data, metric=metric, delta_ratio=1.5)
    least, delta, bounds = plain.min_delta, plain.delta, plain.bounds
    for observation in data["observations"]:
        play = np.array(observation["distribution"])
        gaps = (play == 0) & np.outer(play.any(axis=1), play.any(axis=0))
        observation["distribution"] = (play + 1e-12 * gaps).tolist()
        rare += gaps.sum()
    result = diameter(data, metric=metric, delta=delta)
    assert rare and result.min_delta == approx(least, rel=1e-6)
    assert_bounds(result.bounds, bounds)


@pytest.mark.parametrize("unit", [1e-7, 1e9])
@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_a_budget_of_zero_leaves_the_game_that_had_no_shocks(solver, unit, metric):
    data, game, _ = simulated((2, 2), 20, sigma=0, shifter_sigma=3, seed=10)
    data = changed(data, ["payoffs", "shifters"], lambda values: values * unit)
    result = diameter(data, metric=metric, delta=0, solver=solver)
    expected = {name: (v, v) for name, v in zip(data["truth"], game.ravel(), strict=True)}
    assert_bounds(result.bounds, expected, unit)


def test_a_budget_of_zero_leaves_the_gap_between_the_costs_that_did_and_did_not_deter(metric):
    data = markets()
    data["model"]["terms"] = [
        term for term in data["model"]["terms"] if term.get("parameter", "fixed") == "fixed"
    ]
    data["observations"] = [
        {"profile": ["in", "out"], "covariates": {"cost_A": entered, "cost_B": stayed_out}}
        for entered, stayed_out in [(1, 4), (2, 5), (-1, 2.5)]
    ]
    assert_bounds(diameter(data, metric=metric, delta=0).bounds, {"fixed": (2, 2.5)})
    data["observations"][0]["covariates"]["cost_A"] = 2.500001
    assert diameter(data, metric=metric, delta=0).status == "empty"


@pytest.mark.parametrize(
    ("solver", "excess"),
    [("auto", 1e-4), ("auto", 1e-8), ("auto", 0), ("clarabel", 1e-4), ("clarabel", 0)],
)
def test_a_budget_just_above_the_smallest_by_hand(solver, excess, metric):
    """R[a,a] is seen as 3 and as 5, and every other payoff of R's once."""
    data = revealing(DILEMMA)
    data["observations"].append(data["observations"][0] | {"payoffs": [105, 103]})
    if metric == "d2":
        delta, twice, once = 2 * (1 + excess), excess**0.5, (2 * excess) ** 0.5
    else:
        delta, twice, once = 1 + excess, excess, 1 + excess
    expected = {"R[a,a]": (4 - twice, 4 + twice), "R[b,b]": (1 - once, 1 + once)}
    result = diameter(data, metric=metric, delta=delta, target=list(expected), solver=solver)
    assert_bounds(result.bounds, expected)


@pytest.mark.parametrize("make", [entry, table])
def test_a_budget_just_above_the_smallest_agrees_with_the_literal_program(make, metric):
    _, delta, bounds = literal(make(), metric, ratio=1.0001)
    assert_bounds(diameter(make(), metric=metric, delta=delta).bounds, bounds)


@pytest.mark.parametrize("shape", [(1,), (1, 1), (1, 3), (2, 1, 2)])
def test_the_seen_payoffs_of_players_with_one_action_lie_in_a_ball(shape, metric):
    game = np.random.default_rng(0).normal(size=(len(shape), *shape))
    result = diameter(revealing(game), metric=metric, delta=0.5 ** POWER[metric])
    assert np.array(list(result.bounds.values())) == approx(
        game.reshape(-1, 1) + np.array([-0.5, 0.5]), abs=1e-6
    )


def test_a_bystander_with_one_action_is_unrestricted_and_changes_nothing(metric):
    (least, delta, bounds), data = ordinary(markets, metric), markets()
    data["players"].insert(1, {"name": "State", "actions": ["watch"]})
    data["model"]["terms"].append({"player": "State", "parameter": "tax", "when": {"A": "in"}})
    data["model"]["shocks"].append({"player": "State"})
    for observation in data["observations"]:
        observation["profile"].insert(1, "watch")
    result = diameter(data, metric=metric, delta=delta)
    assert (result.min_delta, result.bounds["tax"]) == (approx(least, rel=1e-6), (None, None))
    assert_bounds(result.bounds, bounds)


def test_rounding_error_in_a_payoff_that_the_model_fixes_is_no_contradiction(metric):
    exact = document_of(simulate_entry(observations=30, seed=2))
    noisy = copy.deepcopy(exact)
    idle = [one for one in noisy["observations"] if one["payoffs"][0] == 0]
    idle[0]["payoffs"][0] = 2e-16
    assert recover(noisy, metric=metric).min_delta == approx(
        recover(exact, metric=metric).min_delta
    )
    idle[0]["payoffs"][0] = 1e-3
    assert recover(noisy, metric=metric).min_delta is None


@pytest.mark.parametrize("epsilon", [1e6, 1e13, 1e16])
def test_a_huge_epsilon_restricts_nothing_and_forgives_nothing(metric, epsilon):
    result = consistgame.test_property(
        SAMPLES / "pricing.json", "zero-sum", metric=metric, epsilon=epsilon, delta=0.1
    )
    assert result.min_delta == approx(result.min_delta_unrestricted, rel=1e-6)
    assert result.verdict == "rejected"


def test_the_smallest_budget_gives_the_limit_of_larger_ones(metric):
    tight, near = (
        diameter(SAMPLES / "graphical.json", metric=metric, delta_ratio=ratio).bounds
        for ratio in (1, 1 + 1e-7)
    )
    for name, ends in tight.items():
        assert ends == approx(near[name], abs=1e-3)
