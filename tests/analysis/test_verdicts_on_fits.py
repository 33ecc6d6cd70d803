"""What is said about a fit and a set does not depend on the covariates' units or last digits."""

import re

import numpy as np
import pytest

import consistgame
from consistgame.report.names import shortened
from consistgame.sets.budget.polygon import inner_polygon
from tests.processes import SAMPLES
from tests.sets.worlds import WORLDS, at

KNOWN = WORLDS["known term"]


def with_covariates(markets, seed, **columns):
    """The entry game with a known term, and more covariates with free coefficients."""
    values, outcomes = KNOWN.draw(markets, seed)
    terms = [at(player, times=name, parameter=name) for name in columns for player in "AB"]
    world = KNOWN.but(terms=KNOWN.terms + terms, covariates=[*KNOWN.covariates, *columns])
    more = [make(values[:, 0]) for make in columns.values()]
    return world.dataset(np.column_stack([values, *more]), outcomes)


@pytest.mark.parametrize("metric", ["d2", "dinf"])
@pytest.mark.parametrize("unit", [1e-6, 1, 3e5])
def test_a_known_term_that_free_ones_add_up_to_sets_no_scale(metric, unit):
    part = np.random.default_rng(1).normal(size=60)
    parts = {"young": lambda size: part * unit, "old": lambda size: size - part}
    void = consistgame.recover(with_covariates(60, 0, **parts), metric=metric)
    assert void.trivial and not void.estimates and "cancel" in void.warnings[-1]
    assert not consistgame.recover(with_covariates(60, 0, young=parts["young"])).trivial


@pytest.mark.parametrize("options", [{"sigma": 1}, {"shocks": "normal"}])
@pytest.mark.parametrize(("total", "digits"), [(1, 3), (100, 1), (1, 6)])
def test_rounded_shares_are_named(options, total, digits):
    shares = (total * np.random.default_rng(digits).dirichlet([4, 3, 5], 200)).round(digits)
    columns = {name: lambda size, k=k: shares[:, k] for k, name in enumerate(["x", "y", "z"])}

    def warned(**columns):
        found = consistgame.diameter(with_covariates(200, 0, **columns), target="rival", **options)
        return [text for text in found.warnings if "collinear" in text]

    (warning,) = warned(**columns)
    assert re.match("The covariates x, y(,| and) z are", warning)
    assert not warned(x=columns["x"], y=columns["y"])


@pytest.mark.parametrize("command", ["recover", "diameter"])
def test_a_real_coefficient_of_1e_minus_12_is_not_printed_as_zero(cli, command):
    values, outcomes = KNOWN.draw(200, 0)
    consistgame.save(KNOWN.dataset(values * [1, 1e12, 1e12], outcomes), "d.npz")
    shown = cli(command, "d.npz", *(["--sigma", 1] if command == "diameter" else [])).stdout
    (row,) = [line.split() for line in shown.splitlines() if line.startswith("cost ")]
    plain = consistgame.recover(KNOWN.dataset(values, outcomes)).estimates["cost"]
    assert float(row[1]) == pytest.approx(plain * 1e-12, rel=5e-3, abs=0)


def area(polygon):
    x, y = (np.array(polygon) - polygon[0]).T
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


@pytest.mark.parametrize("thickness", [1, 1e-3, 1e-7])
@pytest.mark.parametrize("angle", [0, 0.3, np.pi / 4, 2.0])
def test_a_thin_slanted_ellipse_keeps_its_area(thickness, angle):
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    shape = np.diag([1e4, 1e-2]) @ turn @ np.diag([1, thickness])

    def support(directions):
        pulled = directions @ shape
        return pulled / np.linalg.norm(pulled, axis=1, keepdims=True) @ shape.T + [5e3, -0.04]

    assert 0.99 < area(inner_polygon(support, 1e-3)) / (np.pi * 100 * thickness) <= 1 + 1e-6


def test_a_region_has_the_same_area_after_a_shear():
    data = with_covariates(80, 2, year=lambda size: 2000 + np.arange(len(size)) % 9)
    thin = consistgame.region(data, "fixed_A", "year", sigma=1)
    upright = consistgame.region(data, "fixed_A + 2004 * year", "year", sigma=1)
    assert area(thin.polygon) == pytest.approx(area(upright.polygon), rel=0.01)


def test_marginal_costs_are_shown_with_the_fewest_digits_that_part_them(cli):
    names = ["A.mc(1.234567891)", "A.mc(1.23401)", "B.mc(12345.678)", "rival"]
    assert list(shortened(names).values()) == ["A.mc(1.235)", "A.mc(1.234)", "B.mc(12350)", "rival"]
    options = "--degree", 2, "--sigma", 0.01, "--of", "marginal-costs"
    rows = cli("diameter", SAMPLES / "cournot.json", *options).stdout.splitlines()
    outputs = [row.split("(")[1].split(")")[0] for row in rows if ".mc(" in row]
    assert outputs and max(map(len, outputs)) <= 6


def test_a_cost_that_may_be_negative_points_to_assume():
    wide, narrow = (consistgame.diameter(SAMPLES / "cournot.json", sigma=s) for s in (50, 0.1))
    assert min(low for low, _ in wide.bounds.values()) < 0 and "--assume" in wide.advice[0]
    assert not narrow.advice


def test_one_huge_unknown_turns_no_other_into_zero():
    data = with_covariates(100, 0, idle=lambda size: 0 * size)
    huge, plain = (
        consistgame.table(consistgame.diameter(data, sigma=1, assume=assume), digits=2).splitlines()
        for assume in ("idle <= 1e15", "idle == 0")
    )
    assert [row.split() for row in huge[2:10]] == [row.split() for row in plain[2:10]]
    assert "rival" in huge[8] and "[0.00, 0.00]" not in huge[9]
    assert "lost in its rounding" in consistgame.recover(data, assume="idle == 1e15").warnings[0]


def test_what_a_solver_prints_stays_out_of_the_answer(monkeypatch, capsys):
    import scs

    honest = scs.solve
    monkeypatch.setattr(scs, "solve", lambda *a, **k: print("WARNING") or honest(*a, **k))
    assert consistgame.recover(SAMPLES / "entry.json", solver="scs").run.engine == "scs"
    assert not capsys.readouterr().out


@pytest.mark.parametrize("metric", ["d2", "dinf"])
@pytest.mark.parametrize(("column", "value"), [(1, -9999999), (1, -999999999), (0, 1e14)])
def test_one_huge_value_in_a_row_that_cannot_bind_moves_nothing(metric, column, value):
    """A enters where its cost is hugely negative, or both where the known size is huge."""
    values, outcomes = KNOWN.draw(150, 1)
    values[7], outcomes[7], found = [3, 0, 0], 3, []
    for values[7, column] in (np.sign(value) * 1e3, value):
        data = KNOWN.dataset(values, outcomes)
        result = consistgame.diameter(
            data, delta_ratio=1.2, metric=metric, target=["rival", "cost"]
        )
        found.append([result.min_delta, *result.bounds["rival"], result.bounds["cost"][0]])
    assert found[1] == pytest.approx(found[0], rel=1e-6)
    assert "in observation 8, far from the rest" in result.warnings[0]


def test_a_date_that_cancels_the_known_term_sets_no_scale():
    values, outcomes = KNOWN.draw(60, 0)
    days = np.arange(60.0) % 28
    terms = KNOWN.terms + [at(player, times="day", parameter="day") for player in "AB"]
    world = KNOWN.but(terms=terms, covariates=[*KNOWN.covariates, "day"])
    columns = np.column_stack([0.1 * days, values[:, 1:], 20200101 + days])
    assert consistgame.recover(world.dataset(columns, outcomes)).trivial


def test_a_fixed_coefficient_is_a_point_in_a_table():
    result = consistgame.DiameterResult(observations=1, bounds={"a": (-1.0, -0.9999999999999999)})
    assert "[-1.000, -1.000]" in consistgame.table(result)
