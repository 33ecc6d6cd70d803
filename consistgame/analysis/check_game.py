"""Is this particular game consistent, and which observations fit it worst?"""

from typing import Unpack

from consistgame.analysis import describe
from consistgame.analysis.given_game import differences, given_game, left_open
from consistgame.analysis.inquiry import Inquiry
from consistgame.analysis.keywords import Shared
from consistgame.analysis.misfits import misfits
from consistgame.analysis.results import CheckResult, Record
from consistgame.core.keywords import spelled_out
from consistgame.data.files import DataLike
from consistgame.data.game_file import GameLike


@spelled_out(Shared)
def check(
    data: DataLike, game: GameLike | Record, *, all_misfits: bool = False, **shared: Unpack[Shared]
) -> CheckResult:
    """Whether `game` is consistent: the budget that it needs, or its p-value under a law.

    Args:
        data: A dataset: its path, a dict shaped like its JSON, or a `Dataset`.
        game: A file, tables, estimates, a result that holds a game, or a witness from `predict`.
        all_misfits: Keep every observation's misfit, not just the worst 1,000.
    """
    inquiry = Inquiry.open(data, shared)
    assembly, given = inquiry.assembly, given_game(game, inquiry.assembly)
    if all_misfits:
        inquiry.set.budgeted("--all-misfits")
    found = inquiry.set.holds_game(differences(assembly, given))
    standing = inquiry.set.standing
    return CheckResult(
        min_delta=found.min_delta,
        min_delta_unrestricted=standing.min_delta,
        verdict=found.verdict,
        p_value=found.p_value,
        by_correlation=describe.by_correlation(standing, p_values=found.p_values),
        matching=given.note,
        misfits=misfits(assembly, found.solved, all_misfits),
        **inquiry.heading([*left_open(assembly, given), *found.warnings]),
    )
