"""A column of cells that remembers the row of each, and the notes that an import gathers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import InputError, counted, listing, quote
from consistgame.tables.cells import Cells, Coded, spelt
from consistgame.tables.names import clean


def rows_text(rows: Sequence[int] | Ints) -> str:
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"row{'' if len(rows) == 1 else 's'} {listing([str(r) for r in rows[:5]], 5)}{more}"


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Cells
    rows: Ints  # (cells,) row numbers in the file
    positions: bool = False  # its numbers only tell its labels apart
    filled: bool = False  # --fill has been applied, so it is no remedy

    @cached_property
    def coded(self) -> Coded:
        return self.cells.coded()

    @property
    def texts(self) -> Sequence[str]:
        return self.coded.texts

    @property
    def codes(self) -> Ints:
        return self.coded.codes

    @property
    def known(self) -> Floats:
        return self.coded.known

    @property
    def labelled(self) -> Bools:
        """Which distinct cells show a value label in place of their number."""
        found = ~np.isnan(self.known) & (not self.positions)
        for code in np.flatnonzero(found).tolist():
            found[code] = self.texts[code] != spelt(float(self.known[code]))
        return found

    def take(self, chosen: Ints | Bools) -> "Column":
        return replace(self, cells=self.cells.take(chosen), rows=self.rows[chosen])

    def put(self, chosen: Bools, text: str, value: float = np.nan) -> "Column":
        """The column with another cell in the chosen places."""
        both = Coded.joined([self.coded, Coded([text], np.zeros(1, np.intp), np.array([value]))])
        return replace(self, cells=both.take(np.where(chosen, -1, np.arange(len(chosen)))))

    def first(self, code: int) -> int:
        """The first cell that holds a text."""
        return int(np.argmax(self.codes == code))

    def shown(self, cell: int) -> str:
        return quote(clean(self.cells.take(np.array([cell])).coded().texts[0]))

    def place(self, cell: int) -> str:
        return f"row {self.rows[cell]}, column {quote(self.name)}"

    def refuse(self, bad: Bools, cause: str, remedy: str) -> None:
        """Stop at the first bad cell, if there is one. `cause` follows the cell's text."""
        if bad.any():
            cell, others = int(bad.argmax()), int(bad.sum()) - 1
            subject = "an empty cell" if self.shown(cell) == "''" else self.shown(cell)
            more = f" (and {counted(others, 'more row')} like it)" if others else ""
            raise InputError(f"{subject} {cause}{more}", remedy, self.place(cell))


@dataclass
class Notes:
    """What the user is told besides the dataset."""

    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def left_out(self, rows: Sequence[int] | Ints, why: str, asked: bool = False) -> None:
        if len(rows):
            (self.understood if asked else self.warnings).append(
                f"Left out {rows_text(rows)}: {why}."
            )


def typed_in(text: str) -> str:
    """An option's value as a shell needs it, for a remedy that can be pasted."""
    import shlex

    return shlex.quote(text) if len(text) <= 100 else quote(text)
