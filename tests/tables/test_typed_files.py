"""What a format stores is not always what it means: short floats, codes, classes and formulas."""

import io
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from openpyxl.styles import Font

from consistgame import InputError, import_table
from consistgame.tables.readers.damage import try_apart
from tests.tables.test_formats import OPTIONS, random_frame, workbook
from tests.tables.writers import BINARY, polars_frame, saved, stata, zipped


def test_single_precision_means_the_decimals_that_were_typed(table):
    random = np.random.default_rng(0)
    decimals = [
        float(f"{v:.6g}") for v in random.normal(size=60) * 10.0 ** np.arange(-15, 5).repeat(3)
    ]
    columns = {"A": [0.1, 0.3, 0.7] * 20, "x": [12345.67, *decimals[1:]], "y": random.random(60)}
    frame = pd.DataFrame(columns).astype("f4")
    arrow = pl.DataFrame({name: frame[name].to_numpy() for name in frame})
    options = {"action": "A", "covariate": "x,y", "where": "A <= 0.3"}
    results = [table(raw, **options) for raw in (stata(frame), saved(arrow.write_parquet))]
    results += [import_table(one, **options) for one in (frame, frame.astype("Float32"), arrow)]
    kept = np.arange(60) % 3 < 2
    for data in (result.dataset for result in results):
        assert data.players[0].actions == ["0.1", "0.3"]
        assert data.covariate("x").tolist() == np.array(columns["x"])[kept].tolist()
        assert data.covariate("y").tolist() == frame.y[kept].tolist()


def test_value_labels_that_are_numbers(table):
    frame = pd.DataFrame({"price": [1, 2, 3, 1], "A": [1, 2, 2, 2]})
    raw = stata(frame, value_labels={"price": {1: "5", 2: "10", 3: "20.0"}, "A": {1: "0", 2: "1"}})
    assert table(raw, action="price").dataset.players[0].actions == ["5", "10", "20"]
    result = table(raw, action="A", entry_model=True, category="price")
    assert result.dataset.players[0].actions == ["0", "1"] and not result.warnings
    assert result.dataset.covariate_names == ("price_10", "price_20")
    assert len(table(raw, action="price", where="A=1").dataset) == 3
    assert "'5' counts as 1" in table(raw, action="A", covariate="price").warnings[0]


def test_an_old_stata_file_cut_in_its_labels_is_refused(table):
    frame = pd.DataFrame({"A": [1, 2], "x": [0.5, 2], "name": ["a", "bc"]})
    for order in "<>":
        raw = stata(frame, 114, value_labels={"A": {1: "in", 2: "out"}}, byteorder=order)
        assert table(raw, action="A").dataset.players[0].actions == ["in", "out"]
        for lost in (1, 20, 50):
            with pytest.raises(InputError, match="cut off"):
                table(raw[:-lost], action="A")


def test_a_transport_file_cut_between_cards_is_refused(table):
    frame = pd.DataFrame({"A": [0, 1] * 20, "x": 0.5, "y": 1.5})
    raw = saved(lambda path: pyreadstat.write_xport(frame, path))
    assert len(table(raw, action="A").dataset) == 40
    with pytest.raises(InputError, match="cut off"):
        table(raw[:-80], action="A")


def test_damage_that_ends_a_librarys_process_is_a_message(cli, tmp_path):
    with pytest.raises(ValueError, match="stopped short"):
        try_apart("import os; os._exit(raw[0])", b"\x86")
    frame = pl.DataFrame({"A": ["in", "out"] * 40})
    raw = saved(lambda path: frame.write_parquet(path, compression="uncompressed"))
    # The codes of the 80 cells follow their width in bits, and their count in eights.
    codes = b"\x01\x15" + b"\xaa" * 10
    assert raw.count(codes) == 1
    (tmp_path / "t").write_bytes(raw.replace(codes, b"\x40" + codes[1:]))
    done = cli("import", tmp_path / "t", "--action", "A")
    assert done.exit_code == 2 and "Parquet file is damaged" in done.stderr


@pytest.mark.parametrize("name", ["xlsx", "ods", "parquet", "spss, packed", "rds"])
def test_the_limit_on_what_is_unpacked_holds_in_every_format(table, monkeypatch, name):
    raw = BINARY[name](random_frame(0, 5).loc[[0, 1] * 200].reset_index(drop=True))
    monkeypatch.setenv("CONSISTGAME_MAX_UNPACKED_BYTES", "10000")
    with pytest.raises(InputError, match="UNPACKED_BYTES"):
        table(raw, **OPTIONS)


def test_an_error_in_a_workbook_is_not_filled_with_the_empty_cells(table):
    raw = workbook(S=[["town", "A"], ["a", 1], ["b", None], ["c", "#DIV/0!"]])
    result = table(raw, action="A", id="town", fill={"A": 0}, skip_incomplete=True)
    assert result.dataset.ids.tolist() == ["a", "b"]


def test_a_formula_with_no_saved_value_is_no_empty_cell(table):
    raw = workbook(S=[["A", "x", "y"], [1, 2, 3], [0, "=B2", 4], ["Total", 5, "=SUM(C2:C3)"]])
    assert len(table(raw, action="A", covariate="y", totals="skip").dataset) == 2
    with pytest.raises(InputError, match="row 3, column 'x': this formula was saved without"):
        table(raw, action="A", covariate="x", totals="skip", fill={"x": 0})


def test_a_sheet_reaches_as_far_as_its_values_whatever_it_states(table):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "A", 1
    book.active["AMJ1048576"].font = Font(bold=True)
    assert len(table(saved(book.save), action="A").dataset) == 1
    book.active["AMJ1048576"] = 1
    with zipfile.ZipFile(io.BytesIO(saved(book.save))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    unstated = {
        k: part.replace(b'<dimension ref="A1:AMJ1048576"', b"<x") for k, part in parts.items()
    }
    assert unstated != parts
    with pytest.raises(InputError, match="reaches cell AMJ1048576"):
        table(zipped(**unstated), action="A")


def test_polars_types_that_arrow_lacks():
    frame = polars_frame(pd.DataFrame({"A": [1, 0]})).with_columns(
        x=pl.Series([2, None], dtype=pl.Int128), other=pl.Series([object()] * 2, dtype=pl.Object)
    )
    values = import_table(frame, action="A", covariate="x").dataset.covariate("x")
    np.testing.assert_array_equal(values, [2, np.nan])


def r_vector(kind, cells, **attributes):
    """A vector as R serialises it. Each cell is bytes already."""
    flags = kind | 0x200 * bool(attributes) | 0x100 * ("class" in attributes)
    tagged = [struct.pack(">ii", 0x402, 1) + r_text(k) + v for k, v in attributes.items()]
    end = struct.pack(">i", 254) * bool(attributes)
    return struct.pack(">ii", flags, len(cells)) + b"".join([*cells, *tagged, end])


def r_text(text):
    return struct.pack(">ii", 9, len(text)) + text.encode("latin-1")


def r_words(*words):
    return r_vector(16, list(map(r_text, words)))


def r_numbers(code, values, kind=None, **attributes):
    attributes |= {"class": r_words(*kind.split())} if kind else {}
    cells = [struct.pack(f">{code}", value) for value in values]
    return r_vector(13 if code == "i" else 14, cells, **attributes)


def r_file(**columns):
    about = {"names": r_words(*columns), "class": r_words("tbl_df", "tbl", "data.frame")}
    start = b"X\n" + struct.pack(">iiii", 3, 263171, 197888, 6) + b"latin1"
    return start + r_vector(19, list(columns.values()), **about)


def test_the_classes_of_r(table):
    labels = r_numbers("d", [0, 1], names=r_words("Shut", "Open"))
    raw = r_file(
        A=r_numbers("d", [1, 0, 1], "haven_labelled vctrs_vctr double", labels=labels),
        B=r_numbers("i", [2, 1, 2], "ordered factor", levels=r_words("fermé", "ouvert")),
        day=r_numbers("d", [18262, 18263, np.nan], "Date"),
        time=r_numbers("d", [0, 90, 3600], "POSIXct POSIXt"),
        sales=r_numbers("q", [3_000_000_000, -(2**63), 5], "integer64"),
        age=r_numbers("d", [30, 99, 40], "haven_labelled", na_values=r_numbers("d", [99])),
        scaled=r_numbers("d", [-1, 0, 1], dim=r_numbers("i", [3, 1])),
        count=r_numbers("i", [1, 2, -(2**31)]),
        shape=r_vector(19, [r_numbers("d", range(k)) for k in (1, 2, 3)]),
    )
    data = table(raw, action="A,B", id="day,time", covariate="sales,age,scaled,count").dataset
    assert [player.actions for player in data.players] == [["Shut", "Open"], ["fermé", "ouvert"]]
    assert data.ids.tolist()[1:] == ["2020-01-02-1970-01-01 00:01:30", "1970-01-01 01:00:00"]
    expected = [[3e9, 30, -1, 1], [np.nan, np.nan, 0, 2], [5, 40, 1, np.nan]]
    np.testing.assert_array_equal(data.covariates, expected)
    with pytest.raises(InputError, match="'shape' holds lists"):
        table(raw, action="shape")
