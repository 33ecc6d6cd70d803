"""Stata's .dta files."""

import pyreadstat

from consistgame.core.errors import InputError
from consistgame.tables.options import Layout
from consistgame.tables.readers.readstat import readstat_sheet
from consistgame.tables.readers.sheet import Sheet


def sheets(raw: bytes, layout: Layout) -> list[Sheet]:
    # The value labels come last, and a file that has lost them would still be read.
    if raw.startswith(b"<stata_dta>") and b"</stata_dta>" not in raw[-4096:]:
        raise InputError("the Stata file is cut off", "Copy it again, or save it again as CSV.")
    return [readstat_sheet("Stata file", pyreadstat.read_dta, raw, layout)]
