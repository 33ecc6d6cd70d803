"""Entry with covariates: play is an equilibrium of the stated game, under the stated law."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from consistgame import InputError, check, load, simulate_entry
from consistgame.data.files import fingerprint
from consistgame.simulate.markets import RULES, WITHIN_CLUSTER, draw_markets


def entry(data):
    return np.stack([rows[:, 1] == 1 for rows in data.play.strategies], axis=1)


def equilibria(data, shocks):
    """Every profile, and whether it is an equilibrium of each market, from the stored truth."""
    truth, names = data.truth, data.player_names
    alone = shocks + truth["size"] * data.covariate("size")[:, None]
    alone += np.stack(
        [truth[f"fixed_{n}"] + truth["cost"] * data.covariate(f"cost_{n}") for n in names], axis=1
    )
    profiles = np.array(list(product([False, True], repeat=len(names))))
    gains = alone[:, None] + truth["rival"] * (profiles.sum(axis=1, keepdims=True) - profiles)
    return profiles, ((gains >= 0) == profiles).all(axis=2)


@pytest.mark.parametrize("selection", RULES)
@pytest.mark.parametrize(("firms", "rival"), [(2, -1), (2, 2), (3, 0), (5, -0.7), (4, 0.8)])
def test_play_is_an_equilibrium(firms, rival, selection):
    data, shocks = draw_markets(firms=firms, rival=rival, sigma=1.7, selection=selection)
    profiles, holds = equilibria(data, shocks)
    played = (entry(data)[:, None] == profiles).all(axis=2)
    assert holds[played].all() and 0.4 < entry(data).mean() < 0.6


def test_each_rule_chooses_as_it_says():
    shares = {}
    for rule in RULES:
        data, shocks = draw_markets(observations=10_000, rival=-3, selection=rule)
        open_ = equilibria(data, shocks)[1].sum(axis=1) > 1
        first = entry(data)[open_, 0]
        shares[rule] = (first.mean(), (first == (shocks[:, 0] > shocks[:, 1])[open_]).mean())
    assert shares["random"] == approx((0.5, 0.5), abs=0.03)
    assert shares["order"][0] == shares["shocks"][1] == 1


@pytest.mark.parametrize("cluster_size", [1, 4])
@pytest.mark.parametrize(
    ("law", "firms", "correlation"), [("normal", 2, -0.6), ("normal", 3, 0.9), ("logistic", 2, 0)]
)
def test_each_market_keeps_the_law(law, firms, correlation, cluster_size):
    data, shocks = draw_markets(
        observations=40_000,
        firms=firms,
        shocks=law,
        correlation=correlation,
        cluster_size=cluster_size,
    )
    apart = shocks[::4]
    assert stats.kstest(apart[:, -1], "norm" if law == "normal" else law).pvalue > 0.001
    assert np.corrcoef(apart.T)[0, -1] == approx(correlation, abs=0.03)
    assert np.abs(np.corrcoef(apart[:, 0], data.covariates[::4].T)[0, 1:]).max() < 0.04
    for values in (shocks[:, 0], data.covariate("size")):
        within = WITHIN_CLUSTER * (cluster_size > 1)
        assert np.corrcoef(values[::4], values[3::4])[0, 1] == approx(within, abs=0.03)
        assert np.corrcoef(values[3:-1:4], values[4::4])[0, 1] == approx(0, abs=0.03)
    assert data.clusters is None if cluster_size == 1 else "".join(data.clusters[:6]) == "111122"


@pytest.mark.parametrize("fix", ["size", "cost"])
def test_the_stored_model_fits_the_truth_within_the_drawn_shocks(fix):
    data, shocks = draw_markets(observations=200, firms=3, sigma=0.05, fix=fix)
    assert fix not in data.truth and data.truth["rival"] == -1
    assert check(data, {"estimates": data.truth}).min_delta <= ((0.05 * shocks) ** 2).sum()


def test_the_command_writes_the_same_markets(cli):
    flags = "--firms 3 --rival -0.5 --correlation 0.3 --cluster-size 5 --fix size --seed 4"
    done = cli(
        "simulate-entry", "--covariates", *flags.split(), "--selection", "order", "-o", "m.json"
    )
    design = {"firms": 3, "rival": -0.5, "correlation": 0.3, "cluster_size": 5, "fix": "size"}
    drawn = simulate_entry(covariates=True, selection="order", seed=4, **design)
    assert done.exit_code == 0 and fingerprint(load("m.json")) == fingerprint(drawn)


@pytest.mark.parametrize(
    "arguments",
    [
        {"gamma": 5},
        {"shifter_sigma": 1},
        {"shared_shock": True},
        {"selection": "nash"},
        {"sigma": 0},
        {"firms": 27},
        {"fix": "rival"},
        {"shocks": "cauchy"},
        {"correlation": 0.5, "shocks": "logistic"},
        {"correlation": -0.2, "firms": 3},
        {"rival": -1, "covariates": False},
        {"selection": "order", "covariates": False},
    ],
)
def test_an_argument_with_no_meaning_is_refused(arguments):
    with pytest.raises(InputError, match="^--" + next(iter(arguments)).replace("_", "-")):
        simulate_entry(**{"covariates": True} | arguments)
