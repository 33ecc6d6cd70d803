"""The check that every answer passes, on the Program as assembled and by arithmetic alone.

The point must meet the rows. The multipliers y must balance in θ; then every point of the set obeys

    direction @ θ  <=  direction @ θ̂ + y @ (B θ̂ - c) + radius · ‖Aᵀy‖*

and the gap between that and the point's own value must be small. No solver's status plays a part.
"""

from dataclasses import dataclass, replace

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.program.program import Program
from consistgame.solvers.proofs.cones import admissible, violation
from consistgame.solvers.scale import Scale
from consistgame.solvers.solution import EndQuery, Proof, Solution, Unsolved
from consistgame.solvers.tolerances import (
    BALANCE_TOLERANCE,
    CANCELLING_CAP,
    EFFECT_CAP,
    EMPTY_BALANCE,
    EMPTY_REACH,
    END_ROUNDING_CAP,
    END_TOLERANCE,
    FAINTEST_GAIN,
    FIT_ROUNDING_CAP,
    FIT_TOLERANCE,
    RAY_FALL,
    RAY_TOLERANCE,
    ROUNDING,
    ROW_TOLERANCE,
    SEMIDEFINITE_ROUNDING,
    SIZE_CAP,
)


@dataclass(frozen=True)
class _Totals:
    """What a solution's multipliers add up to."""

    slack: float  # y @ (B θ̂ - c)
    balance: Floats  # Bᵀy, in w
    pull: float  # ‖Aᵀy‖*
    doubt: float  # what violated rows, and multipliers outside their cone, could be worth
    outside: float  # how far multipliers are outside their cone
    rounding: float  # what rounding in the rows could be worth
    cancelling: float  # the part of that which is owed to terms far above their sum
    weight: float  # the multipliers' total size
    pulls: list[Floats | None]  # Aᵀy, for each of the Program's blocks


def _rounding(scale: Scale, theta: Floats, shock: float | None) -> float:
    """The rounding error allowed in a row, relative to the size of θ."""
    if shock or not scale.program.semidefinite:
        return ROUNDING
    observed = scale.data_sizes[: len(scale.program.blocks)].max(initial=0) or 1.0
    return max(ROUNDING, SEMIDEFINITE_ROUNDING * observed / max(scale.size_of(theta), observed))


def _lever(scale: Scale, theta: Floats, shock: float) -> float:
    """How far a better point could be from θ, which is what an imbalance is multiplied by.

    Linear rows are scaled so that this is about one shock. A cone has directions that are cheap
    for a very long way.
    """
    if not scale.program.semidefinite:
        return shock
    return max(shock, scale.level * max(scale.data_size, *np.abs(theta / scale.program.units)))


def _totals(scale: Scale, solution: Solution, shock: float | None) -> _Totals:
    """Also requires the point to meet every row, unless `shock`, the typical one, is None."""
    program, theta = scale.program, solution.theta
    _require_shapes(program, solution)
    size, unit = scale.size_of(theta, shock or 0.0), _rounding(scale, theta, shock)
    balance, cancelled = np.zeros(program.size), scale.cancelled(theta, shock or 0.0)
    # Rotated unknowns cancel, so there the rows are taken in w, where the digits have been kept.
    plain = scale.rotation is None
    stacks = [(rows.unknowns, rows.columns) for rows in program.families] if plain else scale.in_w
    pulls: list[Floats | None] = [None] * len(program.blocks)
    slack = doubt = outside = rounding = cancelling = weight = 0.0
    for rows, (stack, columns), given, weights, lengths in zip(
        program.families,
        stacks,
        solution.multipliers,
        scale.weights,
        scale.row_lengths,
        strict=True,
    ):
        if not rows.rhs.size:
            continue
        multipliers, excess = admissible(rows, given)
        values, sizes = rows.slack(theta), np.abs(multipliers)
        floors = (lengths * size + np.abs(rows.rhs)) * unit + lengths * cancelled
        if rows.cone != "linear":
            floors = np.broadcast_to(floors.max(axis=1, keepdims=True), floors.shape)
        slack += np.vdot(multipliers, values)
        rounding += np.vdot(sizes, floors)
        cancelling += cancelled and cancelled * float(np.vdot(sizes, lengths))
        weight += (sizes * weights).sum() if shock is None else 0.0
        balance[columns] += stack.pull(multipliers)
        if rows.shocks is not None:
            pull, before = rows.shock_pull(multipliers), pulls[rows.owner]
            pulls[rows.owner] = pull if before is None else before + pull
            values += rows.shock_effect(solution.shocks[rows.owner])
        if excess is not None:
            doubt += excess @ np.abs(values).sum(axis=1)
            outside += excess.sum() * weights.max()
        if shock is not None:
            broken = violation(rows, values)
            allowed = shock * weights
            if rows.shocks is rows.unknowns and scale.data_size:
                # Where shocks have very unequal effects, a typical one can dwarf a row's terms.
                terms = lengths if rows.cone == "linear" else lengths.max(axis=1, keepdims=True)
                allowed = np.minimum(allowed, SIZE_CAP * terms * max(size, scale.data_size))
            if not (broken <= floors + ROW_TOLERANCE * allowed).all():
                raise Unsolved(f"its point breaks a row by {(broken / weights).max():.1e}")
            doubt += np.vdot(sizes, broken)
    balance = scale.to_w(balance) if plain else balance
    pull_norm = program.metric.dual_norm([pull for pull in pulls if pull is not None])
    pull_norm, doubt, outside, rounding = map(float, (pull_norm, doubt, outside, rounding))
    return _Totals(
        float(slack), balance, pull_norm, doubt, outside, rounding, cancelling, float(weight), pulls
    )


def _require_shapes(program: Program, solution: Solution) -> None:
    arrays = [solution.theta, *solution.shocks, *solution.multipliers]
    shapes = [(program.size,), *program.shock_shapes, *(r.rhs.shape for r in program.families)]
    if [values.shape for values in arrays] != shapes:
        raise Unsolved("its arrays do not have the shapes of the rows")
    if not all(np.isfinite(np.vdot(values, values)) for values in arrays):
        raise Unsolved("it holds a number that is not finite")


def fit_in(scale: Scale, solution: Solution) -> Proof:
    """The solution's shocks are, to within the gap, the smallest that any point needs."""
    program = scale.program
    norm = program.norm(solution.shocks)
    shock = program.typical_shock(norm)
    totals = _totals(scale, solution, shock)
    if norm == 0:
        return Proof("fit", solution)
    if not totals.pull > 0:
        raise Unsolved("its multipliers prove nothing")
    imbalance = (np.linalg.norm(totals.balance) + totals.outside) / totals.pull
    if not imbalance * shock <= BALANCE_TOLERANCE * norm:
        raise Unsolved(f"its multipliers are out of balance by {imbalance * shock / norm:.1e}")
    gap = abs(norm + totals.slack / totals.pull) + totals.doubt / totals.pull
    if program.semidefinite:
        gap += imbalance * _lever(scale, solution.theta, shock)
    most = FIT_ROUNDING_CAP * ROUNDING * scale.size_of(solution.theta, shock)
    most = (most + scale.cancelled(solution.theta, shock)) * scale.level * norm / shock
    rounding = min(totals.rounding / totals.pull, most)
    if not gap <= FIT_TOLERANCE * norm + rounding:
        raise Unsolved(f"its duality gap is {gap / norm:.1e} of its value")
    return Proof("fit", solution, norm, gap)


def end_in(
    scale: Scale, solution: Solution, query: EndQuery, origin: Floats, drift: float | None = None
) -> Proof:
    """The solution is in the set, as `origin` is, and to within the gap as far as it goes.

    With a `drift`, every point's shocks are known to be within that of the solution's.
    """
    program, direction = scale.program, query.direction
    solution = replace(solution, shocks=_within(program, solution.shocks, query.radius))
    shock = program.typical_shock(query.radius)
    totals = _totals(scale, solution, shock)
    length = float(np.linalg.norm(scale.to_w(direction)))
    imbalance = float(np.linalg.norm(totals.balance + scale.to_w(direction))) + totals.outside
    if not imbalance <= BALANCE_TOLERANCE * length:
        raise Unsolved(f"its multipliers are out of balance by {imbalance / length:.1e}")
    if drift is None:
        gap = abs(totals.slack + query.ceiling * totals.pull) + totals.doubt
    else:
        pairs = zip(totals.pulls, solution.shocks, strict=True)
        spent = sum(float(np.vdot(pull, shocks)) for pull, shocks in pairs if pull is not None)
        gap = abs(totals.slack + spent) + drift * totals.pull + totals.doubt
    gap += imbalance * _lever(scale, solution.theta, shock)
    size = scale.size_of(solution.theta, shock) * (np.abs(direction) @ program.units)
    unit = _rounding(scale, solution.theta, shock)
    # A best fit can leave an auxiliary unknown anywhere, so that also counts from 0, if nearer.
    start = np.where(np.arange(program.size) < program.named, origin, 0.0)
    moved = min(abs(direction @ (solution.theta - point)) for point in (origin, start))
    effect = shock * length
    if all(rows.shocks is rows.unknowns for rows in program.blocks):
        # Where shocks have very unequal effects, the largest may be one that cannot move this end.
        direct = shock * float(np.linalg.norm(direction))
        effect = min(effect, EFFECT_CAP * (direct + moved + query.radius * totals.pull))
    allowed = END_TOLERANCE * effect + FIT_TOLERANCE * moved
    allowed += min(totals.rounding + unit * size, END_ROUNDING_CAP * unit * size)
    least = scale.cancelled(solution.theta, shock) * scale.level * length
    allowed += min(totals.cancelling, max(CANCELLING_CAP * (effect + moved), least))
    if not gap <= allowed:
        raise Unsolved(f"its duality gap is {gap:.1e}, where {allowed:.1e} is allowed")
    return Proof("end", solution, float(direction @ solution.theta), gap)


def _within(program: Program, shocks: list[Floats], radius: float) -> list[Floats]:
    """Shocks cut back to the budget. The rows must then hold with what is left."""
    return program.metric.cut_back(shocks, radius) if program.norm(shocks) > radius else shocks


def ray_in(scale: Scale, ray: Floats, direction: Floats) -> Proof:
    """No row falls along the ray, and the direction rises."""
    program = scale.program
    if ray.shape != (program.size,) or not np.isfinite(ray).all():
        raise Unsolved("its ray does not have the shape of the unknowns")
    length = scale.length_of(ray)
    gain = direction @ ray / np.linalg.norm(scale.to_w(direction))
    if not gain > max(RAY_TOLERANCE / scale.basis.stretch, FAINTEST_GAIN) * length:
        raise Unsolved("its ray does not move the target")
    cancelled = scale.cancelled(ray, gain)
    for rows, weights, lengths in zip(
        program.families, scale.weights, scale.row_lengths, strict=True
    ):
        if rows.rhs.size:
            falls = violation(rows, rows.unknowns.dot(ray[rows.columns])) - lengths * cancelled
            fall = (falls / weights).max()
            # Along a curved cone, a fall of ε can buy a gain of √ε.
            most = RAY_FALL * gain if rows.cone == "linear" else RAY_FALL * gain**2 / length
            if not fall <= min(RAY_TOLERANCE * length, most):
                raise Unsolved(f"a row falls by {fall / length:.1e} along its ray")
    return Proof("ray", Solution(ray, [], []), np.inf)


def empty_in(scale: Scale, solution: Solution) -> Proof:
    """The multipliers add the rows up to 0 >= a positive number, whatever θ and the shocks."""
    totals = _totals(scale, solution, None)
    imbalance = float(np.linalg.norm(totals.balance)) + totals.pull + totals.outside
    margin = -totals.slack - totals.doubt
    # A point could escape the proof only by being this far from θ̂.
    escape = margin / max(imbalance, 1e-300)
    size = scale.size_of(solution.theta) * scale.level
    # Or by its shocks, each of which is as large as it must be to move a row that far.
    by_shocks = 0.0
    for rows, pull in zip(scale.program.blocks, totals.pulls, strict=True):
        if pull is not None and rows.shocks is not None:
            heights, far = rows.shocks.heights(), max(size, np.abs(rows.rhs).max(initial=0))
            by_shocks += far * (np.abs(pull) / np.where(heights > 0, heights, 1.0)).max(initial=0)
    sound = margin > totals.rounding + EMPTY_REACH * by_shocks and escape > EMPTY_REACH * size
    if not (sound and imbalance <= EMPTY_BALANCE * totals.weight):
        raise Unsolved("its multipliers do not prove the set empty")
    return Proof("empty", solution, np.inf)


def check_fit(scale: Scale, solution: Solution) -> Proof:
    _require_shapes(scale.program, solution)
    shock = scale.program.typical_shock(scale.program.norm(solution.shocks))
    return [fit_in(view, solution) for view in scale.views(shock)][-1]


def check_end(scale: Scale, solution: Solution, query: EndQuery, origin: Floats) -> Proof:
    views = scale.views(scale.program.typical_shock(query.radius))
    return [end_in(view, solution, query, origin) for view in views][-1]


def check_point(scale: Scale, solution: Solution, radius: float) -> None:
    """The solution is in the set."""
    program, shock = scale.program, scale.program.typical_shock(radius)
    solution = replace(solution, shocks=_within(program, solution.shocks, radius))
    for view in scale.views(shock):
        _totals(view, solution, shock)


def check_ray(scale: Scale, ray: Floats, direction: Floats) -> Proof:
    return [ray_in(view, ray, direction) for view in scale.views(0.0)][-1]


def check_empty(scale: Scale, solution: Solution) -> Proof:
    return [empty_in(view, solution) for view in scale.views(0.0)][-1]
