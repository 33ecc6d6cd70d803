"""The forecast: the chance of each outcome, fitted to earlier markets. It affects only widths.

It stays inside the model, in that no profile gets more than its L. The last outcome is play that is
not pure.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from consistgame.core.arrays import Floats, Ints
from consistgame.sets.confidence.chart import Chart
from consistgame.sets.confidence.design import Design, Markets
from consistgame.sets.confidence.likelihood import Every, Likelihood
from consistgame.sets.confidence.order import scrambled
from consistgame.solvers.smooth.descent import lowest
from consistgame.solvers.smooth.problem import Local
from consistgame.solvers.solution import Settings

SHARES = 3  # of the overlaps of equilibria, as log odds. The last is for play that is not pure
NO_SHARE = -30.0
# The weight of the penalty log(1 + |z|²)/2, which keeps a fit to few markets finite.
SHRINKING = 2.5
SHARE_RIDGE = 0.1
ROUNDED_CORNER = 1e-4
# From weights on the outcomes, (outcomes, markets), to those on L and on the shares.
Back = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Forecast:
    point: Floats  # z
    shares: Floats

    def chances(self, likelihood: Likelihood, markets: Markets) -> Floats:
        """(outcomes, markets)"""
        found = np.zeros((likelihood.design.profiles + 1, len(markets)))
        for some in likelihood.pieces(len(markets)):
            found[:, some] = _weights(likelihood.every(self.point, markets[some]), self.shares)[0]
        return found / found.sum(axis=0)


@dataclass(frozen=True, eq=False)
class Sample:
    """Markets with their outcomes. A cluster has a weight of 1 in all."""

    markets: Markets
    outcomes: Ints
    weights: Floats

    @classmethod
    def of(cls, markets: Markets, outcomes: Ints, weights: Floats) -> "Sample":
        """Markets that are alike are merged."""
        keys = scrambled(markets.keys + outcomes.astype(np.uint64))
        _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
        return cls(markets[firsts], outcomes[firsts], np.bincount(kinds, weights))


def _above_zero(values: Floats) -> tuple[Floats, Floats]:
    """max(values, 0) with its corner rounded, and its slope."""
    values = np.maximum(values, 0)
    share = values / (values + ROUNDED_CORNER)
    return values * share, share * (2 - share)


def _weights(every: Every, shares: Floats) -> tuple[Floats, Back]:
    """Proportional to the chances."""
    design, chances = every.likelihood.design, np.exp(every.logs)
    if (kinship := _kinship(design)) is None:
        return _in_proportion(chances, shares)
    rows = design.rows[0][:, 0]
    return _pair(chances, shares, every.gains[rows[0]] + every.gains[rows[3]] < 0, kinship)


def _kinship(design: Design) -> float | None:
    """For two players with two actions: 1 if a player's shock is the same against either action."""
    shapes = design.shapes
    if design.actions != (2, 2) or any((s.others < 0).any() or not s.others.size for s in shapes):
        return None
    return float(np.prod([shape.kinship for shape in shapes]))


def _in_proportion(chances: Floats, shares: Floats) -> tuple[Floats, Back]:
    """Each profile in proportion to L. Mixing takes what is left of 1, and shares of the rest."""
    excess = chances.sum(axis=0) - 1
    (several, rise), (none, fall) = _above_zero(excess), _above_zero(-excess)
    _, always, contested = np.exp(np.minimum(shares, 30))

    def back(weights: Floats) -> tuple[Floats, Floats]:
        mixed = weights[-1]
        on_shares = np.array([0.0, always * mixed.sum(), contested * (mixed @ several)])
        return weights[:-1] + mixed * (contested * rise - fall), on_shares

    return np.vstack([chances, none + always + contested * several]), back


def _pair(chances: Floats, shares: Floats, rivals: Floats, kinship: float) -> tuple[Floats, Back]:
    """Exact chances, given how often each of two equilibria is played, or neither.

    Where the players are `rivals`, profiles 1 and 2 can both be equilibria; otherwise 0 and 3.
    """
    excess, apart = chances.sum(axis=0) - 1, 1 - kinship
    (several, rise), (none, fall) = _above_zero(excess), _above_zero(-excess)
    crossed, matched = chances[1] * chances[2], chances[0] * chances[3]
    overlaps = np.stack(
        [
            kinship * several * rivals + apart * crossed,
            kinship * several * ~rivals + apart * matched,
            kinship * none + apart * (crossed + matched - excess),
        ]
    )
    first, second, mixed = expit(shares)
    picks = np.array([[0, first, 1 - first, 0, 0], [second, 0, 0, 1 - second, 0]])
    counted = np.array([[0, 1, 1, 0, 0], [1, 0, 0, 1, 0]])
    last = np.eye(5)[4]
    moves = np.vstack([(1 - mixed) * picks + mixed * last - counted, last])
    found = moves.T @ overlaps
    found[:4] += chances

    def back(weights: Floats) -> tuple[Floats, Floats]:
        on, sums = moves @ weights, overlaps[:2] @ weights.T
        common = kinship * (rise * np.where(rivals, on[0], on[1]) - fall * on[2]) - apart * on[2]
        on_chances = weights[:4] + common
        if apart:
            on_chances += apart * (on[[1, 0, 0, 1]] + on[2]) * chances[::-1]
        on_shares = [
            (1 - mixed) * first * (1 - first) * (sums[0, 1] - sums[0, 2]),
            (1 - mixed) * second * (1 - second) * (sums[1, 0] - sums[1, 3]),
            mixed * (1 - mixed) * ((last - picks) * sums).sum(),
        ]
        return on_chances, np.array(on_shares)

    return np.maximum(found, 0), back


class Fitting:
    """Minus the log likelihood of a sample, as a function of (w, the shares)."""

    def __init__(
        self, likelihood: Likelihood, chart: Chart, sample: Sample, settings: Settings
    ) -> None:
        self.settings, self.shrinking = settings, SHRINKING
        self.likelihood, self.chart, self.sample = likelihood, chart, sample
        self.walls, self.count = chart.walls.widened(SHARES), float(sample.weights.sum())
        # With no mixed play so far, none is forecast beyond what the model forces.
        self.off = np.zeros(SHARES, bool)
        if not (sample.outcomes == likelihood.design.profiles).any():
            self.off[1 if _kinship(likelihood.design) is None else 2 :] = True

    def forecast(self, position: Floats) -> Forecast:
        shares = np.where(self.off, NO_SHARE, position[-SHARES:])
        return Forecast(self.chart.point(position[:-SHARES]), shares)

    def position(self, forecast: Forecast) -> Floats:
        shares = np.where(self.off | (forecast.shares == NO_SHARE), 0.0, forecast.shares)
        return np.append(self.chart.position(forecast.point), shares)

    def __call__(self, position: Floats) -> Local:
        self.settings.seconds_left()
        at, sample, free = self.forecast(position), self.sample, position[-SHARES:]
        seen = self.likelihood.design.seen @ at.point
        value = self.shrinking * np.log1p(seen @ seen) / 2 + SHARE_RIDGE * free @ free
        gradient, on_shares = self.shrinking * seen / (1 + seen @ seen), 2 * SHARE_RIDGE * free
        for some in self.likelihood.pieces(len(sample.markets)):
            every, weights = (
                self.likelihood.every(at.point, sample.markets[some]),
                sample.weights[some],
            )
            found, back = _weights(every, at.shares)
            where = sample.outcomes[some], np.arange(len(weights))
            hit, total = found[where] + 1e-12, found.sum(axis=0)
            value += weights @ np.log(total / hit)
            on_outcomes = np.tile(weights / total, (len(found), 1))
            on_outcomes[where] -= weights / hit
            on_chances, more = back(on_outcomes)
            gradient = gradient + every.pull(on_chances * np.exp(every.logs))
            on_shares = on_shares + more * ~self.off
        reduced = self.chart.reduced(Local(value, gradient)).gradient
        return Local(float(value), np.append(reduced, on_shares))

    def first_guess(self) -> Forecast:
        """No effects at all; but ordered actions each get room to be a best reply."""
        design, basis = self.likelihood.design, self.chart.basis[: self.likelihood.design.size]
        widths = [np.zeros((0, design.size))]
        for part in (part for part in self.likelihood.parts if part.paired):
            pairs = part.rows.T.reshape(-1, 2)
            both = design.tensor[np.unique(pairs[(pairs >= 0).all(axis=1)], axis=0)].sum(axis=1)
            widths.append(both[:, 0])
        rows, origin = np.vstack(widths), self.chart.point(np.zeros(self.chart.size))
        position = np.linalg.lstsq(rows @ basis, 1 - rows @ origin, rcond=1e-8)[0]
        return Forecast(self.chart.point(position), np.zeros(SHARES))

    def fitted(
        self, start: Forecast | None, decrement: float, curvature: Floats | None = None
    ) -> tuple[Forecast, Floats]:
        """The fit, and its curvature for each market, from which a later fit can start."""
        sizes = np.append(np.full(self.chart.size, 0.5), np.full(SHARES, 0.02))
        curvature = np.diag(sizes) if curvature is None else curvature
        position, found = lowest(
            self,
            self.walls,
            self.position(start or self.first_guess()),
            decrement,
            steps=150 + 5 * self.chart.size,
            curvature=curvature * self.count + 0.2 * np.eye(len(sizes)),
        )
        assert found is not None
        return self.forecast(position), found / self.count
