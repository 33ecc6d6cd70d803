"""Long text read by Arrow, where that is sure to give what reading row by row would."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from arro3.core import DataType, Field, Schema
from arro3.io import read_csv

from consistgame.tables.cells import Numbers
from consistgame.tables.names import folded
from consistgame.tables.numerals import has_points
from consistgame.tables.readers.body import TOTALS, is_rule
from consistgame.tables.readers.header import Header
from consistgame.tables.readers.sheet import Table, Wanted, require_room
from consistgame.tables.strings import Buffers, Strings

_BATCH_ROWS = 1 << 14
_BLOCK_BYTES = 1 << 18


def read_in_bulk(
    data: bytes, start: int, header: Header, wanted: Wanted, first: Sequence[Sequence[str]]
) -> Table | None:
    """The rows from byte `start` on, unless one of them is more than a line of plain values.

    `first` holds the first few of those rows.
    """
    mark, width = header.delimiter.encode(), len(header.cells)
    # Arrow keeps the spaces before a cell, and then does not see its opening quote.
    spaced = b"  " in data if mark == b" " else b'"' in data and b' "' in data
    end = len(data) - (len(data[-4096:]) - len(data[-4096:].rstrip(b"\r\n")))
    if len(mark) > 1 or spaced or start >= end or any(len(row) != width for row in first[:-1]):
        return None
    unclosed = data.count(b'"', data.rfind(b"\n", 0, end) + 1) % 2
    if unclosed or (first and is_rule(first[0])):
        return None
    body = np.frombuffer(data, np.uint8)[start:end]
    blocks = (body[k : k + _BLOCK_BYTES] for k in range(0, len(body), _BLOCK_BYTES))
    lines = 1 + sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)
    require_room(lines, len(wanted.places))
    watched = {0, wanted.places[0]}
    texts = watched | set(wanted.places)
    floats = {k for k in wanted.amounts if has_points([row[k] for row in first[:-1]])}
    # A later cell, such as NA, may be no number after all.
    columns = _columns(body, header, texts - floats, floats, lines)
    if columns is None and floats:
        columns = _columns(body, header, texts, set(), lines)
    if columns is None or not all(_only_values(columns[k], header, k == 0) for k in watched):
        return None
    rows = np.arange(header.row + 1, header.row + 1 + lines)
    return Table([columns[k] for k in wanted.places], rows, [c for row in first for c in row])


def _columns(
    body: Any, header: Header, texts: set[int], floats: set[int], lines: int
) -> dict[int, Strings | Numbers] | None:
    kinds = dict.fromkeys(texts, DataType.string()) | dict.fromkeys(floats, DataType.float64())
    fields = [Field(str(k), kinds.get(k, DataType.null())) for k in range(len(header.cells))]
    chunks: dict[int, list[Any]] = {place: [] for place in texts}
    values, start = {place: np.empty(lines) for place in floats}, 0
    try:
        for batch in read_csv(
            body,
            Schema(fields),
            has_header=False,
            batch_size=_BATCH_ROWS,
            delimiter=header.delimiter,
        ):
            for place in texts:
                chunks[place].append(batch.column(place))
            for place in floats:
                Buffers(batch.column(place)).fill(
                    values[place][start : start + batch.num_rows], "f8"
                )
            start += batch.num_rows
    except Exception:  # a row of another width, or no number; Arrow has no narrower class
        return None
    if start != lines:  # some lines are empty, or a quote spans them
        return None
    return {k: Strings(own) for k, own in chunks.items()} | {k: Numbers(values[k]) for k in floats}


def _only_values(cells: Strings | Numbers, header: Header, leading: bool) -> bool:
    """Whether no cell of a column may belong to a header, a row of totals or a note."""
    if isinstance(cells, Numbers):
        return not (leading and np.isnan(cells.values).any())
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
