"""Cells that name something: actions, players, groups and rounds."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import InputError, listing, quote
from consistgame.tables.cells import EXACT, Coded, spelt
from consistgame.tables.column import Column, Notes
from consistgame.tables.names import clean
from consistgame.tables.numerals import GAPS, INDICATORS, MISSING, Numerals, among, readings

_BARE_NUMBER = re.compile(r"'?[+−-]?[\d.,][\d., ]*([eE][+-]?\d+)?")
# What arithmetic in floats leaves in a number, relative to its size.
_NOISE = 1e-14
_WHOLE = re.compile(r"(-?\d+)[.,](?:0{1,2}|0{4,})")


@dataclass(frozen=True, eq=False)
class Labels:
    names: Sequence[str]
    codes: Ints  # (cells,) into `names`; -1 where the cell is missing
    values: Sequence[float] = ()  # (names,) the number of each, or NaN

    def numbered(self, column: Column) -> Column:
        """The column with each label's position as its number, to be compared like any other."""
        known = np.append(np.arange(len(self.names)), np.nan)
        gap = column.texts[column.codes[self.codes.argmin()]] if self.codes.min() < 0 else ""
        cells = Coded([*self.names, gap], self.codes % len(known), known)
        return Column(column.name, cells.take(np.arange(len(self.codes))), column.rows, True)


def key_text(cell: str) -> str:
    """An identifier: 7.0 is 7, but 007 is not, and neither is 1.10 the same as 1.1."""
    text = clean(cell)
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else text


def read_keys(column: Column, notes: Notes) -> Labels:
    """Identifiers, in order of first appearance."""
    seen: dict[str, int] = {}
    keys = map(key_text, column.texts)
    codes = np.array([seen.setdefault(key, len(seen)) if key else -1 for key in keys])
    lower: dict[str, str] = {}
    for key in seen:
        if (other := lower.setdefault(key.casefold(), key)) != key:
            notes.warnings.append(
                f"In column {quote(column.name)}, {quote(other)} and {quote(key)} are kept apart. "
                "If they are the same, spell them alike."
            )
            break
    if absent := [key for key in seen if key.casefold() in MISSING]:
        notes.warnings.append(
            f"In column {quote(column.name)}, {quote(absent[0])} is read as a name. "
            "If it marks missing values, empty those cells."
        )
    return Labels(list(seen), codes[column.codes])


def combine(keys: Sequence[Ints]) -> tuple[Ints, Ints]:
    """Number the combinations of keys by first appearance. Also gives each one's first cell."""
    codes = first = np.zeros(len(keys[0]), np.intp)
    for key in keys:
        joint = codes * (int(key.max()) + 2) + key + 1
        _, first, codes = np.unique(joint, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.argsort(order)[codes], first[order]


def _spelling(text: str, value: float) -> str:
    """One spelling for each number. Long whole numbers are codes, and keep their digits."""
    return spelt(value) if abs(value) < EXACT and _BARE_NUMBER.fullmatch(text) else text


def _without_noise(values: Floats) -> Floats:
    """0.30000000000000004 is the action 0.3, and 1e-16 beside 1 is the action 0."""
    noise = _NOISE * np.abs(values[np.isfinite(values)]).max(initial=0)
    tidied = values.copy()
    for code in np.flatnonzero(np.isfinite(values) & (values != np.round(values))).tolist():
        short = float(f"{values[code]:.9g}")
        if abs(values[code]) <= min(noise, _NOISE):
            tidied[code] = 0
        elif abs(short - values[code]) <= _NOISE * abs(short):
            tidied[code] = short
    return tidied


def label_text(label: object) -> str:
    """A label that the user typed, spelt as a cell with it would be."""
    text = clean(str(label))
    return _spelling(text, next(iter(readings(text).values()), math.nan))


def _read(
    column: Column, numerals: Numerals, listed: Sequence[str]
) -> tuple[list[str], Floats, Bools]:
    """Each distinct cell's label and number, and whether it is missing."""
    values = _without_noise(numerals.values(column))
    cells = zip(column.texts, values.tolist(), column.labelled.tolist(), strict=True)
    texts = [label_text(t) if label else _spelling(clean(t), v) for t, v, label in cells]
    missing, gaps = among(column, MISSING), among(column, GAPS)
    truths, numbers = among(column, frozenset(INDICATORS)), ~np.isnan(values)
    if (missing | gaps | truths | numbers).all() and (truths | numbers).any():
        missing |= gaps
    named = {text.casefold() for text in listed}
    as_numbers = {"0", "1"} <= named or (numbers.any() and np.isin(values[numbers], (0, 1)).all())
    for code, text in enumerate(texts):
        if text.casefold() in named:
            continue
        if truths[code] and as_numbers:
            values[code] = INDICATORS[text.casefold()]
            texts[code] = spelt(values[code])
        elif named and spelt(column.known[code]) in named:  # a value label, listed by its number
            texts[code] = spelt(column.known[code])
    return texts, values, missing


def read_labels(
    column: Column,
    numerals: Numerals,
    notes: Notes,
    order: Sequence[str] | None = None,
    preferred: Sequence[str] = (),
) -> Labels:
    """Actions, players or levels: in the given `order`, or sorted, numbers by value.

    Spellings that differ only in case are one label, spelt as in `preferred` if it is there.
    """
    known = {label_text(x): label_text(x) if order else x for x in order or preferred}
    if order and (len(known) < len(order) or "" in known):
        raise InputError("an action is empty or listed twice", "List each once.", "--actions")
    texts, values, missing = _read(column, numerals, list(known))
    uses = np.bincount(column.codes, minlength=len(texts))
    by_case = {text.casefold(): name for text, name in known.items()}
    for code in np.argsort(-uses, kind="stable") if not order else ():
        if not missing[code]:
            by_case.setdefault(texts[code].casefold(), texts[code])
    chosen = [known.get(text, by_case.get(text.casefold())) for text in texts]
    value_of = {n: v for n, v in zip(chosen, values.tolist(), strict=True) if n is not None}
    if order:
        names = list(known.values())
        strange = np.array([name is None for name in chosen]) & ~missing
        cause = f"is not among the actions {listing([quote(name) for name in names], 8)}"
        column.refuse(strange[column.codes], cause, "Correct it, or add it to --actions.")
    else:
        rank = {name: math.inf if math.isnan(value) else value for name, value in value_of.items()}
        names = sorted(rank, key=lambda name: (rank[name], name))
        _note_oddities(column, texts, chosen, values, uses, notes)
        _note_slips(column, chosen, values, uses, notes)
    index = {name: position for position, name in enumerate(names)}
    narrow = np.int16 if len(names) < 2**14 else np.intp  # a million of them are copied often
    codes = np.array([-1 if name is None else index[name] for name in chosen], narrow)
    return Labels(names, codes.take(column.codes), [value_of.get(name, math.nan) for name in names])


def fitting(column: Column, value: str) -> Bools:
    """The distinct cells that are spelt as the value is, or failing that have its number."""
    key = key_text(value).casefold()
    found = np.array([key_text(text).casefold() == key for text in column.texts])
    if found.any() or not abs(number := _number(key)) < EXACT:
        return found
    written = [_number(text.casefold()) for text in column.texts]
    return np.where(np.isnan(column.known), written, column.known) == number


def _number(text: str) -> float:
    return next(iter(readings(text).values()), INDICATORS.get(text, np.nan))


def with_value(column: Column, chosen: Bools, given: object) -> Column:
    """The column with a value that the user typed in the chosen cells."""
    text = clean(spelt(given))
    value = next(iter(readings(text).values()), math.nan)
    # A value label and its number go together, whichever was typed.
    stored = np.flatnonzero(~np.isnan(column.known)).tolist()
    same = [code for code in stored if column.texts[code].casefold() == text.casefold()]
    for code in same or np.flatnonzero(column.known == value).tolist():
        return column.put(chosen, column.texts[code], column.known[code])
    return column.put(chosen, text, value)


def _note_oddities(
    column: Column,
    texts: Sequence[str],
    chosen: Sequence[str | None],
    values: Floats,
    uses: Ints,
    notes: Notes,
) -> None:
    first: dict[str, str] = {}
    for code, (text, name) in enumerate(zip(texts, chosen, strict=True)):
        if name is not None and first.setdefault(name, text) != text:
            notes.warnings.append(
                f"In {column.place(column.first(code))}, {quote(text)} was read as the same as "
                f"{quote(first[name])}. If they are two actions, list both in --actions."
            )
            break
    words = np.isnan(values) & np.array([name is not None for name in chosen])
    if 0 < 10 * uses[words].sum() < uses[~np.isnan(values)].sum():
        cell = column.first(int(words.argmax()))
        notes.warnings.append(
            f"In {column.place(cell)}, {column.shown(cell)} is text among numbers, and was read "
            "as a label of its own. If it is a slip, correct it or give --skip-rows."
        )


def _note_slips(
    column: Column, chosen: Sequence[str | None], values: Floats, uses: Ints, notes: Notes
) -> None:
    """Point out a rare word that looks like a common one. It may be meant, so it is kept."""
    from difflib import get_close_matches

    counts: Counter[str] = Counter()
    for name, value, count in zip(chosen, values.tolist(), uses.tolist(), strict=True):
        if name is not None and math.isnan(value):
            counts[name] += count
    ranked = counts.most_common(50)
    for rare, count in ranked:
        common = [name for name, other in ranked if other >= 10 * count]
        like = [name for name in common if name in re.split(r"\W+", rare)]
        if like := like or get_close_matches(rare[:100], common, n=1, cutoff=0.8):
            notes.warnings.append(
                f"In {column.place(column.first(chosen.index(rare)))}, {quote(rare)} is rare and "
                f"was kept apart from {quote(like[0])}. Correct it, or list both in --actions."
            )
