"""What a budget assumes, and why none may be enough, as sentences."""

import re

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.limits import limit
from consistgame.data.dataset import FiniteDataset
from consistgame.games.pure import pure_play
from consistgame.program.assembly import Assembly
from consistgame.program.options import Options
from consistgame.solvers.solved import Solved

SWAMPING = 1e11  # the check allows each row rounding of 1e-13 times the largest value


def warnings(assembly: Assembly, options: Options, base: Solved) -> list[str]:
    if not base.feasible:
        return [_conflict(assembly, base)]
    known, sizes = assembly.game.known_size, np.abs(base.theta / base.program.units)
    if 0 < SWAMPING * known < sizes.max(initial=0) and base.min_delta == 0:
        return [
            "The best fit has a value so far above the known payoffs that they are lost in its "
            "rounding, so the smallest budget may not really be 0. Is a constraint in other units?"
        ]
    if options.delta_ratio is not None and base.min_delta == 0:
        return [
            "The smallest budget is 0, so every multiple of it is 0 too. Use --delta or --sigma "
            "to allow for shocks."
        ]
    return []


def advice(assembly: Assembly, lows: Floats, highs: Floats) -> list[str]:
    """What could narrow intervals that leave a sign open."""
    data, game = assembly.data, assembly.game
    if not ((lows < 0) & (highs > 0)).any():
        return []
    if not isinstance(data, FiniteDataset):
        names = game.names
        example = names[0] if re.fullmatch(r"\w[\w.]*", names[0]) else f"'{names[0]}'"
        return [
            "A cost's interval reaches below 0, since nothing here says that costs are positive. "
            f'If they are, say so for each firm, as in --assume "{example} >= 0".'
        ]
    if (
        data.table_entries > len(data.players) * limit("PROFILES")
        or pure_play(data)[1].mean() < 0.5
    ):
        return []
    return [
        "An interval holds 0, and under a budget more markets need not narrow it. This play is "
        "mostly pure, so if you will assume a law for the shocks, try --shocks normal in place of "
        "the budget: its intervals narrow with the data."
    ]


def _conflict(assembly: Assembly, base: Solved) -> str:
    sizes = [np.abs(y).sum(axis=1) for y in base.fit.multipliers]
    blocks = np.sum(sizes[: len(base.program.blocks)], axis=0)
    involved = np.flatnonzero(blocks > 1e-6 * max(size.max(initial=0) for size in sizes))
    if not len(involved):
        return "The constraints contradict each other, whatever the data. Remove or loosen one."
    return (
        f"No shocks of any size explain {assembly.data.places(involved)} under this model and "
        "these constraints. Allow more shocks in the model, loosen a constraint, or add --slack."
    )


def assumptions(assembly: Assembly, options: Options) -> list[str]:
    stated, level = [], f"{100 * (1 - options.risk):.6g}%"
    if options.sigma is not None:
        stated.append(
            f"The budget holds with probability {level} if the {assembly.game.shock_count:,} "
            "shocks are independent and normal, with mean 0 and standard deviation "
            f"{options.sigma:g}."
        )
    elif options.delta_ratio is not None:
        stated.append(
            f"The budget is {options.delta_ratio:g} times the smallest that fits, and carries no "
            "confidence level. True shocks are often far larger than the smallest, so this is a "
            "sensitivity analysis, and the set can miss the true game."
        )
    elif options.has_budget:
        stated.append(
            "The budget is your assumption about the shocks, and carries no confidence level."
        )
    if options.payoff_range is not None:
        stated.append(
            f"Sampling error in the counts is covered with probability {level} if rounds are "
            f"independent, no deviation changes a payoff by more than {options.payoff_range:g} "
            "(shifters and shocks included), and any payoffs are means over the same rounds."
        )
        if options.sigma is not None:
            stated.append(f"Both hold with probability {100 * options.level:.6g}%.")
    if options.mean_shock is not None:
        stated.append(
            "Each shock's mean over the observations is assumed to be within "
            f"{options.mean_shock:g} of 0."
        )
    if assembly.played is not None:
        stated.append("Profiles never played are assumed to pay less than all that are played.")
    return stated
