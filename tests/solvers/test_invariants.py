"""What must hold of every problem, tried on small random ones of each family."""

import copy

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx

from consistgame import check, diameter, recover, simulate_cournot
from consistgame.simulate.cournot import draw_costs
from consistgame.simulate.many_firms import draw_many_firm_entry
from tests.known_games import simulated
from tests.problems import FAMILIES, SHAPES, cournot_problem
from tests.reference import Reference

# A smaller seed is no simpler a problem, so there is nothing to shrink.
seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=3, phases=[Phase.generate]
)
seeds = st.integers(0, 2**31)
each_metric = pytest.mark.parametrize("metric", ["d2", "dinf"])
each_family = pytest.mark.parametrize("family", FAMILIES)


def draw(family, seed, metric):
    """A dataset, options with a budget that admits a game, and two of the unknowns."""
    rng = np.random.default_rng(seed)
    problem = family(rng)
    options = problem.options | {"metric": metric}
    if family is cournot_problem:
        options["degree"] = min(options["degree"], 3)  # beyond it, an end may have no proof
    fit = recover(problem.document, **options)
    names = list(fit.estimates) or Reference(problem.document, **options).names
    options["delta"] = 1.2 * (fit.min_delta or 0) + 0.05
    return problem.document, options, rng.permutation(names)[:2].tolist()


def solve(data, options, names, **changes):
    """The smallest shocks' size, and each name's (-low, high): a larger set has larger entries."""
    result = diameter(data, target=[f"`{name}`" for name in names], **options | changes)
    if result.status == "empty":
        assert result.min_delta is None
        return np.inf, np.full((len(names), 2), -np.inf)
    ends = np.array(list(result.bounds.values()), float) * [-1, 1]
    size = result.min_delta ** (0.5 if options["metric"] == "d2" else 1)
    return size, np.where(np.isnan(ends), np.inf, ends)


def tolerance(*values):
    sizes = np.abs(np.hstack([np.ravel(own) for own in values]))
    return 1e-6 * sizes[np.isfinite(sizes)].max(initial=1)


def assert_same(first, second):
    for ours, theirs in zip(first, second, strict=True):
        assert ours == approx(theirs, abs=tolerance(*first))


@each_family
@each_metric
@seeded
@given(seed=seeds)
def test_the_default_engine_agrees_with_a_conic_solver(family, metric, seed):
    question = draw(family, seed, metric)
    assert_same(solve(*question), solve(*question, solver="clarabel"))


@each_family
@each_metric
@seeded
@given(seed=seeds, growth=st.sampled_from([1.001, 2, 100]))
def test_a_larger_budget_never_shrinks_the_set(family, metric, seed, growth):
    data, options, names = draw(family, seed, metric)
    least, inner = solve(data, options, names)
    same, outer = solve(data, options, names, delta=growth * options["delta"])
    assert same == approx(least) and (inner <= outer + tolerance(inner)).all()


@each_family
@each_metric
@seeded
@given(seed=seeds, share=st.sampled_from([0.3, 0.6, 0.95]))
def test_more_observations_never_widen_the_set(family, metric, seed, share):
    data, options, names = draw(family, seed, metric)
    kept = data["observations"][: max(1, int(share * len(data["observations"])))]
    more, inner = solve(data, options, names)
    less, outer = solve(data | {"observations": kept}, options, names)
    assert less <= more + tolerance(more) and (inner <= outer + tolerance(inner)).all()


def reordered(data, players, actions):
    """The same dataset with its players, and each one's actions, listed in another order."""

    def table(values):
        return np.array(values)[np.ix_(*actions)].transpose(players).tolist()

    def reorder(part):
        for key in {"distribution", "counts"} & set(part):
            part[key] = table(part[key])
        if "shifters" in part:
            part["shifters"] = [table(own) for own in part["shifters"]]
        if "strategies" in part:
            pairs = zip(part["strategies"], actions, strict=True)
            part["strategies"] = [[own[a] for a in order] for own, order in pairs]
        for key in {"profile", "strategies", "payoffs", "shifters", "quantities"} & set(part):
            part[key] = [part[key][p] for p in players]
        for component in part.get("mixture", []):
            reorder(component)

    result = copy.deepcopy(data)
    result["observations"] = [copy.deepcopy(own) for own in data["observations"]]
    for observation in result["observations"]:
        reorder(observation)
    for player, order in zip(result["players"], actions, strict=True):
        if order:
            player["actions"] = [player["actions"][a] for a in order]
    result["players"] = [result["players"][p] for p in players]
    result.pop("truth", None)
    return result


def renamed(name, players):
    owner, bracket, profile = name.rstrip("]").partition("[")
    return f"{owner}[{','.join(profile.split(',')[p] for p in players)}]" if bracket else name


@each_family
@each_metric
@seeded
@given(seed=seeds)
def test_the_order_of_players_actions_and_observations_changes_nothing(family, metric, seed):
    data, options, names = draw(family, seed, metric)
    rng = np.random.default_rng(seed)
    players = np.roll(range(len(data["players"])), 1).tolist()
    actions = [rng.permutation(len(own.get("actions", []))).tolist() for own in data["players"]]
    other = reordered(data, players, actions)
    rng.shuffle(other["observations"])
    other_names = [renamed(name, players) for name in names]
    assert_same(solve(data, options, names), solve(other, options, other_names))


def assert_holds_truth(data, truth, shocks, metric, **options):
    distance = np.sum(shocks**2) if metric == "d2" else np.abs(shocks).max()
    options |= {"metric": metric, "delta": float(distance)}
    assert check(data, {"estimates": truth}, **options).verdict == "consistent"
    names = list(truth)[:: max(1, len(truth) // 4)]
    values = np.array([[-truth[name], truth[name]] for name in names])
    assert (values <= solve(data, options, names)[1] + tolerance(values)).all()


@each_metric
@settings(seeded, max_examples=8)
@given(
    seed=seeds,
    shape=st.sampled_from(SHAPES),
    observations=st.sampled_from([1, 5, 20]),
    sigma=st.sampled_from([0.01, 0.3, 3]),
    shifter_sigma=st.sampled_from([0, 2]),
    payoffs=st.booleans(),
)
def test_a_true_table_lies_in_the_set_at_its_realised_distance(metric, **design):
    data, _, shocks = simulated(**design)
    assert_holds_truth(data, data["truth"], shocks, metric)


@each_metric
@seeded
@given(seed=seeds, firms=st.integers(2, 6), observations=st.sampled_from([3, 40]))
def test_true_entry_parameters_lie_in_the_set_at_their_realised_distance(metric, **design):
    data, shocks = draw_many_firm_entry(**design)
    assert_holds_truth(data, data.truth, shocks, metric)


@each_metric
@seeded
@given(seed=seeds, players=st.integers(2, 4), observations=st.sampled_from([1, 12]))
def test_true_costs_lie_in_the_set_at_their_realised_distance(metric, **design):
    data = simulate_cournot(sigma=0.001, **design)
    _, shocks = draw_costs(sigma=0.001, degree=1, **design)
    assert_holds_truth(data, data.truth, shocks, metric)
