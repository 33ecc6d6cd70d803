"""The one way to make and run a HiGHS instance."""

from typing import Any

import highspy
import numpy as np

from consistgame.core.arrays import Floats
from consistgame.solvers.solution import Settings

# Far tighter than the defaults, which the check would refuse.
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}


class LinearProgram:
    """Minimise costs @ x with low <= x <= high, and the rows that are added.

    A later `solve` sets out from the basis of the one before. `highs` is the instance itself.
    """

    def __init__(
        self, costs: Floats, low: Floats, high: Floats, settings: Settings, **options: Any
    ) -> None:
        self.highs, self.settings = highspy.Highs(), settings
        for name, value in (_OPTIONS | options).items():
            self.highs.setOptionValue(name, value)
        self.highs.addVars(len(costs), low, high)
        self.set_costs(costs)

    def set_costs(self, costs: Floats) -> None:
        self.highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def add_rows(self, matrix: Any, low: Floats, high: Floats) -> None:
        """low <= matrix @ x <= high, for a dense matrix or one in CSR form."""
        if isinstance(matrix, np.ndarray):
            rows, columns = np.nonzero(matrix)
            starts, values = np.searchsorted(rows, np.arange(len(matrix))), matrix[rows, columns]
        else:
            starts, columns, values = matrix.indptr, matrix.indices, matrix.data
        self.highs.addRows(len(low), low, high, len(values), starts, columns, values)

    def solve(self) -> tuple[Floats, Floats] | None:
        """A minimiser and the rows' multipliers, at least 0 at `low`; None if HiGHS found none."""
        left = self.settings.seconds_left()
        # The limit is on all of an instance's runs together.
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + (left or np.inf))
        # HiGHS keeps a pool of threads for each thread that calls it, and refuses to run with
        # another count than the pool's. So drop the caller's pool first, and our own afterwards.
        highspy.Highs.resetGlobalScheduler(True)
        try:
            self.highs.run()
        finally:
            highspy.Highs.resetGlobalScheduler(True)
        self.settings.seconds_left()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self.highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)
