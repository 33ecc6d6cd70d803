"""The quantities that `diameter` bounds."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.errors import InputError
from consistgame.core.rows import Linear
from consistgame.games.cournot import CournotGame
from consistgame.program.assembly import Assembly
from consistgame.program.expressions import parse_target

Of = Literal["unknowns", "payoffs", "incentives", "marginal-costs"]

ONE_OUTPUT = 1e-6  # outputs this close, relatively, would give marginal costs of the same name


def targets_of(
    assembly: Assembly, of: Of, texts: Sequence[str], points: int
) -> tuple[list[str], Linear]:
    game = assembly.game
    if texts:
        names = list(dict.fromkeys(texts))
        return names, Linear.joined([parse_target(text, game, "--target") for text in names])
    if of == "unknowns":
        columns = assembly.reported
        if not columns:
            raise InputError(
                "the model has no unknowns to bound", "Use `recover`, or add a parameter."
            )
        return [game.names[column] for column in columns], Linear.picking(columns, len(game.names))
    if of == "marginal-costs":
        if not isinstance(game, CournotGame):
            raise InputError("--of marginal-costs needs Cournot data", "Use --of payoffs.")
        grid, functions = band_grid(game, points)
        pairs = zip(game.data.player_names, grid, strict=True)
        return [f"{firm}.mc({q:.10g})" for firm, own in pairs for q in own], functions
    payoffs = assembly.finite(f"--of {of}").payoffs
    entries = payoffs.entries(f"--of {of}", "Use --of unknowns, or name some with --target.")
    unplayed, names = assembly.unplayed, payoffs.entry_names
    shown = np.ones(len(names), bool) if unplayed is None else ~unplayed
    if of == "payoffs":
        return [names[entry] for entry in np.flatnonzero(shown)], entries[shown]
    firsts = payoffs.baselines()
    others = np.flatnonzero((firsts != np.arange(len(names))) & shown & shown[firsts])
    if not len(others):
        raise InputError("there is no incentive to bound", "Use --of payoffs.")
    incentives = entries[others] - entries[firsts[others]]
    return [f"{names[k]} - {names[firsts[k]]}" for k in others], incentives


def band_grid(game: CournotGame, points: int) -> tuple[list[Floats], Linear]:
    """For each firm, outputs evenly spread over those observed; and marginal cost at them all."""
    grid = [
        np.linspace(own.min(), own.max(), points if np.ptp(own) > ONE_OUTPUT * own.max() else 1)
        for own in game.data.quantities.T
    ]
    return grid, Linear.joined([game.marginal_costs(firm, own) for firm, own in enumerate(grid)])
