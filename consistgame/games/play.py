"""Play as typed becomes play as meant: exact sums, and independence that rounding had broken."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.data.dataset import FiniteDataset, Form, Play
from consistgame.data.numbers import decimals_needed, has_decimals

# Differences below this are arithmetic noise, not something that a user typed.
NOISE = 1e-9
# A table this close to the product of its marginals is that product, as float64 holds it.
FLOAT_NOISE = 1e-12
# A probability this small is lost when it is added to 1, so it is a solver's zero.
NEGLIGIBLE = 1e-15


@dataclass(frozen=True, eq=False)
class ReadPlay:
    play: Play  # every table and strategy sums to 1
    shape: tuple[int, ...]
    warnings: list[str]

    @cached_property
    def tables(self) -> Floats:
        """Every observation's joint distribution, flattened: (observations, profiles)."""
        play = self.play
        profiles = int(np.prod(self.shape, dtype=object))
        if not len(play.owners):
            return play.tables.reshape(-1, profiles)
        size = (len(play.owners) + len(play.tables)) * profiles
        limits.require("ARRAY_NUMBERS", size, "tabulating the play", SUCCINCT_REMEDY)
        joint = product_of(play.strategies) * play.weights[:, None]
        tables = sum_by_owner(joint, play.owners, len(play.forms))
        tables[play.table_owners] = play.tables.reshape(-1, profiles)
        return tables

    def marginals(self, player: int) -> Floats:
        if len(self.play.tables):
            return marginal(self.tables, self.shape, player)
        weighted = self.play.strategies[player] * self.play.weights[:, None]
        return sum_by_owner(weighted, self.play.owners, len(self.play.forms))


SUCCINCT_REMEDY = (
    'A large game needs a model of `when` and `count` terms, `shocks` set to "terms" or a list, '
    "and play as `profile`, `strategies` or `mixture`."
)


def read_play(data: FiniteDataset, nash: bool, as_typed: bool, exact: Bools) -> ReadPlay:
    """`exact` marks the observations with no slack, which are the ones that rounding can hurt."""
    play, shape, warnings = data.play, data.shape, []
    owners = play.table_owners
    counted = play.forms[owners] == Form.COUNTS
    off = np.zeros(len(data), bool)
    strategies = []
    for rows in play.strategies:
        shares, totals = _normalised(rows)
        strategies.append(shares)
        off[play.owners[np.abs(totals - 1) > 1e-6]] = True
    totals = np.bincount(play.owners, play.weights, len(data))[play.owners]
    off[play.owners[np.abs(totals - 1) > 1e-6]] = True
    play = replace(play, strategies=tuple(strategies), weights=play.weights / totals)
    if len(owners):
        tables, totals = _normalised(play.tables.reshape(len(owners), -1))
        off[owners[~counted & (np.abs(totals - 1) > 1e-6)]] = True
        if not nash:
            warnings += _mend_rounding(data, tables, counted, as_typed, exact[owners])
        play = replace(play, tables=tables.reshape(play.tables.shape))
    if off.any():
        warnings.append(
            f"Probabilities do not quite sum to 1 in {data.places(np.flatnonzero(off))}, and were "
            'rescaled. Fractions such as "1/3" avoid the rounding.'
        )
    read = ReadPlay(play, shape, warnings)
    marginals = [read.marginals(player) for player in range(len(shape))]
    rare = np.zeros(len(data), bool)
    for shares in marginals:
        rare[np.nonzero((shares > 0) & (shares < 1e-8))[0]] = True
    if (rare & exact).any():
        warnings.append(
            f"An action has a probability below 1e-8 in {data.places(np.flatnonzero(rare & exact))}"
            ". It must be a best reply, like any action that is played. If that is a solver's "
            "noise, write 0 or allow a little --slack."
        )
    return ReadPlay(Play.of_strategies(marginals), shape, warnings) if nash else read


def _normalised(rows: Floats) -> tuple[Floats, Floats]:
    totals = rows @ np.ones(rows.shape[1])
    shares = rows / totals[:, None]
    shares[shares < NEGLIGIBLE] = 0.0
    return shares, totals


def _mend_rounding(
    data: FiniteDataset, tables: Floats, counted: Bools, as_typed: bool, exact: Bools
) -> list[str]:
    """Replace, in place, tables that are a rounded product, and warn of those that may be.

    At an exact mixed Nash equilibrium two rows are exact opposites. Rounded, they form a thin
    wedge that can move an estimate a long way.
    """
    play, shape = data.play, data.shape
    product = product_of([marginal(tables, shape, player) for player in range(len(shape))])
    distance = np.abs(tables - product)
    warnings = []
    if (counted & exact).any() and (tables[counted & exact].max(axis=1) < 1).any():
        warnings.append(
            "Counts were taken as exact probabilities, so sampling error may decide the answer. "
            "Use --payoff-range to allow for it, or --nash if players mixed independently."
        )
    if distance.max() <= FLOAT_NOISE:
        return warnings
    gaps = distance.max(axis=1)
    typed = [play.tables[~counted], play.weights, *play.strategies]
    decimals = max(decimals_needed(values) for values in typed)
    tolerance = max(2 * 10.0**-decimals, 1e-6)
    inexact = gaps > FLOAT_NOISE
    near = ~counted & inexact & (gaps <= tolerance)

    def places(chosen: Bools) -> str:
        return data.places(play.table_owners[chosen])

    others = ~counted & inexact & ~near & exact
    written = play.tables.reshape(tables.shape)
    doubtful = _within_own_rounding(written, np.where(others, gaps, np.inf))
    if decimals < 3 or as_typed:
        doubtful |= near & exact
    elif near.any():
        tables[near] = product[near]
        warnings.append(
            f"Play looks like rounded independent mixing in {places(near)}, and was read as "
            "exactly independent. Use --as-typed to keep it as written."
        )
    if doubtful.any():
        warnings.append(
            f"Play may be rounded independent mixing in {places(doubtful)}. It was kept as "
            "written; if players mixed independently, use --nash, which can change the answer."
        )
    others &= ~doubtful
    if others.any() and tables.shape[1] > 4:
        thin = np.zeros(len(tables), bool)
        thin[others] = _nearly_deficient(tables[others], written[others], shape, tolerance)
        if thin.any():
            warnings.append(
                f"Play is within rounding of a table of lower rank in {places(thin)}, so rounding "
                "may decide the answer. See whether a little --slack changes it."
            )
    return warnings


def _within_own_rounding(written: Floats, gaps: Floats) -> Bools:
    """Which tables are written to so few decimals that rounding could have made their gap.

    One long number elsewhere in the file must not hide that, nor must dividing a rounded table by
    its sum.
    """
    found = np.zeros(len(written), bool)
    for decimals in range(2, 6):
        step = 10.0**-decimals
        close = np.flatnonzero(gaps <= 2 * step)
        for total in 1 + step * np.arange(-2, 3):
            found[close] |= has_decimals(written[close] * total, decimals).all(axis=1)
    return found


def _nearly_deficient(
    tables: Floats, written: Floats, shape: Sequence[int], tolerance: float
) -> Bools:
    gaps = np.full(len(tables), np.inf)
    for player in range(len(shape) if len(shape) > 2 else 1):
        values = np.linalg.svd(own_first(tables, shape, player), compute_uv=False)
        gaps = np.minimum(gaps, np.where(values > NOISE, values, np.inf).min(axis=1))
    return (gaps <= 0.0099) & ((gaps <= tolerance) | _within_own_rounding(written, gaps))


def own_first(tables: Floats, shape: Sequence[int], player: int) -> Floats:
    """(n, profiles) as (n, the player's action, the rivals' profile)."""
    before = int(np.prod(shape[:player]))
    grid = tables.reshape(len(tables), before, shape[player], -1)
    return grid.swapaxes(1, 2).reshape(len(tables), shape[player], -1)


def marginal(tables: Floats, shape: Sequence[int], player: int) -> Floats:
    after = int(np.prod(shape[player + 1 :]))
    actions = np.arange(tables.shape[1]) // after % shape[player]
    return tables @ (1.0 * (actions[:, None] == np.arange(shape[player])))


def product_of(strategies: Sequence[Floats]) -> Floats:
    joint = strategies[0]
    for rows in strategies[1:]:
        joint = np.einsum("ki,kj->kij", joint, rows).reshape(len(rows), -1)
    return joint


def sum_by_owner(values: Floats, owners: Ints, count: int) -> Floats:
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    if len(starts) == len(owners) == count:
        return values
    totals = np.zeros((count, *values.shape[1:]))
    totals[owners[starts]] = np.add.reduceat(values, starts, axis=0)
    return totals
