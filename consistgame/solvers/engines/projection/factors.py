"""Inverse Cholesky factors of A Aᵀ on each block's active rows, for many blocks at once.

One after another, the blocks' products make a band matrix, which LAPACK factors in one call.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpbtrf, dtbtrs
from scipy.sparse import csr_array

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.solvers.engines.projection.packed import Packed

# Dense intermediate arrays hold about this many numbers.
CHUNK = 2**20


@dataclass(frozen=True, eq=False)
class Factors:
    """A sparse F with Fᵀ F = (A Aᵀ)⁻¹ on the active rows. Its columns are the packed rows."""

    owners: Ints  # each row's block
    lengths: Ints  # its number of entries
    places: Ints  # their columns
    values: Floats

    @classmethod
    def none(cls) -> "Factors":
        empty = np.zeros(0, np.intp)
        return cls(empty, empty, empty, np.zeros(0))

    @cached_property
    def _down(self) -> Ints:
        return np.arange(len(self)).repeat(self.lengths)

    def of(self, blocks: Bools) -> "Factors":
        rows = blocks[self.owners]
        entries = rows[self._down]
        return Factors(
            self.owners[rows], self.lengths[rows], self.places[entries], self.values[entries]
        )

    @classmethod
    def joined(cls, *parts: "Factors") -> "Factors":
        fields = zip(*((p.owners, p.lengths, p.places, p.values) for p in parts), strict=True)
        return cls(*map(np.concatenate, fields))

    def __len__(self) -> int:
        return len(self.owners)

    def multipliers(self, needs: Floats) -> Floats:
        """Those with which the active rows meet their needs exactly."""
        halfway = np.bincount(self._down, self.values * needs.take(self.places))
        found = np.bincount(self.places, self.values * halfway[self._down], len(needs))
        return np.asarray(found, float)

    def hessian(self, unknowns: Any, negative: int = 0) -> Floats:
        """2 (F B)ᵀ (F B), in which the first `negative` rows are taken away."""
        count, size = unknowns.shape
        total, step = np.zeros((size, size)), max(CHUNK // max(size, 1), size)
        starts = np.zeros(len(self) + 1, np.intp)
        self.lengths.cumsum(out=starts[1:])
        matrix = csr_array((self.values, self.places, starts), (len(self), count))
        for start in range(0, len(self), step):
            some = matrix[start : start + step] if len(self) > step else matrix
            moves = some @ unknowns
            moves = moves if isinstance(moves, np.ndarray) else moves.toarray()
            less, more = moves[: max(negative - start, 0)], moves[max(negative - start, 0) :]
            total += more.T @ more
            if len(less):
                total -= less.T @ less
        return 2 * total


def factored(packed: Packed, active: Ints) -> Iterator[Factors]:
    """The factors of the blocks that these rows, in order, are active in.

    A band is as wide as its largest block, so blocks go apart if that would waste much work.
    """
    while len(active):
        owners = packed.owners.take(active)
        depths = np.arange(len(owners)) - owners.searchsorted(owners)
        most = int(depths.max()) + 1
        if len(active) * most**2 <= CHUNK:
            yield _factored(packed, active, owners, depths)
            return
        counts = np.bincount(owners)
        alike = 2 * counts > most
        chosen = (alike & (alike.cumsum() <= CHUNK // most**2 + 1))[owners]
        yield _factored(packed, active[chosen], owners[chosen], depths[chosen])
        active = active[~chosen]


def _factored(packed: Packed, active: Ints, owners: Ints, depths: Ints) -> Factors:
    """`depths` counts the active rows before each in its block."""
    lengths, each = depths + 1, np.arange(len(active))
    down, band = each.repeat(lengths), np.zeros((len(active), lengths.max()))
    slots = np.arange(len(down)) - (lengths.cumsum() - lengths)[down]
    across = (each - depths)[down] + slots
    places = active[across]
    if packed.products is None:
        chosen = packed.shocks[active]
        found = (chosen @ chosen.T).tocoo()
        lower = found.row >= found.col
        band[found.col[lower], (found.row - found.col)[lower]] = found.data[lower]
    else:
        band[across, down - across] = packed.products[active[down], packed.ranks[places]]
    factor, failed = dpbtrf(band.T, lower=True)
    if failed:  # such rows then miss their needs, and go to DAQP each time
        band[:, 0] += 1e-12
        factor, failed = dpbtrf(band.T, lower=True)
    if failed:
        raise np.linalg.LinAlgError("a block's active rows depend on each other")
    units = np.zeros(band.shape, order="F")
    units[each, depths] = 1.0
    inverse = dtbtrs(factor, units, uplo="L", overwrite_b=True)[0]
    return Factors(owners, lengths, places, inverse[down, slots])
