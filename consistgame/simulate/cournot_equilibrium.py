"""Nash equilibria of many Cournot markets at once.

Given a market's total output, each firm's first-order condition fixes its own output, so an
equilibrium is a root of one function of one number. Costs are arrays (markets, firms, degree) of
the coefficients of q, q², ..., none negative.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from consistgame.core.arrays import Bools, Floats

_CHUNK_NUMBERS = 2**17
_MOST_STEPS = 200
_STEP_TOLERANCE = 1e-14
_CHECK_TOLERANCE = 1e-10
# Stands in for a slope of demand that does not fall, so that outputs stay finite while searching.
_FLATTEST = 1e-60


@dataclass(frozen=True)
class PolynomialDemand:
    """Price is c0 + c1·Q + c2·Q² + ..."""

    coefficients: Floats

    def derivative(self, total: Floats, order: int) -> Floats:
        return polynomial.polyval(total, polynomial.polyder(self.coefficients, order))

    def magnitude(self, total: Floats) -> Floats:
        """The size of the numbers that are added up to give the price."""
        return polynomial.polyval(total, np.abs(self.coefficients))

    def choke(self) -> float:
        """The least total output at which the price is zero."""
        roots = polynomial.polyroots(self.coefficients)
        return float(roots.real[(roots.imag == 0) & (roots.real > 0)].min(initial=np.inf))


@dataclass(frozen=True)
class ElasticDemand:
    """A constant elasticity, through the point (`quantity`, `price`)."""

    elasticity: float
    quantity: float
    price: float

    def derivative(self, total: Floats, order: int) -> Floats:
        power = 1 / self.elasticity
        falling = np.prod(power - np.arange(order))
        return falling * self.price * (total / self.quantity) ** power / total**order

    def magnitude(self, total: Floats) -> Floats:
        return self.derivative(total, 0)

    def choke(self) -> float:
        return np.inf


InverseDemand = PolynomialDemand | ElasticDemand


def cournot_equilibria(
    demand: InverseDemand, costs: Floats, capacities: Floats
) -> tuple[Floats, Bools]:
    """Outputs (markets, firms), and the markets where they are confirmed to be an equilibrium."""
    outputs, confirmed = np.empty(costs.shape[:2]), np.empty(len(costs), bool)
    size = max(_CHUNK_NUMBERS // costs[0].size, 1)
    # A search may overflow on its way; what it returns is judged by the checks alone.
    with np.errstate(all="ignore"):
        for start in range(0, len(costs), size):
            chunk = slice(start, start + size)
            # (degree, markets, firms): the coefficients of 1, q, ... in marginal cost
            marginal = np.moveaxis(costs[chunk] * np.arange(1, costs.shape[2] + 1), 2, 0).copy()
            total = _clearing_total(demand, marginal, capacities)
            found = outputs[chunk] = _supply(demand, marginal, capacities, total)[0]
            confirmed[chunk] = _stationary(demand, marginal, capacities, found)
            # That proves an equilibrium if demand falls and is concave, and under a constant
            # elasticity, where marginal revenue falls for as long as it is positive.
            if isinstance(demand, PolynomialDemand) and (demand.coefficients[1:] > 0).any():
                confirmed[chunk] &= _globally_best(demand, costs[chunk], capacities, found)
    return outputs, confirmed


def _evaluate(coefficients: Floats, points: Floats) -> Floats:
    """A different polynomial at each point; the first axis is the power."""
    return polynomial.polyval(points, coefficients, tensor=False)


def _supply(
    demand: InverseDemand, marginal: Floats, capacities: Floats, total: Floats
) -> tuple[Floats, Floats]:
    """Outputs that meet the first-order conditions at `total`, and the derivative of their sum."""
    price, slope, bend = (demand.derivative(total, order)[:, None] for order in range(3))
    margin = np.maximum(price - marginal[0], 0)
    # Solve margin = q·rising(q), where rising(q) = -P' + (marginal cost(q) - marginal cost(0))/q.
    rising = marginal[1:].copy() if len(marginal) > 1 else np.zeros_like(marginal)
    rising[0] += np.maximum(-slope, _FLATTEST)
    outputs, steepness = margin / rising[0], rising[0]
    if len(rising) > 1:
        powers = np.arange(1, len(rising) + 1)[:, None, None]
        # No term exceeds the margin alone. From that bound Newton's method falls to the root.
        outputs = np.fmin.reduce((margin / rising) ** (1 / powers))
        for _ in range(_MOST_STEPS):
            steepness = _evaluate(rising * powers, outputs)
            step = (outputs * _evaluate(rising, outputs) - margin) / steepness
            outputs = outputs - step
            if not (np.abs(step) > _STEP_TOLERANCE * outputs).any():
                break
    interior = (outputs > 0) & (outputs < capacities)
    change = np.where(interior, (slope + outputs * bend) / steepness, 0)
    return np.minimum(outputs, capacities), change.sum(axis=1)


def _clearing_total(demand: InverseDemand, marginal: Floats, capacities: Floats) -> Floats:
    """The total that firms supply when they expect it, by Newton's method inside a bracket."""
    markets, firms = marginal.shape[1:]
    low, high = np.zeros(markets), np.full(markets, demand.choke())
    total = np.minimum(high / 2, float(firms))
    highest_price = demand.derivative(np.zeros(1), 0)
    active = ((highest_price > marginal[0]) & (capacities > 0)).any(axis=1)
    total[~active] = 0
    for _ in range(_MOST_STEPS):
        if not len(open_markets := np.flatnonzero(active)):
            break
        guess = total[open_markets]
        outputs, change = _supply(demand, marginal[:, open_markets], capacities, guess)
        excess = outputs.sum(axis=1) - guess
        below = low[open_markets] = np.where(excess > 0, guess, low[open_markets])
        above = high[open_markets] = np.where(excess > 0, high[open_markets], guess)
        newton = guess + excess / (1 - change)
        settled = np.abs(newton - guess) <= _STEP_TOLERANCE * guess
        halved = np.where(np.isinf(above), 4 * guess, (below + above) / 2)
        inside = (below < newton) & (newton < above)
        total[open_markets] = np.where(settled | inside, newton, halved)
        active[open_markets] = ~settled & (above - below > _STEP_TOLERANCE * guess)
    return total


def _stationary(
    demand: InverseDemand, marginal: Floats, capacities: Floats, outputs: Floats
) -> Bools:
    """The markets in which no firm gains by a small change of output."""
    total = outputs.sum(axis=1, keepdims=True)
    cost, lost = _evaluate(marginal, outputs), outputs * demand.derivative(total, 1)
    gain = demand.derivative(total, 0) + lost - cost
    allowed = _CHECK_TOLERANCE * (demand.magnitude(total) + np.abs(lost))
    no_more = (gain <= allowed) | (outputs == capacities)
    no_less = (gain >= -allowed) | (outputs == 0)
    return (no_more & no_less & np.isfinite(gain)).all(axis=1)


def _globally_best(
    demand: PolynomialDemand, costs: Floats, capacities: Floats, outputs: Floats
) -> Bools:
    """The markets in which no firm earns more at an end of its range or at any turning point."""
    total = outputs.sum(axis=1, keepdims=True)
    size = len(demand.coefficients)
    # (power, markets, firms): profit as a polynomial in the firm's own output
    profit = np.zeros((max(size, costs.shape[2]) + 1, *outputs.shape))
    factorials = np.cumprod([1.0, *range(1, size)])
    for order in range(size):
        profit[order + 1] = demand.derivative(total - outputs, order) / factorials[order]
    profit[1 : costs.shape[2] + 1] -= np.moveaxis(costs, 2, 0)

    earned = _evaluate(profit, outputs)
    best = np.maximum(_evaluate(profit, np.where(np.isinf(capacities), 0, capacities)), 0)
    tops = np.broadcast_to(capacities, outputs.shape)
    degrees = ((profit != 0) * np.arange(len(profit))[:, None, None]).max(axis=0)
    for degree in np.unique(degrees):
        group = degrees == degree
        own = profit[: degree + 1, group]
        if degree > 1:
            turns = np.clip(_real_parts_of_roots(polynomial.polyder(own)), 0, tops[group])
            best[group] = np.maximum(best[group], _evaluate(own, turns).max(axis=0))
        best[group & np.isinf(tops) & (profit[degree] > 0)] = np.inf
    return (best <= earned + _CHECK_TOLERANCE * total * demand.magnitude(total)).all(axis=1)


def _real_parts_of_roots(coefficients: Floats) -> Floats:
    """(roots, polynomials) from (power, polynomials), as eigenvalues of companion matrices."""
    degree, count = len(coefficients) - 1, coefficients.shape[1]
    companions = np.tile(np.eye(degree, k=-1), (count, 1, 1))
    companions[:, :, -1] = -(coefficients[:-1] / coefficients[-1]).T
    usable = np.isfinite(companions).all(axis=(1, 2))
    roots = np.full((count, degree), np.nan)
    roots[usable] = np.linalg.eigvals(companions[usable]).real
    return roots.T
