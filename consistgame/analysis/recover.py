"""Which game explains the play with the smallest shocks, or is nearest to a given one?"""

from typing import Any, Unpack

import numpy as np

from consistgame.analysis import describe
from consistgame.analysis.certificate import answered
from consistgame.analysis.check_game import differences, given_game
from consistgame.analysis.inquiry import Inquiry, Shared
from consistgame.analysis.results import Record, RecoverResult
from consistgame.core.arrays import Floats
from consistgame.core.errors import NoAnswerError
from consistgame.core.rows import Linear
from consistgame.data.files import DataLike
from consistgame.data.game_file import GameLike, GivenGame
from consistgame.data.schema import Strict
from consistgame.data.text import PathLike
from consistgame.program.options import checked
from consistgame.program.properties import Norm, Residuals, relaxed
from consistgame.sets.budget.sigma import sigma_from_budget
from consistgame.solvers.solved import Solved


class RecoverQuestion(Strict):
    nearest: GivenGame | None = None
    norm: Norm = "2"
    all_misfits: bool = False


def recover(
    data: DataLike,
    *,
    nearest: GameLike | Record | None = None,
    norm: Norm | float = "2",
    all_misfits: bool = False,
    certificate: PathLike | None = None,
    **shared: Unpack[Shared],
) -> RecoverResult:
    """The best-fitting game; or, with `nearest` and a budget, the consistent game closest to it."""
    needs_budget = "" if nearest is None else "--nearest"
    inquiry = Inquiry.open(data, shared, needs_budget, certify=certificate is not None)
    given = None if nearest is None else given_game(nearest, inquiry)
    values = {"nearest": given, "norm": norm_name(norm), "all_misfits": all_misfits}
    return answered(answer_recover, inquiry, checked(RecoverQuestion, values), certificate)


def norm_name(norm: str | float) -> str:
    return norm if isinstance(norm, str) else f"{norm:g}"


def answer_recover(inquiry: Inquiry, question: RecoverQuestion) -> RecoverResult:
    answers, options = inquiry.base, inquiry.options
    found: dict[str, Any] = {}
    if answers.min_delta is None:
        return RecoverResult(**found, **inquiry.common())
    shocks = inquiry.game.shock_count
    found["min_sigma"] = sigma_from_budget(
        options.metric, shocks, answers.min_delta, 1 - options.risk
    )
    if question.nearest is not None and inquiry.fits(answers):
        answers, distance = _nearest(inquiry, question.nearest, question.norm)
        found |= {"nearest_distance": distance, "norm": question.norm}
    else:
        found |= describe.qualify_fit(inquiry)
    if not found.get("trivial"):
        estimates, truth = describe.estimates_at(inquiry, answers.theta), inquiry.data.truth or {}
        found |= {
            "estimates": estimates,
            "truth": {name: truth[name] for name in estimates if name in truth},
            "game": describe.tables_at(inquiry, answers.theta),
            "misfits": describe.misfits(inquiry, answers, question.all_misfits),
        }
        if (played := inquiry.assembly.played) is not None:
            tables = inquiry.finite("--sparse").payoffs.tables(answers.theta)
            found["below"] = describe.below(inquiry, tables[:, played].min(axis=1).tolist())
    return RecoverResult(**found, **inquiry.common())


def _nearest(inquiry: Inquiry, given: GivenGame, norm: Norm) -> tuple[Solved, float]:
    """The Program with θ fixed at the nearest consistent game, and how far away that is."""
    apart, program = differences(inquiry, given), inquiry.program
    itself = inquiry.solve(program.restricted(apart, equal=True))
    if inquiry.fits(itself):
        return itself, 0.0
    assert inquiry.budget is not None
    roomy, size = relaxed(program, Residuals(apart), norm)
    (end,) = inquiry.solve(roomy).ends(-size.matrix, inquiry.budget, bounded=True)
    fixed = _fixed_at(inquiry, end.point[: program.size])
    if not inquiry.fits(fixed):
        # Rounding left it just outside. The set is convex, so a step towards the best fit is in.
        least, allowed, needed = (
            program.metric.norm_of(delta or 0.0)
            for delta in (inquiry.base.min_delta, inquiry.budget, fixed.min_delta)
        )
        if 0 < needed - allowed < 1e-6 * (needed - least):
            step = 2 * (needed - allowed) / (needed - least)
            fixed = _fixed_at(inquiry, fixed.theta + step * (inquiry.base.theta - fixed.theta))
    return fixed, float(np.linalg.norm(apart(fixed.theta), float(norm)))


def _fixed_at(inquiry: Inquiry, theta: Floats) -> Solved:
    """θ meets the restrictions to within the check's tolerance, which is not asked again."""
    there = Linear.picking(np.arange(len(theta)), len(theta)) - theta
    fixed = inquiry.solve(inquiry.program.unrestricted().restricted(there, equal=True))
    if not fixed.feasible:
        raise NoAnswerError("the nearest game found does not fit the data. Try another --norm.")
    return fixed
