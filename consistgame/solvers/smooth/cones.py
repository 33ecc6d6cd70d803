"""Non-negative combinations of rows: multipliers, rays and contradictions."""

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.solvers.smooth.problem import Walls
from consistgame.solvers.smooth.tolerances import CONTRADICTION_TOLERANCE
from consistgame.solvers.solution import Unsolved
from consistgame.solvers.tolerances import RAY_TOLERANCE


def combination(rows: Floats, goal: Floats) -> Floats:
    """The weights, none negative, with which the rows come nearest to adding up to `goal`."""
    weights = np.zeros(len(rows))
    if len(rows) <= 1:
        return np.maximum(rows @ goal, 0) / np.maximum(np.square(rows).sum(axis=1), 1e-300)
    from scipy.optimize import nnls

    working, batch = np.zeros(0, np.intp), 4 * len(goal) + 16
    for _ in range(200):
        useful = rows @ (goal - weights[working] @ rows[working])
        useful[working] = 0.0
        added = np.argsort(-useful)[:batch]
        added = added[useful[added] > 1e-15 * np.linalg.norm(goal)]
        if not len(added):
            break
        working = np.concatenate([working, added])
        try:
            weights[working] = nnls(rows[working].T, goal, maxiter=50 * len(working) + 1000)[0]
        except RuntimeError:
            raise Unsolved("its multipliers did not settle") from None
    return weights


def rising_ray(cone: Floats, direction: Floats) -> Floats | None:
    """A ray that lowers no row and raises the direction: the direction's projection on the cone."""
    weights = combination(cone, -direction)
    ray = direction + weights @ cone
    length = np.linalg.norm(ray)
    if length <= RAY_TOLERANCE + 1e-14 * weights.sum():
        return None
    # The subtraction left rounding error, which a short ray magnifies.
    held = cone[weights > 0]
    ray = ray / length
    ray -= np.linalg.lstsq(held, held @ ray, rcond=1e-12)[0]
    return ray if direction @ ray > 0 and (cone @ ray).min(initial=0) >= -RAY_TOLERANCE else None


def contradictory(walls: Walls) -> bool:
    """Whether the walls add up to 0 >= 1, or to 0 > 0 (Motzkin's alternative)."""
    if not len(walls.offsets) or (walls.offsets < 0).all():
        return False
    if len(walls.offsets) == 1:
        return not walls.matrix.any()
    offsets = walls.offsets / max(np.abs(walls.offsets).max(), 1.0)
    rows = np.column_stack([walls.matrix, offsets, walls.strict])
    rows = np.vstack([rows, np.append(np.zeros(rows.shape[1] - 2), [-1.0, 1.0])])
    goal = np.eye(rows.shape[1])[-1]
    return bool(np.linalg.norm(combination(rows, goal) @ rows - goal) <= CONTRADICTION_TOLERANCE)
