"""The searches for an end of a level set and for a least value. Nothing here is trusted."""

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.solvers.smooth.cones import combination, rising_ray
from consistgame.solvers.smooth.descent import furthest, lowest, nearest
from consistgame.solvers.smooth.problem import Found, Problem, Target, Walls
from consistgame.solvers.smooth.tolerances import UNSEEN
from consistgame.solvers.solution import Unsolved

# A search that has not ended after this many steps, or that has strayed, may be following a ray.
FIRST_STEPS, MORE_STEPS = 15, 400
RATIO_STEPS = 60
BEYOND = 2e-7  # how far a ratio is raised, so that every point can be shown to fall short of it


def inside_domain(problem: Problem, start: Floats) -> Floats | None:
    """A point near `start` at which the function is finite, if one is found."""
    start = nearest(problem.walls, start)
    domain = None if problem.domain is None else problem.domain()
    if domain is None or (domain.slack(start) > 1e-3).all():
        return start
    for margin in (1e-1, 1e-3, 1e-6):
        try:
            moved = Walls(domain.matrix, domain.offsets + margin, domain.strict)
            point = nearest(problem.walls + moved, start)
        except Unsolved:
            continue
        if (domain.slack(point) > 0).all():
            return point
    return None


def find_least(problem: Problem, start: Floats, accuracy: float) -> Found:
    """The least value; or any point at which the function is down to the level."""
    point = inside_domain(problem, start)
    if point is None:
        return Found("void", start)
    found = lowest(problem.function, problem.walls, point, accuracy**3, enough=problem.level)
    return Found("least", found[0])


def find_end(problem: Problem, target: Target, start: Floats, accuracy: float) -> Found:
    point = inside_domain(problem, start)
    if point is None:
        return Found("void", start)
    if target.per is None:
        return _along(problem, target.direction(0.0), point, accuracy)
    return _ratio(problem, target, point, accuracy)


def _along(problem: Problem, direction: Floats, start: Floats, accuracy: float) -> Found:
    far = 20 + 3 * float(np.linalg.norm(start))
    point, ended = furthest(problem, direction, start, accuracy, FIRST_STEPS, far)
    if not ended and problem.falling is not None:
        if (ray := rising_ray(problem.cone, direction)) is not None:
            return _with_ray(problem, start, ray, accuracy)
        point, ended = furthest(problem, direction, point, accuracy, MORE_STEPS, np.inf)
    return Found("end", point)


def _with_ray(problem: Problem, start: Floats, ray: Floats, accuracy: float) -> Found:
    """A ray proves nothing of a set that is empty."""
    least = find_least(problem, start, accuracy)
    if problem.function(least.point).value > problem.level:
        return least
    return Found("ray", least.point, ray)


def _ratio(problem: Problem, target: Target, point: Floats, accuracy: float) -> Found:
    """Dinkelbach's method: the ratio at each linear target's end makes the next linear target."""
    per = target.per
    assert per is not None
    ratio, best = target(point) if target.has_value(point) else 0.0, None
    for _ in range(RATIO_STEPS):
        found = _along(problem, target.direction(ratio), point, accuracy)
        point, ray = found.point, found.witness
        if found.kind == "least":
            return found
        size = np.linalg.norm(target.row - ratio * per) / np.linalg.norm(per)
        if ray is not None:
            level = np.vstack([problem.cone, -per / np.linalg.norm(per)])
            endless = rising_ray(level, target.row / np.linalg.norm(target.row))
            if endless is not None:
                return Found("ray", point, endless)
            if not target.has_value(ray):
                break
            ratio = target(ray) + BEYOND * size
            best = Found("limit", point, ray, ratio)
        elif target.has_value(point) and np.linalg.norm(point) > 1e-9:
            rise = target(point) - ratio
            if best is not None and best.kind == "limit" and rise <= 0:
                return Found("limit", point, best.witness, ratio)
            ratio += rise
            best = Found("end", point, point, ratio)
            if _above(problem, point) or BEYOND * size < abs(rise) <= accuracy**2 * size:
                return best  # an empty set, or a rough answer that is not to be checked
            if abs(rise) <= BEYOND * size:
                return _just_beyond(problem, target, best, accuracy)
        elif target.row @ point > 1e-8 * np.linalg.norm(target.row):
            return Found("pole", point)
        elif best is not None:
            return Found(best.kind, point, best.witness, ratio)
        else:  # the first guess was too high, so start again where the divisor is largest
            found = _along(problem, per / np.linalg.norm(per), point, accuracy)
            point = found.point if found.witness is None else found.point + found.witness
            if not target.has_value(point):
                break
            ratio = target(point)
            best = Found("end", point, point, ratio)
    return best or Found("end", point, point, ratio)


def _just_beyond(problem: Problem, target: Target, reached: Found, accuracy: float) -> Found:
    """Where the walls alone stop the ratio, it stays as it is."""
    assert target.per is not None
    walls, direction = problem.walls.matrix, target.direction(reached.ratio)
    if np.linalg.norm(direction + combination(walls, -direction) @ walls) <= UNSEEN:
        return reached
    size = np.linalg.norm(target.row - reached.ratio * target.per) / np.linalg.norm(target.per)
    ratio = reached.ratio + BEYOND * float(size)
    point = _along(problem, target.direction(ratio), reached.point, accuracy).point
    return Found("end", point, reached.point, ratio)


def _above(problem: Problem, point: Floats) -> bool:
    return problem.function(point).value > problem.level + 0.1
