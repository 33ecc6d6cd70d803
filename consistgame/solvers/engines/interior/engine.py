"""The structured engine for polynomial cones: a primal-dual interior-point method, block by block.

It is Mehrotra's predictor and corrector from an infeasible start. General solvers work with
products of rows, and stall where a cost is a million shocks tall yet must be convex to a millionth
of one.
"""

import contextlib
from dataclasses import dataclass

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.solvers.engines.interior.form import InteriorForm
from consistgame.solvers.engines.interior.step import LeastSquares
from consistgame.solvers.frame import Frame
from consistgame.solvers.solution import Settings, Solution, Unsolved

MOST_STEPS = 150
# The error to which the path is followed for an end, and for a fit. A fit that bounds build on, or
# that has failed its check once, goes on to SHARP if it can. So does any path among linear rows.
END_ACCURACY, FIT_ACCURACY, SHARP = 2e-9, 5e-8, 1e-12
# From this error on, each step is corrected for the rounding in it.
REFINE_BELOW = 0.1
# The first point is this many shocks inside every cone, on the first attempt and on later ones.
FIT_STARTS, END_STARTS = (2.0, 3e2, 1e5), (3e2, 1e5, 1.0)


class InteriorPoint:
    def __init__(self, frame: Frame, settings: Settings, attempt: int) -> None:
        self.frame, self.settings, self.attempt = frame, settings, attempt

    def fit(self) -> Solution:
        return _Path(self, None, None).follow()

    def reach(self, direction: Floats, radius: float) -> Solution:
        return _Path(self, direction, radius).follow()


@dataclass(frozen=True, eq=False)
class _Move:
    """A point or a step: θ, all the shocks in a row, and multipliers for each cone."""

    theta: Floats
    shocks: Floats
    duals: list[Floats]


class _Path:
    """One solve, from the first point to the last."""

    def __init__(
        self, engine: InteriorPoint, direction: Floats | None, radius: float | None
    ) -> None:
        self.settings = engine.settings
        linear = not engine.frame.program.semidefinite
        if direction is None:
            sharp = linear or engine.attempt or self.settings.bounds_follow
            self.accuracy = SHARP if sharp else FIT_ACCURACY
        else:
            self.accuracy = SHARP if linear else END_ACCURACY
        start = (FIT_STARTS if direction is None else END_STARTS)[engine.attempt]
        self.form = form = InteriorForm(engine.frame.program, direction, radius, start)
        self.theta, self.shocks = np.zeros(len(form.costs)), np.zeros(form.shock_count)
        self.cones = form.cones
        self.count = sum(cone.count for cone in self.cones)

    def follow(self) -> Solution:
        best, least, stalled = None, np.inf, 0
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            for _ in range(MOST_STEPS):
                self.settings.seconds_left()
                error = self._measure()
                stalled = 0 if error < 0.9 * least or least > 1e-4 else stalled + 1
                if error < least:
                    best, least = self.form.solution(self.theta, self.shocks), error
                if not error > self.accuracy or stalled > 8 or self.gap < 1e-14 * self.worth:
                    break
                self._step(refine=error < REFINE_BELOW)
        if best is None or least > 1e-2:
            raise Unsolved("it did not converge")
        return best

    def _measure(self) -> float:
        """Find what the rows and the balance still miss by. Returns the worst relative error."""
        form, shocks = self.form, self.shocks
        values = zip(form.values(self.theta, shocks), form.rhs, self.cones, strict=True)
        self.missed = [own - rhs - cone.value for own, rhs, cone in values]
        on_theta, on_shocks = form.pulls([cone.dual for cone in self.cones])
        self.on_theta, self.on_shocks = form.costs - on_theta, form.curve * shocks - on_shocks
        self.gap = sum(cone.gap() for cone in self.cones)
        worth = form.curve * shocks @ shocks + abs(form.costs @ self.theta) + form.least_worth
        self.worth, size = worth, 1 + np.abs(self.theta).max()
        rows = max(np.abs(own).max() for own in self.missed) / (1 + 1e-6 * size)
        balance = np.abs(self.on_theta).max() * size + np.abs(self.on_shocks).max(initial=0)
        return float(max(self.gap / worth, balance / worth, rows))

    def _step(self, refine: bool) -> None:
        system = _System(self.form)
        _, reach = self._plan(system, None, refine=False)
        length = 1 / max(reach, 1.0)
        left = sum(cone.gap(length) for cone in self.cones) / self.gap
        move, reach = self._plan(system, left**2 * self.gap / self.count, refine)
        length = min(1.0, (0.95 + 0.045 * min(length, 1 / max(reach, 1.0))) / max(reach, 1e-9))
        self.theta = self.theta + length * move.theta
        self.shocks = self.shocks + length * move.shocks
        for cone in self.cones:
            cone.advance(length)

    def _plan(self, system: "_System", centre: float | None, refine: bool) -> tuple[_Move, float]:
        """The step, and one over the longest multiple of it that stays inside the cones."""
        form, aims = self.form, [cone.aim(centre) for cone in self.cones]
        move = system.solve(aims, self.missed, self.on_theta, self.on_shocks)
        if refine:
            triples = zip(self.cones, aims, move.duals, strict=True)
            made = [cone.unscaled(aim - dual, dual) for cone, aim, dual in triples]
            moved = zip(self.missed, form.values(move.theta, move.shocks), made, strict=True)
            on_theta, on_shocks = form.pulls([dual for _, dual in made])
            more = system.solve(
                [np.zeros(aim.shape) for aim in aims],
                [missed + own - primal for missed, own, (primal, _) in moved],
                self.on_theta - on_theta,
                self.on_shocks + form.curve * move.shocks - on_shocks,
            )
            duals = [first + second for first, second in zip(move.duals, more.duals, strict=True)]
            move = _Move(move.theta + more.theta, move.shocks + more.shocks, duals)
        return move, max(cone.plan(dual) for cone, dual in zip(self.cones, move.duals, strict=True))


class _System:
    """The Newton equations at the present point, factored."""

    def __init__(self, form: InteriorForm) -> None:
        self.form, size, stacks = form, len(form.costs), []
        curve = form.curve if form.ball is None else 1 / form.ball.stretch
        for pieces, (blocks, width) in zip(form.groups, form.shapes, strict=True):
            # Below the whitened rows come those of the objective's curve, or the ball's. θ has a
            # faint one of its own, which holds directions that no row sees.
            own = curve * np.eye(width, width + size)
            own = 1e-14 * np.eye(size) if pieces is form.groups[-1] else own
            rows = [piece.cone.whiten(piece.matrix) for piece in pieces]
            stacks.append(np.concatenate([*rows, np.tile(own, (blocks, 1, 1))], axis=1))
        self.squares, self.shapes = LeastSquares(stacks, size), [s.shape[:2] for s in stacks]
        if form.ball is not None:  # it also adds one row that spans all the blocks
            self.span = 2**0.5 * form.ball.axis[1:] / form.ball.stretch
            blank = [np.zeros(shape) for shape in self.shapes]
            self.along = self.squares.solve(blank, form.cut(-self.span), np.zeros(size))

    def solve(
        self, aims: list[Floats], missed: list[Floats], on_theta: Floats, on_shocks: Floats
    ) -> _Move:
        """The step that makes up what the rows and the balance miss by. Its duals are scaled."""
        form, ball = self.form, self.form.ball
        targets = [np.zeros(shape) for shape in self.shapes]
        for piece, aim, own in zip(form.pieces, aims, missed, strict=False):
            targets[piece.group][:, piece.rows] = aim - piece.cone.whiten(own[:, :, None])[:, :, 0]
        if ball is not None:
            target = aims[-1] - ball.whiten(missed[-1])
            on_shocks = on_shocks - target[1:] / ball.stretch
        theta, shocks, residuals = self.squares.solve(targets, form.cut(on_shocks), on_theta)
        last = []
        if ball is not None:
            # The spanning row is stiff, so its target is met last, where nothing large cancels.
            wanted = (ball.axis[1:] @ target[1:] / (1 + ball.axis[0]) - target[0]) / 2**0.5
            factor = (self.span @ shocks - wanted) / (1 + self.span @ self.along[1])
            theta, shocks = theta - factor * self.along[0], shocks - factor * self.along[1]
            residuals = [own - factor * r for own, r in zip(residuals, self.along[2], strict=True)]
            across = (wanted + factor) / 2**0.5
            rest = shocks / ball.stretch + across * ball.axis[1:] / (1 + ball.axis[0])
            last = [target - np.append(-across, rest)]
        return _Move(theta, shocks, [residuals[p.group][:, p.rows] for p in form.pieces] + last)
