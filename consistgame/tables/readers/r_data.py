"""R's .rds and .RData files. Each data frame in one is a sheet. Nothing in them is run."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from consistgame.core.errors import InputError, quote
from consistgame.tables.cells import Cells, labelled, of_array, typed
from consistgame.tables.options import Layout
from consistgame.tables.readers.damage import reading
from consistgame.tables.readers.sheet import Columnar, Sheet, require_room

_KIND, _REMEDY = "R data file", "Copy it again, or save the table in R with write.csv."
# The classes whose stored numbers are not their values.
_CLASSES = ("factor", "Date", "POSIXct", "integer64", "haven_labelled")
_EPOCH = datetime.datetime(1970, 1, 1)
_Convert = Callable[[Any], Any]


@dataclass(frozen=True)
class _Classed:
    name: str
    value: Any
    attributes: Mapping[str, Any]


def sheets(raw: bytes, layout: Layout) -> list[Sheet]:
    try:
        import rdata
    except ImportError:
        remedy = (
            'In the project\'s folder, run `pip install ".[r]"`. '
            "Or save the table in R with write.csv."
        )
        raise InputError("this is R data, which needs an extra package", remedy) from None
    from consistgame.tables.readers.r_stream import parse

    frames: list[Sheet] = []
    with reading(_KIND, _REMEDY):
        parsed = parse(raw)
        # Only what is asked for is converted: rdata fails on much else, such as functions.
        convert = partial(
            rdata.conversion.convert,
            constructor_dict={name: partial(_Classed, name) for name in _CLASSES},
            default_encoding=layout.encoding or parsed.extra.encoding or "utf-8",
        )
        top = parsed.object
        for title, one in [("", top)] if _is_frame(top, convert) else _members(top, convert):
            if _is_frame(one, convert):
                columns = _members(one, convert)
                fetch, names = partial(_fetch, columns, convert), [name for name, _ in columns]
                frames.append(Columnar(f"the R data frame {title}".strip(), names, fetch, title))
    if not frames:
        raise InputError("this R data file holds no data frame", "Save one, made by as.data.frame.")
    return frames


def _members(whole: Any, convert: _Convert) -> list[tuple[str, Any]]:
    """The named objects in a list, or in a chain such as a workspace or an object's attributes."""
    if whole is not None and whole.info.type.name == "VEC":
        names = _attribute(whole, "names", convert)
        return list(zip(names, whole.value, strict=True)) if names else []
    found = []
    while whole is not None and whole.info.type.name == "LIST":
        found.append((str(convert(whole.tag)) if whole.tag else "", whole.value[0]))
        whole = whole.value[1]
    return found


def _attribute(one: Any, name: str, convert: _Convert) -> list[str]:
    words = dict(_members(one.attributes, convert)).get(name)
    return [] if words is None else [str(convert(word)) for word in words.value]


def _is_frame(one: Any, convert: _Convert) -> bool:
    return one.info.type.name == "VEC" and "data.frame" in _attribute(one, "class", convert)


def _fetch(
    columns: Sequence[tuple[str, Any]], convert: _Convert, places: Sequence[int]
) -> tuple[list[Cells], int]:
    with reading(_KIND, _REMEDY):
        chosen = [(columns[place][0], convert(columns[place][1])) for place in places]
        vectors = [_vector(*column) for column in chosen]
        if len(sizes := set(map(len, vectors))) > 1:
            raise ValueError("its columns differ in length")
        require_room(len(vectors[0]), len(places))
        return [_cells(v, own) for v, (_, own) in zip(vectors, chosen, strict=True)], sizes.pop()


def _vector(name: str, column: Any) -> Any:
    values = column.value if isinstance(column, _Classed) else column
    values = getattr(values, "values", values)  # a matrix with names
    if not isinstance(values, np.ndarray) or values.shape[1:] not in ((), (1,)):
        remedy = "Save each of its parts as a column."
        raise InputError(f"column {quote(str(name))} holds lists or a matrix", remedy)
    return values.ravel()  # scale() gives a matrix of one column


def _cells(vector: Any, column: Any) -> Cells:
    kind, about = (column.name, column.attributes) if isinstance(column, _Classed) else ("", {})
    values, missing = np.ma.getdata(vector), np.ma.getmaskarray(vector)
    if kind == "integer64":
        values = values.astype("f8").view("i8")
        missing = values == np.iinfo("i8").min
    elif values.dtype.kind == "f":
        missing = missing | np.isnan(values)
    if "na_values" in about:  # SPSS's missing codes, as haven keeps them
        missing = missing | np.isin(values, about["na_values"])
    if "na_range" in about:
        missing = missing | ((values >= about["na_range"][0]) & (values <= about["na_range"][1]))
    if kind not in ("factor", "Date", "POSIXct") and values.dtype.kind in "fi":
        cells = of_array(values, missing)
        labels = about.get("labels")
        return labelled(cells, _by_value(labels)) if kind and labels is not None else cells
    shown = np.where(missing, np.array(None), values.astype(object)).tolist()
    if kind == "factor":
        levels = dict(enumerate(about["levels"].tolist(), 1)) | {None: None}
        return typed([levels[code] for code in shown])
    if kind in ("Date", "POSIXct"):
        step = datetime.timedelta(days=1) if kind == "Date" else datetime.timedelta(seconds=1)
        return typed([None if count is None else _EPOCH + count * step for count in shown])
    return typed(shown)


def _by_value(labels: Any) -> dict[Any, str]:
    """The labels in a vector with names."""
    names = next(iter(getattr(labels, "coords", {}).values()), None)
    if names is None:
        return {}
    return dict(zip(labels.values.tolist(), names.values.tolist(), strict=True))
