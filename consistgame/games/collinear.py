"""Covariates that are collinear but for their rounding, as shares that sum to 1 are.

An exact tie leaves a direction free, and its bounds infinite. Rounding hides the tie, and the
coefficients are then fitted to the rounding error.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.errors import listing
from consistgame.games.terms import Feature

MOST_MARKETS, MOST_COVARIATES = 1000, 100
COARSE = 0.1  # a covariate whose last digit is this share of its range is a count, and exact
ROUNDING_SPREAD = (
    0.45  # half as much again as a rounding error's standard deviation, in last digits
)
PART = 0.05  # a covariate with less than this share of a relation's rounding is not in it


def rounded_ties(features: Sequence[Feature], covariates: Mapping[str, Floats]) -> list[str]:
    """A warning for each set of covariates that multiply the same payoffs and are so tied."""
    groups: dict[object, dict[str | None, None]] = {}
    for feature in features:
        if feature.times is not None or feature.parameter is not None:
            groups.setdefault(_pattern(feature), {})[feature.times] = None
    ties = []
    for group in dict.fromkeys(tuple(own) for own in groups.values()):
        names = [name for name in group if name is not None]
        ties += (
            _tied({name: covariates[name] for name in names}, None in group) if names[1:] else []
        )
    return [
        f"The covariates {listing(names, 8)} are collinear but for their rounding, as shares that "
        "sum to 1 are. Their coefficients are fitted to that rounding error, so their signs and "
        "bounds mean nothing. Leave one of them out."
        for names in dict.fromkeys(ties)
    ]


def _pattern(feature: Feature) -> object:
    masks = [
        (k, own.tobytes())
        for part in (feature.allowed, feature.counted or {})
        for k, own in sorted(part.items())
    ]
    table = None if feature.table is None else feature.table.tobytes()
    return feature.player, *masks, feature.counted is None, feature.equals, table


def _tied(columns: Mapping[str, Floats], centred: bool) -> list[tuple[str, ...]]:
    some = {name: own[:: -(-len(own) // MOST_MARKETS)] for name, own in columns.items()}
    steps = {name: _last_digit(own) for name, own in some.items() if len(np.unique(own)) > 2}
    names = [name for name, step in steps.items() if 0 < step < COARSE * np.ptp(some[name])]
    if not 2 <= len(names) <= MOST_COVARIATES or len(some[names[0]]) < len(names) + 5:
        return []
    table = np.column_stack([some[name] / steps[name] for name in names])
    _, values, vectors = np.linalg.svd(table - centred * table.mean(axis=0), full_matrices=False)
    spreads = values / (len(table) - len(names)) ** 0.5
    exact = spreads <= 1e-14 * np.abs(table).max()
    found = [np.abs(own) > PART for own in vectors[(spreads <= ROUNDING_SPREAD) & ~exact]]
    return [tuple(np.array(names)[own].tolist()) for own in found if own.sum() > 1]


def _last_digit(values: Floats) -> float:
    """The place value of the last digit of the largest values. 0 if they are written in full."""
    sizes = np.abs(values[values != 0])
    top = sizes[sizes >= 10.0 ** np.floor(np.log10(sizes.max())) / 10]
    place = 10.0 ** np.floor(np.log10(top))
    for digits in range(12):
        if (np.abs(np.round(top / place, digits) - top / place) <= 1e-14).all():
            return float(place.max() * 10.0**-digits)
    single = (values.astype(np.float32) == values).all()
    return float(np.spacing(np.float32(sizes.max()))) if single else 0.0
