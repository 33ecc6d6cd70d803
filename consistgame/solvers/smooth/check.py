"""The check of what a search claims, from the function's value and slope at the point alone.

Take multipliers μ ≥ 0 and ν ≥ 0 with  direction = μ ∇f - Aᵀν  at the point ŵ. By convexity, every
point of the set obeys

    direction @ w  <=  direction @ ŵ + μ (level - f(ŵ)) + ν @ (A ŵ - b)

The multipliers are worked out here. No search's own account of how it ended plays a part.
"""

from typing import NamedTuple

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.solvers.smooth import tolerances
from consistgame.solvers.smooth.cones import combination, contradictory
from consistgame.solvers.smooth.problem import Found, Local, Problem, Smooth, Target, Walls
from consistgame.solvers.solution import Unsolved
from consistgame.solvers.tolerances import RAY_FALL, RAY_TOLERANCE


class Proved(NamedTuple):
    value: float  # no point of the set goes beyond it; -inf for the end of an empty set
    gap: float = 0.0


def check_end(problem: Problem, target: Target, found: Found) -> Proved:
    if found.kind == "void":
        return Proved(-_void(problem))
    at = _at(problem.function, problem.walls, found.point)
    slope = np.linalg.norm(at.gradient)
    if found.kind == "least" or at.value > problem.level + tolerances.GAP_TOLERANCE * (1 + slope):
        least = _least(problem.walls, found.point, at)
        if not least.value > problem.level:
            raise Unsolved("it does not show the set to be empty")
        return Proved(-np.inf, least.gap)
    if found.kind == "ray":
        _require_ray(problem, found.witness, target.row)
        if target.per is not None and found.witness is not None and target.has_value(found.witness):
            raise Unsolved("its ray raises the divisor")
        return Proved(np.inf)
    if found.kind == "pole":
        if target.has_value(found.point) or not target.row @ found.point > 0:
            raise Unsolved("its ratio is not positive over 0")
        return Proved(np.inf)
    direction = target.direction(found.ratio)
    gap, doubt, by_walls = _gap(problem, found.point, at, direction)
    if target.per is not None:
        # The walls are then a cone, so what they stop they stop at 0.
        if not by_walls and not direction @ found.point + doubt <= 0:
            raise Unsolved("it does not show that no point has a larger ratio")
        return _ratio(problem, target, found)
    length = float(np.linalg.norm(target.row))
    value = target(found.point) + max(gap, 0.0) * length
    noise = 1e-12 * length * _size(found.point)
    return Proved(value if abs(value) > noise else 0.0, abs(gap) * length)


def check_least(problem: Problem, found: Found) -> Proved:
    """A value that the function never goes below; or its value, if that is down to the level."""
    if found.kind == "void":
        return Proved(_void(problem))
    at = _at(problem.function, problem.walls, found.point)
    return Proved(at.value) if at.value <= problem.level else _least(problem.walls, found.point, at)


def check_stationary(function: Smooth, walls: Walls, point: Floats, allowed: float) -> float:
    """The value of a function that need not be convex, at a point where it has no slope."""
    at = _at(function, walls, point)
    touched = walls.matrix[_touched(walls, point)]
    left = np.linalg.norm(at.gradient - combination(touched, at.gradient) @ touched)
    if not left <= allowed:
        raise Unsolved(f"it still has a slope of {left:.1e}")
    return at.value


def _size(point: Floats) -> float:
    return min(1 + float(np.linalg.norm(point)), tolerances.LONGEST)


def _at(function: Smooth, walls: Walls, point: Floats) -> Local:
    if point.shape != walls.matrix.shape[1:] or not np.isfinite(point).all():
        raise Unsolved("its point does not have the shape of the unknowns")
    broken = -walls.slack(point).min(initial=0)
    if broken > tolerances.WALL_TOLERANCE * _size(point):
        raise Unsolved(f"its point breaks a restriction by {broken:.1e}")
    at = function(point)
    if not np.isfinite(at.value) or not np.isfinite(at.gradient).all():
        raise Unsolved("the data rule its point out")
    return at


def _touched(walls: Walls, point: Floats) -> Floats:
    return walls.slack(point) <= tolerances.STATIONARY_TOLERANCE * (1 + np.linalg.norm(point))


def _promise(left: Floats, hessian: Floats, held: Floats) -> float:
    """What a Newton step could gain from an imbalance. A faint slope can go on for a long way."""
    size = 1 + np.abs(hessian).max(initial=0)
    curved = hessian + size * (1e-13 * np.eye(len(left)) + held.T @ held)
    return abs(float(left @ np.linalg.solve(curved, left)))


def _gap(
    problem: Problem, point: Floats, at: Local, direction: Floats
) -> tuple[float, float, bool]:
    """How much further the set goes, the most that could be, and whether walls alone stop it."""
    assert at.hessian is not None
    near = _touched(problem.walls, point)
    walls, slack = problem.walls.matrix[near], problem.walls.slack(point)[near]
    weights, pull = combination(walls, -direction), 0.0
    if np.linalg.norm(direction + weights @ walls) > tolerances.UNSEEN:
        slope = np.linalg.norm(at.gradient) + 1e-300
        both = combination(np.vstack([walls, -at.gradient / slope]), -direction)
        weights, pull = both[:-1], both[-1] / slope
    left = direction + weights @ walls - pull * at.gradient
    if not np.linalg.norm(left) <= tolerances.STATIONARY_TOLERANCE:
        raise Unsolved(f"its multipliers are out of balance by {np.linalg.norm(left):.1e}")
    gap = float(pull * (problem.level - at.value) + weights @ slack)
    doubt = abs(gap) + _promise(left, pull * at.hessian, walls[weights > 0])
    if not doubt <= tolerances.GAP_TOLERANCE * (1 + abs(direction @ point)):
        raise Unsolved(f"its gap is {doubt:.1e}")
    return gap, doubt, not pull


def _least(walls: Walls, point: Floats, at: Local) -> Proved:
    assert at.hessian is not None
    near = _touched(walls, point)
    rows = walls.matrix[near]
    weights = combination(rows, at.gradient)
    left = at.gradient - weights @ rows
    gap = float(np.linalg.norm(left) * (1 + np.linalg.norm(point)))
    gap += _promise(left, at.hessian, rows[weights > 0]) + weights @ np.abs(
        walls.slack(point)[near]
    )
    if not gap <= tolerances.LEAST_TOLERANCE * (1 + abs(at.value)):
        raise Unsolved(f"its least value has a gap of {gap:.1e}")
    return Proved(float(at.value - gap), float(gap))


def _ratio(problem: Problem, target: Target, found: Found) -> Proved:
    """No point has a larger ratio. The witness must all but reach it."""
    per, witness = target.per, found.witness
    assert per is not None
    if witness is None or witness.shape != per.shape or not target.has_value(witness):
        raise Unsolved("nothing reaches its ratio")
    size = float(np.linalg.norm(target.row - found.ratio * per) / np.linalg.norm(per))
    if found.kind == "limit":
        _require_ray(problem, witness, per)
    elif not np.array_equal(witness, found.point):
        at = _at(problem.function, problem.walls, witness)
        if at.value > problem.level + tolerances.GAP_TOLERANCE * (1 + np.linalg.norm(at.gradient)):
            raise Unsolved("its ratio is reached only outside the set")
    gap = abs(found.ratio - target(witness))
    if not gap <= tolerances.GAP_TOLERANCE * size:
        raise Unsolved(f"its ratio has a gap of {gap:.1e}")
    return Proved(found.ratio if abs(found.ratio) > 1e-12 * size else 0.0, float(gap))


def _require_ray(problem: Problem, ray: Floats | None, rising: Floats) -> None:
    if ray is None or ray.shape != rising.shape or not np.isfinite(ray).all() or not ray.any():
        raise Unsolved("its ray does not have the shape of the unknowns")
    ray = ray / np.linalg.norm(ray)
    gain, fall = rising @ ray / np.linalg.norm(rising), -(problem.cone @ ray).min(initial=0)
    if not (gain > RAY_TOLERANCE and fall <= min(RAY_TOLERANCE, RAY_FALL * gain)):
        raise Unsolved(f"its ray gains {gain:.1e}, while a row falls by {fall:.1e}")


def _void(problem: Problem) -> float:
    if problem.domain is None or not contradictory(problem.walls + problem.domain()):
        raise Unsolved("it found no game under which the play is possible, and no proof of that")
    return np.inf
