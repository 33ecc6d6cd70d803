"""A smooth convex function, the walls that it is searched within, and what a search can find."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from consistgame.core.arrays import Bools, Floats
from consistgame.solvers.smooth.tolerances import UNSEEN


class Local(NamedTuple):
    """A function at one point. Outside its domain the value is infinite."""

    value: float
    gradient: Floats
    hessian: Floats | None = None


Smooth = Callable[[Floats], Local]


@dataclass(frozen=True, eq=False)
class Walls:
    """matrix @ w >= offsets. Where `strict`, a point that only touches the wall does not count."""

    matrix: Floats  # each row has length 1, or is 0 in a wall that cannot be met
    offsets: Floats
    strict: Bools

    @classmethod
    def of(cls, matrix: Floats, constants: Floats, sizes: Floats, strict: bool = False) -> "Walls":
        """From functions that must not be negative. What is tiny beside their `sizes` is 0."""
        lengths = np.linalg.norm(matrix, axis=1)
        flat = lengths <= UNSEEN * sizes
        holds = constants > UNSEEN * sizes if strict else constants >= -UNSEEN * sizes
        rows = matrix / np.where(flat, np.inf, lengths)[:, None]
        offsets = np.where(flat, 1.0, -constants / np.where(flat, 1.0, lengths))
        table = np.column_stack([rows, offsets])[~(flat & holds)]
        table = table[np.sort(np.unique(table.round(13) + 0.0, axis=0, return_index=True)[1])]
        return cls(table[:, :-1], table[:, -1], np.full(len(table), strict))

    def __add__(self, other: "Walls") -> "Walls":
        return Walls(
            np.vstack([self.matrix, other.matrix]),
            np.hstack([self.offsets, other.offsets]),
            np.hstack([self.strict, other.strict]),
        )

    def widened(self, more: int) -> "Walls":
        return Walls(np.pad(self.matrix, ((0, 0), (0, more))), self.offsets, self.strict)

    def slack(self, point: Floats) -> Floats:
        return self.matrix @ point - self.offsets


@dataclass(frozen=True, eq=False)
class Target:
    """row @ w + constant, divided by `per` @ w if there is one. A wall keeps that from below 0."""

    row: Floats
    constant: float = 0.0
    per: Floats | None = None

    def __neg__(self) -> "Target":
        return Target(-self.row, -self.constant, self.per)

    def __call__(self, point: Floats) -> float:
        value = self.row @ point + self.constant
        return float(value if self.per is None else value / (self.per @ point))

    def direction(self, ratio: float) -> Floats:
        """Of length 1. A ratio is above this one just where the direction's value is positive."""
        row = self.row if self.per is None else self.row - ratio * self.per
        return row / np.linalg.norm(row)

    def has_value(self, point: Floats) -> bool:
        """Whether the divisor is more than rounding error there."""
        if self.per is None:
            return True
        return bool(self.per @ point > 1e-9 * np.linalg.norm(self.per) * np.linalg.norm(point))


@dataclass(frozen=True, eq=False)
class Problem:
    """The points within the walls at which the function is at most `level`."""

    function: Smooth
    walls: Walls
    level: float
    # A direction along which none of these rows falls never raises the function.
    falling: Callable[[], Floats] | None = None
    # Where the function is finite.
    domain: Callable[[], Walls] | None = None

    @cached_property
    def cone(self) -> Floats:
        """The rows, of length 1, that no ray may lower."""
        assert self.falling is not None
        rows = self.falling()
        lengths = np.linalg.norm(rows, axis=1)
        real = lengths > UNSEEN * lengths.max(initial=0)
        return np.vstack([rows[real] / lengths[real, None], self.walls.matrix])


@dataclass(frozen=True, eq=False)
class Found:
    """What a search claims.

    "end": the target is largest at `point`. A ratio is then `ratio`, which the `witness` reaches:
    a point of the set or, for "limit", a ray along which it is approached.
    "ray": the set holds `point`, and the target rises for ever along `witness`.
    "pole": the set holds `point`, at which a ratio is positive over 0.
    "least": the function is least at `point`. For an end, that shows the set to be empty.
    "void": the function is finite nowhere within the walls.
    """

    kind: Literal["end", "limit", "ray", "pole", "least", "void"]
    point: Floats
    witness: Floats | None = None
    ratio: float = 0.0
