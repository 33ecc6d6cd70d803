"""Many small matrices of one shape, held as one array: dense, or sparse when they are large."""

from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from consistgame.core.arrays import Floats, Ints


class DenseStack:
    def __init__(self, values: Floats) -> None:
        self.values = values  # (blocks, rows, width)
        self.shape: tuple[int, int, int] = values.shape

    @cached_property
    def flat(self) -> Floats:
        return self.values.reshape(self.shape[0] * self.shape[1], self.shape[2])

    @cached_property
    def thin(self) -> "SparseStack | None":
        """A sparse twin, where products with it repay the import of scipy."""
        values = self.values
        if values.size < 2**18 or self.shape[2] < 16 or 8 * np.count_nonzero(values) > values.size:
            return None
        return SparseStack(self.sparse(), self.shape[0])

    def dot(self, shared: Floats) -> Floats:
        """Every block times the same vector, or the same matrix."""
        if self.thin is not None:
            return self.thin.dot(shared)
        return np.dot(self.flat, shared).reshape(*self.shape[:2], *shared.shape[1:])

    def dot_each(self, own: Floats) -> Floats:
        """Every block times its own vector: (blocks, width) to (blocks, rows)."""
        if self.thin is not None:
            return self.thin.dot_each(own)
        return np.einsum("brw,bw->br", self.values, own)

    def pull(self, weights: Floats) -> Floats:
        """The weighted sum of all rows: (blocks, rows) to (width,)."""
        if self.thin is not None:
            return self.thin.pull(weights)
        return np.dot(weights.ravel(), self.flat)

    def pull_each(self, weights: Floats) -> Floats:
        """Each block's weighted sum of its rows: (blocks, rows) to (blocks, width)."""
        if self.thin is not None:
            return self.thin.pull_each(weights)
        return np.einsum("brw,br->bw", self.values, weights)

    def squares(self, weights: Floats) -> Floats:
        """Each row's weighted sum of squared entries."""
        return np.dot(np.square(self.flat), weights).reshape(self.shape[:2])

    def spans(self) -> Floats:
        """Each row's sum of absolute entries: the most that entries of size 1 can add to it."""
        return np.dot(np.abs(self.flat), np.ones(self.shape[2])).reshape(self.shape[:2])

    def heights(self) -> Floats:
        """The length of each block's columns: (blocks, width)."""
        return np.sqrt(np.einsum("brw,brw->bw", self.values, self.values))

    def rows(self, flat_indices: Ints) -> Floats:
        return self.flat.take(flat_indices, axis=0)

    def take(self, blocks: Ints) -> "DenseStack":
        return DenseStack(self.values.take(blocks, axis=0))

    def scale_rows(self, factors: Floats) -> None:
        self.values *= factors[:, :, None]
        self.__dict__.pop("thin", None)

    def sparse(self) -> Any:
        from scipy.sparse import csr_array

        (count, width), places = self.flat.shape, np.flatnonzero(self.flat != 0)
        kind = np.int32 if self.flat.size < 2**31 else np.int64
        starts = places.searchsorted(np.arange(count + 1) * width).astype(kind)
        columns = (places % max(width, 1)).astype(kind)
        return csr_array((self.flat.take(places), columns, starts), (count, width))

    def __reduce__(self) -> Any:
        return DenseStack, (self.values,)


class SparseStack:
    def __init__(self, matrix: Any, blocks: int) -> None:
        self.matrix = matrix  # CSR, (blocks * rows, width)
        self.shape: tuple[int, int, int] = (blocks, matrix.shape[0] // blocks, matrix.shape[1])

    @property
    def thin(self) -> "SparseStack":
        return self

    @cached_property
    def longest(self) -> int:
        return int(np.diff(self.matrix.indptr).max(initial=0))

    @cached_property
    def padded(self) -> tuple[Ints, Floats]:
        """Every row's columns and values, filled up with zeros: (longest, rows) each."""
        places = self.matrix.indptr[:-1] + np.arange(self.longest)[:, None]
        values = self.matrix.data.take(places, mode="clip") * (places < self.matrix.indptr[1:])
        return self.matrix.indices.take(places, mode="clip").astype(np.intp), values

    @cached_property
    def _diagonal(self) -> Any:
        return block_diagonal(self.matrix, self.shape)

    @cached_property
    def _transposed(self) -> Any:
        """A view, which takes scipy longer to make than a product with it takes."""
        return self.matrix.T

    @cached_property
    def _diagonal_transposed(self) -> Any:
        return self._diagonal.T

    @cached_property
    def _split(self) -> tuple[Ints, Floats, Any, Any] | None:
        """Columns that are mostly filled, as covariates beside fixed effects are, held dense.

        With their numbers and their values come the other columns, and those transposed.
        """
        filled = np.bincount(self.matrix.indices, minlength=self.shape[2])
        full = 4 * filled > self.matrix.shape[0]
        if 2 * filled[full].sum() <= self.matrix.nnz:
            return None
        rest = self.matrix.copy()
        rest.data[full[rest.indices]] = 0.0
        rest.eliminate_zeros()
        columns = np.flatnonzero(full)
        return columns, self.matrix[:, columns].T.toarray(order="C"), rest, rest.T.tocsr()

    def dot(self, shared: Floats) -> Floats:
        if shared.ndim == 1 and self._split is not None:
            columns, full, rest, _ = self._split
            return (shared[columns] @ full + rest @ shared).reshape(self.shape[:2])
        return (self.matrix @ shared).reshape(*self.shape[:2], *shared.shape[1:])

    def dot_each(self, own: Floats) -> Floats:
        return (self._diagonal @ own.ravel()).reshape(self.shape[:2])

    def pull(self, weights: Floats) -> Floats:
        if self._split is None:
            return self._transposed @ weights.ravel()
        columns, full, _, transposed = self._split
        total = transposed @ weights.ravel()
        total[columns] = full @ weights.ravel()
        return total

    def pull_each(self, weights: Floats) -> Floats:
        return (self._diagonal_transposed @ weights.ravel()).reshape(self.shape[0], self.shape[2])

    def squares(self, weights: Floats) -> Floats:
        return (self._with(np.square(self.matrix.data)) @ weights).reshape(self.shape[:2])

    def spans(self) -> Floats:
        return (abs(self.matrix) @ np.ones(self.shape[2])).reshape(self.shape[:2])

    def heights(self) -> Floats:
        squared = SparseStack(self._with(np.square(self.matrix.data)), self.shape[0])
        return np.sqrt(squared.pull_each(np.ones(self.shape[:2])))

    def rows(self, flat_indices: Ints) -> Floats:
        return self.matrix[flat_indices].toarray()

    def take(self, blocks: Ints) -> "SparseStack":
        rows = blocks[:, None] * self.shape[1] + np.arange(self.shape[1])
        return SparseStack(self.matrix[rows.ravel()], len(blocks))

    def scale_rows(self, factors: Floats) -> None:
        self.matrix.data *= np.repeat(factors.ravel(), np.diff(self.matrix.indptr))
        for name in ("_diagonal", "_transposed", "_diagonal_transposed", "padded", "_split"):
            self.__dict__.pop(name, None)

    def scale_columns(self, factors: Floats) -> "SparseStack":
        data = self.matrix.data * factors[self.matrix.indices]
        return SparseStack(self._with(data), self.shape[0])

    def sparse(self) -> Any:
        return self.matrix

    def _with(self, data: Floats) -> Any:
        old = self.matrix
        return type(old)((data, old.indices, old.indptr), shape=old.shape)

    def __reduce__(self) -> Any:
        return SparseStack, (self.matrix, self.shape[0])


Stack: TypeAlias = DenseStack | SparseStack


def block_diagonal(matrix: Any, shape: tuple[int, int, int]) -> Any:
    """A stack's CSR matrix with each block moved to columns of its own."""
    blocks, rows, width = shape
    kind = matrix.indices.dtype if blocks * width < 2**31 else np.int64
    sizes = np.diff(matrix.indptr[np.arange(blocks + 1) * rows])
    indices = np.repeat(np.arange(blocks, dtype=kind) * width, sizes)
    indices += matrix.indices
    return type(matrix)((matrix.data, indices, matrix.indptr), (blocks * rows, blocks * width))


def chunks(stack: Stack, flat_indices: Ints) -> Any:
    """The chosen rows as dense matrices of a few megabytes each."""
    step = max(2**20 // max(stack.shape[2], 1), stack.shape[2])
    return (stack.rows(flat_indices[k : k + step]) for k in range(0, len(flat_indices), step))


def gram(stack: Stack, chosen: Any = None) -> Floats:
    """The sum of the outer products of the rows where `chosen` holds, or of all rows."""
    if (twin := stack.thin) is not None:
        part = twin.matrix if chosen is None else twin.matrix[np.flatnonzero(chosen)]
        return (part.T @ part).toarray(order="C")
    assert isinstance(stack, DenseStack)
    rows = stack.flat if chosen is None else stack.rows(np.flatnonzero(chosen))
    return rows.T @ rows


def add_products(total: Floats, stack: Stack, flat_indices: Ints, weights: Floats) -> None:
    """Add the weighted outer products of some rows to `total`."""
    twin = stack.thin
    if twin is None or twin.longest**2 > 2 * stack.shape[2] or not total.flags.c_contiguous:
        rows = stack.rows(flat_indices)
        total += rows.T @ (rows * weights[:, None])
        return
    columns, values = (part.take(flat_indices, axis=1) for part in twin.padded)
    cells = columns[:, None] * len(total) + columns
    np.add.at(total.reshape(-1), cells.ravel(), (values[:, None] * (values * weights)).ravel())
