"""Rounds of quantities as Cournot markets."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import InputError, listing, quote
from consistgame.data.checks import CAPACITY_TOLERANCE, output_noise
from consistgame.tables.layouts.facts import Facts
from consistgame.tables.layouts.rounds import Rounds
from consistgame.tables.names import by_player
from consistgame.tables.options import Cournot

# Published totals are rounded, so they may fall this far short of the sum of their parts.
_ROUNDING = 1e-3
# A slope this far above 0, relative to the steepest, is float noise in a flat price.
_FLAT = 1e-14
_ONE_A_MARKET = {
    "price": "A Cournot market has one price. Give --price a column that all its firms share, or "
    "give --demand in place of --price.",
    "total": "--total is the whole market's output. Give it a column that all its firms share.",
}


def check_demand(market: Cournot) -> None:
    forms = [market.elasticity, market.demand, market.price_slope]
    if sum(form is not None for form in forms) != 1:
        raise InputError(
            "a Cournot table needs exactly one description of demand",
            "Give --elasticity or --price-slope, with --price; or give --demand.",
        )
    if market.demand is None and market.price is None:
        raise InputError("the price is missing", "Name its column with --price.")
    if market.elasticity is not None and not -np.inf < market.elasticity < 0:
        raise InputError("is not a negative number", "Write it like -0.5.", "--elasticity")
    if market.demand is not None and not len(market.demand):
        raise InputError("has no coefficients", "Write it like 100,-2.", "--demand")
    if market.quantity_unit is not None and not 1e-12 <= market.quantity_unit <= 1e12:
        raise InputError("is not between 1e-12 and 1e12", "Write it like 1000.", "--quantity-unit")
    if market.total is not None and market.price_slope is not None:
        raise InputError("--total has no use when --price-slope gives the slope", "Keep one.")


def cournot_arrays(
    rounds: Rounds, columns: Mapping[str, str], market: Cournot, cluster: str | None
) -> tuple[dict[str, Any], Ints]:
    """The arguments of `from_arrays`, and each observation's round."""
    named = {"price": market.price, "total": market.total}
    if market.demand is not None and named.pop("price") is not None:
        rounds.notes.warnings.append("--demand gives the price, so --price is not used.")
    given = {what: name for what, name in named.items() if name is not None}
    shared = {what: rounds.shared(name, _ONE_A_MARKET[what]) for what, name in given.items()}
    firms = [rounds.column(name, firm) for firm, name in columns.items()]
    quantities = np.stack([rounds.numbers(name, firm) for firm, name in columns.items()], axis=1)
    gaps = [(c, np.isnan(q), "quantity") for c, q in zip(firms, quantities.T, strict=True)]
    gaps += [(rounds.column(given[what]), np.isnan(v), what) for what, v in shared.items()]
    if market.price_slope is not None:
        shared["slope"] = _slopes(rounds, market.price_slope)
        unknown = np.isnan(shared["slope"]).any(axis=1)
        gaps.append((rounds.column(market.price_slope), unknown, "slope"))
    facts = Facts(rounds, None, np.ones(len(quantities), bool))
    clusters = facts.cluster(cluster)
    keep = rounds.without_sums(quantities.T, rounds.complete(gaps + facts.gaps), firms[0])
    capacities = by_player(market.capacity, rounds.players, "--capacity")
    noise = output_noise(quantities)[:, 0]
    for firm, column, output in zip(columns, firms, quantities.T, strict=True):
        column.refuse(keep & (output < -noise), "is a negative quantity", "Use 0 for an idle firm.")
        over = output > np.maximum(capacities.get(firm, np.inf) * (1 + CAPACITY_TOLERANCE), noise)
        column.refuse(keep & over, "is over the firm's capacity", "Correct it or --capacity.")
    _check_markets(rounds, market, shared, quantities, keep)
    arrays: dict[str, Any] = {
        "players": [{"name": firm, "capacity": capacities.get(firm)} for firm in columns],
        "quantities": quantities[keep],
        "clusters": clusters(np.flatnonzero(keep)),
    }
    demand, sentence = _demand(market, {what: values[keep] for what, values in shared.items()})
    described = [
        firm
        + f" from column {quote(column.name)}" * (column.name != firm)
        + (f" (capacity {capacities[firm]:g})" if firm in capacities else "")
        for firm, column in zip(columns, firms, strict=True)
    ]
    rounds.notes.understood += [f"Quantities: {listing(described, 20)}.", sentence]
    arrays |= demand
    if market.quantity_unit is not None:
        _change_unit(arrays, market.quantity_unit)
        rounds.notes.understood.append(
            f"Quantities are divided by {market.quantity_unit:g}. Prices keep their units."
        )
    return arrays, np.flatnonzero(keep)


def _slopes(rounds: Rounds, name: str) -> Floats:
    """(rounds, firms) slopes. In long form each firm may have its own, or one may give them all."""
    slopes = np.stack([rounds.numbers(name, firm) for firm in rounds.players], axis=1)
    low, high = np.fmin.reduce(slopes, axis=1), np.fmax.reduce(slopes, axis=1)
    return np.where((low == high)[:, None], low[:, None], slopes)


def _check_markets(
    rounds: Rounds, market: Cournot, shared: Mapping[str, Floats], quantities: Floats, keep: Bools
) -> None:
    if market.price_slope is not None:
        remedy = "The slope is the change in price for one more unit, so it is negative."
        flat = _FLAT * np.abs(shared["slope"][keep]).max()
        for firm, slopes in zip(rounds.players, shared["slope"].T, strict=True):
            column = rounds.column(market.price_slope, firm)
            column.refuse(keep & (slopes > flat), "is a rising price", remedy)
        np.minimum(shared["slope"], 0, out=shared["slope"])
    if market.total is not None:
        total = shared["total"]
        short = (total < quantities.sum(axis=1) * (1 - _ROUNDING)) | (total <= 0)
        remedy = "--total is the whole market's output, in the units of the quantities."
        cause = "is zero or less than the firms' output"
        rounds.column(market.total).refuse(keep & short, cause, remedy)
    if market.elasticity is not None and market.price is not None:
        remedy = "An elasticity needs a positive price: correct it, or give --skip-rows."
        rounds.column(market.price).refuse(keep & (shared["price"] <= 0), "is not positive", remedy)


def _change_unit(arrays: dict[str, Any], unit: float) -> None:
    """The same markets, with quantity counted in larger or smaller units."""
    arrays["quantities"] = arrays["quantities"] / unit
    for firm in arrays["players"]:
        if firm["capacity"] is not None:
            firm["capacity"] /= unit
    with np.errstate(over="ignore", invalid="ignore"):  # the dataset's own checks refuse the result
        if "price_slopes" in arrays:
            arrays["price_slopes"] = arrays["price_slopes"] * unit
        if coefficients := arrays.get("demand", {}).get("polynomial"):
            powers = float(unit) ** np.arange(len(coefficients))
            arrays["demand"] = {"polynomial": (powers * coefficients).tolist()}


def _demand(market: Cournot, shared: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    """A dataset's `demand` is in the listed firms' output, so a wider market needs slopes."""
    total = shared.get("total")
    at = "the firms' total output" if total is None else f"the output in {quote(market.total)}"
    if market.demand is not None:
        coefficients = [float(value) for value in market.demand]
        listed = ", ".join(f"{value:g}" for value in coefficients)
        sentence = f"The price is a polynomial in {at}, with coefficients {listed}."
        if total is None:
            return {"demand": {"polynomial": coefficients}}, sentence
        price = np.polynomial.Polynomial(coefficients)
        return {"prices": price(total), "price_slopes": price.deriv()(total)}, sentence
    arrays = {"prices": shared["price"]}
    sentence = f"The price is column {quote(market.price)}, and "
    if market.elasticity is None:
        sentence += f"its slope is column {quote(market.price_slope)}."
        return arrays | {"price_slopes": shared["slope"]}, sentence
    sentence += f"demand has elasticity {market.elasticity:g} at {at}."
    if total is None:
        return arrays | {"demand": {"elasticity": market.elasticity}}, sentence
    return arrays | {"price_slopes": shared["price"] / (market.elasticity * total)}, sentence
