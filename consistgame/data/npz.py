"""The NPZ container: named arrays, read without pickle and sized before they are unpacked."""

import contextlib
import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np

from consistgame.core import limits
from consistgame.core.errors import InputError, quote


def read_npz(raw: bytes) -> dict[str, Any]:
    with _undamaged(), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        limits.require("UNPACKED_BYTES", sum(m.file_size for m in members), "unpacking it")
        if not all(member.filename.endswith(".npy") for member in members):
            remedy = "For a spreadsheet, use `consistgame import`."
            raise InputError("this archive is not an NPZ file", remedy)
        arrays = {}
        for member in members:
            name = member.filename.removesuffix(".npy")
            if name in arrays:
                raise InputError("is in the file twice", "Write it again with numpy.savez.", name)
            with _undamaged(name):
                arrays[name] = _read_array(archive, member, name)
        return arrays


@contextlib.contextmanager
def _undamaged(place: str = "") -> Iterator[None]:
    """Each decompressor, and the parser of an array's header, fails with errors of its own."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        reason = error.args[0] if error.args and isinstance(error.args[0], str) else str(error)
        cause = f"the NPZ file is damaged or cut off ({quote(reason)})"
        raise InputError(cause, "Write it again with numpy.savez.", place) from None


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> Any:
    npy = np.lib.format
    with archive.open(member) as file:
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        remedy = (
            "Save np.array(values, dtype=float), or for text np.array(list(values), dtype=str)."
        )
        raise InputError("holds Python objects, which are never unpickled", remedy, name)
    limits.require("ARRAY_NUMBERS", math.prod(shape), f"the array {quote(name)}")
    if math.prod(shape) * dtype.itemsize > member.file_size:
        raise ValueError(f"{name} is shorter than its header says")
    with archive.open(member) as file:
        values = npy.read_array(file, allow_pickle=False)
        if file.read(
            1
        ):  # the checksum is tested only at the end, which a wrong shape never reaches
            raise ValueError(f"{name} is longer than its header says")
    return values


def write_npz(file: BinaryIO, arrays: Mapping[str, Any]) -> None:
    """As numpy.savez, but with no timestamps, so that equal data give equal bytes."""
    with zipfile.ZipFile(file, "w") as archive:
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)
