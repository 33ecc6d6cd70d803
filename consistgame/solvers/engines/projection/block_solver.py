"""The smallest shocks that mend one block at a time, by DAQP."""

from typing import Any

import daqp
import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.solvers.engines.projection.packed import Packed
from consistgame.solvers.solution import Settings

# Each block keeps a DAQP workspace, which halves a solve, if together they hold at most this many
# numbers.
MOST_KEPT = 2**23
_ACTIVE_AT_LOWER, _FIXED_AT_LOWER = 3, 7  # DAQP's codes for a row
# Needs are put in the unit that makes this their tolerance, so a workspace's settings never change.
_TOLERANCE = 1e-11
_NO_BOUND = 1e30


class BlockSolver:
    """It takes each block's rows on the shocks that they use."""

    def __init__(self, packed: Packed, settings: Settings) -> None:
        self.matrix, self.equal, self.settings = packed.shocks, packed.equal, settings
        self.starts: list[int] = packed.starts.tolist()
        used = np.zeros((len(packed.real), packed.stack.shape[2]), bool)
        used.put(self.matrix.indices, True)
        self.columns, self.widths = (used.cumsum(axis=1) - 1).ravel(), used.sum(axis=1)
        self.keep = self.widths @ (2 * np.diff(packed.starts) + self.widths) <= MOST_KEPT
        self.kept: dict[int, tuple[Any, ...]] = {}
        self.identities: dict[int, Floats] = {}
        self.low, self.values = np.zeros((2, len(self.equal)))
        self.warm = np.zeros(len(self.equal), np.intc)
        self.fixed = (self.equal * _FIXED_AT_LOWER).astype(np.intc)
        self.holders: list[object] = [None] * len(used)  # whose active rows each workspace has

    def solve(
        self, blocks: Ints, needs: Floats, active: Bools, tolerance: float, caller: object
    ) -> tuple[Floats, list[int]]:
        """Multipliers, of which only these blocks' count, and the blocks that no shocks mend.

        A workspace goes on from where the same `caller` left it, and otherwise from `active`.
        """
        unit, stuck, holders = 10 * tolerance / _TOLERANCE, [], self.holders
        np.divide(needs, unit, out=self.low)
        np.maximum(active * np.intc(_ACTIVE_AT_LOWER), self.fixed, out=self.warm)
        for block in blocks.tolist():
            if self.keep:
                model, low, warm, values = self.kept.get(block) or self._workspace(block)
                start = None if holders[block] is caller else warm
                if model.update(None, None, None, None, low, start) >= 0:
                    _, _, status, info = model.solve()
                    if status > 0:
                        values[:], holders[block] = info["lam"], caller
                        continue
                holders[block] = None
            if not self._afresh(block):
                stuck.append(block)
        return self.values * -unit, stuck

    def _afresh(self, block: int) -> bool:
        own, matrix = slice(*self.starts[block : block + 2]), self._matrix(block)
        problem = self._identity(matrix.shape[1]), np.zeros(matrix.shape[1]), matrix
        # From cold, an equality is a row with equal bounds, which may then depend on others.
        cold, self.values[own] = np.zeros(own.stop - own.start, np.intc), 0.0
        low = self.low[own]
        high = np.where(self.equal[own], low, _NO_BOUND)
        for start, looser in (self.warm[own], 1), (cold, 1), (cold, 100):
            options = {"primal_tol": _TOLERANCE * looser, "iter_limit": _most_steps(len(cold))}
            *_, status, info = daqp.solve(*problem, high, low, start, **options)
            if status > 0:
                self.values[own] = info["lam"]
                return True
        return False

    def _workspace(self, block: int) -> tuple[Any, ...]:
        """It is first solved without needs, so no answer depends on who asked for it first."""
        own, model = slice(*self.starts[block : block + 2]), daqp.Model()
        matrix, count = self._matrix(block), own.stop - own.start
        if count < matrix.shape[1]:  # multipliers depend only on the rows' products
            matrix = np.asarray(np.linalg.qr(matrix.T, mode="r")).T.copy()
        high, low = np.full(count, _NO_BOUND), -np.ones(count)
        model.setup(self._identity(matrix.shape[1]), None, matrix, high, low)
        model.settings = {"primal_tol": _TOLERANCE, "iter_limit": _most_steps(count)}
        model.solve()
        self.kept[block] = model, self.low[own], self.warm[own], self.values[own]
        return self.kept[block]

    def _identity(self, width: int) -> Floats:
        """Given no objective, DAQP returns wrong multipliers."""
        if width not in self.identities:
            if not self.keep:
                return np.eye(width)
            self.identities[width] = np.eye(width)
        return self.identities[width]

    def _matrix(self, block: int) -> Floats:
        self.settings.seconds_left()
        ends = self.matrix.indptr[self.starts[block] : self.starts[block + 1] + 1]
        entries, width = slice(ends[0], ends[-1]), int(self.widths[block])
        matrix = np.zeros((len(ends) - 1, width))
        down = np.arange(len(matrix)).repeat(ends[1:] - ends[:-1])
        matrix[down, self.columns[self.matrix.indices[entries]]] = self.matrix.data[entries]
        return matrix


def _most_steps(rows: int) -> int:
    return 100 * rows + 1000
