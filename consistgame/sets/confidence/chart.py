"""Free coordinates w for the games that meet the restrictions, and targets in them."""

from functools import cached_property

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.rows import Linear
from consistgame.program.program import Program
from consistgame.sets.confidence.design import Design
from consistgame.solvers.smooth.cones import contradictory
from consistgame.solvers.smooth.problem import Local, Target, Walls
from consistgame.solvers.smooth.tolerances import UNSEEN, UNSEEN_SHARE


class Chart:
    """(z, any auxiliary unknowns) = origin + basis @ w meets the equalities, and `walls` the rest.

    A constant in a restriction is multiplied by 1/σ, which keeps it linear. `precision` is 1/σ
    where that is fixed. Where it is not, the origin is 0 and the walls are a cone. One of them
    keeps 1/σ from below 0, unless it may have `either_sign`.
    """

    def __init__(
        self, design: Design, program: Program, precision: float | None, either_sign: bool = False
    ) -> None:
        self.design, self.precision, named = design, precision, design.size - 1
        # Takes (z, auxiliaries) to (θ/σ, auxiliaries/σ, 1/σ).
        self.lift = np.zeros((program.size + 1,) * 2)
        self.lift[np.r_[:named, program.size], : design.size] = design.to_unknowns
        self.lift[named:-1, design.size :] = np.diag(program.units[named:])
        if not design.scaled:
            self.lift[-1] *= precision or _natural_precision(program)
        rows, equal = self._rows(program.limits), program.restrictions.equal[0]
        sizes = np.linalg.norm(rows, axis=1)
        fixed, values = rows[equal], np.zeros(int(equal.sum()))
        if precision is not None:
            fixed, values = np.vstack([fixed, self.lift[-1]]), np.append(values, precision)
        self.origin, self.basis, self.consistent = _solutions(fixed, values)
        self.size, self.inverse_sigma = self.basis.shape[1], self.lift[-1] @ self.basis
        self.walls = self.walls_of(rows[~equal], sizes[~equal])
        if precision is None and not either_sign:
            self.walls += self.walls_of(
                self.lift[-1:], np.linalg.norm(self.lift[-1:], axis=1), True
            )

    def _rows(self, functions: Linear) -> Floats:
        matrix = functions.widened(len(self.lift) - 1).matrix
        rows, size = np.column_stack([matrix, functions.constant]) @ self.lift, self.design.size
        seen = rows[:, :size] @ self.design.seen
        lengths = np.linalg.norm(seen, axis=1)
        blurred = np.linalg.norm(rows[:, :size] - seen, axis=1) <= UNSEEN_SHARE * lengths
        blurred &= (functions.constant == 0) | self.design.scaled
        rows[blurred, :size] = seen[blurred]
        return rows

    def walls_of(self, rows: Floats, sizes: Floats | None = None, strict: bool = False) -> Walls:
        """From linear functions of z, and perhaps of the auxiliaries, that must not be negative."""
        width = rows.shape[1]
        sizes = np.linalg.norm(rows, axis=1) if sizes is None else sizes
        return Walls.of(rows @ self.basis[:width], rows @ self.origin[:width], sizes, strict)

    @cached_property
    def empty(self) -> bool:
        return not self.consistent or contradictory(self.walls)

    def whole(self, position: Floats) -> Floats:
        return self.origin + self.basis @ position

    def point(self, position: Floats) -> Floats:
        """z"""
        return self.whole(position)[: self.design.size]

    def position(self, whole: Floats) -> Floats:
        """The nearest w, to z alone or to z with the auxiliaries."""
        return (np.pad(whole, (0, len(self.origin) - len(whole))) - self.origin) @ self.basis

    def reduced(self, at: Local) -> Local:
        """A function of z as one of w."""
        basis = self.basis[: self.design.size]
        hessian = None if at.hessian is None else basis.T @ at.hessian @ basis
        return Local(at.value, at.gradient @ basis, hessian)

    def over_sigma(self, functions: Linear) -> list[Target]:
        """Functions of θ in units of σ."""
        rows = self._rows(functions)
        moving, constants = rows @ self.basis, rows @ self.origin
        sizes = UNSEEN * np.linalg.norm(rows, axis=1)
        moving[np.linalg.norm(moving, axis=1) <= sizes] = 0.0
        constants[np.abs(constants) <= 1e-3 * sizes * np.linalg.norm(self.origin)] = 0.0
        return [Target(row, float(value)) for row, value in zip(moving, constants, strict=True)]

    def targets(self, functions: Linear) -> list[Target]:
        """Functions of θ in their own units. One that the equalities fix has a row of zeros."""
        found, per = [], self.inverse_sigma
        for own, constant in zip(
            self.over_sigma(Linear.of(functions.matrix)), functions.constant.tolist(), strict=True
        ):
            if self.precision is not None:
                value = own.constant / self.precision + constant
                found.append(Target(own.row / self.precision, value))
                continue
            ratio = float(own.row @ per / (per @ per))
            if np.linalg.norm(own.row - ratio * per) <= UNSEEN * np.linalg.norm(own.row):
                found.append(Target(0 * per, ratio + constant))
            else:
                found.append(Target(own.row + constant * per, 0.0, per))
        return found

    def theta(self, position: Floats) -> tuple[Floats, float] | None:
        """θ and σ, unless 1/σ is 0 there."""
        if self.precision is None and not Target(position, 0, self.inverse_sigma).has_value(
            position
        ):
            return None
        scaled = self.lift @ self.whole(position)
        return scaled[:-1] / scaled[-1], float(1 / scaled[-1])

    def change(self, ray: Floats) -> Floats:
        """What a step in w does to θ/σ."""
        return (self.lift @ self.basis @ ray)[:-1]


def _natural_precision(program: Program) -> float:
    """About 1/σ, if the restrictions' constants are of the size of a shock."""
    sizes = np.abs(program.limits.matrix) @ program.units
    real = (program.limits.constant != 0) & (sizes > 0)
    real &= program.restrictions.equal[0] if (real & program.restrictions.equal[0]).any() else True
    ratios = sizes[real] / np.abs(program.limits.constant[real])
    return float(np.median(ratios)) if real.any() else 1.0


def _solutions(rows: Floats, values: Floats) -> tuple[Floats, Floats, bool]:
    """The shortest solution, a basis of the steps to the others, and whether there is any."""
    size, lengths = rows.shape[1], np.linalg.norm(rows, axis=1)
    if not lengths.any():
        return np.zeros(size), np.eye(size), True
    real = lengths > 0
    rows, values = rows[real] / lengths[real, None], values[real] / lengths[real]
    left, singular, right = np.linalg.svd(rows, full_matrices=len(rows) < size)
    rank = int((singular > UNSEEN * singular[0]).sum())
    origin = (values @ left[:, :rank] / singular[:rank]) @ right[:rank]
    missed = np.linalg.norm(rows @ origin - values)
    return origin, right[rank:].T, bool(missed <= 1e-8 * np.linalg.norm(values))
