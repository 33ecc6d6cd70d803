"""From a sheet to the prepared columns that a request names."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from consistgame.core.errors import InputError, counted
from consistgame.tables.column import Column, Notes
from consistgame.tables.layouts.long_form import note_false_absences
from consistgame.tables.layouts.side_by_side import ROUND, round_columns, stacked
from consistgame.tables.names import is_pattern
from consistgame.tables.numerals import Numerals
from consistgame.tables.prepare import Prepared
from consistgame.tables.readers.header import Header
from consistgame.tables.readers.sheet import Sheet, Table, Wanted
from consistgame.tables.request import Request


@dataclass(frozen=True)
class Columns:
    named: dict[str, Column]  # by the names that were asked for
    parts: Sequence[str]  # the columns that tell rounds apart whatever the options say
    numerals: Numerals


def read_columns(sheet: Sheet, header: Header, request: Request, notes: Notes) -> Columns:
    steps, numbers = request.steps, request.number_columns()
    wanted = numbers + request.name_columns()
    parts = [name for name in header.names[len(header.cells) :] if name]
    needed = steps.needs(wanted + parts)
    if not needed:
        raise InputError("no column of the table is used", "Name one in a formula.")
    patterns = round_columns(list(needed), header.names)
    names = [name for name in needed if name not in patterns and not (patterns and name == ROUND)]
    names += [name for own in patterns.values() for name in own.values()]
    hints = {
        name: " * stands here for a round's number."
        for name in names
        if is_pattern(name, header.names) and request.long
    }
    places = dict(zip(names, header.positions(names, needed | hints), strict=True))
    table, columns = _read(sheet, header, places, request, notes)
    columns = steps.filled(columns, notes)
    if patterns:
        columns = stacked(columns, patterns, list(needed), notes)
        parts.append(ROUND)
    numerals = Numerals(request.layout, header.delimiter, table.sample, notes)
    numerals.columns = [
        columns[name] for name in steps.needs(numbers) if name not in steps.keep or name in numbers
    ]
    prepared = Prepared(columns, steps, numerals)
    kept, long = prepared.choose_rows(), request.long
    dropped = kept is not None and len(kept) < len(next(iter(columns.values())).rows)
    if dropped and not request.cournot and steps.chooses_by(request.play_columns()):
        notes.warnings.append(
            "--where chooses rows by what was played. Under --shocks, that voids the intervals: "
            "keep every market, whatever its outcome."
        )
    if kept is not None and long and long.absent is not None:
        keys = [long.player_column, *request.finite.group, *long.round, *parts]
        if not any(map(steps.defined, keys)):
            note_false_absences([columns[name] for name in keys], kept, notes)
    for row in np.intersect1d(list(table.doubts), prepared.rows)[:1] if table.doubts else ():
        raise table.doubts[row]
    prepared.define()
    named = {name: prepared[name] for name in wanted + parts}
    return Columns(named, [p for p in parts if len(named[p].texts) > 1], numerals)


def _read(
    sheet: Sheet, header: Header, places: dict[str, int], request: Request, notes: Notes
) -> tuple[Table, dict[str, Column]]:
    distinct = list(dict.fromkeys(places.values()))
    players = places.get(request.long.player_column, -1) if request.long else -1
    texts = request.steps.text_needs(request.play_columns() + request.name_columns())
    amounts = {
        places[name] for name in request.steps.needs(request.number_columns()) if name in places
    }
    amounts -= {places.get(name) for name in texts}
    table = sheet.read(header, Wanted(distinct, players, amounts), request.layout, notes)
    sentence = f"Read {counted(len(table.rows), 'row')} of {sheet.kind}."
    if header.given and header.row:
        sentence += f" They start in row {header.row + 1}, and what is above it is not read."
    elif header.row:
        above = ", and what is above it is not read" * (header.row > 1)
        sentence += f" The header is row {header.row}{above}."
    notes.understood.insert(0, f"{sentence} {header.remark}".strip())
    notes.warnings += filter(None, [header.warning])
    columns = {
        place: Column(header.name_of(place), cells, table.rows)
        for place, cells in zip(distinct, table.columns, strict=True)
    }
    return table, {name: columns[place] for name, place in places.items()}
