"""Cournot competition: first-order conditions on convex polynomial costs."""

from dataclasses import replace

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Floats
from consistgame.core.errors import listing
from consistgame.core.rows import Cone, Linear, Rows, normalise, zeros
from consistgame.core.stacks import DenseStack
from consistgame.data.checks import CAPACITY_TOLERANCE, output_noise
from consistgame.data.dataset import CournotDataset
from consistgame.games.demand import demand_warnings, marginal_revenue
from consistgame.games.game import Game

# A polynomial can be of size 1 over a firm's outputs and have terms far larger, which cancel. Where
# they can be over MOST_GROWTH times larger, float64 cannot hold every such cost, and each term of
# marginal cost is kept within TERM_LIMIT times the firm's largest marginal revenue.
MOST_GROWTH, TERM_LIMIT = 1e10, 1e4
# Outputs that differ by less than this, relative to the largest, are one output with float noise.
SAME_OUTPUT = 1e-12


class CournotGame(Game):
    """A firm's cost is a1·q + a2·q² + ..., and a shock is a change in one coefficient."""

    def __init__(self, data: CournotDataset, degree: int, whole_line: bool) -> None:
        limits.require("DEGREE", degree, "--degree")
        limits.require("UNKNOWNS", degree * len(data.players), "this degree")
        idle = np.abs(data.quantities) <= output_noise(data.quantities)
        data = replace(data, quantities=np.where(idle, 0.0, data.quantities))
        self.data, self.degree = data, degree
        self.cone: Cone = "line" if whole_line else "half-line"
        self.names = [f"{name}.a{k}" for name in data.player_names for k in range(1, degree + 1)]
        self.warnings = demand_warnings(data)
        # On the whole line, the top coefficient of a convex polynomial of odd degree is 0.
        flat_top = whole_line and degree > 1 and degree % 2 == 1
        self.live = degree - flat_top
        # Up to degree 3, convexity is the sign of each coefficient but the first.
        self.signed = [*(range(1, self.live) if self.live <= 3 else []), *[degree - 1] * flat_top]
        self.blocks, self.extras, self.at_least_zero, self.equal_zero = [], [], [], []
        units, limited = [], []
        revenues = marginal_revenue(data)
        for firm in range(len(data.players)):
            self.blocks.append(self._rows(firm, revenues[:, firm]))
            largest = float(data.quantities[:, firm].max()) or 1.0
            effects = self.slopes(np.array([largest]))[0]
            units.append(np.linalg.norm(effects) / effects)
            if self.live > 3:
                self.extras += self._convexity(firm, effects / np.linalg.norm(effects))
                if _growth(data.quantities[:, firm], self.live - 1) > MOST_GROWTH:
                    limited.append(data.player_names[firm])
                    self._limit_terms(firm, np.abs(revenues[:, firm]).max() / effects)
        if limited:
            self.warnings.append(
                f"Degree {degree} is more than the range of outputs of {listing(limited)} can pin "
                "down in floating point. The answer is for costs in which no term of marginal "
                f"cost, at the largest output, exceeds {TERM_LIMIT:,.0f} times the largest "
                "marginal revenue. The coefficients' intervals reflect that limit, so read the "
                "marginal costs, or use a lower --degree."
            )
        for power in self.signed:
            coefficients = Linear.picking(
                np.arange(power, len(self.names), degree), len(self.names)
            )
            (self.at_least_zero if power < self.live else self.equal_zero).append(coefficients)
        self.units = np.concatenate(units)

    def slopes(self, quantities: Floats) -> Floats:
        """What each coefficient adds to marginal cost at each quantity."""
        powers = np.arange(self.degree)
        return (powers + 1) * quantities[:, None] ** powers

    def marginal_costs(self, firm: int, quantities: Floats) -> Linear:
        matrix = zeros(len(quantities), len(self.names))
        matrix[:, firm * self.degree : (firm + 1) * self.degree] = self.slopes(quantities)
        return Linear.of(matrix)

    def describe_row(self, player: int, observation: int, row: int) -> str:
        if row > 0:
            return "convex costs"
        return f"an output of {self.data.quantities[observation, player]:g}"

    def _rows(self, firm: int, revenues: Floats) -> Rows:
        quantities = self.data.quantities[:, firm]
        idle = quantities == 0
        full = quantities >= self.data.capacities[firm] * (1 - CAPACITY_TOLERANCE)
        # Marginal cost is at least marginal revenue when idle, and at most at capacity.
        signs = np.where(full, -1.0, 1.0) * ~(idle & full)
        values = zeros(len(quantities), 1 + len(self.signed), self.degree)
        rhs, equal = np.zeros(values.shape[:2]), np.zeros(values.shape[:2], bool)
        values[:, 0] = self.slopes(quantities) * signs[:, None]
        rhs[:, 0], equal[:, 0] = revenues * signs, ~idle & ~full
        for row, power in enumerate(self.signed, 1):
            values[:, row, power], equal[:, row] = 1.0, power >= self.live
        if 1 < self.live <= 3:
            # At a large output the condition is all but parallel to the top coefficient's sign.
            # That sign then says the same more clearly as: the other terms are within revenue.
            top, large = self.live - 1, equal[:, 0] & (quantities > 1)
            values[large, top, :top], values[large, top, top] = -values[large, 0, :top], 0.0
            rhs[large, top] = -revenues[large]
        stack = DenseStack(values)
        normalise(stack, stack, rhs)
        return Rows(stack, stack, firm * self.degree + np.arange(self.degree), rhs, equal, firm)

    def _limit_terms(self, firm: int, sizes: Floats) -> None:
        own = Linear.picking(self.blocks[firm].columns, len(self.names))
        self.at_least_zero += [own * sign + TERM_LIMIT * sizes for sign in (1.0, -1.0)]

    def _convexity(self, firm: int, effects: Floats) -> list[Rows]:
        """The second derivative of each perturbed cost, and of the underlying one.

        It is written in q over the firm's largest output. That keeps its coefficients of one size
        and leaves the shocks, and so the distance, as they are.
        """
        second = np.diag(effects * np.arange(self.degree))[1 : self.live]
        families = []
        for count, perturbed in ((len(self.data), True), (1, False)):
            stack = DenseStack(np.broadcast_to(second, (count, *second.shape)))
            rhs = np.zeros(stack.shape[:2])
            shocks, owner = (stack, firm) if perturbed else (None, -1)
            columns = self.blocks[firm].columns
            families.append(Rows(shocks, stack, columns, rhs, rhs != 0, owner, self.cone))
        return families


def _growth(quantities: Floats, degree: int) -> float:
    """About how large the terms of a polynomial within ±1 over these outputs can be.

    Chebyshev's polynomial is the extreme one. At a single output nothing bounds the costs at all,
    which a ray can show.
    """
    spread = float(np.ptp(quantities) / (quantities.max() or 1.0))
    return max((8 - 2 * spread) / spread, 1.0) ** degree / 2 if spread > SAME_OUTPUT else 0.0
