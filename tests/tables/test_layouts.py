"""Categories, clusters, many players at once, and the layouts of laboratories."""

import inspect

import numpy as np
import pytest

from consistgame import InputError, import_table, load
from consistgame.cli.commands.import_table import import_command
from consistgame.data.files import fingerprint
from tests.tables.test_import import profiles

PANEL = {"player_column": "firm", "round": "t"}


def test_a_category_leaves_out_the_first_level_of_the_rows_kept(table):
    rows = "A,zone,year / 1,West,10 / 0,south,9 / ,East,9 / 1,South,10 / 0,South,11"
    result = table(rows, action="A", category="zone,year", entry_model=True, skip_incomplete=True)
    data = result.dataset
    assert data.covariate_names == ("zone_West", "year_10", "year_11")
    assert data.covariates.T.tolist() == [[1, 0, 0, 0], [1, 0, 1, 0], [0, 0, 0, 1]]
    assert [term.parameter for term in data.model.terms] == ["fixed_A", *data.covariate_names]
    model = {"terms": [{"player": "A", "parameter": "p", "times": "zone_West"}]}
    named = table(rows, action="A", category="zone", model=model, skip_incomplete=True).dataset
    assert named.covariate("zone_West").tolist() == [1, 0, 0, 0]


def test_clusters_and_categories_hold_for_a_whole_round_and_group(table):
    rows = "g,t,firm,a,state / 1,1,A,0,Ohio / 1,1,B,1, / 2,1,A,1, / 2,1,B,1,Iowa"
    options = {**PANEL, "group": "g", "action_column": "a"}
    data = table(rows, **options, cluster="state", category="state").dataset
    assert (data.clusters.tolist(), data.covariates.tolist()) == (["Ohio", "Iowa"], [[1], [0]])
    for more, words in [
        (" / 1,2,A,0,Utah / 1,2,B,0,Utah", "row 6, column 'state': 'Utah' differs from 'Ohio'"),
        (" / 3,1,A,0,Utah / 3,1,B,0,Ohio", "row 7, column 'state'.*same round"),
        (" / 3,1,A,0, / 3,1,B,0,", "gives no cluster"),
    ]:
        with pytest.raises(InputError, match=words):
            table(rows + more, **options, cluster="state")
    market = table("q,c / 1,7 / 2,8", quantity="q", demand=[9, -1], cluster="c").dataset
    assert market.clusters.tolist() == ["7", "8"]


FIRMS = "n_A,n_B,pay_A,pay_B,x1,x2 / 3,0,5,0,1,2 / 0,2,0,6,3,4"


def test_lists_and_patterns_name_many_players(table):
    each = table(
        FIRMS,
        define={"in_A": "n_A > 0", "in_B": "n_B > 0"},
        action={"A": "in_A", "B": "in_B"},
        actions={"A": [1, 0], "B": [1, 0]},
        payoff={"A": "pay_A", "B": "pay_B"},
        covariate=["x1", "x2"],
    ).dataset
    assert profiles(each) == [("1", "0"), ("0", "1")]
    for payoff, covariate, everyone in (("pay_*", "x*", "*"), ("pay_A,pay_B", "x1, x2", "A,B")):
        options = {"payoff": payoff, "covariate": covariate, "actions": {everyone: [1, 0]}}
        data = table(FIRMS, define={"in_*": "`n_*` > 0"}, action="in_*", **options).dataset
        assert fingerprint(data) == fingerprint(each)
    market = table(FIRMS, quantity="n*", demand=[9, -1], capacity={"*": 3, "B": 4}).dataset
    assert (market.player_names, market.capacities.tolist()) == (["A", "B"], [3, 4])


def test_a_name_that_looks_like_a_list_or_a_pattern_is_a_name_first(table):
    data = table('"a,b",x*y,xzy / 0,1,5 / 1,2,6', action="a,b", covariate="x*y").dataset
    assert (data.player_names, data.covariate_names) == (["a,b"], ("x*y",))


def test_a_firm_with_no_row(table):
    rows = "t,firm,q,p,far / 1,B,3,9,1 / 2,A,2,8,2 / 2,B,1,8,3 / 3,A,4,7,4"
    market = {**PANEL, "quantity_column": "q", "price": "p", "elasticity": -2}
    data = table(rows, **market, absent=0).dataset
    assert (data.quantities.tolist(), data.prices.tolist()) == ([[0, 3], [2, 1], [4, 0]], [9, 8, 7])
    with pytest.raises(InputError, match="--absent 0"):
        table(rows, **market)
    entry = {
        **PANEL,
        "define": {"in": "1"},
        "action_column": "in",
        "entry_model": True,
        "absent": 0,
    }
    assert profiles(table(rows, **entry).dataset) == [("0", "1"), ("1", "1"), ("1", "0")]
    with pytest.raises(InputError, match="--fill far=V"):
        table(rows, **entry, firm_covariate="far")
    data = table(rows, **entry, firm_covariate="far", fill={"far": 9}).dataset
    assert data.covariates.tolist() == [[9, 1], [2, 3], [4, 9]]


def test_a_price_for_each_firm_gets_advice_that_works(table):
    rows = "t,firm,q,p,s / 1,A,3,9,-1 / 1,B,2,8,-2"
    market = {**PANEL, "quantity_column": "q"}
    with pytest.raises(InputError, match=r"one price.*--demand") as caught:
        table(rows, **market, price="p", elasticity=-2)
    assert "--firm-covariate" not in str(caught.value)
    assert table(rows, **market, demand=[20, -1]).dataset.quantities.tolist() == [[3, 2]]
    data = table(rows, **market, price="t", price_slope="s").dataset
    assert data.price_slopes.tolist() == [[-1, -2]]


def test_float_noise_is_no_fault(table):
    for noise in (1e-15, -1e-15):
        rows = f"A,B,p,s / {noise},3,9,{noise} / 2,1,8,-1"
        data = table(rows, quantity="A,B", price="p", price_slope="s").dataset
        assert data.quantities[0].tolist() == [noise, 3]
    rows = f"g,A,x / 1,0.3,0.3 / 1,{0.1 + 0.2},{0.1 + 0.2} / 1,0,0.3 / 1,-1e-17,0.3"
    data = table(rows, action="A", group="g", covariate="x").dataset
    assert (data.players[0].actions, data.play.tables.tolist()) == (["0", "0.3"], [[2, 2]])


@pytest.mark.parametrize(
    ("rows", "options", "remedy", "fix"),
    [
        (
            "A,z / 1,West / 0,East",
            {"covariate": "z"},
            "--category z",
            {"covariate": (), "category": "z"},
        ),
        ("A / 0 / 1 / 3", {}, "--define 'A=A > 0'", {"define": {"A": "A > 0"}}),
        ("A,x / 1,2 / ,3", {}, "--fill A=0", {"fill": {"A": 0}}),
        ("A,x / 1,2 / 0,-", {"covariate": "x"}, "--fill x=0", {"fill": {"x": 0}}),
        ("1,2.5 / 0,3.5", {}, "--columns", {"columns": ["A", "x"]}),
    ],
)
def test_a_refusal_names_the_option_that_serves(table, rows, options, remedy, fix):
    options = {"action": "A", "entry_model": True} | options
    with pytest.raises(InputError, match=remedy):
        table(rows, **options)
    assert table(rows, **options | fix).dataset.players[0].actions == ["0", "1"]


MIXED = {
    "actions": {"Row": ["U", "D"], "Col": ["L", "C", "R"]},
    "strategy": {"Row": "u", "Col": ["l", "c"]},
}


def test_strategies_and_shifters(table):
    rows = "u,l,c,bonus,tax / 0.832,0.7,0.3,4,1 / 25%,0.1,0.2,5,2"
    data = table(rows, **MIXED, shifter={"Row[U,r]": "bonus", "Col[*, L]": "tax"}).dataset
    assert [own.tolist() for own in data.play.strategies] == [
        [[0.832, 0.168], [0.25, 0.75]],
        [[0.7, 0.3, 0], [0.1, 0.2, 0.7]],
    ]
    assert data.shifters[1].tolist() == [[[0, 0, 5], [0, 0, 0]], [[2, 0, 0], [2, 0, 0]]]


@pytest.mark.parametrize(
    ("row", "options", "words"),
    [
        ("25,0.1,0.2", {}, "row 2, column 'u': '25' is not a probability"),
        ("0.5,0.7,0.7", {}, "row 2: .*sums to 1.4"),
        ("0.5,0.1,0.2", {"actions": {"Row": ["U", "D"]}}, "--actions Col=A,B"),
        ("0.5,0.1,0.2", {"strategy": {"Row": "u", "Col": "l"}}, "3 actions and 1 column"),
        ("0.5,0.1,0.2", {"shifter": {"Row[L,U]": "u"}}, "'L' is not an action of 'Row'"),
        ("0.5,0.1,0.2", {"shifter": {"Row[U]": "u"}}, "does not name a payoff"),
        ("0.5,0.1,0.2", {"shifter": {"Row[U,L]": "u", "Row[U,*]": "l"}}, "already"),
        ("0.5,0.1,0.2", {"group": "u"}, "--id"),
    ],
)
def test_faults_in_strategies_and_shifters(table, row, options, words):
    with pytest.raises(InputError, match=words):
        table(f"u,l,c / {row}", **MIXED | options)


def test_otrees_wide_export_is_its_long_one(table):
    header = ",".join(f"pd.{n}.{name}" for n in (1, 2, 10) for name in ("role", "act", "pay", "g"))
    wide = f"code,{header} / a,1,C,3,1,2,D,5,1,,,, / b,2,C,4,1,1,C,0,1,,,, / c,,,,,,,,,,,,"
    long = "n,role,act,pay,g / 1,1,C,3,1 / 1,2,C,4,1 / 2,2,D,5,1 / 2,1,C,0,1"

    def options(prefix):
        names = {"player_column": "role", "action_column": "act", "payoff_column": "pay"}
        return {key: prefix + name for key, name in names.items()}

    pooled = table(wide, **options("pd.*."), group="pd.*.g").dataset
    assert fingerprint(pooled) == fingerprint(
        table(long, **options(""), group="g", round="n").dataset
    )
    assert pooled.payoffs.tolist() == [[1.5, 4.5]]
    later = table(wide, **options("pd.*."), round="pd.*.g", where="`*` > 1").dataset
    assert profiles(later) == [("C", "D")]
    with pytest.raises(InputError, match=r"no column 'pd\.2\.pay'"):
        table(wide.replace("pd.2.pay", "other"), **options("pd.*."), group="pd.*.g")


def test_rounds_side_by_side_for_each_pair(table):
    rows = "pair,a1,b1,a2,b2 / x,0,1,1,1 / y,0,0,,"
    data = table(rows, action={"A": "a*", "B": "b*"}, id="pair").dataset
    assert dict(zip(data.ids, profiles(data), strict=True)) == {
        "x-1": ("0", "1"),
        "y-1": ("0", "0"),
        "x-2": ("1", "1"),
    }


Z_TREE = """\
d 1 globals Period NumPeriods
d 1 globals 1 1
d 1 subjects Period Subject Group Choice Belief
d 1 subjects 1 1 1 0 7
d 1 subjects 1 2 1 1 7
d 1 summary Period
d 1 summary 1
d 2 subjects Period Subject Group Belief Profit Choice
d 2 subjects 1 1 1 7 3 1
d 2 subjects 1 2 1 7 3 1
d 3 subjects Period Subject Group Age
d 3 subjects 1 1 1 30
d 3 session Subject FinalProfit
""".replace(" ", "\t")


def test_z_trees_tables_and_treatments(table):
    options = {"player_column": "Subject", "rank_players": True, "action_column": "Choice"}
    result = table(Z_TREE, **options, round=["Period", "Group"])
    assert profiles(result.dataset) == [("0", "1"), ("1", "1")]
    assert result.dataset.ids.tolist() == ["1-1-1", "1-1-2"]
    assert result.warnings[0] == "Left out row 12: the header above has no column 'Choice'."
    pooled = table(Z_TREE, **options, round="Period", group="Group")
    assert len(pooled.dataset) == 1 and "--group Treatment" in " ".join(pooled.warnings)
    apart = table(Z_TREE, **options, round="Period", group=["Group", "Treatment"])
    assert len(apart.dataset) == 2 and "--group Treatment" not in " ".join(apart.warnings)
    assert len(table(Z_TREE, **options, round="Group", where="Treatment=2").dataset) == 1


def test_every_keyword_is_described_and_is_a_flag_with_help():
    keywords = list(inspect.signature(import_table).parameters)
    assert [
        name for name in keywords if f"\n    {name}: " not in inspect.getdoc(import_table)
    ] == []
    flags = inspect.signature(import_command).parameters
    assert set(flags) - {"output", "as_json", "quiet"} == set(keywords)
    assert all(flag.annotation.__metadata__[0].help.endswith(".") for flag in flags.values())


def test_the_new_flags_reach_their_keywords(cli, tmp_path):
    (tmp_path / "t").write_text("0.25,4,\n0.5,1,2\n1,7,3\n")
    words = "--columns u,n,x --actions R=U,D --strategy R=u --shifter R[D]=z --fill x=1"
    done = cli(
        "import",
        tmp_path / "t",
        *words.split(),
        "--define",
        "z=n==4 or x > 2",
        "--where",
        "u<1",
        "-o",
        "d.json",
    )
    assert done.exit_code == 0, done.stderr
    np.testing.assert_array_equal(load("d.json").shifters, [[[0, 1]], [[0, 0]]])


def test_every_kind_of_covariate_takes_a_list(table):
    rows = "A,B,x,y,d_A,d_B,e_A,e_B / 1,0,1,2,3,4,5,6 / 0,1,2,3,4,5,6,7"
    options = {"action": "A,B", "entry_model": True}
    listed = table(rows, own_covariate={"A": "x,y"}, firm_covariate="d,e", **options)
    spelt = table(rows, own_covariate={"A": ["x", "y"]}, firm_covariate=["d", "e"], **options)
    assert listed.understood == spelt.understood
    assert listed.dataset.covariates.tolist()[0] == [1, 2, 3, 4, 5, 6]


def test_a_second_cluster_is_not_ignored(table):
    with pytest.raises(InputError, match="one column gives the clusters"):
        table("A,state,year / 1,a,1", action="A", cluster=["state", "year"])


def test_a_level_that_reads_as_missing_can_be_named(table):
    rows, options = "A,zone / 1,NA / 0,EU", {"action": "A", "category": "zone"}
    with pytest.raises(InputError, match=r"'NA' gives no category.*--fill zone=NAME"):
        table(rows, **options)
    assert table(rows, fill={"zone": "US"}, **options).dataset.covariate_names == ("zone_US",)


def test_absence_neither_chooses_the_markets_nor_hides_a_dropped_row(table):
    rows = "m,f,e,x / a,A,1,2 / a,B,1,0 / b,A,1,3 / c,B,1,4 / c,C,1,5"
    options = {"player_column": "f", "round": "m", "action_column": "e", "absent": 0}
    with pytest.raises(InputError, match="row 6: 'A' has no row in this round, and so no 'x'"):
        table(rows, entry_model=True, firm_covariate="x", skip_incomplete=True, **options)
    assert "drops row 3 but not" in table(rows, where="x > 0", **options).warnings[0]
    for where in ("f != 'C'", "m != 'b'"):
        assert "drops" not in str(table(rows, where=where, **options).warnings)


def test_markets_that_are_chosen_by_their_outcome_warn(table):
    rows = "m,f,e / a,A,1 / a,B,1 / b,A,1 / c,B,1"
    options = {"player_column": "f", "round": "m", "action_column": "e", "absent": 0}
    assert "nobody entered" in table(rows, **options).warnings[0]
    assert not table(rows + " / d,A,0", **options).warnings
    rows = "n,B,x / 0,0,1 / 2,0,2 / 0,1,3 / 1,1,4"
    options = {"action": "A,B", "define": {"A": "n > 0", "all": "A + B", "big": "x > 1"}}
    for where, warns in [("all > 0", 1), ("N < 2", 1), ("B=1", 1), ("big", 0), ("n < 9", 0)]:
        assert str(table(rows, where=where, **options).warnings).count("what was played") == warns
