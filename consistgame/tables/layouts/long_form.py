"""Tables with one row per player and round, as oTree and z-Tree export them."""

from collections.abc import Mapping, Sequence

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Ints
from consistgame.core.errors import InputError, counted, listing, quote
from consistgame.tables.cells import spelt
from consistgame.tables.column import Column, Notes, rows_text
from consistgame.tables.labels import combine, fitting, read_keys, read_labels, with_value
from consistgame.tables.layouts.rounds import INCOMPLETE_REMEDY, Rounds
from consistgame.tables.names import matches
from consistgame.tables.numerals import Numerals
from consistgame.tables.options import Layout, LongForm


def pivot(
    columns: Mapping[str, Column],
    form: LongForm,
    keys: Sequence[str],
    personal: Mapping[str, object],
    model_players: Sequence[str],
    numerals: Numerals,
    layout: Layout,
) -> Rounds:
    """`keys` are the columns that together tell one round from another.

    `personal` are the columns that differ by player, each with its value for one who is absent.
    """
    who, notes = columns[form.player_column], numerals.notes
    labels = read_labels(who, numerals, notes, preferred=model_players)
    codes, cells = _complete_rows(columns, keys, who, labels.codes, layout, notes)
    rounds, first = combine([values[cells] for values in codes])
    roles = labels.codes[cells]
    _refuse_repeats(who, cells, rounds, roles)
    if form.rank_players:
        roles = _ranks(rounds, roles)
        players = [f"P{rank + 1}" for rank in range(roles.max() + 1)]
    else:
        present, roles = np.unique(roles, return_inverse=True)
        players = [_player_name(labels.names[code], model_players) for code in present]
    limits.require("ARRAY_NUMBERS", len(first) * len(players), "arranging the rounds")
    table = np.full((len(first), len(players)), -1)  # (rounds, players) cells
    table[rounds, roles] = cells
    if form.absent is None:
        table = _full_rounds(table, who, players, layout, notes)
    notes.understood.append(
        f"Each row is one player, named by column {quote(who.name)}, in one of "
        f"{counted(len(table), 'round')}, told apart by {listing([quote(k) for k in keys], 6)}."
    )
    # What a round's players share, one who is absent takes from another's row.
    absent, table = table < 0, np.where(table < 0, table.max(axis=1, keepdims=True), table)
    own = [{name: column.take(rows) for name, column in columns.items()} for rows in table.T]
    for player, seats, taken in zip(players, absent.T, own, strict=True):
        if seats.any():
            taken |= {name: with_value(taken[name], seats, v) for name, v in personal.items()}
            notes.understood.append(
                f"{player} has no row in {counted(int(seats.sum()), 'round')}, "
                f"and plays {quote(str(form.absent))} there."
            )
    if form.absent is not None and form.action_column:
        plays = (taken[form.action_column] for taken in own)
        idle = [fitting(play, spelt(form.absent))[play.codes] for play in plays]
        if not np.all(idle, axis=0).any():
            notes.warnings.append(
                f"No round has every player at {quote(spelt(form.absent))}. If markets that nobody "
                "entered have no row, intervals will be wrong: give each a row with that action."
            )
    return Rounds(players, who.rows[table], own, numerals, layout, notes, absent)


def note_false_absences(keys: Sequence[Column], kept: Ints, notes: Notes) -> None:
    """Warn if --where drops a row, but neither its player (the first key) nor its round."""
    players, *others = (read_keys(column, Notes()).codes for column in keys)
    rounds = combine(others)[0]
    lost = np.isin(players, players[kept]) & np.isin(rounds, rounds[kept])
    seats = combine([players, rounds])[0]
    if (lost := lost & ~np.isin(seats, seats[kept])).any():
        notes.warnings.append(
            f"--where drops {rows_text(np.unique(keys[0].rows[lost]))} but not the rest of the "
            "round, so --absent takes the place of what was played there."
        )


def _complete_rows(
    columns: Mapping[str, Column],
    keys: Sequence[str],
    who: Column,
    roles: Ints,
    layout: Layout,
    notes: Notes,
) -> tuple[list[Ints], Ints]:
    """The codes of each key, and the cells that have a player and every key."""
    # What is odd about a key is said once, when it is read as a group or an id.
    codes = [read_keys(columns[name], Notes()).codes for name in keys]
    keep = np.ones(len(who.rows), bool)
    for column, values in zip([who, *(columns[k] for k in keys)], [roles, *codes], strict=True):
        if not layout.skip_incomplete:
            column.refuse(values < 0, "names no player or round", INCOMPLETE_REMEDY)
        notes.left_out(who.rows[keep & (values < 0)], f"nothing in column {quote(column.name)}")
        keep &= values >= 0
    if not keep.any():
        raise InputError("no row is complete", "Check the columns that the options name.")
    return codes, np.flatnonzero(keep)


def _full_rounds(
    table: Ints, who: Column, players: Sequence[str], layout: Layout, notes: Notes
) -> Ints:
    """The rounds in which every player has a row."""
    partial = (table < 0).any(axis=1)
    if partial.all():
        seats = table[:, (table >= 0).sum(axis=0).argmin()]
        rarest = seats[seats >= 0].min()
        raise InputError(
            f"no round has all {len(players)} players, of whom {who.shown(rarest)} is the rarest",
            "Correct a misspelt role. If the column holds subjects, add --rank-players. If a firm "
            "with no row stayed out, give --absent 0. Otherwise check --round and --group.",
            who.place(rarest),
        )
    if partial.any() and not layout.skip_incomplete:
        seats = table[partial.argmax()]
        raise InputError(
            f"this round has no row for the player {quote(players[seats.argmin()])}",
            "If a firm with no row stayed out or made nothing, give --absent 0. Otherwise add the "
            "row, or leave such rounds out with --skip-incomplete.",
            who.place(seats[seats >= 0].min()),
        )
    cells = table[partial]
    notes.left_out(np.unique(who.rows[cells[cells >= 0]]), "the round lacks a player")
    return table[~partial]


def _player_name(label: str, model_players: Sequence[str]) -> str:
    """A bare number would read as a number in an expression, so role 1 is P1."""
    name = f"P{label}" if label.isdigit() and label not in model_players else label
    found = matches(name, model_players)
    return model_players[found[0]] if found else name


def _refuse_repeats(who: Column, cells: Ints, rounds: Ints, roles: Ints) -> None:
    seats, first = combine([rounds, roles])
    again = np.flatnonzero(first[seats] != np.arange(len(seats)))
    if len(again):
        cell, earlier = cells[again[0]], cells[first[seats[again[0]]]]
        raise InputError(
            f"the player {who.shown(cell)} already has row {who.rows[earlier]} in this round",
            "Name every column that tells rounds apart, such as the session, with --round or "
            "--group.",
            who.place(cell),
        )


def _ranks(rounds: Ints, subjects: Ints) -> Ints:
    """Each row's place among the subjects of its round."""
    order = np.lexsort((subjects, rounds))
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - np.searchsorted(rounds[order], rounds[order])
    return ranks
