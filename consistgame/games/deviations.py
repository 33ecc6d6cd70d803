"""Which deviations need a row, for one player in every observation."""

from dataclasses import dataclass

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.games.play import NOISE


@dataclass(frozen=True, eq=False)
class Deviations:
    """Row (k, r) says that playing `source` pays at least as much as switching to `target`.

    Padding has source == target, which makes an all-zero row.
    """

    source: Ints  # (observations, rows)
    target: Ints
    equal: Bools

    def at_source(self, values: Floats) -> Floats:
        """(observations, actions, ...) to (observations, rows, ...)."""
        count, actions = values.shape[:2]
        flat = values.reshape(count * actions, *values.shape[2:])
        return flat.take(self.source + actions * np.arange(count)[:, None], axis=0)


def choose_deviations(shares: Floats, beliefs: Floats, exact: Bools) -> Deviations:
    """One row for each played action and each alternative, less those that others imply.

    `beliefs` (observations, actions, any) is what a player expects on being told each action.
    Actions with the same beliefs, as under independent mixing, would give pairs of opposite rows,
    which leave no interior. Without slack they must pay the same, so the first of them keeps its
    rows, as equalities towards the others, and the others need none.
    """
    count, actions = shares.shape
    limits.require("ARRAY_NUMBERS", count * actions**2, "listing the deviations")
    if beliefs.shape[2] > 3:
        # Three fixed, unrelated projections tell beliefs apart as well as the whole vectors do.
        beliefs = beliefs @ np.sin(np.arange(1, 3 * beliefs.shape[2] + 1) ** 2).reshape(-1, 3)
    # Observations go last here: numpy is slow along a short last axis.
    beliefs = np.ascontiguousarray(beliefs.transpose(1, 2, 0))
    leads = np.ascontiguousarray(shares.T > 0)
    keep = np.zeros((actions, actions, count), bool)
    equal = np.zeros_like(keep)
    for first in range(actions):
        later = slice(first + 1, None)
        same = (np.abs(beliefs[later] - beliefs[first]) <= NOISE).all(axis=1)
        equal[first, later] = same & leads[later] & leads[first] & exact
        leads[later] &= ~equal[first, later]
        keep[first] = leads[first]
        keep[first, first] = False
    return _packed(keep.reshape(-1, count), equal.reshape(-1, count), actions)


def _packed(keep: Bools, equal: Bools, actions: int) -> Deviations:
    """The kept pairs of actions, (pairs, observations), moved to the front of each observation."""
    count = keep.shape[1]
    filled = np.zeros(count, np.intp)
    width = int(keep.sum(axis=0).max())
    limits.require("ROWS", count * width, "this dataset")
    pairs = np.zeros(count * width, np.int32)
    equalities = np.zeros(count * width, bool)
    for pair in np.flatnonzero(keep.any(axis=1)):
        owners = np.flatnonzero(keep[pair])
        slots = owners * width + filled[owners]
        pairs[slots], equalities[slots] = pair, equal[pair, owners]
        filled += keep[pair]
    source, target = np.divmod(pairs.reshape(count, width), np.int32(actions))
    return Deviations(source, target, equalities.reshape(count, width))
