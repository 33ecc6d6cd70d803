"""SPSS's .sav, .zsav and .por files."""

import pyreadstat

from consistgame.tables.options import Layout
from consistgame.tables.readers.readstat import readstat_sheet
from consistgame.tables.readers.sheet import Sheet


def sheets(raw: bytes, layout: Layout) -> list[Sheet]:
    read = pyreadstat.read_sav if raw.startswith(b"$FL") else pyreadstat.read_por
    return [readstat_sheet("SPSS file", read, raw, layout)]
