"""Size limits, each checked before the memory is taken."""

import os
from typing import NamedTuple

from consistgame.core.errors import InputError


class Limit(NamedTuple):
    default: int
    unit: str


LIMITS = {
    "FILE_BYTES": Limit(2**31, "bytes in a file"),
    "TEXT_BYTES": Limit(2**29, "bytes in a text file"),
    "UNPACKED_BYTES": Limit(2**32, "bytes once unpacked"),
    "NESTING": Limit(64, "levels of nesting"),
    "TABLE_ENTRIES": Limit(1_000_000, "entries in a game's payoff tables"),
    "UNKNOWNS": Limit(10_000, "unknowns"),
    "ROWS": Limit(50_000_000, "rows"),
    "ARRAY_NUMBERS": Limit(250_000_000, "numbers in one array"),
    "DEGREE": Limit(20, "for the degree of costs"),
    "FORMULA_LENGTH": Limit(2_000, "characters in a formula"),
    "OUTCOMES": Limit(4_096, "outcomes to predict"),
    "PROFILES": Limit(4_096, "profiles under a law of shocks"),
}


def limit(name: str) -> int:
    """The limit in force: the environment's CONSISTGAME_MAX_<name>, or the default."""
    variable = f"CONSISTGAME_MAX_{name}"
    text = os.environ.get(variable)
    if text is None:
        return LIMITS[name].default
    try:
        return int(float(text))
    except (ValueError, OverflowError):
        raise InputError(f"{variable} is not a number", "Set it to one, or unset it.") from None


def require(name: str, amount: int, what: str, instead: str = "") -> None:
    """Refuse `what` if it needs more than the limit allows."""
    allowed = limit(name)
    if amount > allowed:
        needed = (
            f"{amount:,}"
            if amount < 10**15
            else f"about 1e{int(amount).bit_length() * 0.30103:.0f}"
        )
        raise InputError(
            f"{what} needs {needed}, over the limit of {allowed:,} {LIMITS[name].unit}",
            f"{instead} To raise the limit, set CONSISTGAME_MAX_{name}.".strip(),
        )
