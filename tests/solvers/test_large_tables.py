"""The engines for large tables of payoffs, on play as an LP solver returns it."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from consistgame import diameter, from_arrays, recover
from consistgame.core import spectra
from consistgame.simulate.tables import draw_table_game
from consistgame.solvers.engines.cutting_plane import barrier
from consistgame.solvers.engines.cutting_plane import engine as cutting
from consistgame.solvers.engines.newton import engine as newton
from consistgame.solvers.engines.newton import narrowed
from consistgame.solvers.engines.projection import block_solver, factors, packed


@cache
def noisy(shape, observations, seed, payoffs=True):
    options = {"observations": observations, "payoffs": payoffs, "polished": False}
    return draw_table_game(shape=shape, seed=seed, **options)[0]


def assert_same_bounds(ours, theirs):
    assert ours.min_delta == approx(theirs.min_delta, rel=1e-6)
    for name, ends in theirs.bounds.items():
        assert ours.bounds[name] == approx(ends, abs=2e-6)


@pytest.mark.parametrize(
    ("shape", "payoffs", "question"),
    [
        ((4, 4), True, {"target": ["P1[0,0]", "P2[1,2]", "P1[3,1] + P2[0,3]"]}),
        ((3, 3, 2), True, {"target": ["P1[0,0,0]", "P3[1,2,1]"]}),
        ((4, 3), False, {"target": ["P1[0,0] - P1[1,0]", "P2[1,2] - P2[1,0]"]}),
        ((4, 4), True, {"target": ["P1[0,0]"], "assume": ["P1[0,0] == P2[0,0]", "P1[1,0] <= 0"]}),
    ],
)
def test_the_barrier_matches_highs_without_its_help(monkeypatch, shape, payoffs, question):
    data, question = noisy(shape, 60, 1, payoffs), question | {"metric": "dinf", "delta_ratio": 2}
    theirs = diameter(data, solver="highs", **question)
    found, reach = [], barrier.Barrier.reach
    monkeypatch.setattr(cutting, "BARRIER_SHOCKS", 1)
    monkeypatch.setattr(barrier.Barrier, "reach", lambda *a: found.append(reach(*a)) or found[-1])
    ours = diameter(data, **question)
    assert_same_bounds(ours, theirs)
    assert ours.run.engine == "cutting-plane"
    assert len(found) >= 2 * len(question["target"]) and None not in found


@pytest.mark.parametrize(("seed", "ratio"), [(1, 1.0), (2, 1.0), (3, 1.5)])
def test_the_barrier_fits_as_highs_does(monkeypatch, seed, ratio):
    data = noisy((4, 4), 60, seed)
    question = {"metric": "dinf", "delta_ratio": ratio, "target": ["P1[0,0]", "P2[1,2]"]}
    theirs = diameter(data, solver="highs", **question)
    found, reach = [], barrier.Barrier.reach
    monkeypatch.setattr(cutting, "BARRIER_FIT_SHOCKS", 1)
    monkeypatch.setattr(barrier.Barrier, "reach", lambda *a: found.append(reach(*a)) or found[-1])
    ours = diameter(data, **question)
    assert_same_bounds(ours, theirs)
    assert ours.unique == theirs.unique and not ours.run.fallbacks
    assert len(found) >= 2 and None not in found


def test_the_barrier_leaves_an_exact_fit_to_highs(monkeypatch):
    monkeypatch.setattr(cutting, "BARRIER_FIT_SHOCKS", 1)
    data = draw_table_game(shape=(4, 4), observations=30, sigma=0, payoffs=False, seed=1)[0]
    result = recover(data, metric="dinf")
    assert result.min_delta == 0 and not result.run.fallbacks


def test_highs_takes_over_where_the_barrier_stalls(monkeypatch):
    data, question = noisy((4, 4), 60, 1), {"metric": "dinf", "delta_ratio": 2, "target": "P1[0,0]"}
    theirs = diameter(data, solver="highs", **question)
    monkeypatch.setattr(cutting, "BARRIER_SHOCKS", 1)
    monkeypatch.setattr(barrier, "MOST_STEPS", 3)
    assert_same_bounds(diameter(data, **question), theirs)


@pytest.mark.parametrize(("seed", "huge"), [(1, False), (2, False), (1, True), (3, True)])
def test_fresh_factors_match_a_conic_solver(monkeypatch, seed, huge):
    """A `huge` problem keeps no workspaces and no products, and is factored in pieces."""
    if huge:
        monkeypatch.setattr(block_solver, "MOST_KEPT", 0)
        monkeypatch.setattr(packed, "MOST_PRODUCTS", 0)
        monkeypatch.setattr(factors, "CHUNK", 400)
    data = noisy((4, 4), 60, seed)
    question = {"delta_ratio": 5, "target": ["P1[0,0]", "P2[1,2]", "P1[3,1] + P2[0,3]"]}
    monkeypatch.setattr(newton, "LARGE", 2)
    ours = diameter(data, **question)
    assert ours.run.engine.startswith("newton") and not ours.run.fallbacks
    assert_same_bounds(ours, diameter(data, solver="clarabel", **question))


def test_no_bound_depends_on_those_that_used_the_workspaces_before_it():
    data, names = noisy((6, 6), 80, 1), [f"P1[{k},{k * k % 6}]" for k in range(6)]
    forth, back = (diameter(data, delta_ratio=9, target=names[::way]) for way in (1, -1))
    assert forth.bounds == back.bounds and not forth.run.fallbacks


@pytest.mark.parametrize("assume", [[], ["P1[0,0] == P1[1,1] + 1", "P1[9,9] >= P1[2,0]"]])
def test_payoffs_that_play_never_meets_are_left_out(monkeypatch, assume):
    """The second player uses two of twelve actions, so most of the first's payoffs are idle."""
    random, count = np.random.default_rng(4), 60
    play = np.zeros((count, 12, 12))
    play[np.arange(count), np.arange(count) % 12, np.arange(count) // 12 % 2] = 1.0
    shifters, payoffs = random.normal(0, 0.1, (count, 2, 12, 12)), random.random((count, 2))
    data = from_arrays(distributions=play, shifters=shifters, payoffs=payoffs)
    question = {"delta_ratio": 2, "target": ["P1[0,0]", "P1[3,1]", "P1[4,5]"], "assume": assume}
    sizes, widened = set(), narrowed.Narrowed.widened
    monkeypatch.setattr(
        narrowed.Narrowed, "widened", lambda *a: sizes.add(len(a[1])) or widened(*a)
    )
    ours = diameter(data, **question)
    assert 24 + bool(assume) in sizes and not ours.run.fallbacks
    assert_same_bounds(ours, diameter(data, solver="clarabel", **question))


@pytest.mark.parametrize("angle", [0.1, 0.01])
def test_newton_keeps_its_balance_where_two_rows_make_a_thin_wedge(angle):
    """Play is nearly independent. Against a pure rival, a block can be all equalities."""
    random, size, count = np.random.default_rng(3), 6, 60
    mixes = random.dirichlet(np.ones(size), (2, count)) * (random.random((2, count, size)) < 0.6)
    mixes[:, :, 0] += 0.1
    play = np.einsum("ki,kj->kij", *mixes) * (1 + angle * random.random((count, size, size)))
    play /= play.sum(axis=(1, 2), keepdims=True)
    shifters = random.normal(0, 0.1, (count, 2, size, size))
    data = from_arrays(distributions=play, shifters=shifters, payoffs=np.zeros((count, 2)))
    names = ["P1[0,0] - P1[1,0]", "P2[1,2] - P2[1,3]"]
    result = diameter(data, as_typed=True, delta_ratio=10, target=names)
    assert result.run.engine == "newton"
    assert all(low < high for low, high in result.bounds.values())


@pytest.mark.parametrize("seen", [0, 1, 40, 300])
def test_spectra_that_skip_empty_rows_match_numpy(seen):
    random = np.random.default_rng(seen)
    rows = np.zeros((30, 300))
    rows[:, random.permutation(300)[:seen]] = random.standard_normal((30, seen))
    matrix = rows.T @ (rows * random.choice([-1, 1], (30, 1)))
    values, vectors = spectra.eigh(matrix)
    np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix), atol=1e-10)
    np.testing.assert_allclose(vectors * values @ vectors.T, matrix, atol=1e-10)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(300), atol=1e-12)
    np.testing.assert_allclose(spectra.pinv(matrix, 1e-9), np.linalg.pinv(matrix, 1e-9), atol=1e-10)
