"""Damped Newton searches within walls: for a function's least value, and along a direction."""

from functools import lru_cache

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.rows import Linear, on_unknowns
from consistgame.program.metric import METRICS
from consistgame.program.program import Program
from consistgame.solvers.engines.newton.curvature import Curvature
from consistgame.solvers.engines.newton.step import Region
from consistgame.solvers.smooth.problem import Local, Problem, Smooth, Walls
from consistgame.solvers.solution import Unsolved

LEAST_DAMPING = 1e-14


class _Model(Curvature):
    """A Hessian that is already damped, and by far less than a budget's engine would."""

    def __init__(self, hessian: Floats) -> None:
        self.matrix, self.damping, self._factor = hessian, 0.0, None


@lru_cache(maxsize=4)
def _region(walls: Walls) -> Region:
    size = walls.matrix.shape[1]
    rows = on_unknowns(Linear(walls.matrix, -walls.offsets))
    return Region(Program(METRICS[None], np.ones(size), (), rows), np.zeros((size, 0)))


def nearest(walls: Walls, point: Floats) -> Floats:
    if (walls.slack(point) >= 0).all():
        return point
    zero = np.zeros(len(point))
    return point + _region(walls).step(point, zero, _Model(np.eye(len(point))), zero, 0.0).fixed


def _damped(at: Local, hessian: Floats, point: Floats, damping: float) -> Floats:
    """Damping is relative to the function's own curvature or slope."""
    size = np.trace(hessian) / max(len(point), 1)
    size += np.linalg.norm(at.gradient) / (1 + np.linalg.norm(point)) + 1e-3
    return hessian + damping * size * np.eye(len(point))


def lowest(
    function: Smooth,
    walls: Walls,
    start: Floats,
    decrement: float,
    steps: int = 300,
    enough: float = -np.inf,
    curvature: Floats | None = None,
) -> tuple[Floats, Floats | None]:
    """Descend until a step promises less than `decrement`, or the value is down to `enough`.

    A function that gives no Hessian starts from `curvature`, which BFGS improves. It is returned.
    """
    point, region = nearest(walls, start), _region(walls)
    at, damping, zero = function(point), 1e-4, np.zeros(len(start))
    for _ in range(steps if len(point) and np.isfinite(at.value) else 0):
        if at.value <= enough:
            break
        model = curvature if at.hessian is None else _damped(at, at.hessian, point, damping)
        assert model is not None
        try:
            move = region.step(point, at.gradient, _Model(model), zero, 0.0).fixed
        except (Unsolved, np.linalg.LinAlgError):  # whoever needs the least value checks it
            break
        promised = -at.gradient @ move
        if promised <= decrement and (at.hessian is None or damping <= 1e-8):
            break
        length = first = min(1.0, (3 + np.linalg.norm(point)) / (np.linalg.norm(move) + 1e-300))
        noise = 1e-13 * (1 + abs(at.value))
        while not (there := function(point + length * move)).value <= (
            at.value - 1e-3 * length * promised + noise
        ):
            length *= 0.3
            if length < 1e-12 * first:
                return point, curvature
        if curvature is not None:
            curvature = _updated(curvature, length * move, there.gradient - at.gradient)
        damping = max(damping * (0.03 if length == 1 else 10), LEAST_DAMPING)
        point, at = point + length * move, there
    return point, curvature


def _updated(curvature: Floats, move: Floats, change: Floats) -> Floats:
    """BFGS with Powell's damping, which keeps it positive where the function is not convex."""
    expected = curvature @ move
    bend = move @ expected
    if not bend > 0:
        return curvature
    if move @ change < 0.2 * bend:
        change = expected + (change - expected) * (0.8 * bend / (bend - move @ change))
    return (
        curvature + np.outer(change, change) / (move @ change) - np.outer(expected, expected) / bend
    )


def furthest(
    problem: Problem, direction: Floats, start: Floats, accuracy: float, steps: int, far: float
) -> tuple[Floats, bool]:
    """Maximise direction @ w over the set. Returns the last point, and whether the search ended.

    Each step maximises it over the function's quadratic model. Where the model stays above the
    level, the step descends instead, so in an empty set the search ends at the least value. It
    gives up at a point further from 0 than `far`.
    """
    function, level, region = problem.function, problem.level, _region(problem.walls)
    point = nearest(problem.walls, start)
    at, damping, pull, penalty = function(point), 1e-4, 1.0, 0.0
    if not np.isfinite(at.value):
        raise Unsolved("it set out from a point that the data rule out")
    for _ in range(steps):
        assert at.hessian is not None
        model = _damped(at, at.hessian, point, damping)
        move, pull = _step(region, point, at, model, direction, level, pull or 1.0)
        excess, size = at.value - level, 1 + np.linalg.norm(point)
        if pull:
            force = np.linalg.norm(model @ move) / pull
            if max(force, abs(direction @ move), np.linalg.norm(move) * force) <= accuracy:
                return point + move, True
            gain, penalty = direction, max(2 / pull, penalty / 4)
            promised = direction @ move + penalty * max(excess, 0)
        else:
            gain, penalty, promised = 0 * direction, 0.0, -at.gradient @ move
            if promised <= accuracy**2 * (1 + abs(at.value)) * 1e-3 and damping <= 1e-8:
                return point + move, True
        weight = penalty or 1.0
        noise = 1e-13 * (size + weight * (1 + abs(at.value)))
        length = first = min(1.0, 3 * size / (np.linalg.norm(move) + 1e-300))
        while True:
            there = function(point + length * move)
            relief = max(excess, 0) - max(there.value - level, 0)
            if length * (gain @ move) + weight * relief >= 0.01 * length * promised - noise:
                break
            length *= 0.3
            if length < 1e-12 * first:
                return point, False
        damping = max(damping * (0.03 if length == first else 10), LEAST_DAMPING)
        point, at = point + length * move, there
        if np.linalg.norm(point) > far:
            break
    return point, False


def _step(
    region: Region,
    point: Floats,
    at: Local,
    model: Floats,
    direction: Floats,
    level: float,
    pull: float,
) -> tuple[Floats, float]:
    """The move that minimises the model less pull · direction, at the pull that meets the level.

    The pull is 0 where the model cannot come down to the level.
    """
    room = level - at.value

    def rise(move: Floats) -> float:
        return float(move @ (at.gradient + model @ move / 2))

    if room <= 0:
        move = region.step(point, at.gradient, _Model(model), direction, 0.0).fixed
        if rise(move) >= room:
            return move, 0.0
    low, high = 0.0, np.inf
    for _ in range(60):
        step = region.step(point, at.gradient, _Model(model), direction, pull)
        move = step.at(pull)
        short = room - rise(move)
        if step.blocked and short >= 0:  # the walls alone stop the direction
            break
        low, high = (pull, high) if short > 0 else (low, pull)
        spare, curve = room - rise(step.fixed), direction @ step.per_pull / 2
        wanted = (spare / curve) ** 0.5 if spare > 0 and curve > 0 else np.nan
        if abs(wanted - pull) <= 1e-9 * pull or (not region.walled and wanted > 0):
            return step.at(wanted), wanted
        if not low < wanted < high:
            wanted = 8 * low if np.isinf(high) else (low * high) ** 0.5 or high / 8
        if high - low <= 1e-12 * low:
            break
        pull = wanted
    return move, pull
