"""Cells that name something: actions, players, groups and rounds."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from consistgame.core.arrays import Floats, Ints
from consistgame.core.errors import InputError, listing, quote
from consistgame.tables.column import Column, Notes, clean
from consistgame.tables.numerals import MISSING, Numerals, readings

_BARE_NUMBER = re.compile(r"'?[+−-]?[\d.,][\d., ]*([eE][+-]?\d+)?")
_WHOLE = re.compile(r"(-?\d+)[.,](?:0{1,2}|0{4,})")


@dataclass(frozen=True, eq=False)
class Labels:
    names: Sequence[str]
    codes: Ints  # (cells,) into `names`; -1 where the cell is missing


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
        joint = codes * (key.max() + 2) + key + 1
        _, first, codes = np.unique(joint, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.argsort(order)[codes], first[order]


def joined(keys: Sequence[Labels], cells: Ints) -> list[str]:
    """An id for each of these cells, such as 1973-4."""
    parts = [[key.names[c] if c >= 0 else "" for c in key.codes[cells].tolist()] for key in keys]
    return ["-".join(filter(None, texts)) for texts in zip(*parts, strict=True)]


def _spelling(text: str, value: float) -> str:
    """One spelling for each number. Long whole numbers are codes, and keep their digits."""
    if not (abs(value) < 2**53 and _BARE_NUMBER.fullmatch(text)):
        return text
    return str(int(value)) if value.is_integer() else repr(value)


def _typed(label: object) -> str:
    text = clean(str(label))
    return _spelling(text, next(iter(readings(text).values()), math.nan))


def read_labels(
    column: Column,
    numerals: Numerals,
    notes: Notes,
    order: Sequence[str] | None = None,
    preferred: Sequence[str] = (),
) -> Labels:
    """Actions or players: in the given `order`, or sorted, numbers by value.

    Spellings that differ only in case are one label, spelt as in `preferred` if it is there.
    """
    values = numerals.values(column)
    texts = [_spelling(clean(t), v) for t, v in zip(column.texts, values.tolist(), strict=True)]
    uses = np.bincount(column.codes, minlength=len(texts))
    known = {_typed(label): _typed(label) if order else label for label in order or preferred}
    if order and (len(known) < len(order) or "" in known):
        raise InputError("an action is empty or listed twice", "List each once.", "--actions")
    by_case = {text.casefold(): name for text, name in known.items()}
    for code in np.argsort(-uses, kind="stable") if not order else ():
        if texts[code].casefold() not in MISSING:
            by_case.setdefault(texts[code].casefold(), texts[code])
    chosen = [known.get(text, by_case.get(text.casefold())) for text in texts]
    if order:
        names = list(known.values())
        strange = [
            name is None and text.casefold() not in MISSING
            for name, text in zip(chosen, texts, strict=True)
        ]
        cause = f"is not among the actions {listing([quote(name) for name in names], 8)}"
        column.refuse(np.array(strange)[column.codes], cause, "Correct it, or add it to --actions.")
    else:
        ranks = np.where(np.isnan(values), np.inf, values).tolist()
        value_of = {n: v for n, v in zip(chosen, ranks, strict=True) if n is not None}
        names = sorted(value_of, key=lambda name: (value_of[name], name))
        _note_oddities(column, texts, chosen, values, uses, notes)
        _note_slips(column, chosen, values, uses, notes)
    index = {name: position for position, name in enumerate(names)}
    codes = np.array([-1 if name is None else index[name] for name in chosen])
    return Labels(names, codes[column.codes])


def _note_oddities(
    column: Column,
    texts: Sequence[str],
    chosen: Sequence[str | None],
    values: Floats,
    uses: Ints,
    notes: Notes,
) -> None:
    spelt: dict[str, str] = {}
    for code, (text, name) in enumerate(zip(texts, chosen, strict=True)):
        if name is not None and spelt.setdefault(name, text) != text:
            notes.warnings.append(
                f"In {column.place(column.first(code))}, {quote(text)} was read as the same as "
                f"{quote(spelt[name])}. If they are two actions, list both in --actions."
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
