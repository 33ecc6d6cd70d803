"""A table as one entry per round, whether it gave a row to each round or to each player."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import InputError
from consistgame.tables.column import Column, Notes, typed_in
from consistgame.tables.numerals import Numerals
from consistgame.tables.options import Layout
from consistgame.tables.readers.body import TOTALS_REMEDY

INCOMPLETE_REMEDY = "Fill it in, or leave such rows out with --skip-incomplete."
# Two copies of one number may differ by this share of it, if they were computed apart.
_NOISE = 1e-14

# A column, its missing cells, and what they lack.
Gap = tuple[Column, Bools, str]


def differ(one: Floats, other: Floats) -> Bools:
    return np.abs(one - other) > _NOISE * np.abs(one)


@dataclass(frozen=True)
class Rounds:
    """Cells by round. With one row per round, every player has the same columns."""

    players: Sequence[str]
    rows: Ints  # (rounds, rows of the file that a round takes)
    own: Sequence[Mapping[str, Column]]  # for each player, the cells of that player's rows
    numerals: Numerals
    layout: Layout
    notes: Notes
    absent: Bools | None = None  # (rounds, players) who has no row

    def column(self, name: str, player: str | None = None) -> Column:
        return self.own[0 if player is None else self.players.index(player)][name]

    def numbers(self, name: str, player: str, covariate: bool = False) -> Floats:
        return self.numerals.numbers(self.column(name, player), covariate)

    def shared(self, name: str, remedy: str, covariate: bool = False) -> Floats:
        """The values that all the players have alike. `remedy` is for where they do not."""
        values = self.numerals.numbers(self.column(name), covariate)
        for columns in self.own[1:] if self.rows.shape[1] > 1 else ():
            other = self.numerals.numbers(columns[name], covariate)
            cause = "differs from another player's value in the same round"
            columns[name].refuse(differ(values, other), cause, remedy)
            values = np.where(np.isnan(values), other, values)
        return values

    def complete(self, gaps: Sequence[Gap]) -> Bools:
        """The rounds with no gap."""
        keep = np.ones(len(self.rows), bool)
        for column, missing, what in (gap for gap in gaps if gap[1].any()):
            fill = f"--fill {typed_in(f'{column.name}=0')}"
            if not self.layout.skip_incomplete:
                remedy = INCOMPLETE_REMEDY
                if what == "action" and column.shown(int(missing.argmax())) != "''":
                    remedy += " If it is an action, list it in --actions."
                if what in ("action", "value", "quantity", "shifter") and not column.filled:
                    remedy += f" If it means 0, give {fill}."
                if what == "category" and not column.filled:
                    level = typed_in(f"{column.name}=NAME")
                    remedy += f" If it is a level, name it with --fill {level}."
                if missing[0] and not missing[1:].any():
                    remedy += f" If the row holds units, give --skip-rows {column.rows[0]}."
                column.refuse(missing, f"gives no {what}", remedy)
            self.leave_out(missing & keep, f"no {what} in column '{column.name}'")
            if what == "action" and len(column.take(~missing).texts) == 1:
                self.notes.warnings.append(f"If an empty cell is an action, give it one: {fill}.")
            keep &= ~missing
        if not keep.any():
            raise InputError("no row is complete", "Check the columns that the options name.")
        return keep

    def leave_out(self, rounds: Bools, why: str) -> None:
        self.notes.left_out(np.unique(self.rows[rounds]), why)

    def without_sums(self, values: Iterable[Floats], keep: Bools, column: Column) -> Bools:
        """Look for totals with no label: a last round that sums the rest, for every player."""
        kept = np.flatnonzero(keep)
        if self.layout.totals == "keep" or len(kept) < 5:
            return keep
        larger = False
        for own in values:
            last, rest = own[kept[-1]], own[: kept[-1]][keep[: kept[-1]]]
            if not np.isclose(last, rest.sum(), 1e-6, 0):
                return keep
            larger |= last > rest.max()
        if not larger:
            return keep
        sums = np.arange(len(keep)) == kept[-1]
        if self.layout.totals is None:
            column.refuse(sums, "is the sum of the column, as in a row of totals", TOTALS_REMEDY)
        self.notes.left_out(self.rows[kept[-1]], "totals", asked=True)
        return keep & ~sums
