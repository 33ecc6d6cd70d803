"""Datasets as JSON that a person can read: one line for each observation and each term."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.data.dataset import CournotDataset, Dataset, FiniteDataset, Form
from consistgame.data.header import header_of


def json_pieces(data: Dataset) -> Iterator[str]:
    yield "{\n"
    for key, value in header_of(data).items():
        yield f"  {_line(key)}: {_spread(value, '  ')},\n"
    yield '  "observations": [\n'
    items = _observations(data) if isinstance(data, FiniteDataset) else _markets(data)
    for index, item in enumerate(items):
        if data.clusters is not None and data.clusters[index]:
            item = {"cluster": str(data.clusters[index]), **item}
        if (identifier := data.id_of(index)) is not None:
            item = {"id": identifier, **item}
        yield f"    {_line(item)}{',' if index + 1 < len(data) else ''}\n"
    yield "  ]\n}\n"


_line = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def _spread(value: Any, indent: str) -> str:
    if len(line := _line(value)) <= 80 or not isinstance(value, dict | list):
        return line
    inner = indent + "  "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _line(item) for item in value) + f"\n{indent}]"
    lines = [f"{inner}{_line(key)}: {_spread(item, inner)}" for key, item in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _gaps(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def _markets(data: Dataset) -> Iterator[dict[str, Any]]:
    assert isinstance(data, CournotDataset)
    for index, quantities in enumerate(data.quantities):
        item: dict[str, Any] = {"quantities": quantities.tolist()}
        if data.prices is not None and not np.isnan(data.prices[index]):
            item["price"] = float(data.prices[index])
        if data.price_slopes is not None and not np.isnan(data.price_slopes[index, 0]):
            slopes = data.price_slopes[index].tolist()
            item["price_slope"] = slopes[0] if len(set(slopes)) == 1 else slopes
        yield item


def _observations(data: FiniteDataset) -> Iterator[dict[str, Any]]:
    for index, item in enumerate(_plays(data)):
        if data.payoffs is not None:
            payoffs = _gaps(data.payoffs[index])
            if any(payoff is not None for payoff in payoffs):
                item["payoffs"] = payoffs
        if data.shifters is not None:
            item["shifters"] = data.shifters[index].tolist()
        if data.covariates is not None:
            pairs = zip(data.covariate_names, _gaps(data.covariates[index]), strict=True)
            item["covariates"] = dict(pairs)
        if data.slacks is not None and not np.isnan(data.slacks[index]):
            item["slack"] = float(data.slacks[index])
        yield item


def _plays(data: FiniteDataset) -> Iterator[dict[str, Any]]:
    play = data.play
    tables = iter(play.tables)
    starts = np.searchsorted(play.owners, np.arange(len(data) + 1)).tolist()

    def component(position: int, as_profile: bool) -> dict[str, Any]:
        rows = [strategies[position].tolist() for strategies in play.strategies]
        if as_profile and all(1 in row and row.count(0) == len(row) - 1 for row in rows):
            pairs = zip(data.players, rows, strict=True)
            return {"profile": [player.actions[row.index(1)] for player, row in pairs]}
        return {"strategies": rows}

    for index, form in enumerate(play.forms.tolist()):
        if form == Form.DISTRIBUTION:
            yield {"distribution": next(tables).tolist()}
        elif form == Form.COUNTS:
            table = next(tables)
            whole = np.all(table == np.round(table)) and table.max() < 2**53
            yield {"counts": (table.astype(np.int64) if whole else table).tolist()}
        elif form == Form.MIXTURE:
            span = range(starts[index], starts[index + 1])
            yield {"mixture": [{"weight": play.weights[c], **component(c, True)} for c in span]}
        else:
            yield component(starts[index], form == Form.PROFILE)
