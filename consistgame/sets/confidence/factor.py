"""Normal rows that share one common shock: the chance that all hold is an integral over it.

Row j holds if  gain_j + loading_j · common + √(1 - loading_j²) · own ≥ 0.  Each row has its own
shock or, where the rows are `paired`, shares it with its neighbour as ordered actions do.

The integrand is log-concave, with a curvature between 1 and 1 + Σ b², where b is a loading over
its own part. So the trapezoid rule at a spacing of s / √(1 + Σ b²) has a relative error of about
2·exp(-2π²/s²), however far out the mode is and however small the integral.
"""

import numpy as np
from scipy.special import ndtr, owens_t

from consistgame.core.arrays import Floats
from consistgame.sets.confidence.kernels import LOG_ROOT_TWO_PI, Terms, ordered, single

SPACING = 0.85  # a relative error of 3e-12
DEPTH = 30.0  # the integrand is followed until its log has fallen this far
LIFT = 1e-9  # added to the log, so that what error is left never makes a chance too small
OWEN_FLOOR = 1e-5  # below this, the bivariate formula's subtractions cost too many digits
CHUNK = 2**19


def members(gains: Floats, paired: bool, bent: bool) -> list[Terms]:
    """Given the common shock, the independent groups of rows."""
    kernel, width = (ordered, 2) if paired else (single, 1)
    return [kernel(gains[k : k + width], "normal", bent) for k in range(0, len(gains), width)]


def common_factor(gains: Floats, loadings: Floats, paired: bool) -> Terms:
    """Both arrays are (rows, markets)."""
    if len(gains) != 2 or paired:
        return _integral(gains, loadings, paired)
    chance, slope, bend = bivariate(gains, loadings[0] * loadings[1], OWEN_FLOOR, True)
    assert bend is not None
    value, tails = np.log(chance) + LIFT, np.flatnonzero(chance <= OWEN_FLOOR)
    if len(tails):
        far = _integral(gains[:, tails], loadings[:, tails], False)
        value[tails], slope[:, tails], bend[:, :, tails] = far
    return Terms(value, slope, bend)


def bivariate(gains: Floats, correlation: Floats, floor: float, bent: bool) -> Terms:
    """The chance itself, by Owen's T function and at least `floor`, and its log's derivatives."""
    gains = np.where(np.abs(gains) < 1e-100, 1e-100, gains)
    spread = np.sqrt(1 - correlation**2)
    given = (gains[::-1] - correlation * gains) / spread
    chance = (ndtr(gains) / 2 - owens_t(gains, given / gains)).sum(axis=0)
    chance = np.maximum(chance - 0.5 * (gains[0] * gains[1] < 0), floor)
    density = np.exp(-0.5 * gains**2 - LOG_ROOT_TWO_PI) * (chance > floor) / chance
    slope = density * ndtr(given)
    if not bent:
        return Terms(chance, slope)
    joint = density[0] * np.exp(-0.5 * given[0] ** 2 - LOG_ROOT_TWO_PI) / spread
    bend = joint - slope[:, None] * slope
    bend[[0, 1], [0, 1]] -= gains * slope + (1 + correlation) * joint
    return Terms(chance, slope, bend)


def _integral(gains: Floats, loadings: Floats, paired: bool) -> Terms:
    rows, count = gains.shape
    own = np.sqrt(1 - loadings**2)
    gains, loadings = gains / own, loadings / own
    impossible = np.zeros(count, bool)
    if paired:  # two limits that differ only by rounding leave no room either
        room, size = gains[::2] + gains[1::2], np.minimum(np.abs(gains[::2]), np.abs(gains[1::2]))
        impossible = (room <= 1e-13 * (1 + size)).any(axis=0)
    gains, loadings = np.where(impossible, 1.0, gains), loadings * ~impossible
    low, high = _window(gains, loadings, paired)
    sharpness = np.sqrt(1 + np.square(loadings).sum(axis=0))
    needed = np.ceil((high - low) * sharpness / SPACING).astype(int) + 1
    value, slope, bend = np.zeros(count), np.zeros((rows, count)), np.zeros((rows, rows, count))
    order = np.argsort(-needed, kind="stable")
    while len(order):
        nodes = needed[order[0]]
        some, order = np.split(order, [max(CHUNK // (nodes * rows), 1)])
        common = np.linspace(low[some], high[some], nodes, axis=1)
        found = _trapezoid(gains[:, some], loadings[:, some], common, paired)
        value[some], slope[:, some], bend[:, :, some] = found
    return Terms(
        np.where(impossible, -np.inf, value + LIFT), slope / own, bend / own / own[:, None]
    )


def _trapezoid(gains: Floats, loadings: Floats, common: Floats, paired: bool) -> Terms:
    """`common` holds the nodes, (markets, nodes)."""
    groups = members(gains[:, :, None] + loadings[:, :, None] * common, paired, True)
    logs = sum(group.value for group in groups) - 0.5 * common**2
    top = logs.max(axis=1)
    weights = np.exp(logs - top[:, None])
    total = weights.sum(axis=1)
    weights /= total[:, None]
    slopes = np.concatenate([group.slope for group in groups])
    slope = np.einsum("rmn,mn->rm", slopes, weights)
    apart = (slopes - slope[:, :, None]).transpose(1, 0, 2)
    bend = ((apart * weights[:, None]) @ apart.mT).transpose(1, 2, 0)
    for index, group in enumerate(groups):
        assert group.bend is not None
        own = slice(index * (1 + paired), (index + 1) * (1 + paired))
        bend[own, own] += np.einsum("abmn,mn->abm", group.bend, weights)
    step = common[:, 1] - common[:, 0]
    return Terms(top + np.log(total * step) - LOG_ROOT_TWO_PI, slope, bend)


def _window(gains: Floats, loadings: Floats, paired: bool) -> tuple[Floats, Floats]:
    """Where the integrand's log is within DEPTH of its top.

    Its curvature is at least 1. So the mode lies between any point and that point plus the slope
    there, and beyond any point the log falls at least as a parabola with that slope does.
    """

    def at(common: Floats) -> tuple[Floats, Floats]:
        groups = members(gains + loadings * common, paired, False)
        slopes = np.concatenate([group.slope for group in groups])
        value = sum(group.value for group in groups) - 0.5 * common**2
        return value, (slopes * loadings).sum(axis=0) - common

    slope = at(np.zeros(gains.shape[1]))[1]
    low, high = np.minimum(slope, 0), np.maximum(slope, 0)
    for _ in range(80):
        if (high - low <= 0.1).all():
            break
        middle = (low + high) / 2
        slope = at(middle)[1]
        low = np.where(slope > 0, middle, np.maximum(low, middle + slope))
        high = np.where(slope > 0, np.minimum(high, middle + slope), middle)
    mode = (low + high) / 2
    top, ends = at(mode)[0], []
    for side in (-1, 1):
        end = mode + side * 1.0
        for _ in range(2):
            value, slope = at(end)
            fall, left = -side * slope, DEPTH - (top - value)
            reach = np.sqrt(np.maximum(fall**2 + 2 * left, 0)) - fall
            # Back inside, only the tangent is sure to lie above the log.
            end = end + side * np.where(left > 0, reach, left / np.maximum(fall, 0.5))
        ends.append(end)
    return ends[0], ends[1]
