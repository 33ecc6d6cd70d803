"""What must hold of a dataset's values, checked in bulk whatever file they came from."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import Fault, quote
from consistgame.data.dataset import CournotDataset, Dataset, FiniteDataset, Form
from consistgame.data.model_checks import model_faults
from consistgame.data.numbers import LARGEST, rounding_of_sums
from consistgame.data.schema import Player

MOST_OF_A_KIND = 100
# Solvers leave zeros a hair below zero.
HAIR = 1e-12
# Outputs this close to a capacity, relative to it, are at the capacity.
CAPACITY_TOLERANCE = 1e-7
# Outputs this close to 0, relative to the market's largest, are what arithmetic leaves of 0.
OUTPUT_NOISE = 1e-12


def dataset_faults(data: Dataset, sound_play: bool = False) -> list[Fault]:
    """`sound_play`: it was made from profiles, which were checked as they were read."""
    if isinstance(data, FiniteDataset):
        faults = [*(() if sound_play else _play_faults(data)), *_extras_faults(data)]
    else:
        assert isinstance(data, CournotDataset)
        faults = [*_market_faults(data), *_demand_faults(data)]
    return faults + (model_faults(data.model, data) if data.model else [])


def player_faults(players: Sequence[Player], finite: bool) -> Iterator[Fault]:
    for name in _repeated([player.name for player in players]):
        yield Fault(f"two players are named {quote(name)}", "Rename one.", "players")
    for player in players:
        place = f"player {quote(player.name)}"
        for action in _repeated(player.actions):
            yield Fault(f"the action {quote(action)} is listed twice", "Rename one.", place)
        if finite and player.capacity is not None:
            yield Fault("only Cournot firms have a capacity", "Remove it.", place)
        if finite and not player.actions:
            yield Fault("there are no actions", "List them under `actions`.", place)
        if not finite and player.actions:
            yield Fault("Cournot firms choose quantities, not actions", "Remove them.", place)
        if not finite and player.capacity is not None and player.capacity < 0:
            yield Fault("the capacity is negative", "Correct it, or leave it out.", place)


def _repeated(names: Sequence[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _each(
    data: Dataset,
    bad: Bools,
    cause: str | Callable[[int], str],
    remedy: str,
    owners: Ints | None = None,
) -> Iterator[Fault]:
    """A fault for each index of the first axis where `bad` holds anywhere."""
    if not bad.any():
        return
    found = np.flatnonzero(bad.reshape(len(bad), -1).any(axis=1))
    for count, index in enumerate(found[:MOST_OF_A_KIND], 1):
        place = data.place(index if owners is None else owners[index])
        if count == MOST_OF_A_KIND < len(found):
            place += f" and {len(found) - count:,} later ones"
        yield Fault(cause if isinstance(cause, str) else cause(index), remedy, place)


def _probability_faults(
    data: Dataset, rows: Floats, owners: Ints, what: str, remedy: str
) -> Iterator[Fault]:
    """Rows must be non-negative and sum to 1, but for what their rounding explains."""
    if not len(rows):
        return
    negative = rows < -HAIR
    yield from _each(data, negative, f"{what} has a negative probability", "Correct it.", owners)
    totals = rows @ np.ones(rows.shape[1])
    off = np.abs(totals - 1) > 1e-5
    if (judged := off & np.isfinite(totals)).any():
        suspects = rows[judged].ravel()
        allowed = rounding_of_sums(suspects, np.arange(0, len(suspects), rows.shape[1]))
        off[judged] = np.abs(totals[judged] - 1) > allowed + 1e-6
    yield from _each(data, off, lambda k: f"{what} sums to {totals[k]:.6g}, not 1", remedy, owners)


def _finite_faults(
    data: Dataset, values: Floats, what: str, owners: Ints | None = None, gaps: bool = False
) -> Iterator[Fault]:
    if values.size and not -LARGEST <= values.min() <= values.max() <= LARGEST:
        bad = np.abs(values) > LARGEST if gaps else ~(np.abs(values) <= LARGEST)
        yield from _each(data, bad, f"{what}: not a finite number", "Correct it.", owners)


def _play_faults(data: FiniteDataset) -> Iterator[Fault]:
    play = data.play
    if len(play.tables):
        owners = play.table_owners
        rows = play.tables.reshape(len(owners), -1)
        yield from _finite_faults(data, rows, "play", owners)
        counted = play.forms[owners] == Form.COUNTS
        remedy = "Correct it, or give frequencies as `counts`."
        shares = rows[~counted] if counted.any() else rows
        yield from _probability_faults(data, shares, owners[~counted], "the distribution", remedy)
        counts, owners = rows[counted], owners[counted]
        negative = counts < -HAIR * counts.max(axis=1, keepdims=True, initial=0)
        yield from _each(data, negative, "a count is negative", "Correct it.", owners)
        empty = ~(counts != 0).any(axis=1)
        yield from _each(data, empty, "the counts are all zero", "Remove the observation.", owners)
    if len(play.owners):
        for player, rows in zip(data.players, play.strategies, strict=True):
            what = f"the strategy of {quote(player.name)}"
            yield from _finite_faults(data, rows, what, play.owners)
            yield from _probability_faults(data, rows, play.owners, what, "Correct it.")
        yield from _weight_faults(data)


def _weight_faults(data: FiniteDataset) -> Iterator[Fault]:
    weights, owners = data.play.weights, data.play.owners
    yield from _finite_faults(data, weights, "weight", owners)
    yield from _each(data, weights < -HAIR, "a weight is negative", "Correct it.", owners)
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    totals = np.bincount(owners, weights)[owners[starts]]
    off = np.abs(totals - 1) > 1e-5
    if off.any():
        off &= np.abs(totals - 1) > rounding_of_sums(np.nan_to_num(weights), starts) + 1e-5
    cause = "the weights sum to {:.6g}, not 1".format
    yield from _each(data, off, lambda k: cause(totals[k]), "Correct them.", owners[starts])


def _extras_faults(data: FiniteDataset) -> Iterator[Fault]:
    for name in _repeated(data.covariate_names):
        yield Fault(f"two covariates are named {quote(name)}", "Rename one.", "covariate_names")
    for what in ("payoffs", "shifters", "covariates", "slacks"):
        if (values := getattr(data, what)) is not None:
            yield from _finite_faults(data, values, what, gaps=what != "shifters")
    if data.slacks is not None:
        yield from _each(data, data.slacks < 0, "the slack is negative", "Use 0 or more.")


def output_noise(quantities: Floats) -> Floats:
    """(markets, 1): the size up to which an output of either sign is an idle firm's.

    A market in which every firm is idle has no scale of its own, so it takes the typical market's.
    """
    largest = np.abs(np.nan_to_num(quantities, posinf=0, neginf=0)).max(axis=1, keepdims=True)
    active = largest[largest > OUTPUT_NOISE * largest.max()]
    typical = np.median(active) if len(active) else 0.0
    return OUTPUT_NOISE * np.where(largest > OUTPUT_NOISE * typical, largest, typical)


def _market_faults(data: CournotDataset) -> Iterator[Fault]:
    yield from _finite_faults(data, data.quantities, "quantities")
    noise = output_noise(data.quantities)
    negative = data.quantities < -noise
    yield from _each(data, negative, "a quantity is negative", "Use 0 for an idle firm.")
    over = data.quantities > np.maximum(data.capacities * (1 + CAPACITY_TOLERANCE), noise)
    yield from _each(
        data,
        over,
        lambda k: f"{quote(data.players[over[k].argmax()].name)} produces more than its capacity",
        "Correct the quantity or the capacity.",
    )
    for what, values in (("price", data.prices), ("price_slope", data.price_slopes)):
        if values is not None:
            yield from _finite_faults(data, values, what, gaps=True)


def _demand_faults(data: CournotDataset) -> Iterator[Fault]:
    demand, absent = data.demand, np.ones(len(data), bool)
    no_price = absent if data.prices is None else np.isnan(data.prices)
    no_slope = absent if data.price_slopes is None else np.isnan(data.price_slopes).any(axis=1)
    if demand is None:
        remedy = "Give `price` and `price_slope` in each observation, or give `demand`."
        yield from _each(data, no_price, "there is no price", remedy)
        yield from _each(data, no_slope & ~no_price, "there is no price_slope", remedy)
        return
    if (demand.polynomial is None) == (demand.elasticity is None):
        yield Fault("needs `polynomial` or `elasticity`", "Give exactly one.", "demand")
        return
    if data.price_slopes is not None:
        given = ~np.isnan(data.price_slopes)
        yield from _each(data, given, "price_slope is given as well as `demand`", "Keep one.")
    if demand.elasticity is not None:
        if demand.elasticity >= 0:
            yield Fault("the elasticity is not negative", "Write it like -0.5.", "demand")
        remedy = "Demand given by an elasticity needs a positive price and some output."
        yield from _each(data, no_price, "there is no price", remedy)
        if data.prices is not None:
            yield from _each(data, data.prices <= 0, "the price is not positive", remedy)
        idle = np.abs(data.quantities).max(axis=1) <= output_noise(data.quantities)[:, 0]
        yield from _each(data, idle, "every firm is idle", remedy)
