import numpy as np
import pytest
from pytest import approx

from consistgame import InputError, check, recover, region
from tests.known_games import DILEMMA, SAMPLES, revealing, simulated
from tests.reference import Reference


def area(polygon):
    """Positive if the vertices go anticlockwise."""
    x, y = np.transpose(polygon)
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


@pytest.mark.parametrize("accuracy", [1e-2, 1e-3])
def test_a_ball_projects_to_a_disc_within_the_stated_accuracy(accuracy):
    result = region(revealing(DILEMMA), "R[a,a]", "C[b,b]", delta=4, accuracy=accuracy)
    corners = np.array(result.polygon) - [3, 1]
    middles = (corners + np.roll(corners, 1, axis=0)) / 2
    assert np.hypot(*corners.T) == approx(2, rel=1e-6)
    assert np.hypot(*middles.T).min() >= 2 - 4 * accuracy
    assert area(corners) == approx(4 * np.pi, rel=4 * accuracy)


def test_a_cube_projects_to_a_parallelogram_with_only_its_corners():
    result = region(revealing(DILEMMA), "R[a,a]", "R[a,a] + R[b,b] + 1", delta=1, metric="dinf")
    assert sorted(np.round(result.polygon, 6).tolist()) == [[2, 3], [2, 5], [4, 5], [4, 7]]
    assert area(result.polygon) == approx(4)


@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_each_vertex_is_consistent_and_a_point_just_outside_is_not(metric):
    data, _, _ = simulated(observations=14, seed=5)
    axes, reference = ("P1[0,0]", "P1[2,1]"), Reference(data, metric)
    result = region(data, *axes, delta_ratio=2, metric=metric, accuracy=0.02)
    corners = np.array(result.polygon)
    assert len(corners) >= 3 and area(corners) > 0

    def needed(point):
        return reference.min_delta([reference[a] == v for a, v in zip(axes, point, strict=True)])

    for corner in corners:
        assert needed(corner) <= result.delta * (1 + 1e-6)
        assert needed(corner + 0.01 * (corner - corners.mean(axis=0))) > result.delta * (1 + 1e-6)


def test_shades_are_the_regions_of_smaller_budgets():
    result = region(revealing(DILEMMA), "R[a,a]", "R[b,b]", delta=4, shades=3, accuracy=0.01)
    assert [shade.delta for shade in result.shades] == approx([0.25, 1, 2.25])
    for shade in result.shades:
        assert np.hypot(*(np.array(shade.polygon) - [3, 1]).T) == approx(shade.delta**0.5)


def test_an_unbounded_region_is_cut_off_and_still_consistent():
    data, axes = SAMPLES / "entry_shifters.json", ("A[in,in]", "A[out,in]")
    result = region(data, *axes, sigma=0.5, model="none")
    assert result.unbounded and result.bounds[axes[0]] == (None, None)
    assert area(result.polygon) > 0
    for corner in result.polygon:
        game = {"estimates": dict(zip(axes, corner, strict=True))}
        assert check(data, game, model="none").min_delta <= result.delta * (1 + 1e-6)


@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_a_region_may_be_a_segment_or_a_point(metric):
    data = revealing(DILEMMA)
    line = region(data, "R[a,a]", "2*R[a,a]", delta=1, metric=metric).polygon
    assert sorted(np.round(line, 6).tolist()) == [[2, 4], [4, 8]]
    held = region(data, "R[a,a]", "R[b,b]", delta=1, metric=metric, assume="R[b,b] == 1").polygon
    assert sorted(np.round(held, 6).tolist()) == [[2, 1], [4, 1]]
    point = region(data, "R[a,a]", "R[b,b]", delta=0, metric=metric).polygon
    assert np.round(point, 6).tolist() == [[3, 1]]


def test_the_smallest_budget_leaves_only_the_best_fit():
    data = SAMPLES / "entry.json"
    best = recover(data).estimates
    result = region(data, "gamma_A", "theta_A", delta_ratio=1)
    assert result.polygon == [approx((best["gamma_A"], best["theta_A"]))]


def test_an_empty_set_has_no_polygon_and_one_axis_is_not_a_plane():
    result = region(SAMPLES / "entry.json", "gamma_A", "theta_A", delta=1)
    assert (result.status, result.polygon, result.says_no) == ("empty", [], True)
    with pytest.raises(InputError, match="the same"):
        region(SAMPLES / "entry.json", "gamma_A", "gamma_A", delta=1)
