"""One Newton step within the linear restrictions."""

from dataclasses import dataclass

import numpy as np

from consistgame.core.arrays import Floats, Ints
from consistgame.program.program import Program
from consistgame.solvers.engines.newton.curvature import Curvature
from consistgame.solvers.solution import Unsolved

_NO_FACE = np.zeros(0, np.intp)


@dataclass(frozen=True, eq=False)
class Step:
    """While the same walls are touched, the step is linear in the pull on the direction."""

    face: Ints  # those walls
    fixed: Floats
    per_pull: Floats
    blocked: bool  # they allow no gain in the direction at all

    def at(self, pull: float) -> Floats:
        return self.fixed + pull * self.per_pull


class Region:
    """θ = origin + basis @ position meets the equalities, and walls @ position >= offsets the rest.

    θ has no part in the directions that no row sees. They are left out of the basis or, where no
    equality calls for one, given a curvature and no slope.
    """

    def __init__(self, program: Program, lineality: Floats) -> None:
        self.limits, self.equal = program.limits, program.restrictions.equal[0]
        fixed = np.vstack([self.limits.matrix[self.equal], lineality.T])
        self.origin, self.basis = np.zeros(program.size), None
        self.unseen = lineality[:, :0] if self.equal.any() else lineality
        self.stiffness = self.unseen @ self.unseen.T if self.unseen.size else None
        if self.equal.any() and fixed.size:
            left, values, right = np.linalg.svd(fixed, full_matrices=len(fixed) < program.size)
            rank = int((values > 1e-11 * max(values[0], 1e-3)).sum())
            self.inverse = right[:rank].T / values[:rank] @ left[: int(self.equal.sum()), :rank].T
            self.origin, self.basis = (
                self.inverse @ -self.limits.constant[self.equal],
                right[rank:].T,
            )
        self.size = program.size if self.basis is None else self.basis.shape[1]
        walls = self.reduce(self.limits.matrix)
        lengths = np.linalg.norm(walls, axis=1)
        self.kept = np.flatnonzero(~self.equal & (lengths > 1e-11))
        self.walls = np.ascontiguousarray(walls[self.kept] / lengths[self.kept, None])
        self.offsets = -self.limits(self.origin)[self.kept] / lengths[self.kept]
        self.walled = len(self.kept) > 0

    def theta(self, position: Floats) -> Floats:
        return position if self.basis is None else self.origin + self.basis @ position

    def reduce(self, gradient: Floats) -> Floats:
        if self.stiffness is not None:
            return gradient - (gradient @ self.unseen) @ self.unseen.T
        return gradient if self.basis is None else gradient @ self.basis

    def reduce_matrix(self, hessian: Floats) -> Floats:
        if self.stiffness is not None:
            return hessian + self.stiffness * (hessian.diagonal().max() or 1.0)
        return hessian if self.basis is None else self.basis.T @ hessian @ self.basis

    def nearest_to_centre(self) -> Floats:
        zero = np.zeros(self.size)
        if not self.walled:
            return zero
        return self.step(zero, zero, Curvature(np.eye(self.size), 0.0), zero, 0.0).fixed

    def step(
        self,
        position: Floats,
        gradient: Floats,
        curvature: Curvature,
        direction: Floats,
        pull: float,
    ) -> Step:
        """Minimise (gradient - pull·direction) @ d + d @ hessian @ d / 2 within the walls."""
        fixed, per_pull = curvature.solve(np.array([-gradient, direction]).T).T
        hessian, face = curvature.matrix, _NO_FACE
        if self.walled:
            gaps = self.offsets - self.walls @ position
            tolerance = 1e-12 * (1 + np.abs(position).max(initial=0))
            if (self.walls @ (fixed + pull * per_pull) < gaps - tolerance).any():
                face = self._touched(hessian, gradient - pull * direction, gaps, tolerance)
        if not len(face):
            return Step(face, fixed, per_pull, bool(np.linalg.norm(direction) <= 1e-10))
        left, values, right = np.linalg.svd(self.walls[face])
        rank = int((values > 1e-11).sum())
        inverse, along = right[:rank].T / values[:rank] @ left[:, :rank].T, right[rank:].T
        onto = inverse @ gaps[face]
        sides = along.T @ np.column_stack([-gradient - hessian @ onto, direction])
        blocked = np.linalg.norm(sides[:, 1]) <= 1e-10
        sides[:, 1] *= not blocked
        fixed, per_pull = (along @ np.linalg.solve(along.T @ hessian @ along, sides)).T
        return Step(
            face, onto + fixed, per_pull, bool(blocked and (direction @ inverse).max() <= 1e-10)
        )

    def _touched(self, hessian: Floats, gradient: Floats, gaps: Floats, tolerance: float) -> Ints:
        import daqp

        upper, sense = np.full(len(gaps), 1e30), np.zeros(len(gaps), np.intc)
        for looser in (1, 1e3):
            _, _, status, info = daqp.solve(
                np.ascontiguousarray(hessian),
                gradient,
                self.walls,
                upper,
                gaps,
                sense,
                primal_tol=tolerance * looser,
                iter_limit=20 * len(gaps) + 1000,
            )
            if status > 0:
                return np.flatnonzero(info["lam"])
        raise Unsolved("no step meets the restrictions")

    def multipliers(self, face: Ints, unbalanced: Floats) -> Floats:
        """The restrictions' multipliers that cancel what the blocks' leave."""
        found, rows = np.zeros(len(self.limits)), self.kept[face]
        if len(rows):
            walls = self.reduce(self.limits.matrix[rows])
            found[rows] = np.linalg.lstsq(walls.T, -self.reduce(unbalanced))[0]
        if self.basis is not None:
            found[self.equal] = -(unbalanced + found @ self.limits.matrix) @ self.inverse
        return found[None]
