"""A Program's natural sizes, found by arithmetic alone. Engines and the check both use them."""

from functools import cached_property

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.rows import Rows
from consistgame.core.stacks import DenseStack, SparseStack, Stack, chunks, gram
from consistgame.program.program import Program
from consistgame.solvers.tolerances import POOR, SINGULAR, SINGULAR_PRODUCT, SIZE_CAP

MOST_TO_ROTATE = 300


class Scale:
    """θ = T w, where a unit step in w moves the rows by about one unit a block.

    T is diagonal unless columns are nearly collinear, as a year is with an intercept. Then it also
    rotates them apart.
    """

    def __init__(self, program: Program) -> None:
        self.program, size = program, program.size
        blocks = max(program.block_count, 1)
        products = np.zeros((size, size))
        for rows in program.blocks:
            products[np.ix_(rows.columns, rows.columns)] += gram(rows.unknowns) / blocks
        effects = np.sqrt(np.diag(products)) * program.units
        self.level = _middle(effects[effects > 0])  # how far one of `units` moves a typical row
        units = program.units / self.level
        # Each row outside the blocks weighs as much as a whole dataset's worth of them.
        sides = np.vstack(
            [_first_block(rows, size) for rows in (program.restrictions, *program.extras)]
        )
        sides = sides / _nonzero(np.linalg.norm(sides * units, axis=1))[:, None]
        products += sides.T @ sides
        lengths = np.sqrt(np.diag(products))
        self.diagonal = np.where(lengths > 0, 1 / _nonzero(lengths), units)
        self.rotation: Floats | None = None
        values, vectors = np.linalg.eigh(products * self.diagonal * self.diagonal[:, None])
        top = values.max(initial=0)
        self.lineality = vectors[
            :, values <= SINGULAR_PRODUCT * top
        ]  # directions in w that no row sees
        dense = all(isinstance(rows.unknowns, DenseStack) for rows in program.blocks)
        if (values < POOR**2 * top).any() and dense and size <= MOST_TO_ROTATE:
            self._separate(sides, blocks)

    def _separate(self, sides: Floats, blocks: int) -> None:
        """Products of rows lose half the digits, so look again at the rows themselves."""
        size = self.program.size
        pieces = [sides, np.zeros((size, size))]
        for rows in self.program.blocks:
            for chunk in chunks(rows.unknowns, np.arange(rows.rhs.size)):
                triangle = np.linalg.qr(chunk, mode="r") / blocks**0.5
                pieces.append(np.zeros((len(triangle), size)))
                pieces[-1][:, rows.columns] = triangle
        _, values, vectors = np.linalg.svd(np.vstack(pieces) * self.diagonal, full_matrices=False)
        null = values <= SINGULAR * values[0]
        self.lineality = vectors[null].T
        if (values[~null] < POOR * values[0]).any() and not self.program.semidefinite:
            self.rotation = vectors.T / np.where(null, 1.0, values)
            self.lineality = np.eye(size)[:, null]

    def to_theta(self, w: Floats) -> Floats:
        return self.diagonal * (w if self.rotation is None else self.rotation @ w)

    def to_w(self, gradient: Floats) -> Floats:
        """A linear function of θ as one of w."""
        scaled = gradient * self.diagonal
        return scaled if self.rotation is None else scaled @ self.rotation

    def length_of(self, step: Floats) -> float:
        """The length in w of a step in θ."""
        w = step / self.diagonal
        return float(
            np.linalg.norm(w if self.rotation is None else np.linalg.solve(self.rotation, w))
        )

    @cached_property
    def in_w(self) -> list[tuple[Stack, Floats]]:
        """For each family, its coefficients on w and their columns."""
        return [self._in_w(rows) for rows in self.program.families]

    def _in_w(self, rows: Rows) -> tuple[Stack, Floats]:
        factors = self.diagonal[rows.columns]
        if isinstance(rows.unknowns, SparseStack):
            return rows.unknowns.scale_columns(factors), rows.columns
        if self.rotation is None:
            return DenseStack(rows.unknowns.values * factors), rows.columns
        basis = (self.rotation * ~self.lineality.any(axis=1))[rows.columns] * factors[:, None]
        return DenseStack(rows.unknowns.dot(basis)), np.arange(self.program.size)

    @cached_property
    def weights(self) -> list[Floats]:
        """For each family, (1, rows): what a row is divided by to put it in units of a shock."""
        weights = [np.ones((1, rows.rhs.shape[1])) for rows in self.program.blocks]
        for rows in (self.program.restrictions, *self.program.extras):
            sizes = np.linalg.norm(self.to_w(_first_block(rows, self.program.size)), axis=1)
            if rows.shocks is not None:
                lengths = np.sqrt(rows.shocks.squares(np.ones(rows.shocks.shape[2])))
                lengths = lengths.sum(axis=0) if rows.pooled else lengths[0]
                sizes = np.where(lengths > 0, lengths, sizes)
            if rows.cone != "linear":
                sizes = np.full(len(sizes), sizes.max())
            weights.append(_nonzero(sizes)[None])
        return weights

    @cached_property
    def row_lengths(self) -> list[Floats]:
        """For each family, how far one of `units` in every unknown moves each row."""
        squares = self.program.units**2
        return [np.sqrt(r.unknowns.squares(squares[r.columns])) for r in self.program.families]

    @cached_property
    def data_sizes(self) -> Floats:
        """For each family, the largest θ, in `units`, that its right-hand sides speak of."""
        pairs = zip(self.program.families, self.row_lengths, strict=True)
        ratios = [np.abs(rows.rhs) / np.where(length > 0, length, np.inf) for rows, length in pairs]
        return np.array([ratio.max(initial=0) for ratio in ratios])

    @property
    def data_size(self) -> float:
        return float(self.data_sizes.max())

    def size_of(self, theta: Floats, shock: float = 0.0) -> float:
        """The size of θ in `units`, which sets its rounding error.

        It is capped by the data's, so that drifting far in a free direction buys no tolerance.
        Nor does an auxiliary unknown, which a loose restriction can leave at any size.
        """
        cap = max(self.data_size, shock / self.level)
        if cap == 0:  # the rows are a cone, which has no size of its own
            return 1.0
        sizes = np.abs(theta / self.program.units)[: self.program.named]
        return min(float(sizes.max(initial=0)), SIZE_CAP * cap)

    @cached_property
    def centre(self) -> Floats:
        """The least-squares fit to the equalities, which takes out any common offset."""
        size = self.program.size
        theta, products = np.zeros(size), np.zeros((size, size))
        used = [
            (rows, *self.in_w[index])
            for index, rows in enumerate(self.program.blocks)
            if rows.equal.any()
        ]
        if not used or not size:
            return theta
        for rows, stack, columns in used:
            products[np.ix_(columns, columns)] += gram(stack, rows.equal)
        for rows in self.program.extras:
            if rows.cone != "linear":  # an exact fit could lie far outside the cone
                bent = rows.columns[_first_block(rows, size)[:, rows.columns].any(axis=0)]
                products[bent], products[:, bent] = 0.0, 0.0
        inverse = np.linalg.pinv(products, rcond=1e-8, hermitian=True)
        for _ in range(2):
            pull = np.zeros(size)
            for rows, stack, columns in used:
                pull[columns] -= stack.pull(rows.slack(theta) * rows.equal)
            theta = theta + self.to_theta(inverse @ pull)
        return theta


def _first_block(rows: Rows, size: int) -> Floats:
    matrix = np.zeros((rows.rhs.shape[1], size))
    assert isinstance(rows.unknowns, DenseStack)
    matrix[:, rows.columns] = rows.unknowns.values[0]
    return matrix


def _nonzero(values: Floats) -> Floats:
    return np.where(values > 0, values, 1.0)


def _middle(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2]) if len(values) else 1.0
