"""Which consistent set the options mean. This is decided here, once."""

from collections.abc import Callable
from importlib import import_module

from consistgame.program.assembly import Assembly
from consistgame.program.options import Options
from consistgame.sets.protocol import ConsistentSet
from consistgame.sets.values import Ledger
from consistgame.solvers.solution import Settings

# The first that applies is taken. Each is imported only then.
KINDS: dict[str, Callable[[Options], bool]] = {
    "confidence.set.ConfidenceSet": lambda options: options.shocks is not None,
    "budget.set.BudgetSet": lambda options: True,
}


def open_set(
    assembly: Assembly, options: Options, settings: Settings, stored: Ledger | None
) -> ConsistentSet:
    home = next(home for home, applies in KINDS.items() if applies(options))
    module, _, name = home.rpartition(".")
    kind = getattr(import_module(f"consistgame.sets.{module}"), name)
    return kind(assembly, options, settings, stored)
