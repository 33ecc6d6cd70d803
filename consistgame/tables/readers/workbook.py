"""Workbooks of Excel and LibreOffice. A formula gives the value that was last saved with it."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum

from consistgame.core import limits
from consistgame.core.errors import InputError, quote
from consistgame.tables.cells import spelt, typed
from consistgame.tables.column import Notes
from consistgame.tables.options import Layout
from consistgame.tables.readers.body import Record, read_body
from consistgame.tables.readers.damage import reading
from consistgame.tables.readers.header import Header, find_header
from consistgame.tables.readers.sheet import Sheet, Table, Wanted, refuse_unused, require_room

_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')


def sheets(raw: bytes, layout: Layout) -> list[Sheet]:
    refuse_unused(layout, "a workbook", "delimiter", "encoding")
    if "EncryptedPackage".encode("utf-16-le") in raw:
        raise InputError("the workbook has a password", "Save a copy without one.")
    with reading("workbook"):
        if raw.startswith(b"PK"):
            _require_room(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        titles = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    return [_Worksheet(book, title) for title in titles]


def _require_room(raw: bytes) -> None:
    """A sheet is held whole, empty cells too, so one stray cell far away can fill the memory."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            with archive.open(name) as part:
                extent = _EXTENT.search(part.read(4096))
            if extent:
                width = sum((k - 64) * 26**power for power, k in enumerate(extent[1][::-1]))
                what = f"a sheet that reaches cell {(extent[1] + extent[2]).decode()}"
                limits.require("ARRAY_NUMBERS", width * int(extent[2]), what, "Delete stray cells.")


class _Worksheet:
    def __init__(self, book: CalamineWorkbook, title: str) -> None:
        self.book, self.title = book, title
        self.kind = f"sheet {quote(title)} of a workbook"

    @cached_property
    def rows(self) -> list[list[Any]]:
        """Every cell from A1 on. One that shows an error, such as #N/A, is empty."""
        with reading("workbook"):
            sheet = self.book.get_sheet_by_name(self.title)
            require_room(*(size + 1 for size in sheet.end or (0, 0)))
            rows = sheet.to_python(skip_empty_area=False)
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

        return read_body(records, typed, header, wanted, layout, notes)


def _spread(rows: list[list[Any]], left: int, right: int) -> None:
    """Give merged cells their value. Text goes down but not across, where it is a heading."""
    if rows and left < len(rows[0]):
        value = rows[0][left]
        for row in rows:
            for place in range(
                left, left + 1 if isinstance(value, str) else min(right + 1, len(row))
            ):
                row[place] = value
