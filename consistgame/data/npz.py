"""The NPZ container: named arrays, read without pickle and sized before they are unpacked."""

import io
import math
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from consistgame.core import limits
from consistgame.core.errors import InputError, quote

_DAMAGE = (zipfile.BadZipFile, zlib.error, ValueError, EOFError, OSError, RuntimeError)


def read_npz(raw: bytes) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = archive.infolist()
            limits.require("UNPACKED_BYTES", sum(m.file_size for m in members), "unpacking it")
            if not all(member.filename.endswith(".npy") for member in members):
                remedy = "For a spreadsheet, save it as CSV and use `consistgame import`."
                raise InputError("this archive is not an NPZ file", remedy)
            return {m.filename.removesuffix(".npy"): _read_array(archive, m) for m in members}
    except _DAMAGE as error:
        cause = f"the NPZ file is damaged or cut off ({quote(str(error))})"
        raise InputError(cause, "Write it again with numpy.savez.") from None


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Any:
    npy = np.lib.format
    with archive.open(member) as file:
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    name = member.filename.removesuffix(".npy")
    if dtype.hasobject:
        remedy = "Save plain numbers or text, as in np.array(values, dtype=float) or dtype=str."
        raise InputError("holds Python objects, which are never unpickled", remedy, name)
    limits.require("ARRAY_NUMBERS", math.prod(shape), f"the array {quote(name)}")
    if math.prod(shape) * dtype.itemsize > member.file_size:
        raise ValueError(f"{name} is shorter than its header says")
    with archive.open(member) as file:
        return npy.read_array(file, allow_pickle=False)


def write_npz(file: BinaryIO, arrays: Mapping[str, Any]) -> None:
    """As numpy.savez, but with no timestamps, so that equal data give equal bytes."""
    with zipfile.ZipFile(file, "w") as archive:
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)
