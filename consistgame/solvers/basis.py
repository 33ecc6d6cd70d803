"""A basis for the unknowns in which the rows see every direction about equally well.

A year is nearly collinear with an intercept, and with its own square. Answers must not depend on
that, so engines and the check work in w, where θ = T w.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consistgame.core import spectra
from consistgame.core.arrays import Floats, Ints
from consistgame.core.rows import Rows
from consistgame.core.stacks import DenseStack, SparseStack, Stack
from consistgame.solvers.tolerances import POOR, SINGULAR, SINGULAR_PRODUCT

# With more unknowns than this, only the collinear ones are replaced, so that rows stay sparse.
MOST_TO_ROTATE = 300
# A plain product loses as many digits as its terms cancel. Beyond this factor they are kept.
MUCH_CANCELLING = 1e4


@dataclass(frozen=True, eq=False)
class Basis:
    """T is `diagonal` times `rotation`, which is the identity outside the `turned` columns."""

    diagonal: Floats
    lineality: Floats  # orthonormal columns: the directions in w that no row sees
    rotation: Floats | None = None
    turned: Ints | None = None

    @cached_property
    def stretch(self) -> float:
        """How many times larger than their sum the terms of a row can be."""
        return 1.0 if self.rotation is None else float(np.abs(self.rotation).max())

    @cached_property
    def _matrix(self) -> Floats:
        assert self.rotation is not None
        return self.diagonal[:, None] * self.rotation[:, self.turned]

    @cached_property
    def _inverse(self) -> Floats:
        assert self.rotation is not None
        return np.linalg.inv(self.rotation)

    def to_theta(self, w: Floats) -> Floats:
        return self.diagonal * (w if self.rotation is None else self.rotation @ w)

    def from_theta(self, step: Floats) -> Floats:
        """A step in θ, or several as rows, as one in w."""
        w = step / self.diagonal
        return w if self.rotation is None else w @ self._inverse.T

    def to_w(self, gradient: Floats) -> Floats:
        """A linear function of θ, or several as rows, as one of w."""
        scaled = gradient * self.diagonal
        if self.rotation is not None:
            stack = DenseStack(np.atleast_2d(gradient)[None])
            scaled[..., self.turned] = self._product(stack, np.arange(len(self.diagonal)))[0]
        return scaled

    def gradient_of(self, turned: Floats) -> Floats:
        """A linear function of w as one of θ."""
        return (turned if self.rotation is None else turned @ self._inverse) / self.diagonal

    def rows_in_w(self, rows: Rows) -> tuple[Stack, Ints]:
        """A family's coefficients on w, and their columns."""
        stack, factors = rows.unknowns, self.diagonal[rows.columns]
        if self.turned is None:
            if isinstance(stack, SparseStack):
                return stack.scale_columns(factors), rows.columns
            return DenseStack(stack.values * factors), rows.columns
        new = self._product(stack, rows.columns)
        if len(self.turned) == len(self.diagonal):
            return DenseStack(new * ~self.lineality.any(axis=1)), self.turned
        kept = np.flatnonzero(~np.isin(rows.columns, self.turned))
        columns = np.concatenate([rows.columns[kept], self.turned])
        order = np.argsort(columns)
        if isinstance(stack, DenseStack):
            values = np.concatenate([stack.values[:, :, kept] * factors[kept], new], axis=2)
            return DenseStack(values.take(order, axis=2)), columns[order]
        from scipy.sparse import csr_array, hstack

        sides = [
            stack.scale_columns(factors).matrix[:, kept],
            csr_array(new.reshape(-1, len(self.turned))),
        ]
        return SparseStack(hstack(sides, format="csr")[:, order], stack.shape[0]), columns[order]

    def _product(self, stack: Stack, columns: Ints) -> Floats:
        """The stack times T's turned columns.

        Both are cut into a leading part, whose products add up exactly, and the rest.
        """
        matrix = self._matrix[columns]
        if self.stretch < MUCH_CANCELLING or not len(columns) or not stack.shape[1]:
            return stack.dot(matrix)
        powers = np.ldexp(1.0, np.frexp(self.diagonal[columns])[1])
        matrix = matrix / powers[:, None]
        top = _leading(matrix, np.abs(matrix).max(axis=0))
        if isinstance(stack, SparseStack):
            scaled = stack.scale_columns(powers)
            first = scaled.matrix.copy()
            sizes = np.repeat(scaled.spans().ravel(), np.diff(first.indptr))
            first.data = _leading(first.data, sizes)
            rest = scaled.matrix - first
        else:
            rest = stack.flat * powers
            first = _leading(rest, np.abs(rest).sum(axis=1, keepdims=True))
            rest -= first
        product = first @ top + (first @ (matrix - top) + rest @ matrix)
        return product.reshape(*stack.shape[:2], -1)


def _leading(values: Floats, sizes: Floats) -> Floats:
    """The values rounded to 25 bits of `sizes`."""
    step = np.ldexp(1.0, np.frexp(sizes)[1] - 25)
    return np.round(values / step) * step


class Spectrum:
    """The singular values of some blocks' rows, over √blocks, with `sides` below them.

    `products` are those rows' products. They lose half the digits, so directions that they show as
    weak are measured again on the rows themselves.
    """

    def __init__(
        self, blocks: Sequence[Rows], sides: Floats, products: Floats, diagonal: Floats
    ) -> None:
        self.blocks, self.sides, self.diagonal = blocks, sides, diagonal
        self.count = max(sum(len(rows.rhs) for rows in blocks), 1)
        squares, vectors = spectra.eigh(products * diagonal * diagonal[:, None])
        top = squares.max(initial=0)
        weak = squares < POOR**2 * top
        self.whole = len(diagonal) <= MOST_TO_ROTATE and all(
            isinstance(rows.unknowns, DenseStack) for rows in blocks
        )
        self.strong = vectors[:, ~weak], np.sqrt(np.maximum(squares[~weak], 0))
        self.null = vectors[:, squares <= SINGULAR_PRODUCT * top]
        self.weak = vectors[:, :0]  # seen, but poorly: each over its singular value
        # Large payoff tables have many null directions, and no covariates to be nearly collinear.
        tables = all(rows.shocks is rows.unknowns for rows in blocks)
        if weak.any() and (self.whole or (not tables and weak.sum() <= MOST_TO_ROTATE)):
            values, vectors = self._measured(vectors[:, weak])
            null = values <= SINGULAR * top**0.5
            self.null, self.weak = vectors[:, null], vectors[:, ~null] / values[~null]

    def _images(self, vectors: Floats) -> list[Floats]:
        steps = vectors * self.diagonal[:, None]
        images = [rows.unknowns.dot(steps[rows.columns]) for rows in self.blocks]
        return [own.reshape(-1, steps.shape[1]) / self.count**0.5 for own in images]

    def _measured(self, vectors: Floats) -> tuple[Floats, Floats]:
        strong, values = self.strong
        for _ in range(2):  # take out what rounding left of the strong directions
            pull = self.sides.T @ (self.sides * self.diagonal @ vectors)
            for rows, image in zip(self.blocks, self._images(vectors), strict=True):
                stack = rows.unknowns
                flat = stack.flat if isinstance(stack, DenseStack) else stack.matrix
                pull[rows.columns] += flat.T @ image / self.count**0.5
            vectors = vectors - strong / values**2 @ (strong.T @ (pull * self.diagonal[:, None]))
        blank = np.zeros((vectors.shape[1],) * 2)
        images = np.vstack([*self._images(vectors), self.sides * self.diagonal @ vectors, blank])
        _, values, turn = np.linalg.svd(np.linalg.qr(images, mode="r"))
        return values, vectors @ turn.T

    def basis(self, others: Floats | None = None) -> Basis:
        """`others` are more rows, which size only the directions that these do not see."""
        weak, null, size = self.weak, self.null, len(self.diagonal)
        if not weak.size:
            return Basis(self.diagonal, null)
        if others is not None and null.size:
            blank = np.zeros((null.shape[1],) * 2)
            images = np.vstack([others * self.diagonal @ null, blank])
            _, values, turn = np.linalg.svd(images, full_matrices=False)
            # Null directions are known only as well as they can be told from the weak ones.
            seen, null = values > SINGULAR * np.abs(weak).max(), null @ turn.T
            weak, null = np.hstack([weak, null[:, seen] / values[seen]]), null[:, ~seen]
        if self.whole:
            rotation = np.hstack([self.strong[0] / self.strong[1], weak, null])
            lineality = np.eye(size)[:, size - null.shape[1] :]
            return Basis(self.diagonal, lineality, rotation, np.arange(size))
        from scipy.linalg import qr

        # Each weak direction replaces the unknown that has most of it.
        directions = (weak / np.linalg.norm(weak, axis=0)).T
        turned = qr(directions, mode="r", pivoting=True)[1][: len(directions)].astype(np.intp)
        rotation = np.eye(size)
        rotation[:, turned] = weak
        lineality = np.linalg.qr(np.linalg.solve(rotation, null))[0]
        return Basis(self.diagonal, lineality, rotation, turned)
