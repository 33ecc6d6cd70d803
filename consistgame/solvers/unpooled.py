"""A Program without its limits on the means of shocks, which often do not bind.

Such limits tie the blocks together, so only a general solver can take them, and one of 1e12 spoils
its scale. An answer found without them is put to the check with them.
"""

from dataclasses import replace

import numpy as np

from consistgame.core.rows import Rows
from consistgame.solvers.scale import Scale
from consistgame.solvers.solution import Solution


def _limits_shocks(rows: Rows) -> bool:
    """Whether the rows bear on pooled shocks alone, and hold with room when there are none."""
    return rows.pooled and not len(rows.columns) and bool((~rows.equal & (rows.rhs < 0)).all())


class Unpooled:
    def __init__(self, whole: Scale) -> None:
        program = whole.program
        self.families = program.families
        self.dropped = [_limits_shocks(rows) for rows in self.families]
        kept = [rows for rows in self.families if not _limits_shocks(rows)]
        self.scale = Scale(program.with_families(kept))
        self.room = min(
            float(-rows.rhs.max(initial=-np.inf)) for rows in filter(_limits_shocks, self.families)
        )

    @classmethod
    def of(cls, whole: Scale) -> "Unpooled | None":
        found = any(rows.rhs.size and _limits_shocks(rows) for rows in whole.program.extras)
        return cls(whole) if found else None

    def inward(self, solution: Solution) -> Solution | None:
        """A solution of the whole Program, if it owes nothing to the limits."""
        pairs = list(zip(solution.multipliers, self.dropped, strict=True))
        if any(own.any() for own, dropped in pairs if dropped):
            return None
        return replace(solution, multipliers=[own for own, dropped in pairs if not dropped])

    def outward(self, solution: Solution) -> Solution:
        found = iter(solution.multipliers)
        pairs = zip(self.families, self.dropped, strict=True)
        return replace(
            solution,
            multipliers=[np.zeros(r.rhs.shape) if out else next(found) for r, out in pairs],
        )
