"""The one Program: every question about every family of games is asked of this."""

from dataclasses import dataclass, replace

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.rows import Linear, Rows, on_unknowns
from consistgame.core.stacks import DenseStack
from consistgame.program.metric import Metric


@dataclass(frozen=True, eq=False)
class Program:
    """Unknowns θ and shocks z that meet every family of rows, with distance measured on z."""

    metric: Metric
    units: Floats  # for each unknown, an amount with about the same effect as the others'
    blocks: tuple[Rows, ...]  # blocks[g] has owner g, and gives the shape of its shocks
    restrictions: Rows  # linear, on all of θ, without shocks
    extras: tuple[Rows, ...] = ()  # cones, and rows that pool the shocks of many blocks
    auxiliary: int = 0  # how many of the last unknowns only help to state a restriction

    @property
    def size(self) -> int:
        return len(self.units)

    @property
    def named(self) -> int:
        return self.size - self.auxiliary

    @property
    def families(self) -> tuple[Rows, ...]:
        """Multipliers are listed in this order."""
        return (*self.blocks, self.restrictions, *self.extras)

    @property
    def block_count(self) -> int:
        return sum(len(rows.rhs) for rows in self.blocks)

    @property
    def shock_shapes(self) -> list[tuple[int, int]]:
        return [(len(rows.rhs), rows.shocks.shape[2] if rows.shocks else 0) for rows in self.blocks]

    @property
    def semidefinite(self) -> bool:
        return any(rows.cone in ("half-line", "line") for rows in self.extras)

    @property
    def unequal_shocks(self) -> bool:
        """Whether shocks fall on the unknowns themselves, and those differ in their units."""
        direct = all(rows.shocks is rows.unknowns for rows in self.blocks)
        return direct and any(np.ptp(self.units[rows.columns]) > 0 for rows in self.blocks)

    @property
    def limits(self) -> Linear:
        """The restrictions as functions that are at least 0, or 0 where they are equalities."""
        assert isinstance(self.restrictions.unknowns, DenseStack)
        return Linear(self.restrictions.unknowns.flat, -self.restrictions.rhs[0])

    def with_families(self, families: list[Rows]) -> "Program":
        count = len(self.blocks)
        return replace(
            self,
            blocks=tuple(families[:count]),
            restrictions=families[count],
            extras=tuple(families[count + 1 :]),
        )

    def restricted(self, values: Linear, equal: bool = False) -> "Program":
        """Also require `values` to be at least 0, or 0.

        Columns of `values` past this Program's own are new, auxiliary unknowns. Each gets the unit
        that balances it with the unknowns that it is tied to.
        """
        added = values.matrix[:, self.size :]
        effects = np.abs(values.widened(max(values.size, self.size)).matrix[:, : self.size])
        sizes = (effects * self.units).max(axis=1, initial=0)
        typical = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
        largest = np.abs(added).max(axis=0, initial=0)
        units = np.concatenate([self.units, typical / np.where(largest > 0, largest, 1.0)])
        # Rows that always hold, and repeats, would only make solvers' work degenerate.
        table = np.column_stack([values.matrix, values.constant]) + 0.0
        firsts = {row.tobytes(): k for k, row in reversed(list(enumerate(table)))}
        holds = values.constant == 0 if equal else values.constant >= 0
        kept = np.zeros(len(values), bool)
        kept[list(firsts.values())] = True
        kept &= values.matrix.any(axis=1) | ~holds
        flags = np.concatenate([self.restrictions.equal[0], np.full(int(kept.sum()), equal)])
        joined = Linear.joined([self.limits, values[kept]], len(units))
        auxiliary = len(units) - self.named
        return replace(
            self, units=units, restrictions=on_unknowns(joined, flags), auxiliary=auxiliary
        )

    def unrestricted(self) -> "Program":
        """Without the rows that bear on θ alone."""
        extras = tuple(rows for rows in self.extras if rows.shocks is not None)
        return replace(self, restrictions=on_unknowns(self.limits[:0]), extras=extras)

    def with_extras(self, *extras: Rows) -> "Program":
        return replace(self, extras=(*self.extras, *extras))

    def norm(self, shocks: list[Floats]) -> float:
        """The size of the shocks: the distance under dinf, and its square root under d2."""
        return self.metric.norm(shocks)

    def typical_shock(self, norm: float) -> float:
        """The size of one block's shocks when all of them together have this norm."""
        return self.metric.typical_shock(norm, self.block_count)
