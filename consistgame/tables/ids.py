"""The id of each observation, from the columns that name it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from consistgame.core.arrays import Ints
from consistgame.core.errors import quote
from consistgame.tables.column import Column, Notes
from consistgame.tables.labels import Labels, read_keys
from consistgame.tables.numerals import MISSING
from consistgame.tables.strings import Bytes, Strings

# Bytes that `key_text` leaves alone wherever they stand. Zero is the padding.
_SAFE = bytes(byte for byte in (0, *range(33, 127)) if byte not in b'".,')
_LOWER_CASE = np.uint64(0x2020202020202020)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def joined(keys: Sequence[Labels], cells: Ints) -> list[str]:
    """An id for each of these cells, such as 1973-4."""
    parts = [[key.names[c] if c >= 0 else "" for c in key.codes[cells].tolist()] for key in keys]
    return ["-".join(filter(None, texts)) for texts in zip(*parts, strict=True)]


def read_ids(columns: Sequence[Column], cells: Ints, notes: Notes) -> Any:
    """The ids of these cells, with a warning if two are the same."""
    if len(columns) == 1 and isinstance(columns[0].cells, Strings):
        table = columns[0].cells.padded()
        if table is not None and _plain_and_distinct(table):
            width = next(k for k in range(table.shape[1], 0, -1) if table[:, k - 1].any() or k == 1)
            letters = (table if len(cells) == len(table) else table[cells])[:, :width]
            return letters.astype(np.uint32).view(f"U{width}")[:, 0]
    ids = joined([read_keys(column, notes) for column in columns], cells)
    seen: dict[str, int] = {}
    for cell, identifier in zip(cells.tolist(), ids, strict=True):
        if identifier and seen.setdefault(identifier, cell) != cell:
            earlier, row = columns[0].rows[[seen[identifier], cell]]
            notes.warnings.append(
                f"Rows {earlier} and {row} both have the id {quote(identifier)}, and are "
                "kept as two observations. Add another --id column, or pool with --group."
            )
            break
    return ids


def _plain_and_distinct(table: Bytes) -> bool:
    """Whether these ids need no cleaning and no warning, as a million of them usually do not."""
    if table.tobytes().translate(None, _SAFE):
        return False
    missing = np.array([word.encode() for word in MISSING], f"S{table.shape[1]}")
    hashes = _hashes(table)
    hashes.sort()
    marks = _hashes(missing.view(np.uint8).reshape(len(missing), -1))
    nearest = hashes[np.searchsorted(hashes[:-1], marks)]
    return not ((hashes[1:] == hashes[:-1]).any() or (nearest == marks).any())


def _hashes(table: Bytes) -> Any:
    """Equal for cells that differ only in case, and seldom otherwise."""
    first, *others = table.view(np.uint64).T
    hashes = first | _LOWER_CASE
    for word in others:
        hashes = (hashes ^ (hashes >> np.uint64(29))) * _MIXER + (word | _LOWER_CASE)
    return hashes
