"""A Program as sparse matrices over one long vector: θ, then every block's shocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from consistgame.core.arrays import Floats, Ints
from consistgame.core.rows import Rows
from consistgame.core.stacks import block_diagonal
from consistgame.program.program import Program
from consistgame.solvers.solution import Solution


@dataclass(frozen=True, eq=False)
class ConeRows:
    """matrix @ x - rhs, cut into the family's blocks, lies in its cone."""

    family: Rows
    matrix: Any
    rhs: Floats


class StandardForm:
    """matrix @ x >= rhs, or == where `equal`, and the `cones`. Padding rows are left out."""

    def __init__(self, program: Program, with_shocks: bool = True) -> None:
        self.program = program
        sizes = [blocks * width * with_shocks for blocks, width in program.shock_shapes]
        self.starts = np.cumsum([program.size, *sizes])
        self.width, self.with_shocks = int(self.starts[-1]), with_shocks
        self.kept: list[Ints | None] = []
        self.cones, matrices, rhs, equal = [], [], [], []
        for rows in program.families:
            matrix, right, flags = self._matrix(rows), rows.rhs.ravel(), rows.equal.ravel()
            if rows.cone != "linear":
                self.kept.append(None)
                self.cones.append(ConeRows(rows, matrix, right))
                continue
            # An all-zero row that is broken by more than rounding stays, and makes it infeasible.
            broken = np.where(flags, np.abs(right), right) > 1e-10
            kept = np.flatnonzero((np.diff(matrix.indptr) > 0) | broken)
            self.kept.append(kept)
            matrices.append(matrix[kept])
            rhs.append(right[kept])
            equal.append(flags[kept])
        self.matrix = sparse.vstack(matrices, format="csr")
        self.rhs, self.equal = np.concatenate(rhs), np.concatenate(equal)

    def _matrix(self, rows: Rows) -> Any:
        shape = (rows.rhs.size, self.width)
        if not rows.rhs.size:
            return sparse.csr_array(shape)
        own = rows.unknowns.sparse().tocoo()
        entries = [(own.data, own.row, rows.columns[own.col])]
        if rows.shocks is not None and self.with_shocks:
            own = block_diagonal(rows.shocks.sparse(), rows.shocks.shape).tocoo()
            at = own.row % shape[0] if rows.pooled else own.row
            entries.append((own.data, at, own.col + self.starts[rows.owner]))
        data, at_rows, at_columns = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csr_array((data, (at_rows, at_columns)), shape)
        matrix.eliminate_zeros()
        return matrix

    def solution(self, x: Floats, linear: Floats, cones: list[Floats]) -> Solution:
        """`linear` and `cones` are multipliers, which are at least 0 on inequalities."""
        solution = Solution.at(self.program, x[: self.program.size])
        if self.with_shocks:
            for shocks, start in zip(solution.shocks, self.starts, strict=False):
                shocks[:] = x[start : start + shocks.size].reshape(shocks.shape)
        remaining, used = iter(cones), 0
        for multipliers, kept in zip(solution.multipliers, self.kept, strict=True):
            if kept is None:
                multipliers[:] = np.reshape(next(remaining), multipliers.shape)
            else:
                multipliers.flat[kept] = linear[used : used + len(kept)]
                used += len(kept)
        return solution
