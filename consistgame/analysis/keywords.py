"""The keywords that the questions share. Each is the flag of the same name."""

from collections.abc import Callable
from typing import Annotated, TypedDict

from consistgame.core.keywords import Option
from consistgame.program.keywords import LawKeywords, SetKeywords
from consistgame.solvers.catalogue import SOLVER_NAMES, SolverName


class RunKeywords(TypedDict, total=False):
    """How to find an answer. None of them changes what it is."""

    solver: Annotated[
        SolverName,
        Option("Solving", "NAME", f"auto, or only one of {', '.join(SOLVER_NAMES[1:])}.", "auto"),
    ]
    time_limit: Annotated[
        float | None,
        Option("Solving", "S", "Give no answer after this many seconds.", limits={"gt": 0}),
    ]
    jobs: Annotated[
        int, Option("Solving", "N", "Worker processes for the bounds.", 1, limits={"ge": 1})
    ]
    scheduler: Annotated[
        str | None, Option("Solving", "ADDRESS", "Send the bounds to this Dask cluster.")
    ]
    progress: Annotated[
        Callable[[str, int, int], None] | None,
        Option(None, None, "Called with a stage's name, the steps done, and all its steps."),
    ]


class BudgetKeywords(SetKeywords, RunKeywords, total=False):
    """For what only a budget can answer."""


class Shared(LawKeywords, BudgetKeywords, total=False):
    """For a question that any kind of set can answer."""
