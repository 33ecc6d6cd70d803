"""The two ways to measure shocks. Everything that differs between them is here."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal

import numpy as np

from consistgame.core.arrays import Floats

MetricName = Literal["d2", "dinf"]


class Metric(ABC):
    """A norm of all the shocks together. The distance, which a budget limits, is a power of it."""

    name: MetricName
    measure: str  # the distance, in words
    power: int
    additive: bool  # the distance is a sum over blocks, so they compete for the budget
    curved: bool  # its ball is round, so the smallest shocks are unique and it needs a cone

    @abstractmethod
    def norm(self, shocks: Sequence[Floats]) -> float: ...

    @abstractmethod
    def dual_norm(self, pulls: Sequence[Floats]) -> float: ...

    @abstractmethod
    def by_block(self, shocks: Floats) -> Floats:
        """The distance of each block's shocks: (blocks, width) to (blocks,)."""

    @abstractmethod
    def total(self, distances: Floats | Sequence[float]) -> Floats:
        """The distance of several groups of shocks together, along the first axis."""

    @abstractmethod
    def cut_back(self, shocks: Sequence[Floats], radius: float) -> list[Floats]:
        """The nearest shocks whose norm is `radius`, given some that exceed it."""

    @abstractmethod
    def typical_shock(self, norm: float, blocks: int) -> float:
        """The size of one block's shocks when all of them together have this norm."""

    @abstractmethod
    def norm_of(self, distance: float) -> float: ...

    def distance_of(self, norm: float) -> float:
        return norm**self.power


class _SumOfSquares(Metric):
    name, measure, power, additive, curved = "d2", "sum of squared shocks", 2, True, True

    def norm(self, shocks: Sequence[Floats]) -> float:
        return float(sum(np.vdot(values, values) for values in shocks)) ** 0.5

    def dual_norm(self, pulls: Sequence[Floats]) -> float:
        return self.norm(pulls)

    def by_block(self, shocks: Floats) -> Floats:
        return np.einsum("ks,ks->k", shocks, shocks)

    def total(self, distances: Floats | Sequence[float]) -> Floats:
        return np.sum(distances, axis=0)

    def cut_back(self, shocks: Sequence[Floats], radius: float) -> list[Floats]:
        share = radius / self.norm(shocks)
        return [values * share for values in shocks]

    def typical_shock(self, norm: float, blocks: int) -> float:
        return norm / max(blocks, 1) ** 0.5

    def norm_of(self, distance: float) -> float:
        return max(distance, 0.0) ** 0.5


class _Largest(Metric):
    name, measure, power, additive, curved = "dinf", "largest shock", 1, False, False

    def norm(self, shocks: Sequence[Floats]) -> float:
        return float(np.max([0.0, *(np.abs(values).max(initial=0) for values in shocks)]))

    def dual_norm(self, pulls: Sequence[Floats]) -> float:
        return sum(np.abs(values).sum() for values in pulls)

    def by_block(self, shocks: Floats) -> Floats:
        return np.abs(shocks).max(axis=1, initial=0)

    def total(self, distances: Floats | Sequence[float]) -> Floats:
        return np.max(distances, axis=0, initial=0)

    def cut_back(self, shocks: Sequence[Floats], radius: float) -> list[Floats]:
        return [np.clip(values, -radius, radius) for values in shocks]

    def typical_shock(self, norm: float, blocks: int) -> float:
        return norm

    def norm_of(self, distance: float) -> float:
        return distance


METRICS: dict[str | None, Metric] = {"d2": _SumOfSquares(), "dinf": _Largest()}
METRICS[None] = METRICS["d2"]  # where none is named
