"""How often the set from --payoff-range holds the true game: python -m benchmarks.coverage

Each sample is a game of chicken in several markets, with observed shifters and small normal
shocks. A market's rounds are drawn from a vertex of its correlated equilibria, where incentives
are tight and sampling error therefore does most harm. The observer sees counts and mean payoffs.
"""

import argparse
import sys
from dataclasses import dataclass, field

import numpy as np

import consistgame
from consistgame.core.arrays import Floats
from consistgame.simulate.tables import mean_payoffs
from consistgame.simulate.two_by_two import select_equilibria

GAME = np.array([[[0, 7], [2, 6]], [[0, 2], [7, 6]]], float)
MARKETS, ROUNDS, SIGMA, CONFIDENCE = 24, 100, 0.05, 0.99


@dataclass
class Tally:
    covered: int = 0
    widths: list[float] = field(default_factory=list)  # each non-empty set's mean interval width


def draw_sample(random: np.random.Generator) -> tuple[consistgame.Dataset, float]:
    """A dataset, and the most that a deviation changes a payoff in any of its markets."""
    shifters = random.uniform(-0.5, 0.5, (MARKETS, *GAME.shape))
    games = GAME + shifters + random.normal(0, SIGMA, shifters.shape)
    gains = np.stack([np.diff(games[:, p], axis=p + 1).reshape(-1, 2) for p in (0, 1)], axis=1)
    play = select_equilibria(gains, "vertex", random)
    counts: Floats = random.multinomial(ROUNDS, play.reshape(-1, 4)).reshape(play.shape) * 1.0
    payoffs = mean_payoffs(games, counts / ROUNDS)
    data = consistgame.from_arrays(counts=counts, payoffs=payoffs, shifters=shifters)
    return data, float(np.abs(gains).max())


def measure(samples: int, seed: int = 0) -> tuple[Tally, Tally]:
    """The tallies with the sampling slack, and without it."""
    random, tallies = np.random.default_rng(seed), (Tally(), Tally())
    for _ in range(samples):
        data, largest = draw_sample(random)
        for tally, payoff_range in zip(tallies, (largest, None), strict=True):
            options = {"sigma": SIGMA, "confidence": CONFIDENCE, "payoff_range": payoff_range}
            tally.covered += consistgame.check(data, GAME, **options).verdict == "consistent"
            if bounds := consistgame.diameter(data, **options).bounds.values():
                widths = [np.inf if None in pair else pair[1] - pair[0] for pair in bounds]
                tally.widths.append(float(np.mean(widths)))
    return tallies


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    samples = arguments.samples
    if samples < 1:
        parser.error("--samples must be at least 1")
    tallies = measure(samples, arguments.seed)
    print(f"{samples} samples of {MARKETS} markets with {ROUNDS} rounds each, sigma {SIGMA}.")
    print(f"The stated confidence is {CONFIDENCE:.0%}.\n")
    print(f"{'':22}{'True game inside':>18}{'Empty set':>12}{'Median width':>15}")
    for name, tally in zip(("With --payoff-range", "Counts taken as exact"), tallies, strict=True):
        width = f"{np.median(tally.widths):.3f}" if tally.widths else "none"
        empty = 1 - len(tally.widths) / samples
        print(f"{name:22}{tally.covered / samples:>18.1%}{empty:>12.1%}{width:>15}")
    print("\nA set's width is the mean over its eight payoffs. Empty sets have none.")
    if tallies[0].covered < CONFIDENCE * samples:
        sys.exit("The set with --payoff-range held the true game less often than stated.")


if __name__ == "__main__":
    main()
