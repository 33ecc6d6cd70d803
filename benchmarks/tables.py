"""The rows on large tables of payoffs. Play is as an LP solver returns it, noise included."""

import io
import subprocess
import sys
import tarfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.datasets import FOLDER, table
from benchmarks.measure import Row, cost, fallbacks, process, tool

RELEASE = "dd09420"
# The release's `recover`, without its search for other best fits. It is stopped at the limit.
RELEASE_LIMIT = 40
_RELEASE_FIT = f"""
import sys
sys.path.insert(0, sys.argv[1])
import consistgame
from consistgame.solvers.solving import Solving
Solving.unique = lambda *_: None
try:
    print(consistgame.recover(sys.argv[2], time_limit={RELEASE_LIMIT}).min_delta)
except consistgame.NoAnswerError:
    pass
"""
# Noise can make a rare action of one that is never played, and then no game fits under dinf with
# the true sigma. Twice the smallest budget is about what that sigma gives on tidy play.
_BUDGETS = {"d2": ("--sigma", 0.1), "dinf": ("--delta-ratio", 2)}
_SOLVERS = {"d2": ["CLARABEL", "ECOS", "SCS"], "dinf": ["HIGHS"]}


def against_baseline(metric: str, seeds: Sequence[int], target: float) -> Row:
    import numpy as np

    from benchmarks.baseline import AGREEMENT, TwoPlayers

    solvers, outcomes = _SOLVERS[metric], []
    for seed in seeds:
        path, repeats = table(8, 200, seed), 3 if metric == "d2" else 1
        run = tool("diameter", path, *_BUDGETS[metric], "--metric", metric, repeats=repeats)
        bounds = list(run.result["bounds"].values())
        baseline = TwoPlayers(path, [np.eye(64)] * 2, metric, run.result["delta"])
        best = baseline.fastest(bounds, solvers, 4)
        solvers = [best.solver]  # the first seed's fastest serves for the rest
        outcomes.append((run, best.seconds * 2 * len(bounds), best.error))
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


def against_release(seeds: Sequence[int]) -> Row:
    from benchmarks.baseline import AGREEMENT

    outcomes = []
    for seed in seeds:
        path = table(16, 400, seed)
        old = process(sys.executable, "-c", _RELEASE_FIT, _release(), path, repeats=1)
        outcomes.append((tool("recover", path, repeats=1), old))
    run, old = max(outcomes, key=lambda pair: pair[0].seconds / pair[1].seconds)
    gaps = [abs(float(b.output) / a.result["min_delta"] - 1) for a, b in outcomes if b.output]
    ratio, fell = old.seconds / run.seconds, sum(fallbacks(run) for run, _ in outcomes)
    return Row(
        f"16x16 game, 400 observations, `recover`, worst of {len(seeds)}",
        cost(run),
        f"{cost(old)} for the fit alone at {RELEASE}" + (", unfinished" * (not old.output)),
        f"{ratio:.1f} times faster, {fell} fallbacks",
        "3 times, no fallback",
        ratio >= 3 and max(gaps, default=0) <= AGREEMENT and not fell,
    )


def _release() -> Path:
    """The released package, from the repository's history."""
    folder = FOLDER / RELEASE
    if not folder.exists():
        done = subprocess.run(["git", "archive", RELEASE, "consistgame"], capture_output=True)
        if done.returncode:
            raise SystemExit(f"The row table-fit needs a clone that holds commit {RELEASE}.")
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
            archive.extractall(folder, filter="data")
    return folder
