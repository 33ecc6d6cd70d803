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
from consistgame.tables.column import rows_text
from consistgame.tables.ids import joined
from consistgame.tables.labels import combine, read_keys
from consistgame.tables.layouts.entry_model import Covariate, entry_model
from consistgame.tables.layouts.facts import Facts, indicators
from consistgame.tables.layouts.play import Choices, Mixing
from consistgame.tables.layouts.rounds import Rounds
from consistgame.tables.layouts.shifters import read_shifters, shifter_tables
from consistgame.tables.options import EntryModel

_BLOCK = 1 << 13


@dataclass(frozen=True, kw_only=True)
class FiniteColumns:
    actions: Mapping[str, str]  # player: column
    strategies: Mapping[str, Sequence[str]]
    order: Mapping[str, Sequence[str]]
    payoffs: Mapping[str, str]
    shifters: Mapping[str, str]
    covariates: Sequence[Covariate]
    categories: Mapping[str, str]  # name: column of levels
    group: Sequence[str]
    cluster: str | None


def finite_arrays(
    rounds: Rounds, columns: FiniteColumns, model: Model | None, entry: EntryModel | None
) -> tuple[dict[str, Any], Ints]:
    """The arguments of `from_arrays`, and each observation's first round."""
    play: Choices | Mixing = (
        Mixing(rounds, columns.strategies, columns.order)
        if columns.strategies
        else Choices(rounds, columns.actions, columns.order, model)
    )
    keys = [read_keys(rounds.column(name), rounds.notes) for name in columns.group]
    groups = combine([key.codes for key in keys])[0] if keys else None
    gaps = [
        (rounds.column(n), k.codes < 0, "group") for n, k in zip(columns.group, keys, strict=True)
    ]
    facts = Facts(rounds, groups, play.without_sums(rounds.complete(play.gaps + gaps)))
    needed = model.covariates() if model else []
    values = {
        c.name: facts.covariate(c, bool(entry) or c.name in needed) for c in columns.covariates
    }
    levels = {name: facts.category(column) for name, column in columns.categories.items()}
    shifts = read_shifters(columns.shifters, facts)
    clusters = facts.cluster(columns.cluster)
    keep = facts.keep & rounds.complete(facts.gaps)
    payoffs, keep = _payoffs(rounds, columns.payoffs, groups, keep)

    kept = first = np.flatnonzero(keep)
    if not len(kept):
        raise InputError("no row is complete", "Check the columns that the options name.")
    arrays, actions, entering = play.arrays(kept, bool(entry))
    if groups is not None:
        owners, starts = combine([groups[kept]])
        first = kept[starts]
        arrays = {"counts": _counts(rounds, arrays["profiles"], owners, actions, columns.group)}
        arrays["ids"] = joined(keys, first)
    if payoffs is not None:
        arrays["payoffs"] = payoffs[kept] if groups is None else _means(payoffs[kept], owners)
        named = [f"{p} from column {quote(c)}" for p, c in columns.payoffs.items()]
        what = "Mean payoffs" if keys else "Payoffs"
        rounds.notes.understood.append(f"{what}: {listing(named, 12)}.")
    arrays["players"] = [{"name": player, "actions": names} for player, names in actions.items()]
    arrays["shifters"] = shifter_tables(shifts, actions, first, rounds.notes)
    arrays["clusters"] = clusters(first)
    covariates = {
        name: own if len(first) == len(own) else own[first] for name, own in values.items()
    }
    dummies = indicators(levels, rounds, columns.categories, first, list(covariates))
    arrays |= _covariate_arrays(rounds, covariates | dummies)
    arrays["model"] = model and model.plain()
    if entry:
        scaled = bool(shifts) or (payoffs is not None and not np.isnan(payoffs[kept]).all())
        terms = [*columns.covariates, *(Covariate(name, name, None, name) for name in dummies)]
        arrays["model"], sentence = entry_model(entry, entering, terms, scaled)
        rounds.notes.understood.append(sentence)
    return arrays, first


def _covariate_arrays(rounds: Rounds, covariates: Mapping[str, Any]) -> dict[str, Any]:
    if not covariates:
        return {}
    rounds.notes.understood.append(f"Covariates: {listing(list(covariates), 40)}.")
    table = np.empty((len(next(iter(covariates.values()))), len(covariates)))
    for start in range(0, len(table), _BLOCK):  # a block at a time stays in the processor's cache
        rows = slice(start, start + _BLOCK)
        np.stack([own[rows] for own in covariates.values()], axis=1, out=table[rows])
    return {"covariate_names": list(covariates), "covariates": table}


def _counts(
    rounds: Rounds,
    profiles: Floats,
    owners: Ints,
    actions: Mapping[str, Sequence[str]],
    group: Sequence[str],
) -> Ints:
    sizes = np.bincount(owners)
    shape = (len(sizes), *map(len, actions.values()))
    instead = "Leave --group out, to keep each round as a profile."
    limits.require("TABLE_ENTRIES", len(actions) * math.prod(shape[1:]), "pooling", instead)
    limits.require("ARRAY_NUMBERS", math.prod(shape), "pooling", instead)
    each = f"{sizes.min():,} to " * int(sizes.min() < sizes.max())
    rounds.notes.understood.append(
        f"Pooled by {listing([quote(name) for name in group], 6)} into counts, with "
        f"{each}{counted(int(sizes.max()), 'round')} in each observation."
    )
    cells = np.ravel_multi_index((owners, *profiles.T.astype(np.intp)), shape)
    return np.bincount(cells, minlength=math.prod(shape)).reshape(shape)


def _means(payoffs: Floats, owners: Ints) -> Floats:
    """A missing payoff makes the mean NaN, so a mean is never over fewer rounds than counts."""
    sums = np.stack([np.bincount(owners, values) for values in payoffs.T], axis=1)
    return sums / np.bincount(owners)[:, None]


def _payoffs(
    rounds: Rounds, columns: Mapping[str, str], groups: Ints | None, keep: Bools
) -> tuple[Floats | None, Bools]:
    """(rounds, players) payoffs, NaN if unseen, and the rounds still kept."""
    if not columns:
        return None, keep
    groups = np.arange(len(keep)) if groups is None else groups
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
