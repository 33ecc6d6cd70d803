"""A Program moved to a centre and divided by a unit, so that engines see numbers near 1."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.stacks import DenseStack, Stack
from consistgame.solvers.proofs.cones import violation
from consistgame.solvers.scale import Scale
from consistgame.solvers.solution import Solution


class Frame:
    """θ = centre + unit · T w, and shocks = unit · z.

    With `fixed` shocks, which must fit at the centre, only w is left to choose.
    """

    def __init__(
        self, scale: Scale, centre: Floats, unit: float, fixed: list[Floats] | None = None
    ) -> None:
        self.scale, self.centre, self.unit, self.fixed = scale, centre, unit, fixed
        source, families = scale.program, []
        for index, rows in enumerate(source.families):
            unknowns, columns = scale.in_w[index]
            values, shocks, weights = rows.slack(centre), rows.shocks, scale.weights[index]
            if fixed is not None and shocks is not None:
                values += rows.shock_effect(fixed[rows.owner])
            if index >= len(source.blocks):
                unknowns, values = _divided(unknowns, weights), values / weights
                shocks = shocks and _divided(shocks, weights)
            values /= -unit
            families.append(
                replace(rows, shocks=shocks, unknowns=unknowns, columns=columns, rhs=values)
            )
        self.program = replace(source.with_families(families), units=np.ones(source.size))
        # The rounding error in the right-hand sides.
        self.noise = (
            4e-15 * float(np.abs(centre / source.units).max(initial=0)) * scale.level / unit
        )

    def forgiving(self) -> "Frame":
        """Take the centre, which has passed its check, to meet every linear row exactly."""
        for rows in self.program.families:
            if rows.cone == "linear":
                np.minimum(rows.rhs, 0.0, out=rows.rhs)
                rows.rhs[rows.equal] = 0.0
        return self

    def admitting(self, shocks: list[Floats]) -> "Frame":
        """Take the centre with these shocks, which have passed their check, to meet the rows."""
        for rows in self.program.families:
            if rows.cone == "linear" and rows.rhs.size:
                met = (
                    0.0
                    if rows.shocks is None
                    else rows.shock_effect(shocks[rows.owner] / self.unit)
                )
                rows.rhs[:] = np.where(rows.equal, met, np.minimum(rows.rhs, met))
        return self

    def direction(self, direction: Floats) -> tuple[Floats, float]:
        """The direction in w with length 1, and the length that it had."""
        turned = self.scale.to_w(direction)
        length = float(np.linalg.norm(turned))
        return turned / length, length

    def restore(self, found: Solution, length: float = 1.0) -> Solution:
        free = self.scale.lineality
        w = found.theta - free @ (free.T @ found.theta)
        count = len(self.program.blocks)  # their rows are not divided
        pairs = zip(
            found.multipliers, [np.ones(1)] * count + self.scale.weights[count:], strict=True
        )
        return Solution(
            self.centre + self.unit * self.scale.to_theta(w),
            self.fixed or [values * self.unit for values in found.shocks],
            [values * (length / weights) for values, weights in pairs],
        )


class Engine(Protocol):
    """Solves a Frame's Program. It raises Unsolved, or returns what it has for the check."""

    def fit(self) -> Solution:
        """Minimise the norm of the shocks."""

    def reach(self, direction: Floats, radius: float) -> Solution:
        """Maximise direction @ w with that norm at most `radius`."""


def _divided(stack: Stack, weights: Floats) -> Stack:
    assert isinstance(stack, DenseStack)
    return DenseStack(stack.values / weights[:, :, None])


def needed_shock(scale: Scale, theta: Floats) -> float:
    """Roughly the typical shock that θ needs, which makes a good unit for the frame there."""
    program, squares = scale.program, 0.0
    for rows, weights in zip(program.families, scale.weights, strict=True):
        if rows.rhs.size:
            broken = violation(rows, rows.slack(theta))
            if rows in program.blocks:
                squares += np.vdot(broken, broken) / program.block_count
            else:
                squares += (broken / weights).max() ** 2
    return float(squares) ** 0.5 or 1.0


def room(scale: Scale, theta: Floats) -> float:
    """A typical distance from θ to the rows that it does not touch: the unit without shocks."""
    slacks = [
        r.slack(theta) / w for r, w in zip(scale.program.families, scale.weights, strict=True)
    ]
    size = scale.size_of(theta) * scale.level
    apart = np.concatenate([values[values > 1e-9 * size] for values in slacks])
    return float(np.quantile(apart, 0.25)) if len(apart) else size or 1.0
