"""Symmetric matrices with many rows of 0, as where play leaves most of a large table unseen."""

import numpy as np

from consistgame.core.arrays import Floats, Ints

# A smaller matrix is decomposed whole.
LEAST_TO_NARROW = 256


def _seen(matrix: Floats) -> Ints | None:
    """The rows that are not 0, if leaving out the others saves work."""
    seen = matrix.any(axis=1)
    return None if len(matrix) < LEAST_TO_NARROW or seen.all() else np.flatnonzero(seen)


def eigh(matrix: Floats) -> tuple[Floats, Floats]:
    """As numpy's: the eigenvalues, smallest first, and their vectors as columns."""
    if (seen := _seen(matrix)) is None:
        return np.linalg.eigh(matrix)
    own, directions = np.linalg.eigh(matrix[np.ix_(seen, seen)])
    unseen, below = np.setdiff1d(np.arange(len(matrix)), seen), int(own.searchsorted(0))
    places = np.arange(len(own)) + len(unseen) * (np.arange(len(own)) >= below)
    values, vectors = np.zeros(len(matrix)), np.zeros(matrix.shape)
    values[places], vectors[np.ix_(seen, places)] = own, directions
    vectors[unseen, below + np.arange(len(unseen))] = 1.0
    return values, vectors


def pinv(matrix: Floats, rcond: float) -> Floats:
    if (seen := _seen(matrix)) is None:
        return np.linalg.pinv(matrix, rcond=rcond, hermitian=True)
    inverse, cells = np.zeros(matrix.shape), np.ix_(seen, seen)
    inverse[cells] = np.linalg.pinv(matrix[cells], rcond=rcond, hermitian=True)
    return inverse
