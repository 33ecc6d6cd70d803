"""Whether a best fit is the only one. This is a side question, so its work is counted and capped.

The best fits are a convex set, so any other shows itself right beside this one, where only the rows
that are tight matter. And two best fits differ in almost every direction, so an arbitrary one does.
"""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from consistgame.core.arrays import Bools, Floats
from consistgame.core.rows import Linear, on_unknowns
from consistgame.core.stacks import DenseStack
from consistgame.solvers.binding import Binding, generic
from consistgame.solvers.catalogue import ENGINES
from consistgame.solvers.choice import make_engine, needs_of
from consistgame.solvers.frame import Frame
from consistgame.solvers.proofs.check import check_end, check_point
from consistgame.solvers.proofs.face import polyhedral
from consistgame.solvers.scale import Scale
from consistgame.solvers.solution import EndQuery, Settings, Solution, Unsolved
from consistgame.solvers.tolerances import (
    CANCELLING,
    FIT_TOLERANCE,
    POOR,
    RAY_TOLERANCE,
    UNIQUE_HELD,
    UNIQUE_MARGIN,
    UNIQUE_ROUNDING,
    UNIQUE_SHOCKS,
)

# Beyond these the answer is None: the tight rows times the directions that are still free, that
# times the pivots of one projection, and the shocks of a linear program over all the rows.
MOST_NUMBERS = 2 * 10**7
MOST_WORK = 2 * 10**9
MOST_SHOCKS = 20_000


class Uniqueness:
    """One part's best fit. `radius` is the norm that its shocks may have, its own under d2."""

    def __init__(self, scale: Scale, fit: Solution, radius: float, settings: Settings) -> None:
        self.program, self.fit, self.radius, self.settings = scale.program, fit, radius, settings
        self.shock = self.program.typical_shock(radius)
        self.scale = scale = scale.views(self.shock)[0]
        self.binding = Binding(scale, fit)
        # What a row may fall by along a step of length 1, and the step that makes another fit.
        self.noise = max(RAY_TOLERANCE, CANCELLING * scale.stretch)
        # A fit at 0, or at what rounding left of 0, has no size of its own.
        observed = scale.data_sizes[: len(self.program.blocks)].max(initial=0)
        size = (max(scale.size_of(fit.theta, self.shock), POOR**2 * observed) or 1.0) * scale.level
        self.least = UNIQUE_SHOCKS * self.shock + UNIQUE_ROUNDING * size
        self.least += UNIQUE_MARGIN * scale.cancelled(fit.theta, self.shock) * scale.level

    def quickly(self) -> bool | None:
        """What the tight rows show, with no solve over all the others."""
        if not self.program.named:
            return True
        if not self.program.metric.curved and self.radius > 0:
            spent = self.program.norm(self.fit.shocks) >= self.radius * (1 - FIT_TOLERANCE)
            if spent and not self._named(self.binding.free(self.binding.rigid)).size:
                return True
            if polyhedral(self.program) and self._moves_with_shocks():
                return False
            return False if self._with_fixed_shocks() is False else None
        return self._with_fixed_shocks()

    def _named(self, space: Floats) -> Floats:
        """Orthonormal rows: the functions of a point in the space that the named unknowns are."""
        program = self.program
        if not program.auxiliary or not space.size:
            return np.eye(space.shape[1])
        spare = self.scale.basis.from_theta(np.eye(program.size)[program.named :])
        spare = np.linalg.qr(spare.T)[0]
        _, values, turn = np.linalg.svd(space - spare @ (spare.T @ space), full_matrices=False)
        return turn[values > UNIQUE_HELD]

    @cached_property
    def _slacks(self) -> list[Floats]:
        pairs = zip(self.binding.values, self.scale.weights, strict=True)
        return [values / weights for values, weights in pairs]

    def _with_fixed_shocks(self) -> bool | None:
        space = self.binding.free(self.binding.rows)
        named = self._named(space)
        if not named.size:
            return True
        if not polyhedral(self.program):
            return None
        return self._stays(space, named, [np.ones(own.shape, bool) for own in self._slacks])[0]

    def _stays(
        self, space: Floats, named: Floats, counted: list[Bools]
    ) -> tuple[bool | None, Floats | None]:
        """Whether the counted rows leave no step in the space; and if they leave one, that step.

        A direction and its opposite are projected onto the steps that the tight rows allow.
        """
        shortest = max(UNIQUE_SHOCKS, UNIQUE_MARGIN * self.noise)  # in units of the direction
        tight = self._tight(space, counted) if shortest < 1 / UNIQUE_MARGIN**0.5 else None
        if tight is None:
            return None, None
        walls, slacks = tight[0], tight[1] * (shortest / self.least)
        verdict: bool | None = True
        for skip in (0, len(named)):  # twice, as one could be nearly square to a thin set
            direction = generic(len(named), skip) @ named
            direction /= np.linalg.norm(direction)
            for sign in (1, -1):
                step, weights = self._projected(sign * direction, walls, slacks)
                length = np.linalg.norm(named @ step)
                if length > shortest and (walls @ step + slacks >= -2 * self.noise).all():
                    return False, space @ step * (self.least / length)
                # Any step's gain is at most this, by the multipliers.
                gain = np.linalg.norm(sign * direction + weights @ walls) + weights @ slacks
                if not gain <= 2 * shortest:
                    verdict = None
            if verdict is None or len(named) == 1:
                break
        return verdict, None

    def _tight(self, space: Floats, counted: list[Bools]) -> tuple[Floats, Floats] | None:
        """The rows that could stop a step of the least length, on the space, and their slacks."""
        scale, walls, slacks, numbers = (
            self.scale,
            [np.zeros((0, space.shape[1]))],
            [np.zeros(0)],
            0,
        )
        for rows, (stack, columns), weights, values, wanted in zip(
            self.program.families, scale.in_w, scale.weights, self._slacks, counted, strict=True
        ):
            if not wanted.any() or not len(columns):
                continue
            lengths = np.sqrt(stack.squares(np.ones(len(columns)))) / weights
            near = np.flatnonzero(wanted & (rows.equal | (values < self.least * lengths)))
            if (numbers := numbers + len(near) * space.shape[1]) > MOST_NUMBERS:
                return None
            flat = stack.flat if isinstance(stack, DenseStack) else stack.matrix
            own = (
                flat[near]
                @ space[columns]
                / np.broadcast_to(weights, values.shape).flat[near][:, None]
            )
            seen = np.linalg.norm(own, axis=1) > self.noise
            own, equal = own[seen], rows.equal.flat[near[seen]]
            walls += [own, -own[equal]]
            slacks += [np.maximum(values.flat[near[seen]], 0) * ~equal, np.zeros(equal.sum())]
        return np.vstack(walls), np.concatenate(slacks)

    def _projected(self, direction: Floats, walls: Floats, slacks: Floats) -> tuple[Floats, Floats]:
        """The nearest step with walls @ step >= -slacks, and the walls' multipliers. Unchecked."""
        if (walls @ direction + slacks >= 0).all():
            return direction, np.zeros(len(walls))
        import daqp

        self.settings.seconds_left()
        # Each wall gives way by a different share of the noise, so that no corner is degenerate.
        step, _, _, info = daqp.solve(
            np.eye(len(direction)),
            -direction,
            walls,
            np.full(len(walls), 1e30),
            -slacks - self.noise * (1 + generic(len(walls)) / 2) / 2,
            np.zeros(len(walls), np.intc),
            primal_tol=self.noise / 10,
            iter_limit=min(20 * len(direction) + 100, MOST_WORK // walls.size),
        )
        return np.nan_to_num(step), np.maximum(-np.nan_to_num(info["lam"]), 0)

    def _moves_with_shocks(self) -> bool:
        """Where the radius has room, a step that the rows without shocks allow can be undone."""
        program = self.program
        if program.norm(self.fit.shocks) >= self.radius * (1 - UNIQUE_SHOCKS):
            return False
        bare = [np.full(rows.rhs.shape, rows.shocks is None) for rows in program.families]
        space = self.binding.free(
            [own & r.equal for own, r in zip(bare, program.families, strict=True)]
        )
        named = self._named(space)
        if not named.size or (w := self._stays(space, named, bare)[1]) is None:
            return False
        step, shocks = self.scale.to_theta(w), []
        for rows, own in zip(program.blocks, self.fit.shocks, strict=True):
            if rows.shocks is rows.unknowns:
                shocks.append(own - step[rows.columns])
            elif isinstance(rows.shocks, DenseStack) and rows.shocks.values.size <= MOST_SHOCKS:
                moved = rows.unknowns.dot(step[rows.columns])[:, :, None]
                shocks.append(own - (np.linalg.pinv(rows.shocks.values) @ moved)[:, :, 0])
            else:
                return False
        return self._fits(replace(self.fit, theta=self.fit.theta + step, shocks=shocks))

    def _fits(self, other: Solution) -> bool:
        try:
            check_point(self.scale, other, self.radius)
        except Unsolved:
            return False
        return True

    def slowly(self, gave_up: Callable[[str], None]) -> bool | None:
        """Under dinf, by a linear program in each of two directions, on the first engine alone."""
        program, scale = self.program, self.scale
        if program.metric.curved or self.radius == 0 or not polyhedral(program):
            return None
        few = program.block_count <= 20 * program.size + 200 or program.extras
        if few and sum(own.size for own in self.fit.shocks) > MOST_SHOCKS:
            return None  # no small working set decides it
        name = next(engine.name for engine in ENGINES if engine.can_solve(needs_of(program)))
        frame = Frame(scale, self.fit.theta, self.shock).admitting(self.fit.shocks)
        named = self._named(np.eye(program.size))
        turned = generic(len(named)) @ named
        turned /= np.linalg.norm(turned)
        direction = scale.basis.gradient_of(turned)
        verdict: bool | None = True
        for sign in (1, -1):
            try:
                found = self._farthest(name, frame, sign * turned)
                moved = sign * turned @ scale.basis.from_theta(found.theta - self.fit.theta)
                if moved > self.least and self._fits(found):
                    return False
                query = EndQuery(sign * direction, self.radius, self.radius)
                if (
                    moved > self.least
                    or check_end(scale, found, query, self.fit.theta).gap > self.least
                ):
                    verdict = None
            except (Unsolved, np.linalg.LinAlgError):
                gave_up(name)
                verdict = None
        return verdict

    def _farthest(self, name: str, frame: Frame, turned: Floats) -> Solution:
        """The end of a direction in w, with one more row that stops it after a typical shock."""
        program = frame.program
        limits = Linear.joined([program.limits, Linear(-turned[None], np.ones(1))])
        stopped = copy.copy(frame)
        flags = np.append(program.restrictions.equal, False)
        stopped.program = replace(program, restrictions=on_unknowns(limits, flags))
        with np.errstate(all="ignore"):
            found = make_engine(name, stopped, self.settings, 0).reach(turned, 1.0)
        place = len(program.blocks)
        found.multipliers[place] = found.multipliers[place][:, :-1]
        return frame.restore(found)
