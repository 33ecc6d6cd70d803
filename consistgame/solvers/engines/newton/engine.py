"""The structured engine for d2: Newton's method on the distance, with the shocks eliminated.

F(θ), the least Σ‖z‖² that θ needs, is convex and piecewise quadratic. The best fit minimises it.
A bound minimises F - t·direction @ θ, for the t at which F meets the budget.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consistgame.core.arrays import Floats, Ints
from consistgame.core.rows import Rows
from consistgame.core.stacks import DenseStack
from consistgame.solvers.engines.newton.arrow import Arrow, unknowns_apart
from consistgame.solvers.engines.newton.curvature import Curvature
from consistgame.solvers.engines.newton.narrowed import Narrowed
from consistgame.solvers.engines.newton.step import Region, Step
from consistgame.solvers.engines.projection.projector import Projector, SingleRowProjector
from consistgame.solvers.engines.projection.tableau import TableauProjector
from consistgame.solvers.frame import Frame
from consistgame.solvers.solution import Settings, Solution, Unsolved

MOST_STEPS = 400
# For this many steps t follows each new quadratic piece. After that it moves only from a minimum.
EAGER_STEPS = 12
# The fit's piece is flatter than those at the ends, so a bound's first step overshoots. It is there
# to find a better piece, and this share of it does so with the fewest changes of active rows.
FIRST_SHARE = 0.6
# With few blocks and more flat directions than this, a bound is much like a linear program, whose
# corners Newton's method passes one at a time. A conic solver is then quicker.
MOST_FLAT = 12
# From this many rows on, a block's tableau costs more than solving on its active rows afresh.
LARGE = 20
# Damping stops falling at the second value, so that rounding in the gradient moves nothing. It goes
# on to the third while it holds a step back, as along the narrow valley of separated outcomes.
FIRST_DAMPING, LOW_DAMPING, LEAST_DAMPING = 1e-2, 1e-10, 1e-16


@dataclass(frozen=True, eq=False)
class _Point:
    """F and its derivatives, divided by the number of blocks, in the Region's coordinates."""

    position: Floats
    value: float
    gradient: Floats
    hessian: Floats
    multipliers: list[Floats]


def _is_large(rows: Rows) -> bool:
    dense = isinstance(rows.shocks, DenseStack) and isinstance(rows.unknowns, DenseStack)
    return not dense or rows.rhs.shape[1] >= LARGE


class Newton:
    def __init__(self, frame: Frame, settings: Settings) -> None:
        self.narrowed = Narrowed(frame.program, frame.scale.lineality)
        self.program, self.noise, self.settings = self.narrowed.program, frame.noise, settings
        self.region = Region(self.program, self.narrowed.lineality)
        plain = self.region.basis is None and self.region.stiffness is None
        self.apart = unknowns_apart(self.program) if plain else None
        self.count = max(self.program.block_count, 1)
        self.large = any(map(_is_large, self.program.blocks))

    @cached_property
    def start(self) -> tuple[list[Projector], _Point]:
        """Every search sets out from here, so no answer depends on those before it."""
        projectors = [self._projector(rows) for rows in self.program.blocks]
        return projectors, self.evaluate(projectors, self.region.nearest_to_centre())

    @cached_property
    def first_curvature(self) -> Curvature:
        return self.curvature(self.start[1].hessian, FIRST_DAMPING)

    def curvature(self, hessian: Floats, damping: float) -> Curvature:
        if self.apart is not None:
            return Arrow(hessian, damping, *self.apart)
        return Curvature(hessian, damping, with_scipy=self.large)

    def _projector(self, rows: Rows) -> Projector:
        if not _is_large(rows):
            return SingleRowProjector(rows) if rows.rhs.shape[1] == 1 else TableauProjector(rows)
        from consistgame.solvers.engines.projection.large import LargeProjector

        return LargeProjector(rows, self.settings)

    def evaluate(self, projectors: list[Projector], position: Floats) -> _Point:
        self.settings.seconds_left()
        theta, size = self.region.theta(position), self.program.size
        tolerance = 1e-12 * (1 + np.abs(theta).max(initial=0)) + self.noise
        value, gradient, hessian, found = 0.0, np.zeros(size), np.zeros((size, size)), []
        for projector in projectors:
            rows = projector.rows
            needs = rows.rhs - rows.unknowns.dot(theta[rows.columns])
            found.append(projector.multipliers(needs, tolerance))
            if len(projector.stuck):
                raise Unsolved("some observations cannot be explained by shocks alone")
            value += float(np.vdot(found[-1], needs))
            gradient[rows.columns] -= 2 * projector.pull(found[-1])
            projector.add_hessian(hessian)
        hessian *= 1 / self.count
        gradient, hessian = self.region.reduce(gradient), self.region.reduce_matrix(hessian)
        return _Point(position, max(value, 0) / self.count, gradient / self.count, hessian, found)

    def fit(self) -> Solution:
        search = _Search(self, np.zeros(self.region.size))
        for _ in range(MOST_STEPS):
            step = search.plan()
            if search.point.value <= 1e-28 or search.arrived(step.fixed, search.point.value**0.5):
                break
            search.advance(step.fixed)
        return search.solution(step.face, np.zeros(self.program.size), 1.0)

    @cached_property
    def too_flat(self) -> bool:
        if self.count >= self.region.size - round(np.square(self.region.unseen).sum()):
            return False
        return bool((np.linalg.eigvalsh(self.start[1].hessian) < 1e-10).sum() > MOST_FLAT)

    def reach(self, direction: Floats, radius: float) -> Solution:
        if self.too_flat:
            raise Unsolved("there are too few observations for it")
        direction = direction[self.narrowed.kept]
        search = _Search(self, self.region.reduce(direction))
        budget, below, above = radius**2 / self.count, 0.0, np.inf
        search.pull = 2 * max(budget - search.point.value, 1e-16) ** 0.5
        for count in range(MOST_STEPS):
            step, excess = search.plan(), search.point.value - budget
            move = step.at(search.pull)
            if step.blocked and excess <= 1e-12 * budget and search.near(move):
                # The restrictions alone stop the direction, and the budget has room.
                return search.solution(step.face, direction, 0.0)
            change = abs(search.point.gradient @ move) + move @ search.hessian @ move
            settled = change <= 1e-3 * abs(excess) + 1e-14 * budget and not search.adrift(move)
            if count < EAGER_STEPS or settled:
                if count >= EAGER_STEPS and abs(excess) > 1e-9 * budget:
                    below, above = (below, search.pull) if excess > 0 else (search.pull, above)
                on_budget = abs(excess) <= 1e-11 * budget + self.noise
                if on_budget and search.arrived(move, search.pull):
                    break
                step = search.aim(step, budget, below, above)
            if count == 0 and (self.large or not search.curvature.damping):
                search.leap(FIRST_SHARE * step.at(search.pull))
            else:
                search.advance(step.at(search.pull))
        return search.solution(step.face, direction, 2 / (search.pull * self.count))


class _Search:
    """One descent on F - pull · direction @ θ."""

    def __init__(self, engine: Newton, direction: Floats) -> None:
        projectors, self.point = engine.start
        self.engine, self.region, self.direction = engine, engine.region, direction
        self.projectors = [projector.fork() for projector in projectors]
        self.pull, self.damping, self.force = 0.0, FIRST_DAMPING, np.inf
        self.curvature = engine.first_curvature

    @property
    def hessian(self) -> Floats:
        return self.curvature.matrix

    def plan(self) -> Step:
        """The step to the minimum of the present piece, damped if it has flat directions."""
        if self.curvature.damping or not np.array_equal(self.hessian, self.point.hessian):
            self.curvature = self.engine.curvature(self.point.hessian, self.damping)
        return self._step()

    def _step(self) -> Step:
        point = self.point
        return self.region.step(
            point.position, point.gradient, self.curvature, self.direction, self.pull
        )

    def aim(self, step: Step, budget: float, below: float, above: float) -> Step:
        """Choose the pull at which the present piece meets the budget."""
        point, before = self.point, self.pull
        low, high = max(below, before / 30), min(above, before * 30)
        for _ in range(10):
            spare = (
                budget - point.value - step.fixed @ (point.gradient + self.hessian @ step.fixed / 2)
            )
            curvature = self.direction @ step.per_pull / 2
            if spare <= 0:
                wanted = self.pull / 4
            else:
                wanted = (spare / curvature) ** 0.5 if curvature > 1e-20 else self.pull * 4
            if not below < wanted < above:
                wanted = (max(below, before / 30) * min(above, before * 30)) ** 0.5
            self.pull = min(max(wanted, low), high)
            if not self.region.walled:
                return step
            face, step = step.face, self._step()
            if np.array_equal(face, step.face):
                break
        return step

    def near(self, move: Floats) -> bool:
        size = 1 + np.abs(self.point.position).max(initial=0)
        return bool(np.abs(move).max(initial=0) <= 1e-11 * size)

    def adrift(self, move: Floats) -> bool:
        """Whether damping alone keeps the step short."""
        return bool(self.curvature.damping * np.linalg.norm(move) > 1e-3 * self.pull)

    def arrived(self, move: Floats, scale: float) -> bool:
        """The gradient is gone, or is small and has stopped shrinking."""
        before, self.force = self.force, float(np.linalg.norm(self.hessian @ move)) / scale
        small = self.force <= 1e-8 or self.near(move)
        return self.force <= 1e-12 or (small and self.force > before / 2)

    def leap(self, move: Floats) -> None:
        self.point = self.engine.evaluate(self.projectors, self.point.position + move)
        self.damping *= 0.05

    def advance(self, move: Floats) -> None:
        """Move along the line until the slope is nearly gone. It rises in straight pieces."""
        start, pulled = self.point, self.pull * self.direction
        first = (start.gradient - pulled) @ move
        length, short, long = 1.0, 0.0, 1.0
        for _ in range(40):
            self.point = self.engine.evaluate(self.projectors, start.position + length * move)
            slope = (self.point.gradient - pulled) @ move
            fall = self.point.value - start.value - length * (pulled @ move)
            if first >= 0 or self.near(move) or abs(slope) <= -0.1 * first:
                break
            if (slope < 0 and length == 1) or (slope > 0 and fall <= 0.1 * length * first):
                break
            short, long = (length, long) if slope < 0 else (short, length)
            if long - short <= 1e-3 * long and short:
                break
            guess = length - float(slope / max(move @ self.point.hessian @ move, 1e-300))
            length = guess if short < guess < long else (short + long) / 2
        held_back = self.curvature.damping * (move @ move) > -0.01 * first > 1e-12 * start.value
        least = LEAST_DAMPING if held_back else min(self.damping, LOW_DAMPING)
        self.damping = min(max(self.damping * (0.05 if length == 1 else 4), least), 1.0)

    def solution(self, face: Ints, direction: Floats, factor: float) -> Solution:
        """The point, with the blocks' multipliers times `factor` and the restrictions' to match."""
        theta = self.region.theta(self.point.position)
        shocks, multipliers, unbalanced = [], [], direction.copy()
        for projector, found in zip(self.projectors, self.point.multipliers, strict=True):
            rows = projector.rows
            if isinstance(projector, TableauProjector):
                found = projector.refined(-rows.slack(theta), found)
            shocks.append(rows.shock_pull(found))
            multipliers.append(found * factor)
            if len(self.region.limits):
                unbalanced[rows.columns] += rows.unknowns.pull(multipliers[-1])
        multipliers.append(self.region.multipliers(face, unbalanced))
        return Solution(self.engine.narrowed.widened(theta), shocks, multipliers)
