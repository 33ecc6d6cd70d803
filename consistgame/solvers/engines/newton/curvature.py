"""A Hessian, damped if it has flat directions, and the solves with it."""

import numpy as np

from consistgame.core.arrays import Floats

# An eigenvalue below this, relative to the largest entry or to 1, is a flat direction.
FLAT = 1e-8
# From this many unknowns on, one factorisation in place of two repays the import of scipy.
MANY = 128


class Curvature:
    def __init__(self, hessian: Floats, damping: float, with_scipy: bool = False) -> None:
        """`with_scipy` says that it is loaded anyway."""
        self.matrix, self.damping = hessian, 0.0
        self._factor: Floats | None = None
        self._lapack = len(hessian) >= (1 if with_scipy else MANY)
        top = float(hessian.diagonal().max(initial=0))
        if not self._steep(FLAT * (1 + top)):
            self.damping = damping + 1e-13 * top
            self.matrix = _shifted(hessian, self.damping)
            self._factor = self._factored()

    def _factored(self) -> Floats | None:
        return _cholesky(self.matrix) if self._lapack else None

    def _steep(self, least: float) -> bool:
        """Whether every eigenvalue is above `least`. With scipy, that is an estimate."""
        if self._lapack:
            from scipy.linalg.lapack import dpocon

            self._factor = self._factored()
            return self._factor is not None and dpocon(self._factor, 1.0, "L")[0] > least
        try:
            np.linalg.cholesky(_shifted(self.matrix, -least))
        except np.linalg.LinAlgError:
            return False
        return True

    def solve(self, sides: Floats) -> Floats:
        if self._factor is None:
            return np.linalg.solve(self.matrix, sides)
        from scipy.linalg.lapack import dpotrs

        return dpotrs(self._factor, sides, lower=True)[0]


def _shifted(matrix: Floats, amount: float) -> Floats:
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] += amount
    return shifted


def _cholesky(matrix: Floats) -> Floats | None:
    from scipy.linalg.lapack import dpotrf

    factor, failed = dpotrf(matrix.T, lower=True, clean=False)
    return None if failed else factor
