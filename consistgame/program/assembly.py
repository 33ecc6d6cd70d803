"""The shared assembly: a dataset and options become the Program that every command solves."""

from dataclasses import dataclass

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools
from consistgame.core.errors import InputError
from consistgame.core.keywords import flag
from consistgame.core.rows import Linear, Rows, on_unknowns
from consistgame.core.stacks import DenseStack
from consistgame.data.dataset import CournotDataset, Dataset, FiniteDataset
from consistgame.data.schema import Model
from consistgame.games.cautions import cautions
from consistgame.games.cournot import CournotGame
from consistgame.games.finite import FiniteGame
from consistgame.games.game import Game
from consistgame.games.pure import PureGame
from consistgame.games.slack import sampling_slack
from consistgame.program.expressions import parse_constraints
from consistgame.program.options import Options
from consistgame.program.program import Program

_FINITE_ONLY = ("at", "slack", "payoff_range", "nash", "as_typed", "sparse")
_COURNOT_ONLY = ("degree", "whole_line")


@dataclass(frozen=True, eq=False)
class Assembly:
    data: Dataset
    game: Game
    program: Program
    # With --sparse: the profiles that were played, and for each player a value that lies between
    # the payoffs of those and of the rest.
    played: Bools | None = None
    floors: Linear | None = None

    @property
    def warnings(self) -> list[str]:
        return [*self.data.source.warnings, *self.game.warnings, *cautions(self.game)]

    def finite(self, what: str) -> FiniteGame:
        if not isinstance(self.game, FiniteGame):
            remedy = "For Cournot data, work with cost coefficients such as F0.a1."
            raise InputError(f"{what} needs a finite game", remedy, file=self.data.source.name)
        return self.game

    @property
    def unplayed(self) -> Bools | None:
        """With --sparse, which entries of the payoff tables are only known to be low."""
        return None if self.played is None else np.tile(~self.played, len(self.data.players))

    @property
    def reported(self) -> list[int]:
        """The unknowns that have values of their own."""
        game, unplayed = self.game, self.unplayed
        if unplayed is None or not isinstance(game, FiniteGame) or game.model.terms is not None:
            return list(range(len(game.names)))
        return np.flatnonzero(~unplayed).tolist()


def assemble(data: Dataset, options: Options) -> Assembly:
    model = options.model or data.model or Model()
    game = _game(data, model, options)
    nothing = on_unknowns(Linear.of(np.zeros((0, len(game.names)))))
    program = Program(options.measure, game.units, tuple(game.blocks), nothing, tuple(game.extras))
    at_least, equal = list(game.at_least_zero), list(game.equal_zero)
    for origin, texts in (
        ("the model's constraint", model.constraints),
        ("--assume", options.assume),
    ):
        for text in texts:
            for constraint in parse_constraints(text, game, origin):
                (equal if constraint.equal else at_least).append(constraint.value)
    program = program.restricted(Linear.joined(at_least, program.size))
    program = program.restricted(Linear.joined(equal, program.size), equal=True)
    if options.mean_shock is not None:
        program = program.with_extras(*(_mean_shock(r, options.mean_shock) for r in game.blocks))
    if options.sparse:
        assert isinstance(game, FiniteGame)
        return _sparse(game, program)
    return Assembly(data, game, program)


def _game(data: Dataset, model: Model, options: Options) -> Game:
    if options.shocks is not None:
        return PureGame(data, model, options.at)
    finite = isinstance(data, FiniteDataset)
    for name in _COURNOT_ONLY if finite else _FINITE_ONLY:
        if options.given(name):
            kind = "Cournot" if finite else "finite"
            raise InputError(f"{flag(name)} applies only to {kind} games", "Leave it out.")
    if isinstance(data, CournotDataset):
        return CournotGame(data, options.degree, options.whole_line)
    assert isinstance(data, FiniteDataset)
    sampling = None
    if options.payoff_range is not None:
        if options.nash:
            cause = "--payoff-range does not cover play that --nash has changed"
            raise InputError(cause, "Use one of the two.")
        sampling = sampling_slack(data, options.payoff_range, options.risk)
    return FiniteGame(
        data,
        model,
        at=options.at,
        slack=options.slack,
        sampling=sampling,
        nash=options.nash,
        as_typed=options.as_typed,
    )


def _mean_shock(rows: Rows, largest: float) -> Rows:
    """Each of one player's shocks has a mean over the observations within ±largest."""
    assert rows.shocks is not None
    count, _, width = rows.shocks.shape
    limits.require("ARRAY_NUMBERS", 2 * count * width**2, "--mean-shock")
    means = np.vstack([np.eye(width), -np.eye(width)]) / count
    shocks = DenseStack(np.broadcast_to(means, (count, *means.shape)))
    rhs = np.full((1, 2 * width), -largest)
    unknowns, columns = DenseStack(np.zeros((1, 2 * width, 0))), np.zeros(0, np.intp)
    return Rows(shocks, unknowns, columns, rhs, rhs > 0, rows.owner, pooled=True)


def _sparse(game: FiniteGame, program: Program) -> Assembly:
    entries = game.payoffs.entries("--sparse", "Leave it out, and use --assume.")
    played, players = game.played(), len(game.data.players)
    if played.all():
        return Assembly(game.data, game, program)
    floors = Linear.picking(program.size + np.arange(players), program.size + players)
    above = entries - floors[np.repeat(np.arange(players), len(played))]
    signs = np.tile(np.where(played, 1.0, -1.0), players)
    ordered = Linear(above.matrix * signs[:, None], above.constant * signs)
    return Assembly(game.data, game, program.restricted(ordered), played, floors)
