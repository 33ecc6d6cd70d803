"""The terminal. Users' text is shown as typed: never read as markup or as an escape."""

import errno
import os
import sys
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def visible(text: str) -> str:
    """Control characters, and those that reorder a line, written out as escapes."""
    if text.isprintable():
        return text
    return "".join(ascii(char)[1:-1] if _acts(char) else char for char in text)


def _acts(char: str) -> bool:
    reorders = "\u202a" <= char <= "\u202e" or "\u2066" <= char <= "\u2069"
    return reorders or unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp")


class _Console(Console):
    def on_broken_pipe(self) -> None:
        # Rich would exit 1, which here means that the data say no.
        raise BrokenPipeError(errno.EPIPE, "the reader has gone")


class _Spacing:
    after_table = False  # so that two tables in a row share one empty line


def console(stderr: bool = False) -> Console:
    out = _Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if out.width < 1:
        out.width = 80
    return out


def say(text: str = "", style: str = "") -> None:
    """One paragraph on stdout, wrapped between words."""
    out, _Spacing.after_table = console(), False
    lines = textwrap.wrap(visible(text), out.width, break_long_words=False, break_on_hyphens=False)
    out.print(Text("\n".join(lines), style), soft_wrap=True)


def warn(text: str) -> None:
    complain("Warning", text, "yellow")


def complain(label: str, text: str, style: str = "red") -> None:
    """One line on stderr. It is wrapped only on a terminal, so that logs can be searched."""
    out = console(stderr=True)
    line = Text.assemble((f"{label}: ", f"bold {style}"), visible(text))
    try:
        out.print(line, soft_wrap=not out.is_terminal)
    except OSError:
        silence(sys.stderr)


def silence(stream: TextIO) -> None:
    """Discard what is still to be written to a stream that takes no more."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def emit(text: str) -> None:
    """Machine-readable output, as it is."""
    sys.stdout.write(text)
    sys.stdout.flush()


def table(
    headers: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1, title: str = ""
) -> None:
    """A table whose first `labels` columns are text, and the rest numbers that never wrap."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=bool(headers))
    for index, header in enumerate(headers or [""] * len(rows[0])):
        if index < labels:
            grid.add_column(Text(visible(header)), overflow="fold")
        else:
            widest = max((len(row[index]) for row in rows), default=0)
            grid.add_column(
                Text(visible(header)), justify="right", overflow="fold", min_width=widest
            )
    for row in rows:
        grid.add_row(*(Text(visible(cell)) for cell in row))
    if not _Spacing.after_table:
        say()
    if title:
        say(title, "bold")
    console().print(grid, crop=False)
    say()
    _Spacing.after_table = True
