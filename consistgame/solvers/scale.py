"""A Program's natural sizes, found by arithmetic alone. Engines and the check both use them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from consistgame.core import spectra
from consistgame.core.arrays import Floats, Ints
from consistgame.core.rows import Rows
from consistgame.core.stacks import DenseStack, Stack, gram
from consistgame.program.program import Program
from consistgame.solvers.basis import Basis, Spectrum
from consistgame.solvers.tolerances import (
    CANCELLING,
    CANCELLING_CAP,
    OUTLYING,
    POOR,
    SIZE_CAP,
    UNEVEN,
)


class Scale:
    """θ = T w, where a unit step in w moves the rows by about one unit a block.

    T is diagonal unless columns are nearly collinear, as a year is with an intercept. Then it also
    rotates them apart. A view of a `root` divides the blocks' rows by `spans`, or has a `basis` of
    its own.
    """

    def __init__(
        self,
        program: Program,
        root: "Scale | None" = None,
        spans: list[Floats] | None = None,
        basis: Basis | None = None,
    ) -> None:
        self.program, self.root, self.spans = program, root or self, spans
        self._views: dict[float, Scale] = {}
        blocks = program.blocks if spans is None else list(map(_divided, program.blocks, spans))
        products = _products(blocks, program.size)
        effects = self.effects = np.sqrt(np.diag(products)) * program.units
        self.level = _middle(effects[effects > 0])  # how far one of `units` moves a typical row
        if basis is None:
            sides = self._sides()
            products += sides.T @ sides
            lengths = np.sqrt(np.diag(products))
            diagonal = np.where(lengths > 0, 1 / _nonzero(lengths), program.units / self.level)
            spectrum = Spectrum(blocks, sides, products, diagonal)
            basis = Basis(diagonal, spectrum.null) if program.semidefinite else spectrum.basis()
        self.basis, self.diagonal, self.rotation = basis, basis.diagonal, basis.rotation
        self.lineality = basis.lineality  # directions in w that no row sees

    def _sides(self) -> Floats:
        """Each row outside the blocks weighs as much as a whole dataset's worth of them."""
        program = self.program
        families = (program.restrictions, *program.extras)
        sides = np.vstack([_first_block(rows, program.size) for rows in families])
        lengths = np.linalg.norm(sides * (program.units / self.level), axis=1)
        return sides / _nonzero(lengths)[:, None]

    def views(self, shock: float) -> tuple["Scale", ...]:
        """The scales in which to solve when this is a typical shock. An answer must pass in each.

        An inequality that does not bind says nothing of the set's size. If it sees a direction far
        better than the other rows do, it makes that direction seem short, and hides errors in it.
        """
        root = self.root
        if root._shortest_row is not None:
            return (root._evened(shock),)
        return (*filter(None, (root._without_outliers, root._unmasked)), root)

    @cached_property
    def _without_outliers(self) -> "Scale | None":
        """The view in which a few huge rows, which may well be slack, set no unknown's scale."""
        program = self.program
        tables = all(rows.shocks is rows.unknowns for rows in program.blocks)
        if tables or self.effects.max(initial=0) <= OUTLYING * max(self.level, 1.0):
            return None
        lengths = self.row_lengths[: len(program.blocks)]
        usual = np.median(np.concatenate([own[own > 0] for own in lengths]))
        evened = Scale(program, self, [np.maximum(own / usual, 1.0) for own in lengths])
        return Scale(program, self, basis=evened.basis)

    @cached_property
    def _shortest_row(self) -> float | None:
        """Its length, where shocks have very unequal effects, as on a cost at large outputs."""
        blocks = self.program.blocks
        if self.program.semidefinite or not self.program.unequal_shocks:
            return None
        lengths = np.concatenate([own[own > 0] for own in self.row_lengths[: len(blocks)]])
        return (
            float(lengths.min())
            if len(lengths) and np.ptp(np.log(lengths)) > np.log(UNEVEN)
            else None
        )

    def _evened(self, shock: float) -> "Scale":
        """An inequality counts in full only if a shock can move it across the data's range."""
        assert self._shortest_row is not None
        steps = max(shock / (self.data_size or 1.0) / self._shortest_row, 1.0)
        reach = self._shortest_row * 10.0 ** round(float(np.log10(steps)))
        if reach not in self._views:
            pairs = zip(self.program.blocks, self.row_lengths, strict=False)
            spans = [np.where(rows.equal, 1.0, np.maximum(own / reach, 1.0)) for rows, own in pairs]
            self._views[reach] = Scale(self.program, self, spans)
        return self._views[reach]

    @cached_property
    def _unmasked(self) -> "Scale | None":
        """The view from the blocks and the equalities alone, if restrictions mask collinearity."""
        program = self.program
        loose = np.zeros(
            sum(rows.rhs.shape[1] for rows in program.families[len(program.blocks) :]), bool
        )
        loose[: program.restrictions.rhs.size] = ~program.restrictions.equal[0]
        tables = all(rows.shocks is rows.unknowns for rows in program.blocks)
        if tables or program.semidefinite or not loose.any():
            return None
        sides = self._sides()
        firm = sides[~loose]
        products = _products(program.blocks, program.size) + firm.T @ firm
        spectrum = Spectrum(program.blocks, firm, products, self.diagonal)
        if np.abs(sides[loose] * self.diagonal @ spectrum.weak).max(initial=0) < 1 / POOR:
            return None
        return Scale(program, self, basis=spectrum.basis(sides[loose]))

    def to_theta(self, w: Floats) -> Floats:
        return self.basis.to_theta(w)

    def to_w(self, gradient: Floats) -> Floats:
        """A linear function of θ as one of w."""
        return self.basis.to_w(gradient)

    def length_of(self, step: Floats) -> float:
        """The length in w of a step in θ."""
        return float(np.linalg.norm(self.basis.from_theta(step)))

    @cached_property
    def in_w(self) -> list[tuple[Stack, Ints]]:
        """For each family, its coefficients on w and their columns."""
        return [self.basis.rows_in_w(rows) for rows in self.program.families]

    @cached_property
    def weights(self) -> list[Floats]:
        """For each family, what a row is divided by to put it in units of a shock."""
        weights = list(self.spans or [np.ones((1, r.rhs.shape[1])) for r in self.program.blocks])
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
    def stretch(self) -> float:
        """How many times larger than their sum the terms of a row can be."""
        return max(scale.basis.stretch for scale in (self, *self.views(0.0)))

    def cancelled(self, theta: Floats, shock: float) -> float:
        """The rounding error of θ itself, in `units`, where its terms are far above their sum.

        No float64 θ can do better. It is capped, so that an answer is refused before it is vague.
        """
        if self.stretch == 1:
            return 0.0
        sizes = np.abs(theta / self.program.units)[: self.program.named]
        cap = shock / self.level or POOR * (self.data_size or 1.0)
        return min(CANCELLING * float(sizes.max(initial=0)), CANCELLING_CAP * cap)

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
        inverse = spectra.pinv(products, 1e-8)
        for _ in range(2):
            pull = np.zeros(size)
            for rows, stack, columns in used:
                pull[columns] -= stack.pull(rows.slack(theta) * rows.equal)
            theta = theta + self.to_theta(inverse @ pull)
        return theta


def _products(blocks: Sequence[Rows], size: int) -> Floats:
    products, count = np.zeros((size, size)), max(sum(len(rows.rhs) for rows in blocks), 1)
    for rows in blocks:
        products[np.ix_(rows.columns, rows.columns)] += gram(rows.unknowns) / count
    return products


def _divided(rows: Rows, spans: Floats) -> Rows:
    assert isinstance(rows.unknowns, DenseStack)
    return replace(rows, unknowns=DenseStack(rows.unknowns.values / spans[:, :, None]))


def _first_block(rows: Rows, size: int) -> Floats:
    matrix = np.zeros((rows.rhs.shape[1], size))
    assert isinstance(rows.unknowns, DenseStack)
    matrix[:, rows.columns] = rows.unknowns.values[0]
    return matrix


def _nonzero(values: Floats) -> Floats:
    return np.where(values > 0, values, 1.0)


def _middle(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2]) if len(values) else 1.0
