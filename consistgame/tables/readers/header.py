"""Finding the header among rows of cells: the first row that names the columns asked for."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from consistgame.core.errors import Fault, InputError, counted, quote, suggest
from consistgame.tables.names import clean, folded, matches, starred
from consistgame.tables.numerals import MISSING, is_number
from consistgame.tables.options import Layout

ROWS_SEARCHED = 200
# z-Tree starts each row, a header too, with these two and the name of the row's table.
Z_TREE_PARTS = ("Session", "Treatment")
_NO_HEADER = "If the table has no header, name its columns with --columns A,B,...."

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Header:
    cells: Sequence[str]
    row: int = 0  # the values start in the row after this
    delimiter: str = ""
    given: bool = False  # the names are those of --columns
    z_tree: bool = False
    remark: str = ""  # what was understood of the header, if it is unusual
    warning: str = ""

    @property
    def names(self) -> list[str]:
        """The cells, and after them the names of z-Tree's first columns."""
        parts = Z_TREE_PARTS if self.z_tree else ()
        return [*self.cells, *("" if matches(part, self.cells) else part for part in parts)]

    def name_of(self, place: int) -> str:
        return Z_TREE_PARTS[place] if self.z_tree and place < 2 else self.cells[place]

    def shown_names(self) -> list[str]:
        return list(filter(None, self.names[3:] if self.z_tree else self.names))

    def holds_numbers(self) -> bool:
        """Whether this looks like a row of values."""
        cells = [cell for cell in self.cells if cell]
        return bool(self.row) and not self.given and 2 * sum(map(is_number, cells)) >= len(cells)

    def positions(self, wanted: Sequence[str], hints: Mapping[str, str]) -> list[int]:
        """Where each wanted column is. Every one that is absent or repeated is reported."""
        names, place = self.names, f"row {self.row}" if self.row and not self.given else ""
        found = [matches(name, names) for name in wanted]
        if not any(found) and self.holds_numbers():
            raise InputError("this row holds numbers, not the columns' names", _NO_HEADER, place)
        faults = []
        for name, places in zip(wanted, found, strict=True):
            if not places:
                remedy = suggest(name, self.shown_names()) + hints.get(name, "")
                if place and not any(found):
                    remedy += (
                        " If this is not the header, give --header-row, --delimiter or --columns."
                    )
                if self.delimiter and not name.isascii():
                    remedy += " If letters look wrong, give --encoding."
                faults.append(Fault(f"there is no column {quote(name)}", remedy, place))
            elif len(places) > 1:
                cause = f"columns {places[0] + 1} and {places[1] + 1} are both named {quote(name)}"
                faults.append(Fault(cause, "Rename one.", place))
        if faults:
            raise InputError.of(faults)
        return [places[0] % len(self.cells) for places in found]


def named(cells: Sequence[str], wanted: Sequence[str]) -> tuple[int, bool]:
    """How many of the wanted columns a row names, and whether that is all of them."""
    keys, count, whole = set(map(folded, cells)), 0, True
    for name in dict.fromkeys(wanted):
        for part in [name] if folded(name) in keys else name.split(","):
            if folded(part) in keys:
                count += 1
            else:
                fitting = len(starred(part, cells)) if "*" in part and part.strip("* ") else 0
                count, whole = count + fitting, whole and fitting > 1
    return count, whole


def find_header(
    splits: Mapping[str, Iterable[Sequence[str]]], wanted: Sequence[str], layout: Layout
) -> Header | None:
    """`splits` holds the rows under each delimiter that the file may have."""
    only = layout.header_row
    if only is not None and not 1 <= only < 2**31:
        raise InputError("--header-row is not a row number", "Rows count from 1.")
    start = only - 1 if only else 0
    heads = {
        mark: list(islice(rows, start, start + ROWS_SEARCHED)) for mark, rows in splits.items()
    }
    heads = {
        mark: rows for mark, rows in heads.items() if any(map(_width, rows[: 1 if only else None]))
    }
    if not heads and only:
        cause = f"row {only} is empty or past the end"
        raise InputError(cause, "Give --header-row the row that names the columns.")
    if not heads:
        return None
    if layout.columns:
        return _given(heads, start, layout)
    delimiter, index = _by_names(heads, wanted, bool(only)) or _by_shape(heads, bool(only))
    rows = heads[delimiter]
    header = Header(
        _names(rows[index]), start + index + 1, delimiter, z_tree=_is_z_tree(rows, index)
    )
    if wanted and not only and _only_numbers(header.cells):
        remedy = f"{_NO_HEADER} If these are the names, give --header-row {header.row}."
        raise InputError("this row holds numbers, not names", remedy, f"row {header.row}")
    return header


def _names(cells: Sequence[str]) -> list[str]:
    names = [clean(cell) for cell in cells]
    # numpy.savetxt writes its header as a comment.
    return [name.removeprefix("# ") for name in names[:1]] + names[1:]


def _width(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _only_numbers(cells: Sequence[str]) -> bool:
    """pandas and Matlab number the columns that have no names, and that is a header."""
    names = [cell for cell in cells if cell]
    numbered = any(names == [str(k + first) for k in range(len(names))] for first in (0, 1))
    return all(map(is_number, names)) and not (numbered and len(names) > 2)


def _is_z_tree(rows: Rows, index: int) -> bool:
    cells, below = rows[index], rows[index + 1 : index + 2]
    shaped = len(cells) > 3 and cells[1].isdigit() and cells[3] == "Period"
    return shaped and any(list(row[:3]) == list(cells[:3]) for row in below)


def _by_names(
    heads: Mapping[str, Rows], wanted: Sequence[str], fixed: bool
) -> tuple[str, int] | None:
    best, found = (0, True, 1 << 60), None
    for delimiter, rows in heads.items():
        for index, cells in enumerate(rows[: 1 if fixed else None] if wanted else []):
            parts = Z_TREE_PARTS if _is_z_tree(rows, index) else ()
            count, whole = named([*_names(cells), *parts], wanted)
            # A title's words, split at spaces, must not pass for a header.
            score = (count, delimiter != " " and _width(cells) > 1, _width(cells))
            if score > best:
                best, found = score, (delimiter, index)
            if whole:
                break
    return found


def _usual_width(rows: Rows) -> tuple[int, int]:
    """The commonest number of cells in a row, and how many rows have it."""
    sizes = Counter(len(cells) for cells in rows if _width(cells))
    return max(sizes.items(), key=lambda pair: pair[::-1])


def _likeliest(heads: Mapping[str, Rows]) -> str:
    """The delimiter that splits the most rows alike. Decimal commas split rows too."""

    def score(delimiter: str) -> tuple[bool, bool, int, bool]:
        width, count = _usual_width(heads[delimiter])
        split = sum(len(cells) > 1 for cells in heads[delimiter])
        usual = width > 1 or 2 * split > len(heads[delimiter])
        return usual, delimiter != " ", count, delimiter != ","

    return max(heads, key=score)


def _by_shape(heads: Mapping[str, Rows], fixed: bool) -> tuple[str, int]:
    """With no names to go by: the first row that is about as wide as the table."""
    delimiter = _likeliest(heads)
    rows = heads[delimiter]
    if fixed:
        return delimiter, 0
    for index, cells in enumerate(rows):
        if _is_z_tree(rows, index) and cells[2] == "subjects":
            return delimiter, index
    widths = sorted(filter(None, map(_width, rows)))
    usual = widths[len(widths) // 2]
    wide = [k for k, cells in enumerate(rows) if _width(cells) >= max(usual - 1, min(usual, 2))]
    first, second = wide[0], wide[min(1, len(wide) - 1)]
    title = _width(rows[first]) < _width(rows[second]) and _is_heading(
        rows[second], rows[second + 1 :]
    )
    return delimiter, second if title else first


def _is_heading(cells: Sequence[str], below: Rows) -> bool:
    """Whether a row is all words, over columns that hold numbers."""
    words = [k for k, cell in enumerate(cells) if clean(cell).casefold() not in MISSING]
    numbers = (is_number(row[k]) for row in below[:5] for k in words if k < len(row))
    return not any(is_number(cells[k]) for k in words) and any(numbers)


def _is_title(cells: Sequence[str], width: int) -> bool:
    """Whether a row above a table of this width is empty, a comment, or a few words."""
    if not _width(cells) or re.match(r"\s*[#%] ", cells[0] + " "):
        return True
    return (len(cells) < width or _width(cells) < min(2, width)) and not any(map(is_number, cells))


def _given(heads: Mapping[str, Rows], start: int, layout: Layout) -> Header:
    """The names of --columns, over the first row of values."""
    names = [clean(name) for name in layout.columns]
    fitting = {d: rows for d, rows in heads.items() if _usual_width(rows)[0] == len(names)}
    delimiter = _likeliest(fitting or heads)
    rows = heads[delimiter]
    filled = [[k for k, cell in enumerate(cells) if cell.strip()] for cells in rows]
    values = (k for k, cells in enumerate(rows) if not _is_title(cells, len(names)))
    index = 0 if layout.header_row else next(values, 0)
    used = [k for own in filled[index:] for k in own]
    # A workbook's table may start in any column. Empty cells in text are counted.
    left = 0 if delimiter else min(used)
    width = max(used) + 1 - left if not delimiter else _usual_width(rows[index:])[0]
    spare = delimiter and max(used) < len(names) <= width  # a delimiter ends each row
    if width != len(names) and not spare:
        raise wrong_count(width, layout, f"row {start + index + 1}")
    header = Header([""] * left + names, start + index + bool(layout.header_row), delimiter, True)
    if not layout.header_row and _is_heading(rows[index], rows[index + 1 :]):
        warning = f"Row {index + 1} looks like a header, and --columns takes its place."
        return replace(header, row=index + 1, warning=warning)
    return header


def wrong_count(width: int, layout: Layout, place: str) -> InputError:
    cause = f"there are {counted(width, 'column')}, and --columns names {len(layout.columns)}"
    return InputError(cause, "Give one name for each, in order.", place)
