"""Whatever a library raises over a damaged file, as a message about that file."""

import contextlib
import warnings
from collections.abc import Iterator

from consistgame.core.errors import ConsistGameError, InputError, quote


@contextlib.contextmanager
def reading(kind: str, remedy: str = "Copy it again, or save it again as CSV.") -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ConsistGameError, ImportError):
        raise
    except BaseException as error:
        # A panic in a library written in Rust is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        detail = quote(" ".join(str(error).split()) or type(error).__name__)
        raise InputError(f"the {kind} is damaged or cut off ({detail})", remedy) from None
