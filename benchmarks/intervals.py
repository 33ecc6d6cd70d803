"""Widths and coverage of confidence intervals: python -m benchmarks.intervals [widths] [coverage]

The data are simulated entry by two firms, and the target is the effect of a rival, which is -1.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any
from unittest import mock

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

import consistgame
from consistgame.core.arrays import Floats
from consistgame.games.pure import pure_play
from consistgame.sets.confidence.kernels import Terms
from consistgame.sets.confidence.likelihood import Part

LEVEL, RIVAL = 0.95, -1.0
SIZES, SEEDS = (200, 2000, 20_000, 200_000), 9
MARKETS = 1500
SHRUNK = 0.8**0.5  # what the faulty design multiplies each player's chance by
# The simulator's arguments, and whether L is made too small.
DESIGNS: dict[str, tuple[dict[str, Any], bool]] = {
    "The firm with the better shock enters": ({"selection": "shocks"}, False),
    "The same, with a correlation of 0.6": ({"selection": "shocks", "correlation": 0.6}, False),
    "The same, in dependent clusters of 5": ({"selection": "shocks", "cluster_size": 5}, False),
    "The first, with L made 20% too small": ({"selection": "shocks"}, True),
}


def interval(data: consistgame.Dataset, **options: Any) -> tuple[float, float]:
    """An empty one is (inf, -inf)."""
    found = consistgame.diameter(data, target="rival", confidence=LEVEL, **options).bounds
    low, high = found.get("rival", (math.inf, -math.inf))
    return -math.inf if low is None else low, math.inf if high is None else high


def probit_width(data: Any) -> float:
    """Of the Wald interval, by a likelihood which knows that a coin picks between equilibria."""
    actions, size = pure_play(data)[0], data.covariate("size")
    costs = np.array([data.covariate("cost_A"), data.covariate("cost_B")])

    def logs(theta: Floats) -> Floats:
        alone = theta[:2, None] + theta[2] * size + theta[3] * costs
        out, always = ndtr(-alone), ndtr(alone + theta[4])
        alone_in = (1 - out) * (1 - always[::-1]) - (1 - out - always).prod(axis=0) / 2
        chances = [out.prod(axis=0), alone_in[1], alone_in[0], always.prod(axis=0)]
        return np.log(np.maximum(np.choose(2 * actions[0] + actions[1], chances), 1e-300))

    theta = minimize(lambda theta: -logs(theta).mean(), [0.5, 0.5, 1, -0.5, -0.5], tol=1e-7).x
    scores = np.array([logs(theta + step) - logs(theta - step) for step in 1e-5 * np.eye(5)]) / 2e-5
    return 2 * ndtri((1 + LEVEL) / 2) * np.linalg.inv(scores @ scores.T)[4, 4] ** 0.5


def widths_of(markets: int, seed: int) -> list[float]:
    drawn = {"covariates": True, "observations": markets, "seed": seed}
    data, scaled = (consistgame.simulate_entry(**drawn, fix=fix) for fix in (None, "size"))
    pairs = interval(data, shocks="normal"), interval(scaled, sigma=1)
    return [pairs[0][1] - pairs[0][0], probit_width(data), pairs[1][1] - pairs[1][0]]


def widths(jobs: int) -> bool:
    print(f"Median width of a {LEVEL:.0%} interval for the rival effect, over {SEEDS} samples\n")
    print(f"{'Markets':>10}{'--shocks normal':>18}{'Probit':>10}{'--sigma 1':>12}")
    medians = []
    for markets in SIZES:
        found = Parallel(jobs)(delayed(widths_of)(markets, seed) for seed in range(SEEDS))
        law, probit, budget = np.median(found, axis=0)
        print(f"{markets:>10,}{law:>18.2f}{probit:>10.2f}{budget:>12.2f}", flush=True)
        medians.append(law)
    return bool((np.diff(medians) < 0).all())


@contextmanager
def too_small() -> Iterator[None]:
    honest = Part.exact

    def exact(*arguments: Any) -> Terms:
        terms = honest(*arguments)
        return terms._replace(value=terms.value + math.log(SHRUNK))

    with mock.patch.object(Part, "exact", exact):
        yield


def covers(design: dict[str, Any], faulty: bool, seed: int) -> tuple[bool, float]:
    data = consistgame.simulate_entry(covariates=True, observations=MARKETS, seed=seed, **design)
    with too_small() if faulty else nullcontext():
        low, high = interval(data, shocks="normal", correlation=design.get("correlation"))
    return low <= RIVAL <= high, max(high - low, 0.0)


def coverage(samples: int, jobs: int) -> bool:
    print(f"Coverage of a {LEVEL:.0%} interval, in {samples} samples of {MARKETS:,} markets\n")
    print(f"{'':42}{'Covered':>10}{'Median width':>15}")
    met = True
    for name, (design, faulty) in DESIGNS.items():
        found = Parallel(jobs)(delayed(covers)(design, faulty, seed) for seed in range(samples))
        share, width = np.mean(found, axis=0)[0], np.median(found, axis=0)[1]
        verdict = "" if share >= LEVEL else "  fails, as it must" if faulty else "  FAILS"
        print(f"{name:42}{share:>10.1%}{width:>15.2f}{verdict}", flush=True)
        met &= (share >= LEVEL) != faulty
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", help="widths, coverage or, by default, both")
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    rows = {
        "widths": lambda: widths(given.jobs),
        "coverage": lambda: coverage(given.samples, given.jobs),
    }
    if given.samples < 1 or not set(given.rows) <= set(rows):
        parser.error("give widths or coverage, and at least one sample")
    missed = []
    for name in given.rows or rows:
        missed += [] if rows[name]() else [name]
        print()
    if missed:
        sys.exit(f"Missed: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
