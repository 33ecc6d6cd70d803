"""The engines, and what each can solve. The choice, the command line and messages all read this.

`--help` reads it too, so it imports no numerical library.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

# What a question can hold beyond linear rows, each on one block's shocks.
Need = Literal["round budget", "ball", "semidefinite", "pooled rows", "unequal shocks"]
# The cone that a general solver must have for each need that takes one.
CONE_FOR: dict[Need, str] = {
    "round budget": "second-order",
    "ball": "second-order",
    "semidefinite": "semidefinite",
}


@dataclass(frozen=True)
class EngineRecord:
    name: str
    home: str  # its module in `engines/` and its class, imported only when it is used
    takes: tuple[Need, ...]
    only_for: tuple[Need, ...] = ()  # without one of these, another engine does the work
    general: bool = False  # a solver behind cvxpy: --solver can name it, and it can refute
    adapts: bool = False  # it has other settings to try after it has given up
    exact: bool = False  # its fits under d2 end on the rows, and not just inside them
    package: str | None = None  # one that it needs and that may be absent
    install: str = ""  # how to get that package

    def can_solve(self, needs: set[Need]) -> bool:
        return not self.lacks(needs) and (not self.only_for or not needs.isdisjoint(self.only_for))

    def lacks(self, needs: set[Need]) -> set[Need]:
        """Any engine may try shocks of very unequal effect, as on a cost at large outputs."""
        return needs - {*self.takes, "unequal shocks"}


_SECOND_ORDER: tuple[Need, ...] = ("pooled rows", "round budget", "ball")
# In the order that `auto` tries them.
ENGINES = (
    EngineRecord("cutting-plane", "cutting_plane.engine.CuttingPlane", ("pooled rows",)),
    EngineRecord(
        "newton", "newton.engine.Newton", ("round budget",), only_for=("round budget",), exact=True
    ),
    EngineRecord(
        "interior-point",
        "interior.engine.InteriorPoint",
        ("round budget", "semidefinite"),
        only_for=("semidefinite", "unequal shocks"),
        adapts=True,
    ),
    EngineRecord("highs", "conic.Conic", ("pooled rows",), general=True),
    EngineRecord(
        "clarabel", "conic.Conic", (*_SECOND_ORDER, "semidefinite"), general=True, adapts=True
    ),
    EngineRecord(
        "ecos",
        "conic.Conic",
        _SECOND_ORDER,
        general=True,
        package="ecos",
        install="`pip install ecos` (GPL-3; it may need a C compiler)",
    ),
    EngineRecord("scs", "conic.Conic", (*_SECOND_ORDER, "semidefinite"), general=True),
)
BY_NAME = {engine.name: engine for engine in ENGINES}

SOLVER_NAMES = ("auto", *(engine.name for engine in ENGINES if engine.general))
if TYPE_CHECKING:
    SolverName = str
else:
    SolverName = Literal[SOLVER_NAMES]
