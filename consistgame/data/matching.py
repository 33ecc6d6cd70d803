"""Which of a game's labels is which of the dataset's."""

import unicodedata
from collections.abc import Callable, Sequence

from consistgame.core.errors import InputError, listing, quote


def order_by_name(labels: Sequence[str], names: Sequence[str], what: str) -> list[int] | None:
    """For each of the dataset's names, the position of its label. None: go by position.

    Labels that share some names with the data never go by position against those names.
    """
    if len(labels) != len(names):
        return None
    found: dict[int, int] = {}
    spellings: tuple[Callable[[str], object], ...] = (str, _folded)
    for spelt in spellings:
        free = _unique([(spelt(t), k) for k, t in enumerate(labels) if k not in found.values()])
        wanted = _unique([(spelt(t), k) for k, t in enumerate(names) if k not in found])
        found |= {index: free[key] for key, index in wanted.items() if key in free}
    if len(found) < len(names):
        if _counted_off(labels) or _counted_off(names) or all(k == v for k, v in found.items()):
            return None
        if len(found) + 1 < len(names):
            given, own = (listing(list(map(quote, each)), 8) for each in (labels, names))
            cause = f"only some of {what} have the data's names, and in other places: {given}"
            raise InputError(cause, f"Name them as the data do: {own}.")
    (last,) = set(range(len(names))) - set(found.values()) or {0}
    return [found.get(index, last) for index in range(len(names))]


def _folded(label: str) -> object:
    """The label apart from its case, its spacing, and the way that a number is written."""
    text = "".join(unicodedata.normalize("NFKC", label).casefold().replace("_", " ").split())
    try:
        return repr(float(text))
    except ValueError:
        return text


def _unique(pairs: Sequence[tuple[object, int]]) -> dict[object, int]:
    last = dict(pairs)
    return {key: index for key, index in dict(reversed(pairs)).items() if last[key] == index}


def _counted_off(labels: Sequence[str]) -> bool:
    """Whether these are the labels that a program gives where the user gave none."""
    return any(
        list(labels) == [str(first + index) for index in range(len(labels))] for first in (0, 1)
    )
