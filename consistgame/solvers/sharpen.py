"""A best fit under d2, moved from near the optimum onto it.

An interior point stops inside the rows, where the shocks may have only half their digits. The set
at the smallest budget is whatever those shocks leave, so it needs them all.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from consistgame.solvers.frame import Frame
from consistgame.solvers.proofs.check import check_fit
from consistgame.solvers.proofs.face import polyhedral, shock_error, shock_pulls
from consistgame.solvers.scale import Scale
from consistgame.solvers.solution import Proof, Solution, Unsolved

SHARP = 1e-12  # an error in the shocks, relative to their norm, that is not worth mending
MOST_ROWS = 600  # tight rows and unknowns: the equations are solved densely
ROUNDS = 4  # guesses at which rows are tight


def sharpened(scale: Scale, proof: Proof) -> Proof:
    """The same fit, or one that passes the same check and is nearer to the optimum."""
    program = scale.program
    if not (proof.value > 0 and program.metric.curved and polyhedral(program)):
        return proof
    view, found = scale.views(program.typical_shock(proof.value))[0], proof.solution
    with suppress(Unsolved, np.linalg.LinAlgError), np.errstate(all="ignore"):
        least = shock_error(view, found)
        for _ in range(ROUNDS):
            if least <= SHARP * proof.value:
                break
            found = _on_tight_rows(view, found)
            if (error := shock_error(view, found)) < least:
                with suppress(Unsolved):
                    checked = check_fit(scale, found)
                    proof, least = replace(checked, engine=proof.engine), error
    return proof


def _on_tight_rows(scale: Scale, fit: Solution) -> Solution:
    """Solve z = Aᵀy, Bᵀy = 0 and A z + B w = c, where a multiplier exceeds its slack."""
    from consistgame.solvers.engines.standard_form import StandardForm

    program, size = scale.program, scale.program.size
    norm, count = program.norm(fit.shocks), len(program.blocks)
    frame = Frame(scale, fit.theta, program.typical_shock(norm))
    form = StandardForm(frame.program)
    factor = norm / frame.unit / program.norm(shock_pulls(program, fit.multipliers))
    in_frame = [
        y * (scale.weights[k] if k >= count else 1.0) for k, y in enumerate(fit.multipliers)
    ]
    pairs = zip(in_frame, form.kept, strict=True)
    multipliers = factor * np.concatenate([own.ravel()[kept] for own, kept in pairs])
    shocks = np.concatenate([own.ravel() for own in fit.shocks]) / frame.unit
    lengths = np.sqrt(form.matrix.multiply(form.matrix).sum(axis=1)) + 1e-300
    slacks = form.matrix[:, size:] @ shocks - form.rhs
    tight = np.flatnonzero(form.equal | (multipliers * lengths > slacks / lengths))
    if len(tight) + size > MOST_ROWS:
        raise Unsolved("too many rows are tight")
    rows = form.matrix[tight].multiply(1 / lengths[tight, None]).tocsr()
    on_shocks, on_theta = rows[:, size:], rows[:, :size].toarray()
    blank = np.zeros((size, size))
    system = np.block([[(on_shocks @ on_shocks.T).toarray(), on_theta], [on_theta.T, blank]])
    inverse = np.linalg.pinv(system, rcond=1e-13, hermitian=True)
    wanted = np.append(form.rhs[tight] / lengths[tight], np.zeros(size))
    found = np.append(multipliers[tight] * lengths[tight], np.zeros(size))
    for _ in range(3):  # the least change, which keeps multipliers that are not unique positive
        found += inverse @ (wanted - system @ found)
    own, multipliers = found[: len(tight)], np.zeros(len(multipliers))
    multipliers[tight] = own / lengths[tight]
    point = np.append(found[len(tight) :], on_shocks.T @ own)
    return frame.restore(form.solution(point, multipliers, []))
