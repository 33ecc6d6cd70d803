import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from benchmarks.coverage import measure
from consistgame import InputError, check, diameter, from_arrays, recover
from tests.known_games import DILEMMA, SAMPLES
from tests.reference import Reference, deviation_rows


@pytest.mark.parametrize("extra_slack", [0, 0.05])
def test_the_slack_is_hoeffdings_on_each_action(extra_slack):
    random = np.random.default_rng(0)
    counts = random.integers(0, 400, (6, 3, 2))
    counts[0, 1] = 0
    data = {
        "players": [{"name": "R", "actions": list("abc")}, {"name": "C", "actions": list("ab")}],
        "observations": [
            {"counts": own.tolist(), "payoffs": random.normal(size=2).tolist()} for own in counts
        ],
    }
    game = random.normal(0, 2, (2, 3, 2))
    reference, extra = Reference(data, slack=1e3), []
    log = np.log(6 * (3 * 2 + 2 * 1) / 0.05)
    for player, shocks in enumerate(reference.shocks):
        for k, own in enumerate(counts):
            played = np.repeat(own.sum(axis=1 - player), own.shape[player] - 1)
            slack = extra_slack + 1.5 * np.sqrt(2 * played * log) / own.sum()
            rows = deviation_rows(own / own.sum(), player)
            extra.append(rows @ (reference.game[player] + shocks[k]) >= -slack)
    fixed = [cp.hstack(reference.game) == game.ravel()]
    result = check(data, game, payoff_range=1.5, confidence=0.95, slack=extra_slack)
    assert result.min_delta == approx(reference.min_delta(extra + fixed), rel=1e-6)
    assert result.min_delta > 1.01 * reference.min_delta(fixed)


def test_shocks_and_sampling_each_get_half_the_risk():
    data = from_arrays(counts=[[[400, 0], [0, 0]]])
    result = check(data, DILEMMA, sigma=1, payoff_range=2, confidence=0.9)
    slack = 2 * np.sqrt(2 * np.log(4 / 0.05) / 400)
    assert result.min_delta == approx((2 - slack) ** 2)
    assert result.delta == approx(stats.chi2.ppf(0.95, 8))
    assert [text.count("95%") for text in result.assumptions] == [1, 1, 0]
    assert "90%" in result.assumptions[2]


def test_the_set_covers_the_true_game_only_with_the_slack():
    allowed, exact = measure(20, seed=1)
    assert allowed.covered == 20 and exact.covered <= 5
    assert np.isfinite(allowed.widths).all()


@pytest.mark.parametrize(
    ("counts", "options", "warned"),
    [
        ([[3, 40], [51, 6]], {}, True),
        ([[30, 10], [0, 0]], {}, True),
        ([[30, 0], [0, 0]], {}, False),
        ([[3, 40], [51, 6]], {"payoff_range": 1}, False),
    ],
)
def test_counts_taken_as_exact_are_pointed_out(counts, options, warned):
    result = recover(from_arrays(counts=[counts], payoffs=[[1, 1]]), **options)
    assert any("--payoff-range" in warning for warning in result.warnings) == warned


def test_the_slack_needs_counts_that_nash_has_not_changed():
    with pytest.raises(InputError, match="needs counts"):
        diameter(SAMPLES / "entry.json", sigma=1, payoff_range=1)
    with pytest.raises(InputError, match="--nash"):
        diameter(from_arrays(counts=[[[1, 2], [3, 4]]]), sigma=1, payoff_range=1, nash=True)
