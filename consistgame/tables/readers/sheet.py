"""What every reader gives: sheets, each of which finds its header and reads a Table."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools, Ints
from consistgame.core.errors import InputError, counted, listing, quote, suggest
from consistgame.tables.cells import Cells
from consistgame.tables.column import Notes
from consistgame.tables.names import clean, matches
from consistgame.tables.options import Layout
from consistgame.tables.readers.header import Header, named, wrong_count


@dataclass(frozen=True, eq=False)
class Table:
    """The columns that were asked for, typed as the file has them."""

    columns: Sequence[Cells]
    rows: Ints  # (cells,) row numbers in the file
    sample: Sequence[str] = ()  # text of every column, which shows how the file writes numbers
    # Rows that are refused, unless --where leaves them out.
    doubts: Mapping[int, InputError] = field(default_factory=dict)

    def without(self, skipped: Sequence[int | range], notes: Notes) -> "Table":
        """The table less the rows of --skip-rows."""
        if not len(skipped):
            return self
        gone: Bools = np.zeros(len(self.rows), bool)
        for rows in skipped:
            span = rows if isinstance(rows, range) else range(rows, rows + 1)
            if span:
                low, high = sorted((span[0], span[-1]))
                in_step = (self.rows - low) % span.step == 0
                gone |= (self.rows >= low) & (self.rows <= high) & in_step
        if gone.all():
            raise InputError("--skip-rows leaves no rows", "Check the file and the options.")
        notes.left_out(self.rows[gone], "--skip-rows", asked=True)
        return replace(self, columns=[c.take(~gone) for c in self.columns], rows=self.rows[~gone])


@dataclass(frozen=True)
class Wanted:
    """The columns to read, by their places."""

    places: Sequence[int]
    players: int = -1  # one that holds names, among which Total is a firm
    amounts: Collection[int] = ()  # those whose cells matter only as numbers


class Sheet(Protocol):
    """One table of a file."""

    @property
    def title(self) -> str:
        """Its name, if the file can hold several."""

    @property
    def kind(self) -> str:
        """Such as "a Stata file"."""

    def header(self, wanted: Sequence[str], layout: Layout) -> Header | None:
        """The names of its columns, or None if it is empty."""

    def read(self, header: Header, wanted: Wanted, layout: Layout, notes: Notes) -> Table:
        """The wanted columns, from the rows under the header."""

    def grids(self, layout: Layout) -> Iterator[list[list[str]]]:
        """Every cell as text, in each way that the rows may be split."""


@dataclass(frozen=True)
class Columnar:
    """A sheet whose format keeps names apart from values. Its rows count from the first value."""

    kind: str
    names: Sequence[str]
    fetch: Callable[[Sequence[int]], tuple[Sequence[Cells], int]]  # also the number of rows
    title: str = ""

    def header(self, wanted: Sequence[str], layout: Layout) -> Header | None:
        refuse_unused(layout, self.kind, "header_row", "delimiter")
        if layout.columns and len(layout.columns) != len(self.names):
            raise wrong_count(len(self.names), layout, "")
        return (
            Header([clean(name) for name in layout.columns or self.names]) if self.names else None
        )

    def read(self, header: Header, wanted: Wanted, layout: Layout, notes: Notes) -> Table:
        columns, count = self.fetch(wanted.places)
        if not count:
            raise InputError("the table has no rows", "Check the file.")
        return Table(columns, np.arange(1, count + 1)).without(layout.skip_rows, notes)

    def grids(self, layout: Layout) -> Iterator[list[list[str]]]:
        columns = [cells.coded() for cells in self.fetch(range(len(self.names)))[0]]
        texts = [[column.texts[code] for code in column.codes] for column in columns]
        yield [list(self.names), *map(list, zip(*texts, strict=True))]


def require_room(rows: int, columns: int) -> None:
    limits.require("ROWS", rows, "this table")
    limits.require("ARRAY_NUMBERS", rows * columns, "holding its columns")


def refuse_unused(layout: Layout, kind: str, *options: str) -> None:
    for option in options:
        if getattr(layout, option) is not None:
            raise InputError(
                f"--{option.replace('_', '-')} does not apply to {kind}", "Leave it out."
            )


def offered(sheets: Sequence[Sheet], layout: Layout) -> Sequence[Sheet]:
    """The sheet that --sheet names, or else all of them."""
    titles = [sheet.title for sheet in sheets]
    if layout.sheet is None or not sheets:
        return sheets
    if not any(titles):
        refuse_unused(layout, sheets[0].kind, "sheet")
    if found := matches(layout.sheet, titles):
        return [sheets[found[0]]]
    raise InputError(f"there is no sheet {quote(layout.sheet)}", suggest(layout.sheet, titles))


def headers(
    sheets: Sequence[Sheet], wanted: Sequence[str], layout: Layout
) -> list[tuple[Sheet, Header]]:
    """Each sheet that holds a table, with its header."""
    found, faults = [], []
    for sheet in offered(sheets, layout):
        try:
            found += [(sheet, header) for header in [sheet.header(wanted, layout)] if header]
        except InputError as error:
            faults.append(error)
    if not found and faults:
        raise faults[0]
    if not found:
        raise InputError("the file holds no table", "Give one with a header and rows under it.")
    return found


def choose(sheets: Sequence[Sheet], wanted: Sequence[str], layout: Layout) -> tuple[Sheet, Header]:
    """The one sheet that has the columns named, or comes nearest."""
    found = headers(sheets, wanted, layout)
    scores = [named(header.names, wanted)[0] for _, header in found]
    best = [pair for pair, score in zip(found, scores, strict=True) if score == max(scores)]
    if len(best) == 1:
        return best[0]
    titles = listing([quote(sheet.title) for sheet, _ in best], 12)
    if max(scores):
        cause = f"{counted(len(best), 'sheet')} have these columns: {titles}"
        raise InputError(cause, "Choose one with --sheet.")
    raise InputError("no sheet has the columns named", contents(found))


def contents(found: Sequence[tuple[Sheet, Header]]) -> str:
    """The sheets and their columns, for someone who has yet to name any."""
    sentences = []
    for sheet, header in found[:12]:
        subject = f"The columns of sheet {quote(sheet.title)}" if sheet.title else "The columns"
        if header.holds_numbers():
            sentences.append(
                f"{subject} have no header, as row {header.row} holds numbers: "
                f"name all {len(header.cells)} with --columns."
            )
        else:
            names = [quote(name) for name in header.shown_names()]
            sentences.append(f"{subject} are {listing(names, 40)}.")
    if others := [quote(sheet.title) for sheet, _ in found[12:]]:
        sentences.append(f"The other sheets are {listing(others, 40)}.")
    return " ".join(sentences)
