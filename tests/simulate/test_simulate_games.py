"""The simulators of tabulated games and of entry by many firms, against the definitions."""

import itertools
import math

import numpy as np
import pytest

from consistgame.core.errors import InputError
from consistgame.data.files import fingerprint
from consistgame.simulate.many_firms import draw_many_firm_entry
from consistgame.simulate.tables import draw_table_game


def deviation_rows(game):
    """For each player, action told and other action: the gain from deviating, by profile."""
    shape, rows = game.shape[1:], []
    for player, size in enumerate(shape):
        for told, other in itertools.permutations(range(size), 2):
            row = np.zeros(shape)
            for profile in np.ndindex(shape):
                if profile[player] == told:
                    moved = (*profile[:player], other, *profile[player + 1 :])
                    row[profile] = game[player][moved] - game[player][profile]
            rows.append(row.ravel())
    return np.array(rows).reshape(-1, math.prod(shape))


@pytest.mark.parametrize("slack", [0.0, 0.05])
@pytest.mark.parametrize("shape", [(3,), (1, 1), (1, 3), (2, 2), (3, 5), (2, 3, 2), (8, 8)])
def test_play_is_a_vertex_of_the_correlated_equilibria(shape, slack):
    data, game, shocks = draw_table_game(shape=shape, observations=8, slack=slack)
    for k, perturbed in enumerate(game + shocks + data.shifters):
        play, rows = data.play.tables[k].ravel(), deviation_rows(perturbed)
        assert play.sum() == pytest.approx(1, abs=1e-14)
        assert ((play == 0) | (play > 1e-10)).all()
        assert (rows @ play <= slack + 1e-10).all()
        binding = np.vstack([rows[rows @ play > slack - 1e-12], np.ones(len(play))])
        assert np.linalg.matrix_rank(binding[:, play > 0]) == np.count_nonzero(play)
        expected = [table.ravel() @ play for table in perturbed]
        np.testing.assert_allclose(data.payoffs[k], expected, atol=1e-13)
    assert data.slacks is None if slack == 0 else (data.slacks == slack).all()


def test_a_given_game_is_the_one_played():
    pennies = np.array([[1, -1], [-1, 1]])
    data, game, shocks = draw_table_game(
        shape=(2, 2),
        observations=3,
        game=[pennies, -pennies],
        sigma=0,
        shifter_sigma=0,
        payoffs=False,
    )
    np.testing.assert_allclose(data.play.tables, 0.25)
    np.testing.assert_array_equal(game, [pennies, -pennies])
    assert not shocks.any()
    assert (data.shifters, data.payoffs, data.model) == (None, None, None)


def test_true_payoffs_are_named_by_player_and_profile():
    data, game, _ = draw_table_game(shape=(2, 3), observations=1)
    assert len(data.truth) == 12
    assert (data.truth["P1[0,1]"], data.truth["P2[1,2]"]) == (game[0, 0, 1], game[1, 1, 2])


def entry_payoff(data, market, firm, profile):
    """The payoff that the dataset's own model and truth give, before the shock."""
    return sum(
        term.scale
        * (data.truth[term.parameter] if term.parameter else 1)
        * (data.covariate(term.times)[market] if term.times else 1)
        for term in data.model.terms
        if term.player == firm and all(profile[p] in wanted for p, wanted in term.when.items())
    )


@pytest.mark.parametrize("firms", [2, 7])
def test_no_firm_regrets_entering_or_staying_out(firms):
    data, shocks = draw_many_firm_entry(firms=firms, observations=60)
    assert [(t.player, t.when) for t in data.model.shocks] == [
        (name, {name: ["in"]}) for name in data.player_names
    ]
    for market in range(len(data)):
        profile = {
            player.name: player.actions[rows[market].argmax()]
            for player, rows in zip(data.players, data.play.strategies, strict=True)
        }
        for firm, shock in zip(profile, shocks[market], strict=True):
            assert entry_payoff(data, market, firm, profile | {firm: "out"}) == 0
            entering = entry_payoff(data, market, firm, profile | {firm: "in"}) + shock
            assert (entering >= 0) == (profile[firm] == "in")


@pytest.mark.parametrize("seed", range(3))
def test_each_of_fifty_firms_is_seen_both_in_and_out(seed):
    data, _ = draw_many_firm_entry(firms=50, observations=100, seed=seed)
    assert min(rows.sum(axis=0).min() for rows in data.play.strategies) >= 10


@pytest.mark.parametrize(
    ("draw", "size"), [(draw_table_game, {"shape": (3, 3)}), (draw_many_firm_entry, {"firms": 4})]
)
def test_the_seed_decides_the_data(draw, size):
    first, again, other = (draw(observations=5, seed=seed, **size)[0] for seed in (1, 1, 2))
    assert fingerprint(first) == fingerprint(again)
    assert first.truth != other.truth


@pytest.mark.parametrize(
    ("draw", "arguments", "message"),
    [
        (draw_table_game, {"shape": ()}, "shape"),
        (draw_table_game, {"shape": (2, 0)}, "shape"),
        (draw_table_game, {"shape": (2,) * 50}, "limit"),
        (draw_table_game, {"shape": (2, 2), "game": np.zeros((2, 2))}, "game"),
        (draw_table_game, {"shape": (1, 1), "game": [[[math.nan]], [[0]]]}, "game"),
        (draw_table_game, {"shape": (2, 2), "slack": -1}, "--slack"),
        (draw_many_firm_entry, {"firms": 1}, "--players"),
        (draw_many_firm_entry, {"firms": 10**6}, "limit"),
        (draw_many_firm_entry, {"firms": 3, "sigma": math.nan}, "--sigma"),
    ],
)
def test_bad_arguments_are_refused(draw, arguments, message):
    with pytest.raises(InputError, match=message):
        draw(observations=2, **arguments)
