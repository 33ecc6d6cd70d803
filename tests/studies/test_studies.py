"""The paper's experiments, against the literal program, the closed form and each other."""

import json
import subprocess
import sys
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy import stats

from consistgame import simulate_cournot, simulate_entry
from consistgame.core.errors import InputError, NoAnswerError, TimeLimitError
from consistgame.data.json_writer import json_pieces
from consistgame.solvers.solution import Settings
from consistgame.studies import cournot, entry
from consistgame.studies.entry_design import Design, ZeroSumCase
from tests.reference import Reference

SEED = 3
SMALL_ENTRY = Design(
    observations=60,
    noises=((0.5, 0.0), (1.5, 10.0)),
    thetas=((-1.0, -1.3),),
    seeds=1,
    shades=1,
    accuracy=0.05,
    curve=3,
)
SMALL_COURNOT = cournot.Design(
    games=2,
    diameter_markets=(1, 10),
    timed_firms=(2, 3),
    timed_markets=(1, 2),
    degrees=(1, 2),
    patience=600,
)


@pytest.fixture(scope="module")
def entry_study(tmp_path_factory):
    return entry.run_study(tmp_path_factory.mktemp("entry"), seed=SEED, design=SMALL_ENTRY)


@pytest.fixture(scope="module")
def cournot_study(tmp_path_factory):
    return cournot.run_study(tmp_path_factory.mktemp("cournot"), seed=SEED, design=SMALL_COURNOT)


@pytest.fixture
def without_pictures(monkeypatch):
    monkeypatch.setattr("consistgame.studies.shared.save", lambda *_: None)


def entry_document(**design):
    return json.loads("".join(json_pieces(simulate_entry(observations=60, seed=SEED, **design))))


def test_regions_are_those_of_the_literal_program(entry_study):
    records = entry_study.results["regions"]
    assert [(each["sigma"], each["shifter_sigma"]) for each in records] == [(0.5, 0), (1.5, 10)]
    for record in records:
        sigma = record["sigma"]
        assert record["delta"] == pytest.approx(sigma**2 * stats.chi2.ppf(0.99, 4 * 60))
        literal = Reference(entry_document(sigma=sigma, shifter_sigma=record["shifter_sigma"]))
        expected = literal.bounds("theta_A", record["delta"])
        assert record["bounds"]["theta_A"] == pytest.approx(expected, abs=1e-4)


def test_knowing_that_a_shock_is_shared_or_that_gamma_is_zero_narrows_the_intervals(entry_study):
    found = {
        (each["selection"], each["shared"], each["gamma_known"]): each["bounds"]
        for each in entry_study.results["shocks"]
    }
    for narrow, wide in [
        (("nash", True, True), ("nash", False, True)),
        (("vertex", True, True), ("vertex", False, True)),
        (("nash", True, True), ("nash", True, False)),
    ]:
        for name, truth in (("theta_A", -1.0), ("theta_B", -1.3)):
            (low, high), (lower, higher) = found[narrow][name], found[wide][name]
            assert lower < low < truth < high < higher


def test_one_shock_a_firm_is_the_papers_symmetric_set(entry_study):
    """The paper perturbs both entry payoffs, ties the two together, and counts both."""
    document = entry_document(
        sigma=0.1, shifter_sigma=1, gamma=0, theta=(-1.0, -1.3), shared_shock=True
    )
    document["model"]["shocks"] = "terms"
    literal = Reference(document)
    known = [literal["gamma_A"] == 0, literal["gamma_B"] == 0]
    tied = [shocks[:, 0] == shocks[:, 1] for shocks in literal.shocks]
    budget = 2 * 0.1**2 * stats.chi2.ppf(0.99, 2 * 60)
    for record in entry_study.results["shocks"]:
        if record["selection"] == "nash" and record["gamma_known"]:
            expected = literal.bounds("theta_B", budget, known + tied * record["shared"])
            assert record["bounds"]["theta_B"] == pytest.approx(expected, abs=1e-4)


def test_the_smallest_epsilons_are_those_of_the_literal_program(entry_study):
    records = entry_study.results["zero_sum"]
    assert len(records) == 6
    for record, row in zip(records, entry_study.comparisons[2].rows, strict=True):
        document = entry_document(**{key: record[key] for key in ("shifter_sigma", "selection")})
        del document["model"]
        literal = Reference(document)
        expected = literal.minimum(cp.norm1(literal.theta[:4] + literal.theta[4:]), delta=537.5)
        assert record["min_epsilon"] == pytest.approx(expected, abs=1e-4)
        assert float(row[3]) == pytest.approx(expected, abs=0.051)


@pytest.mark.parametrize(("shifter_sigma", "printed"), [(0.0, 21), (10.0, 15)])
def test_at_the_papers_size_nash_play_gives_about_its_epsilon(shifter_sigma, printed):
    """The paper has one draw, and the standard deviation between draws is up to 0.7."""
    result = entry._zero_sum(Design(), Settings(), ZeroSumCase(shifter_sigma, "nash", 0, 0))
    assert result.verdict == "rejected"
    assert result.min_epsilon == pytest.approx(printed, abs=3)


def test_diameters_follow_from_the_costs_that_each_market_reveals(cournot_study):
    records = cournot_study.results["diameters"]
    assert len(records) == 8
    for record in records:
        markets = record["markets"]
        data = simulate_cournot(observations=markets, seed=record["seed"])
        costs = 1 - 0.05 * (data.quantities.sum(axis=1, keepdims=True) + data.quantities)
        budget = {
            "99%": 0.001**2 * stats.chi2.ppf(0.99, 10 * markets),
            "realised": ((costs - list(data.truth.values())) ** 2).sum(),
        }[record["budget"]]
        expected = 2 * np.sqrt(budget / markets - costs.var(axis=0).sum())
        assert [record["diameter"], record["formula"]] == pytest.approx([expected] * 2, rel=1e-6)


def test_the_diameter_table_has_our_means_beside_the_papers(cournot_study):
    records = cournot_study.results["diameters"]
    rows = cournot_study.comparisons[0].rows
    assert [(row[0], float(row[1])) for row in rows] == [("1", 3.3e-3), ("10", 3.3e-4)]
    for row in rows:
        own = [each["diameter"] for each in records if each["markets"] == int(row[0])]
        means = np.reshape(own, (2, 2)).mean(axis=0)
        assert [float(row[2]), float(row[4])] == pytest.approx(means, rel=5e-3)


@pytest.mark.usefixtures("without_pictures")
def test_a_size_with_no_answer_is_reported_and_given_no_time(tmp_path, monkeypatch):
    solve = cournot.recover

    def recover(data, degree, time_limit):
        if degree > 1:
            raise (TimeLimitError if degree == 2 else NoAnswerError)("none")
        return solve(data, degree=degree, time_limit=time_limit)

    monkeypatch.setattr(cournot, "recover", recover)
    design = replace(SMALL_COURNOT, games=1, degrees=(1, 2, 3))
    report = cournot.run_study(tmp_path, design=design)
    timings = [each for each in report.results["run"]["timings"] if each["varied"] == "degree"]
    assert [each["recover"] is None for each in timings] == [False, True, True]
    text = " ".join((tmp_path / "comparison.md").read_text().split())
    assert "With degree at 2 there was no answer within 600 s." in text
    assert "With degree at 3 there was no answer that passed its check." in text


@pytest.mark.parametrize("name", ["entry_study", "cournot_study"])
def test_the_files_and_the_console_hold_every_cell(name, request, capsys, monkeypatch):
    report = request.getfixturevalue(name)
    assert sorted(path.name for path in report.folder.iterdir()) == sorted(report.files)
    assert json.loads((report.folder / "results.json").read_text()) == report.results
    page = (report.folder / "comparison.md").read_text()
    for picture in report.folder.glob("*.png"):
        assert picture.read_bytes().startswith(b"\x89PNG")
        assert f"]({picture.name})" in page
    monkeypatch.setenv("COLUMNS", "80")
    report.show()
    lines = capsys.readouterr().out.splitlines()
    assert max(len(line) for line in lines if str(report.folder) not in line) <= 80
    for row in (row for part in report.comparisons for row in part.rows):
        assert f"| {' | '.join(row)} |" in page
        assert " ".join(row).split() in [line.split() for line in lines]


@pytest.mark.usefixtures("without_pictures")
def test_results_do_not_depend_on_the_workers(entry_study, cournot_study, tmp_path):
    studies = (entry, SMALL_ENTRY, entry_study), (cournot, SMALL_COURNOT, cournot_study)
    for module, design, alone in studies:
        shared = module.run_study(tmp_path, seed=SEED, jobs=2, design=design)
        assert shared.results | {"run": None} == alone.results | {"run": None}


@pytest.mark.parametrize("module", [entry, cournot])
def test_a_study_that_cannot_finish_writes_nothing(module, tmp_path):
    with pytest.raises(TimeLimitError):
        module.run_study(tmp_path, time_limit=1e-9)
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be made a folder"):
        module.run_study(tmp_path / "file")


@pytest.mark.parametrize(
    "arguments", [("simulate-entry", "--sigma", "2"), ("simulate-cournot", "-o", "data.json")]
)
def test_an_option_that_a_study_would_ignore_is_refused(arguments, tmp_path):
    command = [sys.executable, "-m", "consistgame", *arguments, "--study", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert f"{arguments[1]} has no effect" in done.stderr
    assert not list(tmp_path.iterdir())
