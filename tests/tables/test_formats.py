"""Every format gives the same dataset, and a damaged file of each is refused."""

import datetime
import gzip
import sys
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import rdata

from consistgame import InputError, import_table
from consistgame.data.files import fingerprint
from tests.tables.writers import BINARY, WRITERS, csv, for_r, polars_frame, saved, stata, zipped

OPTIONS = {
    "action": ["A", "B"],
    "payoff": {"A": "pay"},
    "covariate": ["x", "big"],
    "category": "region",
    "id": "town",
    "cluster": "year",
    "define": {"big": "x > median(x)"},
    "where": "year >= 2001 or region == 'North'",
}


def random_frame(seed, rows=25):
    random = np.random.default_rng(seed)
    pay = random.normal(size=rows).round(random.integers(1, 9))
    return pd.DataFrame(
        {
            "town": [f"Town {k}" for k in random.permutation(rows)],
            "A": random.integers(0, 3, rows),
            "B": random.choice(["in", "out", "wait, see"], rows),
            "pay": np.where(random.random(rows) < 0.2, np.nan, pay),
            # Spreadsheets' writers keep 15 digits.
            "x": [
                float(f"{v:.14e}")
                for v in random.normal(size=rows) * 10.0 ** random.integers(-9, 9)
            ],
            "region": random.choice(["North", "South", "West"], rows),
            "year": random.integers(2000, 2004, rows),
        }
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_random_table_is_one_dataset_in_every_format(table, seed):
    frame = random_frame(seed)
    data = import_table(frame, **OPTIONS).dataset
    kept = frame[(frame.year >= 2001) | (frame.region == "North")]
    assert data.ids.tolist() == kept.town.tolist()
    assert data.clusters.tolist() == kept.year.astype(str).tolist()
    assert data.covariate("x").tolist() == kept.x.tolist()
    assert data.covariate("big").tolist() == (kept.x > kept.x.median()).tolist()
    assert data.covariate("region_West").tolist() == (kept.region == "West").tolist()
    np.testing.assert_array_equal(data.payoffs[:, 0], kept.pay)
    found = {name: table(write(frame), **OPTIONS) for name, write in WRITERS.items()}
    found["polars"] = import_table(polars_frame(frame), **OPTIONS)
    assert [
        name for name, one in found.items() if fingerprint(one.dataset) != fingerprint(data)
    ] == []


@pytest.mark.parametrize("name", BINARY)
def test_a_file_that_is_cut_off_is_refused(table, name):
    raw = BINARY[name](random_frame(0, 200))
    for size in (30, len(raw) // 3 + 1, len(raw) * 2 // 3 + 1):
        with pytest.raises(InputError, match=r"table: .*cut off"):
            table(raw[:size], **OPTIONS)


@pytest.mark.parametrize("name", BINARY)
def test_a_damaged_file_is_read_or_refused(table, name, capfd):
    raw, random, refused = BINARY[name](random_frame(0)), np.random.default_rng(1), 0
    for start in [8, 20, len(raw) - 40, *random.integers(8, len(raw) - 40, 8)]:
        try:
            table(raw[:start] + random.bytes(40) + raw[start + 40 :], **OPTIONS)
        except InputError as error:
            refused += bool(error.faults[0].file and error.faults[0].remedy)
    assert refused and not capfd.readouterr().err


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        (b"MATLAB 5.0 MAT-file, Platform: GLNXA64\0\0", "Matlab.*writetable"),
        (b"\x80\x04\x95\x00", "pickle, which is never opened"),
        (b"<html><table>", "web page"),
        (b'{"observations": []}', "JSON"),
        (zipped(a="A\n1", b="A\n0"), "'a', 'b'. Unpack it"),
        (b"\0" * 12 + b"\xc2\xea\x81\x60" + b"\0" * 300, "SAS file is damaged"),
    ],
    ids=range(6),
)
def test_a_format_that_is_not_read_is_named(table, raw, words):
    for options in ({"action": "A"}, {}):
        with pytest.raises(InputError, match=words):
            table(raw, **options)


@pytest.mark.parametrize("limit", ["UNPACKED_BYTES", "TEXT_BYTES"])
def test_limits_hold_for_what_is_unpacked(table, monkeypatch, limit):
    monkeypatch.setenv(f"CONSISTGAME_MAX_{limit}", "5000")
    text = b"A\n" + b"1\n" * 5000
    for raw in (gzip.compress(text), zipped(a=text)):
        with pytest.raises(InputError, match=f"unpacking it.*{limit}"):
            table(raw, action="A")


@pytest.mark.parametrize("name", ["xlsx", "parquet", "stata 14", "rds"])
def test_the_row_limit_holds_in_every_format(table, monkeypatch, name):
    monkeypatch.setenv("CONSISTGAME_MAX_ROWS", "10")
    with pytest.raises(InputError, match="CONSISTGAME_MAX_ROWS"):
        table(BINARY[name](random_frame(0)), **OPTIONS)


def workbook(merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    return saved(book.save)


def test_a_workbook_as_people_lay_it_out(table):
    first, second = datetime.date(2020, 1, 31), datetime.date(2020, 2, 29)
    rows = [
        [None, "Entry by month, A and B"],
        [],
        [None, "day", "A", "B", "x", "pay"],
        [None, first, 1, True, 1.234, 5],
        [None, None, "0", False, None, "#N/A"],
        [None, second, 0, True, "2.5", 7],
        [None, "Source: the trade register"],
    ]
    raw = workbook(["B1:F1", "B4:B5", "E4:E5", "B7:F7"], Notes=[["Read me"]], Months=rows)
    result = table(raw, action="A,B", group="day", covariate="x", payoff={"A": "pay"})
    data = result.dataset
    assert data.ids.tolist() == ["2020-01-31", "2020-02-29"]
    assert [player.actions for player in data.players] == [["0", "1"], ["False", "True"]]
    assert data.play.tables.tolist() == [[[1, 0], [0, 1]], [[0, 1], [0, 0]]]
    assert data.covariate("x").tolist() == [1.234, 2.5]
    np.testing.assert_array_equal(data.payoffs[:, 0], [np.nan, 7])
    assert "sheet 'Months'" in result.understood[0] and "row 7: a note" in result.warnings[0]
    assert len(table(raw, action="A,B", where="day >= '2020-02-01'").dataset) == 1
    with pytest.raises(InputError, match=r"'Notes' are 'Read me'.*'Months' are 'day', 'A', 'B'"):
        table(raw)


def test_a_formula_gives_its_saved_value(table):
    import io
    import zipfile

    with zipfile.ZipFile(io.BytesIO(workbook(S=[["A", "x"], [1, "=2+3"]]))) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace("<v />", "<v></v>").replace("<v></v>", "<v>5</v>")
    assert table(zipped(**parts), action="A", covariate="x").dataset.covariates.tolist() == [[5]]


def test_sheets_that_both_fit_need_a_choice(table):
    raw = workbook(One=[["A"], [1]], Two=[["A"], [0], [1]])
    assert len(table(raw, action="A", sheet="two").dataset) == 2
    for options, words in [
        ({"action": "A"}, "'One', 'Two'. Choose one with --sheet"),
        ({"action": "A", "sheet": "Tow"}, "Did you mean 'Two'"),
        ({"action": "Z"}, "no sheet has the columns"),
    ]:
        with pytest.raises(InputError, match=words):
            table(raw, **options)
    with pytest.raises(InputError, match="--sheet does not apply"):
        table("A / 1", action="A", sheet="One")


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_held(table):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "A", 1
    with pytest.raises(InputError, match="reaches cell XFD1000000"):
        table(saved(book.save), action="A")


LABELLED = pd.DataFrame({"A": [1, 0, 1], "zone": [2, 1, 2], "x": [0.5, 1.5, 99]})
LABELS = {"A": {0: "Shut", 1: "Open"}, "zone": {1: "NA", 2: "EU"}}


@pytest.mark.parametrize(
    "raw",
    [
        stata(LABELLED, value_labels=LABELS),
        saved(lambda path: pyreadstat.write_sav(LABELLED, path, variable_value_labels=LABELS)),
    ],
    ids=["stata", "spss"],
)
def test_value_labels_name_actions_and_keep_their_numbers(table, raw):
    data = table(raw, action="A", covariate="zone", category="zone", entry_model=True).dataset
    assert data.players[0].actions == ["Shut", "Open"]
    assert data.model.shocks[0].when == {"A": ["Open"]}
    assert (data.covariate_names, data.covariates.tolist()[:2]) == (
        ("zone", "zone_EU"),
        [[2, 1], [1, 0]],
    )
    for where in ("zone=EU", "zone=2", "zone == 'EU'", "zone > 1"):
        assert len(table(raw, action="A", where=where).dataset) == 2
    assert table(raw, action="A", actions={"A": [1, 0]}).dataset.players[0].actions == ["1", "0"]


def test_missing_codes_are_missing(table):
    spss = saved(lambda path: pyreadstat.write_sav(LABELLED, path, missing_ranges={"x": [99]}))
    coded = LABELLED.assign(x=pd.Series([0.5, 1.5, "a"], dtype=object))
    dta = saved(lambda path: pyreadstat.write_dta(coded, path, missing_user_values={"x": ["a"]}))
    for raw in (spss, dta):
        values = table(raw, action="A", covariate="x").dataset.covariate("x")
        np.testing.assert_array_equal(values, [0.5, 1.5, np.nan])


def test_r_factors_and_workspaces(table, monkeypatch):
    frame = for_r(pd.DataFrame({"x": [1.0, 2.0]})).assign(A=pd.Categorical(["out", "in"]))
    raw = saved(lambda path: rdata.write_rda(path, {"n": 3.0, "old": frame[:1], "new": frame}))
    assert table(raw, action="A", sheet="new").dataset.players[0].actions == ["in", "out"]
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(InputError, match=r'pip install "\.\[r\]"'):
        table(raw, action="A")


def test_the_types_of_arrow(table):
    frame = pl.DataFrame(
        {
            "id": [2**60 + 1, 2**60 + 2],
            "day": [datetime.date(2020, 1, 2), None],
            "A": pl.Series(["in", "out"], dtype=pl.Categorical),
            "B": [True, False],
            "x": [Decimal("1.25"), None],
            "y": pl.Series([0.5, None], dtype=pl.Float32),
            "list": [[1], [2]],
        }
    )
    options = {"action": "A,B", "id": ["id", "day"], "covariate": "x,y"}
    for result in (import_table(frame, **options), table(saved(frame.write_parquet), **options)):
        data = result.dataset
        assert data.ids.tolist() == [f"{2**60 + 1}-2020-01-02", f"{2**60 + 2}"]
        assert [player.actions for player in data.players] == [["in", "out"], ["False", "True"]]
        np.testing.assert_array_equal(data.covariates, [[1.25, 0.5], [np.nan, np.nan]])
    with pytest.raises(InputError, match="'list' holds lists"):
        import_table(frame, action="list")


def test_the_types_of_pandas():
    frame = pd.DataFrame(
        {
            "A": pd.array([1, None, 0], "Int64"),
            "B": pd.array([True, False, False], "boolean"),
            "x": pd.Series([1, "2.5", np.float32(0.5)], dtype=object),
            7: [1.234, 2.345, 3.456],
        }
    ).set_index(pd.Index(pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-03"]), name="day"))
    before = frame.copy()
    result = import_table(frame, action="A,B", id="day", covariate=["x", 7], fill={"A": 0})
    assert result.dataset.ids.tolist() == ["2020-01-01", "2020-01-02", "2020-01-03"]
    assert result.dataset.covariates.tolist() == [[1, 1.234], [2.5, 2.345], [0.5, 3.456]]
    assert result.dataset.play.strategies[0][:, 1].tolist() == [1, 0, 0]
    assert frame.equals(before)
    with pytest.raises(InputError, match="data frame: row 2, column 'A'"):
        import_table(frame, action="A")
    with pytest.raises(InputError, match="of type list"):
        import_table([[1]], action="A")


def test_a_format_loads_only_its_own_library(tmp_path):
    import subprocess

    (tmp_path / "t").write_bytes(csv(LABELLED))
    code = f"import sys, consistgame; consistgame.import_table({str(tmp_path / 't')!r}, action='A')"
    done = subprocess.run(
        [sys.executable, "-c", f"{code}; print(*sys.modules)"], capture_output=True, text=True
    )
    loaded = set(done.stdout.split())
    assert "numpy" in loaded and not {"arro3", "pandas", "pyreadstat", "python_calamine"} & loaded
