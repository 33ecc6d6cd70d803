"""A table as one entry per round, whether it gave a row to each round or to each player."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import InputError
from consistgame.tables.column import Column, Notes
from consistgame.tables.numerals import Numerals
from consistgame.tables.options import Layout
from consistgame.tables.sheet import TOTALS_REMEDY

INCOMPLETE_REMEDY = "Fill it in, or leave such rows out with --skip-incomplete."


@dataclass(frozen=True)
class Rounds:
    """Cells by round. With one row per round, every player has the same columns."""

    players: Sequence[str]
    rows: Ints  # (rounds, rows of the file that a round takes)
    own: Sequence[Mapping[str, Column]]  # for each player, the cells of that player's rows
    numerals: Numerals
    layout: Layout
    notes: Notes

    def column(self, name: str, player: str | None = None) -> Column:
        return self.own[0 if player is None else self.players.index(player)][name]

    def numbers(self, name: str, player: str | None = None) -> Floats:
        """One player's values, or without a player the values that all of them share."""
        column = self.column(name, player)
        values = self.numerals.numbers(column)
        for columns in self.own[1:] if player is None and self.rows.shape[1] > 1 else ():
            other = self.numerals.numbers(columns[name])
            columns[name].refuse(
                np.abs(other - values) > 0,
                "differs from another player's value in the same round",
                "If each firm has its own value, name the column with --firm-covariate.",
            )
            values = np.where(np.isnan(values), other, values)
        return values

    def complete(self, gaps: Sequence[tuple[Column, Bools, str]]) -> Bools:
        """The rounds with no gap. Each gap is a column, its missing cells and what they lack."""
        keep = np.ones(len(self.rows), bool)
        for column, missing, what in gaps:
            if not self.layout.skip_incomplete:
                remedy = INCOMPLETE_REMEDY
                if what == "action" and column.shown(int(missing.argmax())) != "''":
                    remedy += " If it is an action, list it in --actions."
                column.refuse(missing, f"gives no {what}", remedy)
            self.leave_out(missing & keep, f"no {what} in column '{column.name}'")
            keep &= ~missing
        if not keep.any():
            raise InputError("no row is complete", "Check the columns that the options name.")
        return keep

    def leave_out(self, rounds: Bools, why: str) -> None:
        self.notes.left_out(np.sort(self.rows[rounds].ravel()), why)

    def without_sums(self, values: Floats, keep: Bools, column: Column) -> Bools:
        """Look for totals with no label: a last round of (rounds, players) that sums the rest."""
        kept = np.flatnonzero(keep)
        if self.layout.totals == "keep" or len(kept) < 5:
            return keep
        last, rest = values[kept[-1]], values[kept[:-1]]
        if not (np.allclose(last, rest.sum(axis=0), 1e-6, 0) and (last > rest.max(axis=0)).any()):
            return keep
        sums = np.arange(len(keep)) == kept[-1]
        if self.layout.totals is None:
            column.refuse(sums, "is the sum of the column, as in a row of totals", TOTALS_REMEDY)
        self.notes.left_out(self.rows[kept[-1]], "totals", asked=True)
        return keep & ~sums
