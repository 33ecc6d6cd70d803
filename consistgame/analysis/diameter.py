"""How far can each payoff or parameter move among the consistent games?"""

from collections.abc import Sequence
from typing import Annotated, Unpack

import numpy as np
from pydantic import Field

from consistgame.analysis import describe
from consistgame.analysis.arguments import listed
from consistgame.analysis.certificate import answered
from consistgame.analysis.inquiry import Inquiry
from consistgame.analysis.keywords import Shared
from consistgame.analysis.results import BandPoint, DiameterResult, Interval, TracePoint
from consistgame.analysis.targets import Of, band_grid, targets_of
from consistgame.core.arrays import Floats
from consistgame.core.errors import listing
from consistgame.core.keywords import spelled_out
from consistgame.core.rows import Linear
from consistgame.data.files import DataLike
from consistgame.data.schema import Strict
from consistgame.data.text import PathLike
from consistgame.games.cournot import CournotGame
from consistgame.games.game import Game
from consistgame.program.options import Size, checked
from consistgame.sets.values import Best, Extent, finite_or_none

MOST_DIRECTIONS = 20
IDLE = 1e-7  # an entry of a ray this small, beside its largest, is the solver's rounding


class DiameterQuestion(Strict):
    of: Of = "unknowns"
    target: list[str] = Field(default_factory=list)
    fail_above: Size | None = None
    trace: Annotated[int, Field(ge=0, le=1000)] = 0
    band_points: Annotated[int, Field(ge=2, le=1000)] = 5


@spelled_out(Shared)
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
    """An interval for every unknown, or for each `target`, under a law of shocks or a budget.

    Args:
        data: A dataset: its path, a dict shaped like its JSON, or a `Dataset`.
        of: What to bound: unknowns, payoffs, incentives or marginal-costs.
        target: Expressions to bound instead, such as "a - b".
        fail_above: The result says no if an interval is wider than this.
        trace: Also bound at this many budgets up to yours, and find where each sign is lost.
        band_points: The number of outputs at which Cournot marginal cost is bounded.
        certificate: A file to which to write the proofs that `verify` checks.
    """
    values = {"of": of, "target": listed(target), "fail_above": fail_above, "trace": trace}
    question = checked(DiameterQuestion, values | {"band_points": band_points})
    inquiry = Inquiry.open(data, shared, "diameter", certify=certificate is not None)
    return answered(answer_diameter, inquiry, question, certificate)


def answer_diameter(inquiry: Inquiry, question: DiameterQuestion) -> DiameterResult:
    assembly, game = inquiry.assembly, inquiry.assembly.game
    names, functions = targets_of(assembly, question.of, question.target, question.band_points)
    if question.trace:
        inquiry.set.budgeted("--trace")
    standing, best = inquiry.set.standing, inquiry.set.best(beside_intervals=True)
    grid, bands = list[Floats](), functions[:0]
    if isinstance(game, CournotGame) and not question.target and not standing.empty:
        grid, bands = band_grid(game, question.band_points)
    extent = Extent(bounds=[], rays=[])
    if not standing.empty:
        extent = inquiry.set.extent(Linear.joined([functions, bands]))
    bounds = describe.named_bounds(names, extent.bounds)
    widths = [np.inf if None in pair else np.ptp(np.array(pair)) for pair in bounds.values()]
    lost = [] if standing.empty else [name for name in names if name not in bounds]
    below = {} if question.target or not bounds else _ceilings(inquiry)
    trace, signs = _trace(inquiry, functions, question.trace, bounds)
    each = {r: describe.named_bounds(names, own) for r, own in extent.by_correlation.items()}
    fitted = best.theta is not None or best.trivial or bool(bounds)
    return DiameterResult(
        min_delta=standing.min_delta,
        by_correlation=describe.by_correlation(standing, each),
        estimates=describe.named(names, functions, best.theta),
        truth=describe.truth_of(assembly, standing, names, functions) if fitted else {},
        unique=best.unique,
        trivial=best.trivial,
        bounds=bounds,
        resolution=describe.resolution(assembly, names, functions, best.theta, extent.bounds),
        advice=list(extent.advice),
        sigma_bounds=extent.sigma_bounds,
        diameter=finite_or_none(max(widths, default=np.inf)),
        unbounded=bool(np.isinf(widths).any()),
        free_directions=_free_directions(game, extent.rays[: len(names)]),
        below=below,
        fail_above=question.fail_above,
        marginal_costs=_costs(inquiry, best, grid, bands, extent.bounds[len(names) :]),
        trace=trace,
        sign_budgets=signs,
        **inquiry.heading([*best.warnings, *extent.warnings, *_lost(lost)], empty=bool(lost)),
    )


def _lost(names: list[str]) -> list[str]:
    if not names:
        return []
    return [
        f"No value of {listing(names)} is left: the data reject every game of this model at this "
        "level. Loosen a constraint, or try another law or --correlation."
    ]


def _free_directions(game: Game, rays: Sequence[Sequence[Floats]]) -> list[dict[str, float]]:
    """The distinct rays, each scaled so that its largest entry is 1 or -1."""
    names = game.names
    found: list[dict[str, float]] = []
    for whole in (ray for own in rays for ray in own):
        effects = np.abs(whole[: len(names)] / game.units)
        if len(found) < MOST_DIRECTIONS and effects.any():
            ray = whole[: len(names)] * (effects > IDLE * effects.max())
            ray /= np.abs(ray).max()
            entries = {names[k]: float(f"{ray[k]:.6g}") for k in np.flatnonzero(ray).tolist()}
            if entries not in found and {name: -v for name, v in entries.items()} not in found:
                found.append(entries)
    return found


def _costs(
    inquiry: Inquiry,
    best: Best,
    grid: list[Floats],
    bands: Linear,
    bounds: Sequence[Interval | None],
) -> dict[str, list[BandPoint]]:
    if not grid or best.theta is None:
        return {}
    points = iter(zip(bands(best.theta), filter(None, bounds), strict=True))
    return {
        firm: [
            BandPoint(quantity=q, estimate=value, bounds=pair)
            for q, (value, pair) in zip(own, points, strict=False)
        ]
        for firm, own in zip(inquiry.data.player_names, grid, strict=True)
    }


def _ceilings(inquiry: Inquiry) -> dict[str, float | None]:
    if (floors := inquiry.assembly.floors) is None:
        return {}
    return describe.below(inquiry.assembly, inquiry.set.budgeted("--sparse").highest(floors))


def _trace(
    inquiry: Inquiry, functions: Linear, steps: int, last: dict[str, Interval]
) -> tuple[list[TracePoint], dict[str, float | None]]:
    """Bounds at budgets evenly spaced up to the one given, and where each sign is lost."""
    if not steps or not last:
        return [], {}
    within, names = inquiry.set.budgeted("--trace"), list(last)
    least, budget = within.base.min_delta, within.budget
    assert least is not None and budget is not None
    points = [
        TracePoint(
            delta=at, bounds=describe.named_bounds(names, within.extent(functions, at).bounds)
        )
        for at in np.linspace(least, max(budget, least), steps + 1)[1:-1].tolist()
    ]
    signs = {name: within.sign_budget(functions[[k]]) for k, name in enumerate(names)}
    return [*points, TracePoint(delta=budget, bounds=last)], signs
