"""Projections for blocks too large to keep a tableau each: one at a time, with DAQP."""

import daqp
import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky, solve_triangular

from consistgame.core.arrays import Bools, Floats
from consistgame.core.rows import Rows
from consistgame.solvers.engines.projection.projector import Projector
from consistgame.solvers.solution import Settings

_ACTIVE_AT_LOWER, _EQUALITY = 3, 5  # DAQP's codes for a row


class LargeProjector(Projector):
    def __init__(self, rows: Rows, settings: Settings) -> None:
        super().__init__(rows)
        assert rows.shocks is not None
        self.shocks, self.settings = rows.shocks, settings
        self.real = rows.shocks.squares(np.ones(rows.shocks.shape[2])) > 0

    def multipliers(self, needs: Floats, tolerance: float) -> Floats:
        multipliers, equal = np.zeros(needs.shape), self.rows.equal
        unmet = ~self.real & (np.where(equal, np.abs(needs), needs) > 1e3 * tolerance)
        stuck = np.count_nonzero(unmet, axis=1) > 0
        self.hessian = np.zeros_like(self.hessian)
        for block in np.flatnonzero(self.real.any(axis=1)):
            self.settings.seconds_left()
            real = np.flatnonzero(self.real[block])
            flat = block * needs.shape[1] + real
            matrix, need = self.shocks.rows(flat), needs[block, real]
            active = _active_rows(
                matrix, need, equal[block, real], self.active[block, real], tolerance
            )
            self.active[block] = False
            if active is None:
                stuck[block] = True
            elif active.any():
                try:
                    factor = cholesky(matrix[active] @ matrix[active].T, lower=True)
                except LinAlgError:
                    stuck[block] = True
                    continue
                self.active[block, real[active]] = True
                multipliers[block, real[active]] = cho_solve((factor, True), need[active])
                moves = solve_triangular(factor, self.rows.unknowns.rows(flat[active]), lower=True)
                self.hessian += 2 * (moves.T @ moves)
        self.stuck = np.flatnonzero(stuck)
        return multipliers


def _active_rows(
    matrix: Floats, need: Floats, equal: Bools, before: Bools, tolerance: float
) -> Bools | None:
    matrix = np.ascontiguousarray(matrix[:, matrix.any(axis=0)])
    width = matrix.shape[1]
    for start in (before, np.zeros_like(before)):
        sense = np.where(equal, _EQUALITY, start * _ACTIVE_AT_LOWER).astype(np.intc)
        upper = np.where(equal, need, 1e30)
        _, _, status, info = daqp.solve(
            np.eye(width),
            np.zeros(width),
            matrix,
            upper,
            need.copy(),
            sense,
            primal_tol=10 * tolerance,
            iter_limit=100 * len(need) + 1000,
        )
        if status > 0:
            return info["lam"] != 0
    return None
