"""Ways in which a plain implementation gives a wrong number and says nothing."""

import json
import subprocess
import sys
import tomllib
from dataclasses import replace
from importlib.util import find_spec

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from packaging.requirements import Requirement
from pytest import approx

from consistgame import InputError, NoAnswerError, diameter, recover
from consistgame.data.files import load
from consistgame.data.schema import Model
from consistgame.program.assembly import assemble
from consistgame.program.options import Options
from consistgame.solvers import attempts, choice
from consistgame.solvers.engines import conic
from consistgame.solvers.prover import EngineProver
from consistgame.solvers.solution import Settings, Unsolved
from consistgame.solvers.solved import Solved
from tests.known_games import DILEMMA, revealing, simulated
from tests.processes import ENTRY, ROOT, modules_loaded
from tests.reference import Reference

ECOS = ["ecos"] if find_spec("ecos") else []
ORDER = {
    "d2": ["newton", "clarabel", *ECOS, "scs"],
    "dinf": ["cutting-plane", "highs", "clarabel", *ECOS, "scs"],
}
EVERY_SOLVER = [(metric, name) for metric in ORDER for name in ["auto", *ORDER[metric][1:]]]
each_metric = pytest.mark.parametrize("metric", ORDER)
each_solver = pytest.mark.parametrize(("metric", "solver"), EVERY_SOLVER)


def entrant(*markets):
    """One firm, which gains `gain` - cost + shock by entering. A market is (chance, cost)."""
    entering = {"player": "A", "when": {"A": "in"}}
    terms = [entering | {"parameter": "gain"}, entering | {"times": "cost", "scale": -1}]
    return {
        "players": [{"name": "A", "actions": ["out", "in"]}],
        "model": {"terms": terms, "shocks": "terms"},
        "observations": [
            {"strategies": [[1 - chance, chance]], "covariates": {"cost": cost}}
            for chance, cost in markets
        ],
    }


# The distance is 2·(gain - 3)² + 8 under d2, and |gain - 3| + 2 under dinf, for a gain in [1, 5].
CONFLICT = entrant((1, 5), (0, 1), (1, -20))
QUESTION = {"d2": {"metric": "d2", "delta": 10}, "dinf": {"metric": "dinf", "delta": 3}}


def assert_right(result):
    assert result.min_delta == approx({"d2": 8, "dinf": 2}[result.metric], rel=1e-6)
    assert result.bounds["gain"] == approx((2, 4), abs=1e-6)


# Opposite rows


@each_solver
@pytest.mark.parametrize("slack", [0, 1e-13])
def test_mixing_pins_each_shock_from_both_sides(metric, solver, slack):
    """With any slack at all, the two rows are kept apart and leave a sliver between them."""
    data = entrant((0.3, 1), (0.5, 2), (0.9, 6))
    least, delta, ends = {"d2": (14, 26, (1, 5)), "dinf": (2.5, 4, (2, 5))}[metric]
    result = diameter(data, metric=metric, delta=delta, slack=slack, solver=solver)
    assert result.min_delta == approx(least, rel=1e-6)
    assert result.bounds["gain"] == approx(ends, abs=1e-6)


@each_metric
def test_rows_that_are_opposite_only_through_the_model_agree_with_the_literal_program(metric):
    """Correlated play, whose two beliefs differ only about a rival that the payoff ignores."""
    data = entrant((0.5, 1), (0.5, 2), (0.5, 6))
    data["players"].append({"name": "B", "actions": ["out", "in"]})
    data["model"]["terms"].append({"player": "B", "parameter": "other", "when": {"B": "in"}})
    for observation in data["observations"]:
        del observation["strategies"]
        observation["distribution"] = [[0.4, 0.1], [0.1, 0.4]]
    reference, result = Reference(data, metric), diameter(data, metric=metric, delta=26)
    assert result.min_delta == approx(reference.min_delta(), rel=1e-6)
    for name in reference.names:
        assert result.bounds[name] == approx(reference.bounds(name, 26), rel=1e-6)


# A solver's word is not proof


def raising(error):
    def lie(*_):
        raise error

    return lie


def scaled(factor, *arrays):
    return [values * factor for values in arrays]


# What each kind of faulty engine makes of the right answer.
LIES = {
    "outside the set": lambda found: replace(found, theta=found.theta + 0.016),
    "too little shock": lambda found: replace(found, shocks=scaled(0.9999, *found.shocks)),
    "no multipliers": lambda found: replace(found, multipliers=scaled(0, *found.multipliers)),
    "wrong signs": lambda found: replace(found, multipliers=scaled(-1, *found.multipliers)),
    "not a number": lambda found: replace(found, theta=found.theta * np.nan),
    "gives up": raising(Unsolved("it gave up")),
    "singular": raising(np.linalg.LinAlgError("singular")),
}


@pytest.fixture
def liars(monkeypatch):
    """Make some engines lie about one step. Returns the engines asked for that step, in order."""

    def install(names, step, lie):
        asked, make_engine = {}, attempts.make_engine

        def make(name, *arguments):
            engine = make_engine(name, *arguments)
            honest = getattr(engine, step)

            def answer(*question):
                asked[name] = None
                return lie(honest, *question) if name in names else honest(*question)

            setattr(engine, step, answer)
            return engine

        monkeypatch.setattr(attempts, "make_engine", make)
        return asked

    return install


def spoiled(name):
    return lambda honest, *question: LIES[name](honest(*question))


@each_metric
@pytest.mark.parametrize("step", ["fit", "reach"])
@pytest.mark.parametrize("lie", LIES)
def test_a_wrong_answer_is_not_believed_and_the_next_engine_is_asked(liars, lie, step, metric):
    asked = liars(ORDER[metric][:1], step, spoiled(lie))
    result = diameter(CONFLICT, **QUESTION[metric])
    assert_right(result)
    assert list(asked) == ORDER[metric][:2] and ORDER[metric][1] in result.run.engine


@each_metric
@pytest.mark.parametrize("share", [0.9999, 1.0001])
def test_a_bound_that_stops_short_or_overspends_is_not_believed(liars, share, metric):
    def lie(honest, direction, radius):
        return honest(direction, share * radius)

    asked = liars(ORDER[metric][:1], "reach", lie)
    assert_right(diameter(CONFLICT, **QUESTION[metric]))
    assert list(asked) == ORDER[metric][:2]


@each_metric
def test_a_fit_that_meets_the_rows_but_is_not_the_best_is_not_believed(liars, metric):
    def lie(honest):
        found = honest()
        return replace(found, shocks=scaled(1.0001, *found.shocks))

    asked = liars(ORDER[metric][:1], "fit", lie)
    assert_right(diameter(CONFLICT, **QUESTION[metric]))
    assert list(asked) == ORDER[metric][:2]


def test_a_broken_row_is_noticed_though_it_leaves_no_duality_gap(liars):
    """The last market needs a shock, but not the largest, so its multiplier is 0."""

    def lie(honest):
        found = honest()
        return replace(found, shocks=[found.shocks[0] * [[1], [1], [0]]])

    asked = liars(["cutting-plane"], "fit", lie)
    assert_right(diameter(entrant((1, 5), (0, 1), (1, 4)), **QUESTION["dinf"]))
    assert list(asked) == ["cutting-plane", "highs"]


@each_metric
def test_the_last_solver_is_reached(liars, metric):
    asked = liars(ORDER[metric][:-1], "reach", spoiled("outside the set"))
    assert_right(diameter(CONFLICT, **QUESTION[metric]))
    assert list(asked) == ORDER[metric]


@pytest.mark.parametrize(("step", "metric"), [("fit", "dinf"), ("reach", "d2")])
def test_after_the_last_solver_there_is_no_answer(cli, tmp_path, liars, step, metric):
    liars(ORDER[metric], step, spoiled("outside the set"))
    with pytest.raises(NoAnswerError, match=".*".join(ORDER[metric])):
        diameter(CONFLICT, **QUESTION[metric])
    (tmp_path / "data.json").write_text(json.dumps(CONFLICT))
    options = ["--metric", metric, "--delta", QUESTION[metric]["delta"], "--json", "-o", "out.json"]
    done = cli("diameter", "data.json", *options)
    assert (done.exit_code, done.stdout, (tmp_path / "out.json").exists()) == (3, "", False)


def solved_conflict(metric, **settings):
    prover = EngineProver(Settings(**settings))
    return Solved(assemble(load(CONFLICT), Options(metric=metric)).program, prover), prover


@each_metric
def test_each_fallback_is_counted(liars, metric):
    solved, prover = solved_conflict(metric)
    assert prover.fallbacks == {}
    liars(ORDER[metric][:2], "reach", spoiled("outside the set"))
    solved.ends(np.array([[1.0], [-1.0]]), QUESTION[metric]["delta"])
    assert prover.fallbacks == dict.fromkeys(ORDER[metric][:2], 2)
    liars(ORDER[metric][:1], "fit", spoiled("gives up"))
    assert solved_conflict(metric)[1].fallbacks == {ORDER[metric][0]: 1}


def test_fallbacks_come_back_from_other_processes():
    """Newton's method leaves bounds to a conic solver where observations are few."""
    data = load(simulated((4, 4), 2, sigma=0.2, seed=1)[0])
    program = assemble(data, Options(model=Model(payoff_bounds=[-9, 9]))).program
    counts = []
    for jobs in (1, 2):
        prover = EngineProver(Settings(jobs=jobs))
        solved = Solved(program, prover)
        solved.ends(np.eye(program.size)[:2], solved.min_delta + 1)
        counts.append(prover.fallbacks)
    assert counts == [{"newton": 2}] * 2


@each_solver
def test_an_infinite_time_limit_is_no_limit(metric, solver):
    assert_right(diameter(CONFLICT, solver=solver, time_limit=np.inf, **QUESTION[metric]))


def test_the_list_of_engines_needs_no_numpy():
    program = "import sys, consistgame.solvers.catalogue, consistgame.solvers.tolerances\n"
    words = [sys.executable, "-c", program + "print('numpy' in sys.modules)"]
    assert subprocess.check_output(words, text=True, cwd=ROOT).strip() == "False"


def test_a_named_solver_has_no_fallback(liars):
    asked = liars(["clarabel"], "fit", spoiled("outside the set"))
    with pytest.raises(NoAnswerError, match="--solver auto"):
        recover(CONFLICT, solver="clarabel")
    assert list(asked) == ["clarabel"]


@each_solver
def test_a_far_constraint_is_not_called_infeasible(metric, solver):
    result = recover(entrant((0, 0)), assume="gain >= 1e9", metric=metric, solver=solver)
    assert result.min_delta == approx({"d2": 1e18, "dinf": 1e9}[metric], rel=1e-6)


# The solvers' habits


@pytest.mark.parametrize("error", [cp.SolverError, ValueError])
def test_a_failed_solve_does_not_inherit_the_one_before(monkeypatch, error):
    solve, calls = SolvingChain.solve_via_data, []

    def counted(*arguments, **options):
        calls.append(None)
        if len(calls) >= first_failure:
            raise error
        return solve(*arguments, **options)

    monkeypatch.setattr(SolvingChain, "solve_via_data", counted)
    first_failure = np.inf
    assert_right(diameter(CONFLICT, solver="highs", **QUESTION["dinf"]))
    first_failure, calls = len(calls), []  # the second end of the interval
    with pytest.raises(NoAnswerError, match="highs: it stopped without an answer"):
        diameter(CONFLICT, solver="highs", **QUESTION["dinf"])


@pytest.mark.parametrize(
    ("solver", "limit"), [("clarabel", "max_iter"), *((s, "max_iters") for s in [*ECOS, "scs"])]
)
def test_values_left_at_an_iteration_limit_are_no_answer_and_no_option_lingers(solver, limit):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(NoAnswerError):
        patch.setitem(conic._OPTIONS[solver], limit, 1)
        diameter(CONFLICT, solver=solver, **QUESTION["d2"])
    assert_right(diameter(CONFLICT, solver=solver, **QUESTION["d2"]))


@each_solver
def test_rows_that_are_missing_or_all_zero_trouble_no_solver(metric, solver):
    options = {"metric": metric, "solver": solver, "delta": 1}
    no_rows = {"players": [{"name": "A", "actions": ["a"]}], "observations": [{"profile": ["a"]}]}
    assert diameter(no_rows, **options).bounds == {"A[a]": (None, None)}
    assert diameter(no_rows, assume="A[a] <= 2", **options).bounds == {"A[a]": (None, approx(2))}
    constant = {"terms": [{"player": "A", "parameter": "level"}], "shocks": "terms"}
    zero_rows = diameter(CONFLICT, model=constant, assume="level >= 2", **options)
    assert (zero_rows.min_delta, zero_rows.bounds) == (0, {"level": (approx(2), None)})


def monopolist(*markets):
    """A market is a quantity and the marginal cost there, which is marginal revenue."""
    observations = [{"quantities": [q], "price": mc + q, "price_slope": -1} for q, mc in markets]
    return {"kind": "cournot", "players": [{"name": "F"}], "observations": observations}


@pytest.mark.parametrize("solver", ["auto", "clarabel", "scs"])
def test_recovered_costs_are_convex_though_the_data_are_not(solver):
    """c'' = 2·a2 - 24·q + 12·q² just touches 0 at a2 = 6, and the data want a2 to be lower."""
    assume = ["F.a1 == 10", "F.a3 == -4", "F.a4 == 1"]
    result = recover(monopolist((0.5, 2), (1, 1)), degree=4, assume=assume, solver=solver)
    curvature = np.polynomial.Polynomial([0, *result.estimates.values()]).deriv(2)
    assert curvature(curvature.deriv().roots()) == approx([0], abs=1e-6 * 12)


# Unbounded sets


@each_solver
def test_an_open_side_is_infinite_at_any_budget_and_the_other_is_not(metric, solver):
    for size in (0, 1e-3, 1e6):
        delta = size**2 if metric == "d2" else size
        result = diameter(entrant((1, 5)), metric=metric, delta=delta, solver=solver)
        assert result.bounds["gain"] == (approx(5 - size, rel=1e-6), None)
        assert (result.diameter, result.free_directions) == (None, [{"gain": 1}])


@pytest.mark.parametrize("degree", [3, 4])
def test_convexity_bounds_what_the_first_order_conditions_leave_free(degree):
    """Marginal cost rises, so between two outputs it lies between its values at them."""
    data = monopolist((1, 2), (3, 5))
    reference, slopes = Reference(data, degree=degree), np.array([1, 4, 12, 32][:degree])
    middle = " + ".join(f"{slope}*F.a{k}" for k, slope in enumerate(slopes, 1))
    low, high = diameter(data, degree=degree, delta=1e-4, target=[middle]).bounds[middle]
    assert (low, high) == approx(reference.bounds(slopes @ reference.theta, 1e-4), rel=1e-6)
    assert None not in (low, high)


def test_an_infinite_end_with_no_ray_is_never_given_a_number(monkeypatch):
    """c'' = 2·a2 + 6·a3·q + 12·a4·q² with a2 fixed: a3 falls only as -√a4, along no ray."""
    monkeypatch.setitem(conic._OPTIONS["scs"], "max_iters", 2000)  # it diverges, slowly
    question = {"degree": 4, "delta": 1, "assume": ["F.a2 == 1"], "target": ["F.a3"]}
    market = {"quantities": [0, 1], "price": 1, "price_slope": -1}
    data = {"kind": "cournot", "players": [{"name": "F"}, {"name": "G"}], "observations": [market]}
    with pytest.raises(NoAnswerError, match="unbounded with no ray"):
        diameter(data, **question)


# Many best fits


@each_metric
def test_one_of_many_best_fits_is_called_so_and_is_the_same_each_time(metric):
    """Entry at a cost of 1 and none at 4: any gain between them fits exactly."""
    first, second = (recover(entrant((1, 1), (0, 4)), metric=metric) for _ in range(2))
    assert (first.min_delta, first.unique) == (0, False) and "one of many" in first.warnings[0]
    assert 1 - 1e-9 <= first.estimates["gain"] == second.estimates["gain"] <= 4 + 1e-9


def test_the_largest_shock_leaves_free_what_the_sum_of_squares_pins():
    data = revealing(DILEMMA)
    data["observations"].append(data["observations"][0] | {"payoffs": [105, 103]})
    assert [recover(data, metric=metric).unique for metric in ("d2", "dinf")] == [True, False]
    data = simulated(seed=1)[0]
    first, second = (recover(data, metric="dinf") for _ in range(2))
    assert first.estimates == second.estimates and "one of many" in " ".join(first.warnings)


# Packaging


def test_the_default_engine_does_not_import_cvxpy():
    assert "cvxpy" not in modules_loaded("diameter", ENTRY, "--sigma", 0.5)


def test_without_ecos_the_others_are_tried_and_asking_for_it_says_how_to_get_it(monkeypatch, liars):
    monkeypatch.setattr(choice, "_found", lambda _: False)
    asked = liars(["newton", "clarabel"], "fit", spoiled("gives up"))
    assert_right(diameter(CONFLICT, **QUESTION["d2"]))
    assert list(asked) == ["newton", "clarabel", "scs"]
    with pytest.raises(InputError, match="pip install ecos"):
        recover(CONFLICT, solver="ecos")


@pytest.mark.parametrize(
    ("python", "machine", "wheel"),
    [("3.12", "x86_64", True), ("3.13", "x86_64", False), ("3.12", "arm64", False)],
)
def test_ecos_is_required_only_where_it_has_a_wheel(python, machine, wheel):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    (ecos,) = (r for r in map(Requirement, project["dependencies"]) if r.name == "ecos")
    assert ecos.marker.evaluate({"python_version": python, "platform_machine": machine}) == wheel
