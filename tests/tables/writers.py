"""A pandas frame as the bytes of each format, written by libraries other than its reader's."""

import bz2
import gzip
import io
import lzma
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
import polars as pl
import pyreadstat
import rdata
import xlwt


def saved(write, name="file"):
    with tempfile.TemporaryDirectory() as folder:
        write(str(Path(folder, name)))
        return Path(folder, name).read_bytes()


def rows_of(frame):
    cells = frame.astype(object).where(frame.notna(), None)
    return [list(frame.columns), *cells.to_numpy().tolist()]


def xls(frame):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate(rows_of(frame)):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    return saved(book.save)


def polars_frame(frame):
    names, *rows = rows_of(frame)
    return pl.DataFrame(rows, schema=names, orient="row", infer_schema_length=None)


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def csv(frame):
    return frame.to_csv(index=False).encode()


def stata(frame, version=118, **options):
    words = frame.select_dtypes(exclude=["number", "datetime"]).columns
    frame = frame.fillna(dict.fromkeys(words, "")).astype(dict.fromkeys(words, object))
    return saved(lambda path: frame.to_stata(path, write_index=False, version=version, **options))


def for_r(frame):
    words = frame.select_dtypes(exclude="number").columns
    return frame.astype(dict.fromkeys(words, pd.StringDtype("python")))


TEXT = {
    "csv": csv,
    "semicolons": lambda frame: frame.to_csv(index=False, sep=";", decimal=",").encode(),
}
BINARY = {
    "gzip": lambda frame: gzip.compress(csv(frame)),
    "bzip2": lambda frame: bz2.compress(csv(frame)),
    "xz": lambda frame: lzma.compress(csv(frame)),
    "zip": lambda frame: zipped(table=csv(frame)),
    "xlsx": lambda frame: saved(lambda path: frame.to_excel(path, index=False), "t.xlsx"),
    "ods": lambda frame: saved(lambda path: frame.to_excel(path, index=False), "t.ods"),
    "xls": xls,
    "parquet": lambda frame: saved(polars_frame(frame).write_parquet),
    "stata 10": lambda frame: stata(frame, 114),
    "stata 14": stata,
    "spss": lambda frame: saved(lambda path: pyreadstat.write_sav(frame, path)),
    "spss, packed": lambda frame: saved(lambda p: pyreadstat.write_sav(frame, p, compress=True)),
    "sas transport": lambda frame: saved(lambda path: pyreadstat.write_xport(frame, path)),
    "rds": lambda frame: saved(lambda path: rdata.write_rds(path, for_r(frame))),
    "rdata": lambda frame: saved(lambda path: rdata.write_rda(path, {"towns": for_r(frame)})),
}
WRITERS = TEXT | BINARY
