"""The observations that need the largest shocks."""

import numpy as np

from consistgame.analysis.results import Misfit
from consistgame.core.arrays import Floats
from consistgame.program.assembly import Assembly
from consistgame.solvers.solved import Solved

WORST_MISFITS = 1000
HELD = 1e-6  # a block with a multiplier above this share of the largest is one that sets the fit


def misfits(assembly: Assembly, solved: Solved | None, everything: bool) -> list[Misfit]:
    if solved is None:
        return []
    fit, metric = solved.fit, solved.program.metric
    by_player = np.array([metric.by_block(shocks) for shocks in fit.shocks])
    needs = [
        np.where(rows.equal, np.abs(slack := rows.slack(fit.theta)), -slack)
        for rows in solved.program.blocks
    ]
    if not metric.additive:
        by_player = np.minimum(by_player, _least_largest(solved, needs))
    distances = metric.total(by_player)
    whole = metric.total(distances) or 1.0
    found, worst_first = [], np.argsort(-distances, kind="stable").tolist()
    for index in worst_first if everything else worst_first[:WORST_MISFITS]:
        player = int(by_player[:, index].argmax())
        need = needs[player][index]
        condition = ""
        if distances[index] > 0:
            condition = "the assumptions on shocks"
            if need.max(initial=0) > 0:
                condition = assembly.game.describe_row(player, index, int(need.argmax()))
        found.append(
            Misfit(
                observation=index + 1,
                id=assembly.data.id_of(index),
                distance=distances[index],
                share=distances[index] / whole,
                player=assembly.data.players[player].name,
                condition=condition,
            )
        )
    return found


def _least_largest(solved: Solved, needs: list[Floats]) -> Floats:
    """Under dinf a solver may spend the whole budget on a block that needs less of it.

    What a block needs is at least what its worst row needs alone, and is exactly that with one row.
    The blocks that hold the fit in place, which have multipliers, need all that they were given.
    """
    blocks, least = solved.program.blocks, []
    held = [np.abs(y).max(axis=1, initial=0) for y in solved.fit.multipliers[: len(blocks)]]
    strongest = max(own.max() for own in held)
    for rows, need, own in zip(blocks, needs, held, strict=True):
        assert rows.shocks is not None
        spans = rows.shocks.spans()
        alone = (need / np.where(spans > 0, spans, np.inf)).max(axis=1, initial=0)
        least.append(np.where(own > HELD * strongest, np.inf, alone))
    return np.array(least)
