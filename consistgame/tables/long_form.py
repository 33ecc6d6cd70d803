"""Tables with one row per player and round, as oTree and z-Tree export them."""

from collections.abc import Mapping, Sequence

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Ints
from consistgame.core.errors import InputError, counted, listing, quote
from consistgame.tables.column import Column, Notes, matches
from consistgame.tables.labels import combine, read_keys, read_labels
from consistgame.tables.numerals import Numerals
from consistgame.tables.options import Layout, LongForm
from consistgame.tables.rounds import INCOMPLETE_REMEDY, Rounds


def pivot(
    columns: Mapping[str, Column],
    form: LongForm,
    keys: Sequence[str],
    model_players: Sequence[str],
    numerals: Numerals,
    layout: Layout,
    notes: Notes,
) -> Rounds:
    """`keys` are the columns that together tell one round from another."""
    who = columns[form.player]
    labels = read_labels(who, numerals, notes, preferred=model_players)
    # What is odd about a key is said once, when it is read as a group or an id.
    codes = {name: read_keys(columns[name], Notes()).codes for name in keys}
    keep = np.ones(len(who.rows), bool)
    for name, values in {form.player: labels.codes, **codes}.items():
        if not layout.skip_incomplete:
            columns[name].refuse(values < 0, "names no player or round", INCOMPLETE_REMEDY)
        notes.left_out(who.rows[keep & (values < 0)], f"nothing in column {quote(name)}")
        keep &= values >= 0
    cells = np.flatnonzero(keep)
    if not len(cells):
        raise InputError("no row is complete", "Check the columns that the options name.")
    rounds, first = combine([values[cells] for values in codes.values()])
    roles = labels.codes[cells]
    _refuse_repeats(who, cells, rounds, roles)
    if form.rank_players:
        roles = _ranks(rounds, roles)
        players = [f"P{rank + 1}" for rank in range(roles.max() + 1)]
    else:
        present, roles = np.unique(roles, return_inverse=True)
        players = [_player_name(labels.names[code], model_players) for code in present]
    sizes = np.bincount(rounds)
    if sizes.max() < len(players):
        rarest = cells[np.argmax(roles == np.bincount(roles).argmin())]
        raise InputError(
            f"no round has all {len(players)} players, of whom {who.shown(rarest)} is the rarest",
            "Correct a misspelt role. If the column holds subjects, add --rank-players; "
            "otherwise check --round and --group.",
            who.place(rarest),
        )
    limits.require("ARRAY_NUMBERS", len(first) * len(players), "arranging the rounds")
    table = np.full((len(first), len(players)), -1)  # (rounds, players) cells
    table[rounds, roles] = cells
    partial = sizes < len(players)
    if partial.any() and not layout.skip_incomplete:
        found = int(partial.argmax())
        raise InputError(
            f"this round has no row for the player {quote(players[table[found].argmin()])}",
            "Add it, or leave such rounds out with --skip-incomplete.",
            who.place(cells[first[found]]),
        )
    notes.left_out(who.rows[cells[partial[rounds]]], "the round lacks a player")
    table = table[~partial]
    notes.understood.append(
        f"Each row is one player, named by column {quote(who.name)}, in one of "
        f"{counted(len(table), 'round')}, told apart by {listing([quote(k) for k in codes], 6)}."
    )
    own = [{name: column.take(rows) for name, column in columns.items()} for rows in table.T]
    return Rounds(players, who.rows[table], own, numerals, layout, notes)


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
