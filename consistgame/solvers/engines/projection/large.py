"""Projections for blocks with many rows, of which few are active.

Each block keeps the inverse Cholesky factor of A Aᵀ on its active rows, which shows in bulk whose
active sets still hold. DAQP solves the others, one at a time. Their factors are then made afresh
from the rows, so no error builds up, however thin a wedge two rows make.
"""

from collections.abc import Iterator
from typing import Self

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.rows import Rows
from consistgame.core.stacks import Stack
from consistgame.solvers.engines.projection.block_solver import BlockSolver
from consistgame.solvers.engines.projection.projector import Projector
from consistgame.solvers.solution import Settings

# A group of blocks is worth its calls from the first number of entries on, and stays in the cache
# up to the second.
SMALL_GROUP, LARGE_GROUP = 2**15, 2**18


class LargeProjector(Projector):
    def __init__(self, rows: Rows, settings: Settings) -> None:
        super().__init__(rows)
        assert rows.shocks is not None
        self.shocks, self.settings = rows.shocks, settings
        self.real = rows.shocks.squares(np.ones(rows.shocks.shape[2])) > 0
        self.blocks = BlockSolver(rows, self.real, settings)
        self.void = np.flatnonzero(~self.real & (rows.unknowns.spans() + np.abs(rows.rhs) > 0))
        # Each block's active rows, by flat position, fill its first slots. The rest have factor 0.
        self.places = np.zeros((len(rows.rhs), 0), np.intp)
        self.factors = np.zeros((len(rows.rhs), 0, 0))

    def fork(self) -> Self:
        twin = super().fork()
        twin.places, twin.factors = self.places.copy(), self.factors.copy()
        return twin

    def multipliers(self, needs: Floats, tolerance: float) -> Floats:
        values = (self.factors @ needs.take(self.places)[:, :, None]).mT @ self.factors
        found = np.zeros(needs.shape)
        np.add.at(found.ravel(), self.places.ravel(), values.ravel())
        slack = self.shocks.dot_each(self.shocks.pull_each(found)) - needs
        wrong = (slack < -10 * tolerance) | ((found < -tolerance) & ~self.rows.equal)
        wrong |= (slack > 10 * tolerance) & (self.active | self.rows.equal)
        pending, stuck = (
            np.flatnonzero((wrong & self.real).any(axis=1)),
            self._unmet(needs, tolerance),
        )
        if len(pending):
            stuck += self.blocks.solve(pending, needs, self.active, found, tolerance)
            active = found[pending] != 0
            changed = (active != self.active[pending]).any(axis=1)
            self._move(pending[changed], active[changed])
        self.stuck = np.array(sorted(set(stuck)), np.intp)
        return found

    def _unmet(self, needs: Floats, tolerance: float) -> list[int]:
        """The blocks with a broken row that no shock moves."""
        if not len(self.void):
            return []
        values = needs.take(self.void)
        broken = np.where(self.rows.equal.take(self.void), np.abs(values), values) > 1e3 * tolerance
        return (self.void[broken] // needs.shape[1]).tolist()

    def _move(self, blocks: Ints, active: Bools) -> None:
        """Give these blocks new active rows."""
        if not len(blocks):
            return
        if 2 * len(blocks) > len(self.active):
            others = np.ones(len(self.active), bool)
            others[blocks] = False
            self.hessian = self._curvature(np.flatnonzero(others))
        else:
            self.hessian -= self._curvature(blocks)
        self.active[blocks], self.factors[blocks] = active, 0.0
        for group, places, used in self._groups(blocks):
            slots = used.shape[1]
            if (more := slots - self.places.shape[1]) > 0:
                self.places = np.pad(self.places, ((0, 0), (0, more)))
                self.factors = np.pad(self.factors, ((0, 0), (0, more), (0, more)))
            factors = _inverse_factors(_gathered(self.shocks, places), used)
            self.places[group, :slots], self.factors[group, :slots, :slots] = places, factors
            self.hessian += self._piece(factors, places)

    def _curvature(self, blocks: Ints) -> Floats:
        """These blocks' part of the Hessian."""
        total = np.zeros_like(self.hessian)
        for group, places, used in self._groups(blocks):
            total += self._piece(self.factors[group, : used.shape[1], : used.shape[1]], places)
        return total

    def _piece(self, factors: Floats, places: Ints) -> Floats:
        moves = factors @ _gathered(self.rows.unknowns, places)
        moves = moves.reshape(places.size, len(self.hessian))
        return 2 * (moves.T @ moves)

    def _groups(self, blocks: Ints) -> Iterator[tuple[Ints, Ints, Bools]]:
        """Blocks with about as many active rows as each other, most first.

        With them come those rows' flat positions, (blocks, slots), and which slots they fill.
        """
        height, width = self.active.shape[1], max(self.shocks.shape[2], len(self.hessian))
        owners, rows = np.divmod(np.flatnonzero(self.active[blocks]), height)
        counts = np.bincount(owners, minlength=len(blocks))
        flat, starts = blocks[owners] * height + rows, counts.cumsum() - counts
        order = counts.argsort(kind="stable")
        sizes = counts[order]
        first, end = int(sizes.searchsorted(1)), len(order)
        while end > first:
            self.settings.seconds_left()
            slots = int(sizes[end - 1])
            start = min(int(sizes.searchsorted(0.7 * slots)), end - SMALL_GROUP // (slots * width))
            start = max(start, end - 1 - LARGE_GROUP // (slots * width), first)
            chosen, steps = order[start:end], np.arange(slots)
            places = flat.take(starts[chosen, None] + steps, mode="clip")
            yield blocks[chosen], places, steps < sizes[start:end, None]
            end = start


def _gathered(stack: Stack, places: Ints) -> Floats:
    return stack.rows(places.ravel()).reshape(*places.shape, stack.shape[2])


def _inverse_factors(matrices: Floats, used: Bools) -> Floats:
    """L⁻¹ for L Lᵀ = A Aᵀ on the used slots, and 0 on the others."""
    both = used[:, :, None] & used[:, None]
    products = (matrices @ matrices.mT) * both
    diagonal = products.reshape(len(used), -1)[:, :: used.shape[1] + 1]
    diagonal += ~used
    try:
        lower = np.linalg.cholesky(products)
    except np.linalg.LinAlgError:  # such rows then miss their needs, and go to DAQP each time
        diagonal += 1e-12
        lower = np.linalg.cholesky(products)
    return np.linalg.inv(lower) * both
