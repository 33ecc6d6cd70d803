"""What the files of Stata, SPSS and SAS share: value labels, missing codes, and one library."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from consistgame.core import limits
from consistgame.tables.cells import Cells, Numbers, labelled, of_array, typed
from consistgame.tables.options import Layout
from consistgame.tables.readers.damage import reading
from consistgame.tables.readers.sheet import Columnar, Sheet, require_room

_REMEDY = "Copy it again, or save it as CSV. If its text is the trouble, give --encoding."


def readstat_sheet(kind: str, read: Callable[..., Any], raw: bytes, layout: Layout) -> Sheet:
    """Every kind of missing value, such as Stata's .a or SPSS's 99, comes as an empty cell."""

    def run(**options: Any) -> Any:
        options |= {"encoding": layout.encoding} if layout.encoding else {}
        with reading(kind, _REMEDY):
            return read(io.BytesIO(raw), output_format="dict", **options)

    about = run(metadataonly=True)[1]
    names = [name or "" for name in about.column_names]

    def fetch(places: Sequence[int]) -> tuple[list[Cells], int]:
        require_room(about.number_rows or 0, len(places))
        width = sum(about.variable_storage_width[names[place]] for place in places)
        limits.require("UNPACKED_BYTES", (about.number_rows or 0) * width, "unpacking it")
        values, found = run(usecols=[names[place] for place in places])
        columns = []
        with reading(kind, _REMEDY):
            for name in (names[place] for place in places):
                if len(values[name]) != (about.number_rows or found.number_rows):
                    raise ValueError("it holds fewer rows than it says")
                cells, labels = typed(values[name]), found.variable_value_labels.get(name)
                if about.readstat_variable_types[name] == "float" and isinstance(cells, Numbers):
                    cells = of_array(cells.values.astype(np.float32), np.isnan(cells.values))
                columns.append(labelled(cells, labels) if labels else cells)
        return columns, found.number_rows

    return Columnar(f"{'an' if kind.startswith('SPSS') else 'a'} {kind}", names, fetch)
