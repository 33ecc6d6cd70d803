"""Workbooks of Excel and LibreOffice. A formula gives the value that was last saved with it."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum

from consistgame.core.errors import InputError, quote
from consistgame.tables.cells import spelt, typed
from consistgame.tables.column import Notes
from consistgame.tables.options import Layout
from consistgame.tables.readers.body import Record, read_body
from consistgame.tables.readers.damage import reading, try_apart
from consistgame.tables.readers.header import Header, find_header
from consistgame.tables.readers.sheet import Sheet, Table, Wanted, refuse_unused, require_room
from consistgame.tables.readers.xlsx import Part

_TRIAL = """
from python_calamine import CalamineWorkbook
CalamineWorkbook.from_filelike(io.BytesIO(raw))
"""


def sheets(raw: bytes, layout: Layout) -> list[Sheet]:
    refuse_unused(layout, "a workbook", "delimiter", "encoding")
    if "EncryptedPackage".encode("utf-16-le") in raw:
        raise InputError("the workbook has a password", "Save a copy without one.")
    with reading("workbook"):
        if not (raw.startswith(b"PK") and b"xl/workbook." in raw):  # others are read on opening
            try_apart(_TRIAL, raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        titles = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    return [_Worksheet(raw, book, title) for title in titles]


class _Worksheet:
    def __init__(self, raw: bytes, book: CalamineWorkbook, title: str) -> None:
        self.raw, self.book, self.title = raw, book, title
        self.unsaved: list[tuple[int, int]] = []  # the formulas that have no value
        self.kind = f"sheet {quote(title)} of a workbook"

    @cached_property
    def rows(self) -> list[list[Any]]:
        """Every cell from A1 on. One that shows an error is #N/A in .xlsx, and otherwise empty."""
        with reading("workbook"):
            part = Part(self.raw, self.title)
            part.require_room()
            sheet = self.book.get_sheet_by_name(self.title)
            require_room(*(size + 1 for size in sheet.end or (0, 0)))
            rows = sheet.to_python(skip_empty_area=False)
            for row, place, unsaved in part.false_blanks():
                if row < len(rows) and place < len(rows[row]):
                    rows[row][place] = "#N/A"
                self.unsaved += [(row + 1, place)] * unsaved
            for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
                _spread(rows[top : bottom + 1], left, right)
        return rows

    def header(self, wanted: Sequence[str], layout: Layout) -> Header | None:
        return find_header({"": (list(map(spelt, row)) for row in self.rows)}, wanted, layout)

    def grids(self, layout: Layout) -> Iterator[list[list[str]]]:
        yield [list(map(spelt, row)) for row in self.rows]

    def read(self, header: Header, wanted: Wanted, layout: Layout, notes: Notes) -> Table:
        def records() -> Iterator[Record]:
            for row, values in enumerate(self.rows[header.row :], header.row + 1):
                yield row, list(map(spelt, values)), values

        table = read_body(records, typed, header, wanted, layout, notes)
        cause = "this formula was saved without its value"
        remedy = "Open the workbook in a spreadsheet, and save it again."
        unsaved = {
            row: InputError(cause, remedy, f"row {row}, column {quote(header.name_of(place))}")
            for row, place in self.unsaved
            if place in wanted.places
        }
        return replace(table, doubts={**unsaved, **table.doubts})


def _spread(rows: list[list[Any]], left: int, right: int) -> None:
    """Give merged cells their value. Text goes down but not across, where it is a heading."""
    if rows and left < len(rows[0]):
        value = rows[0][left]
        for row in rows:
            for place in range(
                left, left + 1 if isinstance(value, str) else min(right + 1, len(row))
            ):
                row[place] = value
