"""Projections for many small blocks at once, by principal pivoting.

Each block keeps A Aᵀ swept on its active rows. One product with that tableau gives the multipliers
of the active rows and the slack of the others, so a block whose active set still holds costs no
more. The rest pivot together, one row each at a time.
"""

from typing import Self

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.rows import Rows
from consistgame.core.stacks import DenseStack
from consistgame.solvers.engines.projection.projector import Projector

# Pivots are gathered this many at a time before the tableaux are rewritten.
BATCH = 8
# A row whose squared distance from the active rows' span is below this depends on them.
DEPENDENT = 1e-12
# From this many rows on, a block costs more in memory traffic than in calls.
WIDE = 24


class TableauProjector(Projector):
    def __init__(self, rows: Rows) -> None:
        super().__init__(rows)
        assert isinstance(rows.shocks, DenseStack) and isinstance(rows.unknowns, DenseStack)
        self.unknowns = rows.unknowns.values
        self.tableaux = rows.shocks.values @ rows.shocks.values.transpose(0, 2, 1)

    def fork(self) -> Self:
        twin = super().fork()
        twin.tableaux = self.tableaux.copy()
        return twin

    def multipliers(self, needs: Floats, tolerance: float) -> Floats:
        margins = self._margins(None, self.active, needs)
        wrong = _wrongness(margins, self.active, self.rows.equal) > tolerance
        width = max(needs.shape[1], 1)
        marked = np.zeros(len(needs), bool)
        marked[np.flatnonzero(wrong) // width] = True
        pending, step = np.flatnonzero(marked), max(2**21 // width**2, 1)
        stuck = [np.zeros(0, np.intp)]
        for start in range(0, len(pending), step):
            stuck += self._settle(pending[start : start + step], needs, margins, tolerance)
        self.stuck = np.concatenate(stuck)
        return margins * self.active

    def refined(self, needs: Floats, multipliers: Floats) -> Floats:
        """The same multipliers, rid of error that has built up."""
        left = needs - self.rows.shock_effect(self.rows.shock_pull(multipliers))
        change = _combined(self.tableaux, None, (left * self.active)[:, None])[:, 0]
        return multipliers - change * self.active

    def _margins(self, blocks: Ints | None, active: Bools, needs: Floats) -> Floats:
        """The multiplier of each active row and the slack of each other row."""
        products = _combined(self.tableaux, blocks, (needs * active)[:, None])[:, 0]
        return np.where(active, -products, products - needs)

    def _settle(self, blocks: Ints, needs: Floats, margins: Floats, tolerance: float) -> list[Ints]:
        """Pivot these blocks until their active sets hold. Returns those that cannot."""
        width, stuck = needs.shape[1], []
        waived, forced = np.zeros((len(blocks), width), bool), np.full(len(blocks), -1)
        greedy = 2 + width // 2
        for batch in range(greedy + 20 + 5 * width):
            state = self.active[blocks], self.rows.equal[blocks], margins[blocks]
            pivots = _Pivots(self.tableaux, blocks, *state)
            pivots.waived, pivots.forced = waived, forced
            # Taking the worst row is quick but can cycle. Taking the first cannot.
            while pivots.count < min(BATCH, width + 1) and pivots.step(tolerance, batch < greedy):
                pass
            pivots.sweep()
            self.active[blocks] = pivots.active
            self.hessian += pivots.hessian_change(self.unknowns)
            fresh = margins[blocks] = self._margins(blocks, pivots.active, needs[blocks])
            wrong = _wrongness(fresh, pivots.active, pivots.equal) > tolerance
            stuck.append(blocks[pivots.stuck])
            going = pivots.moving & (wrong & ~waived).any(axis=1) & ~pivots.stuck
            blocks, waived, forced = blocks[going], waived[going], forced[going]
            if not len(blocks):
                break
        return [*stuck, blocks]


def _combined(matrices: Floats, blocks: Ints | None, weights: Floats) -> Floats:
    """weights @ matrices[blocks]. Of a wide block, only the few rows with a weight are read."""
    if weights.shape[2] < WIDE:
        own = matrices if blocks is None else matrices[blocks]
        return np.einsum("bkr,brc->bkc", weights, own)
    from scipy.sparse import csr_array

    count, sums, width = weights.shape
    used = np.flatnonzero(weights != 0)
    owners = used // (sums * width)
    rows = (owners if blocks is None else blocks[owners]) * width + used % width
    starts = np.searchsorted(used, np.arange(count * sums + 1) * width)
    flat = matrices.reshape(len(matrices) * width, matrices.shape[2])
    picker = csr_array((weights.ravel()[used], rows, starts), (count * sums, len(flat)))
    return (picker @ flat).reshape(count, sums, flat.shape[1])


def _wrongness(margins: Floats, active: Bools, equal: Bools) -> Floats:
    return np.where(equal, np.abs(margins) * ~active, -margins)


class _Pivots:
    """A few pivots of some blocks, kept as rank-one terms until `sweep` applies them."""

    waived: Bools  # dependent rows that miss by no more than rounding
    forced: Ints  # the row that must come in next, or -1

    def __init__(
        self, tableaux: Floats, chosen: Ints, active: Bools, equal: Bools, margins: Floats
    ) -> None:
        """`tableaux` are those of all blocks, and the other arrays those of the `chosen` ones."""
        self.tableaux, self.chosen = tableaux, chosen
        self.active, self.equal, self.margins = active, equal, margins
        blocks, width = active.shape
        self.each, self.count = np.arange(blocks), 0
        self.terms = np.zeros((blocks, min(BATCH, width + 1), width))
        self.on_active = np.zeros_like(self.terms)  # the part of each term that the Hessian sees
        self.inverses = np.zeros(self.terms.shape[:2])  # one over each pivot
        self.diagonal = np.zeros((blocks, width))
        self.stuck, self.moving = np.zeros(blocks, bool), np.ones(blocks, bool)

    def column(self, row: Ints) -> Floats:
        each, terms = self.each, self.terms[:, : self.count]
        column = self.tableaux[self.chosen, row]
        if self.count:
            factors = terms[each, :, row] * self.inverses[:, : self.count]
            column -= np.einsum("bj,bjr->br", factors, terms)
            column[each, row] += self.diagonal[each, row]
        return column

    def step(self, tolerance: float, greedy: bool) -> bool:
        """One pivot in each block that needs one. False if none does."""
        each, active, margins = self.each, self.active, self.margins
        wrong = _wrongness(margins, active, self.equal)
        scores = 1.0 * ((wrong > tolerance) & ~self.waived)
        if greedy:  # equalities come in first, and negative multipliers leave before others enter
            scores *= wrong * np.where(self.equal, 1e40, np.where(active, 1e20, 1.0))
        row = np.where(self.forced >= 0, self.forced, scores.argmax(axis=1))
        self.moving = ((scores[each, row] > 0) | (self.forced >= 0)) & ~self.stuck
        if not self.moving.any():
            return False
        self.forced[:] = -1
        column, go = self.column(row), self.moving.copy()
        weights = column * active
        least = DEPENDENT * (1 + np.einsum("br,br->b", weights, weights))
        dependent = go & ~active[each, row] & (column[each, row] <= least)
        if dependent.any():
            self._exchange(np.flatnonzero(dependent), row, weights, go, tolerance)
            column = self.column(row)
        signs = np.where(active[each, row], -1.0, 1.0) * go
        inverse = go / np.where(go, column[each, row], 1.0)
        moved = -signs * margins[each, row] * inverse
        margins += np.where(active, -column, column) * moved[:, None]
        margins[each, row] = np.where(go, moved, margins[each, row])
        self.on_active[:, self.count] = column * active
        self.on_active[each, self.count, row] -= signs > 0
        column[each, row] -= signs
        self.terms[:, self.count], self.inverses[:, self.count] = column, inverse
        self.diagonal[each, row] -= 2 * signs
        active[each, row] ^= go
        self.count += 1
        return True

    def _exchange(
        self, blocks: Ints, row: Ints, weights: Floats, go: Bools, tolerance: float
    ) -> None:
        """A broken row that depends on the active ones can come in only if one of them leaves."""
        wanted = row[blocks]
        short = -self.margins[blocks, wanted]
        helps = weights[blocks] * np.sign(short)[:, None] * ~self.equal[blocks]
        useful = helps > 1e-7
        ratios = np.maximum(self.margins[blocks], 0) / np.where(useful, helps, 1.0)
        leaving = np.where(useful, ratios, np.inf).argmin(axis=1)
        minor = np.abs(short) <= 1e2 * tolerance * (1 + np.abs(weights[blocks]).sum(axis=1))
        swap = useful.any(axis=1) & ~minor
        self.waived[blocks[minor], wanted[minor]] = True
        self.stuck[blocks[~swap & ~minor]] = True
        self.forced[blocks[swap]], row[blocks[swap]] = wanted[swap], leaving[swap]
        go[blocks[~swap]] = False

    def sweep(self) -> None:
        terms = self.terms[:, : self.count]
        scaled, width = terms * self.inverses[:, : self.count, None], terms.shape[2]
        step = 2**15 // width**2 + 1  # as many blocks as stay in the cache
        for start in range(0, len(terms), step):
            some = slice(start, start + step)
            self.tableaux[self.chosen[some]] -= terms[some].mT @ scaled[some]
        np.einsum("bii->bi", self.tableaux)[self.chosen] += self.diagonal

    def hessian_change(self, unknowns: Floats) -> Floats:
        inverses = self.inverses[:, : self.count]
        moves = _combined(unknowns, self.chosen, self.on_active[:, : self.count])[inverses != 0]
        return 2 * moves.T @ (moves * inverses[inverses != 0][:, None])
