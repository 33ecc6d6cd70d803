"""Datasets held as arrays, exactly as the file gave them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Floats, Ints
from consistgame.core.errors import listing, quote
from consistgame.data.schema import Demand, Model, Player


class Form(IntEnum):
    """How an observation gave its play. NPZ files store these numbers."""

    DISTRIBUTION = 0
    COUNTS = 1
    PROFILE = 2
    STRATEGIES = 3
    MIXTURE = 4


@dataclass(frozen=True, eq=False)
class Play:
    """Each observation is a joint table, or a weighted sum of independent components."""

    forms: Ints  # (observations,)
    tables: Floats  # (observations with a table, m1, m2, ...); shape (0,) if there are none
    owners: Ints  # (components,) the observation of each, in ascending order
    weights: Floats  # (components,)
    strategies: tuple[Floats, ...]  # for each player, (components, actions)

    @property
    def table_owners(self) -> Ints:
        return np.flatnonzero(self.forms <= Form.COUNTS)

    @classmethod
    def of_tables(cls, tables: Floats, form: Form = Form.DISTRIBUTION) -> "Play":
        strategies = tuple(np.zeros((0, size)) for size in tables.shape[1:])
        forms = np.full(len(tables), form, np.uint8)
        return cls(forms, tables, np.zeros(0, np.intp), np.zeros(0), strategies)

    @classmethod
    def of_strategies(cls, strategies: Sequence[Floats], form: Form = Form.STRATEGIES) -> "Play":
        count = len(strategies[0])
        forms = np.full(count, form, np.uint8)
        return cls(forms, np.zeros(0), np.arange(count), np.ones(count), tuple(strategies))


@dataclass(frozen=True)
class Source:
    """Where a dataset was read from."""

    name: str = ""
    sha256: str = ""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """Observed play in many markets. Get one from `load` or `from_arrays`."""

    players: tuple[Player, ...]
    ids: np.typing.NDArray[np.str_] | None = field(default=None, repr=False)  # "" for no id
    # One label an observation, as text: 1, 1.0 and "1" are all "1". An observation with no cluster
    # has "", and counts as a cluster of its own. None if no observation has one.
    clusters: np.typing.NDArray[np.str_] | None = field(default=None, repr=False)
    model: Model | None = field(default=None, repr=False)
    description: str | None = None
    schema_url: str | None = field(default=None, repr=False)
    truth: dict[str, float] | None = None
    source: Source = field(default=Source(), repr=False)

    def __len__(self) -> int:
        raise NotImplementedError

    @property
    def player_names(self) -> list[str]:
        return [player.name for player in self.players]

    def id_of(self, index: int) -> str | None:
        return None if self.ids is None else str(self.ids[index]) or None

    def place(self, index: int) -> str:
        return observation_place(index, self.id_of(index))

    def places(self, indices: Ints) -> str:
        """A few observations by name, and how many more there are."""
        more = f" and {len(indices) - 3:,} more" if len(indices) > 3 else ""
        return listing([self.place(index) for index in indices[:3]]) + more


@dataclass(frozen=True, eq=False, kw_only=True)
class FiniteDataset(Dataset):
    play: Play = field(repr=False)
    payoffs: Floats | None = field(default=None, repr=False)  # (l, players), NaN if unseen
    shifters: Floats | None = field(default=None, repr=False)  # (l, players, m1, m2, ...)
    covariates: Floats | None = field(default=None, repr=False)  # (l, names), NaN if not given
    covariate_names: tuple[str, ...] = ()
    slacks: Floats | None = field(default=None, repr=False)  # (l,), NaN if not given

    def __len__(self) -> int:
        return len(self.play.forms)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(player.actions) for player in self.players)

    @property
    def table_entries(self) -> int:
        return len(self.players) * math.prod(self.shape)

    def covariate(self, name: str) -> Floats:
        assert self.covariates is not None
        return self.covariates[:, self.covariate_names.index(name)]


@dataclass(frozen=True, eq=False, kw_only=True)
class CournotDataset(Dataset):
    quantities: Floats = field(repr=False)  # (l, firms)
    demand: Demand | None = None
    prices: Floats | None = field(default=None, repr=False)  # (l,), NaN if not given
    price_slopes: Floats | None = field(default=None, repr=False)  # (l, firms), NaN if not given

    def __len__(self) -> int:
        return len(self.quantities)

    @property
    def capacities(self) -> Floats:
        return np.array([np.inf if p.capacity is None else p.capacity for p in self.players])


def observation_place(index: int, identifier: object = None) -> str:
    """How messages name an observation: by position from 1, and by id if it has one."""
    return f"observation {index + 1}" + (f" ({quote(str(identifier))})" if identifier else "")


def complete_players(given: Sequence[Player] | None, shape: Sequence[int]) -> tuple[Player, ...]:
    """The players, with default names and actions where the file gives none."""
    limits.require("TABLE_ENTRIES", len(shape) + sum(shape), "listing the players' actions")
    players = given or [Player(name=f"P{index + 1}") for index in range(len(shape))]
    sizes = [*shape, *[0] * len(players)]
    return tuple(
        player.model_copy(update={"actions": player.actions or list(map(str, range(size)))})
        for player, size in zip(players, sizes, strict=False)
    )
