"""Budgets from the size of normal shocks."""

import math

from consistgame.program.metric import METRICS


def unit_budget(metric: str | None, shocks: int, confidence: float) -> float:
    """The budget that this many independent N(0, 1) shocks stay within at that probability."""
    if shocks == 0:
        return 0.0
    if METRICS[metric].additive:
        return chi_square_quantile(confidence, shocks)
    from statistics import NormalDist

    return -NormalDist().inv_cdf(-math.expm1(math.log(confidence) / shocks) / 2)


def budget_from_sigma(metric: str | None, shocks: int, sigma: float, confidence: float) -> float:
    return unit_budget(metric, shocks, confidence) * METRICS[metric].distance_of(sigma)


def sigma_from_budget(metric: str | None, shocks: int, budget: float, confidence: float) -> float:
    ratio = budget / (unit_budget(metric, shocks, confidence) or 1.0)
    return METRICS[metric].norm_of(ratio)


def chi_square_quantile(probability: float, degrees: int) -> float:
    """By Newton's method on the log of the nearer tail.

    scipy has this, but importing it takes longer than the whole of a small job's solving.
    """
    shape, upper = degrees / 2, probability > 0.5
    goal = math.log1p(-probability) if upper else math.log(probability)
    half = shape
    for _ in range(200):
        log_tail, log_density = _gamma_tail(shape, half, upper)
        step = (goal - log_tail) * math.exp(log_tail - log_density) * (-1 if upper else 1)
        half *= math.exp(min(max(step, -5.0), 1.0))
        if abs(step) < 1e-13:
            break
    return 2 * half


def _gamma_tail(shape: float, x: float, upper: bool) -> tuple[float, float]:
    """The logs of one tail of the gamma distribution, and of x times its density."""
    log_density = shape * math.log(x) - x - math.lgamma(shape)
    if x < shape + 1:
        term = total = 1 / shape
        count = 0
        while term > 1e-17 * total:
            count += 1
            term *= x / (shape + count)
            total += term
    else:  # the continued fraction of the upper tail, from its far end
        total = 0.0
        for k in range(int(10 * shape ** (1 / 3)) + 100, 0, -1):
            total = k * (shape - k) / (x + 2 * k + 1 - shape + total)
        total = 1 / (x + 1 - shape + total)
    log_tail = log_density + math.log(total)
    if upper == (x < shape + 1):
        log_tail = math.log1p(-math.exp(log_tail))
    return log_tail, log_density
