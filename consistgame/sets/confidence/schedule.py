"""The markets in their order, as every correlation and every bet will meet them."""

from functools import cached_property

import numpy as np

from consistgame.core.arrays import Floats, Ints
from consistgame.games.pure import PureGame
from consistgame.sets.confidence.design import Design, Markets, covariates_of
from consistgame.sets.confidence.forecast import Sample
from consistgame.sets.confidence.order import (
    Batch,
    batches,
    cluster_numbers,
    covariate_keys,
    shuffled,
)
from consistgame.sets.confidence.shapes import Shape


class Schedule:
    """Everything but the outcomes."""

    def __init__(self, design: Design, sizes: Ints) -> None:
        self.design, self.sizes = design, sizes
        self.batches = batches(sizes, design.profiles)
        self.weights: Floats = np.repeat(1 / sizes, sizes)

    @cached_property
    def kinds(self) -> list[tuple[Markets, Ints | None]]:
        """Each batch's markets; or, where many are alike, one of each kind, and each one's kind."""
        found: list[tuple[Markets, Ints | None]] = []
        for batch in self.batches:
            markets = self.design.markets[batch.markets]
            alike = 2 * len(np.unique(markets.keys[:20_000])) <= len(markets.keys[:20_000])
            found.append(markets.merged() if alike else (markets, None))
        return found

    def earlier(self, batch: Batch, outcomes: Ints, most: int) -> Sample:
        """What a batch's forecast may learn from: at most so many of the markets before it.

        This is the only way by which outcomes reach the stakes.
        """
        some = batch.earlier[: max(most, 1)]
        return Sample.of(self.design.markets[some], outcomes[some], self.weights[some])


def schedule_of(game: PureGame, shapes: list[Shape], seed: int) -> tuple[Schedule, Ints]:
    """The schedule, and the outcomes in its order."""
    given, clusters = covariates_of(game, shapes), cluster_numbers(game.data.clusters)
    keys = covariate_keys([*given.columns, *given.in_shocks.values()], len(game.data))
    order, sizes = shuffled(keys, game.outcomes, clusters, seed)
    return Schedule(Design(game, shapes, given, keys, order), sizes), game.outcomes[order]
