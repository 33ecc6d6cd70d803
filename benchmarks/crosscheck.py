"""Compare the default engines with the literal program on many random problems.

Where the two differ, or the literal program fails, our certificate must verify.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from joblib import Parallel, delayed

import consistgame
from tests.problems import FAMILIES, compare

AGREEMENT = 1e-6


class Outcome(NamedTuple):
    kind: str
    gap: float = 0.0
    engine: str = ""
    detail: str = ""


def outcome(seed: int, solver: str) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "certificate.json")
        try:
            found, document = compare(seed, path, solver)
        except consistgame.NoAnswerError as error:
            return Outcome("exit 3", detail=str(error))
        except consistgame.InputError as error:
            return Outcome("refused", detail=str(error))
        verified = consistgame.verify(path, document)
    if verified.verdict != "verified":
        return Outcome("WRONG", detail=verified.reason)
    kind = "agree" if found.gap <= AGREEMENT else "certificate decides"
    return Outcome(kind, found.gap, found.result.run.engine, found.detail)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--solver", default="auto")
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.count)
    found = Parallel(args.jobs)(delayed(outcome)(seed, args.solver) for seed in seeds)
    for seed, one in zip(seeds, found, strict=True):
        if one.kind != "agree":
            print(
                f"seed {seed}, {FAMILIES[seed % len(FAMILIES)].__name__}: {one.kind}: {one.detail}"
            )
    kinds = Counter(one.kind for one in found)
    print(f"{len(found)} problems: {dict(kinds)}")
    print(f"engines: {dict(Counter(one.engine for one in found if one.engine))}")
    print(f"worst gap where they agree: {max(o.gap for o in found if o.kind == 'agree'):.1e}")
    return int(bool(kinds["WRONG"] or kinds["refused"]))


if __name__ == "__main__":
    sys.exit(main())
