"""Linear rows in the unknowns and the shocks: what games produce and solvers consume."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.stacks import DenseStack, Stack

# "linear": each row is at least 0, or 0 where `equal`. "ball": the first row is at least the
# length of the rest. "half-line" and "line": a block's rows are the coefficients, lowest first,
# of a polynomial that is nowhere negative there.
Cone = Literal["linear", "ball", "half-line", "line"]


@dataclass(frozen=True, eq=False)
class Rows:
    """For each block b:  shocks[b] @ z[b] + unknowns[b] @ θ[columns] - rhs[b]  lies in `cone`.

    `owner` says whose shocks z are. When `pooled`, there is one block, and the shock terms of all
    the owner's blocks are added into it. Blocks with fewer rows are padded with 0 >= 0.
    """

    shocks: Stack | None
    unknowns: Stack
    columns: Ints
    rhs: Floats  # (blocks, rows)
    equal: Bools  # (blocks, rows)
    owner: int = -1
    cone: Cone = "linear"
    pooled: bool = False

    def slack(self, theta: Floats) -> Floats:
        """The rows' values when there are no shocks."""
        values = self.unknowns.dot(theta[self.columns])
        values -= self.rhs
        return values

    def shock_effect(self, shocks: Floats) -> Floats:
        assert self.shocks is not None
        effect = self.shocks.dot_each(shocks)
        return effect.sum(axis=0, keepdims=True) if self.pooled else effect

    def shock_pull(self, multipliers: Floats) -> Floats:
        assert self.shocks is not None
        return self.shocks.pull_each(np.broadcast_to(multipliers, self.shocks.shape[:2]))

    def take(self, blocks: Ints) -> "Rows":
        assert self.shocks is not None
        return replace(
            self,
            shocks=self.shocks.take(blocks),
            unknowns=self.unknowns.take(blocks),
            rhs=self.rhs[blocks],
            equal=self.equal[blocks],
        )


def normalise(shocks: Stack, unknowns: Stack, rhs: Floats) -> Floats:
    """Divide each row, in place, by the length of its shock part. Returns the divisors.

    A row's violation is then the size of the shock that would mend it.
    """
    lengths = np.sqrt(shocks.squares(np.ones(shocks.shape[2])))
    lengths[lengths == 0] = 1.0
    factors = 1 / lengths
    shocks.scale_rows(factors)
    if unknowns is not shocks:
        unknowns.scale_rows(factors)
    rhs *= factors
    return lengths


@dataclass(frozen=True, eq=False)
class Linear:
    """Some linear functions of the unknowns: matrix @ θ + constant."""

    matrix: Floats  # (functions, unknowns)
    constant: Floats  # (functions,)

    @classmethod
    def of(cls, matrix: Floats) -> "Linear":
        return cls(matrix, np.zeros(len(matrix)))

    @classmethod
    def picking(cls, columns: Sequence[int] | Ints, size: int) -> "Linear":
        """Each function is one of the unknowns."""
        matrix = zeros(len(columns), size)
        matrix[np.arange(len(columns)), columns] = 1.0
        return cls.of(matrix)

    @classmethod
    def joined(cls, parts: Sequence["Linear"], size: int = 0) -> "Linear":
        size = max([size, *(part.size for part in parts)])
        parts = [cls.of(np.zeros((0, size))), *(part.widened(size) for part in parts)]
        return cls(np.vstack([p.matrix for p in parts]), np.hstack([p.constant for p in parts]))

    @property
    def size(self) -> int:
        return self.matrix.shape[1]

    def widened(self, size: int) -> "Linear":
        """The same functions of a longer vector of unknowns."""
        if size == self.size:
            return self
        matrix = zeros(len(self), size)
        matrix[:, : self.size] = self.matrix
        return Linear(matrix, self.constant)

    def __len__(self) -> int:
        return len(self.constant)

    def __call__(self, theta: Floats) -> Floats:
        return self.matrix @ theta[: self.size] + self.constant

    def __getitem__(self, chosen: Ints | Bools | Sequence[int] | slice) -> "Linear":
        return Linear(self.matrix[chosen], self.constant[chosen])

    def __mul__(self, factor: float) -> "Linear":
        return Linear(self.matrix * factor, self.constant * factor)

    def __neg__(self) -> "Linear":
        return self * -1.0

    def __add__(self, other: "Linear | Floats | float") -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.matrix, self.constant + other)
        size = max(self.size, other.size)
        return Linear(
            _cancelled(self.widened(size).matrix, other.widened(size).matrix),
            _cancelled(self.constant, other.constant),
        )

    def __sub__(self, other: "Linear | Floats | float") -> "Linear":
        return self + -other


def _cancelled(first: Floats, second: Floats) -> Floats:
    """A sum in which what is left of equal and opposite terms is exactly 0."""
    total = first + second
    return np.where(np.abs(total) <= 1e-15 * np.abs(first), 0.0, total)


def zeros(*shape: int) -> Floats:
    """An array that is first checked against the limit on sizes."""
    count = int(np.prod(shape, dtype=object))
    limits.require("ARRAY_NUMBERS", count, "this problem", "Use fewer observations or unknowns.")
    return np.zeros(shape)


def on_unknowns(values: Linear, equal: Bools | bool = False, cone: Cone = "linear") -> Rows:
    """Rows without shocks that put `values` in a cone."""
    flags = np.broadcast_to(equal, (1, len(values))).copy()
    stack = DenseStack(values.matrix[None])
    return Rows(None, stack, np.arange(values.size), -values.constant[None], flags, cone=cone)
