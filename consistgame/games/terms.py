"""A model's terms, evaluated at pure profiles or in expectation under independent mixing."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.data.dataset import FiniteDataset
from consistgame.data.numbers import tables_of
from consistgame.data.schema import Term


@dataclass(frozen=True, eq=False)
class Feature:
    """A term, with names replaced by positions."""

    player: int
    parameter: str | None
    scale: float
    times: str | None
    allowed: dict[int, Bools]  # player to the actions that `when` allows
    counted: dict[int, Bools] | None  # player to the actions that `count` counts
    equals: int
    table: Floats | None

    @cached_property
    def pattern(self) -> Hashable:
        """Equal for features with the same `at`, as a player's fixed effects have."""
        allowed, counted = (
            None if sets is None else tuple((player, on.tobytes()) for player, on in sets.items())
            for sets in (self.allowed, self.counted)
        )
        return allowed, counted, self.equals, None if self.table is None else self.table.tobytes()

    def factor(self, covariates: Mapping[str, Any]) -> Any:
        """The part that does not depend on the profile."""
        return self.scale if self.times is None else self.scale * covariates[self.times]

    def at(self, profiles: Ints) -> Floats:
        """The part that depends on the profile, for profiles shaped (players, n)."""
        values = np.ones(profiles.shape[1]) if self.table is None else self.table[tuple(profiles)]
        for player, allowed in self.allowed.items():
            values *= allowed[profiles[player]]
        if self.counted is not None:
            values *= sum(1 * on[profiles[p]] for p, on in self.counted.items()) == self.equals
        return values


def distinct(features: Sequence[Feature]) -> tuple[list[Feature], list[int]]:
    """One feature of each pattern, and for every feature the position of its pattern."""
    examples = {feature.pattern: feature for feature in features}
    position = {pattern: index for index, pattern in enumerate(examples)}
    return list(examples.values()), [position[feature.pattern] for feature in features]


def compile_terms(terms: Sequence[Term], data: FiniteDataset) -> list[Feature]:
    position = {name: index for index, name in enumerate(data.player_names)}

    def among(name: str, actions: Sequence[str]) -> Bools:
        return np.array([action in actions for action in data.players[position[name]].actions])

    def compiled(term: Term) -> Feature:
        count, counted = term.count, None
        if count is not None:
            names = position if count.of is None else count.of
            counted = {position[name]: among(name, count.playing) for name in names}
        return Feature(
            position[term.player],
            term.parameter,
            term.scale,
            term.times,
            {position[name]: among(name, actions) for name, actions in term.when.items()},
            counted,
            count.equals if count else 0,
            None if term.table is None else tables_of([term.table], data.shape)[0],
        )

    return [compiled(term) for term in terms]


def all_profiles(shape: Sequence[int]) -> Ints:
    """Every profile as a column, with the last player's action varying fastest."""
    strides = np.cumprod([1, *shape[:0:-1]])[::-1]
    return np.arange(int(np.prod(shape))) // strides[:, None] % np.array(shape)[:, None]


def expectations(features: Sequence[Feature], strategies: Sequence[Floats], player: int) -> Floats:
    """Each feature's mean for each of the player's actions while the rivals mix independently.

    The result is (components, actions, features). No profile is ever listed.
    """
    components, actions = strategies[player].shape
    result = np.zeros((len(features), actions, components))
    tallies: dict[Any, Floats] = {}
    for values, feature in zip(result, features, strict=True):
        counted = feature.counted or {}
        chance = np.ones(components)
        for rival, allowed in feature.allowed.items():
            if rival != player and rival not in counted:
                chance *= strategies[rival] @ allowed
        rivals = [
            (rival, feature.allowed.get(rival, np.ones_like(on)), on)
            for rival, on in counted.items()
            if rival != player
        ]
        key = tuple((rival, allowed.tobytes(), on.tobytes()) for rival, allowed, on in rivals)
        if key not in tallies:
            tallies[key] = _tally(rivals, strategies, components)
        for action in np.flatnonzero(feature.allowed.get(player, np.ones(actions, bool))):
            needed = feature.equals - int(player in counted and counted[player][action])
            if 0 <= needed <= len(rivals):
                values[action] = chance * tallies[key][needed]
    return result.T


def _tally(
    rivals: Sequence[tuple[int, Bools, Bools]], strategies: Sequence[Floats], components: int
) -> Floats:
    """The chance that all rivals act as allowed and exactly c are counted (Poisson-binomial)."""
    chances = np.zeros((len(rivals) + 1, components))
    chances[0] = 1.0
    for seen, (rival, allowed, counted) in enumerate(rivals, 1):
        added = chances[:seen] * (strategies[rival] @ (allowed & counted))
        chances[:seen] *= strategies[rival] @ (allowed & ~counted)
        chances[1 : seen + 1] += added
    return chances
