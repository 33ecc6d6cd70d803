"""What the workbook library does not tell of an .xlsx sheet: its reach, and why a cell is empty."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from consistgame.core import limits

_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')
_CELL = rb'<(?:\w+:)?c (?=[^>]*?\br="([A-Z]{1,3})(\d{1,9})")'
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>\s*<(?!/)")
_ERROR = re.compile(_CELL + rb'[^>]*?\bt="e"')
_UNSAVED = re.compile(
    _CELL + rb'(?![^>]*\bt="str")[^>]*(?<!/)><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


class Part:
    """The XML of one sheet. In any other kind of workbook it is empty."""

    def __init__(self, raw: bytes, title: str) -> None:
        self.raw, self.name = raw, _part_name(raw, title) if raw.startswith(b"PK") else None

    def require_room(self) -> None:
        """A sheet is held whole, empty cells too, so a stray cell far away can fill the memory."""
        stated = _EXTENT.search(next(self._blocks(4096), b""))
        if stated and _number(stated[1]) * int(stated[2]) <= limits.limit("ARRAY_NUMBERS"):
            return
        # What is stated takes in cells that have only a format.
        letters, last = {b"A"}, 0
        for block in self._blocks():
            found = _FILLED.findall(block)
            letters.update(column for column, _ in found)
            last = max([last, *(int(row) for _, row in found)])
        widest = max(letters, key=_number)
        what = f"a sheet that reaches cell {widest.decode()}{last}"
        limits.require("ARRAY_NUMBERS", _number(widest) * last, what, "Delete stray cells.")

    def false_blanks(self) -> Iterator[tuple[int, int, bool]]:
        """The row and column, from 0, of each error, and of each formula with no value (True)."""
        for block in self._blocks():
            for sign, pattern in ((b't="e"', _ERROR), (b"<f", _UNSAVED)):
                for column, row in pattern.findall(block) if sign in block else ():
                    yield int(row) - 1, _number(column) - 1, pattern is _UNSAVED

    def _blocks(self, size: int = 1 << 22) -> Iterator[bytes]:
        """Some whole rows at a time."""
        if self.name is None:
            return
        with zipfile.ZipFile(io.BytesIO(self.raw)) as archive, archive.open(self.name) as part:
            rest = b""
            while more := part.read(size):
                whole, end, rest = (rest + more).rpartition(b"row>")
                if end:
                    yield whole
            yield rest


def _number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def _part_name(raw: bytes, title: str) -> str | None:
    index = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = set(archive.namelist())
        if not names.issuperset(index):
            return None
        book, links = (ElementTree.fromstring(archive.read(name)) for name in index)
    sheets = (sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == title)
    keys = [value for sheet in sheets for key, value in sheet.items() if key.endswith("}id")]
    targets = (link.get("Target", "") for link in links if link.get("Id") in keys)
    paths = (target[1:] if target.startswith("/") else f"xl/{target}" for target in targets)
    return next((path for path in paths if path in names), None)
