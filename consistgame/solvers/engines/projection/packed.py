"""The rows of many blocks that some shock moves, one after another and without their padding."""

from functools import cached_property
from typing import Any

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.rows import Rows
from consistgame.core.stacks import DenseStack, block_diagonal

# Up to this many products of two rows are worked out beforehand.
MOST_PRODUCTS = 2**22


class Packed:
    def __init__(self, rows: Rows) -> None:
        assert rows.shocks is not None
        self.rows, self.stack = rows, rows.shocks
        self.real = rows.shocks.squares(np.ones(rows.shocks.shape[2])) > 0
        self.places = np.flatnonzero(self.real)
        self.owners, self.ranks = np.nonzero(self.real)  # each row's block, and its place there
        self.starts = np.append(0, self.real.sum(axis=1).cumsum())
        self.equal = rows.equal.take(self.places)
        # Sparse, with each block in columns of its own.
        whole = block_diagonal((self.stack.thin or self.stack).sparse(), self.stack.shape)
        self.shocks = whole[self.places]
        self.transposed = self.shocks.T

    @cached_property
    def unknowns(self) -> Any:
        """Dense or sparse, as their stack is."""
        stack = self.rows.unknowns
        dense = isinstance(stack, DenseStack)
        return stack.rows(self.places) if dense else stack.sparse()[self.places]

    @cached_property
    def products(self) -> Floats | None:
        """Each row's product with every row of its block, by rank, unless there are too many."""
        count, height, _ = self.stack.shape
        if not isinstance(self.stack, DenseStack) or count * height**2 > MOST_PRODUCTS:
            return None
        return (self.stack.values @ self.stack.values.mT)[self.real]
