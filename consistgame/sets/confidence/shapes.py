"""Which of a player's rows are kept at each profile, so that their joint chance can be computed.

Leaving a row out can only raise the chance, so it is always valid. The law of each shock is fixed
before any row is left out.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.games.pure import PureGame
from consistgame.games.terms import all_profiles
from consistgame.program.options import MOST_CORRELATION
from consistgame.sets.confidence.kernels import Law

Form = Literal["single", "ordered", "factor", "softmax"]
NO_ROW = -1


@dataclass(frozen=True, eq=False)
class Shape:
    """A row compares a profile with the one that a deviation leads to."""

    form: Form
    others: Ints  # (profiles, rows): where each kept row's deviation leads, or NO_ROW
    variances: Floats  # (profiles, rows, 1 + covariates): of its shock, for each of `times` squared
    loadings: Floats  # (profiles, rows): on the common shock; with one shock, its sign
    sure: Ints  # (profiles, actions - 1): deviations that no shock touches, or NO_ROW
    times: list[str]  # the covariates that multiply shocks
    shocks: int
    kinship: float  # how alike its shocks are against the rivals' first and last actions
    gumbel: bool
    dropped: bool


class _Kept(NamedTuple):
    form: Form
    rows: list[int]
    loadings: list[float]
    dropped: bool = False


def shock_values(game: PureGame, player: int) -> tuple[Floats, list[str | None]]:
    """What each of the player's shocks adds at each profile, and the covariate that it is times."""
    profiles = all_profiles(game.data.shape)
    if game.shock_features is None:
        # Each payoff has its own. Only those against the same rivals are ever compared.
        actions = game.data.shape[player]
        return np.eye(actions)[profiles[player]], [None] * actions
    own = [feature for feature in game.shock_features if feature.player == player]
    values = np.array([f.at(profiles) * f.scale for f in own]).reshape(len(own), profiles.shape[1])
    used: Bools = np.count_nonzero(values, axis=1) > 0
    return values[used].T, [f.times for f, kept in zip(own, used, strict=True) if kept]


def shape_of(game: PureGame, player: int, law: Law) -> Shape:
    values, times = shock_values(game, player)
    actions, count = game.data.shape[player], len(values)
    grid = np.arange(count).reshape(game.data.shape)
    moves = np.array([np.roll(grid, -step, player).ravel() for step in range(1, actions)], np.intp)
    moves = moves.reshape(actions - 1, count).T
    effects = values[:, None] - values[moves]  # (profiles, deviations, shocks)
    varying = np.array([name is not None for name in times], bool)
    gumbel = law == "logistic" and _one_each(values, effects) and not varying.any()
    distinct, which = np.unique(effects.reshape(count, -1), axis=0, return_inverse=True)
    tables = distinct.reshape(len(distinct), *effects.shape[1:])
    kept = _alike([_keep(table, varying, law, gumbel) for table in tables])
    width = max(len(own.rows) for own in kept)
    rows = np.array([own.rows + [NO_ROW] * (width - len(own.rows)) for own in kept], np.intp)
    loadings = np.array([own.loadings + [0.0] * (width - len(own.rows)) for own in kept])
    rows, each = rows[which.ravel()], np.arange(count)[:, None]
    names = list(dict.fromkeys(name for name in times if name is not None))
    sources = np.array([[name == other for other in (None, *names)] for name in times], float)
    squares = np.square(effects[each, rows]) * (rows != NO_ROW)[:, :, None] / (2 if gumbel else 1)
    return Shape(
        form=kept[0].form,
        others=np.where(rows == NO_ROW, NO_ROW, moves[each, rows]),
        variances=squares @ sources.reshape(len(times), 1 + len(names)),
        loadings=loadings[which.ravel()],
        sure=np.where(effects.any(axis=2), NO_ROW, moves),
        times=names,
        shocks=len(times),
        kinship=0.0 if game.shock_features is None else _cosine(effects[0], effects[-1]),
        gumbel=gumbel,
        dropped=any(own.dropped for own in kept),
    )


def _cosine(first: Floats, second: Floats) -> float:
    lengths = np.linalg.norm(first) * np.linalg.norm(second)
    return float(abs(np.vdot(first, second)) / lengths) if lengths else 0.0


def _one_each(values: Floats, effects: Floats) -> bool:
    """Whether, against any rivals, each action has a shock of its own, all of the same size."""
    if not effects.size or (np.count_nonzero(values, axis=1) != 1).any() or (values < 0).any():
        return False
    return bool(((np.count_nonzero(effects, axis=2) == 2) & (effects.sum(axis=2) == 0)).all())


def _keep(effects: Floats, varying: Bools, law: Law, gumbel: bool) -> _Kept:
    """`effects` is (deviations, shocks)."""
    live = np.flatnonzero(effects.any(axis=1))
    if gumbel:
        return _Kept("softmax" if len(live) > 1 else "single", live.tolist(), [0.0] * len(live))
    if not len(live):
        return _Kept("single", [], [])
    used, first = effects.any(axis=0), effects[live[0]]
    if law == "logistic" or used.sum() == 1:  # a sum of logistic shocks has no such law
        alone = effects * (np.count_nonzero(effects, axis=1) == 1)[:, None]
        along = alone[:, np.count_nonzero(alone, axis=0).argmax()]
        return _nearest_each_way(along, bool(np.count_nonzero(along) < len(live)))
    if len(live) == 1 or (used & varying).any():
        return _Kept("single", [int(live[0])], [0.0], len(live) > 1)
    if np.linalg.matrix_rank(effects) == 1:
        return _nearest_each_way(effects @ first, False)
    return _with_common_shock(effects, live)


def _nearest_each_way(along: Floats, dropped: bool) -> _Kept:
    """With one shock, the nearest action above and the nearest below decide.

    The rest follow from those, unless some action is never a best reply.
    """
    rows, signs = [], []
    for sign in (-1.0, 1.0):
        sizes = np.where(sign * along > 0, sign * along, np.inf)
        if np.isfinite(sizes).any():
            rows.append(int(sizes.argmin()))
            signs.append(sign)
            dropped |= bool((sizes == sizes.min()).sum() > 1)
    return _Kept("ordered" if len(rows) == 2 else "single", rows, signs, dropped)


def _with_common_shock(effects: Floats, live: Ints) -> _Kept:
    """Rows with shocks of their own, and one shock in common. Any two normal rows are such."""
    rows = effects[live] / np.linalg.norm(effects[live], axis=1, keepdims=True)
    shared = rows * (np.count_nonzero(rows, axis=0) > 1)
    loose = np.square(shared).sum(axis=1) <= MOST_CORRELATION
    if loose.sum() > 1 and np.linalg.matrix_rank(shared[loose]) <= 1:
        common = np.linalg.svd(shared[loose])[2][0]
        loadings = (shared[loose] @ common).tolist()
        return _Kept("factor", live[loose].tolist(), loadings, not loose.all())
    for other, correlation in enumerate(rows @ rows[0]):
        if abs(correlation) <= MOST_CORRELATION:
            size = abs(correlation) ** 0.5
            pair = [int(live[0]), int(live[other])]
            return _Kept("factor", pair, [size, np.sign(correlation) * size], len(live) > 2)
    return _Kept("single", [int(live[0])], [0.0], True)


def _alike(kept: list[_Kept]) -> list[_Kept]:
    """One form for all of a player's profiles. A single row is a case of every other form."""
    forms: tuple[Form, ...] = ("softmax", "factor", "ordered", "single")
    form = next(form for form in forms if any(own.form == form for own in kept))
    if form != "factor":
        return [own._replace(form=form) for own in kept]
    return [
        own
        if own.form == form
        else _Kept(form, own.rows[:1], [0.0] * len(own.rows[:1]), own.dropped or len(own.rows) > 1)
        for own in kept
    ]
