"""Which engines a question goes to, and in what order."""

from importlib.util import find_spec

from consistgame.core.errors import InputError
from consistgame.program.program import Program
from consistgame.solvers.frame import Engine, Frame
from consistgame.solvers.solution import Settings

# The cones beyond linear rows that each conic solver has, in the order that `auto` tries them.
CONES = {
    "highs": set[str](),
    "clarabel": {"second-order", "semidefinite"},
    "ecos": {"second-order"},
    "scs": {"second-order", "semidefinite"},
}
# An engine that fails is tried again in a Frame centred on its answer, this many times in all.
ATTEMPTS = 3


def engine_names(program: Program, settings: Settings, with_shocks: bool = True) -> list[str]:
    needs = {"semidefinite"} if program.semidefinite else set()
    if (program.metric.curved and with_shocks) or any(r.cone == "ball" for r in program.extras):
        needs.add("second-order")
    if settings.solver != "auto":
        _require(settings.solver, needs)
        return [settings.solver]
    conic = [name for name, cones in CONES.items() if needs <= cones and _installed(name)]
    if not needs:
        return ["cutting-plane", *conic]
    if program.semidefinite and not any(r.pooled or r.cone == "ball" for r in program.extras):
        return ["interior-point", *conic]
    return conic if program.extras else ["newton", *conic]


def _installed(name: str) -> bool:
    return name != "ecos" or find_spec("ecos") is not None


def _require(name: str, needs: set[str]) -> None:
    if not _installed(name):
        remedy = (
            "Install it with `pip install ecos` (GPL-3; it may need a C compiler), or use "
            "--solver auto."
        )
        raise InputError("--solver ecos is not installed here", remedy)
    if missing := needs - CONES[name]:
        able = [other for other, cones in CONES.items() if needs <= cones]
        cause = f"--solver {name} has no {min(missing)} cone, which this problem needs"
        raise InputError(cause, f"Use auto, {', '.join(able)}.")


def make_engine(name: str, frame: Frame, settings: Settings, attempt: int) -> Engine:
    """Engines are imported only when used: cvxpy takes longer to import than most solves."""
    if name == "newton":
        from consistgame.solvers.engines.newton.engine import Newton

        return Newton(frame, settings)
    if name == "cutting-plane":
        from consistgame.solvers.engines.cutting_plane.engine import CuttingPlane

        return CuttingPlane(frame, settings)
    if name == "interior-point":
        from consistgame.solvers.engines.interior.engine import InteriorPoint

        return InteriorPoint(frame, settings, attempt)
    from consistgame.solvers.engines.conic import Conic

    return Conic(frame, settings, name, attempt)
