"""Datasets from named arrays, as an NPZ file holds them, and back. All checks are in bulk."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Floats
from consistgame.core.errors import Fault, InputError, quote, suggest
from consistgame.data.cells import Texts, clusters_of, floats_of, ids_of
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
from consistgame.data.header import carried, header_of
from consistgame.data.numbers import shape_text
from consistgame.data.schema import Meta, Player, parse
from consistgame.data.text import decode, parse_json

_PLAY = ("distributions", "counts", "profiles", "strategies", "forms", "quantities")
_MIXED = ("tables", "component_owners", "component_weights", "component_strategies")
_FINITE = ("payoffs", "shifters", "covariates", "slacks")
_COURNOT = ("prices", "price_slopes")
ARRAY_NAMES = (*_PLAY, *_MIXED, *_FINITE, *_COURNOT, "ids", "clusters", "meta")


class _Arrays:
    """Hands out arrays of the shapes asked for, and notes a fault for each that is not."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self.arrays = arrays
        self.faults = [
            Fault(f"unknown array {quote(name)}", suggest(name, ARRAY_NAMES))
            for name in arrays
            if name not in ARRAY_NAMES
        ]

    def stop(self, cause: str, remedy: str, place: str = "") -> InputError:
        return InputError.of([*self.faults, Fault(cause, remedy, place)])

    def numbers(self, name: str) -> Floats:
        if name not in self.arrays:
            raise self.stop(f"the array {quote(name)} is missing", "Add it.")
        try:
            return floats_of(self.arrays[name])
        except (TypeError, ValueError, OverflowError):
            cause = "is not a rectangular array of real numbers"
            raise self.stop(cause, "Save it as floats.", name) from None

    def shaped(self, name: str, shape: Sequence[int]) -> Floats:
        values = self.numbers(name)
        if values.shape != tuple(shape):
            cause = f"is {shape_text(values.shape)}, where {shape_text(shape)} is needed"
            raise self.stop(cause, "The first axis is the observation.", name)
        return values

    def optional(self, name: str, shape: Sequence[int]) -> Floats | None:
        try:
            return self.shaped(name, shape) if name in self.arrays else None
        except InputError as error:
            self.faults = error.faults
            return None

    def ids(self, count: int) -> Texts | None:
        return self._texts("ids", count, ids_of)

    def clusters(self, count: int) -> Texts | None:
        labels = self._texts("clusters", count, clusters_of)
        return labels if labels is not None and (labels != "").any() else None

    def _texts(self, name: str, count: int, read: Callable[[Any], Texts]) -> Texts | None:
        if name not in self.arrays:
            return None
        remedy = f"Give one {name[:-1]} an observation."
        try:
            texts = read(self.arrays[name])
        except (TypeError, ValueError):
            raise self.stop("is not a list of words or numbers", remedy, name) from None
        if texts.shape != (count,):
            raise self.stop(f"is {shape_text(texts.shape)}, where {count} is needed", remedy, name)
        return texts

    def players(self, meta: Meta, shape: Sequence[int], finite: bool) -> tuple[Player, ...]:
        players = complete_players(meta.players, shape)
        if faults := list(player_faults(players, finite)):
            raise InputError.of([*self.faults, *faults])
        return players


def from_named_arrays(given: Mapping[str, Any]) -> Dataset:
    arrays = _Arrays(given)
    meta = _meta(given.get("meta", {}))
    keys = [key for key in _PLAY if key in given]
    if len(keys) != 1:
        cause = f"play is given as both {' and '.join(keys)}" if keys else "there is no play"
        raise arrays.stop(cause, "Give one of distributions, counts, profiles or quantities.")
    cournot = keys[0] == "quantities"
    if meta.kind == ("finite" if cournot else "cournot") or (meta.demand and not cournot):
        raise arrays.stop(f"does not go with the array {keys[0]}", "Correct one.", "meta")
    foreign = (_FINITE if cournot else _COURNOT) + (() if keys[0] == "forms" else _MIXED)
    arrays.faults += [
        Fault(f"does not go with {keys[0]}", "Remove it.", key) for key in foreign if key in given
    ]
    values = arrays.numbers(keys[0])
    if values.ndim < (1 if keys[0] == "forms" else 2) or values.size == 0:
        cause = f"is {shape_text(values.shape)}, which holds no observations"
        raise arrays.stop(cause, "The first axis is the observation.", keys[0])
    limits.require("ROWS", len(values), "this dataset")
    data = _cournot(arrays, meta, values) if cournot else _finite(arrays, meta, keys[0], values)
    if faults := arrays.faults + dataset_faults(data, sound_play=keys[0] == "profiles"):
        raise InputError.of(faults)
    return data


def _meta(value: Any) -> Meta:
    try:
        if not isinstance(value, dict):
            text = np.asarray(value).item() if np.size(value) == 1 else None
            if not isinstance(text, str | bytes):
                raise InputError("is not one JSON string", "Save it as meta=json.dumps({...}).")
            value = parse_json(decode(text)[0] if isinstance(text, bytes) else text)
        return parse(Meta, value)
    except InputError as error:
        raise error.located(place="meta") from None


def _cournot(arrays: _Arrays, meta: Meta, quantities: Floats) -> CournotDataset:
    players = arrays.players(meta, [0] * quantities.shape[1], finite=False)
    shape = (len(quantities), len(players))
    if "price_slopes" in arrays.arrays and arrays.numbers("price_slopes").shape == shape[:1]:
        slopes: Floats | None = np.repeat(arrays.numbers("price_slopes")[:, None], shape[1], 1)
    else:
        slopes = arrays.optional("price_slopes", shape)
    return CournotDataset(
        players=players,
        ids=arrays.ids(shape[0]),
        clusters=arrays.clusters(shape[0]),
        quantities=arrays.shaped("quantities", shape),
        demand=meta.demand,
        prices=arrays.optional("prices", shape[:1]),
        price_slopes=slopes,
        **carried(meta),
    )


def _finite(arrays: _Arrays, meta: Meta, key: str, values: Floats) -> FiniteDataset:
    count = len(values)
    players = arrays.players(meta, _infer_shape(arrays, meta, key, values), finite=True)
    if not players:
        raise arrays.stop(f"{key} needs the players and their actions", "List them.", "meta")
    shape = [len(player.actions) for player in players]
    if key == "profiles":
        play = _profiles(arrays, arrays.shaped(key, (count, len(shape))), players)
    elif key == "strategies":
        rows = values.reshape(count, -1)
        if rows.shape[1] != sum(shape):
            rows = arrays.shaped(key, (count, sum(shape)))
        play = Play.of_strategies(np.split(rows, np.cumsum(shape)[:-1], axis=1))
    elif key == "forms":
        play = _mixed_forms(arrays, arrays.shaped(key, (count,)), shape)
    else:
        form = Form.COUNTS if key == "counts" else Form.DISTRIBUTION
        play = Play.of_tables(arrays.shaped(key, (count, *shape)), form)
    names = tuple(meta.covariate_names or ())
    if "covariates" in arrays.arrays and not names:
        raise arrays.stop("covariates have no names", "List them as `covariate_names`.", "meta")
    covariates = arrays.optional("covariates", (count, len(names)))
    return FiniteDataset(
        players=players,
        ids=arrays.ids(count),
        clusters=arrays.clusters(count),
        play=play,
        payoffs=arrays.optional("payoffs", (count, len(shape))),
        shifters=arrays.optional("shifters", (count, len(shape), *shape)),
        covariates=covariates,
        covariate_names=() if covariates is None else names,
        slacks=arrays.optional("slacks", (count,)),
        **carried(meta),
    )


def _infer_shape(arrays: _Arrays, meta: Meta, key: str, values: Floats) -> Sequence[int]:
    if key in ("distributions", "counts"):
        return values.shape[1:]
    if "shifters" in arrays.arrays:
        return arrays.numbers("shifters").shape[2:]
    if key == "strategies" and values.ndim == 3:
        return [values.shape[2]] * values.shape[1]
    if key == "profiles" and not (meta.players and all(p.actions for p in meta.players)):
        largest = np.nan_to_num(values.reshape(len(values), -1), posinf=0).max(axis=0)
        return [max(int(top), 0) + 1 for top in largest]
    return []


def _profiles(arrays: _Arrays, profiles: Floats, players: Sequence[Player]) -> Play:
    sizes = np.array([len(player.actions) for player in players])
    limits.require("ARRAY_NUMBERS", len(profiles) * int(sizes.sum()), "holding the play")
    with np.errstate(invalid="ignore"):
        chosen = profiles.astype(np.int32)
    bad = chosen != profiles
    for p, size in enumerate(sizes):
        if not 0 <= chosen[:, p].min() <= chosen[:, p].max() < size:
            bad[:, p] |= (chosen[:, p] < 0) | (chosen[:, p] >= size)
    if bad.any():
        ids, chosen[bad] = arrays.ids(len(profiles)), 0
        for index, p in np.argwhere(bad)[:100]:
            cause = f"{profiles[index, p]:g} is not an action of {quote(players[p].name)}"
            place = observation_place(index, None if ids is None else ids[index])
            arrays.faults.append(Fault(cause, f"Use an index from 0 to {sizes[p] - 1}.", place))
    strategies = [_one_hot(chosen[:, p], size) for p, size in enumerate(sizes)]
    return Play.of_strategies(strategies, Form.PROFILE)


def _one_hot(chosen: Any, size: int) -> Floats:
    """NumPy is slow along a short last axis, so few actions go one at a time."""
    rows = np.zeros((len(chosen), size))
    if size > 4:
        rows[np.arange(len(chosen)), chosen] = 1
    for action in range(size) if size <= 4 else ():
        rows[:, action] = chosen == action
    return rows


def _mixed_forms(arrays: _Arrays, forms: Floats, shape: Sequence[int]) -> Play:
    remedy = "Write the file with `consistgame convert`."
    if not np.isin(forms, list(Form)).all():
        raise arrays.stop("holds a code other than 0 to 4", remedy, "forms")
    tabled = int((forms <= Form.COUNTS).sum())
    owners = arrays.numbers("component_owners").ravel()
    weights = arrays.shaped("component_weights", owners.shape)
    single = np.isin(owners, np.flatnonzero(forms != Form.MIXTURE))
    if (
        not np.array_equal(np.unique(owners), np.flatnonzero(forms > Form.COUNTS))
        or (np.diff(owners) < single[1:]).any()
    ):
        raise arrays.stop("does not match forms", remedy, "component_owners")
    rows = arrays.shaped("component_strategies", (len(owners), sum(shape)))
    return Play(
        forms.astype(np.uint8),
        arrays.shaped("tables", (tabled, *shape)) if tabled else np.zeros(0),
        owners.astype(np.intp),
        weights,
        tuple(np.split(rows, np.cumsum(shape)[:-1], axis=1)),
    )


def to_named_arrays(data: Dataset) -> dict[str, Any]:
    meta = header_of(data)
    if isinstance(data, FiniteDataset):
        arrays = _play_arrays(data.play) | {key: getattr(data, key) for key in _FINITE}
        if data.covariate_names:
            meta["covariate_names"] = list(data.covariate_names)
    else:
        arrays = {key: getattr(data, key) for key in ("quantities", *_COURNOT)}
    arrays |= {"ids": data.ids, "clusters": data.clusters, "meta": json.dumps(meta)}
    return {name: values for name, values in arrays.items() if values is not None}


def _play_arrays(play: Play) -> dict[str, Any]:
    form = play.forms[0] if (play.forms == play.forms[0]).all() else None
    if form == Form.DISTRIBUTION:
        return {"distributions": play.tables}
    if form == Form.COUNTS:
        return {"counts": play.tables}
    if form == Form.PROFILE:
        profiles = np.empty((len(play.owners), len(play.strategies)), np.intp)
        for p, rows in enumerate(play.strategies):
            profiles[:, p] = rows @ np.arange(rows.shape[1], dtype=float)  # each row is one 1
        return {"profiles": profiles}
    if form == Form.STRATEGIES:
        return {"strategies": np.hstack(play.strategies)}
    return {
        "forms": play.forms,
        "tables": play.tables if len(play.tables) else None,
        "component_owners": play.owners,
        "component_weights": play.weights,
        "component_strategies": np.hstack(play.strategies),
    }
