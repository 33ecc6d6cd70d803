"""A set's answers in the user's terms: named values, payoff tables and correlations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from consistgame.analysis.results import ByCorrelation
from consistgame.core.arrays import Floats
from consistgame.core.rows import Linear
from consistgame.games.finite import FiniteGame
from consistgame.program.assembly import Assembly
from consistgame.sets.values import Interval, Standing

ROUNDING = 1e-14  # the error that sums leave in a value, beside the largest effect on payoffs
MOST_ERROR = 1e-10  # beside the known payoffs, so that one huge unknown hides no other
NEAR = 1e5  # further than this many such errors from 0, a value's printed digits are all real


def named(names: Sequence[str], functions: Linear, theta: Floats | None) -> dict[str, float]:
    if theta is None:
        return {}
    return dict(zip(names, (functions(theta) + 0.0).tolist(), strict=False))


def named_bounds(names: Sequence[str], bounds: Sequence[Interval | None]) -> dict[str, Interval]:
    return {name: pair for name, pair in zip(names, bounds, strict=False) if pair is not None}


def resolution(
    assembly: Assembly,
    names: Sequence[str],
    functions: Linear | None,
    theta: Floats | None,
    bounds: Sequence[Interval | None] = (),
) -> dict[str, float]:
    """The rounding error in each function, where one of its values is within NEAR times that.

    Each is judged in its own units: by how much of it moves payoffs as far as the largest unknown
    does, or by its own ends. With no functions, the names are those of the reported unknowns.
    """
    units, values = assembly.game.units, np.zeros((len(names), 3))
    own = units[assembly.reported] if functions is None else np.abs(functions.matrix) @ units
    if theta is not None and len(names):
        values[:, 0] = theta[assembly.reported] if functions is None else functions(theta)
    for row, pair in zip(values, bounds, strict=False):
        row[1:] = [end or 0.0 for end in pair or (0.0, 0.0)]
    values, own = np.abs(values), own[: len(names)]
    size = 0.0 if theta is None else np.abs(theta[: len(units)] / units).max(initial=0)
    errors = ROUNDING * np.maximum(size * own, values.max(axis=1))
    if known := assembly.game.known_size:
        errors = np.minimum(errors, MOST_ERROR * known * own)
    near = ((values > 0) & (values <= NEAR * errors[:, None])).any(axis=1)
    return {names[k]: float(errors[k]) for k in np.flatnonzero(near).tolist()}


def estimates_at(assembly: Assembly, theta: Floats | None) -> dict[str, float]:
    if theta is None:
        return {}
    return {assembly.game.names[k]: float(theta[k]) + 0.0 for k in assembly.reported}


def tables_at(assembly: Assembly, theta: Floats | None) -> list[Any] | None:
    """One payoff table for each player, where the game can be tabulated."""
    game, unplayed = assembly.game, assembly.unplayed
    if theta is None or not isinstance(game, FiniteGame):
        return None
    if not game.payoffs.tabulable or len(game.data.shape) > 60:
        return None
    values: Any = game.payoffs.tables(theta).ravel() + 0.0
    if unplayed is not None:
        values = np.where(unplayed, None, values)
    return values.reshape(-1, *game.data.shape).tolist()


def below(assembly: Assembly, ceilings: Sequence[Any]) -> dict[str, Any]:
    """Each unplayed entry's name, with its player's ceiling."""
    assert assembly.unplayed is not None
    payoffs = assembly.finite("--sparse").payoffs
    entries = np.flatnonzero(assembly.unplayed).tolist()
    return {payoffs.entry_names[k]: ceilings[k // payoffs.profile_count] for k in entries}


def true_values(assembly: Assembly, standing: Standing) -> Mapping[str, float]:
    """The dataset's `truth`, unless seen payoffs give it units that the answer does not have."""
    seen = getattr(assembly.data, "payoffs", None) is not None
    return {} if seen and standing.units == "sigma" else assembly.data.truth or {}


def truth_of(
    assembly: Assembly, standing: Standing, names: Sequence[str], functions: Linear
) -> dict[str, float]:
    """The true values of those functions whose unknowns the dataset's `truth` all gives."""
    truth = true_values(assembly, standing)
    if not truth:
        return {}
    theta = np.array([truth.get(name, np.nan) for name in assembly.game.names])
    used = functions.matrix != 0
    known = np.flatnonzero(used.any(axis=1) & ~used[:, np.isnan(theta)].any(axis=1)).tolist()
    values = functions(np.nan_to_num(theta))
    return {names[k]: float(values[k]) for k in known}


def by_correlation(
    standing: Standing,
    bounds: Mapping[float, dict[str, Interval]] | None = None,
    p_values: Mapping[float, float] | None = None,
) -> list[ByCorrelation]:
    return [
        ByCorrelation(
            correlation=correlation,
            model_p_value=p_value,
            ruled_out=correlation in standing.ruled_out,
            bounds=(bounds or {}).get(correlation, {}),
            p_value=(p_values or {}).get(correlation),
        )
        for correlation, p_value in standing.model_p_values.items()
    ]
