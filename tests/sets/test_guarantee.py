"""The steps of the proof in docs/confidence.md. Simulated coverage is too generous to test them."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from consistgame.analysis.inquiry import Inquiry
from consistgame.core.rows import Linear
from consistgame.sets.confidence import factor, kernels, schedule
from consistgame.sets.confidence.bettor import Bettor, Settled
from consistgame.sets.confidence.evidence import Evidence, seen_rows
from consistgame.sets.confidence.forecast import Sample
from consistgame.sets.confidence.staker import Bet, Staker
from consistgame.sets.values import Claim
from tests.sets.worlds import ENTRY, WORLDS, at, outlets


@pytest.fixture(autouse=True)
def in_the_order_of_the_file(monkeypatch):
    def unshuffled(keys, outcomes, clusters, seed):
        sizes = np.ones(len(keys), int) if clusters is None else np.bincount(clusters)
        return np.arange(len(keys)), sizes

    monkeypatch.setattr(schedule, "shuffled", unshuffled)


def opened(world, values, outcomes, **more):
    return Inquiry.open(world.dataset(values, outcomes, **more), world.options).set


def true_point(within, world):
    truth = [world.truth[name] for name in within.game.names]
    return np.linalg.solve(within.design.to_unknowns, [*truth, 1.0])


def limits(within, world):
    """L at the truth as payouts use it: (markets, profiles)."""
    likelihood, point = within.plays[world.correlation].likelihood, true_point(within, world)
    logs = np.zeros((len(within.outcomes), within.design.profiles))
    for profile in range(within.design.profiles):
        seen = seen_rows(likelihood, np.full(len(logs), profile))
        for part, own in zip(likelihood.parts, seen, strict=True):
            logs[:, profile] += part.exact(point @ own.rows + own.padding, own.blocks).value
    return np.exp(logs)


def errors_of_limits(world, draws=60_000):
    """L less the share of drawn shocks under which each profile is an equilibrium, in s.e."""
    values, outcomes = world.draw(4, seed=1)
    found, random = limits(opened(world, values, outcomes * 0), world), np.random.default_rng(2)
    shares = [world.equilibria(np.tile(own, (draws, 1)), random).mean(axis=0) for own in values]
    return (found - shares) / np.sqrt((found * (1 - found) + 1 / draws) / draws)


@pytest.mark.parametrize("name", WORLDS)
def test_the_limit_is_the_frequency_of_being_an_equilibrium(name):
    assert np.abs(errors_of_limits(WORLDS[name])).max() < 4.5


ODD = [at(p, k) for p in "AB" for k in (1, 2, [1, 2])] + [at("A", 1, times="size")]


@pytest.mark.parametrize(
    "world",
    [
        outlets("actions").but(shocks=ODD),
        outlets("actions").but(shocks=[at(p, k) for p in "AB" for k in (1, 2)], law="logistic"),
    ],
)
def test_leaving_out_a_deviation_only_raises_the_limit(world):
    errors = errors_of_limits(world)
    assert errors.min() > -4.5 and errors.max() > 20
    assert "left out" in opened(world, *world.draw(20, 0)).standing.warnings[0]


def slow_log_integral(gains, loadings, paired):
    """Adaptive quadrature over the common shock, either side of the integrand's peak."""

    def log_height(common):
        moved = (gains + loadings * common) / np.sqrt(1 - loadings**2)
        if not paired:
            return special.log_ndtr(moved).sum() + stats.norm.logpdf(common)
        high, low = np.minimum(moved[::2], moved[1::2]), -np.maximum(moved[::2], moved[1::2])
        top = special.log_ndtr(high)
        between = top + np.log(-np.expm1(special.log_ndtr(low) - top))
        return between.sum() - (common**2 + math.log(2 * math.pi)) / 2

    peak = optimize.minimize_scalar(lambda common: -log_height(common)).x
    top, edges = log_height(peak), peak + np.array([-9, -2, -0.5, -0.1, 0, 0.1, 0.5, 2, 9])
    pieces = (
        integrate.quad(lambda c: math.exp(log_height(c) - top), *ends, epsabs=1e-14, epsrel=1e-12)
        for ends in itertools.pairwise(edges)
    )
    return top + math.log(sum(piece[0] for piece in pieces))


@pytest.mark.parametrize("correlation", [0.1, 0.5, 0.95, 0.99])
@pytest.mark.parametrize(("rows", "paired"), [(2, False), (3, False), (8, False), (4, True)])
def test_a_correlated_limit_is_never_too_small_in_the_tails(correlation, rows, paired):
    random, spreads = np.random.default_rng(rows), np.array([0.3, 1, 1, 3, 3, 8, 20])
    gains = random.normal(size=(rows, len(spreads))) * spreads
    loadings = random.choice([-1, 1], gains.shape) * correlation**0.5
    if paired:
        gains[1::2] = 10 ** random.uniform(-2, 1, gains[1::2].shape) - gains[::2]
        loadings[1::2] = -loadings[::2]
    found = factor.common_factor(gains, loadings, paired).value
    slow = np.array(
        [slow_log_integral(*own, paired) for own in zip(gains.T, loadings.T, strict=True)]
    )
    assert slow.min() < -30
    assert (found - slow >= 1e-14 * slow).all() and (found - slow <= 2e-9 - 1e-14 * slow).all()


@pytest.mark.parametrize(("law", "exact"), [("normal", stats.norm), ("logistic", stats.logistic)])
@pytest.mark.parametrize("low", [-35.0, -9.0, -0.2, 6.0, 30.0])
def test_closed_forms_hold_in_the_tails(law, exact, low):
    top = exact.logpdf(low)
    between = integrate.quad(lambda x: math.exp(exact.logpdf(x) - top), low, low + 0.3)[0]
    found = kernels.ordered(np.array([[low + 0.3], [-low]]), law, False).value
    assert found == pytest.approx(top + math.log(between), abs=1e-10)
    assert kernels.single(np.array([[low]]), law, False).value == pytest.approx(exact.logcdf(low))
    gains = np.array([[low], [-low], [1.0]])
    softmax = special.log_softmax([0.0, *-gains[:, 0]])[0]
    assert kernels.softmax(gains, law, False).value == pytest.approx(softmax)


@pytest.mark.parametrize("sizes", [[1] * 12, [3, 1, 2, 5, 1]])
@pytest.mark.parametrize("name", ["logistic", "opposed", "random slopes", "ordered", "probit"])
def test_the_evidence_is_the_formula_of_the_proof(name, sizes):
    world, random = WORLDS[name], np.random.default_rng(0)
    within = opened(world, world.draw(12, 0)[0], random.integers(0, 4, 12))
    play, point = within.plays[world.correlation], true_point(within, world)
    kept = random.uniform(0.1, 0.9, (3, 12))
    won = (1 - kept) * random.random((3, 12)) * (random.random((3, 12)) < 0.6)
    evidence = Evidence(play.likelihood, play.seen, np.array(sizes), kept, won)
    payouts = kept + won / limits(within, world)[np.arange(12), within.outcomes]
    clusters = [own.mean(axis=1) for own in np.split(payouts, np.cumsum(sizes)[:-1], axis=1)]
    found = evidence(point)
    assert found.value == pytest.approx(math.log(np.prod(clusters, axis=0).mean()), abs=1e-10)
    for step in 1e-5 * random.normal(size=(3, len(point))):  # the check rests on these two
        after, before = evidence(point + step), evidence(point - step)
        assert after.value - before.value == pytest.approx(2 * found.gradient @ step, rel=1e-5)
        assert after.gradient - before.gradient == pytest.approx(2 * found.hessian @ step, abs=1e-8)


def entry_chances(values, first):
    """Of 00, 01, 10 and 11 in each market. Where both could enter alone, A does if `first`."""
    truth = ENTRY.truth
    alone = [truth["fixed_A"], truth["fixed_B"]] + truth["size"] * values[:, :1]
    alone = alone + truth["cost"] * values[:, 1:]
    out, always = stats.norm.cdf(-alone).T, stats.norm.cdf(alone + truth["rival"]).T
    either = (1 - out - always).prod(axis=0)
    only_b = (1 - always[0]) * (1 - out[1]) - either * first
    only_a = (1 - always[1]) * (1 - out[0]) - either * (1 - first)
    return np.column_stack([out.prod(axis=0), only_b, only_a, always.prod(axis=0)])


def mean_wealth(count, copies=1, clustered=True):
    """The mean of exp(G) at the truth, over every sequence of outcomes, by the worst selection.

    The copies of a market share its covariates and its shocks.
    """
    values = np.random.default_rng(3).normal(size=(count, 3)) / 2
    clusters = np.repeat(np.arange(count), copies) if clustered and copies > 1 else None
    wealth = np.zeros((4,) * count)
    for outcomes in np.ndindex(wealth.shape):
        repeated = np.repeat(values, copies, axis=0), np.repeat(outcomes, copies)
        within = opened(ENTRY, *repeated, clusters=clusters)
        bettor, (target,) = within.bettors[0], within.chart.targets(within.game.named("rival"))
        aims = bettor.staker.aims(Bet(target, 1.0), within.settings)
        wealth[outcomes] = math.exp(bettor.evidence(aims)(true_point(within, ENTRY)).value)
    assert np.ptp(wealth) > 0.1
    means = []
    for firsts in itertools.product([0, 1], repeat=count):
        mean = wealth
        for chances in entry_chances(values, np.array(firsts))[::-1]:
            mean = mean @ chances
        means.append(mean)
    return max(means)


@pytest.mark.parametrize(("count", "copies"), [(3, 1), (4, 1), (3, 4)])
def test_the_mean_payout_at_the_truth_is_at_most_one(count, copies):
    """Four markets are the fewest that are rotated."""
    assert 0.5 < mean_wealth(count, copies) <= 1 + 1e-12


def test_the_mean_payout_shows_a_look_ahead_and_ignored_clusters(monkeypatch):
    assert mean_wealth(3, 4, clustered=False) > 1.5

    def all_markets(self, batch, outcomes, most):
        return Sample.of(self.design.markets, outcomes, self.weights)

    monkeypatch.setattr(schedule.Schedule, "earlier", all_markets)
    assert mean_wealth(3) > 1.05


QUESTIONS = {
    "ends": lambda within: (within.best(True), within.extent(within.game.named("rival"))),
    "test": lambda within: within.holds_game(within.game.named("rival")),
    "region": lambda within: within.outline(
        Linear.joined([within.game.named("rival"), within.game.named("cost")]),
        [None, None],
        None,
        0,
    ),
}


def all_stakes(world, values, outcomes, question, clusters, monkeypatch):
    """For every bet that the question places, the model's own test too: each batch's stakes."""
    placed, honest = [], Staker.stakes

    def recorded(self, aims):
        placed.append(list(honest(self, aims)))
        return iter(placed[-1])

    with monkeypatch.context() as patch:
        patch.setattr(Staker, "stakes", recorded)
        patch.setattr(Bettor, "settle", _unsearched)
        within = opened(world, values, outcomes, clusters=clusters)
        QUESTIONS[question](within)
    return within.schedule.batches, placed


def _unsearched(self, bet):
    """Places the stakes, and claims the same of every bet, to save the time of a search."""
    self.evidence(self.staker.aims(bet, self.settings))
    return Settled(Claim("end", {}), 1.0, 0.0)


@pytest.mark.parametrize(
    ("name", "question", "cluster"),
    [
        ("entry", "ends", 1),
        ("entry", "test", 3),
        ("entry", "region", 1),
        ("known term", "ends", 1),
        ("three firms", "ends", 2),
        ("ordered", "ends", 1),
    ],
)
def test_an_outcome_moves_no_stake_in_its_own_batch_or_before(name, question, cluster, monkeypatch):
    world = WORLDS[name]
    values, outcomes = world.draw(240, 5)
    clusters = 1000 + np.arange(240) // cluster
    batches, placed = all_stakes(world, values, outcomes, question, clusters, monkeypatch)
    assert len(batches) == 12 and len(placed) > 1
    assert all(own.min() >= 0 and own.sum(axis=0).max() < 1 for bet in placed for own in bet)
    # The first market of a second, a third and a last batch; one becomes play that is not pure.
    for batch, step in zip(batches[:3], (1, 2, -1 - outcomes[batches[2].markets[0]]), strict=True):
        market, changed = batch.markets[0], outcomes.copy()
        changed[market] = (changed[market] + step) % (world.actions ** len(world.players) + 1)
        again = all_stakes(world, values, changed, question, clusters, monkeypatch)[1]
        moved = {
            index
            for first, second in zip(placed, again, strict=True)
            for index, pair in enumerate(zip(first, second, strict=True))
            if not np.array_equal(*pair)
        }
        later = {k for k, own in enumerate(batches[: len(placed[-1])]) if market in own.earlier}
        allowed = {k for k, own in enumerate(batches) if market in own.earlier}
        assert later <= moved <= allowed
    for batch in batches:
        assert not set(clusters[batch.earlier]) & set(clusters[batch.markets])
