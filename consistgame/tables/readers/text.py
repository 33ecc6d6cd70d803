"""Delimited text, such as CSV, in any encoding."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice

from consistgame.core import limits
from consistgame.core.errors import InputError, quote
from consistgame.data.text import GUESSES, decode
from consistgame.tables.cells import Coded
from consistgame.tables.column import Notes, rows_text
from consistgame.tables.options import Layout
from consistgame.tables.readers.body import SAMPLED_ROWS, Record, read_body
from consistgame.tables.readers.header import Header, find_header
from consistgame.tables.readers.records import OpenQuote, long_cells, records
from consistgame.tables.readers.sheet import Sheet, Table, Wanted, require_room

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
# A longer file is first tried in bulk. A shorter one is as quick row by row.
BULK_BYTES = 1 << 18
_BYTES_SEARCHED = 1 << 20


def sheets(raw: bytes, layout: Layout) -> list[Sheet]:
    limits.require("TEXT_BYTES", len(raw), "reading it")
    return [_Text(raw, layout)]


class _Text:
    title = ""

    def __init__(self, raw: bytes, layout: Layout) -> None:
        plain = layout.encoding is None and raw.isascii() and b"\0" not in raw
        self.data, self.encoding = raw, "utf-8"  # the data are always UTF-8
        if not plain or raw.endswith(b"\x1a"):
            text, self.encoding = _decoded(raw, layout)
            self.data = text.encode("utf-8", "replace")
        if b"\r\r\n" in self.data[:_BYTES_SEARCHED]:
            # A CRLF file written again in Windows' text mode has two CRs, and no more rows.
            self.data = self.data.replace(b"\r\r\n", b"\n")
        searched = self.data if layout.header_row else self.data[:_BYTES_SEARCHED]
        self.head = searched.decode("utf-8", "ignore")
        self.kind = "text"

    @cached_property
    def text(self) -> str:
        return self.data.decode()

    def header(self, wanted: Sequence[str], layout: Layout) -> Header | None:
        with long_cells():
            splits = {mark: _rows(self.head, mark) for mark in self._delimiters(layout)}
            header = find_header(splits, wanted, layout)
            if header is None:
                return None
            delimiter = DELIMITERS.get(header.delimiter, quote(header.delimiter))
            self.kind = f"{delimiter}-separated {self.encoding} text"
            return self._with_row_names(header)

    def grids(self, layout: Layout) -> Iterator[list[list[str]]]:
        # Brackets hold a cell together as quotes do: (3, -1).
        text = re.sub(
            r'"[^"]*"|(\([^()"\r\n]*\))', lambda m: f'"{m[1]}"' if m[1] else m[0], self.text
        )
        for delimiter in self._delimiters(layout):
            with long_cells():
                grid = list(_rows(text, delimiter))
            yield grid

    def read(self, header: Header, wanted: Wanted, layout: Layout, notes: Notes) -> Table:
        if self.encoding in GUESSES and layout.encoding is None:
            notes.warnings.append(
                f"The file is not UTF-8 and was read as {self.encoding}. "
                "If names look wrong, give --encoding."
            )
        with long_cells():
            long = len(self.data) > BULK_BYTES and not header.z_tree
            if long and (table := self._in_bulk(header, wanted, layout)):
                return table.without(layout.skip_rows, notes)
            require_room(max(self.data.count(b"\n"), self.data.count(b"\r")), len(wanted.places))
            rows = partial(self._records, header, max(wanted.places), layout, notes)
            return read_body(rows, Coded.of_texts, header, wanted, layout, notes)

    def _in_bulk(self, header: Header, wanted: Wanted, layout: Layout) -> Table | None:
        from consistgame.tables.readers.bulk import read_in_bulk

        start = self._body_start(header)
        first = list(islice(_rows(self.head[start:], header.delimiter), SAMPLED_ROWS))
        offset = len(self.head[:start].encode())
        amounts = wanted.amounts if layout.decimal in (None, ".", "point") else ()
        return read_in_bulk(self.data, offset, header, replace(wanted, amounts=amounts), first)

    def _body_start(self, header: Header) -> int:
        above = islice(records(self.head, header.delimiter), header.row)
        return max((end for _, end in above), default=0)

    def _records(self, header: Header, last: int, layout: Layout, notes: Notes) -> Iterator[Record]:
        """`last` is the place of the last column that is read."""
        text, mark = self.text[self._body_start(header) :], header.delimiter
        quoted, folded_rows = '"' in text, []
        for row, cells in enumerate(_rows(text, mark), header.row + 1):
            if isinstance(cells, OpenQuote):
                if not any(
                    row in r if isinstance(r, range) else row == r for r in layout.skip_rows
                ):
                    remedy = 'Close it, or write a quote inside a cell as "".'
                    raise InputError("a quote opens here and is not closed", remedy, f"row {row}")
            elif quoted and ("\n" in (joined := "".join(cells)) or "\r" in joined):
                lines = (line for cell in cells for line in cell.splitlines()[1:])
                if any(line.count(mark) >= max(last, len(header.cells) - 2, 1) for line in lines):
                    folded_rows.append(row)
            yield row, cells, cells
        if folded_rows:
            notes.warnings.append(
                f"In {rows_text(folded_rows)}, a quoted cell holds lines that look like rows. "
                "They were read as that cell's text: if they are rows, remove the quotes."
            )

    def _with_row_names(self, header: Header) -> Header:
        """R's write.table starts each row with its name, and gives that column no header."""
        text = self.head[self._body_start(header) :]
        rows = [cells for cells in islice(_rows(text, header.delimiter), SAMPLED_ROWS) if cells]
        rows = rows[:-1] if len(self.data) > _BYTES_SEARCHED else rows  # it may be cut short
        if header.given or not rows or any(len(row) != len(header.cells) + 1 for row in rows):
            return header
        names = [row[0] for row in rows]
        if len(set(names)) < len(names) or not any(row[-1].strip() for row in rows):
            return header
        quoted = text.lstrip().startswith('"')
        counting = names == [str(k + 1) for k in range(len(names))]
        if not (quoted or counting or header.delimiter in " \t"):
            return header
        remark = "The first cell of each row is its name, as R writes it, and has no header."
        shifted = replace(header, cells=["", *header.cells])
        if quoted and all(name.isdigit() for name in names):
            return replace(shifted, remark=remark)
        return replace(shifted, warning=f"{remark} If another column lacks its name, add it.")

    def _delimiters(self, layout: Layout) -> list[str]:
        given = layout.delimiter
        if given is None:
            declared = re.match(r'"?sep=([,;\t|])"?[\r\n]', self.head, re.IGNORECASE)
            return (
                [declared[1]] if declared else [d for d in DELIMITERS if d in self.head or d == ","]
            )
        by_name = {name: mark for mark, name in DELIMITERS.items()} | {"\\t": "\t"}
        mark = by_name.get(given.lower(), given)
        if len(mark) != 1 or mark in '"\r\n\0':
            remedy = "Give one character, or tab, space, comma or semicolon."
            raise InputError(f"{quote(given)} cannot be a delimiter", remedy, "--delimiter")
        return [mark]


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    return (cells for cells, _ in records(text, delimiter))


def _decoded(raw: bytes, layout: Layout) -> tuple[str, str]:
    remedy = "Name its encoding with --encoding, or save it as CSV in UTF-8."
    try:
        text, encoding = decode(raw, layout.encoding)
    except InputError as error:
        fault = error.faults[0]
        raise InputError(fault.cause, remedy, fault.place) if fault.place else error from None
    if "\0" in text:
        line = len(re.findall(r"\r\n?|\n", text[: text.index("\0")])) + 1
        raise InputError(f"a zero byte is not {encoding} text", remedy, f"line {line}")
    return text, encoding.removesuffix("-sig")
