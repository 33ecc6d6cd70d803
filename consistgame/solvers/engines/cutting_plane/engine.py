"""The structured engine for linear programs (dinf, or no shocks at all), on HiGHS directly.

At most one block more than there are unknowns decides an optimum. So solve over a working set of
blocks, screen the others in bulk, add the worst, and repeat. Where blocks do not far outnumber
unknowns, the working set is all of them from the start, and if that makes a large program, its
bounds go to an interior-point method that works block by block. So does a very large one's fit.
"""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from consistgame.core.arrays import Floats, Ints
from consistgame.solvers.engines.cutting_plane.screening import Screen, screenable
from consistgame.solvers.engines.highs import LinearProgram
from consistgame.solvers.engines.standard_form import StandardForm
from consistgame.solvers.frame import Frame
from consistgame.solvers.solution import Settings, Solution, Unsolved

if TYPE_CHECKING:
    from consistgame.solvers.engines.cutting_plane.barrier import Barrier

MOST_ROUNDS = 200
# The fit is not looked for below this radius, in the Frame's unit; a finer Frame goes on.
LEAST_RADIUS = 1e-6
# From this many shocks on, the simplex method spends most of its time moving them from bound to
# bound, and HiGHS's interior point with crossover is several times quicker.
MANY_SHOCKS = 5000
# From this many on, our own interior point finds a bound sooner than HiGHS does.
BARRIER_SHOCKS = 2000
# The same for the fit, where HiGHS's exact vertex is worth a wait of a few seconds.
BARRIER_FIT_SHOCKS = 40_000


class CuttingPlane:
    def __init__(self, frame: Frame, settings: Settings) -> None:
        self.program, self.settings, self.noise = frame.program, settings, frame.noise
        size, blocks = self.program.size, self.program.blocks
        self.batch = max(2 * size + 16, 64) // max(len(blocks), 1) + 4
        self.many = not self.program.extras and self.program.block_count > 20 * size + 200
        self._whole: dict[bool, StandardForm] = {}

    @cached_property
    def screens(self) -> list[Screen]:
        return [Screen(rows, self.noise) for rows in self.program.blocks]

    def fit(self) -> Solution:
        return self._solve(None, None)

    def reach(self, direction: Floats, radius: float) -> Solution:
        return self._solve(direction, radius)

    def _solve(self, direction: Floats | None, radius: float | None) -> Solution:
        program, with_shocks = self.program, radius != 0
        if not self.many or (with_shocks and not all(map(screenable, program.blocks))):
            return self._at_once(direction, radius)
        working = [screen.tightest(self.batch) for screen in self.screens]
        screens = [screen.fork(with_shocks) for screen in self.screens]
        for _ in range(MOST_ROUNDS):
            blocks = tuple(r.take(w) for r, w in zip(program.blocks, working, strict=True))
            form = StandardForm(replace(program, blocks=blocks), with_shocks)
            small, reached, fenced = self._optimum(form, direction, radius, fence=True)
            pairs = list(zip(screens, working, strict=True))
            added = [screen.worst(small.theta, reached, w, self.batch) for screen, w in pairs]
            if not any(map(len, added)):
                added = [screen.undecided(reached, self.batch) for screen in screens]
            if not any(map(len, added)):
                if fenced:
                    raise Unsolved("it found no bound")
                return self._spread(small, working, [screen.shocks(reached) for screen in screens])
            working = [np.concatenate(pair) for pair in zip(working, added, strict=True)]
        raise Unsolved("its working set did not settle")

    def _form(self, with_shocks: bool) -> StandardForm:
        if with_shocks not in self._whole:
            self._whole[with_shocks] = StandardForm(self.program, with_shocks)
        return self._whole[with_shocks]

    @cached_property
    def _barrier(self) -> "Barrier | None":
        return self._new_barrier(BARRIER_SHOCKS, fitting=False)

    def _new_barrier(self, least_shocks: int, fitting: bool) -> "Barrier | None":
        form = self._form(True)
        if self.program.extras or form.width - self.program.size < least_shocks:
            return None
        from consistgame.solvers.engines.cutting_plane.barrier import Barrier
        from consistgame.solvers.engines.cutting_plane.bordered import Bordered

        problem = Bordered(form, fitting)
        return Barrier(problem, self.settings) if problem.suitable else None

    def _at_once(self, direction: Floats | None, radius: float | None) -> Solution:
        form = self._form(radius != 0)
        if direction is not None and radius and self._barrier is not None:
            found = self._barrier.reach(direction, radius)
            if found is not None:
                return form.solution(*found, [])
        if direction is None and (barrier := self._new_barrier(BARRIER_FIT_SHOCKS, fitting=True)):
            found = barrier.reach(np.append(np.zeros(self.program.size), -1.0), 1.0)
            # It would stop short of an exact fit, whose radius is 0.
            if found is not None and np.abs(found[0][self.program.size :]).max() > 1e-3:
                return form.solution(*found, [])
        return self._optimum(form, direction, radius)[0]

    def _spread(self, small: Solution, working: list[Ints], shocks: list[Floats]) -> Solution:
        multipliers = [np.zeros(rows.rhs.shape) for rows in self.program.blocks]
        for group, blocks in enumerate(working):
            shocks[group][blocks] = small.shocks[group]
            multipliers[group][blocks] = small.multipliers[group]
        return Solution(small.theta, shocks, [*multipliers, *small.multipliers[len(working) :]])

    def _optimum(
        self,
        form: StandardForm,
        direction: Floats | None,
        radius: float | None,
        fence: bool = False,
    ) -> tuple[Solution, float, bool]:
        """The solution, the radius that it uses, and whether θ had to be fenced in."""
        size, costs = self.program.size, np.zeros(form.width)
        limits = np.full(form.width, 1.0 if radius is None else radius)
        limits[:size] = np.inf
        if direction is None:
            # Divided through by the radius, the shocks have plain bounds and 1/radius is maximised.
            matrix = sparse.hstack([form.matrix, -form.rhs[:, None]], format="csr")
            low, high = np.append(-limits, 0.0), np.append(limits, 1 / LEAST_RADIUS)
            found = self._highs(form, matrix, 0 * form.rhs, np.append(costs, -1.0), low, high)
            if found is None or found[0][-1] <= 1e-12:
                raise Unsolved("it called the problem infeasible")
            x, inverse = found[0][:-1], found[0][-1]
            if inverse > 0.99 / LEAST_RADIUS:
                limits[size:] = 0.0
                if exact := self._highs(form, form.matrix, form.rhs, costs, -limits, limits):
                    return form.solution(*exact, []), 0.0, False
            return form.solution(x / inverse, found[1], []), 1 / inverse, False
        assert radius is not None
        costs[:size] = -direction
        for far in (np.inf, 1e7)[: 1 + fence]:
            limits[:size] = far
            if found := self._highs(form, form.matrix, form.rhs, costs, -limits, limits):
                return form.solution(*found, []), radius, far < np.inf
        raise Unsolved("it found no bound")

    def _highs(
        self,
        form: StandardForm,
        matrix: sparse.csr_array,
        rhs: Floats,
        costs: Floats,
        low: Floats,
        high: Floats,
    ) -> tuple[Floats, Floats] | None:
        """A minimiser and the rows' multipliers, if there is one."""
        method = "ipm" if form.width - self.program.size >= MANY_SHOCKS else "simplex"
        program = LinearProgram(costs, low, high, self.settings, solver=method)
        program.add_rows(matrix, rhs, np.where(form.equal, rhs, np.inf))
        return program.solve()
