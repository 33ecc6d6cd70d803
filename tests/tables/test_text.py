"""Text that is ordinary, and text that could be misread in silence."""

import csv

import numpy as np
import pytest

from consistgame import InputError
from consistgame.data.files import fingerprint
from consistgame.tables.readers import bulk, text
from tests.tables.test_import import profiles

AB = {"action": "A,B"}
PLAY = [("1", "0"), ("0", "1"), ("1", "1")]


@pytest.mark.parametrize(
    ("rows", "options", "warns"),
    [
        ('"A" "B" / "1" 1 0 / "2" 0 1 / "7" 1 1', {}, False),
        ("A\tB / Leeds\t1\t0 / York\t0\t1 / Hull\t1\t1", {}, True),
        ('"Entry, 5 year panel / A,B / 1,0 / 0,1 / 1,1', {}, False),
        ('"Entry of A / "A","B" / "1",0 / 0,1 / 1,1', {}, False),
        ('A,B,note / 1,0,5" nail / 0,1,"two\nlines" / 1,1,' + "long " * 40_000, {}, False),
        ('A,B,note / 1,0, / 9,9,"open / 0,1, / 1,1,', {"skip_rows": [3]}, False),
        ("1,0 / 0,1 / 1,1", {"columns": ["A", "B"]}, False),
        ("% made by Matlab / Entry /   1   0 /   0   1  /   1   1", {"columns": ["A", "B"]}, False),
        ("1;0;2,5 / 0;1;3,5 / 1;1;4,5", {"columns": ["A", "B", "x"]}, False),
        ("V1,V2 / 1,0 / 0,1 / 1,1", {"columns": ["A", "B"]}, True),
        ("7,8 / 1,0 / 0,1 / 1,1", {"columns": ["A", "B"], "header_row": 1}, False),
        ("A,B / 1,0 / B,A / 1,0 / a,b / 1,1", {}, True),
        ("t,A,B / 1,1,0 / B,new,t,A / 1,x,2,0 / 1,y,3,1", {}, True),
        ("A,B / True,0 / 0,TRUE / 1,1", {}, False),
        ("A,B / yes,no / no,yes / 1,1", {"actions": {"*": [0, 1]}}, False),
        ("A,B / 1,0 / .a,1 / 0,1 / 1,- / 1,#DIV/0! / 1,1", {"skip_incomplete": True}, True),
    ],
    ids=range(16),
)
def test_ordinary_text(table, rows, options, warns):
    before = csv.field_size_limit()
    result = table(rows, **AB, **options)
    assert (profiles(result.dataset), bool(result.warnings)) == (PLAY, warns)
    assert [player.actions for player in result.dataset.players] == [["0", "1"]] * 2
    assert csv.field_size_limit() == before


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ('A,B,x,note / 1,0 / 0,1,2,"open / 1,1 / 0,0', {}, "row 3: a quote opens"),
        ('A,B,note / 1,0,"open / 1,1 / 0,0,"again / 1,1', {}, "row 2: a quote opens"),
        ("A,B / 1,0 / .z,1", {}, "row 3, column 'A'"),
        ("A,B / 1,0 / -,1", {}, "row 3, column 'A'"),
        ("A,B / 1,5,0 / 1,5,1", {}, "row 2: there are 3 cells"),
        ("1,0 / 0,1", {"columns": ["A", "B", "C"]}, "2 columns, and --columns names 3"),
        ("1,0 / 0,1", {"action": {"A": "1", "B": "0"}}, "row 1: .*--columns.*--header-row 1"),
        ("T1,1,0 / T2,0,1", {}, "row 1: this row holds numbers.*--columns"),
        ('A,B,x / 1,0,397000 / 0,1,"3100,250"', {"covariate": "x"}, "row 3.*'3100,250'"),
        ('A,B,x / 1,0,2.5 / 0,1,"3100,250"', {"covariate": "x"}, "row 3.*'3100,250'"),
        ("A;B;x / 1;0;2,5 / 0;1;3100.250", {"covariate": "x"}, "row 3.*'3100.250'"),
    ],
)
def test_doubtful_text_is_refused(table, rows, options, words):
    with pytest.raises(InputError, match=words):
        table(rows, **AB | options)


def test_long_decimals_that_agree_with_the_table_are_read(table):
    for rows in (
        "A;x / 1;7 / 0;3100,250",
        'A,x,y / 1,7,"0,5" / 0,"3100,250",1',
        "A,x / 1,7 / 0,3100.250",
    ):
        covariates = "x,y" if "y" in rows else "x"
        assert table(rows, action="A", covariate=covariates).dataset.covariate("x")[1] == 3100.25
    result = table('A,x / 1,2.5 / 0,"3,5" / 1,4.5', action="A", covariate="x")
    assert "row 3, column 'x', '3,5'" in result.warnings[0]


def test_words_that_look_like_a_header_or_a_gap_may_be_play(table):
    rows = "A,B / A,B / B,A / A,A / B,B"
    assert profiles(table(rows, **AB).dataset) == [tuple(row) for row in ("AB", "BA", "AA", "BB")]
    assert table("A / + / -", action="A").dataset.players[0].actions == ["+", "-"]


def test_columns_are_listed_under_a_title(table):
    for rows in (
        '"Entry, by town / town,A,B / x,1,0',
        "Entry, 1999 /  / town;A;B / x;1,5;0 / y;2,5;1",
    ):
        with pytest.raises(InputError, match=r"The columns are 'town', 'A', 'B'\."):
            table(rows)


ODD_CELLS = ["", "NA", "nan", "inf", "1e400", " 1", "1 ", "+1", "1.0", "1,234", '"1,5"', "1.234"]
ODD_CELLS += [
    '"3100,250"',
    "$2",
    "-",
    ".a",
    "True",
    "x",
    "A",
    "Total",
    "é",
    '"a\nb"',
    '"open',
    "0x1",
]
ODD_CELLS += [
    "1_0",
    "t3",
    "T3",
    "007",
    "1e2",
    ".5",
    "5.",
    "9007199254740993",
    "a b",
    "w" * 70,
    '""',
]
ODD_ROWS = ["", "id,A,B,x,y", "y,x,B,A,id", "# a comment", ",,,,", "Total,1,1,1,1", "a note,,,,"]
REQUESTS = [
    {"action": "A,B", "covariate": "x", "payoff": {"A": "y"}, "id": "id"},
    {"action": "A,B", "covariate": "x,y", "skip_incomplete": True, "skip_rows": [range(3, 9, 2)]},
    {"action": "A", "group": "B", "payoff": {"A": "x"}, "where": "y > 1", "fill": {"x": 0}},
    {"quantity": "x,y", "demand": [9, -1], "cluster": "id", "totals": "skip"},
    {"player_column": "B", "round": "id", "action_column": "A", "absent": 0, "category": "y"},
]


def test_reading_in_bulk_gives_what_reading_row_by_row_does(table, monkeypatch):
    def outcome(content, options):
        try:
            result = table(content, **options)
        except InputError as error:
            return error.faults[0].place
        return fingerprint(result.dataset), sorted(w[:40] for w in result.warnings)

    random, in_bulk, read = np.random.default_rng(0), [], bulk.read_in_bulk
    monkeypatch.setattr(bulk, "read_in_bulk", lambda *a: in_bulk.append(read(*a)) or in_bulk[-1])
    monkeypatch.setattr(bulk, "_BATCH_ROWS", 5)
    for trial in range(300):
        cells = [
            [f"T{k}", str(k % 2), "in" if k % 3 else "out", repr(random.random()), str(k % 4)]
            for k in range(12)
        ]
        for _ in range(trial % 3):
            cells[random.integers(12)][random.integers(5)] = str(random.choice(ODD_CELLS))
        lines = ["id,A,B,x,y", *map(",".join, cells)]
        if trial % 7 == 0:
            lines.insert(random.integers(2, 14), str(random.choice(ODD_ROWS)))
        content, outcomes = random.choice(["\n", "\r\n"]).join(lines).encode(), []
        for size in (0, 10**9):
            monkeypatch.setattr(text, "BULK_BYTES", size)
            outcomes.append(outcome(content, REQUESTS[trial % 5]))
        assert outcomes[0] == outcomes[1], content
    assert sum(found is not None for found in in_bulk) > 200


@pytest.mark.parametrize(
    "rows",
    ["| A | B | / |:--|---:| / | in | 1 | / | out | 0 |", "A    B / ---- --- / in   1 / out  0"],
)
def test_a_line_under_the_header_is_no_play(table, rows):
    data = table(rows, action="A,B").dataset
    assert [player.actions for player in data.players] == [["in", "out"], ["0", "1"]]


def test_a_row_of_questions_or_remarks_is_pointed_out(table):
    play = " / C,D / D,C" * 5
    assert "--skip-rows 2" in table(f"A,B / Yours,Theirs{play}", action="A,B").warnings[0]
    assert "--skip-rows 12" in table(f"A,B{play} / mostly,rarely", action="A,B").warnings[0]
    assert not table(f"A,B / wait,C{play}", action="A,B").warnings


@pytest.mark.parametrize("cell", ["3/2020", "2019/20"])
def test_a_month_or_a_season_is_no_fraction(table, cell):
    with pytest.raises(InputError, match="is not a number"):
        table(f"A,x / 1,{cell}", action="A", covariate="x")


@pytest.mark.parametrize("rows", [3, 40_000])
def test_a_file_cut_off_inside_a_quote_is_refused(table, rows):
    with pytest.raises(InputError, match=f"row {rows + 2}: a quote opens"):
        table("A,x" + ' / 1,"2.53"' * rows + ' / 0,"2.5', action="A", covariate="x")
