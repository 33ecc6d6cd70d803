"""A column of cells that remembers the row of each, and the notes that an import gathers."""

import string
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from consistgame.core.arrays import Bools, Ints
from consistgame.core.errors import InputError, counted, listing, quote, suggest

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
    for key in (clean, lambda text: clean(text).casefold(), folded):
        wanted = key(name)
        if found := [index for index, other in enumerate(known) if wanted == key(other) != ""]:
            return found
    return []


def player_named(name: str, players: Sequence[str], option: str) -> str:
    found = matches(name, players) or matches(f"P{name}", players)
    if len(found) != 1:
        raise InputError(f"there is no player {quote(name)}", suggest(name, players), option)
    return players[found[0]]


def rows_text(rows: Sequence[int] | Ints) -> str:
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"row{'' if len(rows) == 1 else 's'} {listing([str(r) for r in rows[:5]], 5)}{more}"


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct text is held, and later read, once."""

    name: str
    texts: Sequence[str]
    codes: Ints  # (cells,) into `texts`
    rows: Ints  # (cells,) row numbers in the file

    @classmethod
    def of(cls, name: str, cells: Iterable[str], rows: Ints) -> "Column":
        seen: dict[str, int] = {}
        codes = np.array([seen.setdefault(cell, len(seen)) for cell in cells], np.intp)
        return cls(name, list(seen), codes, rows)

    def take(self, chosen: Ints | Bools) -> "Column":
        """Some of the cells, and only their texts."""
        codes = self.codes[chosen]
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        texts = self.texts if used.all() else [self.texts[k] for k in np.flatnonzero(used).tolist()]
        return replace(self, texts=texts, codes=(used.cumsum() - 1)[codes], rows=self.rows[chosen])

    def first(self, code: int) -> int:
        """The first cell that holds a text."""
        return int(np.argmax(self.codes == code))

    def shown(self, cell: int) -> str:
        return quote(clean(self.texts[self.codes[cell]]))

    def place(self, cell: int) -> str:
        return f"row {self.rows[cell]}, column {quote(self.name)}"

    def refuse(self, bad: Bools, cause: str, remedy: str) -> None:
        """Stop at the first bad cell, if there is one. `cause` follows the cell's text."""
        if bad.any():
            cell, others = int(bad.argmax()), int(bad.sum()) - 1
            subject = "an empty cell" if self.shown(cell) == "''" else self.shown(cell)
            more = f" (and {counted(others, 'more row')} like it)" if others else ""
            raise InputError(f"{subject} {cause}{more}", remedy, self.place(cell))


@dataclass
class Notes:
    """What the user is told besides the dataset."""

    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def left_out(self, rows: Sequence[int] | Ints, why: str, asked: bool = False) -> None:
        if len(rows):
            (self.understood if asked else self.warnings).append(
                f"Left out {rows_text(rows)}: {why}."
            )
