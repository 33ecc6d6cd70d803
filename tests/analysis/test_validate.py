import json

import numpy as np
import pytest
from pytest import approx

from consistgame import from_arrays, recover, validate
from tests.known_games import DILEMMA, SAMPLES, revealing, simulated


def test_revealing_play_has_full_rank_and_the_plain_bounds():
    (report,) = validate(revealing(DILEMMA), delta=0.25).files
    assert (report.observations, report.unknowns, report.shocks) == (4, 8, 32)
    assert (report.rank, report.condition, report.never_played) == (4, approx(1), [])
    assert report.observed == ["profile", "payoffs", "shifters"]
    assert (report.recovery["R"].d2, report.recovery["R"].dinf) == approx((1, 0.5))


@pytest.mark.parametrize("seed", range(6))
def test_the_best_fit_is_within_the_recovery_bounds_of_the_truth(seed):
    shape = [(2, 2), (3, 2), (2, 2, 2)][seed % 3]
    data, game, shocks = simulated(shape, 40, shifter_sigma=3, seed=seed)
    for metric, order, delta in (("d2", 2, (shocks**2).sum()), ("dinf", np.inf, abs(shocks).max())):
        (report,) = validate(data, metric=metric, delta=delta).files
        errors = (recover(data, metric=metric).game - game).reshape(len(game), -1)
        for error, bound in zip(errors, report.recovery.values(), strict=True):
            assert np.linalg.norm(error, order) <= getattr(bound, metric)


def test_the_printed_d2_bound_fails_where_the_corrected_one_holds():
    """The near-singular example of Ziani, Chandrasekaran and Ligett (2017), with true game 0."""
    play = np.where(np.eye(4), 0.25 + 0.01, (0.75 - 0.01) / 3)
    constants = np.array([0.01, -0.01, 0.01, -0.01])
    payoffs = np.column_stack([constants, np.zeros(4)])
    data = from_arrays(distributions=play.reshape(4, 2, 2), payoffs=payoffs)
    delta, norm = 4 * (constants**2).sum(), np.linalg.norm(np.linalg.inv(play), 2)
    error = np.linalg.norm(recover(data, as_typed=True).game[0])
    bound = validate(data, delta=delta, as_typed=True).files[0].recovery["P1"].d2
    printed = (2 * norm * delta) ** 0.5
    assert (error, printed) == (approx(1.5, abs=0.01), approx(0.49, abs=0.01))
    assert error < bound == approx(2 * norm * delta**0.5)


def test_each_failed_assumption_is_named():
    data = revealing(DILEMMA)
    del data["observations"][1]
    for observation in data["observations"]:
        observation["payoffs"][1] = None
    (report,) = validate(data, sigma=1).files
    assert (report.rank, report.never_played) == (3, ["a,b"])
    assert "rank 3, for 4 profiles" in report.recovery["R"].fails[0]
    assert "never seen" in report.recovery["C"].fails[0]
    assert report.recovery["R"].d2 is None
    (entry,) = validate(SAMPLES / "entry.json", sigma=1).files
    assert "one shock for every payoff" in entry.recovery["A"].fails[0]


def test_without_payoffs_each_rival_action_leaves_one_direction_free():
    data, _, _ = simulated((3, 2), 30, payoffs=False, shifter_sigma=3, seed=1)
    assert validate(data).files[0].unidentified == 2 + 3
    assert validate(revealing(DILEMMA)).files[0].unidentified == 0


def test_every_sample_is_well_formed():
    result = validate(sorted([*SAMPLES.glob("*.json"), *SAMPLES.glob("*.nfg")]))
    assert result.valid
    kinds = {report.kind for report in result.files}
    assert kinds == {"finite", "cournot", "scenario", "Gambit game"}


def test_every_fault_in_every_file_is_reported(cli, tmp_path):
    data = revealing(DILEMMA)
    data["observations"][0]["profile"] = ["a", "z"]
    data["observations"][2]["payoffs"] = [1]
    (tmp_path / "bad.json").write_text(json.dumps(data))
    done = cli("validate", "bad.json", SAMPLES / "entry.json", "absent.json", "--json")
    assert done.exit_code == 2
    assert [len(report["faults"]) for report in json.loads(done.stdout)["files"]] == [2, 0, 1]
    assert "observation 1" in done.stderr and "observation 3" in done.stderr


def test_a_result_of_verify_is_not_taken_for_a_certificate(cli):
    data = SAMPLES / "entry.json"
    assert cli("recover", data, "--certificate", "proof.json").exit_code == 0
    assert cli("verify", "proof.json", data, "-o", "verdict.json").exit_code == 0
    reports = validate(["proof.json", "verdict.json"]).files
    assert [(r.kind, r.faults) for r in reports] == [("certificate", []), ("result", [])]
