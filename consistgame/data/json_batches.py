"""A JSON object with one long list, which is never held whole as Python's objects."""

import json
import re
from collections.abc import Callable
from typing import Any

from consistgame.data.text import require_shallow, unique_keys

BATCH_CHARACTERS = 1 << 18
_value_at = json.JSONDecoder(object_pairs_hook=unique_keys).raw_decode
_mark_at = re.compile(r"[ \t\r\n]*([][{}:,])[ \t\r\n]*").match


def read_in_batches(text: str, key: str, take: Callable[[list[Any]], None]) -> dict[str, Any]:
    """The object's other keys, once `take` has had the items under `key`. Raises ValueError."""
    require_shallow(text)
    others: dict[str, Any] = {}
    mark, position = _mark(text, 0, "{")
    while mark != "}":
        name, position = _value_at(text, position)
        if not isinstance(name, str) or name in others:
            raise ValueError
        position = _mark(text, position, ":")[1]
        if name == key:
            others[name], position = None, _items(text, position, take)
        else:
            others[name], position = _value_at(text, position)
        mark, position = _mark(text, position, ",}")
    if position < len(text):
        raise ValueError
    others.pop(key, None)
    return others


def _items(text: str, position: int, take: Callable[[list[Any]], None]) -> int:
    mark, position = _mark(text, position, "[")
    while mark != "]":
        batch, end = [], position + BATCH_CHARACTERS
        while mark != "]" and position < end:
            item, position = _value_at(text, position)
            batch.append(item)
            mark, position = _mark(text, position, ",]")
        take(batch)
    return position


def _mark(text: str, position: int, allowed: str) -> tuple[str, int]:
    found = _mark_at(text, position)
    if found is None or found[1] not in allowed:
        raise ValueError
    return found[1], found.end()
