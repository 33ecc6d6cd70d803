"""The ways that a column holds its cells. A number that a file stores as one stays one."""

import datetime
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints

# Whole numbers beyond this are codes, whose last digits a float would lose.
EXACT = 2**53
SAMPLED_CELLS = 1000


class Cells(Protocol):
    def take(self, chosen: Ints | Bools) -> "Cells": ...

    def coded(self) -> "Coded": ...

    def sample(self) -> Sequence[str]:
        """Some of the cells that are text, which show how the file writes numbers."""


@dataclass(frozen=True, eq=False)
class Coded:
    """Each distinct cell is held, and later read, once. Every text is that of some cell."""

    texts: Sequence[str]
    codes: Ints  # (cells,) into `texts`
    known: Floats  # (texts,) the number that the file stores, or NaN where it stores text

    @classmethod
    def of_texts(cls, cells: Iterable[str]) -> "Coded":
        texts, codes = _distinct(cells)
        return cls(texts, codes, np.full(len(texts), np.nan))

    @classmethod
    def joined(cls, parts: Sequence["Coded"]) -> "Coded":
        """One column after another."""
        entries, codes = _distinct(
            (text, None if math.isnan(value) else value)
            for part in parts
            for text, value in zip(part.texts, part.known.tolist(), strict=True)
        )
        starts = np.cumsum([0, *(len(part.texts) for part in parts)])
        cells = np.concatenate([p.codes + start for p, start in zip(parts, starts, strict=False)])
        known = np.array([value for _, value in entries], float)
        return cls([text for text, _ in entries], codes[cells], known)

    def take(self, chosen: Ints | Bools) -> "Coded":
        codes = self.codes[chosen]
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        texts = self.texts if used.all() else [self.texts[k] for k in np.flatnonzero(used).tolist()]
        return Coded(texts, (used.cumsum() - 1)[codes], self.known[used])

    def coded(self) -> "Coded":
        return self

    def sample(self) -> Sequence[str]:
        return [self.texts[k] for k in np.flatnonzero(np.isnan(self.known))[:SAMPLED_CELLS]]


@dataclass(frozen=True, eq=False)
class Numbers:
    values: Floats  # NaN where a cell is empty

    def take(self, chosen: Ints | Bools) -> "Numbers":
        return Numbers(self.values[chosen])

    def coded(self) -> Coded:
        known = np.unique(self.values)
        codes = np.searchsorted(known, self.values)
        return Coded([spelt(value) for value in known.tolist()], codes, known)

    def sample(self) -> Sequence[str]:
        return []


def spelt(cell: Any) -> str:
    """A cell of any type as a name. Each number has one spelling, and dates sort as text."""
    if isinstance(cell, str) or cell is None:
        return cell or ""
    if isinstance(cell, float):
        whole = cell.is_integer() and abs(cell) < EXACT
        return str(int(cell)) if whole else "" if math.isnan(cell) else repr(float(cell))
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return cell.decode("utf-8", "replace") if isinstance(cell, bytes) else str(cell)


def typed(cells: Sequence[Any]) -> Cells:
    """Python's values, as a workbook or a data frame gives them. None is an empty cell."""
    kinds = set(map(type, cells))
    if kinds <= {float, type(None)}:
        return Numbers(np.array(cells, float))
    if not kinds <= {str, float, int, type(None)}:
        cells = [_number_or_text(cell) for cell in cells]
    entries, codes = _distinct(cells)
    known = [cell if _is_exact(cell) else math.nan for cell in entries]
    return Coded([spelt(cell) for cell in entries], codes, np.array(known, float))


def of_array(values: Any, missing: Bools) -> Cells:
    """An array of floats or whole numbers, and which of them are not there."""
    floats = np.where(missing, np.nan, values.astype(float, copy=False))
    if values.dtype == np.float32:
        return Numbers(_as_typed(floats))
    if values.dtype.kind == "f" or not (np.abs(floats) >= EXACT).any():
        return Numbers(floats)
    return typed(np.where(missing, np.array(None), values.astype(object)).tolist())


def _as_typed(singles: Floats) -> Floats:
    """A column in single precision holds 0.1 as 0.10000000149, and means 0.1.

    That is so only if short decimals give every cell. Computed ones stay as they are stored.
    """
    short, left = (
        singles.copy(),
        np.flatnonzero(np.isfinite(singles) & (singles != np.round(singles))),
    )
    for digits in (6, 7):
        values = singles[left]
        scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values))))
        short[left] = np.round(values * scale) / scale
        left = left[short[left].astype(np.float32) != values]
    return singles if len(left) else short


def labelled(cells: Cells, labels: Mapping[Any, str]) -> Coded:
    """Cells that show their value labels, and keep their numbers."""
    coded = cells.coded()
    by_text = {spelt(value): label for value, label in labels.items() if label.strip()}
    shown = [by_text.get(text, text) if text else "" for text in coded.texts]
    names, codes = _distinct(text.casefold() for text in shown)
    shared = np.bincount(codes, minlength=len(names))[codes] > 1
    texts = [
        f"{label} ({text})" if twice and label != text else label
        for label, text, twice in zip(shown, coded.texts, shared, strict=True)
    ]
    return Coded(texts, coded.codes, coded.known)


def _is_exact(cell: Any) -> bool:
    return isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < EXACT)


def _number_or_text(cell: Any) -> float | int | str:
    if isinstance(cell, bool | complex) or not isinstance(cell, numbers.Number):
        return spelt(cell)
    number: Any = cell
    return int(number) if isinstance(cell, numbers.Integral) else float(number)


def _distinct(cells: Iterable[Any]) -> tuple[list[Any], Ints]:
    seen: dict[Any, int] = {}
    codes = np.array([seen.setdefault(cell, len(seen)) for cell in cells], np.intp)
    return list(seen), codes
