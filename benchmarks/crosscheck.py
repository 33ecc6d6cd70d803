"""Compare the default engines with the literal program on many random problems.

Where the two differ, or the literal program fails, our certificate must verify. Half the problems
are untidy, and the literal program gets them in tidy numbers. Exit 3 counts as a failure.
"""

import argparse
import sys
import tempfile
from collections import Counter
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

from joblib import Parallel, delayed

import consistgame
from tests.problems import FAMILIES, compare
from tests.untidy import UNTIDY

AGREEMENT = 1e-6
EVERY_FAMILY = [*FAMILIES, *UNTIDY]
REGION_EVERY = 5  # which shares no factor with the number of families


class Outcome(NamedTuple):
    kind: str
    gap: float = 0.0
    engine: str = ""
    detail: str = ""


def family_of(seed: int) -> str:
    return EVERY_FAMILY[seed % len(EVERY_FAMILY)].__name__


def outcome(seed: int, solver: str) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "certificate.json")
        try:
            found, document = compare(seed, path, solver, EVERY_FAMILY, seed % REGION_EVERY == 0)
        except consistgame.NoAnswerError as error:
            return Outcome("exit 3", detail=str(error))
        except consistgame.InputError as error:
            return Outcome("refused", detail=str(error))
        except Exception as error:
            return Outcome("WRONG", detail=f"it raised {error!r}")
        verified = consistgame.verify(path, document)
    if verified.verdict != "verified":
        return Outcome("WRONG", detail=verified.reason)
    if found.fault:
        return Outcome("WRONG", detail=found.fault)
    kind = "agree" if found.gap <= AGREEMENT else "certificate decides"
    return Outcome(kind, found.gap, found.result.run.engine, found.detail)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--family", default="", help="only those with this in their name")
    args = parser.parse_args()
    wanted = (seed for seed in count(args.first) if args.family in family_of(seed))
    if not any(args.family in family.__name__ for family in EVERY_FAMILY):
        parser.error(f"no family has {args.family!r} in its name")
    seeds = list(islice(wanted, args.count))
    work, found = Parallel(args.jobs, return_as="generator"), []
    for seed, one in zip(seeds, work(delayed(outcome)(s, args.solver) for s in seeds), strict=True):
        found.append(one)
        if one.kind != "agree":
            print(f"seed {seed}, {family_of(seed)}: {one.kind}: {one.detail}", flush=True)
    kinds = Counter(one.kind for one in found)
    print(f"{len(found)} problems: {dict(kinds)}")
    print(f"engines: {dict(Counter(one.engine for one in found if one.engine))}")
    print(f"worst gap where they agree: {max(o.gap for o in found if o.kind == 'agree'):.1e}")
    return int(bool(kinds["WRONG"] or kinds["refused"] or kinds["exit 3"]))


if __name__ == "__main__":
    sys.exit(main())
