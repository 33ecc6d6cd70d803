"""What every family of games hands to the Program."""

from collections.abc import Sequence
from functools import cached_property

from consistgame.core.arrays import Floats
from consistgame.core.rows import Linear, Rows


class Game:
    """A dataset and a model, turned into equilibrium rows."""

    names: Sequence[str]  # of the unknowns
    units: Floats  # for each unknown, how much of it moves a payoff by about as much as the others
    blocks: list[Rows]  # one for each player, with one block for each observation
    extras: list[Rows]  # cones, such as convexity
    at_least_zero: list[Linear]  # what the family itself assumes of the unknowns
    equal_zero: list[Linear]
    warnings: list[str]

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.names)}

    @cached_property
    def known_size(self) -> float:
        """The largest known part of any row."""
        return max(
            (max(r.rhs.max(initial=0), -r.rhs.min(initial=0)) for r in self.blocks), default=0
        )

    @property
    def shock_count(self) -> int:
        return sum(
            rows.shocks.shape[0] * rows.shocks.shape[2] for rows in self.blocks if rows.shocks
        )

    def named(self, name: str) -> Linear | None:
        """The quantity that a user means by `name`, if there is one."""
        column = self.columns.get(name)
        return None if column is None else Linear.picking([column], len(self.names))

    def known_names(self) -> list[str]:
        """What to suggest for a name that is not known."""
        return list(self.names)

    def describe_row(self, player: int, observation: int, row: int) -> str:
        """The condition that a row stands for, in words."""
        raise NotImplementedError
