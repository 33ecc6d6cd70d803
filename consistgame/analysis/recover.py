"""Which game explains the play best, or is nearest to a given one?"""

from typing import Unpack

from consistgame.analysis import describe
from consistgame.analysis.arguments import norm_name
from consistgame.analysis.certificate import answered
from consistgame.analysis.given_game import differences, given_game, left_open
from consistgame.analysis.inquiry import Inquiry
from consistgame.analysis.keywords import Shared
from consistgame.analysis.misfits import misfits
from consistgame.analysis.results import Record, RecoverResult
from consistgame.core.keywords import spelled_out
from consistgame.data.files import DataLike
from consistgame.data.game_file import GameLike, GivenGame
from consistgame.data.schema import Strict
from consistgame.data.text import PathLike
from consistgame.program.options import checked
from consistgame.program.properties import Norm
from consistgame.sets.values import Best


class RecoverQuestion(Strict):
    nearest: GivenGame | None = None
    norm: Norm = "2"
    all_misfits: bool = False


@spelled_out(Shared)
def recover(
    data: DataLike,
    *,
    nearest: GameLike | Record | None = None,
    norm: Norm | float = "2",
    all_misfits: bool = False,
    certificate: PathLike | None = None,
    **shared: Unpack[Shared],
) -> RecoverResult:
    """The best-fitting game; or, with `nearest` and a budget, the consistent game closest to it.

    Args:
        data: A dataset: its path, a dict shaped like its JSON, or a `Dataset`.
        nearest: A game: a file, tables, estimates, or a result that holds one.
        norm: The distance for `nearest`: 1, 2 or inf.
        all_misfits: Keep every observation's misfit, not just the worst 1,000.
        certificate: A file to which to write the proofs that `verify` checks.
    """
    needs_size = "" if nearest is None else "--nearest"
    inquiry = Inquiry.open(data, shared, needs_size, certify=certificate is not None)
    given = None if nearest is None else given_game(nearest, inquiry.assembly)
    values = {"nearest": given, "norm": norm_name(norm), "all_misfits": all_misfits}
    return answered(answer_recover, inquiry, checked(RecoverQuestion, values), certificate)


def answer_recover(inquiry: Inquiry, question: RecoverQuestion) -> RecoverResult:
    assembly, given = inquiry.assembly, question.nearest
    if given is not None or question.all_misfits:
        inquiry.set.budgeted("--all-misfits" if given is None else "--nearest")
    standing, distance = inquiry.set.standing, None
    if given is None or standing.empty:
        best = inquiry.set.best()
    else:
        within = inquiry.set.budgeted("--nearest")
        best, distance = within.nearest(differences(assembly, given), question.norm)
    estimates = describe.estimates_at(assembly, best.theta)
    truth = describe.true_values(assembly, standing)
    return RecoverResult(
        min_delta=standing.min_delta,
        by_correlation=describe.by_correlation(standing),
        min_sigma=best.min_sigma,
        sigma=best.sigma,
        estimates=estimates,
        truth={name: truth[name] for name in estimates if name in truth},
        resolution=describe.resolution(assembly, list(estimates), None, best.theta),
        unique=best.unique,
        trivial=best.trivial,
        game=describe.tables_at(assembly, best.theta),
        below=_below(inquiry, best),
        nearest_distance=distance,
        norm=None if distance is None else question.norm,
        misfits=misfits(assembly, best.solved, question.all_misfits),
        **inquiry.heading(
            [*(left_open(assembly, given) if given else []), *best.warnings], best.assumptions
        ),
    )


def _below(inquiry: Inquiry, best: Best) -> dict[str, float]:
    assembly = inquiry.assembly
    if assembly.played is None or best.theta is None:
        return {}
    tables = assembly.finite("--sparse").payoffs.tables(best.theta)
    return describe.below(assembly, tables[:, assembly.played].min(axis=1).tolist())
