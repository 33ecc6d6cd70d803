"""Rounding in mixed play is mended or pointed out, and real correlation is left alone."""

import numpy as np
import pytest
from pytest import approx

from consistgame import InputError, check, diameter, from_arrays, recover, simulate_entry
from consistgame.games.play import read_play
from tests.problems import document_of


@pytest.mark.parametrize("decimals", [3, 6, 10])
def test_rounded_mixed_play_is_read_as_independent(decimals):
    exact = document_of(simulate_entry(observations=200, sigma=0.5, seed=2))
    rounded = exact | {
        "observations": [
            own | {"distribution": np.round(own["distribution"], decimals).tolist()}
            for own in exact["observations"]
        ]
    }
    result = recover(rounded)
    assert result.estimates == approx(recover(exact).estimates, abs=0.02)
    assert "--as-typed" in result.warnings[0]
    if decimals == 3:
        typed = recover(rounded, as_typed=True)
        assert abs(typed.estimates["theta_A"] - result.estimates["theta_A"]) > 0.1


def test_short_decimals_are_real_correlation_unless_nash_is_asked_for():
    data = from_arrays(distributions=[[[0.3, 0.2], [0.2, 0.3]]])
    coordination = [np.eye(2), np.eye(2)]
    assert check(data, -np.array(coordination)).min_delta > 0
    assert "--nash" in check(data, coordination).warnings[0]
    assert check(data, -np.array(coordination), nash=True).min_delta == 0


def test_a_rounded_table_of_low_rank_is_pointed_out_and_slack_mends_it():
    """The first player believes the same when told either of its first two actions."""
    exact = np.array([[1, 2, 3], [2, 4, 6], [5, 1, 4]]) / 28
    game = np.array([[[-2, 1, 0], [0, 0, 0], [4, 2, -3]], np.zeros((3, 3))])
    rounded = from_arrays(distributions=[exact.round(3)])
    warned, relaxed = check(rounded, game), check(rounded, game, slack=0.01)
    assert any("lower rank" in warning and "--slack" in warning for warning in warned.warnings)
    assert not any("lower rank" in warning for warning in relaxed.warnings)
    unrounded = check(from_arrays(distributions=[exact]), game)
    assert (unrounded.min_delta, unrounded.warnings) == (approx(0, abs=1e-12), [])
    assert warned.min_delta > 1e-9 and relaxed.min_delta == 0


@pytest.mark.parametrize("change", ["divided by its sum", "a fraction", "strategies"])
def test_long_numbers_do_not_hide_rounded_mixing(change):
    exact = document_of(simulate_entry(observations=40, seed=2))
    tables = np.round([one["distribution"] for one in exact["observations"]], 3)
    if change == "divided by its sum":
        tables /= tables.sum(axis=(1, 2), keepdims=True)
    pairs = zip(exact["observations"], tables.tolist(), strict=True)
    observations = [one | {"distribution": table} for one, table in pairs]
    if change == "a fraction":
        observations.append({"distribution": [["1/9", "2/9"], ["2/9", "4/9"]]})
    if change == "strategies":
        observations.append({"strategies": [[1 / 3, 2 / 3]] * 2})
    warnings = recover(exact | {"observations": observations}).warnings
    remedy = "--nash" if change == "divided by its sum" else "--as-typed"
    assert any("rounded independent" in text and remedy in text for text in warnings)


def test_slight_correlation_in_full_precision_is_not_called_rounding():
    table = np.outer([1 / 3, 2 / 3], [1 / 7, 6 / 7]) + np.pi * 1e-4 * np.array([[1, -1], [-1, 1]])
    assert check(from_arrays(distributions=[table]), np.zeros((2, 2, 2))).warnings == []


def test_a_fraction_does_not_hide_a_rounded_table_of_low_rank():
    rounded = (np.array([[1, 2, 3], [2, 4, 6], [5, 1, 4]]) / 28).round(3)
    data = from_arrays(distributions=[rounded, np.full((3, 3), 1 / 9)])
    assert any("lower rank" in text for text in check(data, np.zeros((2, 3, 3))).warnings)


def figures(values, count):
    return np.vectorize(lambda value: float(f"{value:.{count}g}"))(values)


WRITTEN = {
    "3 decimals": lambda tables: tables.round(3),
    "5 decimals": lambda tables: tables.round(5),
    "3 figures": lambda tables: figures(tables, 3),
    "6 figures": lambda tables: figures(tables, 6),
    "3 figures as float32": lambda tables: figures(tables, 3).astype("f4").astype(float),
    "in full": lambda tables: tables.copy(),
}


def read(tables):
    data = from_arrays(distributions=tables)
    return read_play(data, nash=False, as_typed=False, exact=np.ones(len(data), bool))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("style", WRITTEN)
def test_answers_do_not_move_with_one_observations_digits_or_with_noise(style, seed):
    random, data = np.random.default_rng(seed), simulate_entry(observations=60, seed=seed)

    def fit(tables):
        arrays = {"distributions": tables, "payoffs": data.payoffs}
        players = [player.plain() for player in data.players]
        return recover(from_arrays(players=players, model=data.model.plain(), **arrays)).estimates

    full = data.play.tables
    short, longer = WRITTEN[style](full), WRITTEN[style](full)
    chosen = random.choice(np.flatnonzero(full.min(axis=(1, 2)) > 0))
    longer[chosen] = full[chosen]
    expected = fit(short)
    assert expected == approx(fit(full), abs=0.02)
    assert fit(longer) == approx(expected, abs=0.005)
    assert fit(short + random.normal(0, 1e-15, full.shape)) == approx(expected, abs=1e-7)


@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (2, 2, 2)])
@pytest.mark.parametrize("style", WRITTEN)
def test_each_table_is_read_by_its_own_digits(style, shape):
    random = np.random.default_rng(len(style))
    full = np.ones((300, *shape))
    for axis, size in enumerate(shape, 1):
        full *= np.moveaxis(random.dirichlet([2] * size, (300, *[1] * (len(shape) - 1))), -1, axis)
    short = WRITTEN[style](full)
    mixed = np.concatenate([short[:-5], full[-5:]])
    tables = read(mixed).play.tables
    assert np.array_equal(tables[:-5], read(short).play.tables[:-5])
    assert np.linalg.svd(tables.reshape(300, 2, -1), compute_uv=False)[:, 1].max() < 1e-15
    assert np.abs(tables - full).max() < 2e-3


@pytest.mark.parametrize(("others", "mended"), [("3 decimals", True), ("in full", False)])
def test_trailing_zeros_are_taken_from_most_of_the_file(others, mended):
    short = [[0.11, 0.22], [0.22, 0.45]]
    shares = np.random.default_rng(0).dirichlet([3, 3], (2, 9))
    full = np.einsum("ki,kj->kij", *shares)
    found = read([short, *WRITTEN[others](full[1:]), full[0], *[[[1, 0], [0, 0]]] * 20])
    assert (abs(np.linalg.det(found.play.tables[0])) < 1e-15) == mended
    assert any("--nash" in text for text in found.warnings) != mended


def test_a_few_long_tables_do_not_make_short_ones_independent():
    short = [[0.11, 0.22], [0.22, 0.45]]
    found = read([short, short, [[0.111, 0.222], [0.222, 0.445]]])
    assert found.play.tables[0] == approx(np.array(short), abs=1e-15)
    assert "observation 3" in found.warnings[0] and "observation 1" in found.warnings[1]


def test_correlation_that_small_cells_show_is_kept():
    table = np.array([[0.603, 0.395], [0.00189, 0.000111]])
    assert read([table]).play.tables[0] == approx(table / table.sum(), abs=1e-15)


def test_one_long_cell_does_not_hide_rounding():
    assert "--nash" in read([[[0.111, 0.222], [0.222, 0.4449999137]]]).warnings[0]


@pytest.mark.parametrize("noise", [1e-12, 1e-10, 1e-8, 1e-7])
@pytest.mark.parametrize("total", [28, 40])
def test_a_solvers_noise_is_not_called_rounding(noise, total):
    table = np.array([[1, 2, 3], [2, 4, 6], [5, 1, total - 24]]) / total
    assert read(table + np.random.default_rng(0).normal(0, noise / 3, (20, 3, 3))).warnings == []


def test_sums_are_judged_by_each_observations_own_digits():
    def mixture(*weights):
        return {"mixture": [{"weight": weight, "profile": [1, 1]} for weight in weights]}

    fine = [mixture(0.333, 0.333, 0.333), mixture(1 / 3, 2 / 3), mixture(0.988, 0.0111, 0.00111)]
    fine += [{"strategies": [[0.988, 0.0123], [1 / 3, 2 / 3]]}]
    players = [{"name": name, "actions": [0, 1]} for name in "AB"]
    assert check({"players": players, "observations": fine}, np.zeros((2, 2, 2))).min_delta == 0
    for wrong in (mixture(0.986, 0.0111, 0.00111), {"strategies": [[0.989, 0.0123], [1, 0]]}):
        with pytest.raises(InputError, match=r"observation 5: .* sums? to"):
            recover({"players": players, "observations": [*fine, wrong]})


@pytest.mark.parametrize("noise", [3e-15, -3e-15])
def test_float_noise_is_not_play(noise):
    stray = {"weight": noise, "profile": [1, 1]}
    observations = [
        {"counts": [[7, 0], [0, noise]]},
        {"strategies": [[1, noise], [1, 0]]},
        {"mixture": [{"weight": 1, "profile": [0, 0]}, stray]},
    ]
    dominant = [[[1, 1], [0, 0]], [[1, 0], [1, 0]]]
    result = check({"observations": observations}, dominant)
    assert (result.min_delta, result.warnings) == (0, [])


def test_noise_beside_pure_play_is_not_read_as_mixing():
    def bounds(table):
        data = from_arrays(distributions=np.array([table]), model={"payoff_bounds": [0, 1]})
        return np.array(list(diameter(data, delta=0, of="incentives").bounds.values()), float)

    pure = np.array([[1.0, 0.0], [0.0, 0.0]])
    assert bounds(pure + np.diag([-1e-13, 1e-13])) == approx(bounds(pure), abs=1e-9)
