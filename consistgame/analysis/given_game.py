"""A game that the user names, as numbers to compare with the model's."""

import os

import numpy as np

from consistgame.analysis.results import Record
from consistgame.core.errors import InputError, listing, quote, suggest
from consistgame.core.rows import Linear
from consistgame.data.game_file import GameLike, GivenGame, game_tables
from consistgame.program.assembly import Assembly


def given_game(source: GameLike | Record, assembly: Assembly) -> GivenGame:
    """The game in the form that will be used: its estimates if they suit the model, else tables."""
    from consistgame.tables.matrix import load_any_game  # it loads the readers of tables

    document = source.model_dump(mode="json") if isinstance(source, Record) else source
    given = load_any_game(document, assembly.data)
    game, estimates = assembly.game, given.estimates or {}
    strangers = [name for name in estimates if game.named(name) is None]
    if estimates and not strangers and not (_absent(assembly, given) and given.game):
        return GivenGame(estimates=estimates, note="Estimates were matched by name.")
    if given.game is None:
        file = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
        remedy = suggest(strangers[0], game.known_names())
        raise InputError(
            f"{quote(strangers[0])} is not an unknown of this model", remedy, "estimates", file
        )
    return GivenGame(game=given.game, note=given.note)


def _absent(assembly: Assembly, given: GivenGame) -> list[str]:
    names = (assembly.game.names[column] for column in assembly.reported)
    return [name for name in names if name not in (given.estimates or {})]


def left_open(assembly: Assembly, given: GivenGame) -> list[str]:
    """A warning, if the game does not fix every unknown."""
    if given.game is None and (absent := _absent(assembly, given)):
        return [f"The game does not give {listing(absent)}, so the best values were taken."]
    if given.game is not None and assembly.finite("a payoff table").payoffs.at:
        return [
            "A payoff table does not fix how payoffs vary with the covariates, so the best values "
            "were taken for that. Give `estimates` to fix every parameter."
        ]
    return []


def differences(assembly: Assembly, given: GivenGame) -> Linear:
    """What the unknowns make of each given number, less that number."""
    if given.game is not None:
        payoffs = assembly.finite("a payoff table").payoffs
        entries = payoffs.entries("a payoff table", "Give `estimates`.")
        values = game_tables(given.game).ravel()
        if len(values) != len(entries):
            raise InputError("the game does not have the data's shape", "Give a table a player.")
        return entries[~np.isnan(values)] - values[~np.isnan(values)]
    game = assembly.game
    found = [(game.named(name), value) for name, value in (given.estimates or {}).items()]
    return Linear.joined([own - value for own, value in found if own is not None], len(game.names))
