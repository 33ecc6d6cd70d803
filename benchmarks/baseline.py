"""What a careful user would write: one vectorised cvxpy program for each bound.

It reads the NPZ arrays itself, and shares no code with consistgame.
"""

import itertools
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

# An answer is right if it is this close to the certified one, relative to the largest bound.
AGREEMENT = 1e-6
# The rows of an action rarer than this are divided by its probability, or they would fall within a
# solver's tolerance.
RARE = 1e-4
_TIME_OPTION = {"CLARABEL": "time_limit", "SCS": "time_limit_secs", "HIGHS": "time_limit"}
_OPTIONS: dict[str, dict[str, Any]] = {
    "CLARABEL": {"max_threads": 1},
    "SCS": {"eps_abs": 1e-7, "eps_rel": 1e-7},
    "HIGHS": {"threads": 1},
}


@dataclass(frozen=True)
class Timing:
    solver: str
    seconds: float  # in the solver, for one bound on average
    error: float


class TwoPlayers:
    """The paper's program. `features[p]` maps a player's unknowns, and shocks, to payoffs."""

    def __init__(
        self, path: Path, features: list[Any], metric: str, delta: float, lost: float = 0.0
    ) -> None:
        """A probability below `lost` is 0."""
        arrays = np.load(path)
        play, size = arrays["distributions"], features[0].shape[1]
        play = np.where(play < lost, 0.0, play)
        count, entries = len(play), play[0].size
        self.theta, shocks = cp.Variable(2 * size), cp.Variable(2 * count * size)
        self.constraints = [
            cp.norm(shocks) <= delta**0.5 if metric == "d2" else cp.abs(shocks) <= delta
        ]
        for player, own in enumerate(features):
            perturbed = (
                sparse.kron(np.ones((count, 1)), own) @ self.theta[player * size :][:size]
                + sparse.kron(sparse.eye(count), own)
                @ shocks[player * count * size :][: count * size]
                + arrays["shifters"][:, player].ravel()
            )
            self.constraints.append(_deviations(play, player) @ perturbed >= 0)
            if "payoffs" in arrays:
                rows = np.repeat(np.arange(count), entries)
                means = sparse.csr_array((play.ravel(), (rows, np.arange(play.size))))
                self.constraints.append(means @ perturbed == arrays["payoffs"][:, player])

    def bound(self, unknown: int, side: int, solver: str, limit: float) -> tuple[float, float]:
        """The low (0) or high (1) end, and the solver's seconds."""
        sign = 1 - 2 * side
        problem = cp.Problem(cp.Minimize(sign * self.theta[unknown]), self.constraints)
        return sign * _solved(problem, solver, limit), problem.solver_stats.solve_time

    def fastest(self, bounds: list[list[float]], solvers: list[str], sample: int) -> Timing:
        """The quickest solver that gets `sample` of the bounds right, or else the closest one."""
        ends = finite_ends(bounds)
        chosen = [ends[k] for k in np.linspace(0, len(ends) - 1, sample).round().astype(int)]
        scale, timings = max(abs(bounds[k][side]) for k, side in ends), list[Timing]()
        for solver in solvers:
            right = [timing.seconds for timing in timings if timing.error <= AGREEMENT]
            limit, seconds, errors = 1.5 * min(right, default=40.0), [], []
            try:
                for unknown, side in chosen:
                    value, spent = self.bound(unknown, side, solver, limit)
                    errors.append(abs(value - bounds[unknown][side]) / scale)
                    seconds.append(spent)
                    if right and (spent > limit or errors[-1] > AGREEMENT):
                        break
            except cp.SolverError:
                continue
            timings.append(Timing(solver, float(np.mean(seconds)), max(errors)))
        return min(timings, key=lambda timing: (max(timing.error, AGREEMENT), timing.seconds))


def finite_ends(bounds: list[list[float]]) -> list[tuple[int, int]]:
    """Only these are charged to the baseline. JSON writes the others as null."""
    ends = itertools.product(range(len(bounds)), (0, 1))
    return [(unknown, side) for unknown, side in ends if bounds[unknown][side] is not None]


def _deviations(play: Any, player: int) -> Any:
    """One row for each observation, played action and other action."""
    places = np.arange(play.size).reshape(play.shape)
    if player:
        play, places = play.transpose(0, 2, 1), places.transpose(0, 2, 1)
    rows = []
    for stay, move in itertools.permutations(range(play.shape[1]), 2):
        played = play[:, stay].any(axis=1)
        shares = play[played, stay].sum(axis=1, keepdims=True)
        weights = np.hstack([play[played, stay], -play[played, stay]])
        weights /= np.where(shares < RARE, shares, 1.0)
        columns = np.hstack([places[played, stay], places[played, move]])
        starts = np.arange(len(weights) + 1) * weights.shape[1]
        shape = (len(weights), play.size)
        rows.append(sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape))
    matrix = sparse.vstack(rows, format="csr")
    matrix.eliminate_zeros()
    return matrix


def _solved(problem: Any, solver: str, limit: float) -> float:
    options = dict(_OPTIONS.get(solver, {}))
    if solver in _TIME_OPTION:
        options[_TIME_OPTION[solver]] = limit
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem.solve(solver, **options)
    if problem.status not in ("optimal", "optimal_inaccurate"):
        raise cp.SolverError(problem.status)
    return float(problem.value)
