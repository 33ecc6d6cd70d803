"""Covariates that differ from collinear ones only in digits that float64 cannot work with."""

from collections.abc import Mapping, Sequence

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.errors import listing
from consistgame.games.terms import Feature

MOST_MARKETS, MOST_COVARIATES = 1000, 100
# Relative singular values between these are more than a true tie's rounding, and yet may be too
# small for the solvers, which then see no such direction.
TIE, UNRESOLVED = 3e-15, 2e-12


def unresolved(features: Sequence[Feature], covariates: Mapping[str, Floats]) -> list[str]:
    """A warning if some are so, as a year and its first five powers are."""
    used = dict.fromkeys(f.times for f in features if f.times and f.parameter is not None)
    some = {name: covariates[name][:: -(-len(covariates[name]) // MOST_MARKETS)] for name in used}
    names = [name for name, own in some.items() if own.all()]  # others are near their origin
    if not 0 < len(names) <= MOST_COVARIATES:
        return []
    table = np.column_stack([*(some[name] for name in names), np.ones(len(some[names[0]]))])
    table /= np.abs(table).max(axis=0)
    _, values, vectors = np.linalg.svd(table / np.linalg.norm(table, axis=0), full_matrices=False)
    lost = np.abs(vectors[(values > TIE * values[0]) & (values <= UNRESOLVED * values[0])])
    involved = [name for name, own in zip(names, lost.T, strict=False) if (own > 1e-3).any()]
    if not involved:
        return []
    return [
        f"To 12 digits, {listing(involved, 8)} cannot be told from a sum of the other covariates "
        "and a constant, and may be fitted as if they were one. If that is not meant, subtract a "
        "typical value first, as in (year - 2000)^5."
    ]
