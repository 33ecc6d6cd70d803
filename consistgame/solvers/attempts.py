"""Asking engines in turn until an answer passes its check."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.solvers.catalogue import BY_NAME
from consistgame.solvers.choice import engine_names, make_engine
from consistgame.solvers.frame import Engine, Frame, needed_shock, room
from consistgame.solvers.proofs.check import check_empty, check_end, check_fit
from consistgame.solvers.proofs.polish import polished, rebalanced
from consistgame.solvers.scale import Scale
from consistgame.solvers.solution import EndQuery, Exhausted, Proof, Settings, Solution, Unsolved
from consistgame.solvers.tolerances import BUDGET_TIGHT

# An engine that fails is tried again in a Frame centred on its answer, this many times in all.
ATTEMPTS = 3


def no_answer(what: str, reasons: dict[str, str], settings: Settings) -> Exhausted:
    tried = "; ".join(f"{name}: {reason}" for name, reason in reasons.items())
    remedy = (
        "Try --solver auto."
        if settings.solver != "auto"
        else (
            "The problem is too ill-conditioned to certify. A little --slack, a slightly larger "
            "budget or, for Cournot data, a lower --degree or outputs nearer 1 may help."
        )
    )
    error = Exhausted(f"{what} passed its check ({tried}). {remedy}")
    error.fallbacks = tuple(reasons)
    return error


def _first_to_pass(
    name: str, solve: Callable[[int, Floats | None], Solution], check: Callable[[Solution], Proof]
) -> Proof:
    """Give one engine its attempts. Each starts from the answer that failed before it."""
    centre, failure = None, Unsolved()
    for attempt in range(ATTEMPTS):
        try:
            with np.errstate(all="ignore"):
                solution = solve(attempt, centre)
        except (Unsolved, np.linalg.LinAlgError) as error:
            failure = failure if attempt else Unsolved(str(error))
            if not BY_NAME[name].adapts:
                break
            continue
        try:
            with np.errstate(all="ignore"):
                return replace(check(solution), engine=name)
        except (Unsolved, np.linalg.LinAlgError) as error:
            failure = Unsolved(str(error))
        if not np.isfinite(solution.theta).all():
            break
        centre = solution.theta
    raise failure


def _checked(
    check: Callable[[Solution], Proof], scale: Scale, solution: Solution, direction: Floats
) -> Proof:
    """Check the solution; with polynomial cones, also with its multipliers polished."""
    try:
        return check(solution)
    except Unsolved:
        if scale.program.semidefinite:
            for other in polished(scale, solution, direction):
                with suppress(Unsolved):
                    return check(other)
        raise


def best_fit(scale: Scale, settings: Settings) -> Proof:
    """A "fit" proof, or an "empty" one."""
    program, reasons = scale.program, dict[str, str]()

    def check(solution: Solution) -> Proof:
        if program.typical_shock(program.norm(solution.shocks)) <= 1e-6 * (
            scale.size_of(solution.theta) * scale.level or np.inf
        ):
            try:  # shocks that are mere rounding are no shocks
                return check_fit(scale, Solution.at(program, solution.theta))
            except Unsolved:
                pass
        return _checked(partial(check_fit, scale), scale, solution, np.zeros(program.size))

    names, refuted = engine_names(program, settings), False
    try:
        return replace(check_fit(scale, Solution.at(program, scale.centre)), engine=names[0])
    except Unsolved:
        pass
    for name in names:

        def solve(attempt: int, centre: Floats | None, name: str = name) -> Solution:
            centre = scale.centre if centre is None else centre
            frame = Frame(scale, centre, needed_shock(scale, centre))
            return frame.restore(make_engine(name, frame, settings, attempt).fit())

        try:
            return replace(_first_to_pass(name, solve, check), fallbacks=tuple(reasons))
        except Unsolved as error:
            reasons[name] = str(error)
        if BY_NAME[name].general and not refuted:
            refuted = True
            if proof := _refutation(scale, settings):
                return proof
    raise no_answer("no solver's best fit", reasons, settings)


def _refutation(scale: Scale, settings: Settings) -> Proof | None:
    from consistgame.solvers.engines.conic import Conic

    frame = Frame(scale, scale.centre, needed_shock(scale, scale.centre))
    names = engine_names(scale.program, settings, with_shocks=False)
    for name in [name for name in names if BY_NAME[name].general][:2]:
        try:
            found = frame.restore(Conic(frame, settings, name).refute())
            multipliers = Solution.at(scale.program, scale.centre)
            return replace(
                check_empty(scale, replace(multipliers, multipliers=found.multipliers)), engine=name
            )
        except Unsolved:
            continue
    return None


class EndFinder:
    """Finds the finite ends of one part's set, setting out from its best fit each time."""

    def __init__(self, scale: Scale, fit: Solution, settings: Settings) -> None:
        self.scale, self.fit, self.settings = scale, fit, replace(settings, progress=None)
        self.norm = scale.program.norm(fit.shocks)
        self._engines: dict[tuple[str, float], tuple[Frame, Engine]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_engines": {}}

    @cached_property
    def _balanced(self) -> list[Floats]:
        """The fit's multipliers get multiplied by millions, and so would their imbalance."""
        return rebalanced(self.scale, self.fit)

    def reach(self, query: EndQuery) -> Proof:
        program, reasons = self.scale.program, dict[str, str]()
        pinned = query.radius == 0 or (
            program.metric.curved and query.radius <= self.norm * (1 + BUDGET_TIGHT)
        )
        for name in engine_names(program, self.settings, with_shocks=not pinned):
            solve = partial(self._solve, name, query, pinned)
            try:
                proof = _first_to_pass(name, solve, partial(self._check, query, pinned))
            except Unsolved as error:
                reasons[name] = str(error)
                continue
            proof = replace(proof, fallbacks=tuple(reasons))
            if self.settings.keep_proofs:
                return proof
            return replace(proof, solution=Solution(proof.solution.theta, [], []))
        raise no_answer("no solver's bound", reasons, self.settings)

    def _solve(
        self, name: str, query: EndQuery, pinned: bool, attempt: int, centre: Floats | None
    ) -> Solution:
        """When `pinned`, the shocks stay those of the best fit and only θ moves."""
        radius = 0.0 if pinned else query.radius
        ready = self._engines.get((name, radius)) if attempt == 0 else None
        if ready is None:
            scale, start = self.scale, self.fit.theta if centre is None else centre
            if pinned:
                unit = room(scale, self.fit.theta) * 1e-3**attempt
                frame = Frame(scale, start, unit, self.fit.shocks)
                frame = frame.forgiving() if centre is None else frame
            else:
                frame = Frame(scale, start, scale.program.typical_shock(radius))
            ready = frame, make_engine(name, frame, self.settings, attempt)
            if attempt == 0:
                self._engines = {k: v for k, v in self._engines.items() if k[1] == radius}
                self._engines[name, radius] = ready
        frame, engine = ready
        direction, length = frame.direction(query.direction)
        return frame.restore(engine.reach(direction, radius / frame.unit), length)

    def _check(self, query: EndQuery, pinned: bool, solution: Solution) -> Proof:
        if not pinned or query.radius == 0:
            check = partial(check_end, self.scale, query=query, origin=self.fit.theta)
            return _checked(check, self.scale, solution, query.direction)
        with suppress(Unsolved):
            return check_end(self.scale, solution, query, self.fit.theta)
        # Enough of the fit's multipliers prove that other shocks cost more than the budget.
        sizes = [
            np.linalg.norm(np.concatenate([np.ravel(y) for y in s.multipliers]))
            for s in (solution, self.fit)
        ]
        failure = Unsolved()
        for power in (7, 8, 6, 9, 5, 4):
            factor = 10.0**power * sizes[0] / sizes[1]
            pairs = zip(solution.multipliers, self._balanced, strict=True)
            mixed = replace(solution, multipliers=[own + factor * fit for own, fit in pairs])
            try:
                return check_end(self.scale, mixed, query, self.fit.theta)
            except Unsolved as error:
                failure = error if power == 7 else failure
        raise failure
