"""Finite games: the correlated-equilibrium rows of every player in every observation."""

from collections.abc import Mapping, Sequence

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import InputError, quote, suggest
from consistgame.core.rows import Linear, Rows, normalise
from consistgame.core.stacks import DenseStack, Stack
from consistgame.data.dataset import FiniteDataset
from consistgame.data.schema import Model
from consistgame.games.deviations import Deviations
from consistgame.games.game import Game
from consistgame.games.noise import clear_payoff_noise, own_payoffs, usual_size, without_noise
from consistgame.games.payoffs import Payoffs
from consistgame.games.play import SUCCINCT_REMEDY, read_play
from consistgame.games.row_values import SuccinctValues, TableValues
from consistgame.games.slack import stated_slack
from consistgame.games.terms import Feature, compile_terms, distinct


class FiniteGame(Game):
    def __init__(
        self,
        data: FiniteDataset,
        model: Model,
        *,
        at: Mapping[str, float],
        slack: float = 0.0,
        sampling: Floats | None = None,
        nash: bool = False,
        as_typed: bool = False,
    ) -> None:
        self.data, self.model = data, model
        self.covariates = {
            name: without_noise(data.covariate(name)) for name in data.covariate_names
        }
        self.payoffs = Payoffs(data, model.terms, covariates_at(data, model, at))
        self.names = self.payoffs.names
        self.shock_features = self._shock_features()
        if self.shock_features is None:
            self.payoffs.require_table("one shock for every payoff", SUCCINCT_REMEDY)
        self.slack, self.sampling = stated_slack(data, slack), sampling
        self.exact = (self.slack if sampling is None else self.slack + sampling) == 0
        self.play = read_play(data, nash, as_typed, self.exact)
        self.warnings = self.play.warnings
        self.deviations: list[Deviations] = []
        self.blocks, self.extras, self.equal_zero = [], [], []
        for player in range(len(data.players)):
            self.blocks.append(self._rows(player))
            limits.require("ROWS", sum(rows.rhs.size for rows in self.blocks), "this dataset")
        self.units = self._units()
        self.at_least_zero = self._bounds()

    def named(self, name: str) -> Linear | None:
        found = super().named(name)
        return self.payoffs.named(name) if found is None else found

    def known_names(self) -> list[str]:
        small = self.model.terms is not None and self.data.table_entries <= 1000
        return [*self.names, *(self.payoffs.entry_names if small else [])]

    def describe_row(self, player: int, observation: int, row: int) -> str:
        deviations, actions = self.deviations[player], self.data.players[player].actions
        if row >= deviations.source.shape[1]:
            return "the payoff that was seen"
        source = actions[deviations.source[observation, row]]
        target = actions[deviations.target[observation, row]]
        if deviations.equal[observation, row]:
            return f"mixing {quote(source)} and {quote(target)}"
        return f"{quote(source)} rather than {quote(target)}"

    def played(self) -> Bools:
        """For each profile, whether any observation gives it a positive probability."""
        return self.play.tables.max(axis=0) > 0

    def _shock_features(self) -> list[Feature] | None:
        if self.model.shocks == "entries":
            return None
        if isinstance(self.model.shocks, list):
            return compile_terms(self.model.shocks, self.data)
        return [f for f in self.payoffs.features or [] if f.parameter is not None]

    def _rows(self, player: int) -> Rows:
        data = self.data
        payoffs = None if data.payoffs is None else own_payoffs(data.payoffs, player)
        seen = None if payoffs is None or np.isnan(payoffs).all() else ~np.isnan(payoffs)
        terms = _owned(self.payoffs.features, player)
        shock_terms = _owned(self.shock_features, player)
        values = self._values(player, seen, terms, shock_terms)
        self.deviations.append(values.deviations)
        rhs, equal = self._allowance(values), values.deviations.equal
        if payoffs is not None and seen is not None:
            rhs = np.column_stack([rhs, np.where(seen, payoffs, 0.0)])
            equal = np.column_stack([equal, seen])
        if data.shifters is not None:
            assert isinstance(values, TableValues)
            rhs -= values.of_shifters(data.shifters[:, player])
        unknowns: Stack
        if terms is None:
            assert isinstance(values, TableValues)
            unknowns, columns = values.weights, player * self.payoffs.profile_count + values.order
        else:
            unknowns, columns, known = self._by_parameter(values, terms)
            rhs -= known
        shocks: Stack
        if shock_terms is None:
            assert isinstance(values, TableValues)
            shocks = values.weights
        else:
            shocks = self._by_term(values, shock_terms)
        if data.payoffs is not None and seen is not None:
            clear_payoff_noise(shocks, unknowns, rhs, equal, data.payoffs, player)
        normalise(shocks, unknowns, rhs)
        return Rows(shocks, unknowns, columns, rhs, equal, owner=player)

    def _values(
        self,
        player: int,
        seen: Bools | None,
        terms: Sequence[Feature] | None,
        shock_terms: Sequence[Feature] | None,
    ) -> TableValues | SuccinctValues:
        if terms is not None and shock_terms is not None:
            features = distinct([*terms, *shock_terms])[0]
            tabled = len(self.play.play.tables) or self.data.shifters is not None
            if not tabled and all(feature.table is None for feature in features):
                return SuccinctValues(self.play, player, self.exact, seen, features)
        self.payoffs.require_table("a table of play, of shifters or in a term", SUCCINCT_REMEDY)
        return TableValues(self.play, player, self.exact, seen)

    def _allowance(self, values: TableValues | SuccinctValues) -> Floats:
        """Minus the slack of each deviation's row, given that its action is played."""
        deviations = values.deviations
        if self.exact.all():
            return np.zeros(deviations.source.shape)
        real = deviations.source != deviations.target
        shares = np.where(real, deviations.at_source(values.shares), np.inf)
        slack = self.slack[:, None] / shares
        return -(slack if self.sampling is None else slack + self.sampling[:, None] / shares**0.5)

    def _summed(
        self,
        values: TableValues | SuccinctValues,
        terms: Sequence[Feature],
        slots: Sequence[int],
        width: int,
    ) -> Floats:
        """Each term's part in the rows, added into its slot: (slots, observations, rows)."""
        patterns, chosen = distinct(terms)
        plain = np.ascontiguousarray(values.of_features(patterns).transpose(2, 0, 1))
        limits.require("ARRAY_NUMBERS", width * plain.shape[1] * plain.shape[2], "the model")
        sums = np.zeros((width, *plain.shape[1:]))
        for term, pattern, slot in zip(terms, chosen, slots, strict=True):
            sums[slot] += plain[pattern] * np.reshape(term.factor(self.covariates), (-1, 1))
        return sums

    def _by_term(self, values: TableValues | SuccinctValues, terms: Sequence[Feature]) -> Stack:
        return _stacked(self._summed(values, terms, range(len(terms)), len(terms)))

    def _by_parameter(
        self, values: TableValues | SuccinctValues, terms: Sequence[Feature]
    ) -> tuple[Stack, Ints, Floats]:
        """Terms that share a parameter are added up, and so are the known ones."""
        own = list(dict.fromkeys(term.parameter for term in terms if term.parameter is not None))
        slots = {name: slot for slot, name in enumerate([*own, None])}
        sums = self._summed(values, terms, [slots[term.parameter] for term in terms], len(slots))
        return _stacked(sums[:-1]), np.array([self.columns[n] for n in own], np.intp), sums[-1]

    def _units(self) -> Floats:
        if self.payoffs.features is None:
            return np.ones(len(self.names))
        largest = {name: usual_size(values) for name, values in self.covariates.items()}
        effects = np.zeros(len(self.names))
        for feature in self.payoffs.features:
            if feature.parameter is not None:
                table = 1.0 if feature.table is None else np.abs(feature.table).max()
                column = self.columns[feature.parameter]
                effects[column] = max(effects[column], abs(feature.factor(largest)) * table)
        return 1 / np.where(effects > 0, effects, 1.0)

    def _bounds(self) -> list[Linear]:
        low, high = self.model.payoff_bounds or (None, None)
        if low is None and high is None:
            return []
        entries = self.payoffs.entries("payoff_bounds", "Bound the parameters with `constraints`.")
        return [(entries - end) * sign for end, sign in ((low, 1), (high, -1)) if end is not None]


def _stacked(columns: Floats) -> Stack:
    return DenseStack(np.ascontiguousarray(columns.transpose(1, 2, 0)))


def _owned(features: Sequence[Feature] | None, player: int) -> list[Feature] | None:
    return None if features is None else [f for f in features if f.player == player]


def covariates_at(data: FiniteDataset, model: Model, at: Mapping[str, float]) -> dict[str, float]:
    """Where the underlying game is taken: as `at` says, and otherwise at the means."""
    for name in at:
        if name not in data.covariate_names:
            remedy = suggest(name, data.covariate_names) or "Leave it out: they have none."
            raise InputError(f"the data have no covariate {quote(name)}", remedy)
    used = dict.fromkeys(term.times for term in model.terms or [] if term.times is not None)
    return {name: at[name] if name in at else float(data.covariate(name).mean()) for name in used}
