import json
import re

import pytest

import consistgame
from consistgame.program.properties import PROPERTIES, Residuals
from consistgame.report.console.figures import Digits, alike, figure, rounded_up
from tests.known_games import DILEMMA, SAMPLES, meetings, revealing
from tests.processes import FROZEN

ENTRY, PRICING, ALONE = (SAMPLES / f"{name}.json" for name in ("entry", "pricing", "play_alone"))
SHIFTERS, GAMBIT = SAMPLES / "entry_shifters.json", SAMPLES / "pricing.nfg"


@pytest.fixture
def shown(cli, monkeypatch):
    """A command's output in 80 columns, with single spaces. A dict is piped in as the data."""
    monkeypatch.setenv("COLUMNS", "80")

    def run(command, data, *options, code=0):
        piped = json.dumps(data) if isinstance(data, dict) else None
        done = cli(command, "-" if piped else data, *options, stdin=piped)
        assert done.exit_code == code, done.stderr
        assert max(map(len, done.stdout.splitlines())) <= 80
        assert not re.search(r"…|\bNone\b|\bnan\b|-0\.0+\b|e-1\d", done.stdout), done.stdout
        return " ".join(done.stdout.replace("─", "").split())

    return run


@pytest.mark.parametrize(
    ("words", "code", "phrases"),
    [
        (["recover", ENTRY], 0, ["Best fit Truth gamma_A", "A \\ B out in", "fit worst"]),
        (["recover", PRICING, "--metric", "dinf"], 0, ["largest shock", "at least that large"]),
        (["recover", ALONE], 0, ["There is no estimate"]),
        (["recover", PRICING, "--nearest", GAMBIT, "--sigma", 1], 0, ["itself consistent"]),
        (["recover", PRICING, "--nearest", GAMBIT, "--delta", 5], 0, ["nearest to the one"]),
        (["recover", SAMPLES / "many_firms.json"], 0, ["Parameter"]),
        (["recover", SAMPLES / "congestion.json", "--at", "toll=2"], 0, ["taken at toll=2."]),
        (
            ["diameter", ENTRY, "--sigma", 0.5],
            0,
            ["negative within this budget: theta_A, theta_B."],
        ),
        (["diameter", ENTRY, "--delta", 20], 0, ["carries no confidence level"]),
        (["diameter", ENTRY, "--delta", 20, "--trace", 2], 0, ["gamma_A positive"]),
        (["diameter", ENTRY, "--delta", 20, "--fail-above", 0.1], 1, ["above the 0.1"]),
        (["diameter", ALONE, "--sigma", 1], 0, ["Row[swerve,swerve] -inf inf inf 0.7"]),
        (
            ["diameter", SHIFTERS, "--model", "none", "--sigma", 0.5],
            0,
            ["A[out,out], A[in,out]", "--of incentives"],
        ),
        (
            ["diameter", SAMPLES / "cournot.json", "--degree", 2, "--sigma", 0.01],
            0,
            ["Marginal cost Firm Output"],
        ),
        (["diameter", ENTRY, "--sigma", 0.5], 0, ["`--trace 5` finds"]),
        (["diameter", ALONE, "--sigma", 1], 0, ["--of incentives"]),
        (["recover", SAMPLES / "cournot.json"], 0, ["a1 is its marginal cost"]),
        (
            ["test-property", ENTRY, "linear", "--that", "theta_A >= 0", "--sigma", 0.5],
            1,
            ["linear: theta_A >= 0.", "the total amount by which its conditions fail"],
        ),
        (["validate", ENTRY], 0, ["a guarantee that the best fit is near the truth"]),
        (["region", ENTRY, "gamma_A", "theta_A", "--sigma", 0.5], 0, ["convex region"]),
        (["test-property", ENTRY, "zero-sum", "--sigma", 0.5], 1, ["Rejected", "add up to 0"]),
        (["test-property", PRICING, "potential"], 0, ["Potential", "for a verdict"]),
        (["test-property", ALONE, "zero-sum", "--sigma", 1], 0, ["Vacuous"]),
        (["check", PRICING, "--game", GAMBIT, "--delta", 5], 1, ["Rejected", "--nearest"]),
        (
            ["predict", ENTRY, "--scenario", SAMPLES / "entry_tax.json", "--sigma", 0.5],
            0,
            ["out, in certain 0.00 ", "without a new shock"],
        ),
        (["degeneracy", ALONE, "--epsilon", 10], 0, ["Threshold", "Row's payoff at epsilon 10"]),
        (["degeneracy", ALONE, "--nash", "--epsilon", 1], 0, ["no such game", "only sufficient"]),
        (["validate", PRICING, ENTRY, "--sigma", 0.2], 0, ["6 of 6 profiles", "No recovery bound"]),
    ],
)
def test_each_outcome_is_explained(shown, words, code, phrases):
    text = shown(*words, code=code)
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_only_covariates_left_unset_are_called_means(shown, tmp_path):
    congestion = SAMPLES / "congestion.json"
    assert "mean" not in shown("recover", congestion, "--at", "toll=2")
    assert "taken at the mean toll=" in shown("recover", congestion)
    dataset, town = FROZEN / "dataset.json", tmp_path / "town.json"
    assert "at rent=2, and at the mean population=4.1." in shown(
        "recover", dataset, "--at", "rent=2"
    )
    town.write_text(json.dumps({"covariates": {"population": 3, "rent": 1}}))
    text = shown("predict", dataset, "--scenario", town, "--delta", 25)
    assert "taken at population=3, rent=1. The budget" in text


def test_a_ratio_is_offered_and_reported_as_a_sensitivity_range(shown, cli):
    assert "can miss the true game" in cli("diameter", ENTRY).stderr
    assert "can miss the true game" in shown("diameter", ENTRY, "--delta-ratio", 1.1)
    assert "--delta-ratio" not in shown("diameter", ENTRY, "--delta", 1, code=1)


def test_a_new_property_is_one_function(shown, monkeypatch):
    monkeypatch.setitem(PROPERTIES, "flat", lambda subject: Residuals(subject.entries()[0]))
    assert "The property is flat. " in shown("test-property", PRICING, "flat")


@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_budgets_are_also_given_as_the_sigma_that_sets_them(shown, metric):
    options = ["--metric", metric, "--confidence", 0.9]
    budget = consistgame.diameter(ENTRY, sigma=3, metric=metric, confidence=0.9).delta
    assert "(as --sigma 3)" in shown("diameter", ENTRY, "--delta", budget, *options)
    text = shown("diameter", ENTRY, "--sigma", 0.01, *options, code=1)
    offered = float(re.search(r"--sigma (\S+) or more", text)[1])
    shown("diameter", ENTRY, "--sigma", offered, *options)
    shown("diameter", ENTRY, "--sigma", offered * 0.9999, *options, code=1)


def test_a_sign_is_lost_at_the_sigma_that_admits_its_opposite(shown):
    text = shown("diameter", ENTRY, "--sigma", 0.5, "--target", "theta_A", "--trace", 1)
    budget, sigma = re.search(r"theta_A negative (\S+) (\S+)", text).groups()
    text = shown("test-property", ENTRY, "linear", "--that", "theta_A >= 0")
    assert f"With the property it needs {budget} {sigma} " in text
    high = consistgame.diameter(ENTRY, sigma=float(sigma)).bounds["theta_A"][1]
    assert high == pytest.approx(0, abs=0.01)


def test_the_scale_that_is_suggested_can_be_typed(cli):
    advice = re.search(r'--assume "(.*?)"', cli("recover", ALONE).stderr)[1]
    done = cli("recover", ALONE, "--assume", advice, "--json")
    assert json.loads(done.stdout)["trivial"] is False


def test_diameter_neither_refers_to_itself_nor_warns_of_a_fit_that_it_does_not_show(cli):
    options = ["diameter", SHIFTERS, "--model", "none", "--delta"]
    assert "Rely on the intervals, not" in cli(*options, 1000).stderr
    assert cli(*options, 0).stderr == ""


def test_the_table_holds_the_numbers(shown):
    text = shown("diameter", revealing(DILEMMA), "--delta", 0.25)
    assert "Best fit Low High Width R[a,a] 3.000 2.500 3.500 1.000" in text
    assert "C's payoff R \\ C a b a 3.000 5.000 b 0.000 1.000" in shown(
        "recover", revealing(DILEMMA)
    )


@pytest.mark.parametrize("metric", ["d2", "dinf"])
def test_the_budget_offered_for_an_empty_set_is_enough(shown, metric):
    text = shown("diameter", ENTRY, "--metric", metric, "--delta", 0.1, code=1)
    offered = re.search(r"--delta (\S+) or more", text)[1]
    assert "diameter" in shown("diameter", ENTRY, "--metric", metric, "--delta", offered)


def test_a_sign_that_a_constraint_lets_reach_zero_is_not_certain(shown):
    options = ["--target", "R[a,b]", "--assume", "R[a,b] >= 0", "--solver", "clarabel"]
    assert "Always" not in shown("diameter", revealing(DILEMMA), "--delta", 1, *options)


def test_profiles_never_played_are_shown_as_below_a_value(shown):
    assert "a 3.000 below 2.000 below 2.000" in shown("recover", meetings(), "--sparse")
    text = shown("diameter", meetings(), "--sparse", "--delta", 0.25)
    assert "At the 6 profiles never played Player Payoff R below 2.5 C below 2.5" in text


def test_a_large_game_shows_a_part_and_points_to_the_json(shown):
    data = revealing([[[10 + i + 4 * j for j in range(12)] for i in range(4)]] * 2)
    assert "first 20 of 96; --json" in shown("recover", data)
    assert "20 widest of 96; --json" in shown("diameter", data, "--delta", 1)


def test_long_names_and_markup_are_shown_whole(shown):
    actions = [["aggressive discounting nationwide", "[bold]premium"], ["seasonal sale", "x" * 30]]
    data = revealing(DILEMMA, actions)
    data["players"][0]["name"] = "International Business Machines Corporation"
    text = shown("recover", data)
    assert "rows: International Business Machines Corporation; columns: C" in text
    assert "[bold]premium 5.000 1.000" in text
    assert "4.000 6.000" in shown("diameter", data, "--delta", 1)


def test_numbers_get_enough_digits_to_be_told_apart():
    assert Digits([1000.001, 1000.003]).interval((1000.001, None)) == ("1000.00100", "inf")
    assert Digits([2e-9, 3e-9])(2e-9) == "2.000e-09"
    assert [write(-1e-20) for write in alike([[1.0], [-1e-20]])] == ["0.000", "0.000"]
    assert [figure(value) for value in (123456.7, 0.123456, None)] == ["123,457", "0.12346", "none"]


@pytest.mark.parametrize("value", [0, 1, 14.79661, 9.9999949, 1.2345649e-7, 123456789])
def test_a_budget_is_never_rounded_down(value):
    assert value <= float(rounded_up(value)) <= value * (1 + 1e-5)
    assert "e+" not in rounded_up(value)
