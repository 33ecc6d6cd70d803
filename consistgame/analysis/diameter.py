"""How far can each payoff or parameter move among the consistent games?"""

from collections.abc import Sequence
from typing import Annotated, Any, Unpack

import numpy as np
from pydantic import Field

from consistgame.analysis import describe
from consistgame.analysis.certificate import answered
from consistgame.analysis.inquiry import Inquiry, Shared, listed
from consistgame.analysis.results import BandPoint, DiameterResult, Interval, TracePoint
from consistgame.analysis.targets import Of, band_grid, targets_of
from consistgame.core.arrays import Floats
from consistgame.core.rows import Linear
from consistgame.data.files import DataLike
from consistgame.data.schema import Strict
from consistgame.data.text import PathLike
from consistgame.games.cournot import CournotGame
from consistgame.program.options import Size, checked
from consistgame.solvers.solved import End

MOST_DIRECTIONS = 20


class DiameterQuestion(Strict):
    of: Of = "unknowns"
    target: list[str] = Field(default_factory=list)
    fail_above: Size | None = None
    trace: Annotated[int, Field(ge=0, le=1000)] = 0
    band_points: Annotated[int, Field(ge=2, le=1000)] = 5


def diameter(
    data: DataLike,
    *,
    of: Of = "unknowns",
    target: Sequence[str] = (),
    fail_above: float | None = None,
    trace: int = 0,
    band_points: int = 5,
    certificate: PathLike | None = None,
    **shared: Unpack[Shared],
) -> DiameterResult:
    """An interval for every unknown, or for each `target`, over the games within a budget."""
    values = {"of": of, "target": listed(target), "fail_above": fail_above, "trace": trace}
    question = checked(DiameterQuestion, values | {"band_points": band_points})
    inquiry = Inquiry.open(data, shared, "diameter", certify=certificate is not None)
    return answered(answer_diameter, inquiry, question, certificate)


def answer_diameter(inquiry: Inquiry, question: DiameterQuestion) -> DiameterResult:
    names, functions = targets_of(inquiry, question.of, question.target, question.band_points)
    answers, budget, game = inquiry.base, inquiry.budget, inquiry.game
    found: dict[str, Any] = {"fail_above": question.fail_above}
    if answers.feasible:
        found |= describe.qualify_fit(inquiry, beside_intervals=True)
        found["truth"] = describe.truth_of(inquiry, names, functions)
        if not inquiry.trivial:
            found["estimates"] = describe.named(names, functions(answers.theta))
    if budget is None or not inquiry.fits(answers):
        return DiameterResult(**found, **inquiry.common())
    grid, bands = list[Floats](), functions[:0]
    if isinstance(game, CournotGame) and not question.target:
        grid, bands = band_grid(game, question.band_points)
    bounds, ends = describe.intervals(answers, Linear.joined([functions, bands]), budget)
    widths = [
        np.inf if low is None or high is None else high - low for low, high in bounds[: len(names)]
    ]
    found |= {
        "bounds": dict(zip(names, bounds, strict=False)),
        "diameter": describe.finite_or_none(max(widths)),
        "unbounded": bool(np.isinf(widths).any()),
        "free_directions": _free_directions(inquiry, ends[: 2 * len(names)]),
    }
    if grid:
        points = iter(zip(bands(answers.theta), bounds[len(names) :], strict=True))
        found["marginal_costs"] = {
            firm: [
                BandPoint(quantity=q, estimate=value, bounds=pair)
                for q, (value, pair) in zip(own, points, strict=False)
            ]
            for firm, own in zip(inquiry.data.player_names, grid, strict=True)
        }
    if (floors := inquiry.assembly.floors) is not None and not question.target:
        highest = [
            describe.finite_or_none(end.value) for end in answers.ends(floors.matrix, budget)
        ]
        found["below"] = describe.below(inquiry, highest)
    if question.trace:
        found["trace"] = _trace(inquiry, names, functions, question.trace, found["bounds"])
        found["sign_budgets"] = {
            name: _sign_budget(inquiry, functions[[k]]) for k, name in enumerate(names)
        }
    return DiameterResult(**found, **inquiry.common())


def _free_directions(inquiry: Inquiry, ends: Sequence[End]) -> list[dict[str, float]]:
    """The distinct rays, each scaled so that its largest entry is 1 or -1."""
    names, units = inquiry.game.names, inquiry.game.units
    found: list[dict[str, float]] = []
    for end in ends:
        if np.isinf(end.value) and len(found) < MOST_DIRECTIONS:
            effects = np.abs(end.point[: len(names)] / units)
            ray = end.point[: len(names)] * (effects > 1e-7 * effects.max())
            ray /= np.abs(ray).max()
            entries = {names[k]: float(f"{ray[k]:.6g}") for k in np.flatnonzero(ray).tolist()}
            if entries not in found and {name: -v for name, v in entries.items()} not in found:
                found.append(entries)
    return found


def _trace(
    inquiry: Inquiry, names: list[str], functions: Linear, steps: int, last: dict[str, Interval]
) -> list[TracePoint]:
    """Bounds at budgets evenly spaced above the smallest, up to the one given."""
    least, budget = inquiry.base.min_delta, inquiry.budget
    assert least is not None and budget is not None
    points = []
    for delta in np.linspace(least, max(budget, least), steps + 1)[1:-1].tolist():
        bounds = describe.intervals(inquiry.base, functions, delta)[0]
        points.append(TracePoint(delta=delta, bounds=dict(zip(names, bounds, strict=True))))
    return [*points, TracePoint(delta=budget, bounds=last)]


def _sign_budget(inquiry: Inquiry, function: Linear) -> float | None:
    """The smallest budget at which the function can be 0, or have the other sign."""
    sign = float(np.sign(function(inquiry.base.theta)[0]))
    if sign == 0:
        return inquiry.base.min_delta
    return inquiry.solve(inquiry.program.restricted(function * -sign)).min_delta
