"""Parquet files, and whatever else gives its columns in Arrow's form."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from arro3.core import DataType
from arro3.io import read_parquet

from consistgame.core import limits
from consistgame.core.errors import InputError, quote
from consistgame.tables.cells import Cells, Coded, of_array, spelt, typed
from consistgame.tables.options import Layout
from consistgame.tables.readers.damage import reading, try_apart
from consistgame.tables.readers.sheet import Columnar, Sheet, refuse_unused, require_room
from consistgame.tables.strings import Buffers, Strings

_BATCH_ROWS = 1 << 14
_TRIAL = """
from arro3.io import read_parquet
for _ in zip(range({batches}), read_parquet(raw, batch_size={rows})):
    pass
"""


def sheets(raw: bytes, layout: Layout) -> list[Sheet]:
    with reading("Parquet file"):
        batches = limits.limit("ROWS") // _BATCH_ROWS + 2
        try_apart(_TRIAL.format(batches=batches, rows=_BATCH_ROWS), raw)
    return [arrow_sheet("Parquet file", lambda: read_parquet(raw, batch_size=_BATCH_ROWS), layout)]


def arrow_sheet(kind: str, stream: Callable[[], Any], layout: Layout) -> Sheet:
    """`stream` gives a reader of record batches."""
    refuse_unused(layout, f"a {kind}", "encoding")
    with reading(kind):
        names = stream().schema.names

    def fetch(places: Sequence[int]) -> tuple[list[Cells], int]:
        with reading(kind):
            chunks, count = _gathered(stream(), places)
            return [_cells(names[p], own) for p, own in zip(places, chunks, strict=True)], count

    return Columnar(f"a {kind}", names, fetch)


def _gathered(batches: Iterable[Any], places: Sequence[int]) -> tuple[list[list[Any]], int]:
    chunks: list[list[Any]] = [[] for _ in places]
    count = size = 0
    for batch in (batch for batch in batches if batch.num_rows):
        for own, place in zip(chunks, places, strict=True):
            chunk = batch.column(place)
            coded = DataType.is_dictionary(chunk.type)
            own.append(chunk.cast(chunk.type.value_type) if coded else chunk)
            size += own[-1].nbytes
        count += batch.num_rows
        require_room(count, len(places))
        limits.require("UNPACKED_BYTES", size, "unpacking it")
    return chunks, count


def _cells(name: str, chunks: list[Any]) -> Cells:
    if not chunks:
        return typed([])
    kind = chunks[0].type
    if DataType.is_nested(kind):
        remedy = "Save each of its parts as a column."
        raise InputError(f"column {quote(name)} holds lists or records", remedy)
    if DataType.is_numeric(kind):
        target, stored = DataType.float64(), "f8"
        if DataType.is_float32(kind):
            target, stored = kind, "f4"
        elif DataType.is_integer(kind):
            unsigned = DataType.is_unsigned_integer(kind)
            target, stored = (DataType.uint64(), "u8") if unsigned else (DataType.int64(), "i8")
        held = [Buffers(chunk.cast(target)) for chunk in chunks]
        values = np.concatenate([buffers.values(stored) for buffers in held])
        return of_array(values, np.concatenate([buffers.missing() for buffers in held]))
    if DataType.is_string(kind) or DataType.is_large_string(kind) or DataType.is_string_view(kind):
        return Strings([chunk.cast(DataType.string()) for chunk in chunks])
    if DataType.is_null(kind):
        return typed([None] * sum(map(len, chunks)))
    return Coded.of_texts(spelt(cell) for chunk in chunks for cell in chunk.to_pylist())
