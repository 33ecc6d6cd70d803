"""The game that needs the smallest shocks, and whether it is trivial or one of many."""

import re
from typing import TYPE_CHECKING

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.games.finite import FiniteGame
from consistgame.program.assembly import Assembly
from consistgame.sets.budget.sigma import sigma_from_budget
from consistgame.sets.values import Best
from consistgame.solvers import tolerances
from consistgame.solvers.solved import Solved

if TYPE_CHECKING:
    from consistgame.sets.budget.set import BudgetSet

MOST_NUMBERS = 10**6  # in the rows that say that every player is indifferent
CANCELLED = 1e-10  # the share of the known payoffs that is left when free terms cancel them
INDIFFERENT = 1e-9  # a gain this small, beside the largest unknown, is the solver's rounding
RANK = 1e-10  # a singular value of the play this small, beside the largest, is rounding error


def best(within: "BudgetSet", beside_intervals: bool) -> Best:
    base, assembly = within.base, within.assembly
    if not base.feasible:
        return Best()
    if within.trivial:
        return Best(trivial=True, min_sigma=min_sigma(within), warnings=[no_scale(assembly)])
    sparse = len(assembly.reported) < len(assembly.game.names)
    unique = _unique_where_played(assembly) if sparse else within.prover.unique(base)
    warnings = []
    if not unique and (not beside_intervals or within.fits(base)):
        intervals = "the intervals" if beside_intervals else "the intervals from `diameter`"
        warnings.append(
            f"The best fit {'may be' if unique is None else 'is'} one of many games that fit "
            f"equally well. Rely on {intervals}, not on this one game."
        )
    return Best(
        theta=base.theta, unique=unique, min_sigma=min_sigma(within), solved=base, warnings=warnings
    )


def min_sigma(within: "BudgetSet") -> float:
    options, shocks = within.options, within.assembly.game.shock_count
    assert within.base.min_delta is not None
    return sigma_from_budget(options.measure.name, shocks, within.base.min_delta, 1 - options.risk)


def admits_indifference(within: "BudgetSet", solved: Solved) -> bool:
    """Whether that Program holds a game which fits any play, since no choice matters in it."""
    game = within.assembly.game
    if not isinstance(game, FiniteGame) or solved.min_delta is None or not game.names:
        return False
    data, payoffs = game.data, game.payoffs
    if data.payoffs is not None and not np.isnan(data.payoffs).all():
        return False
    known = any(term.parameter is None for term in game.model.terms or [])
    shifted = data.shifters is not None and data.shifters.any()
    if (known or shifted) and any(rows.rhs.any() for rows in game.blocks):
        return _cancels(solved)
    if solved.min_delta != 0:
        return False
    theta, program = solved.theta, solved.program
    least = INDIFFERENT * np.abs(theta / program.units).max()
    if all((np.abs(r.unknowns.dot(theta[r.columns])) <= least).all() for r in game.blocks):
        return True
    # That fit is one of many, and restrictions may still leave room for an indifferent one.
    if payoffs.at or not payoffs.tabulable or data.table_entries * program.size > MOST_NUMBERS:
        return False
    entries = payoffs.entries("this game", "")
    incentives = entries - entries[payoffs.baselines()]
    return within.solve(program.restricted(incentives, equal=True)).feasible


def _cancels(solved: Solved) -> bool:
    """Whether free terms can cancel the known ones in every row, within the restrictions."""
    program = solved.program
    largest = max(np.abs(rows.rhs).max(initial=0) for rows in program.blocks)
    # Free terms with a far origin can be much larger than the known ones that they cancel.
    terms = np.abs(solved.theta / program.units).sum()
    rounding = min(tolerances.CANCELLING * terms, tolerances.CANCELLING_CAP * largest)
    left_over = CANCELLED * largest + rounding
    if program.typical_shock(program.metric.norm_of(solved.min_delta or 0.0)) > left_over:
        return False
    limits, equal, size = program.limits, program.restrictions.equal[0], program.size
    if sum(rows.rhs.size for rows in program.blocks) * size > 30 * MOST_NUMBERS:
        return False
    tables = [np.zeros((0, size + 1))]
    for rows in program.blocks:
        tables.append(np.zeros((rows.rhs.size, size + 1)))
        tables[-1][:, rows.columns] = (
            rows.unknowns.rows(np.arange(rows.rhs.size)) * program.units[rows.columns]
        )
        tables[-1][:, -1] = rows.rhs.ravel()
    table = np.vstack(tables)
    walls = np.column_stack([limits.matrix * program.units, -limits.constant])
    sizes = np.maximum(np.abs(walls[:, :-1]).max(axis=1, keepdims=True), 1e-300)
    walls *= np.abs(table[:, :-1]).max() / sizes
    held = equal.copy()
    while True:  # a restriction that the nearest cancelling game breaks is held at its limit
        fitted = np.vstack([table, walls[held]])
        start = solved.theta / program.units
        left = fitted[:, -1] - fitted[:, :-1] @ start
        step = np.linalg.lstsq(fitted[:, :-1], left, tolerances.SINGULAR)[0]
        point = np.append(start + step, -1.0)
        if np.abs(fitted @ point).max() > left_over:
            return False
        if not (broken := ~held & (walls @ point < -left_over)).any():
            return True
        held |= broken


def no_scale(assembly: Assembly) -> str:
    """Its example is a parameter; or an incentive, since one payoff sets a level and no scale."""
    game = assembly.finite("a scale")
    names = game.names[:1]
    if game.model.terms is None:
        baselines = game.payoffs.baselines()
        moved = np.flatnonzero(baselines != np.arange(len(baselines)))[:1].tolist()
        names = [game.names[k] for entry in moved for k in (entry, baselines[entry])] or names
    example = " - ".join(n if re.fullmatch(r"\w+(\[[\w,]+\])?", n) else f"'{n}'" for n in names)
    return (
        "Nothing here sets the scale of payoffs, so a game in which everyone is indifferent fits "
        "with no shocks at all. That is not an estimate. Add observed payoffs, shifters or a known "
        "term that free ones cannot cancel; or fix the size of something whose sign you know, as "
        f'in --assume "{example} == 1"; or use `degeneracy`. On pure play, --shocks needs no scale.'
    )


def _unique_where_played(assembly: Assembly) -> bool | None:
    """Under d2 the best shocks are unique, so payoffs seen in varied enough play fix the rest."""
    game = assembly.finite("--sparse")
    if not assembly.program.metric.curved or game.data.payoffs is None:
        return None
    play = game.play.tables[:, assembly.played]
    seen = [play[~np.isnan(own)] for own in game.data.payoffs.T]
    return all(len(singular_values(own)) == play.shape[1] for own in seen) or None


def singular_values(play: Floats) -> Floats:
    """Those that are not rounding error, largest first. There are as many as the rank."""
    values = np.linalg.svd(play, compute_uv=False)
    return values[values > RANK * values.max(initial=0)]
