"""Searches on level sets whose ends have a formula, and claims that the check must refuse."""

import numpy as np
import pytest

from consistgame.solvers.smooth.check import check_end, check_least
from consistgame.solvers.smooth.problem import Found, Local, Problem, Target, Walls
from consistgame.solvers.smooth.search import find_end, find_least
from consistgame.solvers.solution import Unsolved

ACROSS, UP = np.eye(2)
UPPER_HALF = Walls.of(UP[None], np.zeros(1), np.ones(1))
RATIO = Target(ACROSS, per=UP)


def disc(centre, level=1.0):
    centre = np.array(centre, float)

    def squared(point):
        return Local((point - centre) @ (point - centre), 2 * (point - centre), 2 * np.eye(2))

    return Problem(squared, UPPER_HALF, level, falling=lambda: np.vstack([np.eye(2), -np.eye(2)]))


def end(problem, target):
    return check_end(problem, target, find_end(problem, target, np.ones(2), 1e-9)).value


@pytest.mark.parametrize(
    ("centre", "target", "exact"),
    [
        ((2, 3), Target(np.array([3.0, 4.0]), 1.0), 24),
        ((2, -0.6), Target(ACROSS), 2.8),  # at the wall
        ((2, -1.5), Target(ACROSS), -np.inf),
        ((0, 2), RATIO, 3**-0.5),
        ((-3, 4), RATIO, np.tan(np.arcsin(0.2) - np.arctan(0.75))),
        ((2, 0.5), RATIO, np.inf),
    ],
)
def test_an_end_of_a_disc_is_never_short(centre, target, exact):
    assert exact - 1e-12 <= end(disc(centre), target) <= exact + 1e-6


def test_a_least_value_is_never_too_high():
    problem = disc((2, -3), level=0.0)
    assert 9 - 1e-6 <= check_least(problem, find_least(problem, np.ones(2), 1e-9)).value <= 9
    with pytest.raises(Unsolved, match="gap"):
        check_least(problem, Found("least", np.array([2.01, 0])))


@pytest.mark.parametrize("far", [1e3, 1e7, 1e9])
def test_a_far_point_on_an_asymptote_proves_no_ratio(far):
    """The strip 0 <= x <= 2 above y = 2 has a ratio of 1 at its corner, and near 0 far up."""

    def strip(point):
        below = min(point[1] - 2, 0)
        bend = np.diag([2, 2.0 * (below < 0)])
        return Local((point[0] - 1) ** 2 + below**2, 2 * np.array([point[0] - 1, below]), bend)

    point = np.array([2, far])
    with pytest.raises(Unsolved):
        check_end(Problem(strip, UPPER_HALF, 1.0), RATIO, Found("end", point, point, 2 / far))
