"""The options that say which consistent set is meant, validated. A certificate stores them."""

import math
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, Field, ValidationError, create_model

from consistgame.core.errors import InputError, quote
from consistgame.core.keywords import declared, flag
from consistgame.data.schema import Model, Strict
from consistgame.program.keywords import LARGEST, LawKeywords, SetKeywords
from consistgame.program.metric import METRICS, Metric

Finite = Annotated[float, Field(allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
Size = Annotated[float, Field(allow_inf_nan=False, ge=0, le=LARGEST)]
DECLARED = declared(SetKeywords) | declared(LawKeywords)
MOST_CORRELATION = 0.99  # the integrals need ever more points beyond it


def fields_of(keywords: dict[str, Any], finite: bool = True) -> dict[str, Any]:
    """pydantic's fields for declared keywords."""
    fields = {}
    for name, (kind, option) in keywords.items():
        rules: dict[str, Any] = dict(option.limits)
        if finite and float in (kind, *get_args(kind)):
            rules["allow_inf_nan"] = False
        fields[name] = kind, Field(option.default, **rules)
    return fields


# What a keyword holds once its file has been read, or its one value made a list.
_STORED: dict[str, Any] = {
    "model": (Model | None, None),  # replaces the dataset's own
    "assume": (list[str], []),
    "at": (dict[str, Finite], {}),
    "correlation": (
        list[Annotated[float, Field(ge=-MOST_CORRELATION, le=MOST_CORRELATION)]] | None,
        Field(None, min_length=1, max_length=50),
    ),
}
if TYPE_CHECKING:

    class _Fields(Strict):
        def __getattr__(self, name: str) -> Any: ...

else:
    _Fields = create_model("Fields", __base__=Strict, **fields_of(DECLARED) | _STORED)


class Options(_Fields):
    @property
    def has_budget(self) -> bool:
        return self.shocks is None and (self.delta, self.sigma, self.delta_ratio) != (None,) * 3

    @property
    def measure(self) -> Metric:
        return METRICS[self.metric]

    @property
    def level(self) -> float:
        return self.confidence or (0.99 if self.shocks is None else 0.95)

    @property
    def risk(self) -> float:
        """The chance of failure given to the shocks, and to sampling: half each if both count."""
        both = self.sigma is not None and self.payoff_range is not None
        return (1 - self.level) / (2 if both else 1)

    def given(self, name: str) -> bool:
        return getattr(self, name) != type(self).model_fields[name].default

    def require_one_kind(self) -> None:
        """No option is ignored: one that the chosen kind of set has no use for is refused."""
        for name, (_, option) in DECLARED.items():
            if self.given(name) and option.only == "law" and self.shocks is None:
                remedy = "Add --shocks normal or --shocks logistic, or leave it out."
                raise InputError(f"{flag(name)} needs a law of the shocks", remedy)
            if self.given(name) and option.only == "budget" and self.shocks is not None:
                cause = f"{flag(name)} has no meaning with --shocks: {option.why}"
                raise InputError(cause, "Leave out one of the two.")
        if sum(map(self.given, ("delta", "sigma", "delta_ratio"))) > 1:
            remedy = "Give --delta, --sigma or --delta-ratio."
            raise InputError("there is more than one budget", remedy)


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
