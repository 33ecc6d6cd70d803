"""Tables for papers, data frames and notebooks: the right numbers, and names that stay text."""

import csv
import io
import json
import math
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from markdown_it import MarkdownIt

import consistgame
from consistgame import InputError
from consistgame.analysis.notebook import html_of
from consistgame.analysis.results import ByCorrelation, DiameterResult
from consistgame.analysis.schemas import result_model
from consistgame.analysis.tidy import frame_of
from consistgame.report.papers.table import table
from tests.processes import ENTRY, FROZEN

NAMES = [
    "=1+1",
    " -2+3",
    "@SUM(A1)",
    "x;+cmd",
    "[a](b) | <b>c</b> &amp;",
    "*50%* of $x_1$ #{~^}",
    r"\input{absent} `a` --",
    '_θ_ "café", too',
]


def stored(command):
    return FROZEN / "v1" / f"{command}.result.json"


def opened(command):
    return result_model(command).model_validate_json(stored(command).read_bytes())


def bounded(bounds, **keys):
    return DiameterResult(observations=9, bounds=bounds, **keys)


def cells(*results, **options):
    rows = csv.reader(io.StringIO(table(results, format="csv", **options)))
    return {name: rest for name, *rest in rows}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text.strip())


def test_results_stand_side_by_side():
    wide = consistgame.diameter(ENTRY, sigma=0.5, target=["theta_A", "gamma_A - gamma_B"])
    fit = consistgame.recover(ENTRY)
    found = cells(wide, fit.to_dict(), digits=2, label=["Set", "Fit"])
    low, high = wide.bounds["theta_A"]
    assert found[""] == ["Set", "Fit"]
    assert found["theta_A"] == [f"{fit.estimates['theta_A']:.2f}"] * 2
    interval = f"[{math.floor(100 * low) / 100:.2f}, {math.ceil(100 * high) / 100:.2f}]"
    assert found["theta_A (interval)"] == [interval, ""]
    assert found["gamma_B"] == ["", f"{fit.estimates['gamma_B']:.2f}"]
    assert found["Observations"] == [str(fit.observations)] * 2
    assert float(found["Budget"][0]) == pytest.approx(wide.delta, rel=1e-5)
    assert found["Budget as sigma"] == ["0.5 at 99%", ""]


@pytest.mark.parametrize("digits", [None, 0, 2, 12])
def test_a_printed_interval_holds_the_true_one_and_little_more(digits):
    random = np.random.default_rng(0)
    ends = np.sort(random.normal(size=(300, 2))) * 10.0 ** random.integers(-30, 30, (300, 1))
    found = cells(bounded({f"x{k}": pair for k, pair in enumerate(ends.tolist())}), digits=digits)
    for k, (low, high) in enumerate(ends):
        left, right = json.loads(found[f"x{k}"][0], parse_int=float)
        step = (high - low) / 10 if digits is None else 10.0**-digits
        assert low - step <= left <= low and high <= right <= high + step


def test_round_numbers_zeros_and_infinite_ends():
    bounds = {"a": (0.1, 0.3), "b": (None, -1e-9), "c": (2, None), "d": (-1e-9, 1)}
    result = bounded(bounds, estimates={"d": -1e-10})
    found = cells(result, digits=1)
    assert [found[name][0] for name in "abcd"] == ["[0.1, 0.3]", "(-inf, 0.0]", "[2.0, inf)", "0.0"]
    assert found["d (interval)"] == ["[-0.1, 1.0]"]
    assert r"b & $(-\infty, -1.0 \times 10^{-9}]$ \\" in table(result, format="latex")


def test_noise_is_shown_as_zero_and_outputs_in_few_digits():
    bounds = {"A.mc(1.234567891)": (-2, 3e-16), "small": (1e-16, 3e-16)}
    result = bounded(bounds, resolution={"A.mc(1.234567891)": 1e-14})
    found = cells(result)
    assert found["A.mc(1.23)"] + found["small"] == ["[-2.000, 0.000]", "[1.0e-16, 3.0e-16]"]
    assert "[-2.000, 0.000]" in html_of(result)
    pytest.importorskip("pandas")
    assert frame_of(result).high["A.mc(1.234567891)"] == 3e-16


def test_a_law_is_stated_with_its_level_and_its_test():
    tried = [
        ByCorrelation(correlation=-0.3, model_p_value=1e-9, ruled_out=True),
        ByCorrelation(correlation=0.5, model_p_value=0.0101, ruled_out=False),
    ]
    law = {"law": "normal", "metric": None, "confidence": 0.95, "jointly": True, "seed": 0}
    law |= {"correlation": [-0.3, 0.5], "by_correlation": tried, "model_p_value": 0.0101}
    lost = bounded({"a": (0, 1)}, estimates={"b": 1}, status="empty", units="sigma", **law)
    scaled = bounded({"a": (0, 1)}, sigma_bounds=(0.5, None), units="payoffs", **law)
    found = cells(lost, scaled, bounded({"a": (0, 1)}, delta=4))
    assert found["Units"] == ["sigma", "payoffs", "payoffs"]
    assert found["Confidence"] == ["95% jointly", "95% jointly", ""]
    assert found["Correlation"][0] == "one of -0.3 (ruled out), 0.5"
    assert found["Model's p-value"][0] == "0.011 (rejected)"
    assert found["b (interval)"] == found["Consistent set"] == ["empty", "", ""]
    assert found["sigma (shocks)"] == ["", "[0.500, inf)", ""]
    assert (found["Shocks"], found["Budget"]) == (["normal", "normal", ""], ["", "", "4"])


@pytest.mark.parametrize(
    ("command", "name", "start"),
    [
        ("recover", "theta_A", "-10.374"),
        ("diameter", "theta_A (interval)", "[-17.128, -3.620]"),
        ("region", "gamma_A (interval)", "[3.229, 6.708]"),
        ("test-property", "Hypothesis", "potential"),
        ("check", "Verdict", "consistent"),
        ("predict", "(in, in): equilibrium before shocks", "impossible"),
        ("degeneracy", "A: threshold", "1.5"),
    ],
)
def test_a_released_result_of_each_command(command, name, start):
    assert cells(stored(command))[name][0].startswith(start)
    assert any(text.startswith(start) for text in Page(html_of(opened(command))).texts)


def test_real_results_under_a_law():
    data = consistgame.simulate_entry(covariates=True, observations=150, fix="size")
    bounds = consistgame.diameter(data, shocks="normal", target=["rival"])
    forecast = consistgame.predict(data, {}, shocks="normal")
    found = cells(bounds, forecast, digits=9)
    for text, pair in (
        (found["rival (interval)"][0], bounds.bounds["rival"]),
        (found["sigma (shocks)"][0], bounds.sigma_bounds),
        (found["(out, out): probability"][1], forecast.outcomes[0].probability),
    ):
        ends = [None if "inf" in end else float(end) for end in text[1:-1].split(",")]
        assert ends == pytest.approx(list(pair), abs=1e-9)
    assert (found["Confidence"], found["Units"]) == (["95%"] * 2, ["payoffs"] * 2)
    assert "Budget" not in found and "Metric" not in found


def test_no_cell_is_a_formula():
    result = bounded(dict.fromkeys(NAMES, (None, -1)), estimates={NAMES[0]: -2})
    text = table(result, format="csv", label="+me")
    for delimiter in ",;":
        for row in csv.reader(io.StringIO(text), delimiter=delimiter):
            risky = [cell for cell in row if cell.strip().startswith(tuple("=+-@"))]
            assert risky in ([], ["-2.000"])
    assert {name.replace("'", "") for name in cells(result)} >= set(NAMES)


def test_names_are_text_in_markdown_and_in_a_notebook():
    result = bounded(dict.fromkeys(NAMES, (0, 1)), warnings=["<script>"])
    rendered = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(table(result))
    for page in map(Page, (rendered, html_of(result))):
        assert {name.strip() for name in NAMES} <= set(page.texts)
        assert page.tags <= {"div", "p", "b", "table", "thead", "tbody", "tr", "th", "td"}
    assert "<script>" in page.texts


def test_names_are_text_in_latex():
    text = table(bounded(dict.fromkeys(NAMES, (0, 1))), format="latex")
    assert r"{*}50\%{*} of \$x\_1\$ \#\{\textasciitilde{}\textasciicircum{}\} &" in text
    assert r"\input" not in text and "\n[" not in text and "--" not in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles(tmp_path):
    odd = bounded(dict.fromkeys([*NAMES, "two\nlines"], (None, 1e-9)))
    table([odd, stored("predict")], tmp_path / "t.tex", label=["[1]", "a & b"])
    paper = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{t}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    words = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, timeout=60, check=False)
    assert done.returncode == 0, done.stdout[-2000:]


def test_the_ending_chooses_the_format(cli, tmp_path):
    for ending, start in (("tex", "% Needs"), ("MD", "| "), ("csv", "\ufeff,é")):
        assert cli("table", stored("diameter"), "--label", "é", "-o", f"t.{ending}").exit_code == 0
        assert (tmp_path / f"t.{ending}").read_text("utf-8").startswith(start)
    piped = cli("table", "-", "--label", "é", stdin=stored("diameter").read_text("utf-8"))
    assert piped.stdout == (tmp_path / "t.MD").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([ENTRY], "entry.json: this is not a result"),
        ([FROZEN / "dataset.npz"], "not a result"),
        ([FROZEN / "certificate.json"], "a certificate"),
        *(([stored(name)], "no estimates") for name in ("verify", "validate", "import")),
        (["r.json", "--label", "a", "--label", "b"], "2 labels for 1 result"),
        (["r.json", "--digits", "-1"], "--digits"),
        (["r.json", "-o", "t.docx"], ".tex, .md or .csv"),
        (["r.json", "-o", "t.md", "--format", "csv"], "--format"),
        (["r.json", "-o", "r.json", "--format", "csv"], "overwritten"),
    ],
)
def test_what_makes_no_table_is_refused(cli, words, cause):
    shutil.copy(stored("recover"), "r.json")
    done = cli("table", *words)
    assert (done.exit_code, done.stdout) == (2, "") and cause in done.stderr


def test_a_frame_holds_the_numbers_unrounded():
    pytest.importorskip("pandas")
    result = bounded({"a": (None, 1 / 3), "b": (0, 2)}, estimates={"a": 0.1}, truth={"b": 1})
    frame = frame_of(result)
    assert (list(frame.index), list(frame)) == (["a", "b"], ["estimate", "low", "high", "truth"])
    np.testing.assert_array_equal(frame, [[0.1, -np.inf, 1 / 3, np.nan], [np.nan, 0, 2, 1]])
    assert frame_of(opened("check")).estimate["min_delta"] == opened("check").min_delta
    assert frame_of(opened("predict")).equilibrium["(in, in): payoff of A"] == "impossible"
    assert frame_of(bounded({})).shape == (0, 3)


def test_where_there_can_be_no_frame(monkeypatch):
    with pytest.raises(InputError, match="no estimates"):
        frame_of(opened("verify"))
    assert html_of(opened("verify")) is None
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        frame_of(opened("recover"))
