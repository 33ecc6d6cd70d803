"""The results. Each is frozen, and its fields are the keys of its JSON. None is an infinite end."""

import json
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from consistgame.sets.values import Interval as Interval
from consistgame.sets.values import Verdict


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, allow_inf_nan=False)


class Run(Record):
    """The only part of a result that differs between runs on the same input."""

    engine: str
    versions: dict[str, str]
    seconds: float
    fallbacks: dict[str, int] = {}  # how often each engine gave up or failed its check


class Result(Record):
    """What every command returns."""

    format_version: Literal[1] = 1
    command: str
    status: Literal["ok", "empty"] = "ok"
    metric: Literal["d2", "dinf"] | None = "d2"  # None under a law of shocks
    delta: float | None = None
    warnings: list[str] = []
    input_sha256: str | None = None
    run: Run | None = None

    @property
    def says_no(self) -> bool:
        """Whether the data answered no, which the command line reports as exit code 1."""
        return self.status == "empty" or getattr(self, "verdict", None) in ("rejected", "false")

    def to_dict(self) -> dict[str, Any]:
        values = self.model_dump(mode="json")
        last = {key: values.pop(key) for key in ("warnings", "input_sha256", "run")}
        return values | last

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"

    def to_frame(self) -> Any:
        """A pandas data frame, with a row for each interval or estimate. It needs pandas."""
        from consistgame.analysis.tidy import frame_of

        return frame_of(self)

    def _repr_html_(self) -> str | None:
        from consistgame.analysis.notebook import html_of

        return html_of(self)


class ByCorrelation(Record):
    correlation: float
    model_p_value: float
    ruled_out: bool
    bounds: dict[str, Interval] = {}  # without the targets of which no value is left
    p_value: float | None = None


class SetResult(Result):
    """What every answer about a consistent set carries."""

    observations: int
    actions: dict[str, list[str]] | None = None  # player to actions, in finite games
    at: dict[str, float] = {}  # the covariates at which the underlying game is taken
    at_means: list[str] = []  # those of them that were not set
    shocks: int = 0  # how many there are
    confidence: float = 0.99  # the level; or the probability that ties a budget to a --sigma
    assumptions: list[str] = []  # what the stated probability rests on
    min_delta: float | None = None  # None where no budget is enough
    law: Literal["normal", "logistic"] | None = None
    correlation: list[float] | None = None
    jointly: bool = False
    seed: int | None = None
    units: Literal["sigma", "payoffs"] | None = None  # None under a budget: those of payoffs
    model_p_value: float | None = None
    by_correlation: list[ByCorrelation] = []
    resolution: dict[str, float] = {}  # the rounding error of each value that is near it


class Misfit(Record):
    observation: int  # counted from 1
    id: str | None
    distance: float  # under dinf, a lower limit where it is not the largest
    share: float  # of the whole distance; under dinf, relative to the largest
    player: str  # whose shocks are largest there
    condition: str  # what they are needed to explain


class RecoverResult(SetResult):
    """What `recover` returns. Its attributes are the keys of its JSON."""

    command: Literal["recover"] = "recover"
    min_sigma: float | None = None
    sigma: float | None = None  # its estimate under a law, where something sets the scale
    estimates: dict[str, float] = {}
    truth: dict[str, float] = {}
    unique: bool | None = None
    trivial: bool = False
    game: list[Any] | None = None
    below: dict[str, float] = {}  # with --sparse, in place of estimates of unplayed profiles
    nearest_distance: float | None = None
    norm: str | None = None
    misfits: list[Misfit] = []


class BandPoint(Record):
    quantity: float
    estimate: float
    bounds: Interval


class TracePoint(Record):
    delta: float
    bounds: dict[str, Interval]


class DiameterResult(SetResult):
    """What `diameter` returns. Its attributes are the keys of its JSON."""

    command: Literal["diameter"] = "diameter"
    estimates: dict[str, float] = {}
    truth: dict[str, float] = {}
    unique: bool | None = None
    trivial: bool = False
    bounds: dict[str, Interval] = {}
    sigma_bounds: Interval | None = None
    advice: list[str] = []  # what could narrow the intervals
    diameter: float | None = None
    unbounded: bool = False
    free_directions: list[dict[str, float]] = []
    below: dict[str, float | None] = {}
    fail_above: float | None = None
    marginal_costs: dict[str, list[BandPoint]] = {}
    trace: list[TracePoint] = []
    sign_budgets: dict[str, float | None] = {}  # None where the sign is certain at any budget

    @property
    def too_wide(self) -> bool:
        if self.fail_above is None or self.status == "empty":
            return False
        return self.diameter is None or self.diameter > self.fail_above

    @property
    def says_no(self) -> bool:
        return super().says_no or self.too_wide


class CurvePoint(Record):
    epsilon: float
    delta: float | None


class PropertyResult(SetResult):
    """What `test_property` returns. Its attributes are the keys of its JSON."""

    command: Literal["test-property"] = "test-property"
    property: str
    that: list[str] = []
    epsilon: float
    norm: str
    min_delta_unrestricted: float | None = None
    verdict: Verdict | None = None
    p_value: float | None = None
    min_epsilon: float | None = None
    vacuous: bool = False
    estimates: dict[str, float] = {}  # the witness: the best fit that has the property
    game: list[Any] | None = None
    potential: list[Any] | None = None
    parameters: dict[str, float] = {}
    curve: list[CurvePoint] = []


class CheckResult(SetResult):
    """What `check` returns. Its attributes are the keys of its JSON."""

    command: Literal["check"] = "check"
    min_delta_unrestricted: float | None = None
    verdict: Verdict | None = None
    p_value: float | None = None
    matching: str = ""
    misfits: list[Misfit] = []


class Shade(Record):
    delta: float
    polygon: list[tuple[float, float]]


class RegionResult(SetResult):
    """What `region` returns. Its attributes are the keys of its JSON."""

    command: Literal["region"] = "region"
    axes: tuple[str, str]
    polygon: list[tuple[float, float]] = []
    unbounded: bool = False
    bounds: dict[str, Interval] = {}
    window: tuple[Interval, Interval] | None = None  # where an unbounded region was cut off
    accuracy: float | None  # None under a law, whose polygon is exact
    estimates: dict[str, float] = {}
    truth: dict[str, float] = {}
    shades: list[Shade] = []


class Witness(Record):
    estimates: dict[str, float]


class Outcome(Record):
    profile: list[str]
    equilibrium: Literal["certain", "possible", "impossible"]
    payoffs: dict[str, Interval]
    witness: Witness | None = None  # a consistent game in which it is an equilibrium
    probability: tuple[float, float] | None = None


class PredictResult(SetResult):
    """What `predict` returns. Its attributes are the keys of its JSON."""

    command: Literal["predict"] = "predict"
    outcomes: list[Outcome] = []


class EnvelopePoint(Record):
    epsilon: float
    cost: float
    lower: float | None
    upper: float | None


class PlayerDegeneracy(Record):
    threshold: float
    cost: list[float | None]
    slope: list[float | None]
    games: list[list[Any] | None]
    duality_condition: bool
    curve: list[EnvelopePoint] = []


class DegeneracyResult(Result):
    """What `degeneracy` returns. Its attributes are the keys of its JSON."""

    command: Literal["degeneracy"] = "degeneracy"
    observations: int
    actions: dict[str, list[str]]
    epsilons: list[float]
    players: dict[str, PlayerDegeneracy]


class VerifyResult(Result):
    """What `verify` returns. Its attributes are the keys of its JSON."""

    command: Literal["verify"] = "verify"
    verdict: Literal["verified", "false"]
    gap: float | None = None
    certified_command: str
    proofs: int
    reason: str = ""


class Recovery(Record):
    """How far one player's best-fitting payoffs can be from the true ones."""

    d2: float | None = None  # in the Euclidean norm
    dinf: float | None = None  # in the largest entry
    fails: list[str] = []  # the bounds' assumptions that do not hold


class FileReport(Record):
    file: str
    sha256: str | None = None
    kind: str | None = None
    faults: list[str] = []
    warnings: list[str] = []
    observations: int | None = None
    players: list[str] = []
    shape: list[int] | None = None
    observed: list[str] = []
    unknowns: int | None = None
    shocks: int | None = None
    unidentified: int | None = None  # directions in the unknowns that nothing restricts
    profiles: int | None = None
    rank: int | None = None
    condition: float | None = None
    never_played: list[str] = []
    budgets: dict[str, float] = {}
    recovery: dict[str, Recovery] = {}


class ValidateResult(Result):
    """What `validate` returns. Its attributes are the keys of its JSON."""

    command: Literal["validate"] = "validate"
    valid: bool
    files: list[FileReport]
