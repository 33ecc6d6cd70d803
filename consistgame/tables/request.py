"""What was asked of a table: whether the options agree, and the columns that they name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from consistgame.core.errors import InputError, quote
from consistgame.data.files import load_model
from consistgame.data.schema import Model
from consistgame.tables.layouts.cournot import check_demand
from consistgame.tables.layouts.entry_model import Covariate, entry_covariates
from consistgame.tables.names import folded, is_pattern, matches, spelt_out
from consistgame.tables.options import (
    Cournot,
    EntryModel,
    Finite,
    Layout,
    LongForm,
    gathered,
    names,
)
from consistgame.tables.prepare import Preparation
from consistgame.tables.readers.body import TOTALS_REMEDY

PLAY_REMEDY = (
    "Give --action PLAYER=COLUMN, --strategy or --quantity for each player. For one row per "
    "player, give --player-column with --action-column or --quantity-column."
)


@dataclass(frozen=True, kw_only=True)
class Request:
    finite: Finite
    ids: Sequence[str]
    cluster: str | None
    model: Model | None
    entry: EntryModel | None
    long: LongForm | None
    cournot: Cournot | None
    layout: Layout
    steps: Preparation

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "Request":
        """From the keywords of `import_table`."""
        long, entry = gathered(LongForm, keywords), gathered(EntryModel, keywords)
        market, model = gathered(Cournot, keywords), keywords["model"]
        if not long.player_column and long != LongForm():
            remedy = "Name the column of players with --player-column."
            raise InputError("these options are for one row per player and round", remedy)
        if not keywords["entry_model"] and entry != EntryModel():
            cause = (
                "--fix, --own-covariate, --firm-covariate and --rival-effect shape the entry model"
            )
            raise InputError(cause, "Add --entry-model.")
        if len(names(keywords["cluster"])) > 1:
            remedy = "Name the widest. An observation lies in one cluster."
            raise InputError("one column gives the clusters", remedy, "--cluster")
        return cls(
            finite=gathered(Finite, keywords),
            ids=names(keywords["id"]),
            cluster=next(iter(names(keywords["cluster"])), None),
            model=None if model is None or model == "none" else load_model(model),
            entry=entry if keywords["entry_model"] else None,
            long=long if long.player_column else None,
            cournot=None if market == Cournot() else market,
            layout=gathered(Layout, keywords),
            steps=Preparation.of(keywords["fill"], keywords["where"], keywords["define"]),
        )

    @property
    def wide_play(self) -> Mapping[str, Sequence[str]]:
        """Each player's columns of play, where a row holds a whole round."""
        single = self.finite.action or (self.cournot or Cournot()).quantity
        return {player: [column] for player, column in single.items()} or self.finite.strategy

    @property
    def model_players(self) -> list[str]:
        terms = self.model.all_terms() if self.model else []
        return list(dict.fromkeys(name for term in terms for name in (term.player, *term.when)))

    def check(self) -> None:
        """Refuse options that do not go together, before the file is read."""
        finite, long = self.finite, self.long or LongForm()
        quantities = self.cournot and self.cournot.quantity
        plays = [
            finite.action,
            finite.strategy,
            quantities,
            long.action_column,
            long.quantity_column,
        ]
        if sum(map(bool, plays)) != 1 or (self.long and (self.wide_play or finite.payoff)):
            raise InputError("say in one way which columns hold the play", PLAY_REMEDY)
        if finite.group and self.ids:
            raise InputError("pooled observations take their ids from --group", "Leave --id out.")
        if finite.group and finite.strategy:
            raise InputError("--group pools actions, not probabilities", "Give --id in its place.")
        if self.entry and self.model:
            raise InputError("--entry-model and --model each give a model", "Keep one.")
        if self.entry and len(self.entry.fix) > 1:
            raise InputError("one coefficient sets the scale", "Name only one.", "--fix")
        if self.layout.totals not in (None, "skip", "keep"):
            raise InputError(
                f"{quote(self.layout.totals)} is not a choice", TOTALS_REMEDY, "--totals"
            )
        if self.long and not (long.round or finite.group):
            raise InputError("nothing tells the rounds apart", "Name the column with --round.")
        if quantities or long.quantity_column:
            check_demand(self.cournot or Cournot())
            others = vars(finite) | {
                "payoff": finite.payoff or long.payoff_column,
                "entry-model": self.entry,
            }
            for option in (option for option, given in others.items() if given):
                raise InputError(f"--{option} does not apply to quantities", "Leave it out.")
        elif self.cournot:
            remedy = "Give --quantity in place of --action, or leave them out."
            raise InputError("prices, demand and capacities apply only to quantities", remedy)

    def for_header(self, header: Sequence[str]) -> "Request":
        """The same request, with lists and patterns of columns spelt out."""
        steps, finite, market = self.steps.for_header(header), self.finite, self.cournot
        known = [*steps.define, *(name for name in header if name not in steps.define)]
        action = self._players(finite.action, known, "--action")
        if market:
            market = replace(market, quantity=self._players(market.quantity, known, "--quantity"))
        strategy = {
            _spelt(p, self.model_players, finite.strategy): c for p, c in finite.strategy.items()
        }
        finite = replace(
            finite,
            action=action,
            strategy=strategy,
            payoff=_payoffs(finite.payoff, [*action, *strategy], known),
        )
        request = replace(self, finite=finite, cournot=market, steps=steps)
        # Where the play has a * for the round, so has every other name.
        plays = steps.needs(request.play_columns()) if steps.define else request.play_columns()
        by_round = any(is_pattern(name, known) for name in plays)

        def listed(texts: Sequence[str]) -> list[str]:
            keep = lambda text: by_round and "*" in text  # noqa: E731
            parts = ([(text, "")] if keep(text) else spelt_out(text, known) for text in texts)
            return list(dict.fromkeys(name for part in parts for name, _ in part))

        finite = replace(
            finite,
            covariate=listed(finite.covariate),
            category=listed(finite.category),
            group=listed(finite.group),
        )
        long = self.long and replace(self.long, round=listed(self.long.round))
        entry = self.entry and replace(
            self.entry,
            own_covariate={firm: listed(own) for firm, own in self.entry.own_covariate.items()},
            firm_covariate={
                name: own
                for text, own in self.entry.firm_covariate.items()
                for name in (
                    [text] if own or matches(text, known) else map(str.strip, text.split(","))
                )
            },
        )
        return replace(request, finite=finite, long=long, entry=entry, ids=listed(self.ids))

    def _players(
        self, given: Mapping[str, str], known: Sequence[str], option: str
    ) -> dict[str, str]:
        """Each player's column. A list or a pattern with no player names several."""
        pairs = [
            pair
            for player, text in given.items()
            for pair in (spelt_out(text, known) if player in (text, "*") else [(text, player)])
        ]
        players = [player for _, player in pairs]
        for player in (player for player in players if players.count(player) > 1):
            raise InputError(f"{quote(player)} is given twice", "Name each player once.", option)
        return {_spelt(player, self.model_players, players): column for column, player in pairs}

    def play_columns(self) -> list[str]:
        long = self.long or LongForm()
        wide = [column for own in self.wide_play.values() for column in own]
        return wide + [name for name in (long.action_column, long.quantity_column) if name]

    def personal_columns(self) -> list[str]:
        """Besides the play, the columns in which each player of a round has a value of its own."""
        long, entry = self.long or LongForm(), self.entry or EntryModel()
        found = [*self.finite.payoff.values(), *self.finite.shifter.values()]
        found += [name for own in entry.own_covariate.values() for name in own]
        return found + names(long.payoff_column) + (list(entry.firm_covariate) if self.long else [])

    def number_columns(self) -> list[str]:
        market = self.cournot or Cournot()
        found = self.play_columns() + self.personal_columns()
        found += filter(None, [market.price, market.price_slope, market.total])
        found += [covariate.column for covariate in self._common_covariates()]
        if self.entry and not self.long and self.steps.header:
            found += [c.column for c in entry_covariates(self.entry, list(self.wide_play), False)]
        elif self.entry and not self.long:  # the players may not be known yet
            by_firm = self.entry.firm_covariate
            found += [
                name
                for key, own in by_firm.items()
                for name in own or [key.replace(",", "*,") + "*"]
            ]
        return found

    def name_columns(self) -> list[str]:
        long = self.long or LongForm()
        found = [*self.finite.group, *long.round, *self.ids, *self.finite.category]
        return found + list(filter(None, [long.player_column, self.cluster]))

    def covariates(self, players: Sequence[str]) -> list[Covariate]:
        own = entry_covariates(self.entry, players, bool(self.long)) if self.entry else []
        return self._common_covariates() + own

    def _common_covariates(self) -> list[Covariate]:
        named, given = self.model.covariates() if self.model else [], self.finite.covariate
        made = tuple(f"{category}_" for category in self.finite.category)
        header = set(map(folded, self.steps.header))
        named = [name for name in named if not name.startswith(made) or folded(name) in header]
        listed = [_spelt(name, named, given) for name in given]
        return [Covariate(name, name, None, name) for name in dict.fromkeys([*listed, *named])]


def _spelt(name: str, known: Sequence[str], others: Sequence[str] | Mapping[str, Any]) -> str:
    """A name as the model spells it, unless another name has that spelling already."""
    found = matches(name, known)
    return known[found[0]] if len(found) == 1 and known[found[0]] not in others else name


def _payoffs(
    given: Mapping[str, str], players: Sequence[str], known: Sequence[str]
) -> dict[str, str]:
    """Each player's column. With no player, * stands for each, and a list has one for each."""
    found: dict[str, str] = {}
    for player, text in given.items():
        if player not in (text, "*") or matches(text, players):
            found[player] = text
        elif is_pattern(text, known):
            found |= {name: text.replace("*", name) for name in players}
        elif len(columns := spelt_out(text, known)) == len(players):
            found |= {name: column for name, (column, _) in zip(players, columns, strict=True)}
        else:
            remedy = "Write PLAYER=COLUMN, or list a column for each player."
            raise InputError(f"{quote(text)} is not a pair", remedy, "--payoff")
    return found
