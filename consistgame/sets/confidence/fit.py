"""The forecast's fit on all the markets. No stake ever sees it."""

from typing import TYPE_CHECKING

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.errors import NoAnswerError
from consistgame.sets.confidence import wording
from consistgame.sets.confidence.forecast import SHARES, Fitting, Forecast, Sample
from consistgame.sets.values import Best
from consistgame.solvers.smooth.check import check_stationary
from consistgame.solvers.smooth.tolerances import FORECAST_TOLERANCE
from consistgame.solvers.solution import Unsolved

if TYPE_CHECKING:
    from consistgame.sets.confidence.set import ConfidenceSet

SHRINKING = 0.5  # less than a forecast's, since this fit is reported
PILOT = 50_000  # with more markets than this, these few give the search its curvature


def best(within: "ConfidenceSet", beside_intervals: bool) -> Best:
    chart, schedule = within.chart, within.schedule
    each, fits = np.ones(len(within.outcomes)), {}  # a market counts the same in any cluster
    sample = Sample.of(within.design.markets, within.outcomes, each)
    for done, correlation in enumerate(within.kept):
        within.settings.report("Fitting", done, len(within.kept))
        fitting = Fitting(within.plays[correlation].likelihood, chart, sample, within.settings)
        fitting.walls = within.bettors[correlation].walls.widened(SHARES)
        fitting.shrinking = SHRINKING
        starts = within.forecasts[correlation]

        def search(
            fitting: Fitting = fitting, starts: list[Forecast] = starts
        ) -> dict[str, Floats]:
            found = _fitted(fitting, starts[-1] if starts else None)
            return {"game": np.append(found.point, found.shares)}

        game = within.book.noted("fit", {"game": (within.design.size + SHARES,)}, search)["game"]
        position = fitting.position(Forecast(game[:-SHARES], game[-SHARES:]))
        try:
            allowed = FORECAST_TOLERANCE * fitting.count
            fits[correlation] = (
                check_stationary(fitting, fitting.walls, position, allowed),
                position,
            )
        except Unsolved as error:
            if not beside_intervals:
                cause = f"the best fit did not pass its check ({error})"
                raise NoAnswerError(f"{cause}. `diameter` does not need it.") from None
            return Best(warnings=["No best fit passed its check, so none is shown."])
    correlation = min(fits, key=lambda value: fits[value][0])
    found = chart.theta(fits[correlation][1][:-SHARES])
    if found is None:
        return Best(warnings=[] if beside_intervals else [wording.WEAK_SCALE])
    unseen = np.linalg.matrix_rank(within.design.seen @ chart.basis, 1e-8) < chart.size
    return Best(
        theta=found[0],
        unique=False if unseen and not len(chart.walls.offsets) else None,
        sigma=found[1] if within.precision is None else None,
        assumptions=[wording.fit_assumption(schedule, correlation)],
        warnings=[wording.MANY_FITS] * bool(unseen and not beside_intervals),
    )


def _fitted(fitting: Fitting, start: Forecast | None) -> Forecast:
    sample, curvature = fitting.sample, None
    with np.errstate(all="ignore"):
        if len(sample.weights) > 2 * PILOT:
            some = slice(0, None, len(sample.weights) // PILOT)
            few = Sample(sample.markets[some], sample.outcomes[some], sample.weights[some])
            pilot = Fitting(fitting.likelihood, fitting.chart, few, fitting.settings)
            start, curvature = pilot.fitted(start, 1e-9)
        # The slope that is left goes as the root of what a step promises.
        return fitting.fitted(start, (FORECAST_TOLERANCE / 30) ** 2 * fitting.count, curvature)[0]
