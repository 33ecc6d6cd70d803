"""Asking engines in turn until an answer passes its check."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.program.program import Program
from consistgame.solvers.binding import Binding
from consistgame.solvers.catalogue import BY_NAME
from consistgame.solvers.choice import engine_names, engines_for_ends, make_engine
from consistgame.solvers.frame import Engine, Frame, needed_shock, room
from consistgame.solvers.proofs.check import check_empty, check_end, check_fit
from consistgame.solvers.proofs.face import check_face, polyhedral
from consistgame.solvers.proofs.polish import polished, rebalanced
from consistgame.solvers.scale import Scale
from consistgame.solvers.sharpen import sharpened
from consistgame.solvers.solution import EndQuery, Exhausted, Proof, Settings, Solution, Unsolved
from consistgame.solvers.tolerances import BUDGET_TIGHT
from consistgame.solvers.unpooled import Unpooled

# An engine that fails is tried again in a Frame centred on its answer, this many times in all.
ATTEMPTS = 3
# An engine's name, the place of a view among the Scale's, the attempt, and the answer before it.
_Solve = Callable[[str, int, int, Solution | None], Solution]


def no_answer(
    what: str, reasons: dict[str, str], program: Program, settings: Settings
) -> Exhausted:
    tried = "; ".join(f"{name}: {reason}" for name, reason in reasons.items())
    helps = (
        "A lower --degree may help, as may a slightly larger budget, or a unit in which outputs "
        "are near 1 (`import --quantity-unit`)."
        if program.unequal_shocks
        else "A little --slack or a slightly larger budget may help, as may a covariate centred "
        "before its powers are taken."
    )
    remedy = f"The problem is too ill-conditioned to certify. {helps}"
    remedy = remedy if settings.solver == "auto" else "Try --solver auto."
    error = Exhausted(f"{what} passed its check ({tried}). {remedy}")
    error.fallbacks = tuple(reasons)
    return error


def _first_to_pass(
    name: str, views: int, solve: _Solve, check: Callable[[Solution], Proof]
) -> Proof:
    """Give one engine its attempts in each view. Each starts from the answer that failed before."""
    failure = Unsolved()
    for view in range(views):
        before = None
        for attempt in range(ATTEMPTS):
            try:
                with np.errstate(all="ignore"):
                    solution = solve(name, view, attempt, before)
            except (Unsolved, np.linalg.LinAlgError) as error:
                failure = failure if attempt or view else Unsolved(str(error))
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
            before = solution
    raise failure


def _checked(
    check: Callable[[Solution], Proof], scale: Scale, solution: Solution, direction: Floats
) -> Proof:
    """Check the solution; where rows are ill-conditioned, also with its multipliers mended."""
    try:
        return check(solution)
    except Unsolved:
        for other in _mended(scale.views(0.0)[0], solution, direction):
            with suppress(Unsolved):
                return check(other)
        raise


def _mended(scale: Scale, solution: Solution, direction: Floats) -> Iterator[Solution]:
    program = scale.program
    if program.unequal_shocks:
        yield from polished(scale, solution, direction)
    if polyhedral(program) and (program.unequal_shocks or scale.stretch > 1):
        yield Binding(scale, solution).balanced(direction)


def best_fit(scale: Scale, settings: Settings) -> Proof:
    """A "fit" proof, or an "empty" one."""
    if unpooled := Unpooled.of(scale):
        with suppress(Exhausted, Unsolved):
            proof = _best_fit(unpooled.scale, settings)
            check = check_fit if proof.kind == "fit" else check_empty
            checked = check(scale, unpooled.outward(proof.solution))
            return replace(checked, engine=proof.engine, fallbacks=proof.fallbacks)
    return _best_fit(scale, settings)


def _best_fit(scale: Scale, settings: Settings) -> Proof:
    program, reasons, scale = scale.program, dict[str, str](), scale.views(0.0)[0]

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

    def solve(name: str, view: int, attempt: int, before: Solution | None) -> Solution:
        shock = 0.0 if before is None else program.typical_shock(program.norm(before.shocks))
        seen = scale.views(shock if np.isfinite(shock) else 0.0)[view]
        centre = seen.centre if before is None else before.theta
        frame = Frame(seen, centre, needed_shock(seen, centre))
        return frame.restore(make_engine(name, frame, settings, attempt).fit())

    for name in names:
        try:
            proof = _first_to_pass(name, len(scale.views(0.0)), solve, check)
            proof = proof if BY_NAME[name].exact else sharpened(scale, proof)
            return replace(proof, fallbacks=tuple(reasons))
        except Unsolved as error:
            reasons[name] = str(error)
        if BY_NAME[name].general and not refuted:
            refuted = True
            if refutation := _refutation(scale, settings):
                return refutation
    raise no_answer("no solver's best fit", reasons, program, settings)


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
        self._engines: dict[tuple[str, float, int], tuple[Frame, Engine]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_engines": {}}

    @cached_property
    def _balanced(self) -> list[Floats]:
        """The fit's multipliers get multiplied by millions, and so would their imbalance."""
        return rebalanced(self.scale, self.fit)

    @cached_property
    def _binding(self) -> Binding:
        shock = self.scale.program.typical_shock(self.norm)
        return Binding(self.scale.views(shock)[0], self.fit)

    @cached_property
    def _unpooled(self) -> "tuple[Unpooled, EndFinder] | None":
        unpooled = Unpooled.of(self.scale)
        if unpooled is None or (fit := unpooled.inward(self.fit)) is None:
            return None
        return unpooled, EndFinder(unpooled.scale, fit, replace(self.settings, keep_proofs=True))

    def reach(self, query: EndQuery) -> Proof:
        if self._unpooled and self._unpooled[0].room >= self.scale.program.typical_shock(
            query.radius
        ):
            unpooled, finder = self._unpooled
            with suppress(Exhausted, Unsolved):
                proof = finder.reach(query)
                found = unpooled.outward(proof.solution)
                if proof.kind == "face":
                    checked = check_face(self.scale, found, query, self.fit)
                else:
                    checked = check_end(self.scale, found, query, self.fit.theta)
                return self._kept(replace(checked, engine=proof.engine, fallbacks=proof.fallbacks))
        return self._reach(query)

    def _reach(self, query: EndQuery) -> Proof:
        program, reasons = self.scale.program, dict[str, str]()
        pinned = query.radius == 0 or (program.metric.curved and self._tight(query))
        names = engines_for_ends(program, self.settings, with_shocks=not pinned)
        if pinned and polyhedral(program):
            with suppress(Unsolved, np.linalg.LinAlgError):  # mostly the fit cannot move that way
                return self._kept(
                    self._check(query, pinned, self._binding.holding(query.direction), mix=False)
                )
        solve, check = partial(self._solve, query, pinned), partial(self._check, query, pinned)
        for name in names:
            try:
                proof = _first_to_pass(name, len(self.scale.views(0.0)), solve, check)
                return self._kept(replace(proof, fallbacks=tuple(reasons)))
            except Unsolved as error:
                reasons[name] = str(error)
        raise no_answer("no solver's bound", reasons, program, self.settings)

    def _tight(self, query: EndQuery) -> bool:
        return query.radius <= self.norm * (1 + BUDGET_TIGHT)

    def _kept(self, proof: Proof) -> Proof:
        if self.settings.keep_proofs:
            return proof
        return replace(proof, solution=Solution(proof.solution.theta, [], []))

    def _solve(
        self,
        query: EndQuery,
        pinned: bool,
        name: str,
        view: int,
        attempt: int,
        before: Solution | None,
    ) -> Solution:
        """When `pinned`, the shocks stay those of the best fit and only θ moves."""
        radius = 0.0 if pinned else query.radius
        ready = self._engines.get((name, radius, view)) if attempt == 0 else None
        if ready is None:
            # With the shocks fixed, the set may be as small as the data allow, or as they leave it.
            shock = self.scale.program.typical_shock(radius if attempt else query.radius)
            scale, start = self.scale.views(shock)[view], (before or self.fit).theta
            if pinned:
                unit = room(scale, self.fit.theta) * 1e-3**attempt
                frame = Frame(scale, start, unit, self.fit.shocks)
                frame = frame.forgiving() if before is None else frame
            else:
                frame = Frame(scale, start, shock)
                if before is None and self._tight(query):
                    frame = frame.admitting(self.fit.shocks)
            ready = frame, make_engine(name, frame, self.settings, attempt)
            if attempt == 0:
                self._engines = {k: v for k, v in self._engines.items() if k[1] == radius}
                self._engines[name, radius, view] = ready
        frame, engine = ready
        direction, length = frame.direction(query.direction)
        return frame.restore(engine.reach(direction, radius / frame.unit), length)

    def _check(self, query: EndQuery, pinned: bool, solution: Solution, mix: bool = True) -> Proof:
        if not pinned or query.radius == 0:
            check = partial(check_end, self.scale, query=query, origin=self.fit.theta)
            return _checked(check, self.scale, solution, query.direction)
        with suppress(Unsolved):
            return check_end(self.scale, solution, query, self.fit.theta)
        try:
            return check_face(self.scale, replace(solution, shocks=[]), query, self.fit)
        except Unsolved:
            if not mix:
                raise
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
