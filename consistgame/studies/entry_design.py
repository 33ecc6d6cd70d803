"""The entry experiments as the paper sets them up, and the figures that it prints."""

from dataclasses import dataclass

SELECTIONS = ("nash", "vertex", "mixture")

SHOCK_SIGMA, SHOCK_SHIFTER_SIGMA = 0.1, 1.0
# The paper says neither which equilibrium is played nor whether gamma is known to be 0.
VARIANTS = {"Nash": ("nash", True), "Vertex": ("vertex", True), "Nash, γ free": ("nash", False)}
# The true thetas, and whether the shock is known to be shared, to the interval of each theta.
PRINTED_INTERVALS = {
    ((-1.0, -1.3), False): ((-1.90, -0.40), (-2.20, -0.55)),
    ((-1.0, -1.3), True): ((-1.70, -0.80), (-2.05, -0.75)),
    ((-0.8, -1.1), False): ((-1.60, -0.30), (-1.95, -0.45)),
    ((-0.8, -1.1), True): ((-1.50, -0.55), (-1.85, -0.90)),
    ((-1.2, -1.5), False): ((-2.00, -0.60), (-2.25, -0.80)),
    ((-1.2, -1.5), True): ((-1.70, -0.80), (-2.05, -0.70)),
}

ZERO_SUM_SIGMA, ZERO_SUM_BUDGET, ZERO_SUM_SHIFTERS = 0.5, 537.5, (0.0, 10.0)
PRINTED_EPSILONS = {0.0: 21, 10.0: 15}  # by the size of the shifters


@dataclass(frozen=True)
class Design:
    observations: int = 500
    # Each is the size of the shocks, then of the shifters. Without shifters, payoffs are seen.
    noises: tuple[tuple[float, float], ...] = (
        *((sigma, 0.0) for sigma in (0.5, 1.0, 1.5, 2.5)),
        *((0.5, shifter_sigma) for shifter_sigma in (2.5, 5.0, 10.0)),
        (1.5, 10.0),
    )
    thetas: tuple[tuple[float, float], ...] = ((-1.0, -1.3), (-0.8, -1.1), (-1.2, -1.5))
    seeds: int = 10
    shades: int = 5
    accuracy: float = 1e-3
    curve: int = 25


@dataclass(frozen=True)
class RegionCase:
    sigma: float
    shifter_sigma: float
    seed: int


@dataclass(frozen=True)
class ShockCase:
    thetas: tuple[float, float]
    shared: bool
    selection: str
    gamma_known: bool
    seed: int

    @property
    def drawn(self) -> bool:
        return self.gamma_known and (self.shared or self.selection == "nash")


@dataclass(frozen=True)
class ZeroSumCase:
    shifter_sigma: float
    selection: str
    seed: int
    curve_points: int
