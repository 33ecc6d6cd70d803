"""SAS's .sas7bdat and transport (.xpt) files."""

import io
import re

import pyreadstat

from consistgame.core.errors import InputError
from consistgame.tables.options import Layout
from consistgame.tables.readers.damage import reading
from consistgame.tables.readers.readstat import readstat_sheet
from consistgame.tables.readers.sheet import Sheet


def sheets(raw: bytes, layout: Layout) -> list[Sheet]:
    if not raw.startswith(b"HEADER"):
        return [readstat_sheet("SAS file", pyreadstat.read_sas7bdat, raw, layout)]
    if _ends_early(raw):
        raise InputError("the SAS file is cut off", "Copy it again, or save it again as CSV.")
    return [readstat_sheet("SAS file", pyreadstat.read_xport, raw, layout)]


def _ends_early(raw: bytes) -> bool:
    """A transport file need not count its rows, but it has whole ones, and then spaces to fill
    its last card."""
    rows = re.search(rb"HEADER RECORD\*{7}OBS", raw)
    if len(raw) % 80 or not rows:
        return True
    if raw.count(b"HEADER RECORD*******MEMB") > 1:
        return False
    with reading("SAS file"):
        about = pyreadstat.read_xport(
            io.BytesIO(raw), metadataonly=True, output_format="dict", encoding="latin1"
        )[1]
        spare = (len(raw) - rows.start() - 80) % sum(about.variable_storage_width.values())
    return bool(raw[len(raw) - spare :].strip(b" \0"))
