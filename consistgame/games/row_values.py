"""What each of a player's rows makes of a feature: from full tables, or without listing profiles.

A deviation's row is conditional on the action that it leaves, so that a rare action's row is as
large as any other. Where payoffs are seen, one more row takes the mean under the observed play.
"""

from collections.abc import Sequence

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools, Floats
from consistgame.core.rows import zeros
from consistgame.core.stacks import DenseStack, SparseStack, Stack
from consistgame.games.deviations import Deviations, choose_deviations
from consistgame.games.play import ReadPlay, own_first, sum_by_owner
from consistgame.games.terms import Feature, all_profiles, expectations

# A block with more entries than this, or a stack with more than the second, is held sparse.
DENSE_BLOCK, DENSE_STACK = 15_000, 60_000_000
# What is left when equal terms cancel, relative to their size.
CANCELLED = 1e-14


class TableValues:
    """Rows as weights on the player's payoff table, whose entries go own action first."""

    def __init__(self, read: ReadPlay, player: int, exact: Bools, seen: Bools | None) -> None:
        self.shape, self.player = read.shape, player
        self.shares = read.marginals(player)
        joint = own_first(read.tables, read.shape, player)
        beliefs = joint / np.where(self.shares > 0, self.shares, 1.0)[:, :, None]
        self.deviations = choose_deviations(self.shares, beliefs, exact)
        self.order = own_first(np.arange(joint[0].size)[None], read.shape, player).ravel()
        means = None if seen is None else joint.reshape(len(joint), -1) * seen[:, None]
        block = (self.deviations.source.shape[1] + 1) * joint[0].size
        sparse = block > DENSE_BLOCK or (block * len(joint) > DENSE_STACK and joint.shape[1] > 4)
        self.weights = (_sparse if sparse else _dense)(self.deviations, beliefs, means)

    def of_features(self, features: Sequence[Feature]) -> Floats:
        """(observations, rows, features)"""
        count, rows, entries = self.weights.shape
        limits.require("ARRAY_NUMBERS", max(count * rows, entries) * len(features), "the model")
        profiles = all_profiles(self.shape)[:, self.order]
        tables = np.array([f.at(profiles) for f in features]).reshape(len(features), entries).T
        values = self.weights.dot(tables)
        weights = self.weights
        sizes = np.abs(weights.flat) if isinstance(weights, DenseStack) else abs(weights.matrix)
        noise = (sizes @ (CANCELLED * np.abs(tables))).reshape(values.shape)
        return values * (np.abs(values) > noise)

    def of_shifters(self, shifters: Floats) -> Floats:
        """(observations, rows), from the player's own shifters."""
        own = own_first(shifters.reshape(len(shifters), -1), self.shape, self.player)
        return self.weights.dot_each(own.reshape(len(own), -1))


def _dense(deviations: Deviations, beliefs: Floats, means: Floats | None) -> Stack:
    count, actions, rivals = beliefs.shape
    width = deviations.source.shape[1]
    weights = zeros(count, width + (means is not None), actions, rivals)
    picks = np.eye(actions)
    signs = picks.take(deviations.source, axis=0) - picks.take(deviations.target, axis=0)
    np.einsum("kra,krj->kraj", signs, deviations.at_source(beliefs), out=weights[:, :width])
    weights = weights.reshape(count, weights.shape[1], actions * rivals)
    if means is not None:
        weights[:, width] = means
    return DenseStack(weights)


def _sparse(deviations: Deviations, beliefs: Floats, means: Floats | None) -> Stack:
    from scipy.sparse import csr_array, vstack

    count, actions, rivals = beliefs.shape
    width = deviations.source.shape[1]
    entries = 2 * deviations.at_source(np.count_nonzero(beliefs, axis=2)).sum()
    limits.require("ARRAY_NUMBERS", int(entries), "this problem", "Use fewer observations.")
    blocks = []
    for k in range(count):
        source, target = deviations.source[k], deviations.target[k]
        values = beliefs[k, source] * (source != target)[:, None]
        rows, columns = np.nonzero(values)
        data = [values[rows, columns], -values[rows, columns]]
        at_rows = [rows, rows]
        at_columns = [source[rows] * rivals + columns, target[rows] * rivals + columns]
        if means is not None:
            played = np.flatnonzero(means[k])
            data.append(means[k, played])
            at_rows.append(np.full(len(played), width))
            at_columns.append(played)
        places = np.hstack(at_rows).astype(np.int32), np.hstack(at_columns).astype(np.int32)
        shape = (width + (means is not None), actions * rivals)
        blocks.append(csr_array((np.hstack(data), places), shape))
    return SparseStack(vstack(blocks, format="csr"), count)


class SuccinctValues:
    """Rows from the expectations of `when` and `count` terms."""

    def __init__(
        self,
        read: ReadPlay,
        player: int,
        exact: Bools,
        seen: Bools | None,
        features: Sequence[Feature],
    ) -> None:
        play, count = read.play, len(read.play.forms)
        self.shares = read.marginals(player)
        actions = self.shares.shape[1]
        limits.require("ARRAY_NUMBERS", len(play.owners) * actions**2 * len(features), "the model")
        means = expectations(features, play.strategies, player)
        # Each component's chance, given the action that the player was told.
        given = play.strategies[player] * play.weights[:, None]
        given /= np.where(self.shares > 0, self.shares, 1.0)[play.owners]
        told = sum_by_owner(np.einsum("ci,cjf->cijf", given, means), play.owners, count)
        self.deviations = choose_deviations(self.shares, told.reshape(count, actions, -1), exact)
        source, target = self.deviations.source, self.deviations.target
        owner = np.arange(count)[:, None]
        stay, move = told[owner, source, source], told[owner, source, target]
        self.values = (stay - move) * (np.abs(stay - move) > CANCELLED * stay)
        if seen is not None:
            mean = np.einsum("ki,kiif->kf", self.shares, told) * seen[:, None]
            self.values = np.concatenate([self.values, mean[:, None]], axis=1)
        self.position = {feature.pattern: index for index, feature in enumerate(features)}

    def of_features(self, features: Sequence[Feature]) -> Floats:
        """(observations, rows, features)"""
        return self.values.take(
            np.array([self.position[f.pattern] for f in features], np.intp), axis=2
        )
