"""Rays along which a target rises only faintly, beside how far it can move in other directions.

With a year and its cube, an intercept is uncertain by millions of shocks. A ray that adds one shock
to it is below any solver's tolerance, yet makes its end infinite. So the target is first cut down
to the space that the rays span.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.solvers.binding import Binding, generic
from consistgame.solvers.proofs.check import check_ray
from consistgame.solvers.scale import Scale
from consistgame.solvers.solution import Proof, Solution, Unsolved
from consistgame.solvers.tolerances import FAINTEST_GAIN

FAINT = 1e-5  # a gain above this, in w, is found by the plain search
MOST_RAYS = 20  # each takes a linear program
NOISE_LEVELS = (0.0, 1e-8, 1e-4)  # guesses at which of a ray's entries are really 0


class FaintRays:
    """`search` finds a ray along which a direction plainly rises."""

    def __init__(
        self, scale: Scale, fit: Solution, search: Callable[[Floats], Proof | None]
    ) -> None:
        self.scale, self.fit, self.search = scale, fit, search

    @cached_property
    def span(self) -> Floats:
        """Orthonormal columns in w. Each is of a ray found square to those before."""
        binding, basis = Binding(self.scale, self.fit), self.scale.basis
        loose, span = binding.free(binding.rows), self.scale.lineality
        for count in range(min(loose.shape[1] - span.shape[1], MOST_RAYS)):
            turned = loose @ generic(loose.shape[1], count)
            direction = basis.gradient_of(turned - span @ (turned @ span))
            if not (found := self.search(direction) or self.search(-direction)):
                break
            span = np.linalg.qr(np.column_stack([span, basis.from_theta(found.solution.theta)]))[0]
        return span

    def ray(self, direction: Floats) -> Proof | None:
        if self.scale.basis.stretch * FAINT < 0.1:
            return None
        for ray, engine in self._candidates(direction):
            with suppress(Unsolved):
                return replace(check_ray(self.scale, ray, direction), engine=engine)
        return None

    def _candidates(self, direction: Floats) -> Iterator[tuple[Floats, str]]:
        """No row may fall by more than a share of so faint a gain, so a ray's noise must go."""
        scale, free = self.scale, self.scale.lineality
        turned = scale.to_w(direction)
        along = turned @ self.span / np.linalg.norm(turned)
        along[np.abs(along) <= FAINTEST_GAIN] = 0.0
        if not 0 < np.linalg.norm(along) < FAINT:
            return
        for index in np.flatnonzero(direction)[:MOST_RAYS]:  # one unknown alone has no noise
            yield np.sign(direction) * scale.diagonal * (np.arange(len(direction)) == index), ""
        split = free.shape[1]
        for part in (self.span[:, :split] @ along[:split], self.span[:, split:] @ along[split:]):
            if part.any() and (found := self.search(scale.basis.gradient_of(part))):
                ray = found.solution.theta
                sizes = np.abs(ray / scale.diagonal)
                for noise in NOISE_LEVELS:
                    yield ray * (sizes > noise * sizes.max()), found.engine
