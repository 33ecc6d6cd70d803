"""Estimates rounded to the nearest, and intervals rounded outward."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from consistgame.analysis.tidy import Row

USUAL_DECIMALS = 3
_EXACT = Context(prec=700)  # enough for any float, at any number of decimals that one can need


@dataclass(frozen=True)
class Rounding:
    decimals: int
    exponent: bool = False  # write 1.2e-9

    @classmethod
    def of(cls, rows: Iterable[Row]) -> "Rounding":
        """Three decimals, or more where a number or a width would show fewer than two figures."""
        sizes, widths = [0.0], []
        for row in rows:
            sizes += [
                abs(x) for x in (row.estimate, *(row.interval or ())) if x and math.isfinite(x)
            ]
            widths += [row.interval[1] - row.interval[0]] if row.interval else []
        if not (largest := max(sizes)):
            return cls(USUAL_DECIMALS)
        # An interval narrower than this is a point, widened by the solver's allowance.
        finest = min([largest, *(width for width in widths if width > 1e-5 * largest)])
        return cls(max(USUAL_DECIMALS, 1 - math.floor(math.log10(finest))), largest < 1e-5)

    def number(self, value: float, direction: str = ROUND_HALF_EVEN) -> str:
        if math.isinf(value):
            return str(value)
        # The shortest text of a float is what the user sees, so 0.1 is not rounded up to 0.101.
        # Nor is a coefficient that was fixed at 1, and came back one last bit away.
        short = float(f"{value:.9g}")
        value = short if abs(value - short) <= 4 * math.ulp(short) else value
        step = Decimal(1).scaleb(-self.decimals)
        rounded = Decimal(repr(value)).quantize(step, direction, _EXACT)
        if self.exponent:
            return f"{rounded:e}" if rounded else "0"
        return f"{rounded if rounded else rounded.copy_abs():f}"

    def interval(self, low: float, high: float) -> str:
        left, right = "(" if math.isinf(low) else "[", ")" if math.isinf(high) else "]"
        return f"{left}{self.number(low, ROUND_FLOOR)}, {self.number(high, ROUND_CEILING)}{right}"
