"""The exceptions, one for each exit code that is a failure."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace


class ConsistGameError(Exception):
    """The root of every error that consistgame raises on purpose."""

    exit_code = 4


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: where, why, and what to do about it."""

    cause: str
    remedy: str = ""
    place: str = ""
    file: str = ""

    def __str__(self) -> str:
        where = "".join(f"{part}: " for part in (self.file, self.place) if part)
        return f"{where}{self.cause.rstrip('.')}. {self.remedy}".strip()


class InputError(ConsistGameError):
    """Bad usage or input. `faults` holds everything found; the message is the first."""

    exit_code = 2

    def __init__(self, cause: str, remedy: str = "", place: str = "", file: str = "") -> None:
        super().__init__(cause)
        self.faults = [Fault(cause, remedy, place, file)]

    @classmethod
    def of(cls, faults: Sequence[Fault]) -> "InputError":
        error = cls(faults[0].cause)
        error.faults = list(faults)
        return error

    def located(self, file: str = "", place: str = "") -> "InputError":
        """The same faults, given a file and a place where they have none."""
        return self.of(
            [replace(f, file=f.file or file, place=f.place or place) for f in self.faults]
        )

    def __str__(self) -> str:
        others = len(self.faults) - 1
        return str(self.faults[0]) + (f" ({others} more in this input.)" if others else "")


class NoAnswerError(ConsistGameError):
    """No answer passed its check, so no number is reported."""

    exit_code = 3


class TimeLimitError(NoAnswerError):
    """The time limit ran out."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for a name that is not among `known`: the nearest one, or the choices."""
    from difflib import get_close_matches

    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold()[:200], folded, n=1)
    if close:
        return f"Did you mean {quote(folded[close[0]])}?"
    return f"Choose from {listing([quote(c) for c in choices], 12)}." if choices else ""


def one_of(flag: str, value: object, known: Iterable[str]) -> str:
    """The value of a flag that takes one of a few words."""
    choices = list(known)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{flag} is {quote(value)}", suggest(str(value), choices))
    return value


def quote(value: object) -> str:
    """A user's value for a message: quoted if it is text, and cut if it is long."""
    text = str(value)
    text = text if len(text) <= 80 else text[:77] + "..."
    text = text.encode("utf-8", "backslashreplace").decode()  # half a character cannot be passed on
    return f"'{text}'" if isinstance(value, str) else text


def listing(items: Sequence[str], most: int = 3) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
