"""The stakes, and the game that they are aimed against. No outcome is ever handed to this file."""

from functools import cached_property

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.sets.confidence.chart import Chart
from consistgame.sets.confidence.design import Markets
from consistgame.sets.confidence.likelihood import Likelihood
from consistgame.solvers.smooth.problem import Local, Target

STAKED = 0.999  # of the best stakes, so that no payout is 0
LEAST_MIXED = 1e-6  # the least chance that is left to play that is not pure
AIM_MARKETS, AIM_WORK = 1500, 2**17  # the most markets, and numbers, from which an aim is found
TETHER = 1e-3  # a faint pull towards the forecast's own game, so that every aim is finite


def best_stakes(chances: Floats, logs: Floats) -> tuple[Floats, Floats]:
    """The stakes (q - cL)₊ with the largest mean log payout, and c, which is what they leave.

    `chances` is q, whose last outcome has L = 1 and is never staked on. c is the least, over sets
    of profiles, of the chance outside the set over the room that L leaves outside it.
    """
    pure, limits = chances[:-1] * (1 - LEAST_MIXED), np.exp(logs)
    left = np.ones(pure.shape[1])
    for _ in range(len(chances)):
        staked = pure > left * limits
        room = np.maximum(1 - (limits * staked).sum(axis=0), 1e-300)
        least = np.clip((1 - (pure * staked).sum(axis=0)) / room, 1e-12, left)
        if (least >= left * (1 - 1e-12)).all():
            break
        left = least
    return np.maximum(pure - left * limits, 0), left


def stakes_against(
    likelihood: Likelihood, point: Floats, markets: Markets, chances: Floats
) -> Floats:
    """(profiles, markets). None is negative, and each market's add up to less than 1."""
    found = np.zeros((len(chances) - 1, len(markets)))
    for some in likelihood.pieces(len(markets)):
        stakes = best_stakes(chances[:, some], likelihood.every(point, markets[some]).logs)[0]
        found[:, some] = stakes * (STAKED / np.maximum(stakes.sum(axis=0), 1))
    return found


def aim_sample(likelihood: Likelihood, weights: Floats) -> tuple[Markets, Floats]:
    """Markets that stand for all, with weights that add up to 1. Unusual ones are favoured."""
    design = likelihood.design
    markets, kinds = design.markets.merged()
    weights = np.bincount(kinds, weights) / weights.sum()
    most = min(max(AIM_MARKETS, 10 * design.size), max(AIM_WORK // likelihood.work, 64))
    if len(markets) <= most:
        return markets, weights
    leverage = np.square(np.linalg.pinv(design.triangle, 1e-9).T @ markets.columns).sum(axis=0)
    rates = np.minimum(most * weights * (0.5 + 0.5 * leverage / (weights @ leverage)), 1)
    taken = np.flatnonzero(np.diff(np.floor(np.cumsum(rates) + 0.5), prepend=0))
    weights = weights[taken] / rates[taken]
    return markets[taken], weights / weights.sum()


class Growth:
    """The log payout that the best stakes against w can expect in all, if the forecast is right.

    It is convex. Its Hessian leaves out the curvature of log L, which counts only by the stakes.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        chart: Chart,
        sample: tuple[Markets, Floats],
        rows: Floats,
        chances: Floats,
        centre: Floats,
    ) -> None:
        """The sample's weights add up to the number of clusters that will be staked on.

        `rows` are from `Likelihood.rows_in`, for its markets and the chart.
        """
        self.rows = rows
        self.likelihood, self.chart, self.centre = likelihood, chart, chart.position(centre)
        (self.markets, self.weights), self.chances = sample, chances
        self.pure = chances[:-1] * (1 - LEAST_MIXED)
        self.logs = np.log(np.maximum(self.pure, 1e-300))

    def __call__(self, position: Floats) -> Local:
        every = self.likelihood.every(self.chart.point(position), self.markets)
        stakes, left = best_stakes(self.chances, every.logs)
        staked = self.pure * (stakes > 0)
        unstaked = np.maximum(1 - staked.sum(axis=0), 1e-12)
        growth = (staked * (self.logs - every.logs)).sum(axis=0) + unstaked * np.log(left)
        gradients, held = every.gradients(self.rows), staked - stakes
        gradient = -(gradients @ (stakes * self.weights)[:, :, None]).sum(axis=0)[:, 0]
        weighted = gradients * held[:, None]
        total = weighted.sum(axis=0)
        hessian = ((weighted * self.weights) @ gradients.mT).sum(axis=0)
        hessian += (total * (self.weights / unstaked)) @ total.T
        away = position - self.centre
        return Local(
            float(self.weights @ growth + TETHER * away @ away / 2),
            gradient + TETHER * away,
            hessian + TETHER * np.eye(len(away)),
        )

    def first_step(self, target: Target, level: float) -> Floats:
        """From the centre, about as far towards the target as the level allows."""
        ratio = (
            target(self.centre) if target.per is not None and target.has_value(self.centre) else 0
        )
        direction = target.direction(ratio)
        step = np.linalg.solve(self.information + np.eye(len(direction)), direction)
        return step * (3 * level / (direction @ step)) ** 0.5

    @cached_property
    def information(self) -> Floats:
        """About the inverse of the covariance of w, near the forecast's own game."""
        every = self.likelihood.every(self.chart.point(self.centre), self.markets)
        gradients = every.gradients(self.rows)
        return ((gradients * (self.pure * self.weights)[:, None]) @ gradients.mT).sum(axis=0)
