"""Writing files so that an old one is either left whole or replaced whole."""

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from consistgame.core.errors import InputError

_Path = str | os.PathLike[str]
_drafts: set[Path] = set()


def check_writable(path: _Path, inputs: Iterable[_Path] = ()) -> None:
    """Refuse, before any work is done, an output that cannot be written or that is an input."""
    name = os.fspath(path)
    if name == "-":
        raise InputError("this output is written to a file", "Name one in place of -.")
    for source in inputs:
        if same_file(path, "/dev/stdin" if os.fspath(source) == "-" else source):
            cause = "this command already uses that file, which would be overwritten"
            raise InputError(cause, "Choose another name for the output.", file=name)
    with _explained(name):
        if not _is_stream(path):
            with _draft(path):
                pass


def same_file(first: _Path, second: _Path) -> bool:
    try:
        return os.path.samefile(first, second) and not _is_stream(first)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


@contextlib.contextmanager
def atomic_writer(path: _Path) -> Iterator[BinaryIO]:
    """A file to write to, which takes the place of `path` only once it is complete."""
    with _explained(os.fspath(path)):
        if _is_stream(path):
            with open(path, "wb") as stream:
                yield stream
            return
        with _draft(path) as (file, draft, target):
            yield file
            file.flush()
            os.fsync(file.fileno())
            file.close()
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            os.replace(draft, target)


def write_text(path: _Path, text: str) -> None:
    with atomic_writer(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))


def discard_drafts() -> None:
    """Remove unfinished files, for a process that is about to exit without unwinding."""
    for draft in list(_drafts):
        with contextlib.suppress(OSError):
            draft.unlink()


def _is_stream(path: _Path) -> bool:
    """A device or a pipe, such as /dev/null, is written to and never replaced."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


@contextlib.contextmanager
def _draft(path: _Path) -> Iterator[tuple[BinaryIO, Path, Path]]:
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise IsADirectoryError(0, "it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(0, "it is read-only")
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
    _drafts.add(draft)
    try:
        with open(draft, "xb") as file:
            yield file, draft, target
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
        _drafts.discard(draft)


@contextlib.contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = "Choose a folder that exists, is writable and has room. Nothing was overwritten."
        cause = f"cannot be written ({error.strerror or error})"
        raise InputError(cause, remedy, file=name) from None
