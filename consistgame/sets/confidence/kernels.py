"""The log of the chance that one player's action is a best reply, in closed form.

`gains` is shaped (rows, ...): what the action earns over each alternative before the shocks, in
units of the spread of that row's shock.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from consistgame.core.arrays import Floats

Law = Literal["normal", "logistic"]
SURE = 1e6  # a gain that no shock overturns, to the last digit; it pads short blocks
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Terms(NamedTuple):
    value: Floats  # (...)
    slope: Floats  # (rows, ...)
    bend: Floats | None = None  # (rows, rows, ...), if asked for


Kernel = Callable[[Floats, Law, bool], Terms]


def _log_cdf(values: Floats, law: Law) -> Floats:
    if law == "normal":
        return log_ndtr(values)
    return np.minimum(values, 0) - np.log1p(np.exp(-np.abs(values)))


def _log_density(values: Floats, law: Law) -> Floats:
    if law == "normal":
        return -0.5 * np.square(values) - LOG_ROOT_TWO_PI
    return 2 * _log_cdf(values, law) - values


def _score(values: Floats, law: Law) -> Floats:
    """The slope of the log density."""
    return -values if law == "normal" else -np.tanh(values / 2)


def single(gains: Floats, law: Law, bent: bool) -> Terms:
    """One row: F(gain)."""
    value = _log_cdf(gains, law)
    slope = np.exp(_log_density(gains, law) - value if law == "normal" else value - gains)
    if not bent:
        return Terms(value[0], slope)
    return Terms(value[0], slope, np.minimum(slope * (_score(gains, law) - slope), 0)[None])


def ordered(gains: Floats, law: Law, bent: bool) -> Terms:
    """Two rows that one shock moves in opposite ways: F(first) + F(second) - 1, or 0."""
    smaller, larger = np.minimum(gains[0], gains[1]), np.maximum(gains[0], gains[1])
    top = _log_cdf(smaller, law)
    share = -np.expm1(np.minimum(_log_cdf(-larger, law) - top, 0))
    possible = share > 0
    value = top + np.log(np.where(possible, share, 1.0))
    slope = np.exp(_log_density(gains, law) - np.where(possible, value, np.inf))
    value = np.where(possible, value, -np.inf)
    if not bent:
        return Terms(value, slope)
    bend = -slope[:, None] * slope
    bend[[0, 1], [0, 1]] += slope * _score(gains, law)
    return Terms(value, slope, bend)


def softmax(gains: Floats, law: Law, bent: bool) -> Terms:
    """A Gumbel shock on each action: 1 / (1 + Σ exp(-gain))."""
    least = np.minimum(gains.min(axis=0), 0)
    value = least - np.log(np.exp(least) + np.exp(least - gains).sum(axis=0))
    slope = np.exp(value - gains)
    if not bent:
        return Terms(value, slope)
    bend, each = slope[:, None] * slope, np.arange(len(gains))
    bend[each, each] -= slope
    return Terms(value, slope, bend)
