"""Projections for blocks with many rows, of which few are active.

Each block keeps the inverse Cholesky factor of A Aᵀ on its active rows, which shows in bulk whose
active sets still hold. DAQP solves the others, one at a time. Their factors are then made afresh
from the rows, so no error builds up, however thin a wedge two rows make.
"""

from typing import Self

import numpy as np

from consistgame.core.arrays import Bools, Floats
from consistgame.core.rows import Rows
from consistgame.solvers.engines.projection.block_solver import BlockSolver
from consistgame.solvers.engines.projection.factors import Factors, factored
from consistgame.solvers.engines.projection.packed import Packed
from consistgame.solvers.engines.projection.projector import Projector
from consistgame.solvers.solution import Settings


class LargeProjector(Projector):
    """Its `active` is over the packed rows."""

    def __init__(self, rows: Rows, settings: Settings) -> None:
        super().__init__(rows)
        self.packed, self.settings = Packed(rows), settings
        self.blocks = BlockSolver(self.packed, settings)
        moved = rows.unknowns.spans() + np.abs(rows.rhs) > 0
        self.void = np.flatnonzero(moved & ~self.packed.real)
        self.active = np.zeros(len(self.packed.places), bool)
        self.factors, self.token = Factors.none(), object()

    def fork(self) -> Self:
        twin = super().fork()
        twin.token = object()
        return twin

    def multipliers(self, needs: Floats, tolerance: float) -> Floats:
        packed, stuck = self.packed, self._unmet(needs, tolerance)
        wanted = needs.take(packed.places)
        found = self.factors.multipliers(wanted)
        slack = packed.shocks @ (packed.transposed @ found) - wanted
        wrong = (slack < -10 * tolerance) | ((found < -tolerance) & ~packed.equal)
        wrong |= (slack > 10 * tolerance) & (self.active | packed.equal)
        if wrong.any():
            pending = self._blocks_of(wrong)
            blocks, rows = np.flatnonzero(pending), pending.take(packed.owners)
            new, failed = self.blocks.solve(blocks, wanted, self.active, tolerance, self.token)
            np.copyto(found, new, where=rows)
            self._move((rows & (new != 0)) | (self.active & ~rows))
            stuck += failed
        self.stuck, padded = np.array(sorted(set(stuck)), np.intp), np.zeros(needs.shape)
        padded.ravel()[packed.places] = found
        return padded

    def pull(self, multipliers: Floats) -> Floats:
        if not isinstance(self.packed.unknowns, np.ndarray):
            return super().pull(multipliers)
        rows = np.flatnonzero(self.active)
        return multipliers.take(self.packed.places[rows]) @ self.packed.unknowns.take(rows, axis=0)

    def _blocks_of(self, rows: Bools) -> Bools:
        blocks = np.zeros(len(self.packed.real), bool)
        blocks[self.packed.owners.take(np.flatnonzero(rows))] = True
        return blocks

    def _unmet(self, needs: Floats, tolerance: float) -> list[int]:
        """The blocks with a broken row that no shock moves."""
        if not len(self.void):
            return []
        values = needs.take(self.void)
        broken = np.where(self.rows.equal.take(self.void), np.abs(values), values) > 1e3 * tolerance
        return (self.void[broken] // needs.shape[1]).tolist()

    def _move(self, active: Bools) -> None:
        """Give the blocks new active rows."""
        changed, unknowns = self._blocks_of(active != self.active), self.packed.unknowns
        if not changed.any():
            return
        self.settings.seconds_left()
        new = list(factored(self.packed, np.flatnonzero(active & changed.take(self.packed.owners))))
        kept = self.factors.of(~changed)
        factors = Factors.joined(kept, *new)
        if 2 * len(kept) <= len(self.factors):
            self.hessian = factors.hessian(unknowns)
        else:
            old = self.factors.of(changed)
            self.hessian += Factors.joined(old, *new).hessian(unknowns, negative=len(old))
        self.active, self.factors = active, factors
