"""One table, saved in the ways that people and spreadsheets save it, gives one dataset."""

import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consistgame import import_table
from consistgame.core.errors import InputError

TABLE = "pair,own move,b,pay\n1,défaut,0,1234.5\n1,paix,1,-0.5\n2,paix,1,3.125\n"
FRENCH = TABLE.replace(",", ";").replace(".", ",")
HEADER, *ROWS = TABLE.splitlines()


def each_line(pattern):
    return "".join(pattern.format(*line.split(",")) + "\n" for line in TABLE.splitlines())


VARIANTS = {
    "plain": TABLE,
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "UTF-16": TABLE.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": TABLE.encode("utf-16-be"),
    "Windows code page": TABLE.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", TABLE),
    "CRLF": TABLE.replace("\n", "\r\n"),
    "CR": TABLE.replace("\n", "\r"),
    "CR CR LF": TABLE.replace("\n", "\r\r\n"),
    "no last line end": TABLE.rstrip(),
    "Ctrl-Z": TABLE + "\x1a",
    "tabs": TABLE.replace(",", "\t"),
    "bars": TABLE.replace(",", "|"),
    "aligned with spaces": each_line('{}   "{}"  {} {}'),
    "semicolons": TABLE.replace(",", ";"),
    "decimal commas": FRENCH,
    "quoted decimal commas": each_line('{},{},{},"{}"').replace(".", ","),
    "sep line": "sep=;\n" + FRENCH,
    "title": "Results, by pair\n\n" + TABLE,
    "padded title": "Séance du 3 mars;;;\n;;;\n" + FRENCH,
    "full-width forms": TABLE.replace("2,paix,1,3.125", "２,ｐａｉｘ,１,３．１２５"),
    "commented header": "# " + TABLE,
    "comment": TABLE.replace("\n2", "\n# second pair, after lunch\n2"),
    "footnote": TABLE + "\nSource: the laboratory,,,\n",
    "empty rows": TABLE.replace("\n", "\n\n,,,\n \n"),
    "repeated header": "\n".join([HEADER, *ROWS[:2], "\ufeff" + HEADER, ROWS[2]]),
    "stray spaces": each_line(" {} ,\u00a0{} , {}\t, {} "),
    "all quoted": each_line('"{}", "{}" ,"{}","{}"'),
    "empty columns": each_line(",{},{},{},{},,"),
    "trailing delimiter": HEADER + "\n" + ",\n".join(ROWS) + ",\n",
    "reordered": each_line("{3},{2},{1},{0}"),
    "cell of two lines": each_line('{},{},{},{},"two\nlines"'),
    "header case": TABLE.replace(HEADER, HEADER.upper()),
    "header spacing": TABLE.replace("own move", "Own_Move"),
    "wrapped header": TABLE.replace("own move", '"own\nmove"'),
    "whole numbers as floats": TABLE.replace("1,paix,1", "1.0,paix,1.0"),
    "guarded text": TABLE.replace("2,paix,1", '="2",paix,\'1'),
    "thousands": TABLE.replace("1234.5", '"1,234.5"'),
    "thousands by points": FRENCH.replace("1234", "1.234"),
    "thousands by spaces": FRENCH.replace("1234", "1\u202f234"),
    "thousands by apostrophes": TABLE.replace("1234", "1'234"),
    "exponent": TABLE.replace("1234.5", "1.2345E+03"),
    "minus sign": TABLE.replace("-", "−"),
    "accounting": TABLE.replace("-0.5", "($0.50)").replace("3.125", "$3.125"),
    "percent": TABLE.replace("-0.5", "-50%"),
    "fraction": TABLE.replace("-0.5", "-1/2"),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "t.csv"

    def run(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return import_table(path, **options)

    return run


def check(read, content, **layout):
    result = read(
        content,
        action={"A": "own move", "B": "b"},
        payoff={"A": "pay"},
        group=["pair"],
        **layout,
    )
    data = result.dataset
    assert [player.actions for player in data.players] == [["défaut", "paix"], ["0", "1"]]
    assert data.ids.tolist() == ["1", "2"]
    assert data.play.tables.tolist() == [[[1, 0], [0, 1]], [[0, 0], [0, 1]]]
    assert data.payoffs[:, 0].tolist() == [617, 3.125]
    return result


@pytest.mark.parametrize("name", VARIANTS)
def test_a_resaved_table_gives_the_same_values(read, name):
    warnings = check(read, VARIANTS[name]).warnings
    assert bool(warnings) == (
        name in ("Windows code page", "comment", "footnote", "repeated header")
    )


def test_one_legacy_byte_does_not_garble_a_utf8_file(read):
    result = read("a\ncafé\ncafé\n".encode() + "café".encode("cp1252"), action={"A": "a"})
    assert result.dataset.players[0].actions == ["café"]
    assert "--encoding" in result.warnings[0]


@pytest.mark.parametrize("slip", ["yield.", "yeld", "**yield**"])
def test_a_rare_word_like_a_common_one_is_pointed_out(read, slip):
    result = read("a\n" + "yield\ndare\n" * 10 + slip, action={"A": "a"})
    assert slip in result.dataset.players[0].actions
    assert "row 22, column 'a'" in result.warnings[0]


def test_a_list_in_an_unread_column_does_not_make_points_thousands(read):
    result = read('a,x,seats\n0,1.234,"1,2"\n1,2.500,3', action={"A": "a"}, covariate=["x"])
    assert result.dataset.covariate("x").tolist() == [1.234, 2.5]


def test_options_settle_what_cannot_be_detected(read):
    assert not check(read, TABLE.encode("mac_roman"), encoding="mac_roman").warnings
    check(read, TABLE.replace(",", ":"), delimiter=":")
    check(read, f"{HEADER}\n9,x,9,9\n{TABLE}", header_row=3)


def numbers(read, cells, delimiter, **layout):
    text = f"a{delimiter}x\n" + "".join(f'{k % 2}{delimiter}"{c}"\n' for k, c in enumerate(cells))
    result = read(text, action={"A": "a"}, covariate=["x"], **layout)
    return result.dataset.covariate("x").tolist(), " ".join(result.warnings)


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["1.234", "2"], ",", [1.234, 2]),
        (["1.234", "0.5"], ";", [1.234, 0.5]),
        (["1.234", "0,5"], ";", [1234, 0.5]),
        (["1,234", "0,125"], "\t", [1.234, 0.125]),
        (["1,234", "1,234,567"], ",", [1234, 1234567]),
        (["1,234", "12,34,567"], ",", [1234, 1234567]),
        (["TRUE", "no"], ",", [1, 0]),
    ],
)
def test_other_cells_settle_a_number_that_reads_two_ways(read, cells, delimiter, values):
    assert numbers(read, cells, delimiter) == (values, "")


@pytest.mark.parametrize(
    ("cell", "delimiter", "point", "comma"),
    [("1.234", ";", 1.234, 1234), ("1,234", ";", 1234, 1.234), ("1,234", ",", 1234, 1.234)],
)
def test_a_number_that_nothing_settles_needs_the_option(read, cell, delimiter, point, comma):
    with pytest.raises(InputError, match=r"t\.csv: row 3, column 'x'.*--decimal"):
        numbers(read, ["7", cell], delimiter)
    assert numbers(read, ["7", cell], delimiter, decimal="point") == ([7, point], "")
    assert numbers(read, ["7", cell], delimiter, decimal=",") == ([7, comma], "")


@pytest.mark.parametrize(("cells", "delimiter"), [(["7", "1.234"], "\t"), (["987", "1.234"], ",")])
def test_a_point_that_may_mark_thousands_gives_a_warning(read, cells, delimiter):
    values, warning = numbers(read, cells, delimiter)
    assert values[1] == 1.234
    assert "row 3, column 'x'" in warning and "--decimal" in warning


@pytest.mark.parametrize("cell", ["1_000", "1.2.3", "12 34", "inf", "=1+1", "#DIV/0!", "-", "€2"])
def test_what_is_no_plain_number_is_refused(read, cell):
    with pytest.raises(InputError, match="row 3, column 'x'"):
        numbers(read, ["$1", cell], ",")


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"", "no table"), (b"PK\x03\x04...", "as CSV"), (b"a,b\n\x81\xff,1", "--encoding")],
)
def test_what_is_no_table_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content, action={"A": "a"})


def test_the_row_limit_holds(read, monkeypatch):
    monkeypatch.setenv("CONSISTGAME_MAX_ROWS", "2")
    with pytest.raises(InputError, match="CONSISTGAME_MAX_ROWS"):
        check(read, TABLE)


REQUESTS = [
    {"action": {"A": "a", "B": "b"}, "payoff": {"A": "x"}, "id": ["g"]},
    {"action": {"A": "a", "B": "b"}, "payoff": {"A": "x"}, "group": ["g"]},
    {"action": {"A": "a"}, "covariate": ["x"], "entry_model": True, "fix": "x"},
    {"player_column": "b", "round": "g", "action_column": "a", "payoff_column": "x"},
    {"player_column": "b", "round": "g", "action_column": "a", "rank_players": True},
    {"quantity": {"A": "a"}, "price": "x", "elasticity": -1, "total": "g"},
]
odd_cells = st.sampled_from(["", "NA", "1,234", "1.234", "Total", "a", "1e400", "²", "# c d"])
cells = st.sampled_from("01") | odd_cells | st.text('01.,;"\t\r -e%(/', max_size=4)
rows = st.lists(st.sampled_from("01"), min_size=4, max_size=4) | st.lists(cells, max_size=5)


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(
    st.just(b"") | st.binary(max_size=4),
    st.sampled_from(",;\t "),
    st.lists(rows, max_size=6),
    st.sampled_from(REQUESTS),
    st.booleans(),
)
def test_any_table_is_read_or_refused(read, junk, delimiter, body, options, skip):
    text = "\n".join(delimiter.join(row) for row in [[], "gabx", *body])
    try:
        result = read(junk + text.encode(), **options, skip_incomplete=skip)
    except InputError as error:
        assert error.faults[0].file.endswith("t.csv") and error.faults[0].remedy
    else:
        assert 1 <= len(result.dataset) <= len(text.splitlines())


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=5), st.sampled_from(["point", "comma"]))
def test_numbers_keep_every_digit(read, values, decimal):
    written = [repr(v).replace(".", "," if decimal == "comma" else ".") for v in [*values, 0.5]]
    np.testing.assert_array_equal(numbers(read, written, ";", totals="keep")[0], [*values, 0.5])
