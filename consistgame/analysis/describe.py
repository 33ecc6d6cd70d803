"""A solved point in the user's terms: named values, payoff tables and the worst observations."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from consistgame.analysis.inquiry import Inquiry
from consistgame.analysis.results import Interval, Misfit
from consistgame.core.arrays import Bools, Floats
from consistgame.core.rows import Linear
from consistgame.games.finite import FiniteGame
from consistgame.solvers.solved import End, Solved

WORST_MISFITS = 1000


def named(names: Sequence[str], values: Floats) -> dict[str, float]:
    return dict(zip(names, (values + 0.0).tolist(), strict=False))


def finite_or_none(value: float) -> float | None:
    return float(value) + 0.0 if np.isfinite(value) else None


def unplayed_entries(inquiry: Inquiry) -> Bools | None:
    """With --sparse, which entries of the payoff tables are only known to be low."""
    played = inquiry.assembly.played
    return None if played is None else np.tile(~played, len(inquiry.data.players))


def reported_unknowns(inquiry: Inquiry) -> list[int]:
    game, unplayed = inquiry.game, unplayed_entries(inquiry)
    if unplayed is None or not isinstance(game, FiniteGame) or game.model.terms is not None:
        return list(range(len(game.names)))
    return np.flatnonzero(~unplayed).tolist()


def estimates_at(inquiry: Inquiry, theta: Floats) -> dict[str, float]:
    columns = reported_unknowns(inquiry)
    return named([inquiry.game.names[column] for column in columns], theta[columns])


def tables_at(inquiry: Inquiry, theta: Floats) -> list[Any] | None:
    """One payoff table for each player, where the game can be tabulated."""
    game, unplayed = inquiry.game, unplayed_entries(inquiry)
    if not isinstance(game, FiniteGame) or not game.payoffs.tabulable or len(game.data.shape) > 60:
        return None
    values: Any = game.payoffs.tables(theta).ravel() + 0.0
    if unplayed is not None:
        values = np.where(unplayed, None, values)
    return values.reshape(-1, *game.data.shape).tolist()


def below(inquiry: Inquiry, ceilings: Sequence[Any]) -> dict[str, Any]:
    """Each unplayed entry's name, with its player's ceiling."""
    unplayed = unplayed_entries(inquiry)
    assert unplayed is not None
    payoffs = inquiry.finite("--sparse").payoffs
    entries = np.flatnonzero(unplayed).tolist()
    return {payoffs.entry_names[k]: ceilings[k // payoffs.profile_count] for k in entries}


def truth_of(inquiry: Inquiry, names: Sequence[str], functions: Linear) -> dict[str, float]:
    """The true values of those functions whose unknowns the dataset's `truth` all gives."""
    truth = inquiry.data.truth
    if not truth:
        return {}
    theta = np.array([truth.get(name, np.nan) for name in inquiry.game.names])
    used = functions.matrix != 0
    known = np.flatnonzero(used.any(axis=1) & ~used[:, np.isnan(theta)].any(axis=1)).tolist()
    values = functions(np.nan_to_num(theta))
    return {names[k]: float(values[k]) for k in known}


def intervals(
    answers: Solved, functions: Linear, budget: float
) -> tuple[list[Interval], list[End]]:
    """Each function's lowest and highest value over the set, and the ends that give them."""
    directions = np.stack([-functions.matrix, functions.matrix], axis=1)
    ends = answers.ends(directions.reshape(2 * len(functions), functions.size), budget)
    values = np.array([end.value for end in ends]).reshape(-1, 2) * [-1, 1]
    values += functions.constant[:, None]
    inside = functions(answers.theta)  # so that rounding never leaves the best fit outside
    lows, highs = np.minimum(values[:, 0], inside), np.maximum(values[:, 1], inside)
    return list(zip(map(finite_or_none, lows), map(finite_or_none, highs), strict=True)), ends


def shock_sized(inquiry: Inquiry, functions: Linear, budget: float) -> Floats:
    """About how much each function moves when payoffs move by one shock of that budget."""
    shock = inquiry.program.typical_shock(inquiry.program.metric.norm_of(budget))
    return shock * (np.abs(functions.matrix) @ inquiry.game.units)


def qualify_fit(inquiry: Inquiry, beside_intervals: bool = False) -> dict[str, Any]:
    """Whether the best fit is trivial or one of many, with a warning if so."""
    if inquiry.trivial:
        inquiry.warnings.append(
            "Nothing here sets the scale of payoffs, so a game in which everyone is indifferent "
            "fits with no shocks at all. That is not an estimate. Add observed payoffs, shifters "
            "or a known term; or fix the size of something whose sign you know, as in "
            f'--assume "{_scale_example(inquiry)} == 1"; or use `degeneracy`.'
        )
        return {"trivial": True, "unique": None}
    sparse = len(reported_unknowns(inquiry)) < len(inquiry.game.names)
    unique = _unique_where_played(inquiry) if sparse else inquiry.prover.unique(inquiry.base)
    if not unique and (not beside_intervals or inquiry.fits(inquiry.base)):
        intervals = "the intervals" if beside_intervals else "the intervals from `diameter`"
        inquiry.warnings.append(
            f"The best fit {'may be' if unique is None else 'is'} one of many games that fit "
            f"equally well. Rely on {intervals}, not on this one game."
        )
    return {"unique": unique}


def _scale_example(inquiry: Inquiry) -> str:
    """A parameter; or an incentive, since fixing one payoff sets a level and not a scale."""
    game = inquiry.finite("a scale")
    names = game.names[:1]
    if game.model.terms is None:
        baselines = game.payoffs.baselines()
        moved = np.flatnonzero(baselines != np.arange(len(baselines)))[:1].tolist()
        names = [game.names[k] for entry in moved for k in (entry, baselines[entry])] or names
    return " - ".join(n if re.fullmatch(r"\w+(\[[\w,]+\])?", n) else f"'{n}'" for n in names)


def _unique_where_played(inquiry: Inquiry) -> bool | None:
    """Under d2 the best shocks are unique, so payoffs seen in varied enough play fix the rest."""
    game = inquiry.finite("--sparse")
    if inquiry.options.metric != "d2" or game.data.payoffs is None:
        return None
    play = game.play.tables[:, inquiry.assembly.played]
    seen = [play[~np.isnan(own)] for own in game.data.payoffs.T]
    return all(len(singular_values(own)) == play.shape[1] for own in seen) or None


def singular_values(play: Floats) -> Floats:
    """Those that are not rounding error, largest first. There are as many as the rank."""
    values = np.linalg.svd(play, compute_uv=False)
    return values[values > 1e-10 * values.max(initial=0)]


def misfits(inquiry: Inquiry, answers: Solved, everything: bool) -> list[Misfit]:
    fit, squared = answers.fit, inquiry.options.metric == "d2"
    by_player = np.array(
        [
            np.einsum("ks,ks->k", z, z) if squared else np.abs(z).max(axis=1, initial=0)
            for z in fit.shocks
        ]
    )
    needs = [
        np.where(rows.equal, np.abs(slack := rows.slack(fit.theta)), -slack)
        for rows in answers.program.blocks
    ]
    if not squared:
        by_player = np.minimum(by_player, _least_largest(answers, needs))
    distances = by_player.sum(axis=0) if squared else by_player.max(axis=0)
    whole = (distances.sum() if squared else distances.max()) or 1.0
    found, worst_first = [], np.argsort(-distances, kind="stable").tolist()
    for index in worst_first if everything else worst_first[:WORST_MISFITS]:
        player = int(by_player[:, index].argmax())
        need = needs[player][index]
        condition = ""
        if distances[index] > 0:
            condition = "the assumptions on shocks"
            if need.max(initial=0) > 0:
                condition = inquiry.game.describe_row(player, index, int(need.argmax()))
        found.append(
            Misfit(
                observation=index + 1,
                id=inquiry.data.id_of(index),
                distance=distances[index],
                share=distances[index] / whole,
                player=inquiry.data.players[player].name,
                condition=condition,
            )
        )
    return found


def _least_largest(answers: Solved, needs: list[Floats]) -> Floats:
    """Under dinf a solver may spend the whole budget on a block that needs less of it.

    What a block needs is at least what its worst row needs alone, and is exactly that with one row.
    The blocks that hold the fit in place, which have multipliers, need all that they were given.
    """
    blocks, least = answers.program.blocks, []
    held = [np.abs(y).max(axis=1, initial=0) for y in answers.fit.multipliers[: len(blocks)]]
    strongest = max(own.max() for own in held)
    for rows, need, own in zip(blocks, needs, held, strict=True):
        assert rows.shocks is not None
        spans = rows.shocks.spans()
        alone = (need / np.where(spans > 0, spans, np.inf)).max(axis=1, initial=0)
        least.append(np.where(own > 1e-6 * strongest, np.inf, alone))
    return np.array(least)
