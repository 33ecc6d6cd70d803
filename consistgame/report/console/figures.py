"""Numbers written for people."""

import math
from collections.abc import Iterable, Sequence
from itertools import zip_longest


def figure(value: float | None, missing: str = "none") -> str:
    """A number on its own, to five or so digits."""
    if value is None:
        return missing
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e10 else f"{value + 0.0:.5g}"


def rounded_up(value: float) -> str:
    """A budget that can be typed back in and still be enough."""
    if 1e5 <= value < 1e10:
        return str(math.ceil(value))
    text = f"{value:.6g}"
    if float(text) >= value:
        return text
    return f"{value + 10.0 ** (math.floor(math.log10(value)) - 5) / 2:.6g}"


class Digits:
    """Writes related numbers alike, with enough decimals to tell them apart."""

    def __init__(self, values: Iterable[float | None], floor: float = 0.0) -> None:
        """Anything below `floor` is rounding noise."""
        known = [value for value in values if value is not None] or [0.0]
        self.floor, largest = floor, max(map(abs, known))
        spread = max(known) - min(known)
        step = min(largest, spread) if spread > 1e-11 * largest else largest
        self.plain = largest <= floor or 1e-3 <= largest < 1e12
        if largest <= floor:
            self.decimals = 0
        elif self.plain:
            self.decimals = max(
                2 - math.floor(math.log10(step)), 3 - math.floor(math.log10(largest)), 0
            )
        else:
            self.decimals = max(
                3, 2 + math.floor(math.log10(largest)) - math.floor(math.log10(step))
            )

    def __call__(self, value: float | None, missing: str = "") -> str:
        if value is None:
            return missing
        value = 0.0 if abs(value) <= self.floor else value
        if not self.plain:
            return f"{value:.{self.decimals}e}" if value else "0"
        return f"{round(value, self.decimals) + 0.0:.{self.decimals}f}"

    def interval(self, bounds: tuple[float | None, float | None]) -> tuple[str, str]:
        return self(bounds[0], "-inf"), self(bounds[1], "inf")


def alike(
    rows: list[list[float | None]],
    spare: Sequence[float | None] = (),
    floors: Sequence[float] | None = None,
) -> list[Digits]:
    """Digits for each row of a table: the same for all, unless their sizes differ too much.

    A row with nothing but zeros and gaps takes its digits from its value in `spare`. `floors`
    are the rows' rounding errors. Without them, the rows are taken to be in the same units.
    """
    rows = [row if any(row) else [other] for row, other in zip_longest(rows, spare)]
    sizes = [abs(value) for row in rows for value in row if value is not None]
    floors = [1e-14 * max(sizes, default=0)] * len(rows) if floors is None else floors
    each = [Digits(row, floor) for row, floor in zip(rows, floors, strict=True)]
    decimals = [digits.decimals for digits in each if digits.decimals] or [0]
    if all(digits.plain for digits in each) and max(decimals) - min(decimals) <= 3:
        usual = sorted(decimals)[len(decimals) // 2]
        for digits in each:
            digits.decimals = max(usual, max(decimals) - 1)
    return each
