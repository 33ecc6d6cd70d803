"""`import` of a million rows of CSV, beside `pandas.read_csv` of the same file."""

import sys
from pathlib import Path

from benchmarks.measure import TOOL, process

FOLDER = Path("build/bench")
MARKETS = 1_000_000
TIMES, GIGABYTES = 1.5, 1.0
MODEL = "--action A,B --entry-model --covariate size,income --firm-covariate distance --fix size"
# By seed, how the table is written, and the options that it needs besides the model.
TABLES = {
    1: ("numbers alone", ""),
    2: ("with ids and regions", "--id town"),
    3: ("as R writes it", "--id town --skip-incomplete"),
}


def table(seed: int) -> Path:
    import csv

    import numpy as np
    import pandas

    path = FOLDER / f"markets_{seed}.csv"
    if path.exists():
        return path
    random = np.random.default_rng(seed)
    columns = {
        "town": [f"T{number}" for number in random.permutation(MARKETS)],
        "region": random.choice(["North", "South", "East", "West"], MARKETS),
        "A": random.integers(0, 2, MARKETS),
        "B": random.integers(0, 2, MARKETS),
        "size": random.lognormal(size=MARKETS),
        "income": random.normal(50, 10, MARKETS).round(2),
        "distance_A": random.random(MARKETS).round(4),
        "distance_B": random.random(MARKETS).round(4),
    }
    frame = pandas.DataFrame(columns)
    FOLDER.mkdir(parents=True, exist_ok=True)
    if seed == 3:
        frame.loc[random.random(MARKETS) < 0.001, "income"] = np.nan
        frame.index = (frame.index + 1).astype(str)
        text = frame.to_csv(quoting=csv.QUOTE_NONNUMERIC, na_rep="NA").replace('"NA"', "NA")
        path.write_text(text, "utf-8")
    else:
        frame.drop(columns=["town", "region"] if seed == 1 else []).to_csv(path, index=False)
    return path


def million_rows() -> tuple[str, str, str, str, str, bool]:
    """The cells of the benchmark's row, for the table on which `import` does worst."""
    runs = []
    for seed, (written, options) in TABLES.items():
        path, output = table(seed), FOLDER / "imported.npz"
        ours = process(TOOL, "import", path, *f"{MODEL} {options}".split(), "-o", output, repeats=5)
        code = f"import pandas; pandas.read_csv({str(path)!r})"
        beside = process(sys.executable, "-c", code, repeats=5)
        runs.append((ours.seconds / beside.seconds, written, ours, beside))
    ratio, written, ours, beside = max(runs, key=lambda run: run[0])
    memory = max(run[2].gigabytes for run in runs)
    return (
        f"`import`, a CSV of 1,000,000 rows, at worst ({written})",
        f"{ours.seconds:.2f} s, {memory:.2f} GB",
        f"{beside.seconds:.2f} s for `pandas.read_csv`",
        f"{ratio:.2f} times as long",
        f"{TIMES:g} times, {GIGABYTES:g} GB",
        ratio <= TIMES and memory < GIGABYTES,
    )
