"""A result as rows of estimates and intervals, and the facts that a reader needs beside them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from consistgame.analysis.results import (
    CheckResult,
    DegeneracyResult,
    DiameterResult,
    Interval,
    PredictResult,
    PropertyResult,
    RecoverResult,
    RegionResult,
    Result,
    SetResult,
)
from consistgame.core.errors import InputError

SIGMA = "sigma (shocks)"
# Every fact that a result can have, in the order in which they are shown.
FACTS = (
    "Hypothesis",
    "Verdict",
    "p-value",
    "Consistent set",
    "Best fit",
    "Taken at",
    "Observations",
    "Shocks",
    "Correlation",
    "Confidence",
    "Units",
    "Model's p-value",
    "Seed",
    "Metric",
    "Budget",
    "Budget as sigma",
    "Smallest budget",
    "Smallest unrestricted",
)


@dataclass(frozen=True)
class Row:
    name: str
    estimate: float | None = None
    interval: tuple[float, float] | None = None  # an infinite end is -inf or inf
    empty: bool = False  # an interval was asked for, and no value is left
    truth: float | None = None
    profile: str | None = None  # in a prediction
    equilibrium: str | None = None  # whether that profile is one of the underlying game


def has_rows(result: Result) -> bool:
    return isinstance(result, SetResult | DegeneracyResult)


def rows_of(result: Result) -> list[Row]:
    if not has_rows(result):
        raise InputError(
            f"a result of {result.command} has no estimates or intervals",
            "Give one of recover, diameter, region, test-property, check, predict or degeneracy.",
        )
    if isinstance(result, DiameterResult | RegionResult):
        rows = list(_intervals(result))
        if isinstance(result, DiameterResult):
            rows += _ceilings(result.below)
            if result.sigma_bounds is not None:
                rows.append(Row(SIGMA, interval=_ends(result.sigma_bounds)))
        return rows
    if isinstance(result, RecoverResult):
        rows = [Row(name, x, truth=result.truth.get(name)) for name, x in result.estimates.items()]
        return rows + _ceilings(result.below) + [Row(SIGMA, result.sigma)] * bool(result.sigma)
    if isinstance(result, PropertyResult):
        rows = [Row(name, value) for name, value in result.estimates.items()]
        return rows + [Row(f"{name} (form)", value) for name, value in result.parameters.items()]
    if isinstance(result, PredictResult):
        return list(_outcomes(result))
    return list(_costs(result)) if isinstance(result, DegeneracyResult) else []


def shown_rows(result: Result) -> list[Row]:
    """The rows for a reader: a value within its own rounding error of 0 is 0."""
    errors = getattr(result, "resolution", {})
    return [
        _settled(row, errors[row.name]) if row.name in errors else row for row in rows_of(result)
    ]


def _settled(row: Row, error: float) -> Row:
    def settled(value: float) -> float:
        return 0.0 if abs(value) <= error else value

    interval = row.interval and (settled(row.interval[0]), settled(row.interval[1]))
    return replace(row, estimate=row.estimate and settled(row.estimate), interval=interval)


def _ends(bounds: Interval) -> tuple[float, float]:
    low, high = bounds
    return -math.inf if low is None else low, math.inf if high is None else high


def _intervals(result: DiameterResult | RegionResult) -> Iterator[Row]:
    for name in {**result.estimates, **result.bounds}:
        bounds = result.bounds.get(name)
        interval = None if bounds is None else _ends(bounds)
        empty = bounds is None and result.status == "empty"
        yield Row(name, result.estimates.get(name), interval, empty, result.truth.get(name))


def _ceilings(below: Mapping[str, float | None]) -> list[Row]:
    return [Row(name, interval=_ends((None, high))) for name, high in below.items()]


def _outcomes(result: PredictResult) -> Iterator[Row]:
    for outcome in result.outcomes:
        profile = f"({', '.join(outcome.profile)})"
        intervals: dict[str, Interval] = {}
        if outcome.probability is not None:
            intervals["probability"] = outcome.probability
        intervals |= {f"payoff of {player}": own for player, own in outcome.payoffs.items()}
        for what, bounds in intervals.items():
            yield Row(
                f"{profile}: {what}",
                interval=_ends(bounds),
                profile=profile,
                equilibrium=outcome.equilibrium,
            )


def _costs(result: DegeneracyResult) -> Iterator[Row]:
    for player, own in result.players.items():
        yield Row(f"{player}: threshold", own.threshold)
        for epsilon, cost in zip(result.epsilons, own.cost, strict=False):
            name = f"{player}: budget at epsilon {epsilon:.12g}"
            yield Row(name, math.inf if cost is None else cost)


def facts_of(result: Result) -> dict[str, str]:
    """What was asked and assumed, and any answer that is not a row, by the names in FACTS."""
    facts = {"Observations": str(getattr(result, "observations", "")), "Metric": result.metric}
    if isinstance(result, SetResult):
        facts |= _law(result) if result.law else _budget(result)
        facts["Consistent set"] = "empty" if result.status == "empty" else None
        facts["Best fit"] = _kind_of_fit(result)
        given = [name for name in result.at if name not in result.at_means]
        facts["Taken at"] = ", ".join(f"{name} = {result.at[name]:.6g}" for name in given)
    if isinstance(result, PropertyResult | CheckResult):
        facts |= _test(result)
    return {name: value for name in FACTS if (value := facts.get(name))}


def _law(result: SetResult) -> dict[str, str | None]:
    out = {own.correlation for own in result.by_correlation if own.ruled_out}
    tried = [f"{r:.6g}" + " (ruled out)" * (r in out) for r in result.correlation or []]
    model = None if result.model_p_value is None else _p_value(result.model_p_value)
    if model and (result.model_p_value or 0) < 1 - result.confidence:
        model += " (rejected)"
    return {
        "Shocks": result.law,
        "Correlation": f"one of {', '.join(tried)}" if len(tried) > 1 else "".join(tried),
        "Confidence": None
        if isinstance(result, RecoverResult)
        else _percent(result.confidence) + " jointly" * result.jointly,
        "Units": result.units,
        "Model's p-value": model,
        "Seed": None if result.seed is None else str(result.seed),
    }


def _budget(result: SetResult) -> dict[str, str | None]:
    facts: dict[str, str | None] = {"Smallest budget": _size(result.min_delta)}
    if result.delta is not None:
        facts["Budget"] = _size(result.delta)
    if result.delta and result.shocks and result.metric and 0 < result.confidence < 1:
        from consistgame.sets.budget.sigma import sigma_from_budget

        sigma = sigma_from_budget(result.metric, result.shocks, result.delta, result.confidence)
        facts["Budget as sigma"] = f"{sigma:.4g} at {_percent(result.confidence)}"
    return facts


def _kind_of_fit(result: SetResult) -> str | None:
    if getattr(result, "trivial", False):
        return "none: nothing sets the scale"
    if getattr(result, "nearest_distance", None) is not None:
        return "nearest to the game given"
    if isinstance(result, PropertyResult) and result.estimates:
        return "under the hypothesis"
    return "one of many" if getattr(result, "unique", None) is False else None


def _test(result: PropertyResult | CheckResult) -> dict[str, str | None]:
    hypothesis, verdict = "the game given", str(result.verdict or "")
    if isinstance(result, PropertyResult):
        hypothesis = ", ".join(result.that) or result.property
        if result.epsilon:
            hypothesis += f", within {result.epsilon:.6g} in the {result.norm}-norm"
        if result.vacuous:
            verdict = f"{verdict} (vacuous)".strip()
    return {
        "Hypothesis": hypothesis,
        "Verdict": verdict,
        "p-value": None if result.p_value is None else _p_value(result.p_value),
        "Smallest unrestricted": None if result.law else _size(result.min_delta_unrestricted),
    }


def _size(budget: float | None) -> str:
    return "none is enough" if budget is None else f"{budget + 0.0:.6g}"


def _percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def _p_value(value: float) -> str:
    """Rounded up, so that it never claims more than was found."""
    return "< 0.001" if value < 0.001 else f"{math.ceil(round(1000 * value, 9)) / 1000:.3f}"


def frame_of(result: Result) -> Any:
    rows = rows_of(result)
    try:
        pd = import_module("pandas")
    except ImportError:
        raise ImportError("to_frame needs pandas. Run `pip install pandas`.") from None
    if isinstance(result, CheckResult):
        keys = ("p_value",) if result.law else ("min_delta", "min_delta_unrestricted")
        values = {key: getattr(result, key) for key in keys}
        rows = [Row(key, math.inf if value is None else value) for key, value in values.items()]
    columns: dict[str, list[Any]] = {
        "estimate": [row.estimate for row in rows],
        "low": [row.interval and row.interval[0] for row in rows],
        "high": [row.interval and row.interval[1] for row in rows],
    }
    if any(row.truth is not None for row in rows):
        columns["truth"] = [row.truth for row in rows]
    frame = pd.DataFrame(columns, pd.Index([row.name for row in rows], name="name"), dtype=float)
    if isinstance(result, PredictResult):
        frame["profile"] = [row.profile for row in rows]
        frame["equilibrium"] = [row.equilibrium for row in rows]
    return frame
