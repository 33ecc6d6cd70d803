"""Known parts of payoffs, each in a column and named like Row[U,L]."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Floats, Ints
from consistgame.core.errors import InputError, listing, quote, suggest
from consistgame.tables.column import Notes
from consistgame.tables.labels import label_text
from consistgame.tables.layouts.facts import Facts
from consistgame.tables.names import matches, player_named

_ENTRY = re.compile(r"\s*([^[\]]+?)\s*\[(.*)\]\s*")


class Shifter(NamedTuple):
    entry: str  # as it was typed
    player: str
    profile: Sequence[str]  # * stands for every action
    column: str
    values: Floats  # (rounds,)


def read_shifters(columns: Mapping[str, str], facts: Facts) -> list[Shifter]:
    rounds, found = facts.rounds, []
    for entry, name in columns.items():
        parts = _ENTRY.fullmatch(entry)
        if not parts or len(profile := parts[2].split(",")) != len(rounds.players):
            players = listing(rounds.players, 6)
            remedy = f"Write PLAYER[...]=COLUMN, with an action for each of {players}."
            raise InputError(f"{quote(entry)} does not name a payoff", remedy, "--shifter")
        player = player_named(parts[1], rounds.players, "--shifter")
        source = rounds.column(name, player)
        values = facts.of_groups(rounds.numbers(name, player), source, "shifter")
        found.append(Shifter(entry, player, list(map(label_text, profile)), source.name, values))
    return found


def shifter_tables(
    shifters: Sequence[Shifter], actions: Mapping[str, Sequence[str]], first: Ints, notes: Notes
) -> Floats | None:
    """(observations, players, m1, m2, ...) shifters, 0 where none is named."""
    if not shifters:
        return None
    shape = (len(actions), *map(len, actions.values()))
    limits.require("TABLE_ENTRIES", math.prod(shape), "--shifter")
    limits.require("ARRAY_NUMBERS", len(first) * math.prod(shape), "--shifter")
    tables, named = np.zeros((len(first), *shape)), np.zeros(shape, bool)
    for shifter in shifters:
        entries = np.zeros(shape, bool)
        profile = map(_position, shifter.profile, actions, actions.values())
        entries[list(actions).index(shifter.player), *profile] = True
        if (entries & named).any():
            cause = f"{quote(shifter.entry)} names a payoff that has a shifter already"
            raise InputError(cause, "Add the two columns with --define.", "--shifter")
        named |= entries
        tables[:, entries] = shifter.values[first, None]
    sources = [f"{shifter.entry} from column {quote(shifter.column)}" for shifter in shifters]
    others = " Other payoffs have none." * (not named.all())
    notes.understood.append(f"Shifters: {listing(sources, 8)}.{others}")
    return tables


def _position(action: str, player: str, actions: Sequence[str]) -> int | slice:
    if len(found := matches(action, actions)) == 1:
        return found[0]
    if action == "*":
        return slice(None)
    remedy = f"{suggest(action, actions)} A profile lists the actions in the players' order."
    raise InputError(f"{quote(action)} is not an action of {quote(player)}", remedy, "--shifter")
