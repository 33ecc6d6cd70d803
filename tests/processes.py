"""The sample files, and the command as a process of its own, for tests where that is the point."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
SAMPLES, FROZEN = ROOT / "sample_data", ROOT / "tests" / "frozen"
ENTRY = SAMPLES / "entry.json"
PATIENCE = 120  # seconds, after which a process is taken to hang
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}


def command(*arguments, first=""):
    """The words that run consistgame, after the Python statements in `first`."""
    code = f"import os, signal, sys, consistgame\n{first}\n"
    code += "from consistgame.cli.main import main\nmain()"
    return [sys.executable, "-c", code, *map(str, arguments)]


def launch(*arguments, first="", env=None, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.run(
        command(*arguments, first=first),
        env=ENVIRONMENT | (env or {}),
        text=True,
        timeout=PATIENCE,
        check=False,
        **pipes | options,
    )


def modules_loaded(*arguments):
    """The packages that a successful command imports."""
    listing = "import atexit; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    done = launch(*arguments, first=listing)
    assert done.returncode == 0, done.stderr
    return {name.partition(".")[0] for name in done.stderr.splitlines()[-1].split()}
