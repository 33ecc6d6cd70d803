"""Tables become datasets: rounds, groups, long form, entry models and Cournot."""

import hashlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from consistgame import import_table
from consistgame.cli.commands.import_table import import_command
from consistgame.core.errors import InputError
from consistgame.data.files import fingerprint, load

SAMPLES = Path(__file__).parents[2] / "sample_data"
AB = {"A": "a", "B": "b"}
LONG = {"player_column": "who", "round": "t", "action_column": "act", "payoff_column": "pay"}


@pytest.fixture
def read(tmp_path):
    """Import a table whose rows are separated by spaces."""

    def run(rows, **options):
        (tmp_path / "t.csv").write_text(rows.replace(" ", "\n"), encoding="utf-8")
        return import_table(tmp_path / "t.csv", **options)

    return run


def profiles(data):
    pairs = zip(data.players, data.play.strategies, strict=True)
    return list(zip(*([p.actions[k] for k in s.argmax(axis=1)] for p, s in pairs), strict=True))


def test_each_row_is_a_market(read):
    rows = "town,a,b,u,x Leeds,in,10,2.5,7 York,out,9,,8"
    result = read(rows, action=AB, payoff={"A": "u"}, covariate=["x"], id=["town"])
    data = result.dataset
    assert [player.actions for player in data.players] == [["in", "out"], ["9", "10"]]
    assert profiles(data) == [("in", "10"), ("out", "9")]
    assert (data.ids.tolist(), data.covariate("x").tolist()) == (["Leeds", "York"], [7, 8])
    np.testing.assert_array_equal(data.payoffs, [[2.5, np.nan], [np.nan, np.nan]])
    assert "no payoff in row 3" in result.warnings[0]


def test_listed_actions_set_the_order_and_may_be_unplayed_or_look_missing(read):
    order = {"A": ["out", "NA", "in"], "B": ["1.0", "0"]}
    data = read("a,b IN,1 NA,1", action=AB, actions=order).dataset
    assert [player.actions for player in data.players] == [["out", "NA", "in"], ["1", "0"]]
    assert profiles(data) == [("in", "1"), ("NA", "1")]


def test_spellings_of_one_action_are_merged(read):
    result = read('a,b 1,in 1.0,in "1,0",In 0,out', action=AB)
    assert profiles(result.dataset) == [("1", "in")] * 3 + [("0", "out")]
    assert "row 4, column 'b'" in result.warnings[0]
    apart = read("a,b 0,x 1,X", action=AB, actions={"B": ["x", "X"]})
    assert profiles(apart.dataset) == [("0", "x"), ("1", "X")]


def test_groups_pool_into_counts_and_means(read):
    rows = "s,g,a,b,u,x 1,2,0,1,1,5 2,2,1,1,9,6 1,2.0,0,1,2, 1,2,1,0,6,5"
    data = read(rows, action=AB, payoff={"B": "u"}, group=["s", "g"], covariate=["x"]).dataset
    assert data.ids.tolist() == ["1-2", "2-2"]
    assert data.play.tables.tolist() == [[[0, 2], [1, 0]], [[0, 0], [0, 1]]]
    assert (data.payoffs[:, 1].tolist(), data.covariate("x").tolist()) == ([3, 9], [5, 6])


def test_groups_that_only_look_like_one_number_stay_apart(read):
    data = read("g,a,b 1.1,0,0 1.10,1,1", action=AB, group=["g"]).dataset
    assert data.ids.tolist() == ["1.1", "1.10"]


def test_a_mean_covers_the_same_rounds_as_the_counts(read):
    rows = "g,a,b,u,v 1,0,0,2,1 1,1,1,,3 2,0,1,4,5"
    options = {"action": AB, "payoff": {"A": "u", "B": "v"}, "group": ["g"]}
    whole = read(rows, **options)
    np.testing.assert_array_equal(whole.dataset.payoffs, [[np.nan, 2], [4, 5]])
    assert whole.dataset.play.tables[0].sum() == 2
    assert "--skip-incomplete" in whole.warnings[0]
    cut = read(rows, **options, skip_incomplete=True)
    assert cut.dataset.payoffs.tolist() == [[2, 1], [4, 5]]
    assert cut.dataset.play.tables[0].sum() == 1
    assert "Left out row 3" in cut.warnings[0]


@pytest.mark.parametrize(
    ("rows", "layout"),
    [
        ("a,b 0,1 ,7 1,0", {"skip_incomplete": True}),
        ("a,b 0,1 x,y,z 1,0", {"skip_rows": [range(3, 4)]}),
        ("t,a,b 1,0,1 2,5,5 1.0,1,0", {"where": {"T": 1}}),
        ("t,a,b x,0,1 Total,5,5 y,1,0", {"totals": "skip"}),
    ],
)
def test_a_row_left_out_on_request_is_named_and_leaves_no_action(read, rows, layout):
    result = read(rows, action=AB, **layout)
    assert profiles(result.dataset) == [("0", "1"), ("1", "0")]
    assert [player.actions for player in result.dataset.players] == [["0", "1"]] * 2
    assert "Left out row 3" in " ".join(result.understood + result.warnings)


@pytest.mark.parametrize(
    ("rows", "options", "place", "remedy"),
    [
        ("a,b 0,1 1,", {}, "row 3, column 'b'", "--skip-incomplete"),
        ("a,b 0,1 1,NA", {}, "row 3, column 'b'", "--actions"),
        ("a,b 0,1 2,1", {"actions": {"A": ["0", "1"]}}, "row 3, column 'a'", "--actions"),
        ("g,a,b 1,0,1 ,1,0", {"group": ["g"]}, "row 3, column 'g'", "--skip-incomplete"),
        (
            "g,a,b,x 1,0,1,2 1,1,0,3",
            {"group": ["g"], "covariate": ["x"]},
            "row 3, column 'x'",
            "--group 'x'",
        ),
        ("a,b,x 0,1,2 1,0,many", {"covariate": ["x"]}, "row 3, column 'x'", "--skip-rows"),
        ("a,b,x 0,1,2 1,0,1e999", {"covariate": ["x"]}, "row 3, column 'x'", "Correct"),
        ("t,a,b x,0,1 Total,1,1", {}, "row 3, column 1", "--totals skip"),
        ("a,b 1,1 1,0 0,1 1,0 3,2", {}, "row 6, column 'a'", "--totals skip"),
        ("a,b 0,1 1,0,5", {}, "row 3", "quotes"),
        ('a,b,note 0,1,"open 1,0,x', {}, "row 2", "Close it"),
        ("a,b,b 0,1,1", {}, "row 1", "Rename"),
        ("a,b,size 0,1,1", {"covariate": ["sise"]}, "row 1", "Did you mean 'size'"),
        ("a,b", {}, "row 1", "Check"),
        (
            "a,b 0,1 1,0 2,0 0,0 1,1",
            {"entry_model": True},
            "row 4, column 'a'",
            "--actions",
        ),
        ("a,b 0,1 1,0", {"entry_model": True, "fix": "rivals"}, "--fix", "'rival'"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_place_and_remedy(read, rows, options, place, remedy):
    with pytest.raises(InputError) as caught:
        read(rows, action=AB, **options)
    fault = caught.value.faults[0]
    assert (Path(fault.file).name, fault.place) == ("t.csv", place)
    assert remedy in fault.remedy


def test_the_long_sample_is_the_wide_sample():
    form = {"player_column": "role", "action_column": "choice", "payoff_column": "payoff"}
    long = import_table(SAMPLES / "rounds_long.csv", group="pair", round="period", **form)
    wide = import_table(
        SAMPLES / "rounds.csv",
        group=["pair"],
        action={"Col": "col", "Row": "row"},
        payoff={"Row": "row_payoff", "Col": "col_payoff"},
    )
    assert fingerprint(long.dataset) == fingerprint(wide.dataset)
    assert long.dataset.play.tables.sum(axis=(1, 2)).tolist() == [30] * 12


def test_long_rows_come_in_any_order_and_partial_rounds_can_be_skipped(read):
    rows = "t,who,act,pay 1,2,x,20 2,1,y,11 3,1,y,0 1,1,x,10 2,2,z,21"
    result = read(rows, **LONG, skip_incomplete=True)
    assert result.dataset.player_names == ["P1", "P2"]
    assert profiles(result.dataset) == [("x", "x"), ("y", "z")]
    assert result.dataset.payoffs.tolist() == [[10, 20], [11, 21]]
    assert "Left out row 4" in result.warnings[0]
    with pytest.raises(InputError, match=r"row 4, column 'who'.*'P2'.*--skip-incomplete"):
        read(rows, **LONG)
    with pytest.raises(InputError, match=r"row 7.*already has row 5.*--round"):
        read(rows + " 1,1,y,0", **LONG)


def test_subjects_take_roles_by_rank_among_repeated_headers(read):
    rows = "t,g,who,act 1,1,10,a 1,2,3,c 1,1,9,b 1,2,4,d t,g,who,act 2,1,9,b 2,1,10,d"
    form = {"player_column": "who", "round": ["t", "g"], "action_column": "act"}
    result = read(rows, **form, rank_players=True)
    assert profiles(result.dataset) == [("b", "a"), ("c", "d"), ("b", "d")]
    with pytest.raises(InputError, match="--rank-players"):
        read(rows, **form)


def test_a_model_brings_its_covariates_and_its_spelling(read):
    term = {"player": "Acme", "parameter": "p", "when": {"Acme": "In"}, "times": "Size"}
    rows = "ACME,b,SIZE in,0,3 out,1,4"
    data = read(rows, action={"acme": "acme", "B": "b"}, model={"terms": [term]}).dataset
    assert (data.player_names, data.players[0].actions) == (["Acme", "B"], ["In", "out"])
    assert data.covariate("Size").tolist() == [3, 4]
    with pytest.raises(InputError, match="row 4, column 'SIZE'"):
        read(rows + " in,1,", action={"Acme": "acme", "B": "b"}, model={"terms": [term]})


def test_the_entry_model(read):
    entry = {"own_covariate": {"B": "hub"}, "firm_covariate": "far", "fix": {"far": -2}}
    rows = "a,b,size,hub,farA,farB in,0,1,2,3,4 out,0,5,6,7,8"
    data = read(rows, action=AB, covariate=["size"], entry_model=True, **entry).dataset
    a, b, both = {"A": ["in"]}, {"B": ["1"]}, {"A": ["in"], "B": ["1"]}
    assert [(t.player, t.parameter, t.times, t.scale, t.when) for t in data.model.terms] == [
        ("A", "fixed_A", None, 1, a),
        ("B", "fixed_B", None, 1, b),
        ("A", "size", "size", 1, a),
        ("A", None, "far_A", -2, a),
        ("B", "size", "size", 1, b),
        ("B", "hub", "hub", 1, b),
        ("B", None, "far_B", -2, b),
        ("A", "rival", None, 1, both),
        ("B", "rival", None, 1, both),
    ]
    assert [(t.player, t.when) for t in data.model.shocks] == [("A", a), ("B", b)]
    assert data.covariates.tolist() == [[1, 2, 3, 4], [5, 6, 7, 8]]
    assert profiles(data) == [("in", "0"), ("out", "0")]


def test_an_entry_model_with_nothing_fixed_says_what_sets_its_scale(read):
    result = read("a,b,x 0,1,2 1,0,3", action=AB, covariate="x", entry_model=True)
    assert all(term.parameter for term in result.dataset.model.terms)
    text = " ".join(result.understood)
    assert "units of sigma" in text and "--fix x" in text


@pytest.mark.parametrize(("kind", "name"), [("by-rival", "rival_B"), ("by-firm", "rival_on_A")])
def test_rival_effects_may_differ(read, kind, name):
    entry = {"rival_effect": kind, "fix": "fixed_B"}
    order = {"A": ["shut", "open"]}
    data = read("a,b open,1 shut,0", action=AB, actions=order, entry_model=True, **entry).dataset
    term = data.model.terms[2]
    assert (term.player, term.parameter, term.when) == ("A", name, {"A": ["open"], "B": ["1"]})


def test_an_entry_panel_takes_each_firms_covariate_from_its_row(read):
    rows = "m,firm,in,size,far 1,A,1,5,2 1,Total,0,5,3 2,Total,1,6,7 2,A,0,6,4"
    form = {"player_column": "firm", "round": "m", "action_column": "in"}
    entry = {"firm_covariate": ["far"], "fix": "size"}
    data = read(rows, **form, covariate=["size"], entry_model=True, **entry).dataset
    assert data.covariate_names == ("size", "far_A", "far_Total")
    assert data.covariates.tolist() == [[5, 2, 3], [6, 4, 7]]
    with pytest.raises(InputError, match=r"row 3, column 'far'.*--firm-covariate"):
        read(rows, **form, covariate=["far"])


MARKETS = "a,b,p,s,all 1,3,10,-2,5 2,0,12,-3,8"


@pytest.mark.parametrize(
    ("options", "demand", "prices", "slopes"),
    [
        ({"price": "p", "elasticity": -0.5}, {"elasticity": -0.5}, [10, 12], None),
        ({"price": "p", "elasticity": -0.5, "total": "all"}, None, [10, 12], [-4, -3]),
        ({"price": "p", "price_slope": "s"}, None, [10, 12], [-2, -3]),
        ({"demand": [99, -2]}, {"polynomial": [99, -2]}, None, None),
        ({"demand": [99, 0, -1], "total": "all"}, None, [74, 35], [-10, -16]),
    ],
)
def test_cournot_demand(read, options, demand, prices, slopes):
    data = read(MARKETS, quantity=AB, capacity={"B": 3}, **options).dataset
    assert data.quantities.tolist() == [[1, 3], [2, 0]]
    assert data.capacities.tolist() == [np.inf, 3]
    assert (data.demand and data.demand.plain()) == demand
    assert (None if data.prices is None else data.prices.tolist()) == prices
    assert (None if data.price_slopes is None else data.price_slopes[:, 1].tolist()) == slopes


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "--elasticity"),
        ({"elasticity": 0.5}, "-0.5"),
        ({"price_slope": "all"}, "row 2, column 'all'"),
        ({"elasticity": -1, "total": "b"}, "row 2, column 'b'"),
        ({"elasticity": -1, "capacity": {"A": 1}}, "row 3, column 'a'"),
    ],
)
def test_cournot_faults(read, options, words):
    with pytest.raises(InputError, match=words):
        read(MARKETS, quantity=AB, price="p", **options)


def test_a_cournot_panel(read):
    form = {"player_column": "firm", "round": "t", "quantity_column": "q"}
    rows = "t,firm,q,p 1,A,1,9 1,B,2,9 2,B,4,7 2,A,3,"
    data = read(rows, **form, price="p", elasticity=-1).dataset
    assert (data.quantities.tolist(), data.prices.tolist()) == ([[1, 2], [3, 4]], [9, 7])


def test_the_command_writes_the_dataset_and_a_summary(tmp_path, capsys):
    table, output = SAMPLES / "stores.csv", tmp_path / "stores.npz"
    import_command(
        str(table),
        action=["Acme", "Bolt=bolt"],
        entry_model=True,
        firm_covariate=["far=distance_Acme,distance_Bolt"],
        fix="far=-0.8",
        skip_rows=["2,4-5"],
        output=str(output),
        as_json=True,
    )
    summary, data = json.loads(capsys.readouterr().out), load(output)
    assert (summary["command"], summary["status"], summary["warnings"]) == ("import", "ok", [])
    assert summary["input_sha256"] == hashlib.sha256(table.read_bytes()).hexdigest()
    assert summary["observations"] == len(data) == 147
    assert (data.model.terms[2].times, data.model.terms[2].scale) == ("distance_Acme", -0.8)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "--action PLAYER=COLUMN"),
        ({"action": ["A=a", "A=b"]}, "twice"),
        ({"action": ["A="]}, "not a pair"),
        ({"action": ["a"], "fix": "x"}, "--entry-model"),
        ({"action": ["a"], "price": "p"}, "--quantity"),
        ({"action": ["a"], "skip_rows": ["5-2"]}, "range of rows"),
        ({"action_column": "a"}, "--player-column"),
        ({"action": ["a"], "output": "absent.csv"}, "overwritten"),
    ],
)
def test_the_command_checks_its_options_before_reading(options, words):
    with pytest.raises(InputError, match=words):
        import_command("absent.csv", **options)


def test_the_command_module_loads_nothing_heavy():
    code = "import sys, consistgame.cli.commands.import_table; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "pydantic", "consistgame.data"} & set(loaded.stdout.split())
