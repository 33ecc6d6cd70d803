"""Every question under a law of shocks, against games whose truth is known."""

import json
import math

import numpy as np
import pytest
from matplotlib.path import Path
from scipy import optimize

import consistgame
from consistgame import diameter
from consistgame.analysis.inquiry import Inquiry
from consistgame.core.errors import InputError, NoAnswerError
from consistgame.sets.confidence import bettor
from consistgame.sets.confidence.staker import Bet
from consistgame.solvers.smooth.problem import Found
from tests.processes import SAMPLES
from tests.sets.worlds import ENTRY, WORLDS, at, entry

MARKETS = ENTRY.draw(1500, 0)
DATA, KNOWN = ENTRY.dataset(*MARKETS), WORLDS["known term"]


def rival(data=DATA, **options):
    return diameter(data, target="rival", **{"shocks": "normal"} | options).bounds["rival"]


def holds(pair, value):
    return (pair[0] is None or pair[0] <= value) and (pair[1] is None or value <= pair[1])


@pytest.mark.parametrize("name", WORLDS)
def test_every_kind_of_game_gets_a_useful_interval_round_the_truth(name):
    world = WORLDS[name]
    result = diameter(world.sample(1300), target="rival", **world.options)
    low, high = result.bounds["rival"]
    assert low < world.truth["rival"] < high < low + 2.5
    assert result.model_p_value > 0.01 and low < result.estimates["rival"] < high


def test_intervals_narrow_with_the_data():
    widths = [
        np.median([np.ptp(rival(ENTRY.sample(markets, seed))) for seed in range(3)])
        for markets in (200, 2000, 20_000)
    ]
    assert widths[0] > 1.5 * widths[1] > 2.25 * widths[2] > 0


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("entry", {}),
        ("ordered", {}),
        ("known term", {}),
        ("correlated", {"assume": "cost >= -0.5", "sigma": 1}),
    ],
)
def test_an_end_is_where_another_optimiser_finds_it(name, more):
    world = WORLDS[name]
    data, options = world.sample(1300, 1), world.options | more
    within = Inquiry.open(data, options).set
    own, names = within.bettors[world.correlation], within.game.names
    (target,) = within.chart.targets(within.game.named("rival"))
    evidence = own.evidence(own.staker.aims(Bet(target, math.log(40)), within.settings))

    def room(theta):  # the last entry is 1/σ, where a known term lets it vary
        precision = theta[-1] if name == "known term" else 1.0
        point = np.linalg.solve(within.design.to_unknowns, np.append(theta[:-1], 1) * precision)
        return math.log(40) - min(evidence(point).value, 1e6)

    walls = [{"type": "ineq", "fun": room}]
    walls += [{"type": "ineq", "fun": lambda theta: theta[names.index("cost")] + 0.5}] * bool(more)
    start = [*(world.truth[own] for own in names), 1.0]
    found = optimize.minimize(
        lambda theta: -theta[names.index("rival")], start, constraints=walls, tol=1e-11
    )
    assert rival(data, **options)[1] == pytest.approx(-found.fun, abs=1e-5)


def test_an_end_that_the_search_gets_wrong_is_never_reported(monkeypatch):
    honest = bettor.find_end

    def short(problem, target, start, accuracy):
        found = honest(problem, target, start, accuracy)
        return Found("end", found.point - 1e-3 * target.direction(0.0))

    monkeypatch.setattr(bettor, "find_end", short)
    with pytest.raises(NoAnswerError, match="did not pass its check"):
        rival()
    monkeypatch.setattr(bettor, "find_end", lambda p, t, start, a: Found("ray", start, t.row))
    with pytest.raises(NoAnswerError, match="did not pass its check"):
        rival()


@pytest.mark.parametrize("seed", range(3))
def test_the_files_order_units_origin_and_last_digits_move_nothing(seed):
    random, (values, outcomes) = np.random.default_rng(seed), ENTRY.draw(300, seed)
    values[:, 0] = values[:, 0].round(1)
    plain, order = rival(ENTRY.dataset(values, outcomes)), random.permutation(300)
    assert rival(ENTRY.dataset(values[order], outcomes[order])) == pytest.approx(plain, abs=1e-9)
    moved = (values + np.array([45_000, -3, -3])) * [1e-7, 3e8, 3e8]
    moved *= 1 + 1e-15 * random.normal(size=moved.shape)
    assert rival(ENTRY.dataset(moved, outcomes)) == pytest.approx(plain, abs=1e-5)


def test_the_seed_the_level_and_jointly_each_count():
    low, high = rival()
    assert 0 < abs(rival(seed=1)[0] - low) < 0.3 * (high - low)
    wider = rival(confidence=0.999)
    assert wider[0] < low and high < wider[1]
    # Two ends that share the risk are an ordinary interval. Ten are one at a fifth of the risk.
    assert rival(jointly=True) == pytest.approx((low, high))
    together = diameter(DATA, shocks="normal", jointly=True).bounds["rival"]
    assert together == pytest.approx(rival(confidence=0.99))


def test_copies_of_a_market_in_one_cluster_add_nothing():
    values, outcomes = (np.repeat(own[:400], 6, axis=0) for own in MARKETS)
    once = np.ptp(rival(ENTRY.dataset(values[::6], outcomes[::6])))
    clustered = diameter(
        ENTRY.dataset(values, outcomes, clusters=np.arange(2400) // 6), shocks="normal"
    )
    assert 0.75 * once < np.ptp(clustered.bounds["rival"]) < 1.35 * once
    assert np.ptp(rival(ENTRY.dataset(values, outcomes))) < 0.75 * once
    assert "clusters (400 in all)" in clustered.assumptions[0]


def test_the_units_follow_what_is_known():
    free, given = diameter(DATA, shocks="normal"), diameter(DATA, shocks="normal", sigma=250)
    assert (free.units, given.units, free.sigma_bounds) == ("sigma", "payoffs", None)
    assert (free.metric, free.delta, free.min_delta, free.confidence) == (None, None, None, 0.95)
    assert np.array(given.bounds["cost"]) == pytest.approx(250 * np.array(free.bounds["cost"]))
    values, outcomes = KNOWN.draw(3000, 0, sigma=2.0)
    known = diameter(KNOWN.dataset(values, outcomes), shocks="normal")
    assert known.units == "payoffs" and 1.5 < known.sigma_bounds[0] < 2 < known.sigma_bounds[1] < 3
    assert all(holds(known.bounds[name], value) for name, value in KNOWN.truth.items())
    pinned = diameter(ENTRY.dataset(values, outcomes), shocks="normal", assume="size == 1")
    assert pinned.sigma_bounds == pytest.approx(known.sigma_bounds, rel=0.02)


def test_shifters_set_the_scale_as_a_known_term_does():
    values, outcomes = KNOWN.draw(1500, 0, sigma=0.5)
    shifters = np.zeros((1500, 2, 2, 2))
    shifters[:, 0, 1, :] = shifters[:, 1, :, 1] = values[:, :1]
    world = KNOWN.but(terms=[term for term in KNOWN.terms if "parameter" in term])
    result = diameter(world.dataset(values, outcomes, shifters=shifters), shocks="normal")
    assert 0.35 < result.sigma_bounds[0] < 0.5 < result.sigma_bounds[1] < 0.7
    assert holds(result.bounds["rival"], -1)


def test_a_known_term_that_does_nothing_leaves_no_finite_end():
    values, outcomes = MARKETS
    idle = np.column_stack([np.random.default_rng(9).normal(size=len(values)), values[:, 1:]])
    result = diameter(KNOWN.dataset(idle, outcomes), shocks="normal")
    assert result.bounds["cost"][0] is None and result.sigma_bounds[1] is None
    assert "no upper limit" in result.warnings[-1]


def test_a_separating_covariate_has_an_infinite_end_and_spoils_no_other():
    values, outcomes = MARKETS
    flag = (outcomes >= 2) & (np.arange(len(outcomes)) % 9 == 0)
    terms = [*ENTRY.terms, at("A", times="flag", parameter="flag")]
    world = ENTRY.but(terms=terms, covariates=[*ENTRY.covariates, "flag"])
    result = diameter(world.dataset(np.column_stack([values, flag]), outcomes), shocks="normal")
    assert result.bounds["flag"][0] > 0 and result.bounds["flag"][1] is None
    assert result.free_directions == [{"flag": 1.0}] and np.ptp(result.bounds["rival"]) < 1


def test_what_no_choice_depends_on_is_unbounded():
    world = ENTRY.but(terms=[*ENTRY.terms, at("A", parameter="twin")])
    found = diameter(world.dataset(*MARKETS), shocks="normal", target=["twin", "twin + fixed_A"])
    assert found.bounds["twin"] == (None, None) and found.unique is False
    low, high = found.bounds["twin + fixed_A"]
    assert low < 0.7 < high < low + 1


@pytest.mark.parametrize("markets", [1, 2, 5, 12])
def test_a_few_markets_give_an_answer_that_holds_the_truth(markets):
    bounds = diameter(ENTRY.sample(markets), shocks="normal").bounds
    assert all(holds(bounds[name], value) for name, value in ENTRY.truth.items())


def test_constraints_cut_the_set_and_false_ones_empty_it():
    assert rival(assume="rival <= -1", sigma=1)[1] == pytest.approx(-1)
    tied = diameter(DATA, shocks="normal", assume="rival == 2 * cost").bounds
    assert tied["rival"] == pytest.approx(2 * np.array(tied["cost"]))
    false = diameter(DATA, shocks="normal", assume=["rival >= 0", "size <= 0"])
    assert (false.status, false.says_no) == ("empty", True) and false.model_p_value < 1e-9
    clash = diameter(DATA, shocks="normal", sigma=1, assume=["rival >= 1", "rival <= 0"])
    assert clash.status == "empty" and "contradict" in clash.warnings[-1]


def test_the_models_own_test_rules_out_correlations():
    data = ENTRY.but(correlation=0.9).sample(6000)
    wrong = diameter(data, shocks="normal", target="rival")
    assert wrong.model_p_value < 1e-3 and "REJECT" in wrong.warnings[0]
    several = diameter(data, shocks="normal", target="rival", correlation=[0.9, 0, 0.8])
    listed = [(own.correlation, own.ruled_out) for own in several.by_correlation]
    assert listed == [(0.9, False), (0, True), (0.8, False)] and not several.warnings
    ends = [own.bounds["rival"] for own in several.by_correlation if not own.ruled_out]
    assert several.bounds["rival"] == (np.min(ends), np.max(ends))
    assert ends[0] == pytest.approx(rival(data, correlation=0.9, confidence=1 - 0.045), abs=1e-6)


@pytest.mark.parametrize(
    ("that", "verdict"),
    [("rival == 0", "rejected"), ("rival >= 0", "rejected"), ("rival + size == 0", "consistent")],
)
def test_a_hypothesis_gets_a_p_value(that, verdict):
    result = consistgame.test_property(DATA, "linear", that=[that], shocks="normal")
    assert result.verdict == verdict and (result.p_value < 0.05) == (verdict == "rejected")


def test_a_whole_game_is_tested():
    true = consistgame.check(DATA, {"estimates": ENTRY.truth}, shocks="normal", sigma=1)
    assert true.verdict == "consistent" and true.p_value > 0.05
    doubled = {"estimates": {name: 2 * value for name, value in ENTRY.truth.items()}}
    assert consistgame.check(DATA, doubled, shocks="normal", sigma=1).p_value < 1e-9
    at_any_sigma = consistgame.check(DATA, doubled, shocks="normal")
    assert at_any_sigma.verdict == "consistent" and "every sigma" in at_any_sigma.warnings[0]


def test_the_best_fit_is_consistent_where_its_assumption_holds():
    result = consistgame.recover(KNOWN.sample(40_000, sigma=1.5), shocks="normal")
    assert result.estimates == pytest.approx(KNOWN.truth, abs=0.07)
    assert result.sigma == pytest.approx(1.5, abs=0.04) and "fitted rate" in result.assumptions[-1]


@pytest.mark.parametrize("world", [ENTRY, KNOWN])
def test_a_region_holds_the_truth_and_cuts_the_corners_of_its_box(world):
    result = consistgame.region(world.sample(2000), "rival", "fixed_A", shocks="normal")
    polygon, (x, y) = Path(result.polygon), np.array(result.polygon).T
    assert polygon.contains_point((-1, 0.7)) and not result.unbounded
    area = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    assert 0 < area < 0.8 * np.ptp(x) * np.ptp(y) < 1
    assert result.bounds["rival"] == pytest.approx((x.min(), x.max()))


@pytest.mark.parametrize("name", ["entry", "opposed", "logistic", "ordered", "logit"])
def test_a_prediction_spans_every_choice_of_equilibrium(name):
    world, market = WORLDS[name], {"size": 0.3, "cost_A": 0.5, "cost_B": -0.5}
    found = world.equilibria(np.tile([*market.values()], (10**5, 1)), np.random.default_rng(0))
    alone = (found & (found.sum(axis=1) == 1)[:, None]).mean(axis=0)
    result = consistgame.predict(world.sample(6000), {"covariates": market}, **world.options)
    low, high = np.array([outcome.probability for outcome in result.outcomes]).T
    assert (low <= alone).all() and (found.mean(axis=0) <= high).all()
    assert low.sum() > 0.2 and (high - low).max() < 0.45


def test_play_that_is_not_pure_is_kept_and_said():
    values, outcomes = MARKETS
    several = np.arange(len(values)) % 7 == 0
    result = diameter(ENTRY.dataset(values, np.where(several, 4, outcomes)), shocks="normal")
    assert result.observations == 1500 and "215 observations" in result.warnings[0]
    assert holds(result.bounds["rival"], -1)


def test_two_jobs_give_the_same_ends():
    assert rival(jobs=2) == pytest.approx(rival(), abs=1e-9)


REFUSALS = [
    (DATA, {"delta": 1}, "--delta"),
    (DATA, {"metric": "dinf"}, "--metric"),
    (DATA, {"slack": 0.1}, "--slack"),
    (DATA, {"solver": "scs"}, "--solver"),
    (DATA, {"trace": 3}, "--trace"),
    (DATA, {"sigma": 0}, "--sigma"),
    (DATA, {"shocks": "cauchy"}, "normal"),
    (DATA, {"correlation": 0.995}, "0.99"),
    (DATA, {"shocks": "logistic", "correlation": 0.5}, "normal shocks"),
    (DATA, {"shocks": None, "sigma": 1, "jointly": True}, "--shocks"),
    (DATA, {"shocks": None}, "--shocks normal gives confidence intervals"),
    (DATA, {"assume": "rival <= -1"}, "--sigma 1"),
    (entry("ABC").sample(20), {"correlation": -0.2}, "two players"),
    (WORLDS["probit"].sample(20), {"correlation": 0.2}, "one shock"),
    (ENTRY.sample(20, slacks=np.full(20, 0.1)), {}, "slack"),
    (ENTRY.dataset(MARKETS[0][:9], [4] * 9), {}, "no observation is pure"),
    (SAMPLES / "cournot.json", {}, "--delta-ratio"),
    (consistgame.simulate_entry(covariates=True, firms=13, observations=9), {}, "4,096"),
]


@pytest.mark.parametrize(("data", "options", "words"), REFUSALS)
def test_what_a_law_cannot_take_is_refused(data, options, words):
    with pytest.raises(InputError) as refusal:
        diameter(data, **{"shocks": "normal"} | options)
    assert words in str(refusal.value)


def test_the_console_says_what_an_economist_must_quote(cli):
    consistgame.save(DATA, "d.npz")
    shown = cli("diameter", "d.npz", "--shocks", "normal", "--correlation", 0.3, "-o", "r.json")
    text = " ".join(shown.stdout.split())
    assert all(part in text for part in ("95%", "normal", "correlation of 0.3", "units of sigma"))
    with open("r.json") as file:
        result = json.load(file)
    assert [result[key] for key in ("law", "correlation", "seed")] == ["normal", [0.3], 0]
    assert cli("diameter", "d.npz", "--shocks", "normal", "--fail-above", 0.1).exit_code == 1


def test_a_budgets_interval_that_holds_zero_points_to_a_law():
    assert "--shocks" in diameter(KNOWN.sample(300), sigma=1).advice[0]
    assert not diameter(SAMPLES / "entry.json", sigma=0.5).advice


def test_a_known_term_with_the_wrong_sign_is_named(cli):
    values, outcomes = MARKETS
    consistgame.save(KNOWN.dataset(values * [-1, 1, 1], outcomes), "d.npz")
    shown = cli("diameter", "d.npz", "--shocks", "normal")
    assert "wrong sign" in " ".join(shown.stderr.split()) and "not reject" not in shown.stdout


def test_a_far_origin_or_a_power_of_a_year_is_not_lost():
    values, outcomes = MARKETS
    far = diameter(ENTRY.dataset(values + np.array([1e11, 0, 0]), outcomes), shocks="normal")
    assert holds(far.bounds["size"], 1) and holds(far.bounds["rival"], -1) and not far.unbounded
    years, powers = np.arange(1500) % 21 + 2000.0, ["y1", "y2", "y3", "y4"]
    wave = np.polynomial.Chebyshev.basis(4, [2000, 2020])(years) * 2
    found = ENTRY.equilibria(np.column_stack([wave, values[:, 1:]]), np.random.default_rng(0))
    terms = [term for term in ENTRY.terms if term.get("times") != "size"]
    terms += [at(player, times=name, parameter=name) for player in "AB" for name in powers]
    world = ENTRY.but(terms=terms, covariates=[*powers, "cost_A", "cost_B"])
    columns = np.column_stack([years[:, None] ** np.arange(1, 5), values[:, 1:]])
    low, high = rival(world.dataset(columns, found.argmax(axis=1)))
    assert low < -1 < high < 0


def test_a_code_for_a_missing_value_is_pointed_out():
    values, outcomes = MARKETS[0].copy(), MARKETS[1]
    values[41, 1] = -99_999
    found = diameter(ENTRY.dataset(values, outcomes), shocks="normal", target="rival")
    assert "'cost_A' is -99999 in observation 42" in found.warnings[0]


def test_the_best_fit_does_not_depend_on_clusters():
    clustered = ENTRY.dataset(*MARKETS, clusters=np.arange(1500) ** 2 // 500_000)
    fits = [consistgame.recover(own, shocks="normal").estimates for own in (DATA, clustered)]
    assert fits[0] == pytest.approx(fits[1], abs=1e-3)


def test_a_file_without_its_empty_markets_is_pointed_out():
    values, outcomes = (own[MARKETS[1] > 0] for own in MARKETS)
    found = consistgame.recover(ENTRY.dataset(values, outcomes), shocks="normal")
    assert "nobody entered" in found.warnings[0]
    assert not consistgame.recover(DATA, shocks="normal").warnings


@pytest.mark.parametrize("origin", [0, 2000, 1e6])
def test_a_covariate_that_repeats_another_is_unbounded_at_any_origin(origin):
    values, outcomes = MARKETS[0] + np.array([origin, 0, 0]), MARKETS[1]
    terms = ENTRY.terms + [at(player, times="again", parameter="again") for player in "AB"]
    world = ENTRY.but(terms=terms, covariates=[*ENTRY.covariates, "again"])
    data = world.dataset(np.column_stack([values, 0.3 * values[:, 0] + 7]), outcomes)
    found = diameter(data, shocks="normal", target=["size", "rival"]).bounds
    assert found["size"] == (None, None) and found["rival"] == pytest.approx(rival(), abs=0.15)
