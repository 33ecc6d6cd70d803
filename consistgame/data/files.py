"""Loading and saving datasets and models, whatever their container."""

import gc
import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from consistgame.core.errors import InputError
from consistgame.data.array_format import ARRAY_NAMES, from_named_arrays, to_named_arrays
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


_SHORT_TEXT = 50_000  # characters, below which reading in batches saves nothing
_NAME_THE_ENCODING = (
    "save it as UTF-8, or name its encoding, as in "
    "`consistgame convert FILE new.json --encoding cp1250`."
)


def load(data: DataLike, *, encoding: str | None = None) -> Dataset:
    """A dataset, checked whole.

    Args:
        data: A JSON or NPZ file, `-` for standard input, a dict shaped like either, or a dataset.
        encoding: That of a JSON file, such as "cp1250" or "shift_jis". By default Unicode is
            recognised, and anything else is read as Western European, with a warning.
    """
    if not isinstance(data, str | os.PathLike):
        if encoding is not None:
            raise InputError("only a file has an encoding", "Leave it out.")
        return _from_object(data)
    raw, name = read_bytes(data), display_name(data)
    source = Source(name, hashlib.sha256(raw).hexdigest())
    try:
        if raw.startswith(b"\x93NUMPY"):
            remedy = "Save it with numpy.savez(file, distributions=...)."
            raise InputError("this is a single array, not a dataset", remedy)
        if not raw.startswith(b"PK"):
            return _from_json(raw, encoding, source)
        if encoding is not None:
            raise InputError("an NPZ file needs no encoding", "Leave out --encoding.")
        from consistgame.data.npz import read_npz

        return replace(from_named_arrays(read_npz(raw)), source=source)
    except InputError as error:
        raise error.located(name) from None


def _from_object(data: Any) -> Dataset:
    if isinstance(data, Dataset):
        return data
    if isinstance(data, Mapping):
        return from_document(plain(data)) if "observations" in data else from_named_arrays(data)
    remedy = "Wrap arrays with consistgame.from_arrays(distributions=..., payoffs=...)."
    raise InputError("the data are not a dataset, a path or a dict", remedy)


def _from_json(raw: bytes, encoding: str | None, source: Source) -> Dataset:
    guessed = encoding is None  # until the bytes prove to be Unicode
    try:
        text, found = decode(raw, encoding)
        guessed &= found in GUESSES
        dataset = _from_text(text)
    except InputError as error:
        if not guessed:
            raise
        first, *rest = error.faults
        remedy = f"The file is not UTF-8, so first {_NAME_THE_ENCODING}"
        if not first.remedy.endswith("UTF-8."):
            remedy += f" {first.remedy}"
        raise InputError.of([replace(first, remedy=remedy), *rest]) from None
    if guessed:
        warning = f"The file is not UTF-8 and was read as {found}. If names look wrong, "
        source = replace(source, warnings=(warning + _NAME_THE_ENCODING,))
    return replace(dataset, source=source)


def _from_text(text: str) -> Dataset:
    # Parsed JSON has no cycles, and looking for them in a large file takes longer than reading it.
    collecting = gc.isenabled()
    gc.disable()
    try:
        if len(text) > _SHORT_TEXT:
            from consistgame.data.json_columns import from_text

            if (data := from_text(text)) is not None:
                return data
        return from_document(parse_json(text))
    finally:
        if collecting:
            gc.enable()


def from_arrays(
    *,
    players: Sequence[Mapping[str, Any]] | None = None,
    model: Mapping[str, Any] | None = None,
    demand: Mapping[str, Any] | None = None,
    covariate_names: Sequence[str] | None = None,
    description: str | None = None,
    truth: Mapping[str, float] | None = None,
    distributions: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    profiles: ArrayLike | None = None,
    strategies: ArrayLike | None = None,
    payoffs: ArrayLike | None = None,
    shifters: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    slacks: ArrayLike | None = None,
    quantities: ArrayLike | None = None,
    prices: ArrayLike | None = None,
    price_slopes: ArrayLike | None = None,
    ids: ArrayLike | None = None,
    clusters: ArrayLike | None = None,
    forms: ArrayLike | None = None,
    tables: ArrayLike | None = None,
    component_owners: ArrayLike | None = None,
    component_weights: ArrayLike | None = None,
    component_strategies: ArrayLike | None = None,
    meta: str | Mapping[str, Any] | None = None,
) -> Dataset:
    """A dataset from arrays, named as in an NPZ file.

    Give play as one of `distributions`, `counts`, `profiles`, `strategies`, `quantities` or
    `forms`. Below, l counts observations, n players, and m1, m2, ... their actions. A masked
    entry is a missing one.

    Args:
        players: For each, a dict with its `name`, and its `actions` or Cournot `capacity`.
            Default: P1, P2, ... with actions 0, 1, ....
        model: A dict shaped like a model file.
        demand: Cournot demand, as a dict with `polynomial` or `elasticity`.
        covariate_names: A name for each column of `covariates`.
        description: Text that is kept with the data.
        truth: True values by name, which results show beside their estimates.
        distributions: (l, m1, m2, ...) joint probabilities.
        counts: (l, m1, m2, ...) how often each profile was played.
        profiles: (l, n) the index of each player's action.
        strategies: (l, m1 + m2 + ...) each player's probabilities, side by side.
        payoffs: (l, n) mean payoffs, with NaN for unseen.
        shifters: (l, n, m1, m2, ...) known additions to payoffs.
        covariates: (l, covariates) numbers for the model's terms.
        slacks: (l) each observation's own slack, with NaN for none.
        quantities: (l, n) Cournot outputs.
        prices: (l) Cournot prices.
        price_slopes: (l, n) or (l): the change in price for each unit of output.
        ids: (l) names for messages and results.
        clusters: (l) words or numbers. Observations that share one may depend on each other.
            One with None, NaN or "" stands alone.
        forms: (l) for play in several forms: 0 to 4 for a distribution, counts, a profile,
            strategies and a mixture.
        tables: With `forms`, the distributions and counts, in order.
        component_owners: With `forms`, the observation of each profile, set of strategies or
            part of a mixture.
        component_weights: The weight of each of those.
        component_strategies: The probabilities of each of those, as in `strategies`.
        meta: An NPZ file's JSON string, in place of the first six arguments.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    header = {name: plain(given.pop(name)) for name in list(given) if name not in ARRAY_NAMES}
    return from_named_arrays({"meta": header} | given)


def save(data: DataLike, path: PathLike) -> None:
    """Write a dataset. An old file stays whole if the writing fails.

    Args:
        data: A dataset, or anything that `load` takes.
        path: The file to write: NPZ if the name ends in .npz, and otherwise JSON.
    """
    from consistgame.data.json_writer import json_pieces
    from consistgame.data.npz import write_npz

    data = load(data)
    with atomic_writer(path) as file:
        if Path(path).suffix.lower() == ".npz":
            write_npz(file, to_named_arrays(data))
        else:
            file.writelines(p.encode("utf-8", "backslashreplace") for p in json_pieces(data))


def convert(source: PathLike, target: PathLike, *, encoding: str | None = None) -> Dataset:
    """Write a dataset again in either format, losing nothing, and return it.

    Args:
        source: A JSON or NPZ file, or `-` for standard input.
        target: The file to write. Its ending chooses NPZ, or JSON in UTF-8.
        encoding: That of a JSON `source`, as in `load`.
    """
    check_dataset_output(target, [source])
    data = load(source, encoding=encoding)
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
