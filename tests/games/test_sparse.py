import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

from consistgame import check, diameter, recover, validate
from tests.known_games import DILEMMA, MEETING_PAYOFFS, meetings, revealing
from tests.reference import Reference


def test_a_sparse_game_is_recovered_from_fewer_observations_than_profiles():
    assert diameter(meetings(), delta=0).unbounded
    result = recover(meetings(), sparse=True)
    assert (result.estimates, result.unique, result.warnings) == (approx(MEETING_PAYOFFS), True, [])
    assert result.game[0][0] == [approx(3), None, None]
    assert len(result.below) == 12 and result.below["R[a,b]"] == approx(2)
    assert diameter(meetings(), delta=0, sparse=True).diameter == approx(0, abs=1e-7)


@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_intervals_and_ceilings_agree_with_the_literal_program(metric):
    data, played = meetings(), np.eye(3, dtype=bool).ravel()
    data["observations"] += meetings(0.2)["observations"]
    reference = Reference(data, metric)
    extra = [cp.max(table[~played]) <= cp.min(table[played]) for table in reference.game]
    result = diameter(data, sparse=True, metric=metric, delta=0.5)
    assert list(result.bounds) == list(MEETING_PAYOFFS)
    for name, bounds in result.bounds.items():
        assert bounds == approx(reference.bounds(name, 0.5, extra), abs=1e-6)
    for name in ("R[a,c]", "C[c,b]"):
        assert result.below[name] == approx(reference.bounds(name, 0.5, extra)[1], abs=1e-6)


def test_the_recovery_bounds_concern_the_played_profiles():
    assert "--sparse" in validate(meetings(), delta=1).files[0].recovery["R"].fails[0]
    assert validate(meetings(), delta=1, sparse=True).files[0].recovery["R"].d2 == approx(2)


def test_check_accepts_the_recovered_game_and_rejects_a_rich_unplayed_profile():
    best = recover(meetings(), sparse=True)
    assert check(meetings(), best, sparse=True, delta=1e-9).verdict == "consistent"
    rich = {"estimates": MEETING_PAYOFFS | {"R[a,b]": 2.5}}
    assert check(meetings(), rich, sparse=True).verdict == "rejected"


def test_played_payoffs_that_the_data_leave_open_are_not_called_unique():
    data = meetings()
    data["observations"][2]["payoffs"][0] = None
    result = recover(data, sparse=True)
    assert result.unique is None and "one of many" in result.warnings[0]


def test_nothing_changes_when_every_profile_was_played():
    result = recover(revealing(DILEMMA), sparse=True)
    assert (np.array(result.game), result.below) == (approx(DILEMMA), {})
