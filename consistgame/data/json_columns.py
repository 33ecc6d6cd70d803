"""A large JSON dataset, read a batch of observations at a time straight into arrays.

This takes only sound files whose play is all in one form. For any other it gives None, and
`json_reader`, which holds each observation as an object, reads the file or says what is wrong.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Floats, Ints
from consistgame.core.errors import InputError
from consistgame.data.checks import dataset_faults, player_faults
from consistgame.data.dataset import (
    CournotDataset,
    Dataset,
    FiniteDataset,
    Form,
    Play,
    complete_players,
)
from consistgame.data.header import carried
from consistgame.data.json_batches import read_in_batches
from consistgame.data.numbers import LARGEST, number, shape_of
from consistgame.data.schema import Header, Player, composed, label, parse

_PLAY = ("distribution", "counts", "profile", "strategies", "quantities")
_FINITE = {"id", "cluster", "payoffs", "shifters", "covariates", "slack"}
_COURNOT = {"id", "cluster", "price", "price_slope"}
_NONE = type(None)


def from_text(text: str) -> Dataset | None:
    try:
        columns = _Columns()
        data = columns.dataset(parse(Header, read_in_batches(text, "observations", columns.add)))
    except (ValueError, OverflowError, RecursionError, InputError):
        return None
    return None if dataset_faults(data) else data


def _require(regular: object) -> None:
    if not regular:
        raise ValueError


class _Columns:
    def __init__(self) -> None:
        self.count = 0
        # For each key and each batch: the observations that have the key, and their values.
        self.pieces: dict[str, list[tuple[Ints, Any]]] = defaultdict(list)
        self.shapes: dict[str, tuple[int, ...]] = {}  # of each key's first value
        self.covariates: dict[str, int] = {}  # each name's column
        self.labels: dict[Any, int] = {}  # a code for each action, as it was typed

    def add(self, items: list[Any]) -> None:
        _require(set(map(type, items)) == {dict})
        for key in set(chain.from_iterable(items)):
            _require(key in _PLAY or key in _FINITE or key in _COURNOT)
            values = [item.get(key) for item in items]
            owners = np.arange(self.count, self.count + len(items))
            if _NONE in set(map(type, values)):
                owners = owners[[value is not None for value in values]]
                values = [value for value in values if value is not None]
            pieces = self.pieces[key]
            if values and key == "covariates":
                pieces.append(self._covariates(owners, values))
            elif values:
                pieces.append((owners, self._values(key, values)))
        self.count += len(items)
        limits.require("ROWS", self.count, "this dataset")

    def _values(self, key: str, values: list[Any]) -> Any:
        if key in ("id", "cluster"):
            texts = list(map(label, values))
            return texts if key == "id" else list(map(composed, texts))
        if key == "price_slope":  # its length is known only once the firms are
            lists = [value if isinstance(value, list) else [value] for value in values]
            return np.array(list(map(len, lists))), _floats(list(chain.from_iterable(lists)))
        if key == "strategies":
            _require(isinstance(values[0], list) and values[0])
            sizes = self.shapes.setdefault(key, tuple(sum(shape_of(v)) for v in values[0]))
            rows = _flat(values, [len(sizes)])
            parts = (_flat(rows[p :: len(sizes)], [size]) for p, size in enumerate(sizes))
            return np.hstack([_floats(part).reshape(len(values), -1) for part in parts])
        shape = self.shapes.setdefault(key, shape_of(values[0]))
        cells = _flat(values, shape)
        found = self._codes(cells) if key == "profile" else _floats(cells, gaps=key == "payoffs")
        return found.reshape(len(values), *shape)

    def _codes(self, actions: list[Any]) -> Ints:
        _require(set(map(type, actions)) <= {str, int, float})
        for action in dict.fromkeys(actions):
            self.labels.setdefault(action, len(self.labels))
        return np.array(list(map(self.labels.__getitem__, actions)), np.intp)

    def _covariates(self, owners: Ints, values: list[Any]) -> tuple[Ints, Any]:
        _require(set(map(type, values)) == {dict})
        names = list(chain.from_iterable(values))
        for name in dict.fromkeys(names):
            _require(composed(name) == name)
            self.covariates.setdefault(name, len(self.covariates))
        cells = list(chain.from_iterable(map(dict.values, values)))
        if bool in set(map(type, cells)):
            cells = [int(cell) if isinstance(cell, bool) else cell for cell in cells]
        columns = np.array(list(map(self.covariates.__getitem__, names)), np.intp)
        return owners.repeat(list(map(len, values))), (columns, _floats(cells, gaps=True))

    def dataset(self, header: Header) -> Dataset:
        (key,) = (key for key in _PLAY if self.pieces.get(key))
        _require(sum(len(owners) for owners, _ in self.pieces[key]) == self.count)
        cournot = key == "quantities"
        _require(header.kind != ("finite" if cournot else "cournot"))
        _require(set(self.pieces) <= {key, *(_COURNOT if cournot else _FINITE)})
        play = np.concatenate([values for _, values in self.pieces.pop(key)])
        players = complete_players(header.players, self._shape(key, play, header))
        _require(players and not list(player_faults(players, finite=not cournot)))
        shared = {"ids": self._texts("id"), "clusters": self._texts("cluster"), **carried(header)}
        if cournot:
            _require(play.shape[1] == len(players))
            return CournotDataset(
                players=players,
                quantities=play,
                demand=header.demand,
                prices=self._filled("price", ()),
                price_slopes=self._slopes(len(players)),
                **shared,
            )
        _require(header.demand is None)
        shape = tuple(len(player.actions) for player in players)
        limits.require("ARRAY_NUMBERS", self.count * sum(shape), "holding the play")
        return FiniteDataset(
            players=players,
            play=self._play(key, play, players),
            payoffs=self._filled("payoffs", (len(shape),)),
            shifters=self._filled("shifters", (len(shape), *shape), 0.0),
            covariates=self._covariate_table(),
            covariate_names=tuple(self.covariates),
            slacks=self._filled("slack", ()),
            **shared,
        )

    def _shape(self, key: str, play: Any, header: Header) -> Sequence[int]:
        """The numbers of actions, for players who do not list theirs."""
        if key not in ("profile", "quantities"):
            return self.shapes[key]
        _require(play.ndim == 2)
        if key == "quantities" or (header.players and all(p.actions for p in header.players)):
            return [0] * int(play.shape[1])
        _require(not self.pieces.get("shifters"))
        indices = np.array([int(label(action)) for action in self.labels], np.int64)
        _require(0 <= indices.min() <= indices.max() < 10_000)
        return [int(top) + 1 for top in indices[play].max(axis=0)]

    def _play(self, key: str, play: Any, players: Sequence[Player]) -> Play:
        shape = tuple(len(player.actions) for player in players)
        _require(self.shapes[key] == ((len(shape),) if key == "profile" else shape))
        if key == "strategies":
            return Play.of_strategies(np.split(play, np.cumsum(shape)[:-1], axis=1))
        if key != "profile":
            return Play.of_tables(play, Form[key.upper()])
        typed, strategies = [composed(label(action)) for action in self.labels], []
        for player, codes in zip(players, play.T, strict=True):
            index = {action: k for k, action in enumerate(player.actions)}
            chosen = np.array([index.get(action, -1) for action in typed])[codes]
            _require(chosen.min() >= 0)
            strategies.append(1.0 * (chosen[:, None] == np.arange(len(index))))
        return Play.of_strategies(strategies, Form.PROFILE)

    def _table(self, shape: Sequence[int], gap: float = np.nan) -> Floats:
        limits.require("ARRAY_NUMBERS", self.count * int(np.prod(shape, dtype=object)), "this")
        return np.full((self.count, *shape), gap)

    def _filled(self, key: str, shape: tuple[int, ...], gap: float = np.nan) -> Floats | None:
        if not (pieces := self.pieces.pop(key, None)):
            return None
        _require(self.shapes[key] == shape)
        table = self._table(shape, gap)
        for owners, values in pieces:
            table[owners] = values
        return table

    def _covariate_table(self) -> Floats | None:
        if not self.covariates:
            return None
        table = self._table([len(self.covariates)])
        for owners, (columns, values) in self.pieces["covariates"]:
            table[owners, columns] = values
        return table

    def _slopes(self, firms: int) -> Floats | None:
        if not (pieces := self.pieces.get("price_slope")):
            return None
        table = self._table([firms])
        for owners, (lengths, values) in pieces:
            _require(np.isin(lengths, (1, firms)).all())
            copies = np.where(lengths == 1, firms, 1).repeat(lengths)
            table[owners] = values.repeat(copies).reshape(-1, firms)
        return table

    def _texts(self, key: str) -> Any:
        pieces = self.pieces.get(key, [])
        longest = max((max(map(len, texts)) for _, texts in pieces), default=0)
        if not pieces or (key == "cluster" and not longest):
            return None
        limits.require("ARRAY_NUMBERS", self.count * longest, "this")
        column = np.zeros(self.count, f"U{max(longest, 1)}")
        for owners, texts in pieces:
            column[owners] = texts
        return column


def _flat(values: list[Any], shape: Sequence[int]) -> list[Any]:
    for size in shape:
        _require(size and set(map(type, values)) == {list} and set(map(len, values)) == {size})
        values = list(chain.from_iterable(values))
    return values


def _floats(cells: list[Any], gaps: bool = False) -> Floats:
    kinds = set(map(type, cells))
    _require(kinds <= {float, int, str, _NONE})
    if str in kinds:
        cells = [number(cell) if isinstance(cell, str) else cell for cell in cells]
    values = np.array(cells, float)
    _require(not (np.abs(values) > LARGEST).any() and (gaps or not np.isnan(values).any()))
    return values
