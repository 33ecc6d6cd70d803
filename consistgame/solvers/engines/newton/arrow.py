"""A Hessian in which most unknowns meet none of each other, as fixed effects do."""

import numpy as np

from consistgame.core.arrays import Floats, Ints
from consistgame.program.program import Program
from consistgame.solvers.engines.newton.curvature import Curvature

# With fewer such unknowns, a dense factorisation is as quick.
LEAST_APART = 64


def unknowns_apart(program: Program) -> tuple[Ints, Ints] | None:
    """Unknowns of which no two are in one block, and the rest, if the first are the most."""
    if program.size < LEAST_APART:
        return None
    meets = np.zeros((program.size,) * 2, bool)
    for rows in program.blocks:
        if (thin := rows.unknowns.thin) is None:
            return None
        count, height, width = thin.shape
        entries = np.ones(thin.matrix.nnz), thin.matrix.indices, thin.matrix.indptr[::height]
        held = type(thin.matrix)(entries, (count, width), copy=True)
        if np.diff(held.indptr).max() > width / 2:
            return None
        meets[np.ix_(rows.columns, rows.columns)] |= (held.T @ held).toarray() > 0
    apart, barred = np.zeros((2, program.size), bool)
    for unknown in meets.sum(axis=1).argsort(kind="stable"):
        if not barred[unknown]:
            apart[unknown] = True
            barred |= meets[unknown]
    enough = apart.sum() >= max(LEAST_APART, program.size / 2)
    return (np.flatnonzero(apart), np.flatnonzero(~apart)) if enough else None


class Arrow(Curvature):
    """The unknowns that are apart are eliminated, which leaves a small matrix."""

    def __init__(self, hessian: Floats, damping: float, apart: Ints, rest: Ints) -> None:
        self.apart, self.rest = apart, rest
        rows = hessian[rest]
        self._border, self._corner = rows[:, apart], rows[:, rest]
        self._diagonal = hessian.diagonal()[apart]
        super().__init__(hessian, damping)

    def _schur(self, shift: float) -> Floats:
        taken = self._border / (self._diagonal + shift) @ self._border.T
        return self._corner + shift * np.eye(len(self.rest)) - taken

    def _factored(self) -> None:
        return None

    def _steep(self, least: float) -> bool:
        if not self._diagonal.min() > least:
            return False
        try:
            np.linalg.cholesky(self._schur(-least))
        except np.linalg.LinAlgError:
            return False
        return True

    def solve(self, sides: Floats) -> Floats:
        found, diagonal = np.empty(sides.shape), self._diagonal[:, None] + self.damping
        own = sides[self.apart]
        left = sides[self.rest] - self._border @ (own / diagonal)
        found[self.rest] = rest = np.linalg.solve(self._schur(self.damping), left)
        found[self.apart] = (own - self._border.T @ rest) / diagonal
        return found
