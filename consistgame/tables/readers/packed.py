"""Files packed with gzip, bzip2, xz or zip. The limits on size hold for what comes out."""

import importlib
import io
import re
from typing import IO

from consistgame.core import limits
from consistgame.core.errors import InputError, listing, quote
from consistgame.tables.readers.damage import reading

_STREAMS = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ": "lzma"}
_WORKBOOK_PARTS = ("xl/workbook.", "content.xml")


def unpacked(raw: bytes) -> bytes:
    """The file inside. A workbook, though it is an archive, is left as it is."""
    for pattern, module in _STREAMS.items():
        if re.match(pattern, raw):
            opener = importlib.import_module(module).open
            with reading("compressed file"), opener(io.BytesIO(raw)) as stream:
                return _within_limits(stream)
    return _from_archive(raw) if raw.startswith(b"PK\x03\x04") else raw


def _within_limits(stream: IO[bytes]) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(1 << 24):
        chunks.append(chunk)
        size += len(chunk)
        for name in ("UNPACKED_BYTES", "FILE_BYTES"):
            limits.require(name, size, "unpacking it")
        if b"\0" not in chunks[0][:4096]:
            limits.require("TEXT_BYTES", size, "unpacking it")
    return b"".join(chunks)


def _from_archive(raw: bytes) -> bytes:
    import zipfile

    with reading("workbook or zip archive"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        limits.require("UNPACKED_BYTES", sum(m.file_size for m in members), "unpacking it")
        names = [m.filename for m in members if not (m.is_dir() or "__MACOSX" in m.filename)]
        if any(name.lower().replace("\\", "/").startswith(_WORKBOOK_PARTS) for name in names):
            # The workbook's reader checks neither the sizes nor the sums that the archive states.
            if damaged := archive.testzip():
                raise ValueError(f"{damaged} fails its checksum")
            return raw
        if names and all(name.endswith(".npy") for name in names):
            raise InputError("this is an NPZ file", "A dataset needs no import: analyse it.")
        if any(name.startswith("Index/") for name in names):
            raise InputError("this is a Numbers document", "Export it to Excel or as CSV.")
        if len(names) != 1:
            cause = f"this archive holds {listing([quote(name) for name in names]) or 'nothing'}"
            raise InputError(cause, "Unpack it and name one table, or save the table as CSV.")
        with archive.open(names[0]) as stream:
            inner = _within_limits(stream)
    if inner.startswith(b"PK\x03\x04"):
        raise InputError("this archive holds another, or a workbook", "Unpack it first.")
    return inner
