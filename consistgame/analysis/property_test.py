"""Does some consistent game have a property? If not, how far off is the nearest?"""

from collections.abc import Sequence
from typing import Annotated, Any, Unpack

import numpy as np
from pydantic import Field

from consistgame.analysis import describe
from consistgame.analysis.certificate import answered
from consistgame.analysis.inquiry import Inquiry, Shared, listed, model_for
from consistgame.analysis.recover import norm_name
from consistgame.analysis.results import CurvePoint, PropertyResult
from consistgame.core.errors import InputError, quote, suggest
from consistgame.data.files import DataLike, ModelLike
from consistgame.data.schema import Model, Strict
from consistgame.data.text import PathLike
from consistgame.program.options import Size, checked
from consistgame.program.properties import PROPERTIES, Norm, Residuals, Subject, imposed, relaxed
from consistgame.solvers.solved import Solved


class PropertyQuestion(Strict):
    property: str
    epsilon: Size = 0.0
    norm: Norm = "1"
    that: list[str] = Field(default_factory=list)
    form: Model | None = None
    curve: Annotated[int, Field(ge=0, le=1000)] = 0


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
    """The smallest budget that admits the property and, given a budget, a verdict.

    `curve` asks for that many points of the needed budget against ε.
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
    program = inquiry.program
    subject = Subject(inquiry.game, program.size, question.that, question.form, inquiry.options.at)
    residuals = PROPERTIES[question.property](subject)
    base = inquiry.base
    holding = inquiry.solve(imposed(program, residuals, question.epsilon, question.norm))
    found: dict[str, Any] = {
        "property": question.property,
        "that": question.that,
        "epsilon": question.epsilon,
        "norm": question.norm,
        "min_delta": holding.min_delta,
        "min_delta_unrestricted": base.min_delta,
        "vacuous": inquiry.admits_indifference(holding),
    }
    if found["vacuous"]:
        inquiry.warnings.append(
            "The test is vacuous: nothing here sets the scale of payoffs, so a game with the "
            "property fits with no shocks whatever the play. Add observed payoffs, shifters or a "
            "known term."
        )
    elif holding.feasible:
        found |= _witness(inquiry, holding, residuals)
    if inquiry.budget is not None or not holding.feasible:
        found["verdict"] = "consistent" if inquiry.fits(holding) else "rejected"
    if inquiry.budget is not None and inquiry.fits(base):
        exact = question.epsilon == 0 and inquiry.fits(holding)
        found["min_epsilon"] = (
            0.0 if exact else _least_epsilon(inquiry, residuals, question.norm, inquiry.budget)
        )
    if question.curve and base.feasible:
        found["curve"] = _curve(inquiry, residuals, question, found.get("min_epsilon"))
    return PropertyResult(**inquiry.common() | found)


def _witness(inquiry: Inquiry, holding: Solved, residuals: Residuals) -> dict[str, Any]:
    program = holding.program
    # Where the property forces a payoff to 0, the solver leaves rounding error in its place.
    noise = 1e-10 * program.typical_shock(program.metric.norm_of(holding.min_delta or 0.0))
    theta = np.where(np.abs(holding.theta) > noise * program.units, holding.theta, 0.0)
    found: dict[str, Any] = {
        "estimates": describe.estimates_at(inquiry, theta),
        "game": describe.tables_at(inquiry, theta),
        "parameters": {name: theta[column] + 0.0 for name, column in residuals.parameters.items()},
    }
    if residuals.potential is not None:
        shape = inquiry.finite("a potential").data.shape
        found["potential"] = (residuals.potential(theta).reshape(shape) + 0.0).tolist()
    return found


def _least_epsilon(
    inquiry: Inquiry, residuals: Residuals, norm: Norm, budget: float
) -> float | None:
    exactly = inquiry.solve(imposed(inquiry.program, residuals, 0.0, norm))
    if exactly.admits(budget):
        return 0.0
    program, size = relaxed(inquiry.program, residuals, norm)
    answers = inquiry.solve(program)
    if not answers.admits(budget):
        return None
    return max(-answers.ends(-size.matrix, budget, bounded=True)[0].value, 0.0)


def _curve(
    inquiry: Inquiry, residuals: Residuals, question: PropertyQuestion, least: float | None
) -> list[CurvePoint]:
    """From ε = 0 to a little past where the needed budget is all but the smallest."""
    assert inquiry.base.min_delta is not None
    flat = _least_epsilon(inquiry, residuals, question.norm, 1.01 * inquiry.base.min_delta)
    last = 1.15 * max(flat or 0.0, least or 0.0, question.epsilon) or 1.0
    points = []
    for epsilon in sorted({*np.linspace(0, last, max(question.curve, 2)).tolist(), least or 0.0}):
        holding = inquiry.solve(imposed(inquiry.program, residuals, epsilon, question.norm))
        points.append(CurvePoint(epsilon=epsilon, delta=holding.min_delta))
    return points
