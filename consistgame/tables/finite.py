"""Rounds of a finite game as observations: one each, or pooled by group into counts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import InputError, counted, listing, quote
from consistgame.data.schema import Model
from consistgame.tables.column import Column, rows_text
from consistgame.tables.entry_model import Covariate, entry_actions, entry_model
from consistgame.tables.labels import Labels, combine, joined, read_keys, read_labels
from consistgame.tables.options import EntryModel
from consistgame.tables.rounds import Rounds

_MANY_ACTIONS = 30


@dataclass(frozen=True)
class FiniteColumns:
    actions: Mapping[str, str]  # player: column
    order: Mapping[str, Sequence[str]]
    payoffs: Mapping[str, str]
    covariates: Sequence[Covariate]
    group: Sequence[str]


def finite_arrays(
    rounds: Rounds, columns: FiniteColumns, model: Model | None, entry: EntryModel | None
) -> tuple[dict[str, Any], Ints]:
    """The arguments of `from_arrays`, and each observation's first round."""
    notes = rounds.notes
    sources = [rounds.column(column, player) for player, column in columns.actions.items()]
    labels = [
        read_labels(
            source, rounds.numerals, notes, columns.order.get(player), _named_actions(model, player)
        )
        for player, source in zip(rounds.players, sources, strict=True)
    ]
    keys = [read_keys(rounds.column(name), notes) for name in columns.group]
    groups = combine([key.codes for key in keys])[0] if keys else np.arange(len(rounds.rows))
    gaps = [(s, label.codes < 0, "action") for s, label in zip(sources, labels, strict=True)]
    gaps += [
        (rounds.column(name), key.codes < 0, "group")
        for name, key in zip(columns.group, keys, strict=True)
    ]
    keep = rounds.complete(gaps)
    keep = rounds.without_sums(np.stack([_values(x) for x in labels], axis=1), keep, sources[0])
    covariates = {}
    for covariate in columns.covariates:
        source = rounds.column(covariate.column, covariate.player)
        values = _of_groups(
            rounds.numbers(covariate.column, covariate.player), groups, keep, source
        )
        covariates[covariate.name] = values
        if entry or (model and covariate.name in model.covariates()):
            gaps.append((source, keep & np.isnan(values), "value"))
    keep &= rounds.complete(gaps[len(sources) + len(keys) :])
    payoffs, keep = _payoffs(rounds, columns.payoffs, groups, keep)

    kept = np.flatnonzero(keep)
    if not len(kept):
        raise InputError("no row is complete", "Check the columns that the options name.")
    owners, first = combine([groups[kept]])
    first = kept[first]
    profiles, actions, entering = _play(rounds, labels, sources, kept, columns.order, bool(entry))
    arrays: dict[str, Any] = {
        "players": [{"name": player, "actions": names} for player, names in actions.items()],
        "model": model and model.plain(),
    }
    if keys:
        shape = (len(first), *map(len, actions.values()))
        instead = "Leave --group out, to keep each round as a profile."
        limits.require("TABLE_ENTRIES", len(actions) * math.prod(shape[1:]), "pooling", instead)
        limits.require("ARRAY_NUMBERS", math.prod(shape), "pooling", instead)
        cells = np.ravel_multi_index((owners, *profiles.T), shape)
        arrays["counts"] = np.bincount(cells, minlength=math.prod(shape)).reshape(shape)
        arrays["ids"] = joined(keys, first)
        sizes = np.bincount(owners)
        each = f"{sizes.min():,} to " * int(sizes.min() < sizes.max())
        notes.understood.append(
            f"Pooled by {listing([quote(name) for name in columns.group], 6)} into counts, with "
            f"{each}{counted(int(sizes.max()), 'round')} in each observation."
        )
    else:
        arrays["profiles"] = profiles
    if columns.payoffs:
        # A missing payoff makes the mean NaN, so a mean is never over fewer rounds than counts.
        sums = np.stack([np.bincount(owners, values[kept]) for values in payoffs.T], axis=1)
        arrays["payoffs"] = sums / np.bincount(owners)[:, None]
        named = [f"{p} from column {quote(c)}" for p, c in columns.payoffs.items()]
        notes.understood.append(f"{'Mean payoffs' if keys else 'Payoffs'}: {listing(named, 12)}.")
    if covariates:
        arrays["covariate_names"] = list(covariates)
        arrays["covariates"] = np.stack([values[first] for values in covariates.values()], axis=1)
        notes.understood.append(f"Covariates: {listing(list(covariates), 40)}.")
    if entry:
        scaled = not np.isnan(payoffs[kept]).all()
        arrays["model"], sentence = entry_model(entry, entering, columns.covariates, scaled)
        notes.understood.append(sentence)
    return arrays, first


def _named_actions(model: Model | None, player: str) -> list[str]:
    return [a for term in (model.all_terms() if model else []) for a in term.when.get(player, [])]


def _values(labels: Labels) -> Floats:
    """Actions that are small whole numbers, as numbers."""
    numbers = [float(n) if n.isdecimal() and len(n) < 16 else math.nan for n in labels.names]
    return np.array([*numbers, math.nan])[labels.codes]


def _of_groups(values: Floats, groups: Ints, keep: Bools, source: Column) -> Floats:
    """Each round's covariate is its group's one value, which need not be typed in every row."""
    given = np.flatnonzero(keep & ~np.isnan(values))
    seen, first = np.unique(groups[given], return_index=True)
    shared = np.full(groups.max() + 1, np.nan)
    shared[seen] = values[given[first]]
    differs = keep & (np.abs(values - shared[groups]) > 0)
    if differs.any():
        earlier = given[first[np.searchsorted(seen, groups[differs.argmax()])]]
        source.refuse(
            differs,
            f"differs from {source.shown(earlier)} in row {source.rows[earlier]} of the same group",
            f"A group has one value of each covariate: add --group {quote(source.name)} to split "
            "it, or leave --group out.",
        )
    return shared[groups]


def _payoffs(
    rounds: Rounds, columns: Mapping[str, str], groups: Ints, keep: Bools
) -> tuple[Floats, Bools]:
    """(rounds, players) payoffs, NaN if unseen, and the rounds still kept."""
    payoffs = np.full((len(groups), len(rounds.players)), np.nan)
    for player, name in columns.items():
        values = payoffs[:, rounds.players.index(player)] = rounds.numbers(name, player)
        source, missing = rounds.column(name, player), keep & np.isnan(values)
        partial = missing & (np.bincount(groups, keep & ~missing) > 0)[groups]
        if rounds.layout.skip_incomplete:
            rounds.leave_out(partial, f"no payoff in column {quote(source.name)}")
            keep, missing = keep & ~partial, missing & ~partial
        elif partial.any():
            rounds.notes.warnings.append(
                f"Column {quote(source.name)} has no payoff in {rows_text(source.rows[partial])}. "
                "A mean must cover the same rounds as the counts, so the payoff of "
                f"{quote(player)} is left unseen in "
                f"{counted(len(np.unique(groups[partial])), 'group')}. "
                "To drop those rounds and keep the means, give --skip-incomplete."
            )
        if (unseen := missing & ~partial).any():
            rounds.notes.warnings.append(
                f"Column {quote(source.name)} has no payoff in {rows_text(source.rows[unseen])}, "
                f"where the payoff of {quote(player)} is left unseen."
            )
    return payoffs, keep


def _play(
    rounds: Rounds,
    labels: Sequence[Labels],
    sources: Sequence[Column],
    kept: Ints,
    order: Mapping[str, Sequence[str]],
    entry: bool,
) -> tuple[Ints, dict[str, list[str]], dict[str, str]]:
    """(kept rounds, players) action indices, each player's actions, and which one is entry."""
    profiles, actions, entering = [], {}, {}
    for player, label, source in zip(rounds.players, labels, sources, strict=True):
        codes = label.codes[kept]
        uses = dict(zip(label.names, np.bincount(codes, minlength=len(label.names)), strict=True))
        names = [name for name in label.names if uses[name] or player in order]
        if entry:
            rarest = label.names.index(min(names, key=lambda name: uses[name] or len(kept)))
            place = source.place(kept[np.argmax(codes == rarest)])
            names, entering[player] = entry_actions(player, names, player in order, place)
        index = {name: position for position, name in enumerate(names)}
        profiles.append(np.array([index.get(name, -1) for name in label.names])[codes])
        actions[player] = names
        played = [f"{quote(name)} ({counted(int(uses.get(name, 0)), 'time')})" for name in names]
        origin = f", from column {quote(source.name)}," * (source.name != player)
        rounds.notes.understood.append(
            f"Player {player}{origin} plays {listing(played, 10)}."
            + (f" Entry is {quote(entering[player])}." if entry else "")
        )
        if player not in order and not 1 < len(names) <= _MANY_ACTIONS:
            rounds.notes.warnings.append(
                f"{quote(player)} has {counted(len(names), 'action')} in column "
                f"{quote(source.name)}. Check the column, or list every action with --actions."
            )
    return np.stack(profiles, axis=1), actions, entering
