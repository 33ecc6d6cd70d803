"""The rows on large tables of payoffs. Play is as an LP solver returns it, noise included."""

from collections.abc import Sequence

from benchmarks.datasets import table
from benchmarks.measure import Row, cost, fallbacks, tool

# Noise can make a rare action of one that is never played, and then no game fits under dinf with
# the true sigma. Twice the smallest budget is about what that sigma gives on tidy play.
_BUDGETS = {"d2": ("--sigma", 0.1), "dinf": ("--delta-ratio", 2)}
_SOLVERS = {"d2": ["CLARABEL", "ECOS", "SCS"], "dinf": ["HIGHS"]}


def against_baseline(metric: str, seeds: Sequence[int], target: float) -> Row:
    import numpy as np

    from benchmarks.baseline import AGREEMENT, TwoPlayers, finite_ends
    from consistgame.games.play import NEGLIGIBLE

    solvers, outcomes = _SOLVERS[metric], []
    for seed in seeds:
        path, repeats = table(8, 200, seed), 3 if metric == "d2" else 1
        # The baseline takes nearly independent play as it is, so the tool must too.
        options = *_BUDGETS[metric], "--metric", metric, "--as-typed"
        run = tool("diameter", path, *options, repeats=repeats)
        bounds = list(run.result["bounds"].values())
        baseline = TwoPlayers(path, [np.eye(64)] * 2, metric, run.result["delta"], NEGLIGIBLE)
        best = baseline.fastest(bounds, solvers, 4)
        solvers = [best.solver]  # the first seed's fastest serves for the rest
        outcomes.append((run, best.seconds * len(finite_ends(bounds)), best.error))
    ratios = [seconds / run.seconds for run, seconds, _ in outcomes]
    run, seconds, _ = outcomes[ratios.index(min(ratios))]
    error, fell = max(error for *_, error in outcomes), sum(fallbacks(o[0]) for o in outcomes)
    return Row(
        f"8x8 game, 200 observations, 256 bounds, {metric}, worst of {len(seeds)}",
        cost(run),
        f"{seconds:.1f} s on {solvers[0].title()}, agreeing to {error:.0e}",
        f"{min(ratios):.0f} times faster (best {max(ratios):.0f}), {fell} fallbacks",
        f"{target:g} times, no fallback",
        min(ratios) >= target and error <= AGREEMENT and not fell,
    )
