"""What crosses the solver boundary."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.errors import NoAnswerError, TimeLimitError
from consistgame.program.program import Program
from consistgame.solvers.catalogue import SolverName as SolverName

Progress = Callable[[str, int, int], None]  # the stage, the steps done, and all its steps


class Unsolved(Exception):
    """An engine gave no answer, or its answer failed the check. The next one is tried."""


class Exhausted(NoAnswerError):
    """Every engine was asked in vain."""

    fallbacks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Solution:
    """A point, and multipliers that bound how much better any other point can be."""

    theta: Floats
    shocks: list[Floats]  # for each of the Program's blocks
    multipliers: list[Floats]  # for each of its families of rows

    @classmethod
    def at(cls, program: Program, theta: Floats) -> "Solution":
        """The point with no shocks and no multipliers."""
        shocks = [np.zeros(shape) for shape in program.shock_shapes]
        return cls(theta, shocks, [np.zeros(rows.rhs.shape) for rows in program.families])


@dataclass(frozen=True, eq=False)
class Proof:
    """A solution that has passed its check.

    "fit": `value` is the norm of its shocks, and no point needs less than `value - gap`.
    "end": `value` is the direction's value there, and no point gets beyond `value + gap`.
    "face": the same, at a budget that leaves only the fit's shocks. It holds none of its own.
    "ray": the set goes on for ever along `theta`.
    "empty": the multipliers show that no point meets the rows.
    """

    kind: Literal["fit", "end", "face", "ray", "empty"]
    solution: Solution
    value: float = 0.0
    gap: float = 0.0
    engine: str = ""
    fallbacks: tuple[str, ...] = ()  # the engines that were asked before it, in vain


@dataclass(frozen=True, eq=False)
class EndQuery:
    """How far can direction @ θ go with shocks whose norm is at most `radius`?"""

    direction: Floats
    radius: float
    ceiling: float  # the most that the radius can be, given how well other parts' needs are known
    bounded: bool = False  # known to be finite, so that no ray is looked for


@dataclass(frozen=True)
class Settings:
    """How to solve. None of this changes what the answer is."""

    solver: SolverName = "auto"
    deadline: float | None = None  # as time.time()
    jobs: int = 1
    scheduler: str | None = None
    keep_proofs: bool = False
    bounds_follow: bool = False  # they inherit the fit's gap, so it must be well within its check
    progress: Progress | None = field(default=None, compare=False)

    def seconds_left(self) -> float | None:
        """Raises when there are none."""
        if self.deadline is None:
            return None
        left = self.deadline - time.time()
        if left <= 0:
            raise TimeLimitError("the time limit ran out. Raise --time-limit, or leave it out.")
        return left

    def report(self, stage: str, done: int, total: int) -> None:
        if self.progress is not None:
            self.progress(stage, done, total)
