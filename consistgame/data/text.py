"""Bytes from a file, text from bytes and values from JSON: the one way that input comes in."""

import codecs
import json
import os
import re
import sys
from typing import Any, BinaryIO

import numpy as np

from consistgame.core import limits
from consistgame.core.errors import InputError, quote

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = "cp1252"
_MIXED = f"utf-8 mixed with {_LEGACY}"
GUESSES = (_LEGACY, _MIXED)


def display_name(path: PathLike) -> str:
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def read_bytes(path: PathLike) -> bytes:
    """The whole file, or standard input for `-`."""
    try:
        if os.fspath(path) == "-":
            return _read_within_limit(sys.stdin.buffer)
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.require("FILE_BYTES", size, "reading it")
            if size > limits.limit("TEXT_BYTES") and file.peek(2)[:2] != b"PK":
                _require_text_size(size)
            return file.read() if size else _read_within_limit(file)
    except OSError as error:
        cause = f"cannot be read ({error.strerror or error})"
        raise InputError(cause, "Check the path.", file=display_name(path)) from None
    except InputError as error:
        raise error.located(display_name(path)) from None


def _require_text_size(size: int) -> None:
    limits.require("TEXT_BYTES", size, "reading it", "NPZ holds large datasets better.")


def _read_within_limit(stream: BinaryIO) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(1 << 24):
        size += len(chunk)
        chunks.append(chunk)
        limits.require("FILE_BYTES", size, "reading it")
        if not chunks[0].startswith(b"PK"):
            _require_text_size(size)
    return b"".join(chunks)


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text and the encoding that it was read in.

    An encoding among `GUESSES` that nobody asked for is a guess, which the caller should pass on
    to the user.
    """
    chosen = encoding or _marked_encoding(raw)
    try:
        text, found = (raw.decode(chosen), chosen) if chosen else _utf8_or_legacy(raw)
        return text.lstrip("\ufeff").rstrip("\x1a\0"), found  # DOS ends a file with Ctrl-Z
    except LookupError:
        remedy = "Use a name such as utf-8, cp1250 or shift_jis."
        raise InputError(f"{quote(chosen)} is not a text encoding", remedy) from None
    except UnicodeError as error:
        place = f"byte {error.start:,}" if isinstance(error, UnicodeDecodeError) else ""
        cause = f"is not {chosen or 'UTF-8 or Western European'} text"
        raise InputError(cause, "Save it as UTF-8.", place) from None


def _utf8_or_legacy(raw: bytes) -> tuple[str, str]:
    """UTF-8 with a few legacy bytes pasted in is still UTF-8 everywhere else."""
    try:
        return raw.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        text = raw.decode("utf-8", "surrogateescape")
    stray = len(raw) - len(text.encode("utf-8", "ignore"))
    sound = len(text) - len(text.encode("ascii", "ignore")) - stray
    if sound < stray and not raw.startswith(codecs.BOM_UTF8):
        return raw.decode(_LEGACY), _LEGACY
    legacy = {0xDC00 + k: bytes([k]).decode(_LEGACY, "replace") for k in range(128, 256)}
    return text.translate(legacy), _MIXED


def _marked_encoding(raw: bytes) -> str | None:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    # Unmarked UTF-16 of mostly Latin text has a zero in every other byte.
    head = raw[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def parse_json(text: str, encoding: str = "utf-8") -> Any:
    """JSON with no repeated key and no runaway nesting. `encoding` is what `decode` gave."""
    if not text.strip():
        raise InputError("the file is empty", "Give a JSON or NPZ file with content.")
    require_shallow(text)
    try:
        return json.loads(text, object_pairs_hook=unique_keys)
    except json.JSONDecodeError as error:
        lines = re.split(r"\r\n|\r|\n", text[: error.pos])
        place = f"line {len(lines)}, column {len(lines[-1]) + 1}"
        remedy = _json_remedy(text[: error.pos].strip(), text[error.pos :].strip())
        if encoding in GUESSES:
            remedy = f"The file is not UTF-8, so first save it as that. {remedy}"
        raise InputError(f"not valid JSON ({error.msg})", remedy, place) from None
    except (ValueError, RecursionError):
        cause = "the JSON holds a number too long, or nesting too deep, to read"
        raise InputError(cause, "Check that this is the right file.") from None


def _json_remedy(before: str, after: str) -> str:
    if not after:
        return "The file stops early: save or copy it again."
    if after.startswith("```"):
        return "Remove the ``` lines round the JSON."
    if after.startswith(("//", "/*", "#")) and (before or "{" in after):
        return "JSON has no comments: remove this one, or put it in `description`."
    if re.search(r"^.?,\s*[]}]", before[-1:] + after[:200]):
        return "Remove the comma before the closing bracket."
    if after.startswith(("'", "“", "”")):
        return 'JSON takes only straight double quotes: ".'
    if not before:
        return "If it is a table, turn it into a dataset with `consistgame import`."
    return "Look there for a missing or extra comma, quote or bracket."


def read_json(path: PathLike) -> Any:
    try:
        return parse_json(*decode(read_bytes(path)))
    except InputError as error:
        raise error.located(display_name(path)) from None


def require_shallow(text: str) -> None:
    limits.require("NESTING", _depth(text), "this JSON")


def _depth(text: str) -> int:
    raw = text.encode("utf-8", "replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(raw.translate(None, bytes(set(range(256)) - set(b'[]{}"'))), np.uint8)
    outside = ~np.logical_xor.accumulate(marks == ord('"'))
    steps = np.zeros(256, np.int8)
    steps[list(b"[{")], steps[list(b"]}")] = 1, -1
    return int(np.cumsum(steps[marks[outside]], dtype=np.int32).max(initial=0))


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                place = f"the object with id {quote(result['id'])}" if "id" in result else ""
                raise InputError(f"the key {quote(key)} appears twice", "Keep one.", place)
            seen.add(key)
    return result
