"""Data frames of pandas, and those that speak Arrow, as polars's do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from consistgame.core.errors import InputError
from consistgame.tables.cells import Cells, of_array, typed
from consistgame.tables.options import Layout
from consistgame.tables.readers.sheet import Columnar, Sheet, require_room

_NOT_ARROW = ("Int128", "UInt128", "Object")


def frame_sheet(frame: Any, layout: Layout) -> Sheet:
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        return _pandas_sheet(frame)
    if hasattr(frame, "__arrow_c_stream__") and hasattr(frame, "schema"):
        return _arrow_sheet(frame, layout)
    remedy = "Give a file's path, or a data frame of pandas or polars. Collect a lazy one first."
    raise InputError(f"the table is of type {type(frame).__name__}", remedy)


def _arrow_sheet(frame: Any, layout: Layout) -> Sheet:
    from arro3.core import Table

    from consistgame.tables.readers.parquet import arrow_sheet

    if hasattr(frame, "with_columns"):  # polars has types that Arrow lacks
        odd = [name for name, kind in frame.schema.items() if str(kind) in _NOT_ARROW]
        cells = {name: [None if c is None else str(c) for c in frame[name]] for name in odd}
        frame = frame.with_columns(type(frame)(cells).get_columns())
    return arrow_sheet("data frame", Table.from_arrow(frame).to_reader, layout)


def _pandas_sheet(frame: Any) -> Sheet:
    """The levels of the index that have names are columns too, after the others."""
    levels = [k for k, name in enumerate(frame.index.names) if name not in (None, *frame.columns)]
    names = [*frame.columns, *(frame.index.names[level] for level in levels)]
    width = len(frame.columns)

    def fetch(places: Sequence[int]) -> tuple[list[Cells], int]:
        require_room(len(frame), len(places))
        columns = [
            frame.iloc[:, k] if k < width else frame.index.get_level_values(levels[k - width])
            for k in places
        ]
        return list(map(_cells, columns)), len(frame)

    return Columnar("a data frame", list(map(_name, names)), fetch)


def _name(label: Any) -> str:
    """A header of several levels, as `pivot` makes, is joined: ("entry", "A") is entry_A."""
    return "_".join(filter(None, map(str, label))) if isinstance(label, tuple) else str(label)


def _cells(column: Any) -> Cells:
    missing = np.asarray(column.isna())
    stored = {"f": "f8", "i": "i8", "u": "u8"}.get(column.dtype.kind)
    if stored:
        stored = "f4" if "float32" in str(column.dtype).lower() else stored
        return of_array(column.fillna(0).to_numpy(stored), missing)
    return typed(np.where(missing, np.array(None), column.astype(object).to_numpy()).tolist())
