"""The budget that a property or a given game needs, and how near a budget comes to one."""

from typing import TYPE_CHECKING

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.errors import NoAnswerError
from consistgame.core.rows import Linear
from consistgame.program.properties import Norm, Residuals, imposed, relaxed
from consistgame.sets.budget.fit import admits_indifference
from consistgame.sets.values import Finding, Verdict
from consistgame.solvers.solved import Solved

if TYPE_CHECKING:
    from consistgame.sets.budget.set import BudgetSet

FORCED_ZERO = 1e-10  # what a solver leaves of a payoff that must be 0, beside a typical shock
JUST_OUTSIDE = 1e-6  # the share of its spare budget by which rounding can put a game outside
_VACUOUS = (
    "The test is vacuous: nothing here sets the scale of payoffs, so a game with the property fits "
    "with no shocks whatever the play. Add observed payoffs, shifters or a known term."
)
_NEVER = (
    "No budget admits this game: it breaks a constraint, is not of the model's form, or needs "
    "shocks that the model does not have. --model none checks it without the model."
)


def _verdict(within: "BudgetSet", solved: Solved) -> Verdict | None:
    if within.budget is None and solved.feasible:
        return None
    return "consistent" if within.fits(solved) else "rejected"


def holds_property(
    within: "BudgetSet", residuals: Residuals, epsilon: float, norm: Norm
) -> Finding:
    base, least = within.base, None
    holding = within.solve(imposed(within.program, residuals, epsilon, norm))
    vacuous = admits_indifference(within, holding)
    if within.budget is not None and within.fits(base):
        exact = epsilon == 0 and within.fits(holding)
        least = 0.0 if exact else least_epsilon(within, residuals, norm, within.budget)
    return Finding(
        verdict=_verdict(within, holding),
        min_delta=holding.min_delta,
        min_epsilon=least,
        vacuous=vacuous,
        theta=_witness(holding) if holding.feasible and not vacuous else None,
        warnings=[_VACUOUS] * vacuous,
    )


def _witness(holding: Solved) -> Floats:
    """Where the property forces a payoff to 0, the solver leaves rounding error in its place."""
    program = holding.program
    noise = FORCED_ZERO * program.typical_shock(program.metric.norm_of(holding.min_delta or 0.0))
    return np.where(np.abs(holding.theta) > noise * program.units, holding.theta, 0.0)


def holds_game(within: "BudgetSet", differences: Linear) -> Finding:
    fixed = within.solve(within.program.restricted(differences, equal=True))
    return Finding(
        verdict=_verdict(within, fixed),
        min_delta=fixed.min_delta,
        solved=fixed if fixed.feasible else None,
        warnings=[_NEVER] * (within.base.feasible and not fixed.feasible),
    )


def least_epsilon(
    within: "BudgetSet", residuals: Residuals, norm: Norm, budget: float
) -> float | None:
    if within.solve(imposed(within.program, residuals, 0.0, norm)).admits(budget):
        return 0.0
    program, size = relaxed(within.program, residuals, norm)
    solved = within.solve(program)
    if not solved.admits(budget):
        return None
    return max(-solved.ends(-size.matrix, budget, bounded=True)[0].value, 0.0)


def curve(
    within: "BudgetSet", residuals: Residuals, norm: Norm, points: int, epsilon: float, least: float
) -> dict[float, float | None]:
    """The budget needed at each ε, from 0 to a little past where it is all but the smallest."""
    assert within.base.min_delta is not None
    flat = least_epsilon(within, residuals, norm, 1.01 * within.base.min_delta)
    last = 1.15 * max(flat or 0.0, least, epsilon) or 1.0
    return {
        at: within.solve(imposed(within.program, residuals, at, norm)).min_delta
        for at in sorted({*np.linspace(0, last, max(points, 2)).tolist(), least})
    }


def nearest(within: "BudgetSet", apart: Linear, norm: Norm) -> tuple[Solved, float]:
    """The Program with θ fixed at the nearest consistent game, and how far away that is."""
    program, base = within.program, within.base
    itself = within.solve(program.restricted(apart, equal=True))
    if within.fits(itself):
        return itself, 0.0
    assert within.budget is not None
    roomy, size = relaxed(program, Residuals(apart), norm)
    (end,) = within.solve(roomy).ends(-size.matrix, within.budget, bounded=True)
    fixed = _fixed_at(within, end.point[: program.size])
    if not within.fits(fixed):
        # Rounding left it just outside. The set is convex, so a step towards the best fit is in.
        least, allowed, needed = (
            program.metric.norm_of(delta or 0.0)
            for delta in (base.min_delta, within.budget, fixed.min_delta)
        )
        if 0 < needed - allowed < JUST_OUTSIDE * (needed - least):
            step = 2 * (needed - allowed) / (needed - least)
            fixed = _fixed_at(within, fixed.theta + step * (base.theta - fixed.theta))
    return fixed, float(np.linalg.norm(apart(fixed.theta), float(norm)))


def _fixed_at(within: "BudgetSet", theta: Floats) -> Solved:
    """θ meets the restrictions to within the check's tolerance, which is not asked again."""
    there = Linear.picking(np.arange(len(theta)), len(theta)) - theta
    fixed = within.solve(within.program.unrestricted().restricted(there, equal=True))
    if not fixed.feasible:
        raise NoAnswerError("the nearest game found does not fit the data. Try another --norm.")
    return fixed
