"""The JSON formats of datasets, models and scenarios, as pydantic models."""

import unicodedata
from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from consistgame.core.errors import Fault, InputError, quote, suggest
from consistgame.data.numbers import number

FORMAT_VERSION = 1


def label(value: Any) -> str:
    """Names may be typed as numbers; 1 and 1.0 are the same name."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{'null' if value is None else quote(value)} is not a name")
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def composed(text: str) -> str:
    """An accent is one character with its letter, however the user's system stores it."""
    return unicodedata.normalize("NFC", text)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _spelt_out(table: Any) -> Any:
    """A table with numbers in place of text. What is no number is left for the table's check."""
    if isinstance(table, list):
        return list(map(_spelt_out, table))
    try:
        return number(table) if isinstance(table, str) else table
    except ValueError:
        return table


def _unseen(value: Any) -> Any:
    """Python's json module writes a missing value as NaN."""
    return None if isinstance(value, float) and value != value else value


def _indicator(value: Any) -> Any:
    return int(value) if isinstance(value, bool) else _unseen(value)


_TEXT_OR_NUMBER: dict[str, Any] = {"type": ["number", "string"]}
Number = Annotated[float, BeforeValidator(number), WithJsonSchema(_TEXT_OR_NUMBER)]
Id = Annotated[str, BeforeValidator(label), WithJsonSchema(_TEXT_OR_NUMBER)]
Label = Annotated[Id, AfterValidator(composed)]
Key = Annotated[str, AfterValidator(composed)]
Labels = Annotated[
    list[Label],
    BeforeValidator(_listed),
    WithJsonSchema({"type": ["number", "string", "array"], "items": _TEXT_OR_NUMBER}),
]
Numbers = Annotated[
    list[Number],
    BeforeValidator(_listed),
    WithJsonSchema({"type": ["number", "string", "array"], "items": _TEXT_OR_NUMBER}),
]
Payoff = Annotated[Number | None, BeforeValidator(_unseen)]
Covariate = Annotated[Number | bool | None, BeforeValidator(_indicator)]
# Nested lists, one level a player. Their shapes and numbers are checked in bulk, as arrays.
Table = Annotated[
    list[Any], WithJsonSchema({"type": "array", "items": {"type": ["array", "number", "string"]}})
]


class Strict(BaseModel):
    """An object that refuses keys it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def plain(self) -> dict[str, Any]:
        """The JSON form, without the keys that were left at their defaults."""
        return self.model_dump(mode="json", exclude_defaults=True, by_alias=True)


class Player(Strict):
    name: Label
    actions: list[Label] = Field(default=[], description="Finite games. Default: 0, 1, ...")
    capacity: Number | None = Field(default=None, description="Cournot: the largest output.")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value


class Count(Strict):
    """1 where exactly `equals` of the players in `of` take an action in `playing`."""

    playing: Labels
    equals: int = Field(ge=0)
    of: Labels | None = None


class Term(Strict):
    """Adds the product of its factors to one player's payoff."""

    player: Label
    parameter: Label | None = None
    scale: Number = 1.0
    times: Label | None = None
    when: dict[Key, Labels] = {}
    count: Count | None = None
    table: Annotated[Table, AfterValidator(_spelt_out)] | None = None


class Model(Strict):
    """What the observer assumes about payoffs and shocks."""

    schema_url: str | None = Field(default=None, alias="$schema")
    description: str | None = None
    terms: list[Term] | None = None
    shocks: Literal["entries", "terms"] | list[Term] = "entries"
    constraints: list[str] = []
    payoff_bounds: tuple[Number | None, Number | None] | None = None

    def all_terms(self) -> list[Term]:
        return [*(self.terms or []), *(self.shocks if isinstance(self.shocks, list) else [])]

    def covariates(self) -> list[str]:
        """The covariates that terms and shocks name, in order of first appearance."""
        return list(dict.fromkeys(t.times for t in self.all_terms() if t.times is not None))


class Demand(Strict):
    """Inverse demand: a polynomial in total quantity, or a constant elasticity."""

    polynomial: list[Number] | None = Field(default=None, min_length=1)
    elasticity: Number | None = None


class Component(Strict):
    weight: Number
    profile: list[Label] | None = None
    strategies: list[list[Number]] | None = None


class Scenario(Strict):
    """An observation without play."""

    schema_url: str | None = Field(default=None, alias="$schema")
    description: str | None = None
    id: Id | None = None
    shifters: Table | None = None
    covariates: dict[Key, Covariate] = {}


class Observation(Strict):
    """One market of a finite game. It gives its play in exactly one of the five forms."""

    id: Id | None = None
    cluster: Label | None = None
    distribution: Table | None = None
    counts: Table | None = None
    profile: list[Label] | None = None
    strategies: list[list[Number]] | None = None
    mixture: list[Component] | None = Field(default=None, min_length=1)
    payoffs: list[Payoff] | None = None
    shifters: Table | None = None
    covariates: dict[Key, Covariate] | None = None
    slack: Number | None = None


class Market(Strict):
    """One market of a Cournot game."""

    id: Id | None = None
    cluster: Label | None = None
    quantities: list[Number]
    price: Number | None = None
    price_slope: Numbers | None = None


class Header(Strict):
    """Everything in a dataset but its observations."""

    schema_url: str | None = Field(default=None, alias="$schema")
    format_version: Annotated[Literal[1], BeforeValidator(lambda v: 1 if v == "1" else v)] = 1
    kind: Literal["finite", "cournot"] | None = None
    description: str | None = None
    players: list[Player] | None = Field(default=None, min_length=1)
    model: Model | None = None
    demand: Demand | None = None
    truth: dict[Key, Number] | None = None


class Meta(Header):
    """The `meta` string of an NPZ file."""

    covariate_names: list[Label] | None = None


class DatasetFile(Header):
    """A consistgame dataset."""

    observations: list[Observation] | list[Market] = Field(min_length=1)


_Schema = TypeVar("_Schema", bound=BaseModel)
_OWNERS: dict[str | int, type[Strict]] = {
    "players": Player,
    "model": Model,
    "terms": Term,
    "shocks": Term,
    "count": Count,
    "demand": Demand,
    "mixture": Component,
}


def parse(schema: type[_Schema], value: Any, place: str = "") -> _Schema:
    """Validate `value`, turning each of pydantic's findings into a plain fault."""
    if isinstance(value, dict) and "format_version" in schema.model_fields:
        known = get_args(schema.model_fields["format_version"].annotation)
        check_version(value.get("format_version", FORMAT_VERSION), known)
    try:
        return schema.model_validate(value)
    except ValidationError as error:
        # A union reports once for each of its branches. The deepest finding is the useful one.
        found = [(_path(item["loc"]), item) for item in error.errors(include_url=False)]
        parents = {path[:depth] for path, _ in found for depth in range(len(path))}
        deepest = {path: item for path, item in reversed(found) if path not in parents}
        faults = [_fault(schema, path, dict(item), place) for path, item in deepest.items()]
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        faults.reverse()
        raise InputError.of(sorted(faults, key=lambda f: "is missing" in f.cause)) from None


def check_version(version: Any, known: Sequence[int] = (FORMAT_VERSION,)) -> None:
    if version not in (*known, *map(str, known)):
        reads = " and ".join(map(str, known))
        raise InputError(
            f"format_version is {quote(version)}, and this consistgame reads {reads}",
            "If a later release wrote the file, upgrade consistgame.",
        )


def _path(location: Sequence[str | int]) -> tuple[str | int, ...]:
    branches = ("literal[", "list[", "function-", "bool")
    *inner, last = location or [""]
    kept = [part for part in inner if not str(part).startswith(branches)]
    return tuple(kept if not location or str(last).startswith(branches) else [*kept, last])


def _fault(
    schema: type[BaseModel], path: tuple[str | int, ...], item: dict[str, Any], place: str
) -> Fault:
    kind, remedy = item["type"], "Correct it; `consistgame schema` prints the format."
    if kind == "extra_forbidden" and path:
        owner = next((_OWNERS[part] for part in path[-2::-1] if part in _OWNERS), schema)
        keys = [field.alias or name for name, field in owner.model_fields.items()]
        keys += ["observations"] if owner is Header else []
        cause, remedy = f"unknown key {quote(path[-1])}", suggest(str(path[-1]), keys)
        path = path[:-1]
    elif kind == "missing" and isinstance(path[-1], str):
        cause, remedy, path = f"{quote(path[-1])} is missing", "Add it.", path[:-1]
    elif kind in ("model_type", "dict_type"):
        cause = "should be an object, written {...}"
    else:
        cause = item["msg"].removeprefix("Value error, ").replace("Input should", "should")
    steps = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
    return Fault(cause, remedy, ", ".join(filter(None, [place, steps.lstrip(".")])))
