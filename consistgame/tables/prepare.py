"""Preparing columns: cells are filled, then rows are chosen, then columns are defined."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from consistgame.core.arrays import Bools, Ints
from consistgame.core.errors import InputError, counted, listing, quote
from consistgame.tables.cells import Numbers, spelt
from consistgame.tables.column import Column, Notes, rows_text
from consistgame.tables.formulas.evaluate import Evaluation, Operand
from consistgame.tables.formulas.parse import Formula, parse
from consistgame.tables.labels import fitting, with_value
from consistgame.tables.names import clean, folded, matches, spelt_out
from consistgame.tables.numerals import GAPS, MISSING, Numerals, among
from consistgame.tables.options import names

# COLUMN=VALUE has a lone = before any other, and no open quote before that.
_PAIR = re.compile(r"(?P<column>[^=]*[^=<>!])=(?!=)(?P<value>.*)", re.DOTALL)
_IN_A_FORMULA = " In a formula, text takes quotes, and a name with spaces or signs takes backticks."


@dataclass(frozen=True)
class Preparation:
    fill: Mapping[str, object]
    keep: Mapping[str, Sequence[str]]  # column: the values of the rows to keep
    conditions: Sequence[Formula]
    define: Mapping[str, Formula]
    header: Sequence[str] = ()  # the table's own columns, once they are known

    @classmethod
    def of(cls, fill: Any, where: Any, define: Any) -> "Preparation":
        keep: dict[str, list[str]] = {}
        conditions = []
        for one in [where] if isinstance(where, str | Mapping) else where or []:
            if isinstance(one, Mapping):
                for column, values in one.items():
                    keep.setdefault(str(column), []).extend(names(values))
            elif pair := _PAIR.fullmatch(one):
                if not pair["value"].strip():
                    remedy = "Write a column, = and a value, as in --where A=x."
                    raise InputError(f"{quote(one)} is not a pair", remedy, "--where")
                keep.setdefault(pair["column"].strip(), []).append(pair["value"].strip())
            else:
                conditions.append(parse(one, f"--where {quote(one)}"))
        formulas = {
            clean(str(name)): parse(str(text), f"--define {name}")
            for name, text in (define or {}).items()
        }
        return cls({str(name): v for name, v in (fill or {}).items()}, keep, conditions, formulas)

    def for_header(self, header: Sequence[str]) -> "Preparation":
        """The same steps, with lists and patterns of columns spelt out."""
        fill = {name: v for text, v in self.fill.items() for name, _ in spelt_out(text, header)}
        define: dict[str, Formula] = {}
        for name, formula in self.define.items():
            pattern = next((column for column in formula.columns if "*" in column), "")
            if "*" not in name or not pattern:
                define[name] = formula
                continue
            before = len(pattern.partition("*")[0]), len(pattern.partition("*")[2])
            for column, _ in spelt_out(pattern, [*header, *define]):
                stem = column[before[0] : len(column) - before[1]]
                define[name.replace("*", stem)] = formula.with_star(stem)
        return replace(self, fill=fill, define=define, header=header)

    def defined(self, name: str, within: str | None = None) -> str | None:
        """The definition that a name means, if any. A definition sees only those before it."""
        known = list(self.define)
        known = known[: known.index(within)] if within is not None else known
        found = matches(name, [*known, *self.header])
        return known[found[0]] if found and found[0] < len(known) else None

    def needs(self, wanted: Iterable[str]) -> dict[str, str]:
        """The table's columns that give the wanted ones, each with a hint in case it is absent."""
        asked = dict.fromkeys([*wanted, *self.keep], "")
        asked |= {
            name: " In a formula, write ==." for name in self.keep if re.search("[<>(]", name)
        }
        asked = {name: _IN_A_FORMULA for one in self.conditions for name in one.columns} | asked
        needed = {name: hint for name, hint in asked.items() if not self.defined(name)}
        for within, formula in self.define.items():
            own = (name for name in formula.columns if not self.defined(name, within))
            needed |= {name: _IN_A_FORMULA for name in own if name not in needed}
        return needed | {name: "" for name in self.fill if name not in needed}

    def sources(self, names: Iterable[str]) -> set[str]:
        """The table's columns that these are, or are defined from, with their names folded."""
        found = {(name, self.defined(name)) for name in names}
        for within in reversed(list(self.define)):
            if any(definition == within for _, definition in found):
                found |= {(n, self.defined(n, within)) for n in self.define[within].columns}
        return {folded(name) for name, definition in found if definition is None}

    def chooses_by(self, names: Iterable[str]) -> bool:
        """Whether the rows kept depend on any of these columns."""
        used = [*self.keep, *(name for one in self.conditions for name in one.columns)]
        return not self.sources(used).isdisjoint(self.sources(names))

    def text_needs(self, wanted: Iterable[str]) -> list[str]:
        """These columns, and the others whose spelling may matter besides their numbers."""
        formulas = [*self.conditions, *self.define.values()]
        worded = [
            f for f in formulas if len(f.steps) == 1 or any(s.kind == "text" for s in f.steps)
        ]
        return [*wanted, *self.keep, *(name for formula in worded for name in formula.columns)]

    def filled(self, columns: Mapping[str, Column], notes: Notes) -> dict[str, Column]:
        """Where a column has both empty cells and marks such as NA, the marks stay unknown."""
        columns = dict(columns)
        for name, value in self.fill.items():
            column = columns[name]
            empty = among(column, frozenset([""]))
            empty = (empty if empty.any() else among(column, MISSING | GAPS))[column.codes]
            full = replace(with_value(column, empty, value), filled=True)
            columns |= {key: full for key, other in columns.items() if other is column}
            cells = counted(int(empty.sum()), "empty cell")
            notes.understood.append(
                f"Filled {cells} of column {quote(column.name)} with {quote(spelt(value))}."
            )
        return columns


class Prepared:
    """A table's columns by the names that were asked for, as rows go and definitions come."""

    def __init__(
        self, columns: Mapping[str, Column], steps: Preparation, numerals: Numerals
    ) -> None:
        self.own, self.steps, self.numerals, self.notes = columns, steps, numerals, numerals.notes
        self.rows: Ints = next(iter(columns.values())).rows
        self.made: dict[str, Column] = {}

    def __getitem__(self, name: str) -> Column:
        defined = self.steps.defined(name)
        return self.own[name] if defined is None else self.made[defined]

    def choose_rows(self) -> Ints | None:
        """The cells kept, if some are chosen. A mean, median or sd covers all the rows."""
        steps, before = self.steps, self.rows
        if not (steps.keep or steps.conditions):
            return None
        whole = [self._holds(one) for one in steps.conditions if one.summarises]
        left = np.arange(len(before))
        if whole:
            left = self._narrow(left, np.all(whole, axis=0))
        # What needs no definition goes first, so that it can guard what does.
        tests = [(bool(steps.defined(n)), partial(self._has, n, v)) for n, v in steps.keep.items()]
        tests += [
            (any(map(steps.defined, one.columns)), partial(self._holds, one))
            for one in steps.conditions
            if not one.summarises
        ]
        for _, test in sorted(tests, key=lambda pair: pair[0]):
            left = self._narrow(left, test())
        self.notes.left_out(np.unique(np.delete(before, left)), "--where", asked=True)
        self.notes.understood.append(f"--where keeps {counted(len(left), 'row')}.")
        return left

    def define(self) -> None:
        for name, formula in self.steps.define.items():
            evaluation = Evaluation(formula, self.rows, self.numerals)
            value = evaluation.value(partial(self._named, self.made, name))
            column = self.made[name] = evaluation.column(name, value)
            again = ", in place of the table's column" * (name in self.steps.header)
            self.notes.understood.append(
                f"Defined {quote(name)} as {formula.text}{again}{_extent(column)}."
            )

    def _named(self, made: Mapping[str, Operand], within: str | None, name: str) -> Operand:
        defined = self.steps.defined(name, within)
        return self.own[name] if defined is None else made[defined]

    def _narrow(self, left: Ints, keep: Bools) -> Ints:
        if not keep.any():
            raise InputError("--where leaves no rows", "Check the file and the options.")
        if not keep.all():
            taken = {column: column.take(keep) for column in set(self.own.values())}
            self.own = {name: taken[column] for name, column in self.own.items()}
            self.numerals.columns = [taken.get(c, c) for c in self.numerals.columns]
            self.rows = self.rows[keep]
        return left[keep]

    def _early(self, wanted: Sequence[str]) -> dict[str, Operand]:
        """The definitions that choosing rows needs, over the rows as they are now."""
        steps = self.steps
        needed = set(map(steps.defined, wanted))
        for name in (name for name in reversed(list(steps.define)) if name in needed):
            needed |= {steps.defined(column, name) for column in steps.define[name].columns}
        made: dict[str, Operand] = {}
        for name, formula in steps.define.items():
            if name in needed and formula.summarises:
                raise InputError(
                    f"--where needs {quote(name)}, which summarises the rows that are kept",
                    "Write its formula in --where itself, where it covers every row.",
                )
            if name in needed:
                evaluation = Evaluation(formula, self.rows, self.numerals)
                made[name] = evaluation.value(partial(self._named, made, name))
        return made

    def _holds(self, condition: Formula) -> Bools:
        evaluation = Evaluation(condition, self.rows, self.numerals)
        value = evaluation.value(partial(self._named, self._early(condition.columns), None))
        values = evaluation.possible(evaluation.numbers(value))
        if (unknown := np.isnan(values)).any():
            self.notes.warnings.append(
                f"A cell that {condition.option} needs is missing in "
                f"{rows_text(np.unique(self.rows[unknown]))}, so it does not hold there."
            )
        return np.abs(values) > 0

    def _has(self, name: str, values: Sequence[str]) -> Bools:
        column = self._named(self._early([name]), None, name)
        if not isinstance(column, Column):
            formula = self.steps.define[self.steps.defined(name) or ""]
            column = Evaluation(formula, self.rows, self.numerals).column(name, column)
        fits = {value: fitting(column, value) for value in values}
        if absent := [quote(value) for value, found in fits.items() if not found.any()]:
            lack = f"no cell of column {quote(column.name)} is {absent[0]}"
            if len(absent) == len(fits):
                cells = listing([quote(clean(text)) for text in column.texts], 6)
                remedy = (
                    f"It holds {cells}. COLUMN=VALUE takes one bare value, and a formula takes ==."
                )
                raise InputError(f"--where leaves no rows, as {lack}", remedy)
            self.notes.warnings.append(f"In --where, {lack}. Check its spelling.")
        return np.any(list(fits.values()), axis=0)[column.codes]


def _extent(column: Column) -> str:
    if not isinstance(column.cells, Numbers):
        return ""
    values = column.cells.values
    seen = values[~np.isnan(values)]
    parts = [f"missing in {counted(len(values) - len(seen), 'row')}"] * (len(seen) < len(values))
    if len(seen) and ((seen == 0) | (seen == 1)).all():
        parts.insert(0, f"1 in {counted(int(seen.sum()), 'row')} of {len(values):,}")
    elif len(seen):
        parts.insert(0, f"from {seen.min():.4g} to {seen.max():.4g}")
    return f": {listing(parts)}"
