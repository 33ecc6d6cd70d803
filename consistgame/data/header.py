"""The part of a dataset that JSON and NPZ files store in the same way."""

from typing import Any

from consistgame.data.dataset import CournotDataset, Dataset
from consistgame.data.schema import FORMAT_VERSION, Header


def carried(header: Header) -> dict[str, Any]:
    """The fields that pass from a file to its Dataset untouched."""
    return {key: getattr(header, key) for key in ("model", "description", "schema_url", "truth")}


def header_of(data: Dataset) -> dict[str, Any]:
    demand = data.demand if isinstance(data, CournotDataset) else None
    header = {
        "$schema": data.schema_url,
        "format_version": FORMAT_VERSION,
        "kind": "cournot" if isinstance(data, CournotDataset) else "finite",
        "description": data.description,
        "players": [player.plain() for player in data.players],
        "demand": demand and demand.plain(),
        "model": data.model and data.model.plain(),
        "truth": data.truth,
    }
    return {key: value for key, value in header.items() if value is not None}
