"""The rows under a header, in text or a workbook, with an account of every row left out."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from consistgame.core.errors import InputError, quote
from consistgame.tables.cells import Cells
from consistgame.tables.column import Notes, rows_text
from consistgame.tables.names import clean, folded, matches
from consistgame.tables.numerals import is_number
from consistgame.tables.options import Layout
from consistgame.tables.readers.header import Header
from consistgame.tables.readers.sheet import Table, Wanted

TOTALS = re.compile(
    r"\s*((grand |sub-?)?totals?|sum|summe|gesamt|totale|totaal|mean|average)\s*:?\s*", re.I
)
TOTALS_REMEDY = "Leave it out with --totals skip, or read it as data with --totals keep."
SAMPLED_ROWS = 200

# A row's number, its cells as text, and its cells as the file types them.
Record = tuple[int, list[str], list[Any]]
_Reason = tuple[str, bool]  # why a row is not data, and whether the user expects that


def is_rule(cells: Sequence[str]) -> bool:
    """Whether a row is empty, or the dashes that Markdown and databases print under a header."""
    return all(re.fullmatch(r"\s*(?:[-:=+]{3,}\s*)?", cell) for cell in cells)


def read_body(
    records: Callable[[], Iterable[Record]],
    typed: Callable[[list[Any]], Cells],
    header: Header,
    wanted: Wanted,
    layout: Layout,
    notes: Notes,
) -> Table:
    places, players = wanted.places, wanted.players
    body = _Body(header, places, layout, players, headers=True)
    body.read(records())
    if body.names_are_values():
        body = _Body(header, places, layout, players, headers=False)
        body.read(records())
    body.account(notes)
    columns = [typed(body.cells[index :: len(places)]) for index in range(len(places))]
    return Table(columns, np.array(body.rows, np.intp), body.sample, body.doubts)


class _Body:
    def __init__(
        self, header: Header, places: Sequence[int], layout: Layout, players: int, headers: bool
    ) -> None:
        self.header, self.layout, self.players, self.headers = header, layout, players, headers
        self.places, self.width = list(places), len(header.cells)  # these follow the last header
        self.lacking = ""  # a wanted column that the last header does not have
        self.wanted = {header.cells[place]: place for place in places}
        self.heading = set(map(folded, filter(None, header.cells)))
        self.spellings = {
            spell(name) for name in header.cells if name for spell in (str, str.lower, str.upper)
        }
        self.margin = next((k for k, name in enumerate(header.cells) if name), 0)
        self.skipped = [rows if isinstance(rows, range) else [rows] for rows in layout.skip_rows]
        self.cells: list[Any] = []  # the wanted cells, row after row
        self.rows: list[int] = []
        self.sample: list[str] = []
        self.short: list[int] = []
        self.remarks: list[int] = []
        self.doubts: dict[int, InputError] = {}
        self.left: defaultdict[_Reason, list[int]] = defaultdict(list)

    def read(self, records: Iterable[Record]) -> None:
        for row, cells, values in records:
            if "".join(cells).strip():
                if reason := self._reason_to_leave(row, cells):
                    self.left[reason].append(row)
                else:
                    self._keep(row, cells, values)

    def names_are_values(self) -> bool:
        """Whether rows taken for headers were play, as when A and B each choose A or B."""
        if self.header.z_tree or not any(why.startswith("the header") for why, _ in self.left):
            return False
        values = {folded(cell) for cell in set(self.cells) if isinstance(cell, str)}
        return set(map(folded, self.wanted)) <= values

    def _reason_to_leave(self, row: int, cells: list[str]) -> _Reason | None:
        if self.skipped and any(row in rows for rows in self.skipped):
            return "--skip-rows", True
        if self.header.z_tree and cells[2:3] != [self.header.cells[2]]:
            return f"not in z-Tree's table {quote(self.header.cells[2])}", True
        if self.headers and self._is_header(cells):
            return self._follow(row, cells)
        if row == self.header.row + 1 and is_rule(cells):
            return "a line under the header", True
        if self.lacking:
            return f"the header above has no column {quote(self.lacking)}", False
        if len(cells) < self.width and cells[0].startswith(
            ("#", "```") if len(cells) == 1 else "# "
        ):
            return "a comment", False
        lead = 0 if cells[0] else next(k for k, text in enumerate(cells) if text)
        if TOTALS.fullmatch(cells[lead]) and lead != self.players and self.layout.totals != "keep":
            if self.layout.totals == "skip":
                return "totals", True
            cause = f"{quote(clean(cells[lead]))} looks like a row of totals"
            self.doubts[row] = InputError(cause, TOTALS_REMEDY, f"row {row}, column {lead + 1}")
        elif len(cells) > self.width and "".join(cells[self.width :]).strip():
            self.doubts[row] = InputError(
                f"there are {len(cells)} cells under a header of {self.width}",
                "Name every column, put quotes around a cell that holds the delimiter, "
                f"or leave the row out with --skip-rows {row}.",
                f"row {row}",
            )
        if lead <= self.margin and " " in cells[lead].strip() and not any(cells[lead + 1 :]):
            self.remarks += [row] * (self.width - self.margin > 1)
        return None

    def _is_header(self, cells: Sequence[str]) -> bool:
        if self.header.z_tree:
            return cells[3:4] == ["Period"]
        if self.spellings.isdisjoint(cells):
            cell = cells[self.places[0]] if self.places[0] < len(cells) else ""
            if (
                not cell
                or cell[-1].isdigit() > cell[0].isalpha()
                or folded(cell) not in self.heading
            ):
                return False
        names = [folded(cell) for cell in cells if cell.strip()]
        shared = self.heading.intersection(names)
        if all(
            folded(cells[p]) == folded(name) for name, p in self.wanted.items() if p < len(cells)
        ):
            return shared >= set(map(folded, self.wanted))
        # In another order, or with other columns, it takes more to tell a header from values.
        enough = len(shared) > 2 or shared >= set(map(folded, self.wanted))
        numbers = any(is_number(name) for name in names if name not in shared)
        return enough and 2 * len(shared) > len(names) and not numbers

    def _follow(self, row: int, cells: Sequence[str]) -> _Reason:
        """Read the rows from here on by this header."""
        names, before = [clean(cell) for cell in cells], self.places
        self.places, self.width, self.lacking = [], len(cells), ""
        for name, place in self.wanted.items():
            found = [place] if self.header.z_tree and place < 3 else matches(name, names)
            if len(found) > 1:
                raise InputError(
                    f"two columns are named {quote(name)}", "Rename one.", f"row {row}"
                )
            self.places.append(found[0] if found else place)
            self.lacking = self.lacking or ("" if found else name)
        if self.players in before:
            self.players = self.places[before.index(self.players)]
        moved = self.places != list(self.wanted.values())
        return (
            "the header again" + ", in another order, which was followed" * moved,
            self.header.z_tree,
        )

    def _keep(self, row: int, cells: list[str], values: list[Any]) -> None:
        if len(cells) < self.width:
            self.short.append(row)
            values = values + [""] * (self.width - len(cells))
        if len(self.rows) < SAMPLED_ROWS:
            self.sample += [value for value in values if isinstance(value, str)]
        self.rows.append(row)
        self.cells += [values[place] for place in self.places]

    def account(self, notes: Notes) -> None:
        while self.remarks and self.remarks.pop() == self.rows[-1]:
            self.left["a note under the table", False].insert(0, self.rows.pop())
            del self.cells[-len(self.places) :]
        if not self.rows:
            asked = [why for why, asked in self.left if asked]
            cause = f"{asked[0]} leaves no rows" if asked else "there are no rows under the header"
            raise InputError(cause, "Check the file and the options.", f"row {self.header.row}")
        for (why, asked_for), rows in self.left.items():
            notes.left_out(rows, why, asked_for)
        if short := [row for row in self.short if row <= self.rows[-1]]:
            notes.warnings.append(
                f"There are fewer cells than headers in {rows_text(short)}. "
                "The last columns were read as empty: check that no cell is missing before them."
            )
