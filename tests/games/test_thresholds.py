"""The manual states the thresholds by which data are read, as they are in force."""

import re
from importlib import import_module

from tests.processes import ROOT


def test_the_table_has_every_threshold_of_the_modules_that_it_names():
    text = (ROOT / "docs/method.md").read_text("utf-8")
    rows = re.findall(r"^\| `([\w.]+)\.([A-Z_]+)` \| (\S+) \|", text, re.M)
    stated = {(module, name): float(value) for module, name, value in rows}
    assert {"games.noise", "games.play", "games.digits", "games.cournot"} <= {m for m, _ in stated}
    real = {}
    for module in {module for module, _ in stated}:
        for name, value in vars(import_module(f"consistgame.{module}")).items():
            small = name.isupper() and isinstance(value, float) and 0 < value < 1e-3
            if (module, name) in stated or (small and name not in {n for _, n in stated}):
                real[module, name] = value
    assert stated == real
