"""The underlying finite game as a linear function of the unknowns."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Floats, Ints
from consistgame.core.errors import InputError
from consistgame.core.rows import Linear, zeros
from consistgame.data.dataset import FiniteDataset
from consistgame.data.schema import Term
from consistgame.games.play import SUCCINCT_REMEDY
from consistgame.games.terms import all_profiles, compile_terms


class Payoffs:
    """Entries are ordered by player, then by profile with the last player's action fastest."""

    def __init__(
        self, data: FiniteDataset, terms: Sequence[Term] | None, at: Mapping[str, float]
    ) -> None:
        self.data, self.at = data, at
        self.profile_count = math.prod(data.shape)
        self.features = None if terms is None else compile_terms(terms, data)
        if self.features is None:
            self.require_table("making every payoff an unknown", SUCCINCT_REMEDY)
            limits.require("UNKNOWNS", data.table_entries, "this game", "Give a model with terms.")
            self.names = self.entry_names
        else:
            parameters = (feature.parameter for feature in self.features)
            self.names = list(dict.fromkeys(name for name in parameters if name is not None))
            limits.require("UNKNOWNS", len(self.names), "this model")
        self.columns = {name: column for column, name in enumerate(self.names)}

    @property
    def tabulable(self) -> bool:
        return self.data.table_entries <= limits.limit("TABLE_ENTRIES")

    def require_table(self, what: str, instead: str) -> None:
        limits.require("TABLE_ENTRIES", self.data.table_entries, what, instead)

    @cached_property
    def entry_names(self) -> list[str]:
        actions = [player.actions for player in self.data.players]
        profiles = [",".join(profile) for profile in itertools.product(*actions)]
        names = [f"{name}[{profile}]" for name in self.data.player_names for profile in profiles]
        if len(set(names)) < len(names):
            cause = "commas or brackets in the names of actions give two payoffs the same name"
            raise InputError(cause, "Rename the actions.", "players")
        return names

    def at_profiles(self, player: int, profiles: Ints) -> Linear:
        """The player's payoff at each of the profiles, which are shaped (players, n)."""
        if self.features is None:
            entries = np.ravel_multi_index(tuple(profiles), self.data.shape)
            return Linear.picking(player * self.profile_count + entries, len(self.names))
        matrix, constant = zeros(profiles.shape[1], len(self.names)), np.zeros(profiles.shape[1])
        for feature in self.features:
            if feature.player == player:
                name = feature.parameter
                column = constant if name is None else matrix[:, self.columns[name]]
                column += feature.at(profiles) * feature.factor(self.at)
        return Linear(matrix, constant)

    def entries(self, what: str, instead: str) -> Linear:
        """Every payoff. `what` needs them, and `instead` is the way out if there are too many."""
        self.require_table(what, instead)
        size = self.data.table_entries * len(self.names)
        limits.require("ARRAY_NUMBERS", size, what, instead)
        profiles = all_profiles(self.data.shape)
        return Linear.joined([self.at_profiles(p, profiles) for p in range(len(self.data.players))])

    def tables(self, theta: Floats) -> Floats:
        """The game itself: (players, profiles)."""
        if self.features is None:
            return theta[: len(self.names)].reshape(-1, self.profile_count)
        profiles = all_profiles(self.data.shape)
        tables = np.zeros(profiles.shape)
        for feature in self.features:
            value = 1.0 if feature.parameter is None else theta[self.columns[feature.parameter]]
            tables[feature.player] += feature.at(profiles) * feature.factor(self.at) * value
        return tables

    def entry_grid(self) -> Ints:
        """Each entry's position, shaped (players, m1, m2, ...)."""
        return np.arange(self.data.table_entries).reshape(-1, *self.data.shape)

    def baselines(self) -> Ints:
        """Each entry's counterpart with its player's first action against the same rivals."""
        tables = enumerate(self.entry_grid())
        return np.ravel([np.broadcast_to(own.take([0], p), own.shape) for p, own in tables])

    def named(self, name: str) -> Linear | None:
        """The payoff that a name such as A[in,out] stands for."""
        for index, player in enumerate(self.data.players):
            if name.startswith(f"{player.name}[") and name.endswith("]"):
                profile = self._profile(name[len(player.name) + 1 : -1])
                if profile is not None:
                    return self.at_profiles(index, np.array(profile)[:, None])
        return None

    def _profile(self, text: str) -> list[int] | None:
        """Actions may hold commas themselves, so each takes as many pieces as its name needs."""
        pieces, profile = [piece.strip() for piece in text.split(",")], []
        for player in self.data.players:
            labels = [[piece.strip() for piece in a.split(",")] for a in player.actions]
            matches = [k for k, label in enumerate(labels) if pieces[: len(label)] == label]
            if not matches:
                return None
            profile.append(max(matches, key=lambda k: len(labels[k])))
            pieces = pieces[len(labels[profile[-1]]) :]
        return None if pieces else profile
