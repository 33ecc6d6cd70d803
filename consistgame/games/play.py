"""Play as typed becomes play as meant: exact sums, and independence that rounding had broken."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.data.dataset import FiniteDataset, Form, Play
from consistgame.games.digits import Digits

# Beliefs that differ by less are the same but for arithmetic, and their rows become an equality.
NOISE = 1e-9
# A table this close to the product of its marginals is that product, as float64 holds it.
FLOAT_NOISE = 1e-12
# Working out that product again would come no closer than this.
LAST_BITS = 4e-16
# A probability this small is what a few subtractions from 1 leave of 0.
NEGLIGIBLE = 8e-15

_MENDED = (
    "Play looks like rounded independent mixing in {}, and was read as exactly independent. "
    "Use --as-typed to keep it as written."
)
_KEPT = (
    "Play may be rounded independent mixing in {}. It was kept as written; if players mixed "
    "independently, use --nash, which can change the answer."
)
_THIN = (
    "Play is within rounding of a table of lower rank in {}, so rounding may decide the answer. "
    "See whether a little --slack changes it."
)
_SAMPLED = (
    "Counts were taken as exact probabilities, so sampling error may decide the answer. "
    "Use --payoff-range to allow for it, or --nash if players mixed independently."
)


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
    weights = np.where(play.weights < NEGLIGIBLE, 0.0, play.weights / totals)
    play = replace(play, strategies=tuple(strategies), weights=weights)
    if len(owners):
        tables, totals = _normalised(play.tables.reshape(len(owners), -1))
        off[owners[~counted & (np.abs(totals - 1) > 1e-6)]] = True
        if not nash:
            warnings += [_SAMPLED] * bool((tables[counted & exact[owners]].max(axis=1) < 1).any())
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
    lost = (shares < NEGLIGIBLE) & (shares != 0)
    if lost.any():
        shares[lost] = 0.0
        changed = lost.any(axis=1)
        shares[changed] /= shares[changed].sum(axis=1, keepdims=True)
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
    if distance.max() <= LAST_BITS:
        return []
    gaps = distance.max(axis=1)
    blurred = (gaps > LAST_BITS) & (gaps <= FLOAT_NOISE) & (not as_typed)
    if blurred.any():  # a marginal no larger than that noise is noise too, and not a mixed action
        shares = [marginal(tables[blurred], shape, player) for player in range(len(shape))]
        tables[blurred] = product_of([_normalised(own * (own > FLOAT_NOISE))[0] for own in shares])
    typed = np.flatnonzero(~counted)
    gaps, exact = np.where(gaps > FLOAT_NOISE, gaps, 0.0)[typed], exact[typed]
    if not gaps.any():
        return []
    digits = Digits(play.tables.reshape(tables.shape)[typed], gaps)
    sure, maybe = (found & (gaps > 0) for found in digits.rounded(distance[typed], len(shape)))
    others = (gaps > 0) & ~sure & ~maybe & exact
    if as_typed:
        sure, maybe = np.zeros_like(sure), sure | maybe
    tables[typed[sure]] = product[typed[sure]]
    thin = np.zeros(len(typed), bool)
    if others.any() and tables.shape[1] > 4:
        singular = _singular_values(tables[typed[others]], shape)
        thin[others] = Digits(digits.written[others], gaps[others]).of_lower_rank(singular)
    return [
        text.format(data.places(play.table_owners[typed[chosen]]))
        for text, chosen in ((_MENDED, sure), (_KEPT, maybe & exact), (_THIN, thin))
        if chosen.any()
    ]


def _singular_values(tables: Floats, shape: Sequence[int]) -> Floats:
    players = range(len(shape) if len(shape) > 2 else 1)
    return np.hstack(
        [np.linalg.svd(own_first(tables, shape, p), compute_uv=False) for p in players]
    )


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
