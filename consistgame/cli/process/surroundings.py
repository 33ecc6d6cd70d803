"""The environment and the standard streams, made fit for use whoever started the command."""

import errno
import os
import sys
from collections.abc import Callable
from typing import Any, TextIO

# On Windows, writing to a pipe that nobody reads is "an invalid argument".
CLOSED_PIPE = errno.EINVAL if os.name == "nt" else errno.EPIPE
NARROWEST = 20


def prepare() -> None:
    # The matrices are small, so threads only cost time; one also keeps sums in a fixed order.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # After Ctrl-C, joblib's helper process tidies up, and need not list what it removed.
    filters = [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"]
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))
    # Plots go to files, and a notebook names a backend that only its own Python has.
    os.environ.pop("MPLBACKEND", None)
    for variable, least in (("COLUMNS", NARROWEST), ("TERMINAL_WIDTH", NARROWEST), ("LINES", 1)):
        value = os.environ.get(variable, "")
        if not (value.isdecimal() and len(value) < 6 and int(value) >= least):
            os.environ.pop(variable, None)
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by whoever started the command
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), "r+"))
        if hasattr(stream := getattr(sys, name), "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
        if CLOSED_PIPE != errno.EPIPE and name != "stdin" and not stream.isatty():
            setattr(sys, name, _Piped(stream))


class _Piped:
    """A stream that reports a closed pipe as other systems do.

    The error is renamed here, and not where it is caught, because anywhere else it is a fault.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> Any:
        return _renamed(self._stream.write, text)

    def flush(self) -> None:
        _renamed(self._stream.flush)


def _renamed(act: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return act(*arguments)
    except OSError as error:
        if error.errno != CLOSED_PIPE:
            raise
        raise BrokenPipeError(errno.EPIPE, "the reader has gone") from None
