"""Is this particular game consistent, and which observations fit it worst?"""

import os
from typing import Any, Unpack

import numpy as np

from consistgame.analysis import describe
from consistgame.analysis.inquiry import Inquiry, Shared
from consistgame.analysis.results import CheckResult, Record
from consistgame.core.errors import InputError, listing, quote, suggest
from consistgame.core.rows import Linear
from consistgame.data.files import DataLike
from consistgame.data.game_file import GameLike, GivenGame, game_tables, load_game


def check(
    data: DataLike, game: GameLike | Record, *, all_misfits: bool = False, **shared: Unpack[Shared]
) -> CheckResult:
    """The budget that `game` needs and, given a budget, whether it is in the consistent set.

    `game` is a file, tables, estimates, a result that holds a game, or a witness from `predict`.
    """
    inquiry = Inquiry.open(data, shared)
    given = given_game(game, inquiry)
    fixed = inquiry.solve(inquiry.program.restricted(differences(inquiry, given), equal=True))
    if inquiry.base.feasible and not fixed.feasible:
        inquiry.warnings.append(
            "No budget admits this game: it breaks a constraint, is not of the model's form, or "
            "needs shocks that the model does not have. --model none checks it without the model."
        )
    decided = inquiry.budget is not None or not fixed.feasible
    found: dict[str, Any] = {
        "min_delta": fixed.min_delta,
        "min_delta_unrestricted": inquiry.base.min_delta,
        "verdict": ("consistent" if inquiry.fits(fixed) else "rejected") if decided else None,
        "matching": given.note,
        "misfits": describe.misfits(inquiry, fixed, all_misfits) if fixed.feasible else [],
    }
    return CheckResult(**inquiry.common() | found)


def given_game(source: GameLike | Record, inquiry: Inquiry) -> GivenGame:
    """The game in the form that will be used: its estimates if they suit the model, else tables."""
    document = source.model_dump(mode="json") if isinstance(source, Record) else source
    given = load_game(document, inquiry.data)
    game, estimates = inquiry.game, given.estimates or {}
    strangers = [name for name in estimates if game.named(name) is None]
    absent = [
        game.names[column]
        for column in describe.reported_unknowns(inquiry)
        if game.names[column] not in estimates
    ]
    if estimates and not strangers and not (absent and given.game):
        if absent:
            inquiry.warnings.append(
                f"The game does not give {listing(absent)}, so the best values were taken."
            )
        return GivenGame(estimates=estimates, note="Estimates were matched by name.")
    if given.game is None:
        file = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
        remedy = suggest(strangers[0], game.known_names())
        raise InputError(
            f"{quote(strangers[0])} is not an unknown of this model", remedy, "estimates", file
        )
    if inquiry.finite("a payoff table").payoffs.at:
        inquiry.warnings.append(
            "A payoff table does not fix how payoffs vary with the covariates, so the best values "
            "were taken for that. Give `estimates` to fix every parameter."
        )
    return GivenGame(game=given.game, note=given.note)


def differences(inquiry: Inquiry, given: GivenGame) -> Linear:
    """What the unknowns make of each given number, less that number."""
    if given.game is not None:
        entries = inquiry.finite("a payoff table").payoffs.entries(
            "a payoff table", "Give `estimates`."
        )
        values = game_tables(given.game).ravel()
        if len(values) != len(entries):
            raise InputError("the game does not have the data's shape", "Give a table a player.")
        return entries[~np.isnan(values)] - values[~np.isnan(values)]
    found = [(inquiry.game.named(name), value) for name, value in (given.estimates or {}).items()]
    return Linear.joined(
        [own - value for own, value in found if own is not None], len(inquiry.game.names)
    )
