"""Delimited text as rows of cells. A quote that is not closed takes no rows with it."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator


class OpenQuote(list[str]):
    """The cells of a line on which a quote opens and is never properly closed."""


@contextlib.contextmanager
def long_cells() -> Iterator[None]:
    """The csv module's limit on a cell is the whole process's, so it is put back."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def records(text: str, delimiter: str) -> Iterator[tuple[list[str], int]]:
    """Each row's cells, and where in the text the row ends."""
    stream = io.StringIO(text, newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    start = line = 0
    for cells in reader:
        doubtful = reader.line_num > line + 1 or stream.tell() == len(text)
        if doubtful and not _closes(text[start : stream.tell()], delimiter):
            stream.seek(start)
            cells = OpenQuote(stream.readline().replace('"', "").split(delimiter))
        start, line = stream.tell(), reader.line_num
        yield cells, start


def _closes(record: str, delimiter: str) -> bool:
    """Whether each quoted cell is closed, and before a delimiter if it spans lines."""
    mark = re.escape(delimiter)
    cell = rf' *+(?:"(?:[^"]|"")*+"[ \t]*?|"(?:[^"\r\n]|"")*+"[^{mark}\r\n]*+|(?!")[^{mark}\r\n]*+)'
    return bool(re.fullmatch(rf"(?>{cell}{mark})*{cell}[\r\n]*", record))
