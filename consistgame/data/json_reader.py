"""Datasets from parsed JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Floats
from consistgame.core.errors import Fault, InputError, quote, suggest
from consistgame.data.checks import dataset_faults, player_faults
from consistgame.data.dataset import (
    CournotDataset,
    Dataset,
    FiniteDataset,
    Form,
    Play,
    complete_players,
    observation_place,
)
from consistgame.data.header import carried
from consistgame.data.numbers import shape_of, tables_of
from consistgame.data.schema import (
    Component,
    Header,
    Market,
    Observation,
    Player,
    check_version,
    parse,
)

_PLAY_KEYS = [form.name.lower() for form in Form]
_INDEXING = "Index each table [first player's action][second player's action]...."


class _Reader:
    """Collects every fault. A faulty observation is given harmless values so reading goes on."""

    def __init__(self, items: list[Any]) -> None:
        self.items = items
        self.faults: list[Fault] = []
        self.unread: set[str] = set()

    def place(self, index: int) -> str:
        item = self.items[index]
        return observation_place(index, item.get("id") if isinstance(item, dict) else None)

    def fault(self, index: int, cause: str, remedy: str) -> None:
        self.faults.append(Fault(cause, remedy, self.place(index)))

    def parsed(self, schema: Any) -> dict[int, Any]:
        found = {}
        for index, item in enumerate(self.items):
            try:
                found[index] = parse(schema, item, self.place(index))
            except InputError as error:
                self.faults += error.faults
                self.unread.add(self.place(index))
        return found

    def tables(self, given: dict[int, Any], shape: Sequence[int], key: str) -> Floats:
        try:
            return tables_of(list(given.values()), shape)
        except ValueError:
            limits.require("ARRAY_NUMBERS", len(given) * int(np.prod(shape, dtype=object)), key)
        result = np.zeros((len(given), *shape))
        for position, (index, table) in enumerate(given.items()):
            try:
                result[position] = tables_of([table], shape)[0]
            except ValueError as error:
                remedy = _INDEXING if "actions need" in str(error) else "Correct it."
                self.fault(index, f"{key}: {error}", remedy)
                self.unread.add(self.place(index))
        return result

    def per_player(self, given: dict[int, Any], key: str, players: int) -> Floats | None:
        if not given:
            return None
        result = np.full((len(self.items), players), np.nan)
        for index, values in given.items():
            if len(values) == players:
                result[index] = values
            else:
                cause = f"{key} has {len(values)} entries for {players} players"
                self.fault(index, cause, "Give one for each player, in their order.")
                self.unread.add(self.place(index))
        return result

    def column(self, given: dict[int, float]) -> Floats | None:
        if not given:
            return None
        result = np.full(len(self.items), np.nan)
        result[list(given)] = list(given.values())
        return result

    def texts(self, parsed: dict[int, Any], key: str) -> Any:
        given = _having(parsed, key)
        if key == "cluster" and not any(given.values()):
            return None
        longest = max(map(len, given.values()), default=0)
        limits.require(
            "ARRAY_NUMBERS", len(self.items) * longest, f"holding the {key}s", "Shorten them."
        )
        return np.array([given.get(k, "") for k in range(len(self.items))]) if given else None


def _having(parsed: dict[int, Any], key: str) -> dict[int, Any]:
    return {k: value for k, item in parsed.items() if (value := getattr(item, key)) is not None}


def from_document(document: Any) -> Dataset:
    """Validate a parsed JSON dataset, reporting every fault that can be found."""
    if not isinstance(document, dict):
        raise InputError("a dataset is a JSON object", 'Write {"observations": [...]}.')
    if "command" in document and "observations" not in document:
        raise InputError("this is a result, not a dataset", "Give the file of observations.")
    check_version(document.get("format_version", 1))
    items = document.get("observations")
    reader = _Reader(items if isinstance(items, list) else [])
    header = _header({k: v for k, v in document.items() if k != "observations"}, reader.faults)
    if not reader.items:
        remedy = "Give `observations` as a list with one entry for each market."
        raise InputError.of([*reader.faults, Fault("there are no observations", remedy)])
    limits.require("ROWS", len(reader.items), "this dataset")
    first = reader.items[0]
    cournot = header.kind == "cournot" or (
        header.kind is None and isinstance(first, dict) and "quantities" in first
    )
    data = _cournot(header, reader) if cournot else _finite(header, reader)
    reader.faults += [f for f in dataset_faults(data) if f.place not in reader.unread]
    if reader.faults:
        raise InputError.of(reader.faults)
    return data


def _header(values: dict[str, Any], faults: list[Fault]) -> Header:
    """The keys that are sound. Each is tried alone so that one fault does not hide another."""
    sound = {}
    for key, value in values.items():
        try:
            parse(Header, {key: value})
            sound[key] = value
        except InputError as error:
            faults += error.faults
            if key == "players":
                raise InputError.of(faults) from None
    return parse(Header, sound)


def _players(header: Header, shape: Sequence[int], reader: _Reader, finite: bool) -> Any:
    players = complete_players(header.players, shape)
    faults = list(player_faults(players, finite))
    if faults or not players:
        nothing = Fault("no observation shows who plays", "List them under `players`.")
        raise InputError.of([*reader.faults, *(faults or [nothing])])
    return players


def _cournot(header: Header, reader: _Reader) -> CournotDataset:
    markets = reader.parsed(Market)
    firms = len(next(iter(markets.values())).quantities) if markets else 0
    players = _players(header, [0] * firms, reader, finite=False)
    quantities = reader.per_player(_having(markets, "quantities"), "quantities", len(players))
    if quantities is None:
        raise InputError.of(reader.faults)
    slopes = {
        index: values * len(players) if len(values) == 1 else values
        for index, values in _having(markets, "price_slope").items()
    }
    return CournotDataset(
        players=players,
        ids=reader.texts(markets, "id"),
        clusters=reader.texts(markets, "cluster"),
        quantities=quantities,
        demand=header.demand,
        prices=reader.column(_having(markets, "price")),
        price_slopes=reader.per_player(slopes, "price_slope", len(players)),
        **carried(header),
    )


def _finite(header: Header, reader: _Reader) -> FiniteDataset:
    if header.demand is not None:
        reader.faults.append(Fault("only Cournot datasets have `demand`", "Remove it."))
    observations = reader.parsed(Observation)
    players = _players(header, _infer_shape(observations), reader, finite=True)
    shape = tuple(len(player.actions) for player in players)
    count = len(reader.items)
    shifters = None
    if given := _having(observations, "shifters"):
        tables = reader.tables(given, (len(shape), *shape), "shifters")
        limits.require("ARRAY_NUMBERS", count * tables[0].size, "holding the shifters")
        shifters = np.zeros((count, len(shape), *shape))
        shifters[list(given)] = tables
    given = _having(observations, "covariates")
    names = tuple(dict.fromkeys(name for values in given.values() for name in values))
    limits.require("ARRAY_NUMBERS", count * len(names), "holding the covariates")
    covariates = {k: [values.get(name) for name in names] for k, values in given.items()}
    return FiniteDataset(
        players=players,
        ids=reader.texts(observations, "id"),
        clusters=reader.texts(observations, "cluster"),
        play=_play(observations, players, reader),
        payoffs=reader.per_player(_having(observations, "payoffs"), "payoffs", len(players)),
        shifters=shifters,
        covariates=reader.per_player(covariates, "covariates", len(names)) if names else None,
        covariate_names=names,
        slacks=reader.column(_having(observations, "slack")),
        **carried(header),
    )


def _components(observation: Observation) -> Sequence[Observation | Component]:
    return observation.mixture or [observation]


def _infer_shape(observations: dict[int, Observation]) -> tuple[int, ...]:
    """The numbers of actions, from the first table or strategies, else from the profiles."""
    largest: list[int] = []
    for observation in observations.values():
        if table := observation.distribution or observation.counts:
            return shape_of(table)
        if observation.shifters:
            return shape_of(observation.shifters)[1:]
        for part in _components(observation):
            if part.strategies:
                return tuple(map(len, part.strategies))
            if part.profile:
                sizes = [int(a) + 1 if a.isdecimal() and len(a) < 5 else 0 for a in part.profile]
                largest = list(map(max, largest, sizes)) if len(largest) == len(sizes) else sizes
    return tuple(largest)


def _play(observations: dict[int, Observation], players: Sequence[Player], reader: _Reader) -> Play:
    shape = [len(player.actions) for player in players]
    lookup = [{action: k for k, action in enumerate(player.actions)} for player in players]
    starts = np.cumsum([0, *shape]).tolist()
    forms = np.full(len(reader.items), Form.PROFILE, np.uint8)
    tables, owners, weights, rows = {}, [], [], []
    limits.require("ARRAY_NUMBERS", len(forms) * starts[-1], "holding the play")
    for index, observation in observations.items():
        keys = [key for key in _PLAY_KEYS if getattr(observation, key) is not None]
        if len(keys) != 1:
            cause = f"play is given as both {' and '.join(keys)}" if keys else "there is no play"
            reader.fault(index, cause, f"Give exactly one of {', '.join(_PLAY_KEYS)}.")
            continue
        forms[index] = _PLAY_KEYS.index(keys[0])
        if keys[0] in ("distribution", "counts"):
            tables[index] = getattr(observation, keys[0])
            continue
        for part in _components(observation):
            try:
                rows.append(_strategy_row(part, players, lookup, starts))
            except InputError as error:
                reader.faults += error.located(place=reader.place(index)).faults
                reader.unread.add(reader.place(index))
                continue
            owners.append(index)
            weights.append(part.weight if isinstance(part, Component) else 1.0)
    joined = np.array(rows, float).reshape(len(rows), starts[-1])
    return Play(
        forms,
        reader.tables(tables, shape, "play") if tables else np.zeros(0),
        np.array(owners, np.intp),
        np.array(weights, float),
        tuple(np.split(joined, starts[1:-1], axis=1)),
    )


def _strategy_row(
    part: Observation | Component,
    players: Sequence[Player],
    lookup: list[dict[str, int]],
    starts: list[int],
) -> list[float]:
    """All players' probabilities, side by side."""
    if (part.profile is None) == (part.strategies is None):
        raise InputError("a mixture's entry needs `profile` or `strategies`", "Give exactly one.")
    key, given = (
        ("profile", part.profile) if part.strategies is None else ("strategies", part.strategies)
    )
    if len(given or []) != len(players):
        cause = f"{key} has {len(given or [])} entries for {len(players)} players"
        raise InputError(cause, "Give one for each player, in their order.")
    row = [0.0] * starts[-1]
    for p, action in enumerate(part.profile or []):
        if action not in lookup[p]:
            cause = f"{quote(players[p].name)} has no action {quote(action)}"
            raise InputError(cause, suggest(action, lookup[p]))
        row[starts[p] + lookup[p][action]] = 1.0
    for p, strategy in enumerate(part.strategies or []):
        if len(strategy) != len(lookup[p]):
            cause = f"{quote(players[p].name)} has {len(lookup[p])} actions, not {len(strategy)}"
            raise InputError(cause, "Give a probability for each action.")
        row[starts[p] : starts[p + 1]] = strategy
    return row
