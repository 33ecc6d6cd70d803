"""Whether a set goes on for ever in a direction. The rows decide that, whatever the budget."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from consistgame.core import spectra
from consistgame.core.arrays import Bools, Floats
from consistgame.core.rows import Linear, on_unknowns
from consistgame.core.stacks import gram
from consistgame.program.program import Program
from consistgame.solvers.choice import engine_names, make_engine
from consistgame.solvers.frame import Frame
from consistgame.solvers.proofs.check import check_ray
from consistgame.solvers.scale import Scale
from consistgame.solvers.solution import Proof, Settings, Solution, Unsolved


class Recession:
    def __init__(self, scale: Scale, fit: Solution, settings: Settings) -> None:
        self.scale, self.fit, self.settings = scale, fit, settings
        self.found: list[Floats] = []

    @cached_property
    def loose(self) -> Floats:
        """A basis, in w, of the directions that move no equality and no row that holds the fit.

        Those rows balance each other, so none can rise unless another falls: every ray, and every
        step to another best fit with the same shocks, lies in this space.
        """
        scale, size = self.scale, self.scale.program.size
        sizes = [np.abs(y) * w for y, w in zip(self.fit.multipliers, scale.weights, strict=True)]
        least = 1e-5 * max(values.max(initial=0) for values in sizes)
        products = np.zeros((size, size))
        for index, rows in enumerate(scale.program.families):
            if rows.cone == "linear" and rows.rhs.size:
                stack, columns = scale.in_w[index]
                held = gram(stack, rows.equal | (sizes[index] > least))
                products[np.ix_(columns, columns)] += held / max(held.max(initial=0), 1e-300)
        values, vectors = spectra.eigh(products)
        return vectors[:, values <= 1e-11 * values.max(initial=0)]

    @cached_property
    def boxed(self) -> Bools:
        """The unknowns that restrictions of their own bound on both sides."""
        matrix = self.scale.program.limits.matrix
        own = matrix[np.count_nonzero(matrix, axis=1) == 1]
        return (own > 0).any(axis=0) & (own < 0).any(axis=0)

    def ray(self, direction: Floats, thorough: bool = False) -> Proof | None:
        """A checked ray, if one is found. Without one, the end must still prove itself finite."""
        scale = self.scale
        if self.boxed[direction != 0].all():
            return None
        turned = scale.to_w(direction)
        turned /= np.linalg.norm(turned)
        free = scale.lineality
        if not thorough and np.linalg.norm(turned @ np.hstack([free, self.loose])) <= 1e-9:
            return None
        # The simplest rays first, as they are the ones that users are shown.
        for ray in (scale.to_theta(turned), scale.to_theta(free @ (turned @ free)), *self.found):
            if direction @ ray > 0:
                try:
                    return check_ray(scale, ray, direction)
                except Unsolved:
                    continue
        frame = self._cone
        for name in engine_names(frame.program, self.settings, with_shocks=False)[:2]:
            try:
                w = make_engine(name, frame, self.settings, 0).reach(turned, 0.0).theta
                if turned @ w <= 1e-7:
                    return None
                w = w - free @ (w @ free)
                ray = scale.to_theta(np.where(np.abs(w) > 1e-12, w, 0.0))
                proof = replace(check_ray(scale, ray, direction), engine=name)
            except Unsolved:
                continue
            self.found.append(ray)
            return proof
        return None

    @cached_property
    def _cone(self) -> Frame:
        """The rows without their right-hand sides, and w within a box."""
        size = self.scale.program.size
        frame = Frame(self.scale, np.zeros(size), 1.0)
        program: Program = frame.program.with_families(
            [replace(rows, rhs=np.zeros(rows.rhs.shape)) for rows in frame.program.families]
        )
        box = Linear(np.vstack([np.eye(size), -np.eye(size)]), np.ones(2 * size))
        flags = np.append(program.restrictions.equal, np.zeros(2 * size, bool))
        restrictions = on_unknowns(Linear.joined([program.limits, box]), flags)
        frame.program, frame.noise = replace(program, restrictions=restrictions), 0.0
        return frame
