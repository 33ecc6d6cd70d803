"""What a consistent set answers. A warning travels with the answer that caused it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.program.metric import MetricName
from consistgame.solvers.solution import Proof

if TYPE_CHECKING:
    from consistgame.solvers.solved import Solved

Interval = tuple[float | None, float | None]  # None is an infinite end
Polygon = list[tuple[float, float]]
Verdict = Literal["consistent", "rejected"]
Equilibrium = Literal["certain", "possible", "impossible"]
RULING_SHARE = 0.1  # of the risk, spent on ruling out correlations where several are given


def finite_or_none(value: float) -> float | None:
    return float(value) + 0.0 if np.isfinite(value) else None


@dataclass(frozen=True, kw_only=True)
class Standing:
    """Whether the set holds any game, and what it assumes."""

    empty: bool
    confidence: float
    assumptions: Sequence[str]
    warnings: Sequence[str] = ()
    metric: MetricName | None = None
    delta: float | None = None
    min_delta: float | None = None
    units: Literal["sigma", "payoffs"] | None = None
    seed: int | None = None
    model_p_values: Mapping[float, float] = field(default_factory=dict)  # by correlation
    ruled_out: Sequence[float] = ()  # correlations


@dataclass(frozen=True, eq=False, kw_only=True)
class Best:
    theta: Floats | None = None  # None where there is no estimate
    unique: bool | None = None
    trivial: bool = False
    min_sigma: float | None = None
    sigma: float | None = None
    solved: "Solved | None" = None  # its shocks, where a fit has them
    assumptions: Sequence[str] = ()
    warnings: Sequence[str] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Extent:
    """How far some functions of the unknowns reach."""

    bounds: Sequence[Interval | None]  # None where no value is left
    rays: Sequence[Sequence[Floats]]  # for each function, the directions in which it never ends
    sigma_bounds: Interval | None = None
    advice: Sequence[str] = ()
    by_correlation: Mapping[float, Sequence[Interval | None]] = field(default_factory=dict)
    warnings: Sequence[str] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    """Whether the set holds a game that meets more restrictions."""

    verdict: Verdict | None
    min_delta: float | None = None
    min_epsilon: float | None = None
    p_value: float | None = None
    p_values: Mapping[float, float] = field(default_factory=dict)  # by correlation
    vacuous: bool = False
    theta: Floats | None = None  # the best such game, with any auxiliary unknowns
    solved: "Solved | None" = None
    warnings: Sequence[str] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Outline:
    """The set in the plane of two functions. With no polygon, it is empty."""

    polygon: Polygon = field(default_factory=list)
    bounds: Sequence[Interval] = ()
    window: tuple[Interval, Interval] | None = None
    accuracy: float | None = None
    shades: Sequence[tuple[float, Polygon]] = ()  # smaller budgets
    warnings: Sequence[str] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlook:
    """Each pure profile of a new market. With none, the set is empty."""

    equilibria: Sequence[Equilibrium] = ()
    payoffs: Sequence[Interval] = ()  # by player, then by profile
    witnesses: Mapping[int, Floats] = field(default_factory=dict)
    probabilities: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    assumptions: Sequence[str] = ()
    warnings: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Claim:
    """One step towards a confidence set's answer, as named arrays."""

    kind: str
    arrays: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Ledger:
    """The proofs behind a set's answers so far, in order, and who found them."""

    proofs: Sequence[Proof] = ()
    claims: Sequence[Claim] = ()
    unique: bool | None = None  # claimed by a certificate, and not proved
    engines: Sequence[str] = ()
    fallbacks: Mapping[str, int] = field(default_factory=dict)
    checked: int = 0  # how many stored ones have been checked again
    gap: float = 0.0  # and the largest gap among those
