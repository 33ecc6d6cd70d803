"""Properties of games. Each is one function that gives residuals which are 0 when it holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from consistgame.core.arrays import Bools, Ints
from consistgame.core.errors import InputError
from consistgame.core.rows import Linear, on_unknowns
from consistgame.data.schema import Model
from consistgame.games.cournot import CournotGame
from consistgame.games.finite import FiniteGame, covariates_at
from consistgame.games.game import Game
from consistgame.games.payoffs import Payoffs
from consistgame.program.expressions import Constraint, parse_constraints
from consistgame.program.program import Program

Norm = Literal["1", "2", "inf"]


@dataclass(frozen=True)
class Subject:
    """What a property may draw on. Its auxiliary unknowns start at column `size`."""

    game: Game
    size: int
    that: Sequence[str] = ()
    form: Model | None = None
    at: dict[str, float] = field(default_factory=dict)

    def fresh(self, indices: Ints) -> Linear:
        """Auxiliary unknowns, numbered from 0."""
        return Linear.picking(self.size + indices, self.size + int(indices.max(initial=-1)) + 1)

    @property
    def finite(self) -> FiniteGame:
        if not isinstance(self.game, FiniteGame):
            remedy = "For Cournot data, test `symmetric` (equal costs) or `linear`."
            raise InputError("this property is one of finite games", remedy)
        return self.game

    def entries(self) -> tuple[Linear, Ints]:
        """Every payoff, and their positions shaped (players, m1, m2, ...)."""
        instead = "State it on the parameters: test `linear` with --that."
        payoffs = self.finite.payoffs
        return payoffs.entries("this property", instead), payoffs.entry_grid()


@dataclass(frozen=True, eq=False)
class Residuals:
    values: Linear
    one_sided: Bools | None = None  # these only need to be at least 0
    potential: Linear | None = None
    parameters: dict[str, int] = field(default_factory=dict)  # name to column
    always: Sequence[Constraint] = ()  # not relaxed by ε


def _total(entries: Linear, grid: Ints) -> Linear:
    total = entries[grid[0].ravel()]
    for own in grid[1:]:
        total = total + entries[own.ravel()]
    return total


def zero_sum(subject: Subject) -> Residuals:
    """At each profile, the sum of the payoffs."""
    return Residuals(_total(*subject.entries()))


def constant_sum(subject: Subject) -> Residuals:
    """At each profile, the sum of the payoffs less one constant."""
    total = _total(*subject.entries())
    return Residuals(total - subject.fresh(np.zeros(len(total), np.intp)))


def strategically_zero_sum(subject: Subject) -> Residuals:
    """The sum of the payoffs, less for each player an amount that only the rivals' actions set."""
    entries, grid = subject.entries()
    total, used = _total(entries, grid), 0
    for player, actions in enumerate(grid.shape[1:]):
        rivals = np.arange(grid[0].size // actions).reshape(grid[0].take([0], player).shape)
        total = total - subject.fresh(used + np.broadcast_to(rivals, grid[0].shape).ravel())
        used += rivals.size
    return Residuals(total)


def potential(subject: Subject) -> Residuals:
    """For each pair of a player's actions, the change in payoff less the change in potential."""
    entries, grid = subject.entries()
    values, parts = subject.fresh(grid[0].ravel()), []
    for player, actions in enumerate(grid.shape[1:]):
        gap = entries[grid[player].ravel()] - values
        first, second = (grid[0].take(k, player).ravel() for k in np.triu_indices(actions, 1))
        parts.append(gap[first] - gap[second])
    return Residuals(Linear.joined(parts), potential=values, always=[Constraint(values[:1], True)])


def common_interest(subject: Subject) -> Residuals:
    """At each profile, each other player's payoff less the first player's."""
    entries, grid = subject.entries()
    first = np.broadcast_to(grid[0], grid[1:].shape)
    return Residuals(entries[grid[1:].ravel()] - entries[first.ravel()])


def symmetric(subject: Subject) -> Residuals:
    """Each payoff less the first player's for the same own action against the same actions."""
    game = subject.game
    if isinstance(game, CournotGame):
        costs = Linear.picking(np.arange(len(game.names)), len(game.names))
        later = np.arange(game.degree, len(game.names))
        return Residuals(costs[later] - costs[later % game.degree])
    entries, grid = subject.entries()
    labels = [player.actions for player in subject.finite.data.players]
    if len(set(map(len, labels))) > 1:
        remedy = "Test another property, or state what you mean with `linear`."
        raise InputError("symmetry needs every player to have the same number of actions", remedy)
    # Actions pair off by name where everyone has the same ones, and otherwise by position.
    same = all(set(own) == set(labels[0]) for own in labels)
    ranks = np.array([list(map((labels[0] if same else own).index, own)) for own in labels])
    places = ranks.argsort(axis=1)
    profiles = np.take_along_axis(ranks, np.indices(grid[0].shape).reshape(len(labels), -1), 1)
    seen_by_first = [
        np.vstack([own, np.sort(np.delete(profiles, player, axis=0), axis=0)])
        for player, own in enumerate(profiles)
    ]
    twins = grid[0][tuple(np.take_along_axis(places, np.hstack(seen_by_first), axis=1))]
    others = np.flatnonzero(twins != grid.ravel())
    return Residuals(entries[others] - entries[twins[others]])


def parametric(subject: Subject) -> Residuals:
    """Each payoff less what the form's terms make of it."""
    data, form = subject.finite.data, subject.form
    if form is None or form.terms is None:
        raise InputError("`parametric` needs a form", "Give --form FILE: a model with `terms`.")
    entries, _ = subject.entries()
    shaped = _Form(Payoffs(data, form.terms, covariates_at(data, form, subject.at)))

    def moved(values: Linear) -> Linear:
        return Linear(np.pad(values.matrix, ((0, 0), (subject.size, 0))), values.constant)

    tables = moved(shaped.payoffs.entries("this property", ""))
    always = [
        Constraint(moved(constraint.value), constraint.equal)
        for text in form.constraints
        for constraint in parse_constraints(text, shaped, "the form's constraint")
    ]
    for end, sign in zip(form.payoff_bounds or (), (1, -1), strict=False):
        always += [] if end is None else [Constraint((tables - end) * sign, False)]
    columns = {name: subject.size + column for name, column in shaped.columns.items()}
    return Residuals(entries - tables, parameters=columns, always=always)


class _Form(Game):
    """The names that a form's own constraints may use."""

    def __init__(self, payoffs: Payoffs) -> None:
        self.payoffs, self.names = payoffs, payoffs.names


def linear(subject: Subject) -> Residuals:
    """By how much each --that is broken."""
    if not subject.that:
        raise InputError("`linear` needs a restriction", 'Give --that, as in --that "a == b".')
    found = [c for text in subject.that for c in parse_constraints(text, subject.game, "--that")]
    return Residuals(
        Linear.joined([c.value for c in found]), np.array([not c.equal for c in found])
    )


PROPERTIES: dict[str, Callable[[Subject], Residuals]] = {
    "zero-sum": zero_sum,
    "constant-sum": constant_sum,
    "strategically-zero-sum": strategically_zero_sum,
    "potential": potential,
    "common-interest": common_interest,
    "symmetric": symmetric,
    "parametric": parametric,
    "linear": linear,
}


def imposed(program: Program, residuals: Residuals, epsilon: float, norm: Norm) -> Program:
    """The Program whose games have the property to within ε."""
    if epsilon > 0:
        program, size = relaxed(program, residuals, norm)
        return program.restricted(-size + epsilon)
    values, one_sided = residuals.values, _one_sided(residuals)
    program = program.restricted(values[~one_sided], equal=True).restricted(values[one_sided])
    return _with_always(program, residuals)


def relaxed(program: Program, residuals: Residuals, norm: Norm) -> tuple[Program, Linear]:
    """The Program with room for the residuals, and a function that is at least their norm."""
    values, both = residuals.values, ~_one_sided(residuals)
    start, count = max(program.size, values.size), len(values)
    # One bound for all the residuals under the ∞-norm, and otherwise one each.
    which = np.zeros(count, np.intp) if norm == "inf" else np.arange(count)
    width = start + max(int(which.max(initial=0)) + 1, 1) + (norm == "2")
    bounds, last = Linear.picking(start + which, width), Linear.picking([width - 1], width)
    sides = [bounds + values, bounds[both] - values[both], bounds[~both], last]
    program = _with_always(program.restricted(Linear.joined(sides)), residuals)
    if norm == "2":
        return program.with_extras(on_unknowns(Linear.joined([last, bounds]), cone="ball")), last
    return program, Linear.of(1.0 * (np.arange(width) >= start)[None])


def _one_sided(residuals: Residuals) -> Bools:
    flags = residuals.one_sided
    return np.zeros(len(residuals.values), bool) if flags is None else flags


def _with_always(program: Program, residuals: Residuals) -> Program:
    for constraint in residuals.always:
        program = program.restricted(constraint.value, constraint.equal)
    return program
