"""Every engine against the paper's program written out literally."""

import subprocess
import sys
from functools import cache
from importlib.util import find_spec

import numpy as np
import pytest
from pytest import approx

from consistgame import diameter, recover, simulate_entry
from consistgame.solvers.engines.cutting_plane import engine as cutting
from tests.known_games import SAMPLES, simulated
from tests.problems import compare, document_of
from tests.reference import Reference

SOLVERS = ["auto", "clarabel", "scs", *["ecos"] * bool(find_spec("ecos"))]
STRUCTURED = {"d2": "newton", "dinf": "cutting-plane"}


def literal_answers(data, metric, count=2):
    """The smallest budget, and some unknowns' bounds at 1.5 times it."""
    reference = Reference(data, metric)
    least, names = reference.min_delta(), reference.names
    chosen = [names[k] for k in np.linspace(0, len(names) - 1, count).astype(int)]
    return least, {name: reference.bounds(name, 1.5 * least) for name in chosen}


def assert_agrees(data, metric, literal, engine, solver="auto"):
    least, bounds = literal
    assert least > 1e-3
    result = diameter(data, metric=metric, delta=1.5 * least, target=list(bounds), solver=solver)
    assert result.run.engine == engine
    assert result.min_delta == approx(least, rel=1e-6)
    for name, ends in bounds.items():
        assert None not in ends
        assert result.bounds[name] == approx(ends, abs=1e-6)


@cache
def table_case(shape, metric):
    data = simulated(shape, 30, sigma=0.2, shifter_sigma=2, seed=3)[0]
    return data, metric, literal_answers(data, metric)


@pytest.mark.parametrize("shape", [(2, 2), (3, 2), (2, 4), (2, 2, 2)], ids=str)
@pytest.mark.parametrize(
    ("metric", "solver"),
    [(metric, solver) for metric in STRUCTURED for solver in SOLVERS] + [("dinf", "highs")],
)
def test_each_engine_matches_the_literal_program(shape, metric, solver):
    engine = STRUCTURED[metric] if solver == "auto" else solver
    assert_agrees(*table_case(shape, metric), engine, solver)


@pytest.mark.parametrize("metric", STRUCTURED)
def test_many_markets_go_through_the_working_set(metric):
    data = document_of(simulate_entry(observations=320, shifter_sigma=10, seed=4))
    assert_agrees(data, metric, literal_answers(data, metric), STRUCTURED[metric])


def test_the_interior_point_of_highs(monkeypatch):
    monkeypatch.setattr(cutting, "MANY_SHOCKS", 1)
    assert_agrees(*table_case((3, 2), "dinf"), "cutting-plane")


def test_wide_blocks_with_sparse_rows():
    data = simulated((8, 8), 80, sigma=0.1, seed=5)[0]
    question = {"delta_ratio": 1.5, "target": ["P1[0,0]"]}
    ours, conic = diameter(data, **question), diameter(data, solver="clarabel", **question)
    assert ours.run.engine == "newton"
    assert ours.min_delta == approx(conic.min_delta, rel=1e-6)
    assert ours.bounds["P1[0,0]"] == approx(conic.bounds["P1[0,0]"], abs=1e-6)


@pytest.mark.parametrize("metric", STRUCTURED)
def test_blocks_too_large_to_hold_densely(monkeypatch, metric):
    monkeypatch.setattr("consistgame.games.row_values.DENSE_BLOCK", 0)
    assert_agrees(*table_case((3, 2), metric), STRUCTURED[metric])


@pytest.mark.parametrize("seed", range(24))
def test_random_problems_of_every_family(seed):
    found, _ = compare(seed)
    assert found.gap <= 1e-6, found.detail


def test_a_game_without_shocks_is_recovered_exactly():
    data, game, _ = simulated((3, 2), 40, sigma=0, shifter_sigma=3, seed=6)
    result = recover(data)
    assert (result.min_delta, result.unique) == (0, True)
    assert list(result.estimates.values()) == approx(game.ravel().tolist(), abs=1e-9)


@pytest.mark.parametrize("metric", STRUCTURED)
def test_the_structured_engines_do_not_import_cvxpy(metric):
    program = (
        "import sys, consistgame\n"
        f"consistgame.diameter(sys.argv[1], delta_ratio=1.1, metric={metric!r})\n"
        "print('cvxpy' in sys.modules)"
    )
    words = [sys.executable, "-c", program, SAMPLES / "entry.json"]
    assert subprocess.check_output(words, text=True).strip() == "False"


def test_the_caller_may_use_highs_with_other_threads_before_and_after():
    import highspy

    def callers_own():
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 3)
        solver.addVar(0, 1)
        return solver.run()

    highspy.Highs.resetGlobalScheduler(True)
    try:
        assert callers_own() == highspy.HighsStatus.kOk
        assert recover(SAMPLES / "entry.json", metric="dinf").run.engine == "cutting-plane"
        assert callers_own() == highspy.HighsStatus.kOk
    finally:
        highspy.Highs.resetGlobalScheduler(True)
