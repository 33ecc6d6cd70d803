"""How far rounding can have moved each table of probabilities, judged by its own digits."""

from functools import cached_property

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.data.numbers import MOST_DIGITS, decimals_of, figures_of, has_decimals, places_of

# With fewer decimals than this, a table that is nearly a product may well be meant as it stands.
TELLING = 3
# A gap this small is rounding, however many digits the table has.
FINEST = 1e-6


class Digits:
    """Tables as written, (tables, profiles), and how far each is from independent play."""

    def __init__(self, written: Floats, gaps: Floats) -> None:
        self.written, self.gaps = written, gaps

    @cached_property
    def decimals(self) -> Ints:
        return np.asarray(decimals_of(self.written).max(axis=1))

    @cached_property
    def figures(self) -> Ints:
        return np.asarray(figures_of(self.written).max(axis=1))

    @cached_property
    def precision(self) -> Ints:
        """The decimals of the largest number, which significant figures leave the coarsest."""
        places = np.minimum(places_of(self.written.max(axis=1)), 0)
        return np.asarray(np.minimum(self.decimals, self.figures - places))

    @cached_property
    def usual(self) -> int:
        """The precision that most tables reach. Exact ones such as pure play have no say."""
        voters = np.sort(self.precision[(self.gaps > 0) | (self.precision >= TELLING)])
        return int(voters[(len(voters) - 1) // 2]) if len(voters) else 0

    def rounded(self, distance: Floats, players: int) -> tuple[Bools, Bools]:
        """Which tables rounding explains, and which it might, given each cell's distance."""
        by_decimals = self.gaps <= tolerance(self.decimals)
        # Significant figures leave each cell, and so each marginal, a small relative error.
        share = 10.0 * players * 10.0**-self.figures
        allowed = share[:, None] * (self.written + distance) + tolerance(self.decimals)[:, None]
        by_figures = (self.gaps <= tolerance(self.precision)) & (distance <= allowed).all(axis=1)
        # Trailing zeros are dropped: among numbers like 0.312, 0.25 may be 0.250.
        short = self.precision < TELLING
        by_file = short & (self.gaps <= tolerance(np.maximum(self.precision, self.usual)))
        sure = (
            (self.gaps <= FINEST)
            | by_decimals & (self.decimals >= TELLING)
            | by_figures & ~short
            | by_file & (self.usual >= TELLING)
        )
        maybe = by_file | by_figures & (self.precision == TELLING - 1)
        return sure, ~sure & (maybe | self.disguised(np.where(sure, 0.0, self.gaps)))

    def disguised(self, gaps: Floats) -> Bools:
        """Which gaps rounding could have made, had one cell or the table's sum been put right."""
        found = np.zeros(len(gaps), bool)
        for decimals in range(2, MOST_DIGITS):
            close = np.flatnonzero((gaps > 0) & (gaps <= tolerance(decimals)))
            rows = self.written[close]
            cells = (rows > FINEST).sum(axis=1)
            found[close] |= (cells > 2) & ((~has_decimals(rows, decimals)).sum(axis=1) <= 1)
            for total in 1 + 10.0**-decimals * np.arange(-2, 3):
                found[close] |= has_decimals(rows * total, decimals).all(axis=1)
        return found

    def of_lower_rank(self, singular: Floats) -> Bools:
        """Which tables have a singular value (tables, any) that their rounding could have made.

        A solver's noise makes values below FINEST too. Those count only in a table that was
        plainly cut short: to single precision, or to nine decimals or fewer.
        """
        written = self.written
        cut = (written.astype(np.float32) == written).all(axis=1)
        cut |= (np.abs(written.round(9) - written) <= 1e-14).all(axis=1)
        gaps = np.where(singular > np.where(cut, 1e-9, FINEST)[:, None], singular, np.inf).min(
            axis=1
        )
        own = gaps <= tolerance(np.maximum(self.precision, 2))
        return np.asarray((gaps <= 0.0099) & (own | self.disguised(gaps)))


def tolerance(decimals: Ints | int) -> Floats:
    """How far rounding to so many decimals can leave a table from the product of its marginals."""
    short = np.asarray(decimals) <= MOST_DIGITS
    return np.where(short, 2 * 10.0 ** -np.asarray(decimals, float), FINEST)
