import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from consistgame import InputError, degeneracy, from_arrays
from tests.known_games import SAMPLES
from tests.reference import deviation_rows


def random_play(shape, observations=4, seed=0):
    play = np.random.default_rng(seed).dirichlet(np.full(np.prod(shape), 0.7), observations)
    return play.reshape(observations, *shape)


def dual_value(play, player, epsilon):
    """D(ε) as Ziani, Chandrasekaran and Ligett (2017) print it."""
    rows = [-deviation_rows(own, player) for own in play]
    weights, mu = [cp.Variable(len(own)) for own in rows], cp.Variable()
    low, high = (cp.Variable(play[0].size, nonneg=True) for _ in range(2))
    pulls = [own.T @ weight for own, weight in zip(rows, weights, strict=True)]
    value = -sum(map(cp.sum_squares, pulls)) / 4 - cp.sum(high) - mu * epsilon
    constraints = [high - low + sum(pulls) == 0, *(mu + weight >= 0 for weight in weights)]
    return cp.Problem(cp.Maximize(value), constraints).solve("CLARABEL"), -mu.value


@pytest.mark.parametrize("shape", [(2, 2), (3, 3), (2, 3), (2, 2, 2)])
def test_the_cost_and_its_slope_are_those_of_the_papers_dual(shape):
    play = random_play(shape)
    result = degeneracy(from_arrays(distributions=play), epsilon=[3, 8])
    for player, own in enumerate(result.players.values()):
        assert own.duality_condition == (shape[player] ** 2 <= play[0].size)
        for epsilon, cost, slope in zip(result.epsilons, own.cost, own.slope, strict=True):
            value, price = dual_value(play, player, epsilon)
            assert (cost, slope) == (approx(value, rel=1e-5), approx(price, rel=1e-3))


@pytest.mark.parametrize("shape", [(2, 2), (2, 3)])
def test_the_threshold_is_the_linear_programs_and_its_game_needs_no_shock(shape):
    play = random_play(shape, 2, seed=3)
    data = from_arrays(distributions=play)
    for player, (name, own) in enumerate(degeneracy(data).players.items()):
        rows = np.vstack([deviation_rows(one, player) for one in play])
        best = -linprog(-rows.sum(axis=0), -rows, np.zeros(len(rows)), bounds=(0, 1)).fun
        assert own.threshold == approx(best, abs=1e-7)
        found = degeneracy(data, epsilon=[best / 2, best + 0.05]).players[name]
        assert found.cost[0] == 0 < found.cost[1]
        losses = rows @ np.ravel(found.games[0])
        assert losses.min() >= -1e-8 and losses.sum() == approx(best / 2, abs=1e-7)


@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (3, 3)])
def test_the_cost_lies_between_its_envelopes(shape):
    result = degeneracy(from_arrays(distributions=random_play(shape, seed=1)), curve=9)
    for own in result.players.values():
        first, *later = [point for point in own.curve if point.lower is not None]
        half = (4 * np.prod(shape)) ** 0.5 / 2
        assert len(later) == 5 and first.epsilon > own.threshold
        for point in later:
            ratio = point.epsilon / first.epsilon
            assert point.lower == approx(first.cost * ratio**2)
            assert point.upper == approx(((first.cost**0.5 + half) * ratio - half) ** 2)
            assert point.lower * (1 - 1e-6) <= point.cost <= point.upper * (1 + 1e-6)


@pytest.mark.parametrize(("metric", "cost", "slope"), [("d2", 2, 2), ("dinf", 1, 0.5)])
def test_one_pure_outcome_by_hand(metric, cost, slope):
    """The box allows a loss of 1. A loss of 3 takes shocks of +1 and -1 on two payoffs."""
    data = from_arrays(distributions=[[[1, 0], [0, 0]]])
    own = degeneracy(data, epsilon=[3], metric=metric, curve=4).players["P1"]
    assert (own.threshold, *own.cost, *own.slope) == approx((1, cost, slope))
    assert (own.curve[-1].upper is None) == (metric == "dinf")


def test_fully_mixed_independent_play_allows_no_strictness():
    data = from_arrays(distributions=[np.outer([0.25, 0.75], [0.5, 0.5])])
    own = degeneracy(data, epsilon=[0, 1]).players["P1"]
    assert (own.threshold, own.cost, own.duality_condition) == (0, [0, None], False)


def test_only_the_play_counts():
    play = random_play((2, 2))
    rich = from_arrays(distributions=play, payoffs=np.ones((4, 2)), shifters=np.ones((4, 2, 2, 2)))
    alone = from_arrays(distributions=play)
    assert degeneracy(rich, epsilon=[2]).players == degeneracy(alone, epsilon=[2]).players
    with pytest.raises(InputError, match="finite game"):
        degeneracy(SAMPLES / "cournot.json")


def test_a_player_with_one_action_has_nothing_to_lose_by_deviating():
    play = np.array([[[0.5], [0.5]], [[1.0], [0.0]]])
    data = from_arrays(distributions=play)
    first, second = degeneracy(data, epsilon=[0.5]).players.values()
    assert first.cost == approx([dual_value(play, 0, 0.5)[0]], abs=1e-6)
    assert (second.threshold, second.cost) == (0, [None])
