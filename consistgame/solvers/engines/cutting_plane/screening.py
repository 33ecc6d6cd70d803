"""Which blocks cannot be mended at a given θ by shocks of at most a given size, found in bulk."""

import copy
from functools import cached_property

import numpy as np

from consistgame.core.arrays import Floats, Ints
from consistgame.core.rows import Rows
from consistgame.core.stacks import DenseStack
from consistgame.solvers.engines.projection.tableau import TableauProjector
from consistgame.solvers.proofs.cones import violation

_NONE = np.zeros(0, np.intp)


def screenable(rows: Rows) -> bool:
    if not isinstance(rows.shocks, DenseStack) or not isinstance(rows.unknowns, DenseStack):
        return False
    return rows.rhs.shape[1] <= 1 or rows.rhs.shape[1] + 2 * rows.shocks.shape[2] <= 100


class Screen:
    """`worst` is quick and finds blocks that surely fail. `undecided` then settles the rest."""

    def __init__(self, rows: Rows, noise: float) -> None:
        self.rows, self.noise = rows, noise
        self.projector: TableauProjector | None = None
        self.doubtful = _NONE

    @cached_property
    def spans(self) -> Floats:
        assert self.rows.shocks is not None
        return self.rows.shocks.spans()

    @cached_property
    def _at_centre(self) -> TableauProjector:
        projector = TableauProjector(self.rows)
        projector.multipliers(self.rows.rhs, 1e-12 + self.noise)
        return projector

    @cached_property
    def _strain(self) -> Floats:
        needs = np.where(self.rows.equal, np.abs(self.rows.rhs), self.rows.rhs)
        return np.where(self.spans > 0, needs / (self.spans + 1e-9), -np.inf).max(
            axis=1, initial=-np.inf
        )

    def tightest(self, count: int) -> Ints:
        """The blocks nearest to failing at the centre, which make the first working set."""
        return _largest(self._strain, count)

    def fork(self, with_shocks: bool) -> "Screen":
        """A copy for one search, whose moves leave this one as it is."""
        projector = self._at_centre.fork() if with_shocks and self.rows.rhs.shape[1] > 1 else None
        twin = copy.copy(self)
        twin.projector = projector
        return twin

    def worst(self, theta: Floats, radius: float, working: Ints, count: int) -> Ints:
        rows = self.rows
        self.needs = -rows.slack(theta)
        self.tolerance = 1e-12 * (1 + np.abs(theta).max(initial=0)) + self.noise
        excess = violation(rows, -self.needs) - radius * self.spans
        excess[working] = 0.0
        failing = np.flatnonzero(excess > 1e2 * self.tolerance)
        self.doubtful = _NONE
        if len(failing) or self.projector is None or radius == 0:
            chosen = failing[_largest(excess.ravel()[failing], count)]
            return np.unique(chosen // max(excess.shape[1], 1))
        # The shortest shocks z prove a block sound if they are small enough, and prove it
        # unsound if ‖z‖²/‖z‖₁, which no mending shocks' largest entry is below, is too large.
        self.shortest = rows.shock_pull(self.projector.multipliers(self.needs, self.tolerance))
        over = np.zeros(len(excess), bool)
        over[np.flatnonzero(np.abs(self.shortest) > radius) // max(self.shortest.shape[1], 1)] = (
            True
        )
        over[self.projector.stuck], over[working] = True, False
        self.doubtful = np.flatnonzero(over)
        sizes = np.abs(self.shortest[self.doubtful])
        least = (sizes**2).sum(axis=1) / (sizes.sum(axis=1) + 1e-300)
        sure = least > radius + 1e2 * self.tolerance
        return self.doubtful[sure][_largest(least[sure], count)]

    def undecided(self, radius: float, count: int) -> Ints:
        """Project the doubtful blocks again, with the bounds on the shocks as rows."""
        if not len(self.doubtful):
            return _NONE
        assert isinstance(self.rows.shocks, DenseStack)
        width, stuck = self.rows.shocks.shape[2], []
        bounds = np.vstack([np.eye(width), -np.eye(width)])
        sizes = np.abs(self.shortest[self.doubtful]).max(axis=1, initial=0)
        ordered = self.doubtful[np.argsort(-sizes, kind="stable")]
        for start in range(0, len(ordered), 2000):
            blocks = ordered[start : start + 2000]
            box = np.broadcast_to(bounds, (len(blocks), *bounds.shape))
            shocks = DenseStack(np.concatenate([self.rows.shocks.values[blocks], box], axis=1))
            needs = np.pad(self.needs[blocks], ((0, 0), (0, 2 * width)), constant_values=-radius)
            equal = np.pad(self.rows.equal[blocks], ((0, 0), (0, 2 * width)))
            boxed = Rows(shocks, DenseStack(np.zeros((*needs.shape, 0))), _NONE, needs, equal)
            projector = TableauProjector(boxed)
            self.shortest[blocks] = boxed.shock_pull(projector.multipliers(needs, self.tolerance))
            stuck += blocks[np.sort(projector.stuck)].tolist()
            if len(stuck) >= count:
                break
        return np.array(stuck[:count], np.intp)

    def shocks(self, radius: float) -> Floats:
        """Shocks within the radius that mend every block that was screened last."""
        rows = self.rows
        assert rows.shocks is not None
        if radius == 0 or not rows.rhs.size:
            return np.zeros((len(rows.rhs), rows.shocks.shape[2]))
        if self.projector is not None:
            return self.shortest
        assert isinstance(rows.shocks, DenseStack)
        needs = np.where(rows.equal, self.needs, np.maximum(self.needs, 0))
        return np.sign(rows.shocks.flat) * (needs / np.where(self.spans > 0, self.spans, 1.0))


def _largest(values: Floats, count: int) -> Ints:
    if len(values) <= count:
        return np.arange(len(values))
    return np.sort(np.argpartition(values, -count)[-count:])
