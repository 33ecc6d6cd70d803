"""Games given by `when` and `count` terms are those of their full tables, without the tables."""

import copy

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom

import consistgame
from consistgame import InputError, check, diameter, load, recover, save
from consistgame.games.play import ReadPlay, read_play
from consistgame.games.row_values import SuccinctValues
from consistgame.games.terms import compile_terms
from consistgame.simulate.many_firms import draw_many_firm_entry
from tests.problems import document_of, pick, succinct_problem
from tests.reference import deviation_rows, joint_play, term_table

FORMS = ["profile", "strategies", "mixture"]
FIRMS = [f"F{firm}" for firm in range(50)]


def random_game(rng, form):
    """Terms with any mix of `when` and `count`, and play in which some actions go unused."""
    names = list("PQRS"[: rng.integers(2, 5)])
    actions = {
        name: list("abc"[: pick(rng, [2, 3] if name == "P" else [1, 2, 3])]) for name in names
    }

    def some(choices):
        return rng.permutation(choices)[: rng.integers(1, len(choices) + 1)].tolist()

    def term(index):
        found = {"player": pick(rng, names), "parameter": f"t{index}"}
        if index % 3:
            found["when"] = {name: some(actions[name]) for name in some(names)[:2]}
        if index % 3 != 1:
            counted = some(names) if index % 2 else names
            playing = some(sorted({action for name in counted for action in actions[name]}))
            found["count"] = {"playing": playing, "equals": int(rng.integers(len(counted) + 1))}
            found["count"] |= {"of": counted} if index % 2 else {}
        return found

    def play(form):
        if form == "profile":
            return {"profile": [pick(rng, own) for own in actions.values()]}
        if form == "mixture":
            weights = rng.dirichlet(np.ones(rng.integers(1, 4))).tolist()
            return {"mixture": [{"weight": w, **play(pick(rng, FORMS[:2]))} for w in weights]}
        weights = [rng.random(len(own)) * np.isin(own, some(own)) for own in actions.values()]
        return {"strategies": [(own / own.sum()).tolist() for own in weights]}

    return {
        "players": [{"name": name, "actions": own} for name, own in actions.items()],
        "model": {"terms": [term(index) for index in range(12)], "shocks": "terms"},
        "observations": [play(form) for _ in range(4)],
    }


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("form", FORMS)
def test_each_row_is_the_full_tables(form, seed):
    document = random_game(np.random.default_rng(seed), form)
    data, actions = load(document), [player["actions"] for player in document["players"]]
    terms, count = document["model"]["terms"], len(data)
    tables = np.array([term_table(term, data.player_names, actions, {}) for term in terms]).T
    features, exact = compile_terms(data.model.terms, data), np.zeros(count, bool)
    read = read_play(data, nash=False, as_typed=False, exact=exact)
    for player in range(len(actions)):
        # Where there is slack, no row is left out for being implied by the others.
        values = SuccinctValues(read, player, exact, np.ones(count, bool), features)
        source, target = values.deviations.source, values.deviations.target
        for k, rows in enumerate(values.of_features(features)):
            play = joint_play(document["observations"][k], actions)
            shares = np.moveaxis(play, player, 0).reshape(len(actions[player]), -1).sum(axis=1)
            literal = deviation_rows(play, player)
            ours = (shares[source[k], None] * rows[:-1])[source[k] != target[k]]
            assert ours == approx(literal[literal.any(axis=1)] @ tables, abs=1e-12)
            assert rows[-1] == approx(play.ravel() @ tables, abs=1e-12)


def tabulated(document):
    """The same dataset with every distribution and every term written out in full."""
    result = copy.deepcopy(document)
    names = [player["name"] for player in result["players"]]
    actions = [player["actions"] for player in result["players"]]
    for observation in result["observations"]:
        observation["distribution"] = joint_play(observation, actions).tolist()
        for form in FORMS:
            observation.pop(form, None)
    for term in result["model"]["terms"]:
        factors = {key: term.pop(key) for key in ("when", "count") if key in term}
        table = term_table(factors, names, actions, {})
        term["table"] = table.reshape([len(own) for own in actions]).tolist()
    return result


def mixed_problem(seed):
    document = succinct_problem(np.random.default_rng(seed)).document
    document["model"]["shocks"] = [
        {"player": player["name"], "when": {player["name"]: action}}
        for player in document["players"]
        for action in player["actions"]
    ]
    return document


def answers(data, **options):
    result = diameter(data, delta_ratio=1.5, target=["size", "rival", "crowd"], **options)
    assert result.status == "ok"
    return np.array([result.min_delta, *np.ravel(list(result.bounds.values()))], float)


@pytest.mark.parametrize("options", [{}, {"metric": "dinf"}, {"slack": 0.02}])
@pytest.mark.parametrize("seed", range(4))
def test_the_answers_are_those_of_the_full_tables(seed, options):
    document = mixed_problem(seed)
    expected = answers(tabulated(document), as_typed=True, **options)
    tolerance = 1e-6 * np.nanmax(np.abs(expected))
    assert answers(document, **options) == approx(expected, abs=tolerance, nan_ok=True)


@pytest.mark.parametrize("seed", range(4))
def test_npz_gives_the_same_answers(seed, tmp_path):
    document = mixed_problem(seed)
    save(load(document), tmp_path / "data.npz")
    np.testing.assert_array_equal(answers(tmp_path / "data.npz"), answers(document))


@pytest.fixture
def no_tables(monkeypatch):
    def fail(*_):
        pytest.fail("profiles were listed")

    monkeypatch.setattr(ReadPlay, "tables", property(fail))
    for module in ("payoffs", "row_values"):
        monkeypatch.setattr(f"consistgame.games.{module}.all_profiles", fail)


def contest(*observations):
    """Entering costs 1, and wins `prize` if exactly 20 of the 50 firms enter."""
    entering = [{"player": firm, "when": {firm: "in"}} for firm in FIRMS]
    winning = {"parameter": "prize", "count": {"playing": "in", "equals": 20}}
    terms = [term | extra for term in entering for extra in (winning, {"scale": -1})]
    return {
        "players": [{"name": firm, "actions": ["out", "in"]} for firm in FIRMS],
        "model": {"terms": terms, "shocks": entering},
        "observations": list(observations),
    }


@pytest.mark.parametrize(("metric", "shock"), [("d2", (0.01 / 50) ** 0.5), ("dinf", 0.01)])
def test_fifty_firms_that_mix_expect_the_prize_to_repay_the_cost(no_tables, metric, shock):
    result = diameter(contest({"strategies": [[0.6, 0.4]] * 50}), metric=metric, delta=0.01)
    chance = binom.pmf(19, 49, 0.4)
    assert result.bounds["prize"] == approx(((1 - shock) / chance, (1 + shock) / chance), rel=1e-6)


def test_fifty_firms_weigh_a_mixture_by_what_they_were_told(no_tables):
    parts = [(0.25, 0.3), (0.75, 0.4)]
    mixture = [{"weight": w, "strategies": [[1 - p, p]] * 50} for w, p in parts]
    weights, chances = np.transpose(parts)
    wins = binom.pmf(19, 49, chances)
    told_in, told_out = (np.average(wins, weights=weights * p) for p in (chances, 1 - chances))
    result = diameter(contest({"mixture": mixture}), metric="dinf", delta=0.2)
    assert result.bounds["prize"] == approx((0.8 / told_in, 1.2 / told_out), rel=1e-6)


@pytest.fixture(scope="module")
def fifty():
    return draw_many_firm_entry(firms=50, observations=30, seed=1)[0]


def test_fifty_firms_need_the_shocks_that_their_regrets_say(no_tables, fifty, tmp_path):
    markets, truth = document_of(fifty)["observations"], fifty.truth
    regrets = []
    for market in markets:
        inside, known = np.array(market["profile"]) == "in", market["covariates"]
        gains = np.array([truth[f"fixed_{firm}"] - known[f"cost_{firm}"] for firm in FIRMS])
        gains += truth["size"] * known["market_size"] + truth["rival"] * (inside.sum() - inside)
        regrets.append(np.maximum(np.where(inside, -gains, gains), 0))
    save(fifty, tmp_path / "data.npz")
    result = check(tmp_path / "data.npz", {"estimates": truth})
    assert result.min_delta == approx(np.sum(np.square(regrets)), rel=1e-6)
    assert result.min_delta > result.min_delta_unrestricted > 0


def with_model(data, **keys):
    return recover(data, model=data["model"] | keys)


@pytest.mark.parametrize(
    ("ask", "alternative"),
    [
        (lambda data: recover(data, model="none"), "`when` and `count` terms"),
        (lambda data: with_model(data, shocks="entries"), '`shocks` set to "terms" or a list'),
        (lambda data: with_model(data, payoff_bounds=[0, 1]), "`constraints`"),
        (lambda data: recover(data, sparse=True), "--assume"),
        (lambda data: diameter(data, delta=1, of="payoffs"), "--target"),
        (lambda data: diameter(data, delta=1, of="incentives"), "--target"),
        (lambda data: consistgame.predict(data, {}, delta=1), "--target"),
        (lambda data: consistgame.test_property(data, "zero-sum"), "linear"),
        (lambda data: consistgame.test_property(data, "potential"), "linear"),
        (consistgame.degeneracy, "`diameter`"),
    ],
)
def test_what_needs_a_table_is_refused_before_solving(no_tables, monkeypatch, ask, alternative):
    monkeypatch.setattr("consistgame.solvers.prover.best_fit", lambda *_: pytest.fail("solved"))
    with pytest.raises(InputError, match="over the limit") as refusal:
        ask(contest({"strategies": [[0.6, 0.4]] * 50}))
    assert alternative in str(refusal.value)


def test_one_payoff_of_a_game_too_large_to_tabulate_can_be_named(no_tables):
    data = contest({"strategies": [[0.6, 0.4]] * 50})
    name = f"F0[{','.join(['in'] * 20 + ['out'] * 30)}]"
    expected = 1 / binom.pmf(19, 49, 0.4) - 1
    assert diameter(data, delta=0, target=[name]).bounds[name] == approx((expected, expected))
    assert recover(data).game is None
