"""Time consistgame as a whole process beside the baseline, in one run and on one core.

Name rows to run only those. Simulated data are kept in build/bench.
"""

import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from benchmarks import tables
from benchmarks.datasets import cournot, entry, many_firms, markets, regions, table
from benchmarks.importing import million_rows
from benchmarks.measure import TOOL, Row, cost, fallbacks, process, tool, use_one_core

SEEDS = (1, 2, 3, 4, 5)


def entry_against_baseline(metric: str, solvers: list[str], target: float) -> Row:
    import numpy as np

    from benchmarks.baseline import AGREEMENT, TwoPlayers

    path, features = entry(100_000), [np.eye(4)[:, [2, 3]], np.eye(4)[:, [1, 3]]]
    run = tool("diameter", path, "--sigma", 0.5, "--metric", metric)
    ends = list(run.result["bounds"].values())
    best = TwoPlayers(path, features, metric, run.result["delta"]).fastest(ends, solvers, 2)
    seconds = best.seconds * 2 * len(ends)
    return Row(
        f"100,000 entry markets, 8 bounds, {metric}",
        cost(run),
        f"{seconds:.1f} s on {best.solver.title()}, agreeing to {best.error:.0e}",
        f"{seconds / run.seconds:.1f} times faster",
        f"{target:g} times",
        seconds / run.seconds >= target and best.error <= AGREEMENT,
    )


def against_clarabel() -> Row:
    command = ["diameter", entry(100_000), "--sigma", 0.5]
    ours, conic = tool(*command), tool(*command, "--solver", "clarabel", repeats=1)
    pairs = zip(ours.result["bounds"].values(), conic.result["bounds"].values(), strict=True)
    error = max(abs(a - b) for pair in pairs for a, b in zip(*pair, strict=True))
    ratio = conic.seconds / ours.seconds
    return Row(
        "100,000 entry markets, d2",
        cost(ours),
        f"{cost(conic)} with `--solver clarabel`, agreeing to {error:.0e}",
        f"{ratio:.0f} times faster",
        "10 times",
        ratio >= 10 and error <= 1e-6,
    )


def growth(work: str, than: str, paths: Any, sigma: float, most: float, memory: float) -> Row:
    small, large = (tool("diameter", path, "--sigma", sigma, repeats=5) for path in paths())
    ratio = large.seconds / small.seconds
    return Row(
        work,
        cost(large),
        f"{cost(small)} for {than}",
        f"{ratio:.1f} times as long",
        f"{most:g} times, {memory:g} GB",
        ratio <= most and large.gigabytes <= memory,
    )


def slowest(
    work: str, than: str, pairs: Any, most: float, memory: float = 1, repeats: int = 3
) -> Row:
    """Each of `pairs` holds a command to time, and one to compare it with."""
    timed = cache(lambda words: tool(*words, repeats=repeats))
    runs = [(timed(ours), timed(plain)) for ours, plain in pairs]
    ours, plain = max(runs, key=lambda pair: pair[0].seconds / pair[1].seconds)
    ratio, fell = ours.seconds / plain.seconds, sum(fallbacks(run) for run, _ in runs)
    return Row(
        f"{work}, worst of {len(runs)}",
        cost(ours),
        f"{cost(plain)} {than}",
        f"{ratio:.1f} times as long, {fell} fallbacks",
        f"{most:g} times, {memory:g} GB, no fallback",
        ratio <= most and not fell and max(run.gigabytes for run, _ in runs) <= memory,
    )


def bounds(path: Path) -> tuple[object, ...]:
    return "diameter", path, "--sigma", 1


def large_fit() -> Row:
    pairs = [[("recover", table(size, 25 * size, seed)) for size in (16, 8)] for seed in SEEDS[:3]]
    return slowest("`recover`, 16x16 game, 400 observations", "for 8x8 and 200", pairs, 6)


def fixed_effects() -> Row:
    pairs = [[bounds(regions(10_000, n, seed)) for n in (200, 20)] for seed in SEEDS[:3]]
    return slowest("10,000 entry markets, 200 fixed effects", "with 20", pairs, 6)


def separation() -> Row:
    pairs = [
        [bounds(regions(3000, 1, seed, kind)) for kind in (separated, "none")]
        for seed in SEEDS
        for separated in ("complete", "partial")
    ]
    return slowest("3,000 markets with separated outcomes", "without", pairs, 3)


def known_shocks(count: int, seeds: int, most: float, repeats: int) -> Row:
    plain = [bounds(markets(count, seed)) for seed in SEEDS[:seeds]]
    pairs = [((*words, "--shocks", "normal"), words) for words in plain]
    work = f"`--shocks normal`, {count:,} markets"
    return slowest(work, "with `--sigma` alone", pairs, most, 1.5, repeats)


def large_json() -> Row:
    runs = []
    for seed in SEEDS[:2]:
        path, code = entry(200_000, "json", seed), "import json, sys; json.load(open(sys.argv[1]))"
        runs.append(
            (tool("diameter", path, "--sigma", 0.5), process(sys.executable, "-c", code, path))
        )
    ours, bare = max(runs, key=lambda pair: pair[0].seconds / pair[1].seconds)
    ratio = ours.seconds / bare.seconds
    return Row(
        f"200,000 entry markets in JSON, worst of {len(runs)}",
        cost(ours),
        f"{cost(bare)} for `json.load`",
        f"{ratio:.1f} times as long",
        "2 times, 0.3 GB",
        ratio <= 2 and max(run.gigabytes for run, _ in runs) <= 0.3,
    )


def large_game() -> Row:
    run = tool("recover", table(20, 1000, 1, polished=True), repeats=1)
    work = "20x20 game, 1,000 observations, `recover`"
    return Row(work, cost(run), "", f"{run.gigabytes:.2f} GB", "2 GB", run.gigabytes <= 2)


def small_job() -> Row:
    ours = process(TOOL, "diameter", entry(500), "--sigma", 0.5, repeats=11)
    bare = process(sys.executable, "-c", "import cvxpy", repeats=11)
    ratio = bare.seconds / ours.seconds
    beside = f"{bare.seconds:.2f} s for `import cvxpy`"
    work = "500 entry markets, with tables"
    return Row(work, cost(ours), beside, f"{ratio:.1f} times faster", "1 time", ratio > 1)


def help_text() -> Row:
    import subprocess

    command = [sys.executable, "-X", "importtime", TOOL, "--help"]
    clean = "numpy" not in subprocess.run(command, capture_output=True, text=True).stderr
    outcome = "no numpy" if clean else "imports numpy"
    return Row("`--help`", cost(process(TOOL, "--help")), "", outcome, "no numpy", clean)


def high_degree() -> Row:
    ours = tool("recover", cournot(10, 50), "--degree", 12)
    joint = process(sys.executable, "-m", "benchmarks.joint_cournot", cournot(10, 50), 12)
    error = float(joint.output.split()[0]) / ours.result["min_delta"] - 1
    ratio = joint.seconds / ours.seconds
    return Row(
        "Cournot `recover`, degree 12, 10 firms, 50 markets",
        cost(ours),
        f"{cost(joint)} for one cvxpy program, whose distance differs by {error:+.1e}",
        f"{ratio:.1f} times faster",
        "1 time",
        ratio >= 1,
    )


ROWS: dict[str, Callable[[], Row]] = {
    "entry-d2": partial(entry_against_baseline, "d2", ["CLARABEL", "ECOS", "SCS"], 40),
    "entry-dinf": partial(entry_against_baseline, "dinf", ["CLARABEL", "HIGHS", "SCS"], 10),
    "table-d2": partial(tables.against_baseline, "d2", SEEDS, 100),
    "table-dinf": partial(tables.against_baseline, "dinf", SEEDS[:3], 15),
    "table-fit": large_fit,
    "fixed-effects": fixed_effects,
    "separation": separation,
    "shocks": partial(known_shocks, 2000, seeds=5, most=5, repeats=3),
    "shocks-million": partial(known_shocks, 1_000_000, seeds=2, most=15, repeats=1),
    "json": large_json,
    "import": lambda: Row(*million_rows()),
    "million": lambda: growth(
        "1,000,000 entry markets, d2",
        "100,000",
        lambda: (entry(100_000), entry(1_000_000)),
        *(0.5, 12, 1.5),
    ),
    "large-game": large_game,
    "small-job": small_job,
    "help": help_text,
    "clarabel": against_clarabel,
    "cournot-firms": lambda: growth(
        "Cournot, 50 firms, 50 markets",
        "2 and 2",
        lambda: (cournot(2, 2), cournot(50, 50)),
        *(0.001, 2, 1),
    ),
    "cournot-degree": high_degree,
    "many-firms": lambda: growth(
        "Entry by 50 firms, 1,000 markets",
        "100",
        lambda: (many_firms(100), many_firms(1000)),
        *(0.5, 15, 1),
    ),
}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(ROWS):
        raise SystemExit(f"No row is called {min(unknown)}. Choose from {', '.join(ROWS)}.")
    use_one_core()
    print("| Row | Work | consistgame | Beside | Outcome | Target | Met |\n" + "|---" * 7 + "|")
    met = []
    for name in names or ROWS:
        *cells, good = ROWS[name]()
        print("|", " | ".join([name, *cells, "yes" if good else "NO"]), "|", flush=True)
        met.append(good)
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
