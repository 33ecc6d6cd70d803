"""The prover that runs engines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from consistgame.errors import NoAnswerError
from consistgame.solvers.answers import Answers, Request
from consistgame.solvers.attempts import Reacher, best_fit
from consistgame.solvers.parallel import run_all
from consistgame.solvers.parts import Part
from consistgame.solvers.recession import Recession
from consistgame.solvers.solution import Proof, Settings


class Solving:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engines: dict[str, None] = {}  # those whose answers were used, in order
        self.proofs: list[Proof] = []  # all of them, in order, if the settings keep them
        self._tools: dict[Part, tuple[Recession, Reacher]] = {}

    def _noted(self, proofs: list[Proof]) -> list[Proof]:
        self.engines |= dict.fromkeys(proof.engine for proof in proofs if proof.engine)
        self.proofs += proofs if self.settings.keep_proofs else []
        return proofs

    def _tools_for(self, request: Request) -> tuple[Recession, Reacher]:
        if request.part not in self._tools:
            given = request.part.scale, request.fit, self.settings
            self._tools[request.part] = Recession(*given), Reacher(*given)
        return self._tools[request.part]

    def fits(self, parts: Sequence[Part]) -> list[Proof]:
        proofs: list[Proof] = []
        for part in parts:
            self.settings.report("Fitting", len(proofs), len(parts))
            proofs.append(best_fit(part.scale, self.settings))
            if proofs[-1].kind == "empty":
                break
        return self._noted(proofs)

    def ends(self, requests: Sequence[Request]) -> list[Proof]:
        rays: list[Proof | None] = []
        for request in requests:
            self.settings.seconds_left()
            self.settings.report("Finding free directions", len(rays), len(requests))
            recession, reach = self._tools_for(request)[0], request.reach
            rays.append(None if reach.bounded else recession.ray(reach.direction))
        finite = [request for request, ray in zip(requests, rays, strict=True) if ray is None]
        tasks = [(self._tools_for(request)[1], request.reach) for request in finite]
        pairs = zip(finite, run_all(tasks, self.settings), strict=True)
        found = iter([self._settled(request, outcome) for request, outcome in pairs])
        return self._noted([ray or next(found) for ray in rays])

    def _settled(self, request: Request, outcome: Proof | NoAnswerError) -> Proof:
        """An end that no engine could bound may have a ray that the quick test passed over."""
        if isinstance(outcome, Proof):
            return outcome
        if not request.reach.bounded:
            if ray := self._tools_for(request)[0].ray(request.reach.direction, thorough=True):
                return ray
            if request.part.program.semidefinite:
                raise NoAnswerError(
                    f"{outcome} This end is not certified: a semidefinite program can also be "
                    "unbounded with no ray to show it. Try --of marginal-costs."
                )
        raise outcome

    def unique(self, answers: Answers) -> bool | None:
        """Whether the best fit is the only one; None if that could not be decided.

        Two best fits differ in almost every direction, so one arbitrary direction a part will do.
        """
        assert answers.min_delta is not None
        program, unsure = answers.program, False
        aside = Solving(
            replace(self.settings, keep_proofs=False, jobs=1, scheduler=None, progress=None)
        )
        for part in answers.singles:
            real = part.columns < program.named
            direction = np.zeros(program.size)
            direction[part.columns] = (
                np.sin(np.arange(1, len(real) + 1) ** 2) * real / part.scale.diagonal
            )
            if not direction.any():
                continue
            requests = [answers.request(sign * direction, answers.min_delta) for sign in (1, -1)]
            recession, reach = self._tools_for(requests[0])[0], requests[0].reach
            turned = part.scale.to_w(reach.direction)
            length = np.linalg.norm(turned)
            if program.metric == "d2" and np.linalg.norm(turned @ recession.loose) <= 1e-9 * length:
                continue
            if program.semidefinite:
                unsure = True
                continue
            size = part.scale.size_of(requests[0].fit.theta) * part.scale.level
            least = length * (1e-5 * part.program.typical_shock(reach.radius) + 1e-10 * size)
            try:
                for request in requests:
                    there = request.reach.direction @ request.fit.theta
                    if aside.ends([request])[0].value - there > least:
                        return False
            except NoAnswerError:
                self.settings.seconds_left()
                unsure = True
        return None if unsure else True
