"""Which engines a question goes to, and in what order."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from consistgame.core.errors import InputError
from consistgame.program.program import Program
from consistgame.solvers.catalogue import BY_NAME, CONE_FOR, ENGINES, EngineRecord, Need
from consistgame.solvers.frame import Engine, Frame
from consistgame.solvers.solution import Settings

# Beyond this ratio of two shocks' effects, Newton's method mostly fails on an end, and slowly.
VERY_UNEQUAL = 1e6


def needs_of(program: Program, with_shocks: bool = True) -> set[Need]:
    present: dict[Need, bool] = {
        "round budget": program.metric.curved and with_shocks,
        "ball": any(rows.cone == "ball" for rows in program.extras),
        "semidefinite": program.semidefinite,
        "unequal shocks": program.unequal_shocks,
        "pooled rows": any(rows.cone == "linear" for rows in program.extras),
    }
    return {need for need, held in present.items() if held}


def engine_names(program: Program, settings: Settings, with_shocks: bool = True) -> list[str]:
    needs = needs_of(program, with_shocks)
    if settings.solver != "auto":
        _require(BY_NAME[settings.solver], needs)
        return [settings.solver]
    return [engine.name for engine in ENGINES if engine.can_solve(needs) and _installed(engine)]


def engines_for_ends(program: Program, settings: Settings, with_shocks: bool) -> list[str]:
    """As `engine_names`, but that an engine made for very unequal shocks goes first on them."""
    names = engine_names(program, settings, with_shocks)
    if program.metric.curved and with_shocks and program.unequal_shocks:
        units = [program.units[rows.columns] for rows in program.blocks]
        if max(own.max() / own.min() for own in units) > VERY_UNEQUAL:
            names.sort(key=lambda name: "unequal shocks" not in BY_NAME[name].only_for)
    return names


def _installed(engine: EngineRecord) -> bool:
    return engine.package is None or _found(engine.package)


@cache
def _found(package: str) -> bool:
    return find_spec(package) is not None


def _require(engine: EngineRecord, needs: set[Need]) -> None:
    if not _installed(engine):
        remedy = f"Install it with {engine.install}, or use --solver auto."
        raise InputError(f"--solver {engine.name} is not installed here", remedy)
    if missing := {CONE_FOR[need] for need in engine.lacks(needs)}:
        able = [other.name for other in ENGINES if other.general and other.can_solve(needs)]
        cause = f"--solver {engine.name} has no {min(missing)} cone, which this problem needs"
        raise InputError(cause, f"Use auto, {', '.join(able)}.")


def make_engine(name: str, frame: Frame, settings: Settings, attempt: int) -> Engine:
    """Engines are imported only when used: cvxpy takes longer to import than most solves."""
    record = BY_NAME[name]
    module, _, kind = record.home.rpartition(".")
    more: dict[str, Any] = {"attempt": attempt} if record.adapts or record.general else {}
    more |= {"solver": name} if record.general else {}
    home = import_module(f"consistgame.solvers.engines.{module}")
    return getattr(home, kind)(frame, settings, **more)
