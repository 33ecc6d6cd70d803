"""A Program without the unknowns that are in no row. Play can leave most of a large table so."""

from dataclasses import replace

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.rows import Rows
from consistgame.core.stacks import DenseStack, SparseStack
from consistgame.program.program import Program

# Fewer idle unknowns than this are carried along.
LEAST_IDLE = 64


class Narrowed:
    def __init__(self, program: Program, lineality: Floats) -> None:
        self.program, self.lineality, self.size = program, lineality, program.size
        self.kept: Ints = np.arange(self.size)
        if lineality.shape[1] < LEAST_IDLE:
            return
        used = np.zeros(self.size, bool)
        for rows in program.families:
            used[rows.columns] |= rows.unknowns.heights().any(axis=0)
        if (~used).sum() < LEAST_IDLE or not used.any():
            return
        self.kept = np.flatnonzero(used)
        narrow = program.with_families([_on(rows, used) for rows in program.families])
        self.program = replace(narrow, units=program.units[used], auxiliary=0)
        # Not a basis, but its product with its transpose still projects on the unseen directions.
        self.lineality = lineality[np.ix_(used, lineality[used].any(axis=0))]

    def widened(self, theta: Floats) -> Floats:
        whole = np.zeros(self.size)
        whole[self.kept] = theta
        return whole


def _on(rows: Rows, used: Bools) -> Rows:
    own, stack = np.flatnonzero(used[rows.columns]), rows.unknowns
    if isinstance(stack, DenseStack):
        stack = DenseStack(stack.values.take(own, axis=2))
    else:
        stack = SparseStack(stack.matrix[:, own], stack.shape[0])
    return replace(rows, unknowns=stack, columns=(used.cumsum() - 1)[rows.columns[own]])
