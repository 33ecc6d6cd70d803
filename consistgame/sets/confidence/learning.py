"""Each batch's forecast, learnt from the batches before it in its own rotation."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from consistgame.core.arrays import Floats, Ints
from consistgame.sets.confidence.chart import Chart
from consistgame.sets.confidence.design import Design, Markets
from consistgame.sets.confidence.forecast import Fitting, Forecast, Sample
from consistgame.sets.confidence.kernels import Law
from consistgame.sets.confidence.likelihood import Likelihood
from consistgame.sets.confidence.schedule import Schedule
from consistgame.solvers.solution import Settings

MOST_MARKETS, MOST_WORK = 80_000, 2**22  # in the sample of one forecast
GOOD_ENOUGH = 1e-3  # what a further step could add to the log likelihood
# The model's own test bets on a richer forecast. It tries these correlations, and then mends each
# outcome's chance in each of these ranges, trusting the range's own record by this many markets.
CORRELATIONS = (-0.9, -0.7, -0.4, 0.0, 0.25, 0.5, 0.7, 0.88, 0.96)
RANGES, TRUST = np.array([0.01, 0.04, 0.12, 0.3, 0.55, 0.8]), 40.0
RICHER_MARKETS, RICHER_WORK, MANY_PROFILES = 20_000, 2**20, 256


def forecasts(
    likelihood: Likelihood, chart: Chart, schedule: Schedule, outcomes: Ints, settings: Settings
) -> list[Forecast]:
    found: list[Forecast] = []
    last, curvature, most = None, None, min(MOST_MARKETS, max(MOST_WORK // likelihood.work, 200))
    for index, batch in enumerate(schedule.batches):
        settings.report("Forecasting", index, len(schedule.batches))
        if index and batch.rotation != schedule.batches[index - 1].rotation:
            last = curvature = None
        fitting = Fitting(likelihood, chart, schedule.earlier(batch, outcomes, most), settings)
        last, curvature = fitting.fitted(last, GOOD_ENOUGH, curvature)
        found.append(last)
    return found


@lru_cache(maxsize=len(CORRELATIONS))
def _likelihood(design: Design, law: Law, correlation: float) -> Likelihood:
    return Likelihood(design, "normal" if correlation else law, correlation)


@dataclass(frozen=True, eq=False)
class Richer:
    """A forecast that is not held to the model: to its constraints, its correlation or its law."""

    forecast: Forecast
    correlation: float
    mends: Floats  # (outcomes, ranges): what each chance is multiplied by

    def chances(self, likelihood: Likelihood, markets: Markets) -> Floats:
        own = _likelihood(likelihood.design, likelihood.law, self.correlation)
        chances = self.forecast.chances(own, markets)
        chances *= np.take_along_axis(self.mends, np.searchsorted(RANGES, chances), axis=1)
        return chances / chances.sum(axis=0)


def richer_forecasts(
    law: Law, chart: Chart, schedule: Schedule, outcomes: Ints, settings: Settings
) -> list[Richer]:
    """`chart` has no restrictions."""
    found: list[Richer] = []
    tried, last = _correlations(chart.design), None
    for index, batch in enumerate(schedule.batches):
        settings.report("Testing the model", index, len(schedule.batches))
        if index and batch.rotation != schedule.batches[index - 1].rotation:
            last = None
        heaviest = _likelihood(chart.design, law, tried[-1]).work
        most = min(RICHER_MARKETS, max(RICHER_WORK // heaviest, 200))
        sample = schedule.earlier(batch, outcomes, most)
        last = _mended(
            _best_correlation(law, chart, sample, tried, last, settings), law, chart, sample
        )
        found.append(last)
    return found


def _correlations(design: Design) -> list[float]:
    if not design.one_shock_each:
        return [0.0]
    low, high = -1 if len(design.shapes) == 2 else 0, 1 if design.profiles <= MANY_PROFILES else 0.5
    return [value for value in CORRELATIONS if low <= value <= high]


def _best_correlation(
    law: Law,
    chart: Chart,
    sample: Sample,
    tried: list[float],
    last: Richer | None,
    settings: Settings,
) -> Richer:
    """Walk from the last batch's correlation while the fit gains. One other than 0 must earn it."""
    plain = np.ones((chart.design.profiles + 1, len(RANGES) + 1))

    def fitted(
        place: int, start: Forecast | None, bend: Floats | None
    ) -> tuple[float, Richer, Floats]:
        fitting = Fitting(_likelihood(chart.design, law, tried[place]), chart, sample, settings)
        forecast, bend = fitting.fitted(start, 30 * GOOD_ENOUGH, bend)
        loss = fitting(fitting.position(forecast)).value + (tried[place] != 0)
        return loss, Richer(forecast, tried[place], plain), bend

    place = first = tried.index(last.correlation if last else 0.0)
    loss, best, bend = fitted(place, last.forecast if last else None, None)
    for step in (1, -1):
        while 0 <= place + step < len(tried):
            other = fitted(place + step, best.forecast, bend)
            if other[0] >= loss:
                break
            (loss, best, bend), place = other, place + step
        if place != first:
            break
    return best


def _mended(richer: Richer, law: Law, chart: Chart, sample: Sample) -> Richer:
    chances = richer.chances(_likelihood(chart.design, law, 0.0), sample.markets)
    cells = np.searchsorted(RANGES, chances) + np.arange(len(chances))[:, None] * (len(RANGES) + 1)
    hits = cells[sample.outcomes, np.arange(len(sample.weights))]
    expected = np.bincount(cells.ravel(), (chances * sample.weights).ravel(), richer.mends.size)
    met = np.bincount(hits, sample.weights, richer.mends.size)
    return replace(richer, mends=((met + TRUST) / (expected + TRUST)).reshape(richer.mends.shape))
