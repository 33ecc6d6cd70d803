"""Mehrotra's interior-point method, for a bound on a linear program with many blocks of shocks."""

from dataclasses import dataclass

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.solvers.engines.cutting_plane.bordered import Bordered, NormalEquations
from consistgame.solvers.solution import Settings

MOST_STEPS = 90
# The largest of the gap, ten times the imbalance and ten times a row's violation, in the Frame's
# unit: it stops at the first, and once it has stalled it settles for the second.
WANTED, ENOUGH = 1e-8, 2e-7
RIDGES = (1e-14, 1e-12, 1e-10)
# Each step takes a row to give by this much for a unit change in a small multiplier. That caps its
# weight, an equality's too, and leaves the answer as it is, since the changes die away.
GIVE = 1e-5
FIRST_GAP = 100.0
MOST_CORRECTIONS = 2
STEP_SHARE = 0.999  # of the way to the nearest wall


@dataclass(frozen=True, eq=False)
class _Iterate:
    """A point or a step. The multipliers include the equalities', and the slacks do not."""

    x: Floats
    slacks: Floats
    multipliers: Floats


class _Step:
    """A change, and how much of its primal and of its dual part the point has room for."""

    def __init__(self, point: _Iterate, change: _Iterate, equalities: int) -> None:
        self.point, self.change = point, change
        self.signed = point.multipliers[equalities:], change.multipliers[equalities:]
        self.primal, self.dual = _room(point.slacks, change.slacks), _room(*self.signed)

    def products(self, primal: float, dual: float) -> Floats:
        slacks = self.point.slacks + primal * self.change.slacks
        return slacks * (self.signed[0] + dual * self.signed[1])

    def taken(self, share: float) -> _Iterate:
        point, change = self.point, self.change
        return _Iterate(
            point.x + share * self.primal * change.x,
            point.slacks + share * self.primal * change.slacks,
            point.multipliers + share * self.dual * change.multipliers,
        )


class Barrier:
    def __init__(self, problem: Bordered, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.equations, self.first = NormalEquations(problem), problem.equalities

    def reach(self, direction: Floats, radius: float) -> tuple[Floats, Floats] | None:
        """The furthest point and its multipliers, or None if the method stalls short of them."""
        problem, rhs = self.problem, self.problem.rhs(radius)
        costs = np.append(-direction, np.zeros(problem.count))
        point = self._start(rhs, radius)
        best, least, idle = point, np.inf, 0
        for _ in range(MOST_STEPS):
            self.settings.seconds_left()
            short = rhs - problem.matrix @ point.x
            unbalanced = costs - problem.transposed @ point.multipliers
            error = self._error(point, short, unbalanced, radius)
            idle = 0 if error < 0.9 * least or error > 1e-3 else idle + 1
            if error < least:
                best, least = point, error
            if least <= WANTED or idle >= (2 if least <= ENOUGH else 6):
                break
            short[self.first :] += point.slacks
            if (moved := self._advanced(point, short, unbalanced)) is None:
                break
            point = moved
        return problem.restore(best.x, best.multipliers, radius) if least <= ENOUGH else None

    def _start(self, rhs: Floats, radius: float) -> _Iterate:
        slacks = np.maximum(-rhs[self.first :], radius)
        multipliers = np.append(np.zeros(self.first), FIRST_GAP / len(slacks) / slacks)
        return _Iterate(np.zeros(self.problem.matrix.shape[1]), slacks, multipliers)

    def _error(self, point: _Iterate, short: Floats, unbalanced: Floats, radius: float) -> float:
        size, first = self.problem.size, self.first
        broken = max(np.abs(short[:first]).max(initial=0), short[first:].max(initial=0))
        gap = np.abs(point.multipliers) @ np.abs(short) + radius * np.abs(unbalanced[size:]).sum()
        return float(max(gap, 10 * broken, 10 * np.linalg.norm(unbalanced[:size])))

    def _advanced(self, point: _Iterate, short: Floats, unbalanced: Floats) -> _Iterate | None:
        first, slacks = self.first, point.slacks
        signed = point.multipliers[first:]
        give = GIVE / (1 + point.multipliers**2)
        weights = 1 / (np.append(np.zeros(first), slacks / signed) + give)
        if not self._factored(weights):
            return None

        def step_to(products: Floats | float) -> _Step:
            """Newton's step towards these products of slacks and multipliers."""
            pushes = short.copy()
            pushes[first:] += products / signed - slacks
            pushes *= weights
            x = self.equations.solve(self.problem.transposed @ pushes - unbalanced)
            rise = self.problem.matrix @ x
            change = pushes - weights * rise
            return _Step(point, _Iterate(x, (rise - short + give * change)[first:], change), first)

        step, mean = step_to(0.0), slacks @ signed / len(slacks)
        target = mean * (step.products(step.primal, step.dual).mean() / mean) ** 3
        wanted = target - step.change.slacks * step.change.multipliers[first:]
        step = step_to(wanted)
        # Gondzio's corrections: mend the products that a longer step would leave far from the rest.
        for _ in range(MOST_CORRECTIONS):
            if min(step.primal, step.dual) > 0.9:
                break
            far = step.products(min(1.3 * step.primal + 0.2, 1), min(1.3 * step.dual + 0.2, 1))
            wanted += np.maximum(np.clip(far, 0.1 * target, 10 * target) - far, -10 * target)
            other = step_to(wanted)
            if other.primal + other.dual < 1.01 * (step.primal + step.dual):
                break
            step = other
        return step.taken(STEP_SHARE)

    def _factored(self, weights: Floats) -> bool:
        for ridge in RIDGES if np.isfinite(weights).all() else ():
            try:
                self.equations.factor(weights, ridge)
            except np.linalg.LinAlgError:
                continue
            return True
        return False


def _room(values: Floats, step: Floats) -> float:
    """How much of the step, at most all, keeps the values positive."""
    return 1 / max(1.0, -float((step / values).min(initial=0)))
