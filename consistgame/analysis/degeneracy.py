"""From play alone, how far from trivial can an explaining game be?

ε is the sum, over observations and deviations, of what the player loses by deviating. P(ε) is the
least distance at which perturbed games reach it, with the underlying game's payoffs in [0, 1].
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from consistgame.analysis.inquiry import Inquiry
from consistgame.analysis.provenance import input_hash, run_record
from consistgame.analysis.results import DegeneracyResult, EnvelopePoint, PlayerDegeneracy
from consistgame.core import limits
from consistgame.core.errors import InputError
from consistgame.core.rows import Rows
from consistgame.core.stacks import DenseStack
from consistgame.data.dataset import FiniteDataset
from consistgame.data.files import DataLike, load
from consistgame.data.schema import Model, Strict
from consistgame.games.play import own_first
from consistgame.program.options import Size, checked
from consistgame.sets.budget.set import BudgetSet
from consistgame.solvers.solution import Progress, SolverName

NO_LOSS = 1e-14  # rounding in a loss, where payoffs lie between 0 and 1
NO_THRESHOLD = 1e-12  # the same in a threshold, for each observation
SAME_BELIEFS = 1e-9  # a singular value of the beliefs below this is a solver's noise


class _Question(Strict):
    epsilon: list[Size]
    curve: Annotated[int, Field(ge=0, le=1000)]


def degeneracy(
    data: DataLike,
    *,
    epsilon: Sequence[float] = (),
    curve: int = 0,
    metric: Literal["d2", "dinf"] = "d2",
    nash: bool = False,
    as_typed: bool = False,
    solver: SolverName = "auto",
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> DegeneracyResult:
    """Each player's threshold, and P(ε) with its game and slope for each `epsilon`.

    Args:
        data: A dataset: its path, a dict shaped like its JSON, or a `Dataset`.
        epsilon: The amounts of strictness to price.
        curve: The number of points of P to compute for `plot`, with its envelopes under d2.
        metric: d2, the sum of squared shocks, or dinf, the largest.
        nash: Replace play by the product of its marginals.
        as_typed: Never read rounded play as independent.
        solver: auto, or the only solver to use.
        time_limit: Give no answer after this many seconds.
        progress: Called with a stage's name, the steps done, and all its steps.
    """
    question = checked(_Question, {"epsilon": np.ravel(epsilon).tolist(), "curve": curve})
    whole = load(data)
    if not isinstance(whole, FiniteDataset):
        raise InputError("degeneracy needs a finite game", "Use `recover`.", file=whole.source.name)
    remedy = "It ignores the model. To learn what the play pins down, use `diameter`."
    limits.require("TABLE_ENTRIES", whole.table_entries, "degeneracy's table of payoffs", remedy)
    source = replace(whole.source, sha256=input_hash(whole))
    play = replace(whole, payoffs=None, shifters=None, slacks=None, source=source)
    shared = {"metric": metric, "nash": nash, "as_typed": as_typed, "solver": solver}
    running = {"time_limit": time_limit, "progress": progress, "model": Model(payoff_bounds=(0, 1))}
    inquiry = Inquiry.open(play, shared | running)
    within = inquiry.set.budgeted("degeneracy")
    players = {
        name: _Player(within, k).report(question) for k, name in enumerate(play.player_names)
    }
    return DegeneracyResult(
        metric=metric,
        warnings=inquiry.assembly.warnings,
        input_sha256=input_hash(play),
        run=run_record(inquiry.started, within.ledger()),
        observations=len(play),
        actions={player.name: player.actions for player in play.players},
        epsilons=question.epsilon,
        players=players,
    )


class _Player:
    def __init__(self, within: BudgetSet, player: int) -> None:
        game = within.assembly.finite("degeneracy")
        self.within, self.shape, self.rows = within, game.data.shape, game.blocks[player]
        self.joint = own_first(game.play.tables, self.shape, player)
        # What each payoff adds to ε in each observation: all of its deviations' rows, summed.
        losses = self.shape[player] * self.joint - self.joint.sum(axis=1, keepdims=True)
        self.losses = np.where(np.abs(losses) > NO_LOSS, losses, 0.0).reshape(len(losses), -1)
        direction = np.zeros((1, within.program.size))
        direction[0, self.rows.columns] = self.losses.sum(axis=0)
        (self.free,) = within.base.ends(direction, 0.0, bounded=True)
        self.threshold = self.free.value if self.free.value > NO_THRESHOLD * len(losses) else 0.0

    def table(self, theta: Any) -> list[Any]:
        return (np.clip(theta[np.sort(self.rows.columns)], 0, 1) + 0.0).reshape(self.shape).tolist()

    def at(self, epsilon: float) -> tuple[float | None, float | None, list[Any] | None]:
        """P(ε), its slope and its game."""
        if epsilon <= self.threshold:
            share = epsilon / self.threshold if epsilon else 0.0
            return 0.0, 0.0, self.table(share * self.free.point)
        total = Rows(
            DenseStack(self.losses[:, None]),
            DenseStack(self.losses.sum(axis=0)[None, None]),
            self.rows.columns,
            np.array([[epsilon]]),
            np.array([[True]]),
            self.rows.owner,
            pooled=True,
        )
        solved = self.within.solve(self.within.program.with_extras(total))
        if not solved.feasible:
            return None, None, None
        slope = solved.fit.multipliers[-1].item() * solved.program.metric.power
        return solved.min_delta, slope, self.table(solved.theta)

    def report(self, question: _Question) -> PlayerDegeneracy:
        found = [self.at(epsilon) for epsilon in question.epsilon]
        shares = self.joint.sum(axis=2, keepdims=True)
        ranks = np.linalg.matrix_rank(
            self.joint / np.where(shares > 0, shares, 1.0), tol=SAME_BELIEFS
        )
        return PlayerDegeneracy(
            threshold=self.threshold,
            cost=[cost for cost, _, _ in found],
            slope=[slope for _, slope, _ in found],
            games=[game for _, _, game in found],
            duality_condition=bool((ranks == (shares > 0).sum(axis=(1, 2))).all()),
            curve=self.curve(question) if question.curve else [],
        )

    def curve(self, question: _Question) -> list[EnvelopePoint]:
        """The envelopes start from the point a third of the way from the threshold to the end."""
        count, profiles = self.losses.shape
        last = max([*question.epsilon, 3 * self.threshold, float(count)])
        grid = np.linspace(self.threshold, last, max(question.curve, 4))
        costs = [self.at(epsilon)[0] for epsilon in grid.tolist()]
        start, half = len(grid) // 3, (count * profiles) ** 0.5 / 2
        points = [EnvelopePoint(epsilon=0, cost=0, lower=None, upper=None)] * (self.threshold > 0)
        for index, cost in enumerate(costs):
            lower = upper = None
            if cost is None:
                break
            if index >= start and self.within.program.metric.curved:
                ratio, first = grid[index] / grid[start], costs[start] or 0.0
                lower, upper = first * ratio**2, ((first**0.5 + half) * ratio - half) ** 2
            points.append(EnvelopePoint(epsilon=grid[index], cost=cost, lower=lower, upper=upper))
        return points
