"""What demand says of each firm's revenue."""

import numpy as np

from consistgame.core.arrays import Bools, Floats
from consistgame.core.errors import listing, quote
from consistgame.data.dataset import CournotDataset


def marginal_revenue(data: CournotDataset) -> Floats:
    """(observations, firms)"""
    total, demand = data.quantities.sum(axis=1, keepdims=True), data.demand
    if demand is not None and demand.polynomial is not None:
        curve = np.array(demand.polynomial[::-1])
        return np.polyval(curve, total) + data.quantities * np.polyval(np.polyder(curve), total)
    assert data.prices is not None
    prices = data.prices[:, None]
    if demand is not None and demand.elasticity is not None:
        return prices + data.quantities * prices / (demand.elasticity * total)
    return prices + data.quantities * data.price_slopes


def demand_warnings(data: CournotDataset) -> list[str]:
    warnings = []
    convex = _not_concave(data)
    if convex.any():
        firms = [quote(data.players[firm].name) for firm in np.flatnonzero(convex.any(axis=0))]
        warnings.append(
            f"Revenue is not concave for {listing(firms)} in "
            f"{data.places(np.flatnonzero(convex.any(axis=1)))}. There the first-order condition "
            "does not prove an equilibrium, so the set may hold costs that do not explain the "
            "output. Check the demand."
        )
    if data.demand is not None and data.demand.polynomial is not None and data.prices is not None:
        implied = np.polyval(data.demand.polynomial[::-1], data.quantities.sum(axis=1))
        differs = np.abs(data.prices - implied) > 1e-3 * np.abs(implied)
        if differs.any():
            warnings.append(
                f"The price differs from the demand curve in {data.places(np.flatnonzero(differs))}"
                ". The curve was used."
            )
    return warnings


def _not_concave(data: CournotDataset) -> Bools:
    """Where 2P' + qP'' is positive: (observations, firms)."""
    demand, own = data.demand, data.quantities
    total = own.sum(axis=1, keepdims=True)
    if demand is None:
        assert data.price_slopes is not None
        return data.price_slopes > 0
    if demand.elasticity is not None:
        return own / total * (1 - 1 / demand.elasticity) > 2
    curve = np.trim_zeros(np.array(demand.polynomial or [])[::-1], "f")
    if len(curve) <= 2:
        return np.full(own.shape, len(curve) == 2 and curve[0] > 0)
    # A firm could choose any output up to its capacity at which the price is still positive.
    roots = np.roots(curve)
    chokes = roots.real[(roots.real > 0) & (np.abs(roots.imag) <= 1e-9 * np.abs(roots))]
    ceiling = chokes.min() if len(chokes) else 2 * total
    most = np.maximum(own, np.minimum(data.capacities, ceiling - (total - own)))
    found = np.zeros(own.shape, bool)
    for share in (None, *np.linspace(0, 1, 33)):
        output = own if share is None else share * most
        slope, bend = (np.polyval(np.polyder(curve, k), total - own + output) for k in (1, 2))
        found |= 2 * slope + output * bend > 1e-12 * np.abs(slope)
    return found
