"""The conic back end: any Program, through cvxpy, on Clarabel, ECOS, SCS or HiGHS."""

import io
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np

from consistgame.core.arrays import Bools, Floats
from consistgame.solvers.engines.standard_form import ConeRows, StandardForm
from consistgame.solvers.frame import Frame
from consistgame.solvers.proofs.cones import square_powers
from consistgame.solvers.solution import Settings, Solution, Unsolved

# Far tighter than the solvers' defaults, which the check would refuse.
_OPTIONS: dict[str, dict[str, Any]] = {
    "clarabel": {
        "tol_gap_abs": 1e-11,
        "tol_gap_rel": 1e-11,
        "tol_feas": 1e-11,
        "max_iter": 300,
        "max_threads": 1,
        "accept_unknown": True,
    },
    "ecos": {"abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10, "max_iters": 300},
    "scs": {"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iters": 50_000},
    "highs": {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
}
# On later tries Clarabel takes shorter steps, and the scaling of the Frame as it is.
_CAREFUL = {"max_step_fraction": 0.9, "equilibrate_enable": False}
_TIME_OPTION = {"clarabel": "time_limit", "scs": "time_limit_secs", "highs": "time_limit"}
_FAR = 1e6  # a slack, in typical shocks
_LONGEST = 1e9  # seconds: SCS refuses an infinite limit
# ECOS and SCS catch Ctrl-C themselves, and report it in the raw result.
_INTERRUPTED = {"ecos": ("exitFlag", -4), "scs": ("status_val", -5)}


class Conic:
    """Each call builds a new cvxpy problem: a reused one keeps old values and options."""

    def __init__(self, frame: Frame, settings: Settings, solver: str, attempt: int = 0) -> None:
        self.program, self.settings, self.solver = frame.program, settings, solver
        self.attempt = attempt
        self.form = cache(lambda with_shocks: StandardForm(frame.program, with_shocks))
        # Objectives are multiplied by this, which brings a block's multipliers near 1.
        self.weight = max(self.program.block_count, 1) ** 0.5

    def fit(self) -> Solution:
        return self._near_first(self.form(True), self._fit)

    def reach(self, direction: Floats, radius: float) -> Solution:
        return self._near_first(self.form(radius > 0), lambda m: self._reach(m, direction, radius))

    def _near_first(self, form: StandardForm, solve: Callable[["_Model"], Solution]) -> Solution:
        """A row far from binding spoils an interior point's scale, so first try without it."""
        far = ~form.equal & (form.rhs < -_FAR)
        if far.any():
            with suppress(Unsolved):
                found = solve(model := _Model(form, kept=~far))
                if (form.matrix[far] @ model.x.value[: form.width] >= form.rhs[far]).all():
                    return found
        return solve(_Model(form))

    def _fit(self, model: "_Model") -> Solution:
        if model.shocks is None:
            return self._solve(model, cp.Constant(0))
        if not self.program.metric.curved:
            largest = cp.Variable()
            model.constraints += [model.shocks <= largest, model.shocks >= -largest]
            return self._solve(model, self.weight * largest)
        # A square is the better objective until it nears 0, where it hides half the digits.
        if self.solver == "ecos" or self.attempt == 1:
            return self._solve(model, self.weight * cp.norm(model.shocks))
        return self._solve(model, cp.sum_squares(model.shocks) / 2)

    def _reach(self, model: "_Model", direction: Floats, radius: float) -> Solution:
        if model.shocks is not None and not self.program.metric.curved:
            model.constraints += [model.shocks <= radius, model.shocks >= -radius]
        elif model.shocks is not None:
            model.constraints.append(cp.SOC(cp.Constant(radius), model.shocks))
        weight = self.weight**2 if self.program.metric.curved and radius > 0 else self.weight
        return self._solve(model, -weight * direction @ model.x[: len(direction)], weight)

    def refute(self) -> Solution:
        """The multipliers of the least loosening of the linear rows that lets them all hold."""
        loosening = cp.Variable(nonneg=True)
        return self._solve(_Model(self.form(True), loosening), loosening)

    def _solve(self, model: "_Model", objective: Any, weight: float = 1.0) -> Solution:
        options = dict(_OPTIONS[self.solver])
        if self.solver == "clarabel" and self.attempt:
            options |= _CAREFUL
        if (left := self.settings.seconds_left()) and self.solver in _TIME_OPTION:
            options[_TIME_OPTION[self.solver]] = min(left, _LONGEST)
        problem = cp.Problem(cp.Minimize(objective), model.constraints)
        try:
            # SCS prints some warnings to standard output, where they would spoil --json.
            with warnings.catch_warnings(), redirect_stdout(io.StringIO()):
                warnings.simplefilter("ignore")
                data, chain, inverse = problem.get_problem_data(
                    self.solver.upper(), solver_opts=options
                )
                raw = chain.solve_via_data(problem, data, solver_opts=dict(options))
                if self.solver in _INTERRUPTED:
                    key, code = _INTERRUPTED[self.solver]
                    if raw["info"][key] == code:
                        raise KeyboardInterrupt
                self.settings.seconds_left()
                problem.unpack_results(raw, chain, inverse)
        except (cp.SolverError, ValueError, ArithmeticError) as error:
            raise Unsolved("it stopped without an answer") from error
        except BaseException as error:
            if type(error).__name__ != "PanicException":  # how Clarabel's own faults arrive
                raise
            raise Unsolved("it stopped without an answer") from error
        if model.x.value is None:
            raise Unsolved(f"it called the problem {problem.status.replace('_', ' ')}")
        return model.solution(weight)


class _Model:
    """The standard form's rows as cvxpy constraints, and the way back from their duals."""

    def __init__(
        self, form: StandardForm, loosening: Any = None, kept: Bools | bool = True
    ) -> None:
        self.form = form
        # The last entry is a spare with a row of its own: SCS needs a row, and ECOS a non-zero.
        self.x = cp.Variable(form.width + 1)
        size, used = form.program.size, self.x[: form.width] if form.width else None
        self.shocks = self.x[size : form.width] if form.width > size else None
        self.constraints: list[Any] = [self.x[-1] >= -1, self.x[-1] <= 1]
        self.linear: list[tuple[Any, float, Any]] = []  # which rows, their duals' sign, constraint
        for chosen, equal in ((form.equal, True), (~form.equal & kept, False)):
            if not chosen.any():
                continue
            values = (0 * self.x[-1] if used is None else form.matrix[chosen] @ used) - form.rhs[
                chosen
            ]
            if equal and loosening is None:
                self.linear.append((chosen, -1.0, values == 0))
                continue
            self.linear.append((chosen, 1.0, values >= (0 if loosening is None else -loosening)))
            if equal:
                self.linear.append((chosen, -1.0, values <= loosening))
        self.constraints += [constraint for _, _, constraint in self.linear]
        self.cone_duals = [self._cone(cone, cone.matrix @ used - cone.rhs) for cone in form.cones]

    def _cone(self, cone: ConeRows, values: Any) -> Callable[[], Floats]:
        if cone.family.cone == "ball":
            ball = cp.SOC(values[0], values[1:])
            self.constraints.append(ball)
            return lambda: np.concatenate([np.ravel(part) for part in ball.dual_value])
        blocks, length = cone.family.rhs.shape
        squares: Any = 0
        for powers in square_powers(length, cone.family.cone):
            side = len(powers)
            upper = np.zeros((side, side), int)
            upper[np.triu_indices(side)] = np.arange(side * (side + 1) // 2)
            spread = np.eye(upper.max() + 1)[:, np.maximum(upper, upper.T).ravel()]
            entries = cp.Variable((blocks, len(spread)))
            squares += entries @ (spread @ np.eye(length)[powers.ravel()])
            matrices = cp.reshape(entries @ spread, (blocks, side, side), order="C")
            self.constraints.append(entries >= 0 if side == 1 else cp.PSD(matrices))
        match = values - cp.vec(squares, order="C") == 0
        self.constraints.append(match)
        return lambda: -match.dual_value

    def solution(self, weight: float) -> Solution:
        if any(constraint.dual_value is None for constraint in self.constraints[:2]):
            raise Unsolved("it gave no multipliers")
        linear = np.zeros(len(self.form.rhs))
        for chosen, sign, constraint in self.linear:
            linear[chosen] += sign * constraint.dual_value / weight
        return self.form.solution(
            self.x.value, linear, [dual() / weight for dual in self.cone_duals]
        )
