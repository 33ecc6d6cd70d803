"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.errors import InputError, quote
from consistgame.data.numbers import LARGEST
from consistgame.tables.column import Column, Notes, clean

MISSING = frozenset(["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", ".", "\\n"])
_INDICATORS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_CURRENCY = re.compile(r" ?([$€£¥₹]) ?")
_MARK_NAMES = {".": "point", ",": "comma"}
_REMEDY = "Say which mark is decimal with --decimal point or --decimal comma."


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = f"[{thousands} '’]"
    grouped = rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}}"
    digits = rf"(?:{grouped})(?:[{decimal}]\d*)?|(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[+-]?(?:{digits}(?:[eE][+-]?\d+)?)", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    text = clean(cell).removeprefix("'").replace("−", "-").replace("–", "-")
    text, suffix = _CURRENCY.sub("", text, count=1), ""
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if text.endswith("%"):
        text, suffix = text[:-1].rstrip(), "" if "e" in text.lower() else "e-2"
        if not suffix:
            return {}
    if fraction := re.fullmatch(r"([+-]?\d{1,15})/([1-9]\d{0,14})", text + suffix):
        return dict.fromkeys(_PATTERNS, int(fraction[1]) / int(fraction[2]))
    return {
        mark: float(text.translate(_TO_PYTHON[mark]) + suffix)
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def _marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks of the cells that only one mark can read."""
    found = (readings(cell) for cell in cells if "." in cell or "," in cell)
    return {next(iter(values)) for values in found if len(values) == 1}


class Numerals:
    """Reads the numbers of one table. A cell such as 1,234 is settled by the cells around it."""

    def __init__(
        self,
        decimal: str | None,
        delimiter: str,
        sample: Sequence[str],
        columns: Sequence[Column],
        notes: Notes,
    ) -> None:
        by_name = {name: mark for mark, name in _MARK_NAMES.items()}
        self.decimal = by_name.get(decimal or "", decimal)
        if self.decimal not in (None, *_MARK_NAMES):
            raise InputError(f"{quote(decimal)} is not a decimal mark", _REMEDY, "--decimal")
        self.delimiter, self.sample, self.columns, self.notes = delimiter, sample, columns, notes
        self.marks: set[str] = set()

    def numbers(self, column: Column) -> Floats:
        """A value for each cell, NaN where it is missing."""
        values = self.values(column)
        wrong = np.zeros(len(values), bool)
        for code in np.flatnonzero(~(np.abs(values) <= LARGEST)).tolist():
            word = clean(column.texts[code]).casefold()
            values[code] = _INDICATORS.get(word, math.nan)
            wrong[code] = word not in MISSING and word not in _INDICATORS
        written = f" with a decimal {_MARK_NAMES[self.decimal]}" if self.decimal else ""
        remedy = "Correct it, empty it if it is unknown, or leave the row out with --skip-rows."
        column.refuse(wrong[column.codes], f"is not a number{written}", remedy)
        signs = list(dict.fromkeys(_CURRENCY.findall("".join(column.texts))))
        if len(signs) > 1:
            other = np.array([signs[1] in text for text in column.texts])[column.codes]
            column.refuse(other, f"is among amounts in {signs[0]}", "Use one currency.")
        return values[column.codes]

    def values(self, column: Column) -> Floats:
        """A value for each distinct text, NaN where it is no number."""
        if (plain := self._plain(column)) is not None:
            return plain
        found = [readings(text) for text in column.texts]
        if self.decimal:
            self.marks.add(self.decimal)
            return np.array([values.get(self.decimal, math.nan) for values in found])
        shown = {next(iter(values)) for values in found if len(values) == 1}
        doubtful = [code for code, values in enumerate(found) if len(set(values.values())) > 1]
        mark = self._settle(column, doubtful[0], shown) if doubtful else "."
        self.marks |= shown | ({mark} if doubtful else set())
        return np.array([v.get(mark, next(iter(v.values()), math.nan)) for v in found])

    def _plain(self, column: Column) -> Floats | None:
        """The quick way, for bare numbers whose first few show the decimal mark."""
        texts = ["" if text.casefold() in MISSING else text for text in column.texts]
        joined = "|".join(texts)
        mark = "," if "," in joined else "."
        if not re.fullmatch(rf"[0-9eE+|{mark} -]*", joined):
            return None
        shown = {self.decimal} if self.decimal else _marks_shown(column.texts[:1000])
        if mark in joined and shown != {mark}:
            return None
        try:
            values = np.array([float(text.replace(",", ".") or "nan") for text in texts])
        except ValueError:
            return None
        self.marks |= {mark} if mark in joined else set()
        return values

    def _settle(self, column: Column, code: int, shown: set[str]) -> str:
        """The decimal mark of a column in which text number `code` reads two ways."""
        text, cell = column.texts[code], column.first(code)
        if not shown:
            shown = _marks_shown(chain(*(other.texts[:1000] for other in self.columns)))
        # Columns that are not read may hold codes such as 3.12 or lists such as 1,2, so they can
        # only confirm the mark that usually goes with the delimiter.
        if not shown:
            shown = _marks_shown(self.sample) & {"," if self.delimiter == ";" else "."}
        if len(shown) == 1:
            return next(iter(shown))
        small, large = sorted(readings(text).values(), key=abs)
        doubt = f"{column.shown(cell)} may be {small:g} or {large:g}"
        if shown or self.delimiter == ";" or any("," in other for other in column.texts):
            raise InputError(doubt, _REMEDY, column.place(cell))
        hundreds = any(re.fullmatch(r"\s*-?\d{3}\s*", other) for other in column.texts)
        if hundreds or self.delimiter != ",":
            self.notes.warnings.append(
                f"In {column.place(cell)}, {doubt}, and was read as {small:g}. {_REMEDY}"
            )
        return "."
