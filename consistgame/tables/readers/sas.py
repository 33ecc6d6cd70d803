"""SAS's .sas7bdat and transport (.xpt) files."""

import pyreadstat

from consistgame.core.errors import InputError
from consistgame.tables.options import Layout
from consistgame.tables.readers.readstat import readstat_sheet
from consistgame.tables.readers.sheet import Sheet


def sheets(raw: bytes, layout: Layout) -> list[Sheet]:
    if not raw.startswith(b"HEADER"):
        return [readstat_sheet("SAS file", pyreadstat.read_sas7bdat, raw, layout)]
    # A transport file does not say how many rows it has, but it is made of whole cards.
    if len(raw) % 80:
        raise InputError("the SAS file is cut off", "Copy it again, or save it again as CSV.")
    return [readstat_sheet("SAS file", pyreadstat.read_xport, raw, layout)]
