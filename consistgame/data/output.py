"""Writing files so that an old one is either left whole or replaced whole."""

import contextlib
import errno
import io
import os
import re
import stat
import sys
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from consistgame.core.errors import InputError

_Path = str | os.PathLike[str]
_drafts: set[Path] = set()
_overwriting = threading.Lock()
# What renaming onto a file says if that file is a mount point, or is in a folder that forbids it.
_NOT_REPLACEABLE = (errno.EBUSY, errno.EXDEV, errno.EPERM, errno.EACCES)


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
        if _is_stream(path):
            return
        if (descriptor := _descriptor(path)) is not None:
            os.write(descriptor, b"")
            return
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
        if (descriptor := _descriptor(path)) is not None:
            whole = io.BytesIO()  # an archive goes back to fill in sizes, and `>>` would not let it
            yield whole
            for printed in filter(None, (sys.stdout, sys.stderr)):
                printed.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(whole.getbuffer())
        elif _is_stream(path):
            with open(path, "wb") as stream:
                yield stream
        else:
            with _draft(path) as (file, draft, target):
                yield file
                file.flush()
                os.fsync(file.fileno())
                file.close()
                _put_in_place(draft, target)


def write_text(path: _Path, text: str) -> None:
    with atomic_writer(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))


def discard_drafts() -> None:
    """Remove unfinished files, for a process that is about to exit without unwinding."""
    _overwriting.acquire()  # a copy that has begun is finished first, and no other begins
    for draft in list(_drafts):
        with contextlib.suppress(OSError):
            draft.unlink()


def _is_stream(path: _Path) -> bool:
    """A device or a pipe, such as /dev/null, is written to and never replaced."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _descriptor(path: _Path) -> int | None:
    """The open file that a name such as /dev/stdout stands for.

    The shell has opened it, perhaps to append. Opening it again by name would empty it.
    """
    name = os.fspath(path)
    for _ in range(40):  # as many links as the system follows
        folder, last = os.path.split(name)
        folder = os.path.realpath(folder)
        own = re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd", folder)
        if own and re.fullmatch("[0-9]{1,9}", last):
            return int(last)
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


@contextlib.contextmanager
def _draft(path: _Path) -> Iterator[tuple[BinaryIO, Path, Path]]:
    target = Path(os.path.realpath(path))
    old = None
    with contextlib.suppress(FileNotFoundError):
        old = target.stat()
    if old and stat.S_ISDIR(old.st_mode):
        raise IsADirectoryError(0, "it is a folder")
    if old and not os.access(target, os.W_OK):
        raise PermissionError(0, "it is read-only")
    draft = target.with_name(f".{os.urandom(6).hex()}.tmp")
    if old and not os.access(target.parent, os.W_OK):
        import tempfile

        draft = Path(tempfile.gettempdir(), draft.name)
    _drafts.add(draft)
    try:
        # The old file may be private, so its successor is too until it takes the old one's mode.
        mode = 0o600 if old else 0o666
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file, draft, target
    finally:
        if draft in _drafts:
            with contextlib.suppress(OSError):
                draft.unlink()
        _drafts.discard(draft)


def _put_in_place(draft: Path, target: Path) -> None:
    if not target.exists():
        os.replace(draft, target)
        return
    if draft.parent == target.parent and _passes_for(draft, target):
        try:
            os.replace(draft, target)
            return
        except OSError as error:
            if error.errno not in _NOT_REPLACEABLE:
                raise
    with _overwriting:
        _overwrite(draft, target)


def _passes_for(draft: Path, target: Path) -> bool:
    """Give the draft the old file's owner and rights. False if replacing would lose something."""
    old, new = target.stat(), draft.stat()
    if old.st_nlink > 1:
        return False
    try:
        if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
            os.chown(draft, old.st_uid, old.st_gid)
    except OSError:
        return False
    with contextlib.suppress(OSError):  # some disks have no modes
        draft.chmod(stat.S_IMODE(old.st_mode))
    return _attributes(draft) == _attributes(target)


def _attributes(path: Path) -> dict[str, bytes]:
    """Extended attributes, which hold access lists."""
    try:
        return {name: os.getxattr(path, name) for name in os.listxattr(path)}
    except (AttributeError, OSError):
        return {}


def _overwrite(draft: Path, target: Path) -> None:
    """Copy into the old file itself. It grows first, so that a full disk leaves it as it was."""
    with open(draft, "rb") as new, open(target, "r+b", buffering=0) as old:
        kept, size = os.fstat(old.fileno()).st_size, os.fstat(new.fileno()).st_size
        try:
            _copy(new, old, kept, size)
        except BaseException:
            old.truncate(kept)
            raise
        try:
            _copy(new, old, 0, min(kept, size))
            old.truncate(size)
        except BaseException as error:
            _drafts.discard(draft)
            if not isinstance(error, OSError):
                raise
            cause = f"was only partly written ({error.strerror or error})"
            raise InputError(cause, f"The whole output is in {draft}.", file=str(target)) from None


def _copy(source: BinaryIO, target: BinaryIO, start: int, stop: int) -> None:
    while start < stop:
        source.seek(start)
        target.seek(start)
        start += target.write(source.read(min(stop - start, 1 << 22)))
    os.fsync(target.fileno())


@contextlib.contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = "Choose a folder that exists, is writable and has room. Nothing was overwritten."
        if error.errno == errno.ENAMETOOLONG:
            remedy = "Choose a shorter name."
        cause = f"cannot be written ({error.strerror or error})"
        raise InputError(cause, remedy, file=name) from None
