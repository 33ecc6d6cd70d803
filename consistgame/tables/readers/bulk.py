"""Long text read by Arrow, where that is sure to give what reading row by row would."""

from collections.abc import Sequence

import numpy as np
from arro3.core import DataType, Field, Schema
from arro3.io import read_csv

from consistgame.tables.names import folded
from consistgame.tables.readers.body import TOTALS
from consistgame.tables.readers.header import Header
from consistgame.tables.readers.sheet import Table, require_room
from consistgame.tables.strings import Strings

_BATCH_ROWS = 1 << 14
_BLOCK_BYTES = 1 << 18


def read_in_bulk(data: bytes, start: int, header: Header, places: Sequence[int]) -> Table | None:
    """The rows from byte `start` on, unless one of them is more than a line of plain values."""
    mark = header.delimiter.encode()
    # Arrow keeps the spaces before a cell, and then does not see its opening quote.
    spaced = b"  " in data if mark == b" " else b'"' in data and b' "' in data
    end = len(data) - (len(data[-4096:]) - len(data[-4096:].rstrip(b"\r\n")))
    if len(mark) > 1 or spaced or start >= end:
        return None
    body = np.frombuffer(data, np.uint8)[start:end]
    blocks = (body[k : k + _BLOCK_BYTES] for k in range(0, len(body), _BLOCK_BYTES))
    lines = 1 + sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)
    require_room(lines, len(places))
    read = {0, *places}
    kinds = [DataType.string() if k in read else DataType.null() for k in range(len(header.cells))]
    schema = Schema([Field(str(k), kind, nullable=True) for k, kind in enumerate(kinds)])
    try:
        options = {"has_header": False, "batch_size": _BATCH_ROWS, "delimiter": header.delimiter}
        batches = list(read_csv(body, schema, **options))  # type: ignore[arg-type]
    except Exception:  # a row of another width, for which Arrow has no narrower class
        return None
    # Fewer rows than lines: some are empty, or a quote spans them.
    if sum(batch.num_rows for batch in batches) != lines:
        return None
    columns = {place: Strings([batch.column(place) for batch in batches]) for place in read}
    if not all(_only_values(columns[place], header, place == 0) for place in {0, places[0]}):
        return None
    return Table([columns[k] for k in places], np.arange(header.row + 1, header.row + 1 + lines))


def _only_values(cells: Strings, header: Header, leading: bool) -> bool:
    """Whether no cell of a column may belong to a header, a row of totals or a note."""
    last = cells.last_bytes()
    heading = set(map(folded, header.cells)) - {""}
    # Most cells end in a digit, and need no look unless a column's name ends in the same one.
    plain = np.zeros(256, bool)
    plain[ord("0") : ord("9") + 1] = True
    odd = ~plain[last]
    if any(name[-1].isdigit() for name in heading):
        odd |= np.isnan(cells.numbers(whole=False))
    words = cells.take(odd).coded().texts if odd.any() else []
    if leading:
        final = cells.chunks[-1][len(cells.chunks[-1]) - 1].as_py() or ""
        if " " in final or any(not word.strip() or TOTALS.fullmatch(word) for word in words):
            return False
    return heading.isdisjoint(map(folded, words))
