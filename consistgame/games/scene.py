"""A new market, with covariates and shifters of its own."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from consistgame.core.arrays import Ints
from consistgame.core.rows import Linear


@dataclass(frozen=True, eq=False)
class Scene:
    entries: Linear  # every payoff with its shifter, by player and then by profile
    shape: tuple[int, ...]
    covariates: Mapping[str, float]  # those that are given, and the means of others that terms use

    def deviations(self) -> tuple[Ints, Ints]:
        """For each profile and each deviation from it, the entry left and the one moved to."""
        grid = np.arange(len(self.entries)).reshape(-1, *self.shape)
        pairs = [
            (grid[player].ravel(), np.roll(grid[player], step, player).ravel())
            for player, actions in enumerate(self.shape)
            for step in range(1, actions)
        ]
        both = np.array(pairs, np.intp).reshape(len(pairs), 2, grid[0].size)
        return both[:, 0].T, both[:, 1].T

    def gains(self) -> Linear:
        """What staying earns over each deviation, profile by profile."""
        stay, move = self.deviations()
        return self.entries[stay.ravel()] - self.entries[move.ravel()]
