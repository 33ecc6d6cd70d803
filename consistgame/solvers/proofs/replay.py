"""The prover that solves nothing: it hands out stored proofs, each after checking it again."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from consistgame.solvers.parts import Part
from consistgame.solvers.proofs import check
from consistgame.solvers.proofs.face import check_face
from consistgame.solvers.scale import Scale
from consistgame.solvers.solution import Proof, Unsolved
from consistgame.solvers.solved import EndTask, Solved

_CHECKS: dict[str, tuple[Callable[..., Proof], Callable[..., Proof]]] = {
    "fit": (check.check_fit, check.fit_in),
    "empty": (check.check_empty, check.empty_in),
    "end": (check.check_end, check.end_in),
    "ray": (check.check_ray, check.ray_in),
}


def _rechecked(claim: Proof, scale: Scale, task: EndTask | None) -> Proof:
    """Certificates of version 1 may have been checked in the Program's own scale alone."""
    found = claim.solution
    given: tuple[Any, ...] = (found,)
    if task is not None and claim.kind == "face":
        return check_face(scale, found, task.query, task.fit)
    if task is not None and claim.kind == "ray":
        given = found.theta, task.query.direction
    elif task is not None:
        given = found, task.query, task.fit.theta
    in_every_view, in_one = _CHECKS[claim.kind]
    try:
        return in_every_view(scale, *given)
    except Unsolved:
        if scale.views(0.0) == (scale,):
            raise
        return in_one(scale, *given)


class ReplayProver:
    """Raises Unsolved, naming the proof, at the first that does not hold."""

    def __init__(self, stored: Iterable[Proof], unique: bool | None) -> None:
        self.stored, self.claimed_unique = iter(stored), unique
        self.count, self.gap = 0, 0.0

    def _checked(self, part: Part, task: EndTask | None) -> Proof:
        self.count += 1
        claim = next(self.stored, None)
        kinds = ("fit", "empty") if task is None else ("end", "face", "ray")
        try:
            if claim is None or claim.kind not in kinds:
                raise Unsolved("it is missing, or answers another question")
            with np.errstate(all="ignore"):
                proof = _rechecked(claim, part.scale, task)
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
