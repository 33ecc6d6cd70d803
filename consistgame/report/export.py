"""A recovered game as a file for Gambit."""

import numpy as np

from consistgame.analysis.results import RecoverResult
from consistgame.core.errors import InputError
from consistgame.data.output import write_text
from consistgame.data.text import PathLike


def write_nfg(result: RecoverResult, path: PathLike) -> None:
    from consistgame.data.nfg import format_nfg

    if result.min_delta is None:
        return
    if result.game is None or result.actions is None or result.below:
        raise InputError(
            "there is no full payoff table to export",
            "--nfg needs a finite game that is small enough to tabulate, not trivial, and without "
            "--sparse.",
            file=str(path),
        )
    actions = tuple(map(tuple, result.actions.values()))
    title = "Recovered by consistgame"
    write_text(path, format_nfg(title, tuple(result.actions), actions, np.array(result.game)))
