"""The prover that runs engines."""

from collections.abc import Sequence

from consistgame.core.errors import NoAnswerError
from consistgame.solvers.attempts import EndFinder, best_fit
from consistgame.solvers.faint_rays import FaintRays
from consistgame.solvers.parallel import run_all
from consistgame.solvers.parts import Part
from consistgame.solvers.proofs.recession import Recession
from consistgame.solvers.solution import Exhausted, Proof, Settings
from consistgame.solvers.solved import EndTask, Solved
from consistgame.solvers.unique import Uniqueness


class EngineProver:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engines: dict[str, None] = {}  # those whose answers were used, in order
        self.proofs: list[Proof] = []  # all of them, in order, if the settings keep them
        self.fallbacks: dict[str, int] = {}  # how often each engine gave up or failed its check
        self._tools: dict[Part, tuple[Recession, EndFinder, FaintRays]] = {}

    def _noted(self, proofs: list[Proof]) -> list[Proof]:
        self.engines |= dict.fromkeys(proof.engine for proof in proofs if proof.engine)
        self.proofs += proofs if self.settings.keep_proofs else []
        return proofs

    def _count(self, outcome: Proof | NoAnswerError) -> None:
        for name in outcome.fallbacks if isinstance(outcome, Proof | Exhausted) else ():
            self._gave_up(name)

    def _gave_up(self, name: str) -> None:
        self.fallbacks[name] = self.fallbacks.get(name, 0) + 1

    def _tools_for(self, task: EndTask) -> tuple[Recession, EndFinder, FaintRays]:
        if task.part not in self._tools:
            given = task.part.scale.views(0.0)[0], task.fit, self.settings
            recession = Recession(*given)
            faint = FaintRays(*given[:2], recession.ray)
            self._tools[task.part] = recession, EndFinder(*given), faint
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
            (recession, _, faint), direction = self._tools_for(task), task.query.direction
            bounded = task.query.bounded
            rays.append(None if bounded else recession.ray(direction) or faint.ray(direction))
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
        """Whether the best fit is the only one; None if that could not be decided cheaply."""
        assert solved.min_delta is not None
        metric, undecided = solved.program.metric, []
        # A part with small shocks is the likeliest to have room, and one such part settles it.
        for part, proof in sorted(
            zip(solved.singles, solved.proofs, strict=True), key=lambda pair: pair[1].value
        ):
            self.settings.seconds_left()
            radius = proof.value if metric.additive else metric.norm_of(solved.min_delta)
            question = Uniqueness(part.scale, proof.solution, radius, self.settings)
            if (verdict := question.quickly()) is False:
                return False
            undecided += [question] if verdict is None else []
        verdicts = set()
        for question in undecided:
            verdicts.add(question.slowly(self._gave_up))
            if False in verdicts:
                return False
        return None if None in verdicts else True
