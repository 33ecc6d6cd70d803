"""Plots, read back from the figure's marks, the SVG's text and the PNG's pixels."""

import itertools
import json
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread

import consistgame
from consistgame.analysis.results import DiameterResult
from consistgame.core.errors import InputError
from consistgame.report.plots.draw import drawing_of, plot
from consistgame.report.plots.style import house_style, label

SAMPLES = Path(__file__).parents[2] / "sample_data"
ENTRY, PLAY_ALONE = SAMPLES / "entry.json", SAMPLES / "play_alone.json"
ROW_PAYOFFS = "Row[swerve,swerve]", "Row[straight,swerve]"
# What a user typed, and what is drawn.
NAMES = {
    "$x_1$ and $\\frac{": "$x_1$ and $\\frac{",
    "_first": "_first",
    "C:\\new\\$5 <&>": "C:\\new\\$5 <&>",
    "a\tb\nc\x1b[31m\uffff": "a\\tb\\nc\\x1b[31m\\uffff",
}


def drawn(result):
    with house_style("png"):
        page = drawing_of(result)()
        FigureCanvasAgg(page).draw()
    return page


def marks(axes, name):
    """The points of every line that has this name in the legend."""
    found = [line.get_xydata() for line in axes.lines if line.get_label() == name]
    return np.concatenate(found) if found else np.empty((0, 2))


def svg_texts(result, folder):
    plot(result, folder / "plot.svg")
    return [node.text for node in ElementTree.parse(folder / "plot.svg").iterfind(".//{*}text")]


def intervals(bounds):
    return DiameterResult(observations=1, delta=1.0, bounds=bounds)


def entry_region(**options):
    return consistgame.region(
        ENTRY, "gamma_A", "theta_A", sigma=0.5, shades=3, accuracy=0.01, **options
    )


KINDS = {
    "trace": lambda: consistgame.diameter(PLAY_ALONE, delta=1, of="incentives", trace=2),
    "costs": lambda: consistgame.diameter(SAMPLES / "cournot.json", degree=2, sigma=0.01),
    "region": entry_region,
    "open region": lambda: consistgame.region(PLAY_ALONE, *ROW_PAYOFFS, delta=1, shades=2),
    "property": lambda: consistgame.test_property(ENTRY, "zero-sum", sigma=0.5, curve=5),
    "degeneracy": lambda: consistgame.degeneracy(PLAY_ALONE, epsilon=[5], curve=6),
}


@pytest.fixture(scope="module")
def results():
    return {kind: make() for kind, make in KINDS.items()}


@pytest.fixture(scope="module")
def pages(results):
    return {kind: drawn(result) for kind, result in results.items()}


@pytest.mark.parametrize("kind", KINDS)
def test_axes_are_labelled_and_everything_is_on_the_page(pages, kind):
    page = pages[kind]
    assert any(axes.get_xlabel() for axes in page.axes)
    assert any(axes.get_ylabel() for axes in page.axes)
    pixels = np.array(page.canvas.buffer_rgba())[..., :3]
    assert (pixels < 128).mean() > 0.005
    pixels[1:-1, 1:-1] = 255
    assert (pixels == 255).all()


def test_intervals_are_drawn_at_their_bounds_with_the_fit_and_the_truth():
    result = consistgame.diameter(ENTRY, sigma=0.5)
    (axes,) = drawn(result).axes
    names = [text.get_text() for text in axes.get_yticklabels()]
    assert names == ["gamma_A", "theta_A", "gamma_B", "theta_B"]
    ends = np.array(axes.collections[0].get_segments())
    np.testing.assert_array_equal(ends[..., 0], [result.bounds[name] for name in names])
    np.testing.assert_array_equal(ends[:, 0, 1], axes.get_yticks())
    assert marks(axes, "truth").tolist() == [[5, 0], [-10, 1], [5, 2], [-10, 3]]
    assert marks(axes, "best fit")[:, 0].tolist() == [result.estimates[name] for name in names]


def test_only_infinite_ends_get_arrows():
    bounds = {"both": (-1, 2), "up": (1, None), "down": (None, -2), "neither": (None, None)}
    (axes,) = drawn(intervals(bounds)).axes
    arrows = {
        line.get_marker(): line.get_xydata()
        for line in axes.lines
        if line.get_label() == "no bound"
    }
    assert arrows[">"][:, 1].tolist() == [1, 3]
    assert arrows["<"][:, 1].tolist() == [2, 3]
    left, right = axes.get_xlim()
    assert left < arrows["<"][0, 0] < -2 < 2 < arrows[">"][0, 0] < right


def test_quantities_of_very_different_size_get_their_own_axes():
    page = drawn(intervals({"big": (1e6, 2e6), "small": (1e-3, 2e-3), "large": (0, 3e6)}))
    names = [[text.get_text() for text in axes.get_yticklabels()] for axes in page.axes]
    assert names == [["big", "large"], ["small"]]


@pytest.mark.parametrize("count", [60, 700])
def test_many_intervals_are_all_drawn_and_their_names_do_not_collide(count):
    page = drawn(intervals({f"x{k}": (k, 1000) for k in range(count)}))
    lows = [ends[0, 0] for axes in page.axes for ends in axes.collections[0].get_segments()]
    assert lows == list(range(count))
    boxes = [text.get_window_extent() for axes in page.axes for text in axes.get_yticklabels()]
    assert len(boxes) >= 50
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert page.get_figheight() < 15


def test_a_trace_ends_at_the_bounds_and_marks_where_the_sign_is_lost():
    result = consistgame.diameter(ENTRY, delta=300, target=["theta_A"], trace=3)
    axes = drawn(result).axes[1]
    low, high = (line.get_xydata() for line in axes.lines[:2])
    assert (low[-1, 1], high[-1, 1]) == result.bounds["theta_A"]
    assert low[0].tolist() == high[0].tolist() == [result.min_delta, result.estimates["theta_A"]]
    at_the_mark = consistgame.diameter(ENTRY, delta=marks(axes, "sign is lost")[0, 0])
    assert at_the_mark.bounds["theta_A"][1] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(("name", "side"), [("gamma_A", 0), ("theta_A", 1)])
def test_a_trace_crosses_zero_where_the_sign_is_lost(name, side):
    result = consistgame.diameter(ENTRY, delta=5000, target=[name], trace=2)
    budgets, ends = drawn(result).axes[1].lines[side].get_data()
    assert np.interp(result.sign_budgets[name], budgets, ends) == 0


def test_titles_say_what_was_assumed_and_asked(tmp_path):
    result = consistgame.diameter(ENTRY, sigma=0.5)
    budget = "(sum of squared shocks; as for σ = 0.5; 4.97 × smallest δ)"
    assert budget in svg_texts(result, tmp_path)
    result = consistgame.test_property(ENTRY, "linear", that=["theta_A >= 0"], sigma=0.5, curve=2)
    assert "theta_A >= 0: rejected at ε = 0" in svg_texts(result, tmp_path)


def test_intervals_of_like_size_share_a_panel():
    page = drawn(intervals({"a": (0, 70), "b": (0, 40), "c": (0, 2.8), "d": (0, 1.9)}))
    names = [[text.get_text() for text in axes.get_yticklabels()] for axes in page.axes]
    assert names == [["a", "b"], ["c", "d"]]


def test_each_firms_band_holds_its_true_marginal_cost(pages):
    data = json.loads((SAMPLES / "cournot.json").read_text())
    outputs = np.array([market["quantities"] for market in data["observations"]])
    panels = [axes for axes in pages["costs"].axes if axes.get_xlabel() == "output"]
    assert [axes.get_title() for axes in panels] == ["North", "South", "West"]
    for axes, own in zip(panels, outputs.T, strict=True):
        (places, low), (_, high) = (line.get_data() for line in axes.lines[:2])
        linear, square = (data["truth"][f"{axes.get_title()}.a{power}"] for power in (1, 2))
        truth = linear + 2 * square * np.array(places)
        assert (low < truth).all() and (truth < high).all()
        assert [places[0], places[-1]] == pytest.approx([own.min(), own.max()])


def test_a_region_is_darker_in_grey_where_less_budget_is_needed(results, pages):
    page = pages["region"]
    pixels = np.asarray(page.canvas.buffer_rgba())[::-1, :, :3] @ [0.299, 0.587, 0.114]
    rings = [*(shade.polygon for shade in results["region"].shades), results["region"].polygon]
    lefts = np.array([min(ring) for ring in rings])
    # Between one ring's leftmost point and the next, and then just outside the last.
    places = [*(lefts[1:] + lefts[:-1]) / 2, lefts[-1] - [0.1, 0]]
    greys = [pixels[int(y), int(x)] for x, y in page.axes[0].transData.transform(places)]
    assert (np.diff(greys) > 25).all()


def test_an_unbounded_region_runs_off_the_panel_with_no_outline_there(results, pages):
    axes = pages["open region"].axes[0]
    assert axes.get_title().endswith("unbounded")
    arrows = [line for line in axes.lines if line.get_label() == "goes on without end"]
    assert sorted(line.get_marker() for line in arrows) == sorted("<>v^")
    assert (axes.get_xlim(), axes.get_ylim()) == results["open region"].window
    # Only the difference of these two payoffs is bounded, so all of the outline has slope 1.
    x, y = axes.lines[-1].get_data()
    assert np.nanmax(y - x) - np.nanmin(y - x) < 1e-5


@pytest.mark.parametrize(
    ("assume", "kind"),
    [(["gamma_A == 5"], "a segment"), (["gamma_A == 5", "theta_A == -10"], "a point")],
)
def test_a_flat_region_is_named_and_has_room_round_it(assume, kind):
    axes = drawn(entry_region(assume=assume)).axes[0]
    assert axes.get_title().endswith(kind)
    left, right = axes.get_xlim()
    assert left < 4.9 and right > 5.1


def test_the_property_curve_meets_the_budget_at_the_smallest_epsilon(results, pages):
    result = results["property"]
    axes = pages["property"].axes[0]
    assert axes.get_title() == "zero-sum: rejected at ε = 0"
    epsilons, budgets = marks(axes, "budget needed").T
    assert np.interp(result.min_epsilon, epsilons, budgets) == pytest.approx(result.delta, 1e-5)
    dashed = [line.get_ydata() for line in axes.lines if line.get_linestyle() == "--"]
    assert dashed == [[result.delta, result.delta]]


def test_a_vacuous_test_says_so_on_the_plot(tmp_path):
    result = consistgame.test_property(PLAY_ALONE, "potential", delta=1, curve=2)
    assert "The test is vacuous:" in svg_texts(result, tmp_path)


def test_the_degeneracy_curve_is_drawn_between_its_envelopes(pages):
    panels = pages["degeneracy"].axes
    assert [axes.get_title().split("\n")[0] for axes in panels] == ["Row", "Column"]
    for axes in panels:
        places, lower = marks(axes, "lower envelope").T
        upper = marks(axes, "upper envelope")[:, 1]
        curve = np.interp(places, *marks(axes, "P(ε)").T)
        assert (lower[1:] < curve[1:]).all() and (curve[1:] < upper[1:]).all()
        assert marks(axes, "ε asked for")[:, 0].tolist() == [5]


def test_names_of_unknowns_are_drawn_as_typed(results, tmp_path):
    texts = svg_texts(intervals(dict.fromkeys(NAMES, (0, 1))), tmp_path)
    assert set(NAMES.values()) <= set(texts)
    first, *_, last = NAMES
    region = results["region"].model_copy(update={"axes": (first, last)})
    assert {NAMES[first], NAMES[last]} <= set(svg_texts(region, tmp_path))


def test_names_of_players_are_drawn_as_typed(results, tmp_path):
    firms = dict(zip(NAMES, itertools.cycle(results["costs"].marginal_costs.values())))
    players = dict(zip(NAMES, itertools.cycle(results["degeneracy"].players.values())))
    for kind, change in (
        ("costs", {"marginal_costs": firms}),
        ("degeneracy", {"players": players}),
    ):
        texts = svg_texts(results[kind].model_copy(update=change), tmp_path)
        assert set(NAMES.values()) <= set(texts)


def test_a_character_that_no_font_has_is_escaped_unless_the_viewer_draws_it():
    name = "é\U0010fffd"
    with house_style("pdf"):
        assert label(name) == "é\\U0010fffd"
    with house_style("svg"):
        assert label(name) == name


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")]
)
def test_a_file_has_its_format_and_the_same_bytes_whatever_the_users_style(ending, start, tmp_path):
    result = intervals(dict.fromkeys(NAMES, (0, None)))
    plain, styled = tmp_path / f"plain.{ending}", tmp_path / f"styled.{ending}"
    plot(result, plain)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        plot(result, styled)
        assert matplotlib.rcParams["font.size"] == 30
    assert plain.read_bytes().startswith(start)
    assert plain.read_bytes() == styled.read_bytes()


def test_the_command_needs_no_display_and_draws_the_readmes_picture(tmp_path):
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    columns = {"covariate": ["population", "income"], "firm_covariate": "distance"}
    stores = consistgame.import_table(
        SAMPLES / "stores.csv", action=["Acme", "Bolt"], entry_model=True, **columns
    )
    consistgame.save(stores.dataset, tmp_path / "stores.json")
    command = ["region", "stores.json", "rival", "population", "--shocks", "normal"]
    command += ["--plot", "region.png"]
    done = subprocess.run(
        [sys.executable, "-m", "consistgame", *command],
        env=environment | {"MPLBACKEND": "TkAgg"},
        cwd=tmp_path,
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    # Fonts are rendered a little differently by each version of matplotlib, so compare coarsely.
    new, kept = (coarse(folder / "region.png") for folder in (tmp_path, SAMPLES.parent / "docs"))
    assert np.abs(new - kept).mean() < 0.01


def coarse(path):
    grey = imread(path)[..., :3].mean(axis=2)
    rows = np.array_split(grey, 12)
    return np.array([[cell.mean() for cell in np.array_split(row, 12, axis=1)] for row in rows])


@pytest.mark.parametrize(
    ("make", "name", "message"),
    [
        (lambda: intervals({"x": (0, 1)}), "plot.jpg", "no format"),
        (lambda: consistgame.validate([ENTRY]), "plot.png", "nothing to draw"),
        (lambda: consistgame.diameter(ENTRY, delta=0), "plot.png", "no game fits"),
        (lambda: consistgame.degeneracy(PLAY_ALONE), "plot.png", "no curve"),
    ],
)
def test_what_cannot_be_drawn_is_refused_and_leaves_no_file(make, name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        plot(make(), tmp_path / name)
    assert not list(tmp_path.iterdir())
