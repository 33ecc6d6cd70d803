"""Mending multipliers that a solver has left slightly out of balance."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.stacks import gram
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


def rebalanced(scale: Scale, fit: Solution) -> list[Floats]:
    """A best fit's multipliers, with their imbalance spread over the linear rows that bind."""
    size, binding = scale.program.size, []
    products, unbalanced = np.zeros((size, size)), np.zeros(size)
    largest = max(np.abs(own).max(initial=0) for own in fit.multipliers)
    families = zip(scale.program.families, scale.in_w, fit.multipliers, strict=True)
    for rows, (stack, columns), own in families:
        binding.append((np.abs(own) > 1e-6 * largest) & (rows.cone == "linear"))
        products[np.ix_(columns, columns)] += gram(stack, binding[-1])
        unbalanced[columns] += stack.pull(own)
    step = np.linalg.pinv(products, rcond=1e-10, hermitian=True) @ unbalanced
    return [
        own - chosen * stack.dot(step[columns])
        for (stack, columns), own, chosen in zip(scale.in_w, fit.multipliers, binding, strict=True)
    ]
