"""From a file's bytes to the columns asked for, with an account of every row left out."""

import csv
import re
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from consistgame.core import limits
from consistgame.core.errors import InputError, counted, quote
from consistgame.data.text import GUESSES, decode
from consistgame.tables.column import Column, Notes, clean, folded, rows_text
from consistgame.tables.labels import key_text
from consistgame.tables.options import Layout
from consistgame.tables.sniff import DELIMITERS, Header, find_header, positions, records

_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a compressed file",
    b"<stata_dta>": "a Stata file",
    b"PAR1\x15": "a Parquet file",
}
_TOTALS = re.compile(
    r"\s*((grand |sub-?)?totals?|sum|summe|gesamt|totale|totaal|mean|average)\s*:?\s*", re.I
)
TOTALS_REMEDY = "Leave it out with --totals skip, or read it as data with --totals keep."
_SAMPLED_ROWS = 200


@dataclass(frozen=True)
class Sheet:
    columns: Mapping[str, Column]  # by the name that was asked for
    delimiter: str
    sample: Sequence[str]  # cells of every column, which show how the file writes numbers


def read_sheet(
    raw: bytes, wanted: Sequence[str], layout: Layout, notes: Notes, players: str | None = None
) -> Sheet:
    """`players` is a column of names, in which Total is a firm."""
    text, encoding = _text(raw, layout)
    wanted = list(dict.fromkeys(wanted))
    header = find_header(text, [*wanted, *layout.where], layout)
    places = positions(header, wanted)
    body = _Body(header, places, layout, places[wanted.index(players)] if players else None)
    body.read(text, notes)
    rows = np.array(body.rows, np.intp)
    columns = {
        name: Column.of(header.cells[place], body.cells[index :: len(places)], rows)
        for index, (name, place) in enumerate(zip(wanted, places, strict=True))
    }
    delimiter = DELIMITERS.get(header.delimiter, quote(header.delimiter))
    above = ", and what is above it is not read" if header.row > 1 else ""
    notes.understood.insert(
        0,
        f"Read {counted(len(rows), 'row')} of {delimiter}-separated {encoding} text. "
        f"The header is row {header.row}{above}.",
    )
    if encoding in GUESSES and layout.encoding is None:
        notes.warnings.append(
            f"The file is not UTF-8 and was read as {encoding}. "
            "If names look wrong, give --encoding."
        )
    return Sheet(columns, header.delimiter, body.sample)


def column_names(raw: bytes, layout: Layout) -> list[str]:
    """The cells of the first row, or of the header row that was given."""
    return list(filter(None, find_header(_text(raw, layout)[0], [], layout).cells))


def _text(raw: bytes, layout: Layout) -> tuple[str, str]:
    for mark, kind in _NOT_TEXT.items():
        if raw.startswith(mark):
            raise InputError(f"this is {kind}, not a text table", "Save the table as CSV.")
    remedy = "Name its encoding with --encoding, or save it as CSV in UTF-8."
    try:
        text, encoding = decode(raw, layout.encoding)
    except InputError as error:
        fault = error.faults[0]
        raise InputError(fault.cause, remedy, fault.place) if fault.place else error from None
    if "\0" in text:
        line = len(re.findall(r"\r\n?|\n", text[: text.index("\0")])) + 1
        raise InputError(f"a zero byte is not {encoding} text", remedy, f"line {line}")
    # A CRLF file written again in Windows' text mode has two CRs, and no more rows than before.
    return text.replace("\r\r\n", "\n"), encoding.removesuffix("-sig")


class _Body:
    """The rows under the header."""

    def __init__(
        self, header: Header, places: Sequence[int], layout: Layout, players: int | None
    ) -> None:
        if layout.totals not in (None, "skip", "keep"):
            raise InputError(f"{quote(layout.totals)} is not a choice", TOTALS_REMEDY, "--totals")
        self.header, self.places, self.layout, self.players = header, places, layout, players
        self.width = len(header.cells)
        self.heading = [folded(header.cells[place]) for place in places]
        self.skipped = [[rows] if isinstance(rows, int) else rows for rows in layout.skip_rows]
        self.filters = [
            (place, {key_text(value).casefold() for value in values})
            for place, values in zip(
                positions(header, list(layout.where)), layout.where.values(), strict=True
            )
        ]
        self.cells: list[str] = []  # the wanted cells, row after row
        self.rows: list[int] = []
        self.sample: list[str] = []
        self.short: list[int] = []
        self.remarks: list[int] = []
        self.left: defaultdict[tuple[str, bool], list[int]] = defaultdict(list)

    def read(self, text: str, notes: Notes) -> None:
        lines = max(text.count("\n"), text.count("\r"))
        limits.require("ROWS", lines, "this table")
        limits.require("ARRAY_NUMBERS", lines * len(self.places), "holding its columns")
        row, quoted = 0, '"' in text
        folded_rows = []
        try:
            for row, cells in enumerate(records(text, self.header.delimiter), 1):
                if row <= self.header.row:
                    continue
                joined = "".join(cells)
                if quoted and ("\n" in joined or "\r" in joined) and self._swallows_rows(cells):
                    folded_rows.append(row)
                if joined.strip() and self._is_data(row, cells):
                    self._keep(row, cells)
        except csv.Error:
            raise _open_quote(row + 1) from None
        if folded_rows:
            try:
                deque(records(text, self.header.delimiter, strict=True), maxlen=0)
            except csv.Error:
                raise _open_quote(folded_rows[0]) from None
            notes.warnings.append(
                f"In {rows_text(folded_rows)}, a quoted cell holds lines that look like rows. "
                "They were read as that cell's text: if they are rows, remove the quotes."
            )
        self._account(notes)

    def _swallows_rows(self, cells: Sequence[str]) -> bool:
        lines = (line for cell in cells for line in cell.splitlines()[1:])
        return any(line.count(self.header.delimiter) >= self.width - 1 for line in lines)

    def _is_data(self, row: int, cells: list[str]) -> bool:
        reason = self._reason_to_leave(row, cells)
        if reason:
            self.left[reason].append(row)
        return reason is None

    def _reason_to_leave(self, row: int, cells: list[str]) -> tuple[str, bool] | None:
        """Why a row is not data, and whether the user asked for that."""
        if self.skipped and any(row in rows for rows in self.skipped):
            return "--skip-rows", True
        size = len(cells)
        if size < self.width:
            if cells[0].startswith(("#", "```") if size == 1 else "# "):
                return "a comment", False
            cells = cells + [""] * (self.width - size)
        for place, values in self.filters:
            if key_text(cells[place]).casefold() not in values:
                return "--where", True
        cell = cells[self.places[0]]
        if not cell[:1].isdigit() and self._repeats_header(cells):
            return "the header again", False
        lead = 0 if cells[0] else next(k for k, text in enumerate(cells) if text)
        if _TOTALS.fullmatch(cells[lead]) and lead != self.players and self.layout.totals != "keep":
            if self.layout.totals == "skip":
                return "totals", True
            cause = f"{quote(clean(cells[lead]))} looks like a row of totals"
            raise InputError(cause, TOTALS_REMEDY, f"row {row}, column {lead + 1}")
        if size > self.width and "".join(cells[self.width :]).strip():
            raise InputError(
                f"there are {size} cells under a header of {self.width}",
                "Name every column, put quotes around a cell that holds the delimiter, "
                f"or leave the row out with --skip-rows {row}.",
                f"row {row}",
            )
        return None

    def _repeats_header(self, cells: Sequence[str]) -> bool:
        if folded(cells[self.places[0]]) != self.heading[0]:
            return False
        return [folded(cells[place]) for place in self.places] == self.heading

    def _keep(self, row: int, cells: list[str]) -> None:
        if len(cells) < self.width:
            self.short.append(row)
            cells = cells + [""] * (self.width - len(cells))
        if " " in cells[0].strip() and self.width > 1 and not any(cells[1:]):
            self.remarks.append(row)
        if len(self.rows) < _SAMPLED_ROWS:
            self.sample += cells
        self.rows.append(row)
        self.cells += [cells[place] for place in self.places]

    def _account(self, notes: Notes) -> None:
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


def _open_quote(row: int) -> InputError:
    cause = "a quote opens here and is not closed, or a cell is too long to read"
    return InputError(cause, 'Close it, or write a quote inside a cell as "".', f"row {row}")
