"""Finding the delimiter and the header: the first row that names the columns asked for."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from consistgame.core.errors import Fault, InputError, quote, suggest
from consistgame.tables.column import clean, folded, matches
from consistgame.tables.options import Layout

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
_ROWS_SEARCHED = 200
_CHARACTERS_SEARCHED = 1 << 20


@dataclass(frozen=True)
class Header:
    delimiter: str
    row: int
    cells: Sequence[str]


def records(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    stream = io.StringIO(text, newline="")
    return csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=strict)


def find_header(text: str, wanted: Sequence[str], layout: Layout) -> Header:
    if layout.header_row is not None and not 1 <= layout.header_row < 2**31:
        raise InputError("--header-row is not a row number", "Rows count from 1.")
    head = text if layout.header_row else text[:_CHARACTERS_SEARCHED]
    keys = {folded(name) for name in wanted}
    best: tuple[tuple[int, bool, int], Header] | None = None
    for delimiter in _delimiters(text, layout.delimiter):
        for row, cells in _candidates(head, delimiter, layout.header_row):
            named = len(keys.intersection(map(folded, cells)))
            width = sum(map(bool, cells))
            # A title's words, split at spaces, must not pass for a header.
            score = (named, delimiter != " " and width > 1, width)
            if width and (best is None or score > best[0]):
                best = score, Header(delimiter, row, cells)
            if named == len(keys):
                break
    if best is None and layout.header_row:
        cause = f"row {layout.header_row} is empty or past the end"
        raise InputError(cause, "Give --header-row the row that names the columns.")
    if best is None:
        raise InputError("the file holds no table", "Give a CSV or TSV file with a header row.")
    return best[1]


def _delimiters(text: str, given: str | None) -> list[str]:
    if given is None:
        declared = re.match(r'"?sep=([,;\t|])"?[\r\n]', text, re.IGNORECASE)
        return [declared[1]] if declared else list(DELIMITERS)
    by_name = {name: mark for mark, name in DELIMITERS.items()} | {"\\t": "\t"}
    mark = by_name.get(given.lower(), given)
    if len(mark) != 1 or mark in '"\r\n\0':
        remedy = "Give one character, or tab, space, comma or semicolon."
        raise InputError(f"{quote(given)} cannot be a delimiter", remedy, "--delimiter")
    return [mark]


def _candidates(text: str, delimiter: str, only: int | None) -> Iterator[tuple[int, list[str]]]:
    rows = enumerate(records(text, delimiter), 1)
    try:
        for row, cells in islice(rows, only - 1 if only else 0, only or _ROWS_SEARCHED):
            names = [clean(cell) for cell in cells]
            # numpy.savetxt writes its header as a comment.
            yield row, [name.removeprefix("# ") for name in names[:1]] + names[1:]
    except csv.Error:
        return


def positions(header: Header, wanted: Sequence[str]) -> list[int]:
    """Where each wanted column is. Every one that is absent or repeated is reported."""
    found = [matches(name, header.cells) for name in wanted]
    faults = []
    for name, places in zip(wanted, found, strict=True):
        if not places:
            remedy = suggest(name, filter(None, header.cells))
            if not any(found):
                remedy += " If this is not the header, give --header-row or --delimiter."
            if not name.isascii():
                remedy += " If letters look wrong, give --encoding."
            faults.append(Fault(f"there is no column {quote(name)}", remedy, f"row {header.row}"))
        elif len(places) > 1:
            cause = f"columns {places[0] + 1} and {places[1] + 1} are both named {quote(name)}"
            faults.append(Fault(cause, "Rename one.", f"row {header.row}"))
    if faults:
        raise InputError.of(faults)
    return [places[0] for places in found]
