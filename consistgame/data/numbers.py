"""Numbers and nested tables of numbers as people type them."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import quote

# Squares of such numbers, summed over millions of observations, still fit in a float.
LARGEST = 1e100
# Single precision holds no more digits than this, so a number with more counts as written in full.
MOST_DIGITS, MANY = 6, 17
# What arithmetic can add to a probability.
_BLUR = 1e-13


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
    """Which values so many decimals can write, even after float32 or arithmetic has had them."""
    return np.abs(np.round(values, decimals) - values) <= 1e-7 * np.abs(values) + _BLUR


def decimals_of(values: Floats) -> Ints:
    """The fewest decimals that write each probability, or `MANY` if MOST_DIGITS are too few."""
    return _digits(values, 0)


def figures_of(values: Floats) -> Ints:
    """Likewise the fewest significant figures. Zero has none."""
    return _digits(values, places_of(values))


def places_of(values: Floats) -> Ints:
    """Where each value's first figure stands: 0 for 0.3, -1 for 0.03."""
    sizes = np.maximum(np.abs(values) * (1 + 2e-7), _BLUR)
    return np.asarray(np.floor(np.log10(sizes)) + 1, np.int8)


def _digits(values: Floats, places: Ints | int) -> Ints:
    units = np.broadcast_to(10.0 ** np.asarray(places, float), values.shape).ravel()
    shares = values.ravel() / units
    room = 1e-7 * np.abs(shares) + _BLUR / units
    found, left = np.full(values.size, MANY, np.int8), np.arange(values.size)
    for count in range(MOST_DIGITS, -1, -1):
        fits = np.abs(np.round(shares, count) - shares) <= room
        left, shares, room = left[fits], shares[fits], room[fits]
        found[left] = count
    return found.reshape(values.shape)


def rounding_of_sums(values: Floats, starts: Ints) -> Floats:
    """How far from 1 rounding can take the sum of each run of probabilities, given its start.

    A run was rounded to decimals or to significant figures: to two at least, and to no fewer than
    its longest number shows.
    """
    values = np.where(np.abs(values) <= 1e-7, 0.0, np.clip(values, 0, 2))  # a solver's zeros
    decimals, figures = (
        np.maximum(np.maximum.reduceat(digits(values), starts), 2)
        for digits in (decimals_of, figures_of)
    )
    sizes = np.where(values > 0, 10.0 ** np.minimum(places_of(values), 0), 0.0)
    by_decimals = np.diff(starts, append=len(values)) * 10.0**-decimals
    by_figures = np.add.reduceat(sizes, starts) * 10.0**-figures
    return np.asarray(np.minimum(0.5 * np.maximum(by_decimals, by_figures), 0.05))
