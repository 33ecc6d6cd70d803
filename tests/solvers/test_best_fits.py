"""The set at the smallest budget, which has no interior, and whether it is one point."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from consistgame import diameter, recover, verify
from consistgame.data.files import load
from consistgame.program.assembly import assemble
from consistgame.program.options import Options
from consistgame.solvers import unique
from consistgame.solvers.binding import Binding
from consistgame.solvers.proofs.face import check_face
from consistgame.solvers.prover import EngineProver
from consistgame.solvers.solution import Settings, Unsolved
from consistgame.solvers.solved import Solved
from tests.known_games import simulated
from tests.problems import counts_problem
from tests.reference import Reference
from tests.untidy import markets, on_clock


def two_gains():
    """`held` is pulled to 5 and to 1, so it is 3. `free` lies anywhere between 2 and 7."""
    entering = {"player": "A", "when": {"A": "in"}}
    terms = [entering | {"parameter": name, "times": name} for name in ("held", "free")]
    plays = [("in", 1, 5), ("out", 1, 1), ("in", 0, 2), ("out", 0, 7)]
    return {
        "players": [{"name": "A", "actions": ["out", "in"]}],
        "model": {
            "terms": [*terms, entering | {"times": "cost", "scale": -1}],
            "shocks": [entering],
        },
        "observations": [
            {"profile": [action], "covariates": {"held": held, "free": 1 - held, "cost": cost}}
            for action, held, cost in plays
        ],
    }


@pytest.mark.parametrize("solver", ["auto", "clarabel", "scs"])
def test_the_smallest_budget_by_hand(solver, tmp_path):
    result = diameter(two_gains(), delta_ratio=1, solver=solver, certificate=tmp_path / "c.json")
    assert (result.min_delta, result.unique) == (approx(8), False)
    assert result.bounds == {"held": approx((3, 3), abs=1e-9), "free": approx((2, 7), abs=1e-9)}
    stored = json.loads((tmp_path / "c.json").read_text())
    assert stored["format_version"] == 2 and "face" in [one["kind"] for one in stored["proofs"]]
    assert verify(tmp_path / "c.json", two_gains()).verdict == "verified"


@pytest.mark.parametrize("seed", range(12))
def test_counts_at_the_smallest_budget_agree_with_the_literal_program(seed):
    data = counts_problem(np.random.default_rng(seed)).document
    reference = Reference(data)
    reference.min_delta()
    name = reference.names[0]
    ours = np.array(diameter(data, delta_ratio=1).bounds[name], float)
    assert ours == approx(np.array(reference.ranges()({name: 1}), float), abs=1e-4, nan_ok=True)


def test_a_face_proof_holds_only_at_the_smallest_budget_and_with_the_best_shocks():
    solved = Solved(assemble(load(two_gains()), Options()).program, EngineProver(Settings()))
    task = solved.task(np.array([1.0, 0.0]), solved.min_delta)
    scale, query, fit = task.part.scale, task.query, task.fit
    claim = replace(Binding(scale, fit).holding(query.direction), shocks=[])
    assert check_face(scale, claim, query, fit).value == approx(3)
    with pytest.raises(Unsolved, match="gap"):
        check_face(scale, claim, solved.task(np.array([1.0, 0.0]), 8.000001).query, fit)
    with pytest.raises(Unsolved, match="balance"):
        check_face(scale, claim, replace(query, direction=np.array([1.0, 1.0])), fit)
    # These shocks fit a gain of 3.0001, and their distance is off by only a few parts in 1e9.
    step = 1e-4 * np.array([1.0, 0.0])
    near = replace(fit, theta=fit.theta + step, shocks=[fit.shocks[0] - [[1e-4], [1e-4], [0], [0]]])
    radius = scale.program.norm(near.shocks)
    with pytest.raises(Unsolved, match="gap"):
        moved = replace(claim, theta=near.theta)
        check_face(scale, moved, replace(query, radius=radius, ceiling=radius), near)


@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_unique_agrees_with_the_literal_program_whatever_the_origin(metric):
    verdicts = set()
    for seed in range(8):
        tidy = markets(np.random.default_rng(seed), 14, 2)
        reference = Reference(tidy, metric)
        reference.min_delta()
        low, high = reference.ranges()({n: np.sin(k + 1) for k, n in enumerate(reference.names)})
        expected = None not in (low, high) and high - low < 1e-4
        assert recover(on_clock(tidy, 2005, 1, 2)[0], metric=metric).unique is expected
        verdicts.add(expected)
    assert verdicts == {True, False}


@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_unique_for_payoff_tables_asks_no_engine(monkeypatch, metric):
    monkeypatch.setattr(unique, "make_engine", lambda *_: pytest.fail("an engine was asked"))
    assert recover(simulated((4, 4), 5, sigma=0.2, seed=1)[0], metric=metric).unique is False


def test_unique_is_none_when_it_would_take_too_much_work(monkeypatch):
    assume = ["free >= 7"]
    assert recover(two_gains(), assume=assume).unique is True
    monkeypatch.setattr(unique, "MOST_NUMBERS", 0)
    assert recover(two_gains(), assume=assume).unique is None
