"""Filling cells, choosing rows and defining columns."""

import math
import statistics

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consistgame import InputError
from consistgame.tables.formulas.parse import parse

ROWS = "id,A,x,y,my zone / a,1,1,4,North / b,0,2,,South / c,1,0,9,NA / d,0,5,1,north"
X, NAN = [1, 2, 0, 5], math.nan


def defined(table, formula, **options):
    result = table(ROWS, action="A", define={"z": formula}, covariate="z", **options)
    return result.dataset.covariate("z").tolist()


def kept(table, where, **options):
    return "".join(table(ROWS, action="A", id="id", where=where, **options).dataset.ids)


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ("1 + 2 * x - 6 / 3 / 2", [2, 4, 0, 10]),
        ("-x ** 2 + 2 ** -1", [-0.5, -3.5, 0.5, -24.5]),
        ("2 ** 3 ** 2 + 0 * x", [512] * 4),
        ("sqrt(y) + abs(-X)", [3, NAN, 3, 6]),
        ("log(exp(x))", X),
        ("(x - mean(x)) / sd(x)", [(v - 2) / statistics.stdev(X) for v in X]),
        ("median(y)", [4] * 4),
        ("y > 3", [1, NAN, 1, 0]),
        ("x > 9 and y > 3", [0, NAN, 0, 0]),
        ("not x == 1 and x != 0 or A", [1, 1, 1, 1]),
        ("not (x >= 1 AND x <= 2)", [0, 0, 1, 1]),
        ("`my zone` == 'North'", [1, 0, NAN, 1]),
        ('my_zone != "NA"', [1, 1, 0, 1]),
        ("id < my_zone", [1, 1, NAN, 1]),
        ("x == A", [1, 0, 0, 0]),
        ("y < '10'", [1, NAN, 1, 1]),
        ("x > 0 and log(x) > 0", [0, 1, 0, 1]),
        ("1 / x > 0.4 or x == 0", [1, 1, 1, 0]),
    ],
)
def test_values(table, formula, values):
    np.testing.assert_allclose(defined(table, formula), values, atol=1e-14)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("log(x)", "row 4: --define z takes the log"),
        ("y / x", "row 4: .*divides by 0"),
        ("sqrt(1 - x)", r"row 3: .*square root.*1 more row"),
        ("(-x) ** 0.5", "row 2: .*power"),
        ("9 ** 9 ** 9 ** x", "power"),
        ("mean(log(x))", "row 4"),
        ("exp(1000 * x) > 0", "row 2: .*larger"),
        ("id + 1", "row 2, column 'id': 'a' is not a number"),
        ("x + 'y'", "backticks"),
        ("my_zone == North", "no column 'North'.*quotes"),
        ("z + 1", "no column 'z'"),
        ("__import__('os').getpid()", "no meaning|no function"),
        ("x.__class__", "no column"),
        ("ln(x)", "'log'"),
        ("x ^ 2", r"\*\*"),
        ("0 < x < 3", "and"),
        ("(x", "closing bracket"),
        ("x y", "character 3"),
        ("", "ends"),
        ("(" * 100 + "x" + ")" * 100, "NESTING"),
        ("-" * 100 + "x", "NESTING"),
        ("x+" * 1500 + "x", "FORMULA_LENGTH"),
    ],
    ids=lambda value: value[:20],
)
def test_faults(table, formula, words):
    with pytest.raises(InputError, match=words):
        defined(table, formula)


def test_a_long_sum_is_no_deep_one(table):
    assert defined(table, "x+" * 900 + "0") == [900 * v for v in X]


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("x >= 2", "bd"),
        ("x=2", "b"),
        (["x=2", "x = 5.0"], "bd"),
        (["x >= 1", {"A": 0}, "y < 5"], "d"),
        ("my zone=north", "ad"),
        ("x >= 1 and my_zone = 'North'", "ad"),
        (["A=1", "x < mean(x)"], "ac"),
        (["size > 0.5", "x > 0"], "bd"),
        ("x > 0 and size > 0.5", "bd"),
        ("far=1", "d"),
    ],
)
def test_rows_are_chosen(table, where, ids):
    define = {"size": "log(x)"} if "size" in str(where) else {"twice": "2 * x", "far": "twice > 5"}
    assert kept(table, where, define=define) == ids


def test_cells_are_filled_then_rows_chosen_then_columns_defined(table):
    options = {"fill": {"y": 2}, "where": "y < 5", "covariate": "z,y"}
    result = table(ROWS, action="A", define={"y": "10 * y", "z": "x - mean(x)"}, covariate="z,y")
    assert "in place of the table's column" in " ".join(result.understood)
    result = table(ROWS, action="A", define={"z": "y - mean(y)"}, **options)
    np.testing.assert_allclose(result.dataset.covariate("z"), np.array([4, 2, 1]) - 7 / 3)
    assert result.understood[1:5] == (
        "Filled 1 empty cell of column 'y' with '2'.",
        "Left out row 4: --where.",
        "--where keeps 3 rows.",
        "Defined 'z' as y - mean(y): from -1.333 to 1.667.",
    )
    with pytest.raises(InputError, match="--where needs 'z'"):
        kept(table, "w > 0", define={"z": "y - mean(y)", "w": "z"})


def test_doubtful_conditions_warn(table):
    assert "row 3" in table(ROWS, action="A", where="y > 0").warnings[0]
    assert "is 'Suoth'" in table(ROWS, action="A", where="my_zone != 'Suoth'").warnings[0]
    with pytest.raises(InputError, match="--where leaves no rows"):
        kept(table, "x > 9")
    with pytest.raises(InputError, match="write =="):
        kept(table, "x > 0 and y = 4")


def test_a_row_that_is_not_chosen_is_not_judged(table):
    rows = "t,A / 1,0 / Total,7 / 2,1,extra / 1,1"
    assert len(table(rows, action="A", where="t=1").dataset) == 2


def test_marks_of_the_unknown_are_not_filled_beside_empty_cells(table):
    for cell, values in (("", [0, NAN, 3]), ("-", [0, 0, 3])):
        data = table(
            f"A,x / 0,{cell} / 1,NA / 1,3", action="A", covariate="x", fill={"x": 0}
        ).dataset
        np.testing.assert_array_equal(data.covariate("x"), values)


WORDS = "x y id `zone` 0 1 2.5 1e400 'a' '1' + - * / ** < == != and or not ( ) log( mean( sd( sqrt("
pieces = st.lists(st.sampled_from(WORDS.split()) | st.text(max_size=2), max_size=9)


@settings(derandomize=True, deadline=None, max_examples=1000, database=None)
@given(pieces, st.sampled_from(["", " "]))
def test_any_text_is_parsed_or_refused(words, space):
    try:
        steps = parse(space.join(words), "--where").steps
    except InputError as error:
        assert error.faults[0].place == "--where" and error.faults[0].remedy
    else:
        assert sum({"unary": 0, "binary": -1}.get(step.kind, 1) for step in steps) == 1


def random_formula(random, depth, leaves):
    if depth == 0 or random.random() < 0.2:
        return random.choice(leaves)
    left, right = (random_formula(random, depth - 1, leaves) for _ in range(2))
    mark = random.choice(["+", "-", "*", "/"])
    forms = [f"{left} {mark} {right}", f"({left} {mark} {right})", f"-{left}", f"abs({left}) ** 2"]
    return random.choice([*forms, f"({left} < {right})"])


def test_random_formulas_mean_what_they_do_in_python(table):
    random = np.random.default_rng(0)
    for _ in range(150):
        text = str(random_formula(random, 4, ["x", "2.5", "3.0"]))
        try:
            expected = [float(eval(text, {"x": float(x)})) for x in X]
        except ZeroDivisionError:
            with pytest.raises(InputError, match="divides by 0"):
                defined(table, text)
        else:
            assert defined(table, text) == pytest.approx(expected, rel=1e-12), text


def test_random_formulas_of_words_and_gaps_give_a_value_or_a_message(table):
    random, outcomes = np.random.default_rng(1), set()
    leaves = ["x", "y", "id", "'a'", "'1'", "log(x)", "sd(y)", "(not y)", "(y or 1 / x)", "1e99"]
    for _ in range(150):
        try:
            outcomes.add(bool(kept(table, str(random_formula(random, 2, leaves)))))
        except InputError as error:
            outcomes.add(not error.faults[0].remedy)
    assert outcomes == {True, False}


def test_text_is_put_in_order_by_its_numbers_or_not_at_all(table):
    def kept(cells, where):
        rows = " / ".join(f"{cell},{k % 2}" for k, cell in enumerate(cells.split()))
        return table(f"t,A / {rows}", action="A", id="t", where=where)

    assert kept("2020m1 2020m2 2020m10", "t >= '2020m2'").dataset.ids.tolist() == [
        "2020m2",
        "2020m10",
    ]
    assert len(kept("2020/1/5 2020/1/20 2020/10/1", "t <= '2020-01-20'").dataset) == 2
    assert "by the alphabet" in kept("low mid high", "t > 'low'").warnings[0]
    for cells in ("12/31/2019", "31.12.19", "01jan2020", "Jan-20", "2020-Jan", "Q1-2020", "3/2021"):
        with pytest.raises(InputError, match=r"row 2.*cannot put in order"):
            kept(cells, "t >= '2020-01-01'")
        assert len(kept(cells, f"t == '{cells}'").dataset) == 1


def test_a_value_to_keep_is_found_by_its_number_or_is_missed_aloud(table):
    rows = "x,flag,g,A / 0.50,True,a,1 / 0.50,False,b,0 / 1.00,True,c,0"
    for where in ("x=0.5", "flag=1"):
        assert len(table(rows, action="A", where=where).dataset) == 2
    assert "column 'g' is 'cc'" in table(rows, action="A", where=["g=a", "g=b", "g=cc"]).warnings[0]
    with pytest.raises(InputError, match=r"leaves no rows.*It holds 'a', 'b', 'c'"):
        table(rows, action="A", where="g=a,b")


@pytest.mark.parametrize("mark", ["NA", "-"])
def test_fill_is_not_advised_once_it_is_given(table, mark):
    with pytest.raises(InputError, match="row 4") as refusal:
        table(
            f"A,x / 1,1 / 0, / 1,{mark}", action="A", covariate="x", entry_model=True, fill={"x": 0}
        )
    assert "--fill" not in str(refusal.value)
