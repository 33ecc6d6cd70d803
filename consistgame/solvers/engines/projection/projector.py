"""The smallest shocks that mend each block's rows at a given θ: min ‖z‖² with A z >= c - B θ.

With multipliers y on the active rows S, z = Aᵀy, the value is y @ (c - B θ), its gradient is
-2 Bᵀy and its Hessian is 2 B_Sᵀ (A_S A_Sᵀ)⁻¹ B_S.
"""

import copy
from typing import Self

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.rows import Rows
from consistgame.core.stacks import add_products, gram


class Projector:
    """Keeps each block's active set from one θ to the next, and the Hessian that goes with them."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.active: Bools = np.zeros(rows.rhs.shape, bool)
        self.hessian = np.zeros((len(rows.columns),) * 2)
        self.stuck = np.zeros(0, np.intp)  # blocks that no shock could mend at the last θ
        self._in_order = np.array_equal(rows.columns, np.arange(len(rows.columns)))
        self._cells: Ints | None = None

    def multipliers(self, needs: Floats, tolerance: float) -> Floats:
        """`needs` is c - B θ."""
        raise NotImplementedError

    def pull(self, multipliers: Floats) -> Floats:
        """Bᵀy, for the multipliers that were found last."""
        return self.rows.unknowns.pull(multipliers)

    def add_hessian(self, total: Floats) -> None:
        """Add it to one over all the unknowns."""
        if self._in_order:
            total[: len(self.hessian), : len(self.hessian)] += self.hessian
            return
        if self._cells is None:
            columns = self.rows.columns
            self._cells = (columns[:, None] * len(total) + columns).ravel()
        np.add.at(total.ravel(), self._cells, self.hessian.ravel())

    def fork(self) -> Self:
        """A copy whose later moves leave this one as it is."""
        twin = copy.copy(self)
        twin.active, twin.hessian = self.active.copy(), self.hessian.copy()
        return twin


class SingleRowProjector(Projector):
    """With one row of length 1 a block, the multiplier is just the need."""

    def __init__(self, rows: Rows) -> None:
        super().__init__(rows)
        assert rows.shocks is not None
        self.shockless = np.flatnonzero(rows.shocks.squares(np.ones(rows.shocks.shape[2])) == 0)
        self.least = np.where(rows.equal, -np.inf, 0.0)

    def multipliers(self, needs: Floats, tolerance: float) -> Floats:
        multipliers = np.maximum(needs, self.least)
        active = needs > self.least
        unmet = np.abs(multipliers[self.shockless]) > 1e3 * tolerance
        self.stuck = self.shockless[unmet.any(axis=1)]
        multipliers[self.shockless], active[self.shockless] = 0.0, False
        changed = active != self.active
        if changed.any():
            indices = np.flatnonzero(changed)
            if len(indices) > np.count_nonzero(active):
                self.hessian = 2 * gram(self.rows.unknowns, active)
            else:
                signs = np.where(active.take(indices), 2.0, -2.0)
                add_products(self.hessian, self.rows.unknowns, indices, signs)
            self.active = active
        return multipliers
