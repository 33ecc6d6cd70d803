"""Names of columns and players: how spellings match, and what lists and patterns stand for."""

import re
import string
import unicodedata
from collections.abc import Mapping, Sequence
from typing import TypeVar

from consistgame.core.errors import InputError, quote, suggest

_Value = TypeVar("_Value")
# Invisible marks go, and the full-width forms of East Asian keyboards become ASCII.
_PLAIN: dict[int, str] = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"), "") | {
    ord(char) + 0xFEE0: char for char in string.ascii_letters + string.digits + "+-."
}


def clean(cell: str) -> str:
    """A cell without stray spaces, invisible marks or a spreadsheet's ="text" guard."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_PLAIN))
    cell = " ".join(cell.split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def folded(name: str) -> str:
    """What two spellings of one name have in common."""
    return clean(name).casefold().replace(" ", "").replace("_", "")


def matches(name: str, known: Sequence[str]) -> list[int]:
    """Where `name` is among `known`: as typed, else in any case, else whatever its spacing."""
    for key in (str, clean, lambda text: clean(text).casefold(), folded):
        wanted = key(name)
        if found := [index for index, other in enumerate(known) if wanted == key(other) != ""]:
            return found
    return []


def player_named(name: str, players: Sequence[str], option: str) -> str:
    found = matches(name, players) or matches(f"P{name}", players)
    if len(found) != 1:
        raise InputError(f"there is no player {quote(name)}", suggest(name, players), option)
    return players[found[0]]


def by_player(
    given: Mapping[str, _Value], players: Sequence[str], option: str
) -> dict[str, _Value]:
    """Each player's value. A key may be a list of players or a pattern, and a later key wins."""
    return {
        player_named(name, players, option): value
        for text, value in given.items()
        for name, _ in spelt_out(str(text), players)
    }


def is_pattern(name: str, known: Sequence[str]) -> bool:
    return "*" in name and not matches(name, known)


def starred(pattern: str, known: Sequence[str], star: str = ".+") -> dict[str, str]:
    """The names that fit a pattern, each with the part that its * stands for."""
    first, *others = map(re.escape, clean(pattern).split("*"))
    shape = f"{first}({star})" + r"(?:\1)".join(others)
    for flags in (re.NOFLAG, re.IGNORECASE):
        fits = (re.fullmatch(shape, name, flags) for name in known)
        if found := {fit[0]: fit[1] for fit in fits if fit}:
            return found
    return {}


def spelt_out(text: str, known: Sequence[str]) -> list[tuple[str, str]]:
    """Each name in a list such as `a,b` or a pattern such as `store_*`, with its short form.

    A name that is known as it stands is neither. What fits nothing is left for the caller to miss.
    """
    if matches(text, known):
        return [(text, text)]
    found: list[tuple[str, str]] = []
    for part in filter(None, map(str.strip, text.split(","))):
        fitting = starred(part, known) if is_pattern(part, known) else {}
        found += [(name, stem.strip(" _.") or name) for name, stem in fitting.items()]
        found += [] if fitting else [(part, part)]
    return found or [(text, text)]
