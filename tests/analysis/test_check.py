import json

import numpy as np
import pytest
from pytest import approx

from consistgame import InputError, check, recover
from tests.known_games import DILEMMA, SAMPLES, revealing, simulated
from tests.reference import Reference


@pytest.mark.parametrize("metric", ["d2", "dinf"])
@pytest.mark.parametrize("shape", [(3, 2), (2, 2, 2)])
def test_the_true_game_needs_what_the_literal_program_says(shape, metric):
    data, game, shocks = simulated(shape, 12, seed=6)
    reference = Reference(data, metric)
    needed = reference.min_delta([reference.theta == game.ravel()])
    assert needed <= ((shocks**2).sum() if metric == "d2" else abs(shocks).max())
    for share, verdict in ((0.999, "rejected"), (1.001, "consistent")):
        result = check(data, game, metric=metric, delta=share * needed)
        assert (result.verdict, result.min_delta) == (verdict, approx(needed, rel=1e-6))


@pytest.mark.parametrize(("metric", "distances"), [("d2", [9, 1]), ("dinf", [3, 1])])
def test_the_worst_observations_are_those_that_the_game_gets_wrong(metric, distances):
    game = DILEMMA.copy()
    game[1, 1, 0] += 3
    game[0, 0, 1] -= 1
    result = check(revealing(DILEMMA), game, metric=metric)
    assert [(m.observation, m.player) for m in result.misfits[:2]] == [(3, "C"), (2, "R")]
    assert [m.distance for m in result.misfits] == approx([*distances, 0, 0], abs=1e-7)
    assert (result.misfits[0].condition, result.verdict) == ("the payoff that was seen", None)


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_a_misfit_under_dinf_never_exceeds_what_its_observation_needs(solver):
    data, game, _ = simulated((2, 2), 8, seed=7)
    result = check(data, game, metric="dinf", solver=solver, assume="P1[0,0] - P2[0,0] <= 50")
    assert result.misfits[0].distance == approx(result.min_delta)
    for misfit in result.misfits:
        one = data | {"observations": [data["observations"][misfit.observation - 1]]}
        reference = Reference(one, "dinf")
        assert misfit.distance <= reference.min_delta([reference.theta == game.ravel()]) + 1e-7


def test_the_deviation_that_fits_worst_is_named():
    data = revealing(DILEMMA) | {"observations": [{"id": "kind", "profile": ["a", "b"]}]}
    (misfit,) = check(data, DILEMMA).misfits
    assert (misfit.id, misfit.player, misfit.condition) == ("kind", "R", "'a' rather than 'b'")
    assert misfit.distance == approx(2 * 0.5**2)


@pytest.mark.parametrize("name", ["pricing", "entry", "congestion", "many_firms", "cournot"])
def test_the_best_fit_needs_the_smallest_budget(name):
    data = SAMPLES / f"{name}.json"
    best = recover(data)
    result = check(data, best, delta_ratio=1 + 1e-6)
    assert (result.verdict, result.min_delta) == ("consistent", approx(best.min_delta, rel=1e-6))


@pytest.mark.parametrize("name", ["pricing", "entry"])
def test_an_exported_gambit_game_checks_as_the_best_fit(cli, name):
    data = SAMPLES / f"{name}.json"
    assert cli("recover", data, "--nfg", "best.nfg").exit_code == 0
    result = json.loads(cli("check", data, "--game", "best.nfg", "--json").stdout)
    assert result["min_delta"] == approx(result["min_delta_unrestricted"], rel=1e-6)
    assert "by name" in result["matching"]


def test_the_sample_gambit_game_is_the_truth_of_its_dataset():
    data = SAMPLES / "pricing.json"
    truth = {"estimates": json.loads(data.read_text())["truth"]}
    result = check(data, SAMPLES / "pricing.nfg", sigma=0.2)
    assert (result.verdict, result.min_delta) == (
        "consistent",
        approx(check(data, truth).min_delta),
    )


def test_what_the_game_leaves_out_takes_its_best_value():
    result = check(revealing(DILEMMA), {"estimates": {"R[a,a]": 5}})
    assert result.min_delta == approx(4) and "best values" in result.warnings[0]


def test_a_game_outside_the_model_is_rejected_at_any_budget():
    result = check(SAMPLES / "entry.json", np.ones((2, 2, 2)))
    assert (result.verdict, result.min_delta, result.says_no) == ("rejected", None, True)
    assert "--model none" in result.warnings[0]


@pytest.mark.parametrize(
    ("game", "words"),
    [({"estimates": {"gama_A": 1}}, "Did you mean 'gamma_A'"), (np.ones((2, 3, 2)), "2 tables")],
)
def test_a_game_that_does_not_suit_the_data_is_refused(game, words):
    with pytest.raises(InputError, match=words):
        check(SAMPLES / "entry.json", game)
