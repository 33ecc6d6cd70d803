"""Intervals: one bet for each end, under each correlation."""

import math
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.rows import Linear
from consistgame.sets.confidence import wording
from consistgame.sets.confidence.staker import Bet
from consistgame.sets.values import Extent, Interval, finite_or_none
from consistgame.solvers.smooth.problem import Target

if TYPE_CHECKING:
    from consistgame.sets.confidence.set import ConfidenceSet


class Reached(NamedTuple):
    """For each target. A highest value is -inf where the bet has discredited every game."""

    values: Floats
    rays: list[Floats | None]


def highest(
    within: "ConfidenceSet",
    targets: Sequence[Target],
    correlations: Sequence[float],
    risk: float,
    shared: bool,
    rotated: bool = True,
) -> dict[float, Reached]:
    """Each value is too low with a chance of at most `risk`; or, if `shared`, any of them is.

    Targets that differ only in size or by a constant are one bet, and fixed ones need none.
    """
    lengths = [float(np.linalg.norm(own.row)) for own in targets]
    keys: list[Hashable] = []
    distinct: dict[Hashable, Target] = {}
    for own, length in zip(targets, lengths, strict=True):
        unit = Target(own.row / (length or 1.0), 0.0, own.per)
        keys.append(((unit.row.round(13) + 0.0).tobytes(), own.per is None) if length else None)
        if length:
            distinct.setdefault(keys[-1], unit)
    level = math.log((max(len(distinct), 1) if shared else 1) / risk)
    bets = [Bet(unit, level, rotated) for unit in distinct.values()]
    settled = iter(
        within.book.settled(
            [(within.bettors[r], bet) for r in correlations for bet in bets], "Bounding"
        )
    )
    found = {}
    for correlation in correlations:
        ends = {key: next(settled) for key in distinct}
        moves = np.array([ends[key].value if key else 0.0 for key in keys]) * lengths
        rays = [ends[key].ray if key else None for key in keys]
        found[correlation] = Reached(moves + [own.constant for own in targets], rays)
    return found


def both_ways(targets: Sequence[Target]) -> list[Target]:
    return [side for own in targets for side in (-own, own)]


def ranges(reached: Reached) -> Floats:
    """(targets, 2) from their ends `both_ways`. An empty one is [inf, -inf]."""
    found = reached.values.reshape(-1, 2) * [-1, 1]
    empty = (found[:, 0] > found[:, 1]) | (reached.values.reshape(-1, 2) == -np.inf).any(axis=1)
    return np.where(empty[:, None], [np.inf, -np.inf], found)


def hull(several: Sequence[Floats]) -> Floats:
    return np.column_stack([np.min(several, axis=0)[:, 0], np.max(several, axis=0)[:, 1]])


def intervals(found: Floats) -> list[Interval | None]:
    return [(finite_or_none(a), finite_or_none(b)) if a <= b else None for a, b in found.tolist()]


def extent(within: "ConfidenceSet", functions: Linear) -> Extent:
    chart, count, jointly = within.chart, len(functions), within.options.jointly
    targets = chart.targets(functions) + [Target(chart.inverse_sigma)] * (chart.precision is None)
    risk = within.risk if jointly else within.risk / 2
    reached = highest(within, both_ways(targets), within.correlations, risk, jointly)
    each = {correlation: ranges(own) for correlation, own in reached.items()}
    whole, sigmas = hull([each[correlation] for correlation in within.kept]), None
    if chart.precision is None and whole[-1, 0] <= whole[-1, 1] and whole[-1, 1] > 0:
        low, high = whole[-1].tolist()
        sigmas = (
            1 / high,
            1 / low if low > 1e-9 * min(high, np.linalg.norm(chart.inverse_sigma)) else None,
        )
    rays = [reached[correlation].rays for correlation in within.kept]
    return Extent(
        bounds=intervals(whole[:count]),
        rays=[
            [ray for own in rays for ray in own[2 * k : 2 * k + 2] if ray is not None]
            for k in range(count)
        ],
        sigma_bounds=sigmas,
        by_correlation={value: intervals(own[:count]) for value, own in each.items()},
        warnings=[wording.WEAK_SCALE] * (sigmas is not None and sigmas[1] is None),
    )
