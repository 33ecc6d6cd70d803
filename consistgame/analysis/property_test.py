"""Does some consistent game have a property? If not, how far off is the nearest?"""

from collections.abc import Sequence
from typing import Annotated, Any, Unpack

from pydantic import Field

from consistgame.analysis import describe
from consistgame.analysis.arguments import listed, model_for, norm_name
from consistgame.analysis.certificate import answered
from consistgame.analysis.inquiry import Inquiry
from consistgame.analysis.keywords import Shared
from consistgame.analysis.results import CurvePoint, PropertyResult
from consistgame.core.arrays import Floats
from consistgame.core.errors import InputError, quote, suggest
from consistgame.core.keywords import spelled_out
from consistgame.data.files import DataLike, ModelLike
from consistgame.data.schema import Model, Strict
from consistgame.data.text import PathLike
from consistgame.program.options import Size, checked
from consistgame.program.properties import PROPERTIES, Norm, Residuals, Subject


class PropertyQuestion(Strict):
    property: str
    epsilon: Size = 0.0
    norm: Norm = "1"
    that: list[str] = Field(default_factory=list)
    form: Model | None = None
    curve: Annotated[int, Field(ge=0, le=1000)] = 0


@spelled_out(Shared)
def test_property(
    data: DataLike,
    property: str,
    *,
    epsilon: float = 0.0,
    norm: Norm | float = "1",
    that: Sequence[str] = (),
    form: ModelLike | None = None,
    curve: int = 0,
    certificate: PathLike | None = None,
    **shared: Unpack[Shared],
) -> PropertyResult:
    """Whether some consistent game has a property: the budget that it needs, or its p-value.

    Args:
        data: A dataset: its path, a dict shaped like its JSON, or a `Dataset`.
        property: zero-sum, constant-sum, strategically-zero-sum, potential, common-interest,
            symmetric, parametric or linear.
        epsilon: Let the property fail by this much.
        norm: How `epsilon` is measured: 1, 2 or inf.
        that: For linear: the restrictions, such as "a >= b".
        form: For parametric: a model with terms, as a file or a dict.
        curve: The number of points of the needed budget against ε to compute, for `plot`.
        certificate: A file to which to write the proofs that `verify` checks.
    """
    for given, flag, owner in ((that, "--that", "linear"), (form, "--form", "parametric")):
        if given and property != owner and property in PROPERTIES:
            raise InputError(
                f"{flag} belongs to the property `{owner}`", "Leave it out, or test that."
            )
    inquiry = Inquiry.open(data, shared, certify=certificate is not None)
    values = {"property": property, "epsilon": epsilon, "norm": norm_name(norm), "curve": curve}
    values |= {
        "that": listed(that),
        "form": None if form is None else model_for(form, inquiry.data),
    }
    return answered(answer_property, inquiry, checked(PropertyQuestion, values), certificate)


# Otherwise pytest would collect it from any test module that imports it.
test_property.__test__ = False  # type: ignore[attr-defined]


def answer_property(inquiry: Inquiry, question: PropertyQuestion) -> PropertyResult:
    if question.property not in PROPERTIES:
        raise InputError(
            f"there is no property {quote(question.property)}",
            suggest(question.property, PROPERTIES),
        )
    assembly = inquiry.assembly
    size, at = assembly.program.size, inquiry.options.at
    subject = Subject(assembly.game, size, question.that, question.form, at)
    residuals = PROPERTIES[question.property](subject)
    if question.curve:
        inquiry.set.budgeted("`curve`")
    standing = inquiry.set.standing
    found = inquiry.set.holds_property(residuals, question.epsilon, question.norm)
    theta, columns = found.theta, residuals.parameters.items()
    estimates = describe.estimates_at(assembly, theta)
    curve = _curve(inquiry, residuals, question, found.min_epsilon)
    return PropertyResult(
        property=question.property,
        that=question.that,
        epsilon=question.epsilon,
        norm=question.norm,
        min_delta=found.min_delta,
        min_delta_unrestricted=standing.min_delta,
        verdict=found.verdict,
        p_value=found.p_value,
        by_correlation=describe.by_correlation(standing, p_values=found.p_values),
        min_epsilon=found.min_epsilon,
        vacuous=found.vacuous,
        estimates=estimates,
        resolution=describe.resolution(assembly, list(estimates), None, theta),
        game=describe.tables_at(assembly, theta),
        potential=_potential(inquiry, residuals, theta),
        parameters={} if theta is None else {name: theta[k] + 0.0 for name, k in columns},
        curve=curve,
        **inquiry.heading(found.warnings),
    )


def _potential(inquiry: Inquiry, residuals: Residuals, theta: Floats | None) -> list[Any] | None:
    if theta is None or residuals.potential is None:
        return None
    shape = inquiry.assembly.finite("a potential").data.shape
    return (residuals.potential(theta).reshape(shape) + 0.0).tolist()


def _curve(
    inquiry: Inquiry, residuals: Residuals, question: PropertyQuestion, least: float | None
) -> list[CurvePoint]:
    if not question.curve or inquiry.set.standing.min_delta is None:
        return []
    needed = inquiry.set.budgeted("`curve`").curve(
        residuals, question.norm, question.curve, question.epsilon, least or 0.0
    )
    return [CurvePoint(epsilon=epsilon, delta=delta) for epsilon, delta in needed.items()]
