"""The options that say which Program is meant. A certificate stores them."""

import math
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, Field, ValidationError

from consistgame.core.errors import InputError, quote
from consistgame.data.schema import Model, Strict

Finite = Annotated[float, Field(allow_inf_nan=False, ge=-1e200, le=1e200)]
Size = Annotated[float, Field(allow_inf_nan=False, ge=0, le=1e200)]


class Options(Strict):
    metric: Literal["d2", "dinf"] = "d2"
    delta: Size | None = None
    sigma: Annotated[Size, Field(le=1e100)] | None = None
    delta_ratio: Annotated[Size, Field(le=1e50)] | None = None
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.99
    model: Model | None = None  # replaces the dataset's own
    assume: list[str] = Field(default_factory=list)
    at: dict[str, Finite] = Field(default_factory=dict)
    slack: Size = 0.0
    payoff_range: Size | None = None
    nash: bool = False
    as_typed: bool = False
    mean_shock: Size | None = None
    sparse: bool = False
    degree: Annotated[int, Field(ge=1)] = 1
    whole_line: bool = False

    @property
    def has_budget(self) -> bool:
        return (self.delta, self.sigma, self.delta_ratio) != (None, None, None)

    @property
    def risk(self) -> float:
        """The chance of failure given to the shocks, and to sampling: half each if both count."""
        both = self.sigma is not None and self.payoff_range is not None
        return (1 - self.confidence) / (2 if both else 1)


_Checked = TypeVar("_Checked", bound=BaseModel)


def checked(schema: type[_Checked], values: dict[str, Any]) -> _Checked:
    """Validate options, naming the flag of the first that is wrong."""
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        item = error.errors()[0]
        name = str(item["loc"][0])
        if item["type"] == "extra_forbidden":
            raise TypeError(f"unexpected keyword argument {name!r}") from None
        rule = item["msg"].replace("Input should", "It should")
        if isinstance(item["input"], float) and math.isfinite(item["input"]) and len(rule) > 80:
            rule = "It is too large; rescale the problem"
        raise InputError(f"{flag(name)} cannot be {quote(item['input'])}", f"{rule}.") from None


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
