"""A question about a Program, laid out for the interior-point engine."""

from dataclasses import dataclass

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.rows import Rows, zeros
from consistgame.core.stacks import DenseStack
from consistgame.program.program import Program
from consistgame.solvers.engines.interior.cones import Ball, Interior, Orthant, Squares
from consistgame.solvers.solution import Solution

# A row can move a coefficient by far more than its own size. The path is short if the first
# multipliers are too large, and long if they are too small, so an end's objective is divided
# by this.
LEVERAGE = 1e4


@dataclass(frozen=True, eq=False)
class Piece:
    """matrix @ (a block's shocks, then θ) - rhs lies in the cone."""

    matrix: Floats
    rhs: Floats
    cone: Interior
    group: int
    rows: slice  # its place among the rows of the group's blocks
    family: int | None  # and among the Program's families


class InteriorForm:
    """Minimise costs @ θ + curve · ‖z‖²/2: the best fit, or with a radius the end of a direction.

    Each owner's blocks are a group. The last group has one block and no shocks: the rows on θ
    alone. A cone on θ alone costs nearly as many calls as a stack of them, so it rides as one more
    block of a stack of its shape. Every cone starts `start` inside its boundary.
    """

    def __init__(
        self, program: Program, direction: Floats | None, radius: float | None, start: float
    ) -> None:
        self.program, self.start, squared = program, start, program.metric.curved
        self.shapes = [(blocks, width * (radius != 0)) for blocks, width in program.shock_shapes]
        self.shapes.append((1, 0))
        self.riders = _riders(program)
        for group in {program.families[index].owner for index in self.riders}:
            self.shapes[group] = (self.shapes[group][0] + 1, self.shapes[group][1])
        self.ends = np.cumsum([blocks * width for blocks, width in self.shapes])
        self.shock_count, self.curve = int(self.ends[-1]), float(radius is None and squared)
        # Objectives are multiplied by this, which brings a block's multipliers near 1.
        self.weight = 1.0 if self.curve else float(program.block_count)
        self.costs, self.least_worth = np.zeros(program.size), 1e-18
        if direction is not None:
            self.weight /= LEVERAGE
            self.costs, self.least_worth = -self.weight * direction, self.weight
        elif not squared:  # one more unknown, the radius
            self.costs = np.append(self.costs, self.weight)
        self.groups: list[list[Piece]] = [[] for _ in self.shapes]
        for index, rows in enumerate(program.families):
            if rows.rhs.size and index not in self.riders.values():
                self._add_family(index, rows)
        for group in range(len(program.blocks)) if not squared and radius != 0 else ():
            self._add_box(group, radius or 0.0)
        self.pieces = [piece for group in self.groups for piece in group]
        self.cones, self.rhs = [p.cone for p in self.pieces], [p.rhs for p in self.pieces]
        self.ball = Ball(radius, self.shock_count, start) if squared and radius else None
        if self.ball is not None:
            self.cones.append(self.ball)
            self.rhs.append(-self.ball.value)

    def _add_family(self, index: int, rows: Rows) -> None:
        group = -1 if rows.shocks is None else rows.owner
        (blocks, width), (own, length) = self.shapes[group], rows.rhs.shape
        matrix, rhs = zeros(blocks, length, width + len(self.costs)), np.zeros((blocks, length))
        riding = [self.program.families[self.riders[index]]] if index in self.riders else []
        for place, source in zip((slice(own), slice(own, None)), (rows, *riding), strict=False):
            assert isinstance(source.unknowns, DenseStack)
            matrix[place, :, width + source.columns], rhs[place] = (
                source.unknowns.values,
                source.rhs,
            )
        if width:
            assert isinstance(rows.shocks, DenseStack)
            matrix[:own, :, :width] = rows.shocks.values
        cone: Interior
        if rows.cone == "linear":
            fixed = ~matrix.any(axis=2) & (rhs == 0)  # padding
            fixed[:own] |= rows.equal
            cone = Orthant(-rhs, fixed, self.start)
        else:
            cone = Squares(rhs.shape, rows.cone, self.start)
        self._add(matrix, rhs, cone, group, index)

    def _add_box(self, group: int, radius: float) -> None:
        blocks, width = self.shapes[group]
        matrix = zeros(blocks, 2 * width, width + len(self.costs))
        matrix[:, :, :width] = np.vstack([np.eye(width), -np.eye(width)])
        matrix[:, :, width + self.program.size :] = 1.0
        rhs = np.full(matrix.shape[:2], -radius)
        self._add(matrix, rhs, Orthant(-rhs, np.zeros(rhs.shape, bool), self.start), group, None)

    def _add(
        self, matrix: Floats, rhs: Floats, cone: Interior, group: int, family: int | None
    ) -> None:
        first = sum(piece.rhs.shape[1] for piece in self.groups[group])
        rows = slice(first, first + rhs.shape[1])
        self.groups[group].append(Piece(matrix, rhs, cone, group, rows, family))

    def cut(self, shocks: Floats) -> list[Floats]:
        """All the shocks in a row, as an array for each group."""
        pairs = zip(self.ends, self.shapes, strict=True)
        return [shocks[end - a * b : end].reshape(a, b) for end, (a, b) in pairs]

    def values(self, theta: Floats, shocks: Floats) -> list[Floats]:
        """Each cone's rows, without their right-hand sides."""
        values = []
        for pieces, own in zip(self.groups, self.cut(shocks), strict=True):
            point = np.empty((len(own), own.shape[1] + len(theta), 1))
            point[:, : own.shape[1], 0], point[:, own.shape[1] :, 0] = own, theta
            values += [(piece.matrix @ point)[:, :, 0] for piece in pieces]
        return values if self.ball is None else [*values, np.append(0.0, shocks)]

    def pulls(self, duals: list[Floats]) -> tuple[Floats, Floats]:
        """What the cones' multipliers add up to on θ, and on the shocks."""
        on_theta = np.zeros(len(self.costs))
        on_shocks = np.zeros(self.shock_count) if self.ball is None else duals[-1][1:].copy()
        groups = self.cut(on_shocks)
        for piece, dual in zip(self.pieces, duals, strict=False):
            pull, width = (dual[:, None] @ piece.matrix)[:, 0], self.shapes[piece.group][1]
            groups[piece.group] += pull[:, :width]
            on_theta += pull[:, width:].sum(axis=0)
        return on_theta, on_shocks

    def solution(self, theta: Floats, shocks: Floats) -> Solution:
        found = Solution.at(self.program, theta[: self.program.size])
        for into, own in zip(found.shocks, self.cut(shocks), strict=False):
            into[:, : own.shape[1]] = own[: len(into)]
        for piece in self.pieces:
            if piece.family is not None:
                dual, count = piece.cone.dual / self.weight, len(found.multipliers[piece.family])
                found.multipliers[piece.family] = dual[:count]
                if piece.family in self.riders:
                    found.multipliers[self.riders[piece.family]] = dual[count:]
        return found


def _riders(program: Program) -> dict[int, int]:
    """For stacks of cones, by their place among the families, a cone on θ alone of their shape."""
    cones = [(k, rows) for k, rows in enumerate(program.families) if rows.cone != "linear"]
    waiting: dict[tuple[str, int], list[int]] = {}
    for index, rows in cones:
        if rows.shocks is None:
            waiting.setdefault((rows.cone, rows.rhs.shape[1]), []).append(index)
    return {
        index: alike.pop(0)
        for index, rows in cones
        if rows.shocks is not None and (alike := waiting.get((rows.cone, rows.rhs.shape[1])))
    }
