"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
import string
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from consistgame.core.arrays import Bools, Floats
from consistgame.core.errors import InputError, quote
from consistgame.data.numbers import LARGEST
from consistgame.tables.cells import Numbers
from consistgame.tables.column import Column, Notes, typed_in
from consistgame.tables.names import clean
from consistgame.tables.options import Layout
from consistgame.tables.strings import Strings

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", ".", "\\n", "._"]
    + [f".{letter}" for letter in string.ascii_lowercase]  # Stata's and SAS's other codes
)
# Among numbers these mark a gap. Among words they may be meant, as - is beside +.
GAPS = frozenset(
    ["-", "--", "---", "–", "—", "−", "?", "..", "...", "…"]
    + [f"#{error}" for error in ("div/0!", "value!", "ref!", "num!", "null!", "name?")]
)
INDICATORS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
# 3100,250 has a decimal comma, or else a thousands mark out of place.
_MISGROUPED = re.compile(r"\D*\d{4,}[.,]\d{3}\D*")
# A month such as 3/2020, or a season such as 2019/20, is no fraction.
_PERIOD = re.compile(r"(0?[1-9]|1[0-2])/(?!2000)(19|20)\d\d|(19|20)\d\d/\d\d?")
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
        if _PERIOD.fullmatch(text):
            return {}
        return dict.fromkeys(_PATTERNS, int(fraction[1]) / int(fraction[2]))
    return {
        mark: float(text.translate(_TO_PYTHON[mark]) + suffix)
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def is_number(cell: str) -> bool:
    return bool(readings(cell))


def _marks_shown(cells: Iterable[str]) -> Iterator[str]:
    """The decimal mark of each cell that leaves no doubt of it."""
    for cell in cells:
        marked = ("." in cell or "," in cell) and not _MISGROUPED.fullmatch(cell)
        if marked and len(found := readings(cell)) == 1:
            yield next(iter(found))


def has_points(cells: Iterable[str]) -> bool:
    """Whether the first of these cells that leaves no doubt has a decimal point."""
    return next(_marks_shown(cells), None) == "."


def among(column: Column, words: frozenset[str]) -> Bools:
    """Which of a column's distinct cells are text, and one of these words."""
    found = np.isnan(column.known)
    for code in np.flatnonzero(found).tolist():
        found[code] = clean(column.texts[code]).casefold() in words
    return found


class Numerals:
    """Reads the numbers of one table. A cell such as 1,234 is settled by the cells around it."""

    def __init__(self, layout: Layout, delimiter: str, sample: Sequence[str], notes: Notes) -> None:
        by_name = {name: mark for mark, name in _MARK_NAMES.items()}
        self.decimal = by_name.get(layout.decimal or "", layout.decimal)
        if self.decimal not in (None, *_MARK_NAMES):
            raise InputError(f"{quote(self.decimal)} is not a decimal mark", _REMEDY, "--decimal")
        self.delimiter, self.sample, self.notes = delimiter, sample, notes
        # Accountants write 0 as a dash, so a gap in an amount is missing only on request.
        self.missing = MISSING | GAPS if layout.skip_incomplete else MISSING
        self.columns: Sequence[Column] = []  # those that are read as numbers
        self.marks: set[str] = set()

    def numbers(self, column: Column, covariate: bool = False) -> Floats:
        """A value for each cell, NaN where it is missing."""
        cells = column.cells
        shown: set[str] = set()
        if isinstance(cells, Numbers):
            values = cells.values
            if not -LARGEST <= values.min() <= values.max() <= LARGEST:
                column.refuse(np.abs(values) > LARGEST, "is too large", "Correct it.")
            return values
        if not isinstance(cells, Strings):
            self._note_codes(column)
            return self._read(column, shown, covariate)
        if self.decimal == "." or (not self.decimal and has_points(cells.sample())):
            shown = {"."}
        values = cells.numbers(whole=not shown)
        if not -LARGEST <= values.min(initial=0) <= values.max(initial=0) <= LARGEST:
            rest = ~(np.abs(values) <= LARGEST)
            values[rest] = self._read(column.take(rest), shown, covariate)
        self.marks |= shown
        return values

    def _note_codes(self, column: Column) -> None:
        """Stata's encode labels the code 1 as 2001, and then either may be meant."""
        for code in np.flatnonzero(column.labelled).tolist():
            label, number = column.texts[code], column.known[code]
            if is_number(label) and number not in readings(label).values():
                self.notes.warnings.append(
                    f"Column {quote(column.name)} is read by its codes, not its value labels: "
                    f"{quote(label)} counts as {number:g}. To use the labels, save them as numbers."
                )
                return

    def _read(self, column: Column, shown: set[str], covariate: bool) -> Floats:
        values = self.values(column, shown)
        wrong = np.zeros(len(values), bool)
        for code in np.flatnonzero(~(np.abs(values) <= LARGEST)).tolist():
            word = clean(column.texts[code]).casefold()
            values[code] = INDICATORS.get(word, math.nan)
            wrong[code] = word not in self.missing and word not in INDICATORS
        if wrong.any():
            self._refuse_words(column, wrong[column.codes], covariate)
        signs = list(dict.fromkeys(_CURRENCY.findall("".join(column.texts))))
        if len(signs) > 1:
            other = np.array([signs[1] in text for text in column.texts])[column.codes]
            column.refuse(other, f"is among amounts in {signs[0]}", "Use one currency.")
        return values[column.codes]

    def _refuse_words(self, column: Column, wrong: Bools, covariate: bool) -> None:
        remedy = "Correct it, empty it if it is unknown, or leave the row out with --skip-rows."
        if among(column, GAPS)[column.codes[wrong.argmax()]]:
            fill = typed_in(f"{column.name}=0")
            zero = "write 0" if column.filled else f"give --fill {fill}"
            remedy = f"If it means 0, {zero}. If it is unknown, give --skip-incomplete."
        elif covariate:
            remedy += f" For a column of categories, give --category {typed_in(column.name)}."
        written = f" with a decimal {_MARK_NAMES[self.decimal]}" if self.decimal else ""
        column.refuse(wrong, f"is not a number{written}", remedy)

    def values(self, column: Column, shown: set[str] | None = None) -> Floats:
        """A value for each distinct cell, NaN where it is no number.

        `shown` holds the decimal marks of the column's other cells, if this is only a part of it.
        """
        values, written = column.known.copy(), np.isnan(column.known)
        if written.all():
            return self._written(column, shown or set())
        if written.any():
            values[written] = self._written(column.take(written[column.codes]), set())
        return values

    def _written(self, column: Column, others: set[str]) -> Floats:
        if (plain := self._plain(column, others)) is not None:
            return plain
        found = [readings(text) for text in column.texts]
        if self.decimal:
            self.marks.add(self.decimal)
            return np.array([values.get(self.decimal, math.nan) for values in found])
        marks = {code: next(iter(values)) for code, values in enumerate(found) if len(values) == 1}
        self._check_marks(column, marks, others)
        shown = others | set(marks.values())
        doubtful = [code for code, values in enumerate(found) if len(set(values.values())) > 1]
        mark = self._settle(column, doubtful[0], shown) if doubtful else "."
        self.marks |= shown | ({mark} if doubtful else set())
        return np.array([v.get(mark, next(iter(v.values()), math.nan)) for v in found])

    def _plain(self, column: Column, others: set[str]) -> Floats | None:
        """The quick way, for bare numbers whose first few show the decimal mark."""
        texts = ["" if text.casefold() in MISSING else text for text in column.texts]
        joined = "|".join(texts)
        mark = "," if "," in joined else "."
        if not re.fullmatch(rf"[0-9eE+|{mark} -]*", joined):
            return None
        shown = {self.decimal} if self.decimal else {*others, *_marks_shown(column.coded.sample())}
        if mark in joined and shown != {mark}:
            return None
        try:
            values = np.array([float(text.replace(",", ".") or "nan") for text in texts])
        except ValueError:
            return None
        self.marks |= {mark} if mark in joined else set()
        return values

    def _table_marks(self) -> set[str]:
        shown = set(_marks_shown(chain(*(other.cells.sample() for other in self.columns))))
        # Columns that are not read may hold codes such as 3.12 or lists such as 1,2, so they can
        # only confirm the mark that usually goes with the delimiter.
        return shown or set(_marks_shown(self.sample)) & {self._usual_mark()}

    def _usual_mark(self) -> str:
        return "," if self.delimiter == ";" else "."

    def _check_marks(self, column: Column, marks: dict[int, str], others: set[str]) -> None:
        """Look at the cells, by their codes in `marks`, whose decimal mark is not the others'."""
        odd = {code for code in marks if _MISGROUPED.fullmatch(column.texts[code])}
        sure = others | {mark for code, mark in marks.items() if code not in odd}
        if odd and (sure or len(odd) < 3):
            expected = sure or self._table_marks() or {self._usual_mark()}
            stray = [code for code in odd if marks[code] not in expected]
            cause = "has a decimal mark unlike the table's, or a thousands mark out of place"
            column.refuse(np.isin(column.codes, stray), cause, f"Correct it. {_REMEDY}")
        if len(sure) > 1:
            listed = list(marks.values())
            rare = min(sure - others, key=lambda mark: (listed.count(mark), mark))
            cell = column.first(list(marks)[listed.index(rare)])
            if re.search(r"[.,]0+\W*$", column.texts[column.codes[cell]]):
                return  # 1,0 is 1, whatever was meant
            self.notes.warnings.append(
                f"In {column.place(cell)}, {column.shown(cell)} was read with a decimal "
                f"{_MARK_NAMES[rare]}, unlike other cells of the column. Check it."
            )

    def _settle(self, column: Column, code: int, shown: set[str]) -> str:
        """The decimal mark of a column in which text number `code` reads two ways."""
        text, cell = column.texts[code], column.first(code)
        shown = shown or self._table_marks()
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
