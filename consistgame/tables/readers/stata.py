"""Stata's .dta files."""

import pyreadstat

from consistgame.core.errors import InputError
from consistgame.tables.options import Layout
from consistgame.tables.readers.readstat import readstat_sheet
from consistgame.tables.readers.sheet import Sheet

_WIDTHS = {251: 1, 252: 2, 253: 4, 254: 4, 255: 8}  # any other type is text, that many bytes long


def sheets(raw: bytes, layout: Layout) -> list[Sheet]:
    # The value labels come last, and a file that has lost them would still be read.
    if b"</stata_dta>" not in raw[-4096:] if raw.startswith(b"<") else _ends_early(raw):
        raise InputError("the Stata file is cut off", "Copy it again, or save it again as CSV.")
    return [readstat_sheet("Stata file", pyreadstat.read_dta, raw, layout)]


def _ends_early(raw: bytes) -> bool:
    """Whether a file of Stata 8 to 12 stops inside one of its parts, which state their lengths."""
    if raw[0] < 113:
        return False

    def number(start: int, size: int) -> int:
        return int.from_bytes(raw[start : start + size], "big" if raw[1] == 1 else "little")

    columns = number(4, 2)
    width = sum(_WIDTHS.get(kind, kind) for kind in raw[109 : 109 + columns])
    end = 111 + columns * (162 if raw[0] == 113 else 199)  # types, names, formats and labels
    while end < len(raw) and raw[end]:  # notes
        end += 5 + number(end + 1, 4)
    end += 5 + width * number(6, 4)
    while end < len(raw) and (size := number(end, 4)):  # value labels
        end += 40 + size
    return end > len(raw)
