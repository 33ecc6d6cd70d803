"""Newton's method on entry with fixed effects, and with outcomes that a covariate separates."""

import numpy as np
import pytest
from pytest import approx

from consistgame import diameter, from_arrays, recover
from consistgame.core.stacks import DenseStack
from consistgame.simulate.markets import entrants
from consistgame.solvers.engines.newton import arrow, curvature

ENTERING = [{"player": firm, "when": {firm: "in"}} for firm in "AB"]


def entry(profiles, size, covariates, intercepts):
    """`size` sets the scale. The firms share the other coefficients, and list them apart."""
    terms = [{"parameter": "rival", "player": f, "when": {"A": "in", "B": "in"}} for f in "AB"]
    for term, order in zip(ENTERING, (1, -1), strict=True):
        terms += [{"times": "size", **term}]
        terms += [{"parameter": f"fixed_{term['player']}", **term}] * intercepts
        terms += [{"parameter": name, "times": name, **term} for name in list(covariates)[::order]]
    return from_arrays(
        players=[{"name": firm, "actions": ["out", "in"]} for firm in "AB"],
        model={"terms": terms, "shocks": ENTERING},
        profiles=profiles,
        covariate_names=["size", *covariates],
        covariates=np.column_stack([size, *covariates.values()]),
    )


@pytest.mark.parametrize("intercepts", [False, True])
def test_sparse_fixed_effects_match_a_conic_solver(monkeypatch, intercepts):
    """With intercepts too, only differences between the effects are bounded."""
    monkeypatch.setattr(curvature, "MANY", 50)
    solves, solve = [], arrow.Arrow.solve
    monkeypatch.setattr(arrow.Arrow, "solve", lambda *a: solves.append(1) or solve(*a))
    random, count, effects = np.random.default_rng(1), 2700, 100
    region, size = np.arange(count) % effects, random.standard_normal(count)
    alone = 0.5 + size[:, None] + random.standard_normal((count, 2))
    dummies = {f"r{k}": 1.0 * (region == k) for k in range(effects)}
    data = entry(entrants(alone, -1.0, random.random((count, 2))), size, dummies, intercepts)
    question = {"delta_ratio": 1.2, "target": ["r7 - r3"]}
    ours, conic = diameter(data, **question), diameter(data, solver="clarabel", **question)
    assert ours.run.engine.startswith("newton") and not ours.run.fallbacks
    assert ours.min_delta == approx(conic.min_delta, rel=1e-6)
    assert ours.bounds["r7 - r3"] == approx(conic.bounds["r7 - r3"], abs=1e-5)
    assert intercepts or solves


@pytest.mark.parametrize("empty", [False, True])
def test_an_arrow_is_damped_and_solved_as_a_dense_hessian_is(empty):
    """An effect with no active row is a flat direction."""
    random = np.random.default_rng(2)
    rows = np.hstack([random.standard_normal((200, 3)), np.eye(20)[np.arange(200) % (20 - empty)]])
    hessian, sides = rows.T @ rows, random.standard_normal((23, 2))
    ours = arrow.Arrow(hessian, 0.01, np.arange(3, 23), np.arange(3))
    dense = curvature.Curvature(hessian, 0.01)
    assert ours.damping == dense.damping and bool(ours.damping) == empty
    assert ours.solve(sides) == approx(dense.solve(sides))


def test_covariates_beside_effects_multiply_as_a_dense_matrix_does():
    random = np.random.default_rng(3)
    flat = np.hstack([np.eye(100)[np.arange(3000) % 100], random.standard_normal((3000, 3))])
    stack, theta = DenseStack(flat[:, None].copy()), random.standard_normal(103)
    for factors in np.ones((3000, 1)), random.random((3000, 1)):
        stack.thin.scale_rows(factors)
        assert stack.dot(theta).ravel() == approx(flat * factors @ theta)
        assert stack.pull(flat[:, -1:]) == approx(flat[:, -1] @ (flat * factors))


@pytest.mark.parametrize("seed", range(6))
def test_separated_outcomes_are_fitted_exactly_without_a_fallback(seed):
    """The exact fits lie far out, along a valley as narrow as the gaps between markets."""
    size, sign = np.random.default_rng(seed).standard_normal((2, 3000))
    data = entry(np.column_stack([sign > 0, sign > 0.5]), size, {"sign": sign}, True)
    result = recover(data)
    assert (result.min_delta, result.run.engine, result.run.fallbacks) == (0, "newton", {})
