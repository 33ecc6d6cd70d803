"""Mending multipliers that an interior-point solver has left slightly out of balance."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from consistgame.arrays import Floats
from consistgame.solvers.scale import Scale
from consistgame.solvers.solution import Solution


def polished(scale: Scale, solution: Solution, direction: Floats) -> Iterator[Solution]:
    """The same point with other multipliers, for the check to choose from.

    An equality's multiplier is free, and near the optimum a small change in it costs next to
    nothing. So the equalities take up the imbalance, except in directions that they barely see.
    """
    program, unbalanced, pieces = scale.program, direction.copy(), []
    for rows, own in zip(program.families, solution.multipliers, strict=True):
        unbalanced[rows.columns] += rows.unknowns.pull(own)
    for rows, (stack, columns) in zip(program.blocks, scale.in_w, strict=False):
        pieces.append(np.zeros((int(rows.equal.sum()), program.size)))
        pieces[-1][:, columns] = stack.rows(np.flatnonzero(rows.equal))
    left, values, right = np.linalg.svd(np.vstack(pieces), full_matrices=False)
    along = right @ scale.to_w(unbalanced)
    for faint in (1e-5, 1e-8):
        seen = values > faint * values.max(initial=0)
        changes = left[:, seen] @ (along[seen] / values[seen])
        multipliers = [own.copy() for own in solution.multipliers]
        for rows, own in zip(program.blocks, multipliers, strict=False):
            used, changes = np.split(changes, [rows.equal.sum()])
            own[rows.equal] -= used
        yield replace(solution, multipliers=multipliers)
