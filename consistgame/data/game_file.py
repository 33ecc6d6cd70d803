"""A game that the user names: a Gambit file, a result of `recover`, or tables or estimates."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from consistgame.core.errors import InputError, quote
from consistgame.data.dataset import Dataset, FiniteDataset
from consistgame.data.files import plain
from consistgame.data.matching import order_by_name
from consistgame.data.numbers import shape_of, shape_text, tables_of
from consistgame.data.schema import Key, Number, Strict, Table, check_version, composed, parse
from consistgame.data.text import GUESSES, PathLike, decode, display_name, parse_json, read_bytes

GameLike = PathLike | Mapping[str, Any] | Sequence[Any] | np.typing.NDArray[Any]


class GivenGame(Strict):
    """Tables in the dataset's own order, where null leaves a payoff free, or estimates."""

    game: Table | None = None
    estimates: dict[Key, Number] | None = None
    note: str = ""  # how the file's players and actions were matched to the dataset's


def load_game(source: GameLike, data: Dataset) -> GivenGame:
    if not isinstance(source, str | os.PathLike):
        return _from_document(
            plain(source if isinstance(source, Mapping) else {"game": source}), data
        )
    try:
        text, encoding = decode(read_bytes(source))
        given = _from_text(text, encoding, data)
    except InputError as error:
        raise error.located(display_name(source)) from None
    if encoding in GUESSES and "position" in given.note:
        advice = f" The file was read as {encoding}: if it has the data's names, save it as UTF-8."
        return given.model_copy(update={"note": given.note + advice})
    return given


def _from_text(text: str, encoding: str, data: Dataset) -> GivenGame:
    if text.lstrip().startswith(("{", "[")):
        return _from_document(parse_json(text, encoding), data)
    from consistgame.data.nfg import parse_nfg

    found = parse_nfg(text)
    return _matched(found.payoffs, found.players, found.actions, data)


def _from_document(document: Any, data: Dataset) -> GivenGame:
    document = document if isinstance(document, dict) else {"game": document}
    check_version(document.get("format_version", 1))
    given = parse(GivenGame, {key: document.get(key) or None for key in ("game", "estimates")})
    if given.game is None and given.estimates is None:
        remedy = "Give `game` (one table for each player), `estimates`, or a Gambit .nfg file."
        raise InputError("there is no game here", remedy)
    if given.game is None or (given.estimates and not isinstance(data, FiniteDataset)):
        return GivenGame(estimates=given.estimates)
    labels = document.get("actions")
    named = isinstance(labels, dict) and all(isinstance(own, list) for own in labels.values())
    try:
        tables = game_tables(given.game)
        players, actions = (list(labels), list(labels.values())) if named else ([], [])
        matched = _matched(tables, players, [list(map(str, own)) for own in actions], data)
    except InputError:
        if not given.estimates:
            raise
        return GivenGame(estimates=given.estimates)
    return matched.model_copy(update={"estimates": given.estimates})


def game_tables(game: list[Any]) -> Any:
    """Nested lists as an array, with NaN for null."""

    def filled(value: Any, gap: float, other: float | None) -> Any:
        if isinstance(value, list):
            return [filled(item, gap, other) for item in value]
        return gap if value is None else value if other is None else other

    shape = shape_of(game)
    try:
        values = tables_of([filled(game, 0.0, None)], shape)[0]
    except ValueError as error:
        raise InputError(str(error), "Give one full table for each player.", "game") from None
    return np.where(tables_of([filled(game, 1.0, 0.0)], shape)[0], np.nan, values)


def _matched(
    tables: Any, players: Sequence[str], actions: Sequence[Sequence[str]], data: Dataset
) -> GivenGame:
    """The tables in the dataset's order: by name where the labels allow, else by position."""
    if not isinstance(data, FiniteDataset):
        raise InputError("Cournot costs are not payoff tables", "Give `estimates`, such as F0.a1.")
    count = len(data.players)
    players, actions = list(map(composed, players)), [list(map(composed, own)) for own in actions]
    whole = tables.ndim == count + 1 == len(tables) + 1
    by_name = order_by_name(players, data.player_names, "the players") if whole else None
    if order := by_name:
        tables = tables[order].transpose(0, *(1 + k for k in order))
        actions = [actions[k] for k in order]
    if tables.shape != (count, *data.shape):
        raise InputError(
            f"the game has {len(tables)} tables of {shape_text(tables.shape[1:])}, and the data "
            f"need {count} of {shape_text(data.shape)}",
            "Index each table [first player's action][second player's action]....",
        )
    named = []
    for axis, (player, labels) in enumerate(zip(data.players, actions[:count], strict=False), 1):
        if order := order_by_name(labels, player.actions, f"the actions of {quote(player.name)}"):
            tables = tables.take(order, axis)
            named.append(player.name)
    how = "by name" if len(named) == count else "by position"
    if 0 < len(named) < count:
        how = f"by name for {', '.join(named)} and by position for the others"
    note = f"Players were matched by {'name' if by_name else 'position'}, and actions {how}."
    entries = tables.astype(object)
    entries[np.isnan(tables)] = None
    return GivenGame(game=entries.tolist(), note=note)
