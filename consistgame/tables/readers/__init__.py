"""The formats of tables. A new one is a module with a function `sheets`, and a line in FORMATS."""

import importlib
import re
from collections.abc import Sequence
from typing import NamedTuple

from consistgame.core.errors import InputError
from consistgame.tables.options import Layout
from consistgame.tables.readers.packed import unpacked
from consistgame.tables.readers.sheet import Sheet


class Format(NamedTuple):
    start: bytes  # a pattern for a file's first bytes; its name says nothing sure
    module: str


FORMATS = (
    Format(rb"PK\x03\x04|\xd0\xcf\x11\xe0", "workbook"),
    Format(rb"PAR1[\x00-\x08\x15-\x1f]|PAR1$", "parquet"),
    Format(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "stata"),
    Format(rb"\$FL[23]|.{0,400}SPSS PORT FILE", "spss"),
    Format(rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB", "sas"),
    Format(rb"RD[ABX][23]\r?\n|X\n\0\0\0|B\n[\x02\x03]\0|A\r?\n[23]\r?\n(\d{6}\r?\n){2}", "r_data"),
    Format(rb"", "text"),
)
# What people may take for a table, and how to make one of it.
_NOT_READ = {
    rb"MATLAB \d\.\d MAT": ("a Matlab file", "In Matlab, save it with writetable(T, 'table.csv')."),
    rb"\x89HDF": ("an HDF5 file", "Save the table as Parquet or CSV in the program that made it."),
    rb"ARROW1\0|FEA1\0": ("a Feather file", "Save the table as Parquet, or as CSV."),
    rb"SQLite format": ("an SQLite database", "Export the table with sqlite3 -header -csv."),
    rb"\0\x01\0\0Standard (Jet|ACE)": ("an Access database", "Export the table as CSV or .xlsx."),
    rb"\x93NUMPY": ("a NumPy array", "Save it with numpy.savetxt, and give --columns."),
    rb"\x80[\x02-\x05]": ("a pickle, which is never opened", "Save the table with to_parquet."),
    rb"%PDF-": ("a PDF document", "Copy the table into a spreadsheet, and save that."),
    rb"(?s)\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{256}\0ustar": (
        "an archive",
        "Unpack it, or pack the table alone with gzip.",
    ),
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": (
        "a web page or XML",
        "Open it in a spreadsheet, and save it as .xlsx or CSV.",
    ),
    rb'\s*(\[\s*)?\{\s*"': (
        "JSON",
        "A dataset needs no import. Save any other table as CSV, as pandas's to_csv does.",
    ),
}


def sheets_of(raw: bytes, layout: Layout) -> Sequence[Sheet]:
    """The tables in a file's bytes."""
    raw = unpacked(raw)
    start = raw[:512]
    for pattern, (kind, remedy) in _NOT_READ.items():
        if re.match(pattern, start):
            raise InputError(f"this is {kind}, not a table that can be read", remedy)
    module = next(form.module for form in FORMATS if re.match(form.start, start, re.DOTALL))
    return importlib.import_module(f"{__name__}.{module}").sheets(raw, layout)
