"""From a table to the dataset that a request describes."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from consistgame.core.arrays import Ints
from consistgame.core.errors import InputError, counted, quote
from consistgame.data.dataset import Dataset, Source
from consistgame.data.files import from_arrays
from consistgame.data.text import display_name, read_bytes
from consistgame.tables.column import Notes
from consistgame.tables.ids import read_ids
from consistgame.tables.labels import combine, read_keys, read_labels
from consistgame.tables.layouts.cournot import cournot_arrays
from consistgame.tables.layouts.finite import FiniteColumns, finite_arrays
from consistgame.tables.layouts.long_form import pivot
from consistgame.tables.layouts.rounds import Rounds
from consistgame.tables.layouts.side_by_side import ROUND
from consistgame.tables.names import by_player
from consistgame.tables.readers import sheets_of
from consistgame.tables.readers.sheet import Sheet, choose, contents, headers
from consistgame.tables.reading import Columns, read_columns
from consistgame.tables.request import PLAY_REMEDY, Request

# Columns read as labels go by these names, as one of them may be read as numbers too.
_CLUSTER, _CATEGORY = "\0cluster", "\0category "


def assemble(table: Any, request: Request) -> tuple[Dataset, Notes]:
    if not (request.wide_play or request.long):
        raise _no_play(table, request)
    request.check()
    name, notes = display_name(table) if _is_path(table) else "data frame", Notes()
    try:
        rounds, request, parts, digest = _rounds(table, request, notes)
        dataset = _dataset(rounds, request, parts)
    except InputError as error:
        raise error.located(name) from None
    notes.warnings = list(dict.fromkeys(notes.warnings))
    return replace(dataset, source=Source(name, digest, tuple(notes.warnings))), notes


def _is_path(table: Any) -> bool:
    return isinstance(table, str | os.PathLike)


def _sheets(table: Any, request: Request) -> tuple[Sequence[Sheet], str]:
    """Also the SHA-256 of the file, if there is one."""
    if _is_path(table):
        raw = read_bytes(table)
        return sheets_of(raw, request.layout), hashlib.sha256(raw).hexdigest()
    from consistgame.tables.readers.frame import frame_sheet

    return [frame_sheet(table, request.layout)], ""


def _no_play(table: Any, request: Request) -> InputError:
    """Someone who names no play may not know the columns, so list them."""
    remedy = PLAY_REMEDY
    if not _is_path(table) or (table != "-" and os.path.exists(table)):
        try:
            remedy = f"{contents(headers(_sheets(table, request)[0], [], request.layout))} {remedy}"
        except InputError as error:
            return error.located(display_name(table) if _is_path(table) else "")
    return InputError("no column is named as the play", remedy)


def _rounds(
    table: Any, request: Request, notes: Notes
) -> tuple[Rounds, Request, Sequence[str], str]:
    """The table by round, the request spelt out, the table's own parts, and its SHA-256."""
    sheets, digest = _sheets(table, request)
    asked = request.steps.needs(request.number_columns() + request.name_columns())
    sheet, header = choose(sheets, list(asked), request.layout)
    request = request.for_header(header.names)
    columns = read_columns(sheet, header, request, notes)
    named, numerals = columns.named, columns.numerals
    for name in request.finite.category:
        named[_CATEGORY + name] = read_labels(named[name], numerals, notes).numbered(named[name])
    if name := request.cluster or "":
        named[_CLUSTER] = read_keys(named[name], notes).numbered(named[name])
    _note_pooled_parts(columns, request.finite.group, notes)
    if long := request.long:
        keys = list(dict.fromkeys([*request.finite.group, *long.round, *columns.parts]))
        personal = {name: request.steps.fill.get(name, "") for name in request.personal_columns()}
        personal |= dict.fromkeys(request.play_columns(), long.absent)
        rounds = pivot(named, long, keys, personal, request.model_players, numerals, request.layout)
        return rounds, request, columns.parts, digest
    play = request.wide_play
    used = Counter(named[name].name for own in play.values() for name in set(own))
    for column, uses in used.items():
        if uses > 1:
            notes.warnings.append(f"Column {quote(column)} gives the play of {uses} players.")
    rows = next(iter(named.values())).rows[:, None]
    rounds = Rounds(list(play), rows, [named] * len(play), numerals, request.layout, notes)
    return rounds, request, columns.parts, digest


def _note_pooled_parts(columns: Columns, group: Sequence[str], notes: Notes) -> None:
    """z-Tree numbers its groups afresh in each session, and may in each treatment."""
    for part in (part for part in columns.parts if group and part != ROUND):
        keys = [read_keys(columns.named[name], Notes()).codes for name in (*group, part)]
        if len(combine(keys)[1]) > len(combine(keys[:-1])[1]):
            notes.warnings.append(
                f"A group pools rounds of more than one {part.lower()}. "
                f"To keep them apart, add --group {part}."
            )


def _dataset(rounds: Rounds, request: Request, parts: Sequence[str]) -> Dataset:
    finite, long, notes = request.finite, request.long, rounds.notes
    play = {player: own[0] for player, own in request.wide_play.items() if own}
    play = play or dict.fromkeys(rounds.players, next(iter(request.play_columns()), ""))
    cluster = _CLUSTER if request.cluster else None
    if request.cournot:
        arrays, first = cournot_arrays(rounds, play, request.cournot, cluster)
        arrays["model"] = request.model and request.model.plain()
    else:
        payoffs = {"*": long.payoff_column} if long and long.payoff_column else finite.payoff
        columns = FiniteColumns(
            actions=play,
            strategies=finite.strategy,
            order=by_player(finite.actions, rounds.players, "--actions"),
            payoffs=by_player(payoffs, rounds.players, "--payoff"),
            shifters=finite.shifter,
            covariates=request.covariates(rounds.players),
            categories={name: _CATEGORY + name for name in finite.category},
            group=finite.group,
            cluster=cluster,
        )
        arrays, first = finite_arrays(rounds, columns, request.model, request.entry)
    if long and not (finite.group or request.ids):
        ids = [*long.round, *parts]
    else:
        ids = [*request.ids, *(part for part in parts if part == ROUND and request.ids)]
    if ids:
        arrays["ids"] = read_ids([rounds.column(name) for name in dict.fromkeys(ids)], first, notes)
    if "," in rounds.numerals.marks:
        mixed = " in some cells and points in others" * ("." in rounds.numerals.marks)
        notes.understood.insert(1, f"Numbers have decimal commas{mixed}.")
    dataset = _checked(arrays, rounds.rows[:, 0], first)
    notes.understood.append(
        f"The dataset is {'Cournot' if request.cournot else 'finite'}, with "
        f"{counted(len(dataset), 'observation')} of {counted(len(rounds.players), 'player')}."
    )
    return dataset


def _checked(arrays: dict[str, Any], rows: Ints, first: Ints) -> Dataset:
    """The dataset, with any fault placed by the table's row instead of by observation."""
    try:
        return from_arrays(**arrays)
    except InputError as error:

        def by_row(place: str) -> str:
            return re.sub(
                r"^observation (\d+)", lambda k: f"row {rows[first[int(k[1]) - 1]]}", place
            )

        raise InputError.of([replace(f, place=by_row(f.place)) for f in error.faults]) from None
