"""The smallest shocks that mend one block at a time, by DAQP."""

import daqp
import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.rows import Rows
from consistgame.solvers.solution import Settings

# Blocks are kept as DAQP takes them if they have at most this many entries in all.
MOST_KEPT = 2**23
_ACTIVE_AT_LOWER, _EQUALITY = 3, 5  # DAQP's codes for a row


class BlockSolver:
    """It takes each block's real rows, on the shocks that they use."""

    def __init__(self, rows: Rows, real: Bools, settings: Settings) -> None:
        assert rows.shocks is not None
        self.shocks, self.settings = rows.shocks, settings
        self.places = np.flatnonzero(real)
        self.starts: list[int] = [0, *real.sum(axis=1).cumsum().tolist()]
        self.equal = rows.equal.take(self.places)
        self.keep = len(self.places) * self.shocks.shape[2] <= MOST_KEPT
        self.kept: dict[int, tuple[Floats, Floats, Floats]] = {}
        self.objectives: dict[int, tuple[Floats, Floats]] = {}

    def _problem(self, block: int) -> tuple[Floats, Floats, Floats]:
        """The objective and the rows. Given no objective, DAQP returns wrong multipliers."""
        self.settings.seconds_left()
        matrix = self.shocks.rows(self.places[self.starts[block] : self.starts[block + 1]])
        matrix = np.ascontiguousarray(matrix[:, matrix.any(axis=0)])
        width = matrix.shape[1]
        identity, zeros = self.objectives.get(width) or (np.eye(width), np.zeros(width))
        if self.keep:
            self.objectives[width], self.kept[block] = (identity, zeros), (identity, zeros, matrix)
        return identity, zeros, matrix

    def solve(
        self, blocks: Ints, needs: Floats, active: Bools, found: Floats, tolerance: float
    ) -> list[int]:
        """Put these blocks' multipliers in `found`. Returns those that no shocks mend."""
        low, values, stuck = needs.take(self.places), -found.take(self.places), []
        high = np.where(self.equal, low, 1e30)
        warm = np.where(self.equal, _EQUALITY, active.take(self.places) * _ACTIVE_AT_LOWER)
        # From cold, an equality is a row with equal bounds, which may then depend on others.
        warm, cold = warm.astype(np.intc), np.zeros(len(low), np.intc)
        tries = (warm, 10 * tolerance), (cold, 10 * tolerance), (cold, 1e3 * tolerance)
        for block in blocks.tolist():
            first, end = self.starts[block], self.starts[block + 1]
            problem = self.kept.get(block) or self._problem(block)
            for start, allowed in tries:
                _, _, status, info = daqp.solve(
                    *problem,
                    high[first:end],
                    low[first:end],
                    start[first:end],
                    primal_tol=allowed,
                    iter_limit=100 * (end - first) + 1000,
                )
                if status > 0:
                    values[first:end] = info["lam"]
                    break
            else:
                values[first:end] = 0.0
                stuck.append(block)
        found.put(self.places, -values)
        return stuck
