"""Answers do not move under a change of a covariate's units or origin, or under float noise."""

import copy

import numpy as np
import pytest
from pytest import approx

from consistgame import diameter, recover, simulate_entry, verify
from consistgame.solvers import basis
from tests.problems import FAMILIES, Problem, compare, document_of
from tests.untidy import CLOCKS, UNTIDY, in_units, markets, on_clock, producers, with_noise

each_metric = pytest.mark.parametrize("metric", ["d2", "dinf"])
NAMES = ["rival", "fixed_B", "t1"]


def ends(result):
    return np.array(list(result.bounds.values()), float)


def assert_same(tidy, data, spelt, names=NAMES, only=(), **options):
    """`only` are restrictions that bind nowhere, and that only the untidy data get."""
    options.setdefault("delta_ratio", 1.5)
    expected = diameter(tidy, target=names, **options)
    targets = [Problem(data, spelt=spelt).text({name: 1}) for name in names]
    options["assume"] = [*options.get("assume", ()), *only]
    found = diameter(data, target=targets, **options)
    assert found.min_delta == approx(expected.min_delta, rel=1e-6)
    assert ends(found) == approx(ends(expected), rel=1e-5, abs=1e-5, nan_ok=True)
    assert found.unique is expected.unique is not None


@each_metric
@pytest.mark.parametrize("ratio", [1, 1.5])
@pytest.mark.parametrize("seed", range(2 * len(CLOCKS)))
def test_a_clocks_origin_and_unit_change_nothing(seed, ratio, metric):
    rng = np.random.default_rng(seed)
    origin, step, powers = CLOCKS[seed % len(CLOCKS)]
    tidy = markets(rng, 30, powers)
    data, spelt = on_clock(tidy, origin, step, powers, unit=float(10 ** rng.uniform(-6, 6)))
    assert_same(tidy, data, spelt, metric=metric, delta_ratio=ratio)


@each_metric
@pytest.mark.parametrize("seed", range(4))
def test_units_change_nothing(seed, metric):
    rng = np.random.default_rng(seed)
    tidy, units = markets(rng, 12, 2), {f"t{k}": float(10 ** rng.uniform(-15, 15)) for k in (1, 2)}
    spelt = {name: {name: unit} for name, unit in units.items()}
    assert_same(tidy, in_units(tidy, units), spelt, metric=metric)


@each_metric
@pytest.mark.parametrize(
    "options",
    [{"assume": ["t3 >= 0"]}, {"assume": ["t3 <= 0"]}, {"only": ["t3 <= 1e3", "t1 >= -1e12"]}],
    ids=str,
)
def test_a_restriction_does_not_hide_a_weak_direction(options, metric):
    tidy = markets(np.random.default_rng(1), 40, 3)
    assert_same(tidy, *on_clock(tidy, 2005, 1, 3), metric=metric, **options)


@each_metric
def test_among_many_unknowns_only_the_collinear_are_replaced(monkeypatch, metric):
    monkeypatch.setattr(basis, "MOST_TO_ROTATE", 5)
    tidy = markets(np.random.default_rng(2), 40, 3)
    assert_same(tidy, *on_clock(tidy, 2005, 1, 3), metric=metric)


@each_metric
@pytest.mark.parametrize("powers", [3, 4])
def test_an_end_is_infinite_however_faintly_its_ray_moves_it(powers, metric):
    """B always enters, so nothing caps its intercept, which the years' powers also shake."""
    tidy = markets(np.random.default_rng(0), 40, powers, always_in=True)
    data, targets = on_clock(tidy, 2005, 1, powers)[0], ["fixed_B", "fixed_B + 3*t1", "t1"]
    bounds = diameter(data, metric=metric, delta_ratio=1.5, target=targets).bounds
    assert [high is None for _, high in bounds.values()] == [True, True, False]


@each_metric
def test_a_faint_ray_may_need_two_unknowns(metric):
    """`more` exceeds `base` only where B enters, so their difference has no upper end."""
    rng = np.random.default_rng(1)
    tidy = markets(rng, 40, 4)
    for observation in tidy["observations"]:
        base, extra = round(rng.normal(), 2), (observation["profile"][1] == "in") * rng.random()
        observation["covariates"] |= {"base": base, "more": base + extra}
    entering = {"player": "B", "when": {"B": "in"}}
    tidy["model"]["terms"] += [entering | {"parameter": n, "times": n} for n in ("base", "more")]
    data, targets = on_clock(tidy, 2005, 1, 4)[0], ["fixed_B + more", "fixed_B - base", "fixed_A"]
    bounds = diameter(data, metric=metric, delta_ratio=1.5, target=targets).bounds
    assert [high is None for _, high in bounds.values()] == [True, True, False]


@pytest.mark.parametrize(("origin", "powers"), [(2005, 3), (0.5, 5), (2005, 5)])
def test_powers_beyond_float64_get_a_warning(origin, powers):
    data = on_clock(markets(np.random.default_rng(0), 40, powers), origin, 1, powers)[0]
    lost = [text for text in recover(data).warnings if "To 12 digits" in text]
    assert ["t5" in text for text in lost] == [True] * ((origin, powers) == (2005, 5))


@each_metric
@pytest.mark.parametrize("seed", range(2 * len(FAMILIES)))
def test_noise_in_every_input_changes_nothing(seed, metric):
    rng = np.random.default_rng(100 + seed)
    problem = FAMILIES[seed % len(FAMILIES)](rng)
    options = problem.options | {"metric": metric}
    if "degree" in options:
        options["degree"] = min(options["degree"], 3)
    fit = recover(problem.document, **options)
    options["delta"] = 1.2 * (fit.min_delta or 0) + 0.05
    options["target"] = [f"`{name}`" for name in list(fit.estimates)[:2]]
    tidy = diameter(problem.document, **options)
    noisy = diameter(with_noise(problem.document, rng), **options)
    assert noisy.min_delta == approx(tidy.min_delta, rel=1e-6, abs=1e-12)
    assert ends(noisy) == approx(ends(tidy), rel=1e-6, abs=1e-6, nan_ok=True)
    assert noisy.unique is tidy.unique


@pytest.mark.parametrize("selection", ["nash", "vertex"])
@pytest.mark.parametrize("count", [1, 2])
def test_payoffs_that_are_all_noise_give_no_scale(count, selection):
    noisy = 0
    for seed in range(15):
        data = document_of(simulate_entry(observations=count, selection=selection, seed=seed))
        tidy = copy.deepcopy(data)
        for observation in tidy["observations"]:
            observation["payoffs"] = [p * (abs(p) > 1e-12) for p in observation["payoffs"]]
        noisy += tidy != data
        assert recover(data).min_delta == approx(recover(tidy).min_delta, abs=1e-20)
        assert recover(tidy).min_delta is not None
    assert noisy


def test_payoffs_in_tiny_units_are_not_noise():
    data = document_of(simulate_entry(observations=20, seed=3))
    least = recover(data).min_delta
    for observation in data["observations"]:
        observation["payoffs"] = [1e-20 * payoff for payoff in observation["payoffs"]]
    assert recover(data).min_delta * 1e40 == approx(least, rel=1e-6)


@pytest.mark.parametrize("noise", [1e-15, -1e-15])
def test_an_output_of_noise_is_idle(noise):
    data = producers(np.random.default_rng(0), 6, 1.0)
    data["observations"][0] |= {"quantities": [0.0, 1.2], "price": 20.0}
    idle = recover(data).estimates
    data["observations"][0]["quantities"][0] = noise
    assert recover(data).estimates == approx(idle, rel=1e-12)
    data["observations"][0]["quantities"][0] = 1e-9
    assert recover(data).estimates != approx(idle, rel=1e-3)


@each_metric
@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_large_outputs_approach_the_limit_where_only_the_top_coefficient_is_shocked(
    seed, degree, metric
):
    """A shock to the top coefficient is by far the cheapest, so the unit stops mattering."""
    found = []
    for unit in (1e4, 1e5, 1e7):
        data = producers(np.random.default_rng(seed), 12, unit)
        options = {"metric": metric, "degree": degree, "delta_ratio": 1.5}
        found.append(ends(diameter(data, target=["F0.a1", f"{unit}*F0.a2"], **options)))
    assert np.ptp(found[0], axis=1).min() > 0.1
    assert found[1] == approx(found[0], abs=1e-2) and found[2] == approx(found[1], abs=1e-3)


@each_metric
@pytest.mark.parametrize(
    ("degree", "unit", "corners"),
    [(2, 1e12, False), (2, 1e8, True), (3, 1e-6, False), (3, 1e8, False), (3, 1e4, True)],
)
def test_bounds_are_found_at_the_outputs_that_the_manual_states(
    degree, unit, corners, metric, tmp_path
):
    data, path = producers(np.random.default_rng(2), 12, unit, corners), tmp_path / "c.json"
    options = {"metric": metric, "degree": degree, "delta_ratio": 1.5}
    result = diameter(data, target=["F0.a1", f"F0.a{degree}"], certificate=path, **options)
    assert (np.ptp(ends(result), axis=1) > 0).all()
    assert verify(path, data).verdict == "verified"


def test_very_unequal_shocks_cost_no_failed_attempts_at_ends():
    data = producers(np.random.default_rng(0), 12, 1e5)
    result = diameter(data, degree=3, delta_ratio=1.5, target=["F0.a1", "F0.a2", "F0.a3"])
    assert result.run.fallbacks == recover(data, degree=3).run.fallbacks


@each_metric
@pytest.mark.parametrize("solver", ["auto", "clarabel"])
@pytest.mark.parametrize("far", [{"mean_shock": 1e12}, {"assume": ["rival <= 1e12"]}], ids=str)
def test_a_limit_far_from_binding_changes_nothing(far, solver, metric):
    data = markets(np.random.default_rng(3), 20, 1)
    options = {"metric": metric, "delta_ratio": 1.5, "solver": solver}
    assert ends(diameter(data, **options, **far)) == approx(
        ends(diameter(data, **options)), abs=1e-6
    )


@pytest.mark.parametrize("seed", range(3 * len(UNTIDY)))
def test_untidy_problems_agree_with_the_literal_program(seed):
    found, _ = compare(seed, families=UNTIDY)
    assert found.gap <= 1e-6 and not found.fault, found.fault or found.detail
