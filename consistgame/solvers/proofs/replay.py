"""The prover that solves nothing: it hands out stored proofs, each after checking it again."""

from collections.abc import Iterable, Sequence

import numpy as np

from consistgame.solvers.parts import Part
from consistgame.solvers.proofs.check import check_empty, check_end, check_fit, check_ray
from consistgame.solvers.solution import Proof, Unsolved
from consistgame.solvers.solved import EndTask, Solved


class ReplayProver:
    """Raises Unsolved, naming the proof, at the first that does not hold."""

    def __init__(self, stored: Iterable[Proof], unique: bool | None) -> None:
        self.stored, self.claimed_unique = iter(stored), unique
        self.count, self.gap = 0, 0.0

    def _checked(self, part: Part, task: EndTask | None) -> Proof:
        self.count += 1
        claim, scale = next(self.stored, None), part.scale
        kinds = ("fit", "empty") if task is None else ("end", "ray")
        try:
            if claim is None or claim.kind not in kinds:
                raise Unsolved("it is missing, or answers another question")
            with np.errstate(all="ignore"):
                if task is None:
                    proof = (check_fit if claim.kind == "fit" else check_empty)(
                        scale, claim.solution
                    )
                elif claim.kind == "ray":
                    proof = check_ray(scale, claim.solution.theta, task.query.direction)
                else:
                    proof = check_end(scale, claim.solution, task.query, task.fit.theta)
        except Unsolved as error:
            raise Unsolved(f"proof {self.count} fails: {error}") from None
        gap = proof.gap
        if proof.kind == "fit":
            distance = part.program.metric.distance_of
            gap = distance(proof.value + gap) - distance(proof.value)
        self.gap = max(self.gap, gap)
        return proof

    def fits(self, parts: Sequence[Part]) -> list[Proof]:
        proofs: list[Proof] = []
        for part in parts:
            proofs.append(self._checked(part, None))
            if proofs[-1].kind == "empty":
                break
        return proofs

    def ends(self, tasks: Sequence[EndTask]) -> list[Proof]:
        return [self._checked(task.part, task) for task in tasks]

    def unique(self, solved: Solved) -> bool | None:
        return self.claimed_unique
