"""A formula's value in every row. A missing cell gives a missing value, which is NaN."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import InputError, counted, quote
from consistgame.data.numbers import LARGEST
from consistgame.tables.cells import Coded, Numbers
from consistgame.tables.column import Column
from consistgame.tables.formulas.parse import COMPARISONS, SUMMARIES, Formula
from consistgame.tables.labels import key_text
from consistgame.tables.numerals import GAPS, INDICATORS, MISSING, Numerals, among, is_number

_UNARY: dict[str, Callable[[Any], Any]] = {
    "+": np.positive,
    "-": np.negative,
    "not": lambda values: values == 0,
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "mean": np.mean,
    "median": np.median,
    "sd": lambda values: np.std(values, ddof=1),
}
_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "and": np.logical_and,
    "or": np.logical_or,
}
_IMPOSSIBLE = {
    "log": "takes the log of a number that is not positive",
    "sqrt": "takes the square root of a negative number",
    "/": "divides by 0, or by too little",
    "**": "takes a power that is too large or has no real value",
}
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_YEAR_NOT_FIRST = re.compile(
    rf"^\s*(?:\d\d?[-/.]\d\d?[-/.]\d\d|(?:\d\d?|[qh]\d)[-/. ]\d{{4}}"
    rf"|\d*\W?{_MONTH}\W*\d|\d+\W?{_MONTH}$)",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Computed:
    values: Floats
    # Where a step had no value, by cause. It matters unless `and` or `or` settles the row anyway.
    impossible: Mapping[str, Bools] = field(default_factory=dict)


Operand = Computed | Column | str


@dataclass(frozen=True)
class Evaluation:
    """One formula over some rows."""

    formula: Formula
    rows: Ints
    numerals: Numerals

    def value(self, named: Callable[[str], Operand]) -> Operand:
        stack: list[Operand] = []
        with np.errstate(all="ignore"):
            for kind, word in self.formula.steps:
                if kind == "number":
                    stack.append(self._checked(word, np.full(len(self.rows), float(word)), []))
                elif kind == "unary":
                    stack.append(self._unary(word, self.numbers(stack.pop())))
                elif kind == "binary":
                    right = stack.pop()
                    stack.append(self._binary(word, stack.pop(), right))
                else:
                    stack.append(word if kind == "text" else named(word))
        return stack.pop()

    def column(self, name: str, value: Operand) -> Column:
        if isinstance(value, Computed):
            return Column(name, Numbers(self.possible(value)), self.rows)
        return replace(self._cells(value), name=name)

    def possible(self, value: Computed) -> Floats:
        """The values, unless one of them is impossible."""
        for cause, bad in value.impossible.items():
            if count := int(bad.sum()):
                more = f" (and in {counted(count - 1, 'more row')})" * (count > 1)
                remedy = "Change the formula, or leave such rows out with --where."
                raise InputError(cause + more, remedy, f"row {self.rows[bad.argmax()]}")
        return value.values

    def numbers(self, operand: Operand) -> Computed:
        if isinstance(operand, str):
            remedy = "Compare text with a column. Put a column's name in backticks, not quotes."
            raise InputError(f"{quote(operand)} is text, not a number", remedy, self.formula.option)
        return Computed(self.numerals.numbers(operand)) if isinstance(operand, Column) else operand

    def _unary(self, word: str, operand: Computed) -> Computed:
        if word not in SUMMARIES:
            return self._checked(word, _UNARY[word](operand.values), [operand])
        seen = self.possible(operand)[~np.isnan(operand.values)]
        summary = _UNARY[word](seen) if len(seen) > (word == "sd") else np.nan
        return Computed(np.full(len(self.rows), summary))

    def _binary(self, word: str, left: Operand, right: Operand) -> Computed:
        if word in COMPARISONS and _compares_text(word, left, right):
            sides = self._ranks(word, left, right)
        else:
            sides = [self.numbers(self._unquoted(side, word)) for side in (left, right)]
        result = self._checked(word, _BINARY[word](*(side.values for side in sides)), sides)
        if word not in ("and", "or") or not result.impossible:
            return result
        # In `x > 0 and log(x) > 1`, the first part guards the second.
        settled = np.any([s.values == 0 if word == "and" else abs(s.values) > 0 for s in sides], 0)
        excused = settled & np.any(list(result.impossible.values()), axis=0)
        impossible = {cause: bad & ~settled for cause, bad in result.impossible.items()}
        return Computed(np.where(excused, float(word == "or"), result.values), impossible)

    def _checked(self, word: str, values: Any, operands: list[Computed]) -> Computed:
        missing = np.zeros(len(self.rows), bool)
        impossible: dict[str, Bools] = {}
        for operand in operands:
            missing |= np.isnan(operand.values)
            for cause, bad in operand.impossible.items():
                impossible[cause] = impossible.get(cause, False) | bad
        bad = ~missing & ~(np.abs(values) <= LARGEST)
        if bad.any():
            what = _IMPOSSIBLE.get(word, f"gives a number larger than {LARGEST:g}")
            cause = f"{self.formula.option} {what}"
            impossible[cause] = impossible.get(cause, False) | bad
        return Computed(np.where(missing | bad, np.nan, values), impossible)

    def _unquoted(self, side: Operand, word: str) -> Operand:
        """In `year > '2004'`, the text is a number."""
        quoted = isinstance(side, str) and word in COMPARISONS and is_number(side)
        return self._cells(side) if quoted else side

    def _cells(self, side: Operand) -> Column:
        if isinstance(side, Column):
            return side
        assert isinstance(side, str)
        cells = Coded([side], np.zeros(len(self.rows), np.intp), np.full(1, np.nan))
        return Column(side, cells, self.rows)

    def _ranks(self, word: str, left: Operand, right: Operand) -> list[Computed]:
        """Two sides' texts as their places in one order, whatever their case."""
        columns = [self._cells(left), self._cells(right)]
        keys = [[key_text(text).casefold() for text in column.texts] for column in columns]
        order = str if word in ("==", "!=") else self._order(columns)
        parts = {key: order(key) for key in {*keys[0], *keys[1]}}
        places = {part: place for place, part in enumerate(sorted(set(parts.values())))}
        rank = {key: places[part] for key, part in parts.items()}
        missing = MISSING
        for side, own, other in ((left, 0, 1), (right, 1, 0)):
            if isinstance(side, str) and side.strip():
                missing -= set(keys[own])  # someone who asks for 'NA' means North America
                if word in ("==", "!=") and keys[own][0] not in keys[other]:
                    self.numerals.notes.warnings.append(
                        f"In {self.formula.option}, no cell of column "
                        f"{quote(columns[other].name)} is {quote(side)}. Check its spelling."
                    )
        return [
            Computed(np.where(among(c, missing), np.nan, [rank[key] for key in own])[c.codes])
            for c, own in zip(columns, keys, strict=True)
        ]

    def _order(self, columns: list[Column]) -> Callable[[str], Any]:
        """What sorts these cells, with a word of caution where that may not be what is meant."""
        for column in columns:
            dates = np.array([bool(_YEAR_NOT_FIRST.search(text)) for text in column.texts])
            column.refuse(
                dates[column.codes],
                f"is a date that {self.formula.option} cannot put in order",
                "Write dates like 2020-01-31, in the table and in the formula.",
            )
        if not any(char.isdigit() for column in columns for text in column.texts for char in text):
            self.numerals.notes.warnings.append(
                f"{self.formula.option} compares words by the alphabet, not by their meaning."
            )
        return _pieces


def _pieces(text: str) -> tuple[tuple[int, str], ...]:
    """2020m2 comes before 2020m10, and 2020/1/5 is 2020-01-05."""
    pieces = re.findall(r"[0-9]{1,18}|[^\W0-9]+", text)
    return tuple(
        (int(piece), "") if piece[0] in "0123456789" else (10**18, piece) for piece in pieces
    )


def _compares_text(word: str, left: Operand, right: Operand) -> bool:
    if isinstance(left, Computed) or isinstance(right, Computed):
        return False
    if isinstance(left, str) or isinstance(right, str):
        return word in ("==", "!=") or not is_number(left if isinstance(left, str) else str(right))
    return _holds_words(left) or _holds_words(right)


def _holds_words(column: Column) -> bool:
    """Whether most of a column's cells are words. A slip among numbers is still refused."""
    words = MISSING | GAPS | set(INDICATORS)
    cells = [text for text in column.cells.sample() if text.strip().casefold() not in words]
    return 2 * sum(map(is_number, cells)) < len(cells)
