"""Checks on the simulators' arguments. Each fault names the command-line flag."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from consistgame.core.arrays import Floats
from consistgame.core.errors import InputError, quote

# Far enough inside floating point that sums and squares of simulated payoffs stay finite.
LARGEST_ARGUMENT = 1e30


def whole_number(flag: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{flag} is {quote(value)}", f"Give a whole number, {least} or more.")
    return int(value)


def finite_numbers(flag: str, values: ArrayLike) -> Floats:
    """One number or a list of them, as a vector."""
    remedy = f"Give finite numbers, no larger than {LARGEST_ARGUMENT:g}."
    try:
        numbers = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{flag} is {quote(values)}", remedy) from None
    if numbers.ndim > 1 or not numbers.size or not (np.abs(numbers) <= LARGEST_ARGUMENT).all():
        raise InputError(f"{flag} is {quote(values)}", remedy)
    return numbers


def one_number(flag: str, value: float) -> float:
    numbers = finite_numbers(flag, value)
    if len(numbers) > 1:
        raise InputError(f"{flag} has {len(numbers)} numbers", "Give one.")
    return float(numbers[0])


def non_negative(flag: str, value: float) -> float:
    number = one_number(flag, value)
    if number < 0:
        raise InputError(f"{flag} is {number:g}", "Give 0 or more.")
    return abs(number)


def per_firm(flag: str, values: ArrayLike, firms: int) -> Floats:
    """A number for each firm, from one for all or one each."""
    numbers = finite_numbers(flag, values)
    if len(numbers) not in (1, firms):
        remedy = f"Give one number for all firms, or one for each of the {firms}."
        raise InputError(f"{flag} has {len(numbers)} numbers", remedy)
    return np.broadcast_to(numbers, (firms,))


def random_streams(seed: int, count: int) -> list[np.random.Generator]:
    """Independent generators, so that how much one draws never changes what another does."""
    return np.random.default_rng(whole_number("--seed", seed, 0)).spawn(count)
