"""A large linear program whose blocks of shocks meet only in θ, and its normal equations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotrs, dtrtri

from consistgame.core.arrays import Floats, Ints
from consistgame.solvers.engines.standard_form import StandardForm

# The most numbers that the normal equations, and the recipe for them, may hold.
MOST_NUMBERS = 40_000_000


@dataclass(frozen=True)
class _Group:
    """Blocks that are padded to one number of shocks, and lie side by side from `start` on."""

    start: int
    count: int
    width: int

    def of(self, values: Floats) -> Floats:
        """(shocks, ...) to this group's (blocks, width, ...), as a view."""
        own = values[self.start : self.start + self.count * self.width]
        return own.reshape(self.count, self.width, *values.shape[1:])


class Bordered:
    """matrix @ x >= rhs(radius), where x is θ and then the shocks that are left to choose.

    A shock that can only help, or only harm, sits at its bound. In a table of payoffs that is
    every one off the support of the play. The rows are the equalities, the other rows of the
    standard form, and last the bounds on the shocks. When `fitting`, the radius is one more
    unknown, after θ.
    """

    def __init__(self, form: StandardForm, fitting: bool = False) -> None:
        self.form, self.size, self.fitting = form, form.program.size, fitting
        self.order = np.argsort(~form.equal, kind="stable")
        self.equalities = int(form.equal.sum())
        whole = form.matrix[self.order]
        shocks = whole[:, self.size :].tocoo()
        tied = shocks.row < self.equalities
        helps, harms = np.zeros((2, shocks.shape[1]), bool)
        helps[shocks.col[tied | (shocks.data > 0)]] = True
        harms[shocks.col[tied | (shocks.data < 0)]] = True
        self.sides = 1.0 * helps - harms
        self.free = np.flatnonzero(helps & harms)
        self.slots, self.groups = _laid_out(_owners(form)[self.free])
        self.count = sum(group.count * group.width for group in self.groups)
        placing = (np.ones(len(self.free)), (self.free, self.slots))
        chosen = shocks.tocsr() @ sparse.csr_array(placing, (shocks.shape[1], self.count))
        box = sparse.eye_array(self.count, self.size + self.count, k=self.size)
        rows = sparse.hstack([whole[:, : self.size], chosen])
        self.matrix = sparse.vstack([rows, box, -box], format="csr")
        self._per_radius = np.append(shocks @ self.sides, np.ones(2 * self.count))
        if fitting:
            left, right = self.matrix[:, : self.size], self.matrix[:, self.size :]
            self.matrix = sparse.hstack([left, self._per_radius[:, None], right], format="csr")
            self.size += 1
        self.transposed = self.matrix.T.tocsr()
        self._rhs = np.append(form.rhs[self.order], np.zeros(2 * self.count))

    @property
    def suitable(self) -> bool:
        """Whether any shock is left to choose, and the normal equations are small enough."""
        products = np.square(np.diff(self.matrix.indptr), dtype=float).sum()
        entries = sum(group.count * group.width**2 for group in self.groups)
        entries += (self.count + self.size) * self.size
        return bool(self.count and products + entries <= MOST_NUMBERS)

    def rhs(self, radius: float) -> Floats:
        return self._rhs if self.fitting else self._rhs - radius * self._per_radius

    def restore(self, x: Floats, multipliers: Floats, radius: float) -> tuple[Floats, Floats]:
        """The point and the multipliers, as the standard form has them."""
        radius = x[self.size - 1] if self.fitting else radius
        shocks, linear = radius * self.sides, np.empty(len(self.order))
        shocks[self.free] = x[self.size + self.slots]
        linear[self.order] = multipliers[: len(linear)]
        return np.concatenate([x[: self.form.program.size], shocks]), linear


def _owners(form: StandardForm) -> Ints:
    """The block that each shock belongs to."""
    counts, widths = np.array(form.program.shock_shapes).T
    return np.repeat(np.arange(counts.sum()), np.repeat(widths, counts))


def _laid_out(owners: Ints) -> tuple[Ints, list[_Group]]:
    """Each shock's slot, when blocks of about one size go together. `owners` is sorted."""
    _, firsts, sizes = np.unique(owners, return_index=True, return_counts=True)
    starts, groups, used = np.full(len(sizes), -1), [], 0
    while (left := starts < 0).any():
        width = int(sizes[left].max())
        members = np.flatnonzero(left & (sizes >= 0.8 * width - 1))
        starts[members] = used + width * np.arange(len(members))
        groups.append(_Group(used, len(members), width))
        used += width * len(members)
    return np.arange(len(owners)) + np.repeat(starts - firsts, sizes), groups


class NormalEquations:
    """matrixᵀ diag(weights) matrix, solved by eliminating each block's shocks."""

    def __init__(self, problem: Bordered) -> None:
        self.size, self.count, self.groups = problem.size, problem.count, problem.groups
        self.recipe = self._recipe(problem.matrix)

    def _recipe(self, matrix: Any) -> Any:
        """The sparse map from the weights to the entries: all rows' θ columns, then the blocks."""
        size, lengths = self.size, np.diff(matrix.indptr)
        rows = np.repeat(np.arange(len(lengths)), lengths)
        first = np.repeat(np.arange(matrix.nnz), lengths[rows])
        offsets = np.cumsum(lengths[rows]) - lengths[rows] - matrix.indptr[rows]
        second = np.arange(len(first)) - offsets[first]
        lower = matrix.indices[first] >= matrix.indices[second]
        first, second = first[lower], second[lower]
        down, across = matrix.indices[first].astype(np.intp), matrix.indices[second]
        # For each shock, where its row of its block starts, and its column within that block.
        row_starts, columns = np.zeros((2, size + self.count), np.intp)
        used = (size + self.count) * size
        for group in self.groups:
            steps = np.arange(group.count * group.width)
            row_starts[size + group.start + steps] = used + group.width * steps
            columns[size + group.start + steps] = steps % group.width
            used += group.width * len(steps)
        places = np.where(across < size, down * size + across, row_starts[down] + columns[across])
        starts = np.searchsorted(rows[first], np.arange(len(lengths) + 1))
        values = matrix.data[first] * matrix.data[second]
        entries = values, places.astype(np.int32), starts.astype(np.int32)
        return sparse.csc_array(entries, (used, len(lengths)))

    def factor(self, weights: Floats, ridge: float) -> None:
        """`ridge` is added to the diagonal, relative to it: the weights span twenty digits."""
        size, entries = self.size, self.recipe @ weights
        used = (size + self.count) * size
        corner, border = np.split(entries[:used].reshape(-1, size), [size])
        self.inverses, self.border = [], np.empty_like(border)
        for group in self.groups:
            blocks = entries[used : used + group.count * group.width**2].reshape(group.count, -1)
            used += blocks.size
            blocks[:, :: group.width + 1] *= 1 + ridge
            lower = np.linalg.cholesky(blocks.reshape(-1, group.width, group.width))
            self.inverses.append(_inverted(lower))
            np.matmul(self.inverses[-1], group.of(border), out=group.of(self.border))
        diagonal = corner.ravel()[:: size + 1]
        diagonal += ridge * (diagonal + diagonal.mean() * 1e-6) + 1e-14
        self.schur = np.linalg.cholesky(corner - self.border.T @ self.border)

    def solve(self, rhs: Floats) -> Floats:
        inner, step = np.empty((self.count, 1)), np.empty((len(rhs), 1))
        for group, inverse in zip(self.groups, self.inverses, strict=True):
            np.matmul(inverse, group.of(rhs[self.size :, None]), out=group.of(inner))
        left = rhs[: self.size] - inner[:, 0] @ self.border
        step[: self.size, 0] = dpotrs(self.schur.T, left)[0]
        inner -= self.border @ step[: self.size]
        for group, inverse in zip(self.groups, self.inverses, strict=True):
            np.matmul(inverse.mT, group.of(inner), out=group.of(step[self.size :]))
        return step[:, 0]


def _inverted(lower: Floats) -> Floats:
    """The inverses of triangular matrices, in their place. numpy would factor each again."""
    if lower.shape[1] < 8:
        return np.linalg.inv(lower)
    for upper in lower.mT:
        upper[:] = dtrtri(upper, overwrite_c=True)[0]
    return lower
