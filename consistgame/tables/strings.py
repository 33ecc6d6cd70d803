"""Long columns of text, held as Arrow holds them, so that no cell needs a Python object."""

import ctypes
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.tables.cells import SAMPLED_CELLS, Coded

# Cells up to this many bytes are compared as rows of one array.
_WIDEST = 64
Bytes = np.typing.NDArray[np.uint8]


class _Exported(ctypes.Structure):
    """The start of ArrowArray, in Arrow's C data interface. arro3 shows buffers no other way."""

    _fields_ = (
        *((name, ctypes.c_int64) for name in ("length", "nulls", "offset", "buffered", "children")),
        ("buffers", ctypes.POINTER(ctypes.c_void_p)),
    )


_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Buffers:
    """Views of one Arrow array's memory. They last as long as this object."""

    def __init__(self, array: Any) -> None:
        self._capsule = array.__arrow_c_array__()[1]
        self._array = _Exported.from_address(_pointer(self._capsule, b"arrow_array"))
        self._end = self._array.offset + self._array.length

    def _view(self, index: int, kind: Any, count: int) -> Any:
        size = count * np.dtype(kind).itemsize
        memory = (ctypes.c_char * size).from_address(self._array.buffers[index]) if size else b""
        return np.frombuffer(memory, kind)

    def missing(self) -> Bools:
        if not self._array.nulls or not self._array.buffers[0]:
            return np.zeros(self._array.length, bool)
        bits = np.unpackbits(self._view(0, np.uint8, -(-self._end // 8)), bitorder="little")
        return bits[self._array.offset : self._end] == 0

    def values(self, kind: Any) -> Any:
        return self._view(1, kind, self._end)[self._array.offset :]

    def fill(self, target: Floats, kind: str) -> None:
        """Copy an array of numbers, with NaN where one is missing."""
        target[:] = self.values(kind)
        if self._array.nulls:
            target[self.missing()] = np.nan

    def text(self) -> tuple[Bytes, Ints]:
        """The bytes of all the cells of a string array, and each cell's length."""
        ends = self._view(1, np.int32, self._end + 1)[self._array.offset :]
        return self._view(2, np.uint8, int(ends[-1]))[ends[0] :], np.diff(ends)


@dataclass(frozen=True, eq=False)
class Strings:
    chunks: Sequence[Any]  # Arrow arrays of type string, none of them empty

    def take(self, chosen: Ints | Bools) -> "Strings":
        from arro3.core import Array, ChunkedArray

        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        if not len(places):
            return Strings([])
        whole = ChunkedArray(list(self.chunks)).combine_chunks()
        return Strings([whole.take(Array.from_numpy(np.ascontiguousarray(places, np.int64)))])

    def sample(self) -> Sequence[str]:
        head = [chunk.slice(0, min(len(chunk), SAMPLED_CELLS)) for chunk in self.chunks[:1]]
        return [text or "" for chunk in head for text in chunk.to_pylist()]

    def numbers(self, whole: bool) -> Floats:
        """The cells that are plainly numbers, or if `whole` plainly integers. Others are NaN."""
        from arro3.core import DataType

        values, start = np.empty(sum(map(len, self.chunks))), 0
        for chunk in self.chunks:
            cast = Buffers(chunk.cast(DataType.int64() if whole else DataType.float64()))
            cast.fill(values[start : start + len(chunk)], "i8" if whole else "f8")
            start += len(chunk)
        return values

    def last_bytes(self) -> Bytes:
        """The last byte of each cell, or 0 if it is empty."""
        parts = []
        for buffers in map(Buffers, self.chunks):
            data, lengths = buffers.text()
            if len(data) == len(lengths) and lengths.all():
                parts.append(data.copy())
            elif len(data):
                parts.append(data[lengths.cumsum() - 1] * (lengths > 0))
            else:
                parts.append(np.zeros(len(lengths), np.uint8))
        return np.concatenate(parts)

    def padded(self) -> Bytes | None:
        """(cells, a multiple of 8) bytes with zeros after each cell, unless a cell is too long."""
        held = [Buffers(chunk) for chunk in self.chunks]
        texts = [buffers.text() for buffers in held]
        longest = max((int(lengths.max()) for _, lengths in texts), default=0)
        if not 0 < longest <= _WIDEST:
            return None
        table, start = np.zeros((sum(map(len, self.chunks)), -(-longest // 8) * 8), np.uint8), 0
        for buffers, (data, lengths) in zip(held, texts, strict=True):
            part = table[start : start + len(lengths)]
            if (lengths == lengths[0]).all():
                part[:, : lengths[0]] = data.reshape(len(lengths), lengths[0])
            else:
                part[np.arange(table.shape[1]) < lengths[:, None]] = data
            part[buffers.missing()] = 0
            start += len(lengths)
        return table

    def coded(self) -> Coded:
        if self.chunks and all((b.text()[1] <= 1).all() for b in map(Buffers, self.chunks)):
            return _of_letters(self.last_bytes())
        table = self.padded()
        if table is None:
            return Coded.of_texts(text or "" for part in self.chunks for text in part.to_pylist())
        cells = table.view(f"S{table.shape[1]}")[:, 0]
        first, codes = _distinct(table.view(np.uint64)[:, 0] if table.shape[1] == 8 else cells)
        texts = [cell.decode() for cell in cells[first].tolist()]
        return Coded(texts, codes, np.full(len(texts), np.nan))


def _of_letters(letters: Bytes) -> Coded:
    """Cells of one byte at most, as entry is written."""
    data = letters.tobytes()
    used = bytes(dict.fromkeys(data[:SAMPLED_CELLS]))
    used += bytes(dict.fromkeys(data.translate(None, used)))
    codes = np.frombuffer(data.translate(bytes.maketrans(used, bytes(range(len(used))))), np.uint8)
    texts = [chr(byte) if byte else "" for byte in used]
    return Coded(texts, codes.view(np.int8), np.full(len(used), np.nan))


def _distinct(keys: Any) -> tuple[Ints, Ints]:
    """The first cell with each key, in order, and each cell's code."""
    # Where the first cells hold every key, as with actions, nothing long is sorted.
    found, first = np.unique(keys[:SAMPLED_CELLS], return_index=True)
    codes = np.searchsorted(found[:-1], keys)
    if not (found[codes] == keys).all():
        _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[codes]
