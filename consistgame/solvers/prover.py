"""The prover that runs engines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from consistgame.core.errors import NoAnswerError
from consistgame.solvers.attempts import EndFinder, best_fit
from consistgame.solvers.parallel import run_all
from consistgame.solvers.parts import Part
from consistgame.solvers.proofs.recession import Recession
from consistgame.solvers.solution import Exhausted, Proof, Settings
from consistgame.solvers.solved import EndTask, Solved
from consistgame.solvers.tolerances import UNIQUE_HELD, UNIQUE_ROUNDING, UNIQUE_SHOCKS


class EngineProver:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engines: dict[str, None] = {}  # those whose answers were used, in order
        self.proofs: list[Proof] = []  # all of them, in order, if the settings keep them
        self.fallbacks: dict[str, int] = {}  # how often each engine gave up or failed its check
        self._tools: dict[Part, tuple[Recession, EndFinder]] = {}

    def _noted(self, proofs: list[Proof]) -> list[Proof]:
        self.engines |= dict.fromkeys(proof.engine for proof in proofs if proof.engine)
        self.proofs += proofs if self.settings.keep_proofs else []
        return proofs

    def _count(self, outcome: Proof | NoAnswerError) -> None:
        for name in outcome.fallbacks if isinstance(outcome, Proof | Exhausted) else ():
            self.fallbacks[name] = self.fallbacks.get(name, 0) + 1

    def _tools_for(self, task: EndTask) -> tuple[Recession, EndFinder]:
        if task.part not in self._tools:
            given = task.part.scale, task.fit, self.settings
            self._tools[task.part] = Recession(*given), EndFinder(*given)
        return self._tools[task.part]

    def fits(self, parts: Sequence[Part]) -> list[Proof]:
        proofs: list[Proof] = []
        for part in parts:
            self.settings.report("Fitting", len(proofs), len(parts))
            try:
                proofs.append(best_fit(part.scale, self.settings))
            except Exhausted as error:
                self._count(error)
                raise
            self._count(proofs[-1])
            if proofs[-1].kind == "empty":
                break
        return self._noted(proofs)

    def ends(self, tasks: Sequence[EndTask]) -> list[Proof]:
        rays: list[Proof | None] = []
        for task in tasks:
            self.settings.seconds_left()
            self.settings.report("Finding free directions", len(rays), len(tasks))
            recession, query = self._tools_for(task)[0], task.query
            rays.append(None if query.bounded else recession.ray(query.direction))
        finite = [task for task, ray in zip(tasks, rays, strict=True) if ray is None]
        work = [(self._tools_for(task)[1], task.query) for task in finite]
        pairs = zip(finite, run_all(work, self.settings), strict=True)
        found = iter([self._settled(task, outcome) for task, outcome in pairs])
        return self._noted([ray or next(found) for ray in rays])

    def _settled(self, task: EndTask, outcome: Proof | NoAnswerError) -> Proof:
        """An end that no engine could bound may have a ray that the quick test passed over."""
        self._count(outcome)
        if isinstance(outcome, Proof):
            return outcome
        if not task.query.bounded:
            if ray := self._tools_for(task)[0].ray(task.query.direction, thorough=True):
                return ray
            if task.part.program.semidefinite:
                raise NoAnswerError(
                    f"{outcome} This end is not certified: a semidefinite program can also be "
                    "unbounded with no ray to show it. Try --of marginal-costs."
                )
        raise outcome

    def unique(self, solved: Solved) -> bool | None:
        """Whether the best fit is the only one; None if that could not be decided.

        Two best fits differ in almost every direction, so one arbitrary direction a part will do.
        """
        assert solved.min_delta is not None
        program, unsure = solved.program, False
        aside = EngineProver(
            replace(self.settings, keep_proofs=False, jobs=1, scheduler=None, progress=None)
        )
        aside.fallbacks = self.fallbacks
        for part in solved.singles:
            real = part.columns < program.named
            direction = np.zeros(program.size)
            direction[part.columns] = (
                np.sin(np.arange(1, len(real) + 1) ** 2) * real / part.scale.diagonal
            )
            if not direction.any():
                continue
            tasks = [solved.task(sign * direction, solved.min_delta) for sign in (1, -1)]
            recession, query = self._tools_for(tasks[0])[0], tasks[0].query
            turned = part.scale.to_w(query.direction)
            length = np.linalg.norm(turned)
            if (
                program.metric.curved
                and np.linalg.norm(turned @ recession.loose) <= UNIQUE_HELD * length
            ):
                continue
            if program.semidefinite:
                unsure = True
                continue
            size = part.scale.size_of(tasks[0].fit.theta) * part.scale.level
            least = length * (
                UNIQUE_SHOCKS * part.program.typical_shock(query.radius) + UNIQUE_ROUNDING * size
            )
            try:
                for task in tasks:
                    there = task.query.direction @ task.fit.theta
                    if aside.ends([task])[0].value - there > least:
                        return False
            except NoAnswerError:
                self.settings.seconds_left()
                unsure = True
        return None if unsure else True
