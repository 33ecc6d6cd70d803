"""Rounding in mixed play is mended or pointed out, and real correlation is left alone."""

import numpy as np
import pytest
from pytest import approx

from consistgame import check, from_arrays, recover, simulate_entry
from tests.problems import document_of


@pytest.mark.parametrize("decimals", [3, 6, 10])
def test_rounded_mixed_play_is_read_as_independent(decimals):
    exact = document_of(simulate_entry(observations=200, sigma=0.5, seed=2))
    rounded = exact | {
        "observations": [
            own | {"distribution": np.round(own["distribution"], decimals).tolist()}
            for own in exact["observations"]
        ]
    }
    result = recover(rounded)
    assert result.estimates == approx(recover(exact).estimates, abs=0.02)
    assert "--as-typed" in result.warnings[0]
    if decimals == 3:
        typed = recover(rounded, as_typed=True)
        assert abs(typed.estimates["theta_A"] - result.estimates["theta_A"]) > 0.1


def test_short_decimals_are_real_correlation_unless_nash_is_asked_for():
    data = from_arrays(distributions=[[[0.3, 0.2], [0.2, 0.3]]])
    coordination = [np.eye(2), np.eye(2)]
    assert check(data, -np.array(coordination)).min_delta > 0
    assert "--nash" in check(data, coordination).warnings[0]
    assert check(data, -np.array(coordination), nash=True).min_delta == 0


def test_a_rounded_table_of_low_rank_is_pointed_out_and_slack_mends_it():
    """The first player believes the same when told either of its first two actions."""
    exact = np.array([[1, 2, 3], [2, 4, 6], [5, 1, 4]]) / 28
    game = np.array([[[-2, 1, 0], [0, 0, 0], [4, 2, -3]], np.zeros((3, 3))])
    rounded = from_arrays(distributions=[exact.round(3)])
    warned, relaxed = check(rounded, game), check(rounded, game, slack=0.01)
    assert any("lower rank" in warning and "--slack" in warning for warning in warned.warnings)
    assert not any("lower rank" in warning for warning in relaxed.warnings)
    unrounded = check(from_arrays(distributions=[exact]), game)
    assert (unrounded.min_delta, unrounded.warnings) == (approx(0, abs=1e-12), [])
    assert warned.min_delta > 1e-9 and relaxed.min_delta == 0


@pytest.mark.parametrize("change", ["divided by its sum", "a fraction", "strategies"])
def test_long_numbers_do_not_hide_rounded_mixing(change):
    exact = document_of(simulate_entry(observations=40, seed=2))
    tables = np.round([one["distribution"] for one in exact["observations"]], 3)
    if change == "divided by its sum":
        tables /= tables.sum(axis=(1, 2), keepdims=True)
    pairs = zip(exact["observations"], tables.tolist(), strict=True)
    observations = [one | {"distribution": table} for one, table in pairs]
    if change == "a fraction":
        observations.append({"distribution": [["1/9", "2/9"], ["2/9", "4/9"]]})
    if change == "strategies":
        observations.append({"strategies": [[1 / 3, 2 / 3]] * 2})
    warnings = recover(exact | {"observations": observations}).warnings
    assert any("rounded independent" in text and "--nash" in text for text in warnings)


def test_slight_correlation_in_full_precision_is_not_called_rounding():
    table = np.outer([1 / 3, 2 / 3], [1 / 7, 6 / 7]) + np.pi * 1e-4 * np.array([[1, -1], [-1, 1]])
    assert check(from_arrays(distributions=[table]), np.zeros((2, 2, 2))).warnings == []


def test_a_fraction_does_not_hide_a_rounded_table_of_low_rank():
    rounded = (np.array([[1, 2, 3], [2, 4, 6], [5, 1, 4]]) / 28).round(3)
    data = from_arrays(distributions=[rounded, np.full((3, 3), 1 / 9)])
    assert any("lower rank" in text for text in check(data, np.zeros((2, 3, 3))).warnings)
