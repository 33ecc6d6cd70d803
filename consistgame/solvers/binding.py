"""The rows that hold a best fit in place, and the room that they leave for θ."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from consistgame.core import spectra
from consistgame.core.arrays import Bools, Floats
from consistgame.core.stacks import DenseStack, Stack, gram
from consistgame.solvers.proofs.face import row_values, shock_pulls
from consistgame.solvers.scale import Scale
from consistgame.solvers.solution import Solution
from consistgame.solvers.tolerances import BINDING, BINDING_RANK


class Binding:
    """Equalities, and rows with a multiplier. They balance each other, so none can rise unless
    another falls, and all are tight at every best fit."""

    def __init__(self, scale: Scale, fit: Solution) -> None:
        self.scale, self.fit = scale, fit
        self.values = row_values(scale.program, fit)
        sizes = [np.abs(y) * w for y, w in zip(fit.multipliers, scale.weights, strict=True)]
        largest = max(own.max(initial=0) for own in sizes) or 1.0
        # Each row's multiplier relative to the largest; 1 for an equality, and 0 if it is loose.
        self.strengths = [
            np.where(rows.equal, 1.0, own / largest * (own > BINDING * largest))
            * (rows.cone == "linear")
            for rows, own in zip(scale.program.families, sizes, strict=True)
        ]

    @cached_property
    def rows(self) -> list[Bools]:
        return [own > 0 for own in self.strengths]

    @cached_property
    def rigid(self) -> list[Bools]:
        """Under dinf, those of the rows whose shocks are all at their limit in every best fit."""
        program = self.scale.program
        pulls = [np.abs(own) for own in shock_pulls(program, self.fit.multipliers)]
        least = BINDING * max([0.0, *(own.max(initial=0) for own in pulls)])
        # Unrelated positive numbers on the other shocks do not cancel in any row.
        free = [(own <= least) * (1 + generic(own.size).reshape(own.shape) ** 2) for own in pulls]
        return [
            chosen
            if rows.shocks is None or not chosen.size
            else chosen & (rows.shock_effect(free[rows.owner]) == 0)
            for rows, chosen in zip(program.families, self.rows, strict=True)
        ]

    def _products(self, factors: list[Floats] | list[Bools]) -> Floats:
        """The products in w of the rows, each in units of a shock and times its factor."""
        scale = self.scale
        products = np.zeros((scale.program.size,) * 2)
        for (stack, columns), own, weights in zip(scale.in_w, factors, scale.weights, strict=True):
            if own.any():
                products[np.ix_(columns, columns)] += _gram(stack, own / weights)
        return products

    def free(self, chosen: list[Bools]) -> Floats:
        """Orthonormal columns: the directions in w that the chosen rows barely see, or do not."""
        squares, vectors = spectra.eigh(self._products(chosen))
        return vectors[:, squares <= BINDING_RANK**2 * max(squares.max(initial=0), 1.0)]

    @cached_property
    def _inverse(self) -> Floats:
        products = self._products([np.sqrt(own) for own in self.strengths])
        return spectra.pinv(products, 1e-12)

    def _spread(self, multipliers: list[Floats], wanted: Floats) -> list[Floats]:
        """Multipliers changed on the rows, each by its strength, until `wanted` + Bᵀy is least."""
        scale = self.scale
        for _ in range(3):
            step = self._inverse @ self._balance(multipliers, wanted)
            multipliers = [
                own - strengths / weights**2 * stack.dot(step[columns]) if own.size else own
                for own, strengths, weights, (stack, columns) in zip(
                    multipliers, self.strengths, scale.weights, scale.in_w, strict=True
                )
            ]
        return multipliers

    def _balance(self, multipliers: list[Floats], wanted: Floats) -> Floats:
        balance = wanted.copy()
        for (stack, columns), own in zip(self.scale.in_w, multipliers, strict=True):
            if own.size:
                balance[columns] += stack.pull(own)
        return balance

    def balanced(self, direction: Floats) -> Solution:
        """The solution, with what its multipliers leave of the direction spread over the rows."""
        found = self._spread(self.fit.multipliers, self.scale.to_w(direction))
        return replace(self.fit, multipliers=found)

    @cached_property
    def _own(self) -> list[Floats]:
        """The fit's multipliers on the rows, in exact balance."""
        kept = [own * chosen for own, chosen in zip(self.fit.multipliers, self.rows, strict=True)]
        return self._spread(kept, np.zeros(self.scale.program.size))

    def holding(self, direction: Floats) -> Solution:
        """The fit, with multipliers for the check to show that the direction cannot move from it.

        They are found by least squares. Enough of the fit's own then make them all positive.
        """
        program = self.scale.program
        blank = [np.zeros(rows.rhs.shape) for rows in program.families]
        found = self._spread(blank, self.scale.to_w(direction))
        factor = 0.0
        for rows, own, fit in zip(program.families, found, self._own, strict=True):
            short = (own < 0) & (fit > 0) & ~rows.equal
            factor = max(factor, (-own[short] / fit[short]).max(initial=0))
        mixed = [own + factor * fit for own, fit in zip(found, self._own, strict=True)]
        return Solution(self.fit.theta, self.fit.shocks, mixed)


def generic(count: int, skip: int = 0) -> Floats:
    """Fixed numbers in [-1, 1] with no relation among them, to stand in for random ones."""
    return np.sin(np.arange(skip + 1.0, skip + count + 1) ** 2)


def _gram(stack: Stack, factors: Floats) -> Floats:
    """The sum of the outer products of the rows, each times its factor."""
    chosen = np.flatnonzero(factors)
    own = factors.ravel()[chosen]
    if (own == 1).all():
        return gram(stack, factors != 0)
    if isinstance(stack, DenseStack):
        rows = stack.rows(chosen) * own[:, None]
        return rows.T @ rows
    rows = stack.matrix[chosen].multiply(own[:, None])
    return (rows.T @ rows).toarray()
