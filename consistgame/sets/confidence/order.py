"""The order in which markets are met, and its batches. It does not depend on the file's order."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from consistgame.core.arrays import Floats, Ints

CUTS = (0.05, 0.15, 0.4)  # the shares of the clusters after which a new batch starts
# Up to this many clusters, and this many profiles, everything is done for several rotations.
FEW_CLUSTERS, FEW_PROFILES, ROTATIONS = 1200, 32, 4


def scrambled(values: Ints) -> Ints:
    """The SplitMix64 hash. Unlike numpy's generators, it is the same in every release."""
    values = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values = (values ^ (values >> np.uint64(shift))) * np.uint64(factor)
    return values ^ (values >> np.uint64(31))


def covariate_keys(columns: Iterable[Floats], count: int) -> Ints:
    """Equal for markets with equal covariates, whatever their units, origin and last digits."""
    keys = np.zeros(count, np.uint64)
    for column in columns:
        if (span := np.ptp(column)) > 1e-13 * np.abs(column).max():
            # Steps of an irrational size, so that round numbers do not lie on their edges.
            steps = (column - column.min()) / span * (np.pi * 1e6) + 1 / np.e
            keys = scrambled(keys + steps.astype(np.uint64))
    return keys


def shuffled(keys: Ints, outcomes: Ints, clusters: Ints | None, seed: int) -> tuple[Ints, Ints]:
    """The markets in their order, cluster by cluster, and the size of each cluster.

    They are first sorted, by outcome where covariates tie. The shuffle then makes that harmless.
    """
    exact = scrambled(keys + outcomes.astype(np.uint64))
    by_market = np.lexsort((exact, keys))
    if clusters is None:
        return by_market[_shuffle(len(keys), seed)], np.ones(len(keys), np.intp)
    sums = np.zeros((2, clusters.max() + 1), np.uint64)
    np.add.at(sums[0], clusters, exact)
    np.add.at(sums[1], clusters, scrambled(keys))
    turn = np.argsort(np.lexsort(sums)[_shuffle(sums.shape[1], seed)])[clusters]
    return by_market[np.argsort(turn[by_market], kind="stable")], np.bincount(turn)


def _shuffle(count: int, seed: int) -> Ints:
    return np.argsort(scrambled(scrambled(np.arange(count)) ^ scrambled(np.array([seed]))))


def cluster_numbers(labels: np.typing.NDArray[np.str_] | None) -> Ints | None:
    """A market with no label is a cluster of its own."""
    if labels is None:
        return None
    numbers = np.unique(labels, return_inverse=True)[1]
    numbers = np.where(labels == "", len(labels) + np.arange(len(labels)), numbers)
    return np.unique(numbers, return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Batch:
    """Markets by their place in the order. Each cluster is whole in one batch."""

    rotation: int
    earlier: Ints  # the only markets whose outcomes its stakes may depend on
    markets: Ints


def batches(sizes: Ints, profiles: int) -> list[Batch]:
    """Those that are staked on, rotation by rotation. The first of each is only learnt from."""
    count, starts = len(sizes), np.append(0, np.cumsum(sizes))
    cuts = sorted({max(int(share * count), min(10, count // 4), 1) for share in CUTS} | {count})
    rotations = ROTATIONS if ROTATIONS <= count <= FEW_CLUSTERS and profiles <= FEW_PROFILES else 1
    found = []
    for rotation in range(rotations):
        first = rotation * count // rotations
        markets = np.roll(np.arange(starts[-1]), -starts[first])
        edges = np.append(0, np.cumsum(np.roll(sizes, -first)))[cuts]
        found += [
            Batch(rotation, markets[:start], markets[start:stop]) for start, stop in pairwise(edges)
        ]
    return found
