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
from consistgame.games.noise import clear_payoff_noise, own_payoffs, without_noise
from consistgame.games.payoffs import Payoffs
from consistgame.games.play import SUCCINCT_REMEDY, read_play
from consistgame.games.row_values import SuccinctValues, TableValues
from consistgame.games.slack import stated_slack
from consistgame.games.terms import Feature, compile_terms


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
            unknowns, columns, known = self._by_parameter(self._scaled(values, terms), terms)
            rhs -= known
        shocks: Stack
        if shock_terms is None:
            assert isinstance(values, TableValues)
            shocks = values.weights
        else:
            shocks = DenseStack(self._scaled(values, shock_terms))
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
            features = list(dict.fromkeys([*terms, *shock_terms]))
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

    def _scaled(self, values: TableValues | SuccinctValues, terms: Sequence[Feature]) -> Floats:
        result = values.of_features(terms)
        for index, term in enumerate(terms):
            if term.times is not None or term.scale != 1:
                result[:, :, index] *= np.reshape(term.factor(self.covariates), (-1, 1))
        return result

    def _by_parameter(
        self, values: Floats, terms: Sequence[Feature]
    ) -> tuple[DenseStack, Ints, Floats]:
        """Terms that share a parameter are added up, and so are the known ones."""
        own = list(dict.fromkeys(term.parameter for term in terms if term.parameter is not None))
        shares = np.array([[term.parameter == name for name in own] for term in terms], float)
        known = np.array([term.parameter is None for term in terms], float)
        stack = DenseStack(values)
        columns = np.array([self.columns[name] for name in own], np.intp)
        return (
            DenseStack(stack.dot(shares.reshape(len(terms), len(own)))),
            columns,
            stack.dot(known),
        )

    def _units(self) -> Floats:
        if self.payoffs.features is None:
            return np.ones(len(self.names))
        largest = {name: np.abs(values).max() for name, values in self.covariates.items()}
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
