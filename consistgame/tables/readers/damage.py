"""Whatever a library raises over a damaged file, as a message about that file."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator

from consistgame.core.errors import ConsistGameError, InputError, quote


@contextlib.contextmanager
def reading(kind: str, remedy: str = "Copy it again, or save it again as CSV.") -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"), _unheard():
            yield
    except (ConsistGameError, ImportError):
        raise
    except BaseException as error:
        # A panic in a library written in Rust is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        detail = quote(" ".join(str(error).split()) or type(error).__name__)
        raise InputError(f"the {kind} is damaged or cut off ({detail})", remedy) from None


def try_apart(code: str, raw: bytes) -> None:
    """Run a library on `raw` in a process of its own, since some damage makes it end the process.

    Any fault that it can report is left to show when the file is read in earnest.
    """
    import subprocess

    words = [sys.executable, "-P", "-c", f"import io, sys\nraw = sys.stdin.buffer.read()\n{code}"]
    try:
        status = subprocess.run(words, input=raw, capture_output=True).returncode
    except (OSError, TypeError):  # no process can be started
        return
    if not 0 <= status <= 2:
        raise ValueError("its reader stopped short, or ran out of memory")


@contextlib.contextmanager
def _unheard() -> Iterator[None]:
    """Rust writes a panic's trace straight to the process's standard error."""
    try:
        kept = os.dup(2)
    except OSError:  # there is none to silence
        yield
        return
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
