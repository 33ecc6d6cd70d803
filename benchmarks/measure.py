"""Whole processes, timed on one core."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

TOOL = str(Path(sys.executable).with_name("consistgame"))
# A child's peak memory starts at its parent's, so a small process of its own starts each command.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - start, usage.ru_maxrss, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Process:
    seconds: float
    gigabytes: float
    output: str

    @property
    def result(self) -> Any:
        return json.loads(self.output)


class Row(NamedTuple):
    work: str
    ours: str
    beside: str
    outcome: str
    target: str
    met: bool


def cost(run: Process) -> str:
    return f"{run.seconds:.2f} s, {run.gigabytes:.2f} GB"


def fallbacks(run: Process) -> int:
    return sum(run.result["run"]["fallbacks"].values())


def use_one_core() -> None:
    """Call this before numpy is imported. Children inherit it."""
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[variable] = "1"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    # An installed package has its byte code, so let a checkout have it too.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def process(*command: object, repeats: int = 3) -> Process:
    """The median of some runs, by time."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryFile("w+") as output:
            words = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
            done = subprocess.run(words, stdout=output, stderr=subprocess.PIPE, text=True)
            if done.returncode:
                raise SystemExit(f"{command} exited {done.returncode}: {done.stderr}")
            seconds, peak = map(float, done.stderr.splitlines()[-1].split())
            output.seek(0)
            unit = 1e-9 if sys.platform == "darwin" else 1024e-9
            runs.append(Process(seconds, peak * unit, output.read()))
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def tool(*arguments: object, repeats: int = 3) -> Process:
    return process(TOOL, *arguments, "--json", repeats=repeats)
