"""Numbers and nested tables of numbers as people type them."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from consistgame.core.arrays import Bools, Floats
from consistgame.core.errors import quote

# Squares of such numbers, summed over millions of observations, still fit in a float.
LARGEST = 1e100


def number(value: Any) -> float:
    """A finite float from a number, or from text such as "0.5" or "1/3"."""
    try:
        if isinstance(value, bool) or (isinstance(value, str) and "_" in value):
            raise TypeError
        if isinstance(value, str):
            top, slash, bottom = value.replace("−", "-").partition("/")
            result = float(top) / float(bottom) if slash else float(top)
        else:
            result = float(value)
    except (TypeError, ValueError, ZeroDivisionError, OverflowError):
        shown = "null" if value is None else quote(value)
        raise ValueError(f"{shown} is not a number") from None
    if not math.isfinite(result):
        raise ValueError(f"{quote(value)} is not a finite number")
    if abs(result) > LARGEST:
        raise ValueError(f"{quote(value)} is larger than {LARGEST:g}")
    return result


def shape_of(table: Any) -> tuple[int, ...]:
    """The shape that nested lists have, judged by their first entries."""
    shape = []
    while isinstance(table, list | tuple):
        shape.append(len(table))
        table = table[0] if table else None
    return tuple(shape)


def shape_text(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape)) or "a single value"


def tables_of(tables: Sequence[Any], shape: Sequence[int]) -> Floats:
    """Nested lists, each of the given shape, stacked into one array. Raises ValueError."""
    level = tables
    for size in shape:
        if set(map(type, level)) - {list, tuple} or set(map(len, level)) - {size}:
            found = shape_of(tables[0])
            problem = "is ragged" if found == tuple(shape) else f"is {shape_text(found)}"
            raise ValueError(f"{problem}, where the players' actions need {shape_text(shape)}")
        level = list(chain.from_iterable(level))
    if set(map(type, level)) - {float, int}:
        level = [number(value) for value in level]
    try:
        values = np.array(level, dtype=float)
    except OverflowError:
        raise ValueError(f"holds a number larger than {LARGEST:g}") from None
    for value in values[~(np.abs(values) <= LARGEST)][:1]:
        number(value)
    return values.reshape(len(tables), *shape)


def has_decimals(values: Floats, decimals: int) -> Bools:
    """Which values so many decimals can write, even after they have been stored as float32."""
    return np.abs(np.round(values, decimals) - values) <= 1e-7 * np.abs(values)


def decimals_needed(values: Floats, most: int = 6) -> int:
    """The fewest decimals that write every value, or `most + 1` if that is not enough."""
    flat = values.ravel()
    for decimals in range(most + 1):
        if all(has_decimals(part, decimals).all() for part in (flat[:4096], flat)):
            return decimals
    return most + 1
