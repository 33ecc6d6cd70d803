"""Aims and stakes for every batch. It is handed forecasts and covariates, and never an outcome."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.sets.confidence.chart import Chart
from consistgame.sets.confidence.design import Markets
from consistgame.sets.confidence.likelihood import Likelihood
from consistgame.sets.confidence.schedule import Schedule
from consistgame.sets.confidence.stakes import Growth, aim_sample, stakes_against
from consistgame.solvers.smooth.descent import lowest, nearest
from consistgame.solvers.smooth.problem import Problem, Target
from consistgame.solvers.smooth.search import find_end
from consistgame.solvers.solution import Settings, Unsolved

AIM_ACCURACY = 0.02
MOST_KEPT = 2**25  # chances that are kept from one bet to the next


class Forecaster(Protocol):
    def chances(self, likelihood: Likelihood, markets: Markets) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Bet:
    """Against the games at which a target is large; or, with none, against the whole chart."""

    target: Target | None = None
    level: float = 0.0  # the log payout that discredits a game
    rotated: bool = True


class Staker:
    def __init__(
        self,
        likelihood: Likelihood,
        chart: Chart,
        schedule: Schedule,
        forecasts: Sequence[Forecaster],
        centres: Sequence[Floats],
    ) -> None:
        """Each batch has a forecast, and a game of the model that is near it."""
        self.likelihood, self.chart, self.schedule = likelihood, chart, schedule
        self.forecasts, self.centres = forecasts, centres
        self._chances: dict[int, Floats] = {}

    def count(self, bet: Bet) -> int:
        """How many batches the bet stakes on."""
        return sum(bet.rotated or not batch.rotation for batch in self.schedule.batches)

    @cached_property
    def growths(self) -> list[Growth]:
        markets, weights = aim_sample(self.likelihood, self.schedule.weights)
        clusters = self.schedule.weights
        staked = clusters.sum() - sum(clusters[b.earlier].sum() for b in self.schedule.batches[:1])
        sample, rows = (
            (markets, weights * staked),
            self.likelihood.rows_in(markets, self.chart.basis[: self.chart.design.size]),
        )
        return [
            Growth(
                self.likelihood,
                self.chart,
                sample,
                rows,
                own.chances(self.likelihood, markets),
                centre,
            )
            for own, centre in zip(self.forecasts, self.centres, strict=True)
        ]

    def aims(self, bet: Bet, settings: Settings) -> Floats:
        """For each batch, the z to stake against. Any would be valid, so none is checked."""
        aims, offset = (
            np.zeros((self.count(bet), self.chart.design.size)),
            np.zeros(self.chart.size),
        )
        for index, growth in enumerate(self.growths[: len(aims)]):
            settings.seconds_left()
            if (
                index
                and self.schedule.batches[index].rotation
                != self.schedule.batches[index - 1].rotation
            ):
                offset = 0 * offset
            position = growth.centre
            with suppress(Unsolved, np.linalg.LinAlgError):
                position = self._aim(bet, growth, offset)
            aims[index], offset = self.chart.point(position), position - growth.centre
        return aims

    def _aim(self, bet: Bet, growth: Growth, offset: Floats) -> Floats:
        walls = self.chart.walls
        if bet.target is None:
            return lowest(growth, walls, growth.centre, 1e-3, steps=30, enough=1e-2)[0]
        if not offset.any():
            offset = growth.first_step(bet.target, bet.level)
        start = nearest(walls, growth.centre + offset)
        return find_end(Problem(growth, walls, bet.level), bet.target, start, AIM_ACCURACY).point

    def stakes(self, aims: Floats) -> Iterator[Floats]:
        """For each batch, (profiles, the kinds of market that the schedule lists for it)."""
        keep = len(self.schedule.weights) * self.chart.design.profiles <= MOST_KEPT
        for index, aim in enumerate(aims):
            markets = self.schedule.kinds[index][0]
            chances = self._chances.get(index)
            if chances is None:
                chances = self.forecasts[index].chances(self.likelihood, markets)
            if keep:
                self._chances[index] = chances
            yield stakes_against(self.likelihood, aim, markets, chances)
