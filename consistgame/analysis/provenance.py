"""What a result says of the run that made it."""

import sys
import time

from consistgame._version import __version__
from consistgame.analysis.results import Run
from consistgame.data.dataset import Dataset
from consistgame.data.files import fingerprint
from consistgame.sets.values import Ledger


def run_record(started: float, ledger: Ledger | None = None) -> Run:
    ledger = ledger or Ledger()
    versions = {"consistgame": __version__, "python": sys.version.split()[0]}
    for name in ("numpy", "scipy", "cvxpy", "clarabel", "ecos", "scs"):
        if version := getattr(sys.modules.get(name), "__version__", None):
            versions[name] = str(version)
    if "highspy" in sys.modules:
        versions["highs"] = sys.modules["highspy"].Highs().version()
    return Run(
        engine="+".join(ledger.engines) or "none",
        versions=versions,
        seconds=round(time.perf_counter() - started, 3),
        fallbacks=dict(ledger.fallbacks),
    )


def input_hash(data: Dataset) -> str:
    return data.source.sha256 or fingerprint(data)
