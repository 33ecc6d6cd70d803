"""Forecasts as the book keeps them: learnt and noted, or read from a certificate."""

import math

import numpy as np

from consistgame.core.arrays import Ints
from consistgame.program.options import MOST_CORRELATION
from consistgame.sets.confidence.book import Arrays, Book
from consistgame.sets.confidence.chart import Chart
from consistgame.sets.confidence.forecast import SHARES, Forecast
from consistgame.sets.confidence.kernels import Law
from consistgame.sets.confidence.learning import RANGES, Richer, forecasts, richer_forecasts
from consistgame.sets.confidence.likelihood import Likelihood
from consistgame.sets.confidence.schedule import Schedule
from consistgame.solvers.solution import Unsolved


def noted_forecasts(
    book: Book, likelihood: Likelihood, chart: Chart, schedule: Schedule, outcomes: Ints
) -> list[Forecast]:
    shape = len(schedule.batches), schedule.design.size + SHARES

    def learn() -> Arrays:
        found = forecasts(likelihood, chart, schedule, outcomes, book.settings)
        return {"games": np.reshape([np.append(own.point, own.shares) for own in found], shape)}

    games = book.noted("forecasts", {"games": shape}, learn)["games"]
    return [Forecast(row[:-SHARES], row[-SHARES:]) for row in games]


def noted_richer(
    book: Book, law: Law, free: Chart, schedule: Schedule, outcomes: Ints
) -> list[Richer]:
    """`free` has no restrictions."""
    design, count = schedule.design, len(schedule.batches)
    cells = design.profiles + 1, len(RANGES) + 1
    shapes = {"games": (count, design.size + SHARES + 1), "mends": (count, math.prod(cells))}

    def learn() -> Arrays:
        found = richer_forecasts(law, free, schedule, outcomes, book.settings)
        rows = [[*own.forecast.point, *own.forecast.shares, own.correlation] for own in found]
        return {
            "games": np.reshape(rows, shapes["games"]),
            "mends": np.reshape([own.mends for own in found], shapes["mends"]),
        }

    arrays = book.noted("richer forecasts", shapes, learn)
    games, correlations, mends = arrays["games"][:, :-1], arrays["games"][:, -1], arrays["mends"]
    if (mends <= 0).any() or (
        np.abs(correlations) > MOST_CORRELATION * design.one_shock_each
    ).any():
        raise Unsolved("a forecast is not a probability")
    return [
        Richer(Forecast(row[:-SHARES], row[-SHARES:]), correlation, own.reshape(cells))
        for row, correlation, own in zip(games, correlations, mends, strict=True)
    ]
