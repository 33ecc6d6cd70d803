"""Time consistgame as a whole process beside the baseline, in one run and on one core.

Name rows to run only those. Simulated data are kept in build/bench.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import consistgame
from benchmarks.measure import TOOL, process, tool, use_one_core

FOLDER = Path("build/bench")


class Row(NamedTuple):
    work: str
    ours: str
    beside: str
    outcome: str
    target: str
    met: bool


def stored(name: str, make: Callable[[], Any]) -> Path:
    path = FOLDER / f"{name}.npz"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        consistgame.save(make(), path)
    return path


def entry(markets: int) -> Path:
    make = partial(consistgame.simulate_entry, observations=markets, shifter_sigma=10, seed=1)
    return stored(f"entry_{markets}", make)


def table(size: int, observations: int) -> Path:
    from consistgame.simulate.tables import draw_table_game

    make = partial(draw_table_game, shape=(size, size), observations=observations, seed=1)
    return stored(f"table_{size}_{observations}", lambda: make()[0])


def cournot(firms: int, markets: int) -> Path:
    make = partial(consistgame.simulate_cournot, players=firms, observations=markets, seed=1)
    return stored(f"cournot_{firms}_{markets}", make)


def many_firms(markets: int) -> Path:
    from consistgame.simulate.many_firms import draw_many_firm_entry

    make = partial(draw_many_firm_entry, firms=50, observations=markets, seed=1)
    return stored(f"firms_{markets}", lambda: make()[0])


def cost(run: Any) -> str:
    return f"{run.seconds:.2f} s, {run.gigabytes:.2f} GB"


def against_baseline(family: str, metric: str, solvers: list[str], target: float) -> Row:
    import numpy as np

    from benchmarks.baseline import AGREEMENT, TwoPlayers

    if family == "entry":
        work, path, sigma, sample = "100,000 entry markets, 8 bounds", entry(100_000), 0.5, 2
        features = [np.eye(4)[:, [2, 3]], np.eye(4)[:, [1, 3]]]
    else:
        work, path, sigma, sample = "8x8 game, 200 observations, 256 bounds", table(8, 200), 0.1, 4
        features = [np.eye(64)] * 2
    run = tool("diameter", path, "--sigma", sigma, "--metric", metric)
    bounds = list(run.result["bounds"].values())
    best = TwoPlayers(path, features, metric, run.result["delta"]).fastest(bounds, solvers, sample)
    seconds = best.seconds * 2 * len(bounds)
    return Row(
        f"{work}, {metric}",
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


def large_game() -> Row:
    run = tool("recover", table(20, 1000), repeats=1)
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
    "entry-d2": partial(against_baseline, "entry", "d2", ["CLARABEL", "ECOS", "SCS"], 40),
    "entry-dinf": partial(against_baseline, "entry", "dinf", ["CLARABEL", "HIGHS", "SCS"], 10),
    "table-d2": partial(against_baseline, "table", "d2", ["CLARABEL", "ECOS", "SCS"], 50),
    "table-dinf": partial(against_baseline, "table", "dinf", ["HIGHS"], 1),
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
