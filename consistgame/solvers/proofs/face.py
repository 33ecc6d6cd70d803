"""The set at the smallest budget under d2, which has no interior.

The smallest shocks are unique, so that set is the polyhedron that they leave for θ. No multipliers
on the budget can prove its ends: they would have to be infinite. So the proof has two stages. The
fit shows what the shocks are, and a "face" proof bounds θ with those shocks held fixed.
"""

from dataclasses import replace

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.program.program import Program
from consistgame.solvers.proofs.check import end_in
from consistgame.solvers.scale import Scale
from consistgame.solvers.solution import EndQuery, Proof, Solution, Unsolved
from consistgame.solvers.tolerances import BUDGET_SPARE


def polyhedral(program: Program) -> bool:
    return all(rows.cone == "linear" for rows in program.extras)


def row_values(program: Program, solution: Solution) -> list[Floats]:
    """Each family's rows at the solution, with its shocks."""
    values = [rows.slack(solution.theta) for rows in program.families]
    for rows, own in zip(program.families, values, strict=True):
        if rows.shocks is not None and own.size:
            own += rows.shock_effect(solution.shocks[rows.owner])
    return values


def shock_pulls(program: Program, multipliers: list[Floats]) -> list[Floats]:
    """Aᵀy, for each of the Program's blocks."""
    pulls = [np.zeros(shape) for shape in program.shock_shapes]
    for rows, own in zip(program.families, multipliers, strict=True):
        if rows.shocks is not None and own.size:
            pulls[rows.owner] += rows.shock_pull(own)
    return pulls


def shock_error(scale: Scale, fit: Solution) -> float:
    """How far a fit's shocks are from the smallest, to first order.

    The duality gap is of second order in this, and so hides half its digits. The conditions for an
    optimum do not: z = Aᵀy, Bᵀy = 0, and in each row either the slack or y is 0.
    """
    program = scale.program
    pairs = zip(program.families, fit.multipliers, strict=True)
    signed = [np.where(rows.equal, own, np.maximum(own, 0)) for rows, own in pairs]
    pulls = shock_pulls(program, signed)
    if not program.norm(pulls) > 0:
        raise Unsolved("the fit's multipliers prove nothing")
    factor = program.norm(fit.shocks) / program.norm(pulls)
    error = program.norm([z - factor * pull for z, pull in zip(fit.shocks, pulls, strict=True)])
    balance, squares = np.zeros(program.size), 0.0
    for rows, (stack, columns), own, values, weights in zip(
        program.families, scale.in_w, signed, row_values(program, fit), scale.weights, strict=True
    ):
        if own.size:
            balance[columns] += factor * stack.pull(own)
            values = values / weights
            missed = np.where(rows.equal, values, np.minimum(values, factor * own * weights))
            squares += np.vdot(missed, missed)
    return error + float(squares) ** 0.5 + program.typical_shock(float(np.linalg.norm(balance)))


def check_face(scale: Scale, solution: Solution, query: EndQuery, fit: Solution) -> Proof:
    """With the shocks of `fit`, which use up the budget, the solution goes as far as any point."""
    program = scale.program
    norm = program.norm(fit.shocks)
    if not (program.metric.curved and polyhedral(program) and norm > 0) or solution.shocks:
        raise Unsolved("this budget does not fix the shocks")
    if norm > query.radius * (1 + BUDGET_SPARE):
        raise Unsolved("the fit is over the budget")
    freedom = max(query.ceiling**2 - norm**2 * (1 + BUDGET_SPARE), 0.0) ** 0.5
    held = replace(solution, shocks=fit.shocks)
    for view in scale.views(program.typical_shock(norm)):
        proof = end_in(view, held, query, fit.theta, drift=shock_error(view, fit) + freedom)
    return replace(proof, kind="face", solution=solution)
