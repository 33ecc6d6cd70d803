"""What was asked of a table: whether the options agree, and the dataset that they give."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from consistgame.core.arrays import Ints
from consistgame.core.errors import InputError, counted, quote
from consistgame.data.dataset import Dataset
from consistgame.data.files import from_arrays
from consistgame.data.schema import Model
from consistgame.tables.column import Notes, matches, player_named
from consistgame.tables.cournot import check_demand, cournot_arrays
from consistgame.tables.entry_model import Covariate, entry_covariates
from consistgame.tables.finite import FiniteColumns, finite_arrays
from consistgame.tables.labels import joined, read_keys
from consistgame.tables.long_form import pivot
from consistgame.tables.numerals import Numerals
from consistgame.tables.options import Cournot, EntryModel, Layout, LongForm
from consistgame.tables.rounds import Rounds
from consistgame.tables.sheet import read_sheet

_Value = TypeVar("_Value")
PLAY_REMEDY = (
    "Give --action PLAYER=COLUMN or --quantity PLAYER=COLUMN for each player. For one row per "
    "player, give --player-column with --action-column or --quantity-column."
)


@dataclass(frozen=True)
class Request:
    actions: dict[str, str]
    order: dict[str, Sequence[str]]
    payoffs: dict[str, str]
    covariates: list[str]
    group: list[str]
    ids: list[str]
    model: Model | None
    entry: EntryModel | None
    long: LongForm | None
    cournot: Cournot | None
    layout: Layout

    def check(self) -> None:
        """Refuse options that do not go together, before the file is read."""
        long, quantities = self.long, self.cournot and self.cournot.quantities
        plays = [self.actions, quantities, long and long.action, long and long.quantity]
        if sum(map(bool, plays)) != 1 or (long and (self.actions or quantities or self.payoffs)):
            raise InputError("say in one way which columns hold the play", PLAY_REMEDY)
        if long and not (long.round or self.group):
            raise InputError("nothing tells the rounds apart", "Name the column with --round.")
        if self.group and self.ids:
            raise InputError("pooled observations take their ids from --group", "Leave --id out.")
        if self.entry and self.model:
            raise InputError("--entry-model and --model each give a model", "Keep one.")
        if quantities or (long and long.quantity):
            check_demand(self.cournot or Cournot())
            finite = {
                "--actions": self.order,
                "--payoff": self.payoffs or (long and long.payoff),
                "--covariate": self.covariates,
                "--group": self.group,
                "--entry-model": self.entry,
            }
            for option in (option for option, given in finite.items() if given):
                raise InputError(f"{option} does not apply to quantities", "Leave it out.")
        elif self.cournot:
            remedy = "Give --quantity in place of --action, or leave them out."
            raise InputError("prices, demand and capacities apply only to quantities", remedy)

    def dataset(self, raw: bytes, notes: Notes) -> Dataset:
        rounds, play = self._rounds(raw, notes)
        if self.cournot:
            arrays, first = cournot_arrays(rounds, play, self.cournot)
            arrays["model"] = self.model and self.model.plain()
        else:
            players = rounds.players
            payoffs = _by_player(self.payoffs, players, "--payoff")
            if self.long and self.long.payoff:
                payoffs = dict.fromkeys(players, self.long.payoff)
            order = _by_player(self.order, players, "--actions")
            columns = FiniteColumns(play, order, payoffs, self._covariates(players), self.group)
            arrays, first = finite_arrays(rounds, columns, self.model, self.entry)
        ids = self.ids or (list(self.long.round) if self.long and not self.group else [])
        if ids:
            arrays["ids"] = joined([read_keys(rounds.column(name), notes) for name in ids], first)
            _note_repeated_ids(arrays["ids"], rounds.rows[first, 0], notes)
        if "," in rounds.numerals.marks:
            mixed = "." in rounds.numerals.marks
            notes.understood.insert(
                1, f"Numbers have decimal commas{' in some cells and points in others' * mixed}."
            )
        dataset = _checked(arrays, rounds.rows[first, 0])
        notes.understood.append(
            f"The dataset is {'Cournot' if self.cournot else 'finite'}, with "
            f"{counted(len(dataset), 'observation')} of {counted(len(play), 'player')}."
        )
        return dataset

    def _rounds(self, raw: bytes, notes: Notes) -> tuple[Rounds, dict[str, str]]:
        """The table by round, and the column of each player's play."""
        long, market = self.long, self.cournot or Cournot()
        terms = self.model.all_terms() if self.model else []
        known = list(dict.fromkeys(name for term in terms for name in (term.player, *term.when)))
        given = self.actions or market.quantities
        play = {_spelt(player, known, list(given)): column for player, column in given.items()}
        numeric = [*play.values(), *self.payoffs.values()]
        numeric += filter(None, [long.action, long.quantity, long.payoff] if long else [])
        numeric += filter(None, [market.price, market.price_slope, market.total])
        if long and self.entry:
            numeric += [*self.covariates, *self.entry.firm_covariates]
            numeric += [column for _, column in self.entry.own_covariates]
        else:
            numeric += [covariate.column for covariate in self._covariates(list(play))]
        keys = [*self.group, *(long.round if long else [])]
        wanted = [*numeric, *keys, *self.ids, *([long.player] if long else [])]
        sheet = read_sheet(raw, wanted, self.layout, notes, long.player if long else None)
        read = [sheet.columns[name] for name in numeric]
        numerals = Numerals(self.layout.decimal, sheet.delimiter, sheet.sample, read, notes)
        if long:
            rounds = pivot(sheet.columns, long, keys, known, numerals, self.layout, notes)
            return rounds, dict.fromkeys(rounds.players, numeric[0])
        for column, uses in Counter(sheet.columns[name].name for name in play.values()).items():
            if uses > 1:
                notes.warnings.append(f"Column {quote(column)} gives the play of {uses} players.")
        own = [sheet.columns] * len(play)
        return Rounds(list(play), read[0].rows[:, None], own, numerals, self.layout, notes), play

    def _covariates(self, players: Sequence[str]) -> list[Covariate]:
        named = self.model.covariates() if self.model else []
        listed = [_spelt(name, named, self.covariates) for name in self.covariates]
        common = [Covariate(name, name, None, name) for name in dict.fromkeys([*listed, *named])]
        own = entry_covariates(self.entry, players, bool(self.long)) if self.entry else []
        return common + own


def _spelt(name: str, known: Sequence[str], others: Sequence[str]) -> str:
    """A name as the model spells it, unless another name has that spelling already."""
    found = matches(name, known)
    return known[found[0]] if len(found) == 1 and known[found[0]] not in others else name


def _by_player(
    given: Mapping[str, _Value], players: Sequence[str], option: str
) -> dict[str, _Value]:
    return {player_named(name, players, option): value for name, value in given.items()}


def _note_repeated_ids(ids: Sequence[str], rows: Ints, notes: Notes) -> None:
    seen: dict[str, int] = {}
    for identifier, row in zip(ids, rows.tolist(), strict=True):
        if identifier and seen.setdefault(identifier, row) != row:
            notes.warnings.append(
                f"Rows {seen[identifier]} and {row} both have the id {quote(identifier)}, and are "
                "kept as two observations. Add another --id column, or pool with --group."
            )
            return


def _checked(arrays: dict[str, Any], rows: Ints) -> Dataset:
    """The dataset, with any fault placed by the table's row instead of by observation."""
    try:
        return from_arrays(**arrays)
    except InputError as error:

        def by_row(place: str) -> str:
            return re.sub(r"^observation (\d+)", lambda k: f"row {rows[int(k[1]) - 1]}", place)

        raise InputError.of([replace(f, place=by_row(f.place)) for f in error.faults]) from None
