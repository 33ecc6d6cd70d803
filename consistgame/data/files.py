"""Loading and saving datasets and models, whatever their container."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from consistgame.core.errors import InputError
from consistgame.data.array_format import from_named_arrays, to_named_arrays
from consistgame.data.dataset import Dataset, Source
from consistgame.data.json_reader import from_document
from consistgame.data.output import atomic_writer, check_writable
from consistgame.data.schema import Model, parse
from consistgame.data.text import (
    GUESSES,
    PathLike,
    decode,
    display_name,
    parse_json,
    read_bytes,
    read_json,
)

DataLike = Dataset | PathLike | Mapping[str, Any]
ModelLike = Model | PathLike | Mapping[str, Any]


def load(data: DataLike) -> Dataset:
    """A dataset from a JSON or NPZ file (`-` for standard input), or from a dict like the JSON."""
    if isinstance(data, Dataset):
        return data
    if isinstance(data, Mapping):
        return from_document(plain(data)) if "observations" in data else from_named_arrays(data)
    if not isinstance(data, str | os.PathLike):
        remedy = "Wrap arrays with consistgame.from_arrays(distributions=..., payoffs=...)."
        raise InputError("the data are not a dataset, a path or a dict", remedy)
    raw, name = read_bytes(data), display_name(data)
    warnings = []
    try:
        if raw.startswith(b"PK"):
            from consistgame.data.npz import read_npz

            dataset = from_named_arrays(read_npz(raw))
        elif raw.startswith(b"\x93NUMPY"):
            remedy = "Save it with numpy.savez(file, distributions=...)."
            raise InputError("this is a single array, not a dataset", remedy)
        else:
            text, encoding = decode(raw)
            dataset = from_document(parse_json(text, encoding))
            if encoding in GUESSES:
                warnings.append(
                    f"The file is not UTF-8 and was read as {encoding}. "
                    "If names look wrong, save it as UTF-8."
                )
    except InputError as error:
        raise error.located(name) from None
    return replace(dataset, source=Source(name, hashlib.sha256(raw).hexdigest(), tuple(warnings)))


def from_arrays(
    *,
    players: Sequence[Mapping[str, Any]] | None = None,
    model: Mapping[str, Any] | None = None,
    demand: Mapping[str, Any] | None = None,
    covariate_names: Sequence[str] | None = None,
    description: str | None = None,
    truth: Mapping[str, float] | None = None,
    **arrays: Any,
) -> Dataset:
    """A dataset from arrays named as in an NPZ file, such as `distributions` and `payoffs`."""
    meta = {
        "players": players,
        "model": model,
        "demand": demand,
        "covariate_names": covariate_names,
        "description": description,
        "truth": truth,
    }
    given = {name: values for name, values in arrays.items() if values is not None}
    return from_named_arrays({"meta": plain(meta)} | given)


def save(data: DataLike, path: PathLike) -> None:
    """Write a dataset atomically: as NPZ if the name ends in .npz, otherwise as JSON."""
    from consistgame.data.json_writer import json_pieces
    from consistgame.data.npz import write_npz

    data = load(data)
    with atomic_writer(path) as file:
        if Path(path).suffix.lower() == ".npz":
            write_npz(file, to_named_arrays(data))
        else:
            file.writelines(p.encode("utf-8", "backslashreplace") for p in json_pieces(data))


def convert(source: PathLike, target: PathLike) -> Dataset:
    """Write the dataset in `source` again, as JSON or NPZ by the ending of `target`."""
    check_dataset_output(target, [source])
    data = load(source)
    save(data, target)
    return data


def check_dataset_output(path: PathLike, inputs: Sequence[PathLike] = ()) -> None:
    check_writable(path, inputs)
    if Path(path).suffix.lower() not in (".json", ".npz", ""):
        remedy = "End the name in .json or .npz."
        raise InputError("a dataset is written as JSON or NPZ", remedy, file=os.fspath(path))


def load_model(model: ModelLike) -> Model:
    """A model from a file or a dict that holds one, alone or under the key `model`."""
    if isinstance(model, Model):
        return model
    document = plain(model) if isinstance(model, Mapping) else read_json(model)
    if isinstance(document, dict) and isinstance(document.get("model"), dict):
        document = document["model"]
    try:
        return parse(Model, document)
    except InputError as error:
        raise error.located("" if isinstance(model, Mapping) else display_name(model)) from None


def fingerprint(data: Dataset) -> str:
    """A SHA-256 of the content: the same for JSON and NPZ, and for any order of a file's keys."""
    arrays, digest = to_named_arrays(data), hashlib.sha256()
    meta = json.loads(arrays.pop("meta"), parse_int=float)
    if names := meta.get("covariate_names"):
        arrays["covariates"] = arrays["covariates"][
            :, sorted(range(len(names)), key=names.__getitem__)
        ]
        names.sort()
    ids = arrays.pop("ids", np.array([])).tolist()
    digest.update(json.dumps([meta, ids if any(ids) else []], sort_keys=True).encode())
    if (clusters := arrays.pop("clusters", None)) is not None:
        digest.update(json.dumps({"clusters": clusters.tolist()}).encode())
    for name, values in sorted(arrays.items()):
        numbers = np.asarray(values, "<f8") + 0.0  # one spelling of zero, and of NaN below
        gaps = np.isnan(numbers)
        if not gaps.all():
            numbers[gaps] = np.nan
            digest.update(f"{name}{numbers.shape}".encode())
            digest.update(np.ascontiguousarray(numbers).data)
    return digest.hexdigest()


def plain(value: Any) -> Any:
    """Mappings, tuples and arrays as the dicts and lists that JSON would give."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
