"""What sets the scale of payoffs, and which laws a model's shocks allow."""

from consistgame.core.errors import InputError
from consistgame.games.pure import PureGame
from consistgame.program.options import Options
from consistgame.program.program import Program
from consistgame.sets.confidence.design import Design
from consistgame.sets.confidence.shapes import Shape

_ONE_SHOCK = "Give each player one shock in the model, as `import --entry-model` does"


def has_scale(game: PureGame, design: Design, program: Program, options: Options) -> bool:
    """Whether answers are in units of payoffs, and not of σ."""
    if options.sigma == 0 or (options.sigma or 1) < 1e-100:
        raise InputError("--sigma is too small for a law of shocks", "Give a positive one.")
    known = any(feature.parameter is None for feature in game.payoffs.features or [])
    return options.sigma is not None or known or design.scaled or sets_scale(program)


def sets_scale(program: Program) -> bool:
    """An equality with a constant does, as in `size == 1`."""
    return bool((program.limits.constant != 0)[program.restrictions.equal[0]].any())


def require_no_constants(program: Program, what: str) -> None:
    if program.limits.constant.any():
        raise InputError(
            f"{what} compares payoffs with a number, but nothing sets their scale",
            "Add --sigma 1 to state it in units of sigma, or compare only with 0.",
        )


def require_law(shapes: list[Shape], options: Options) -> None:
    if not any(shape.others.size for shape in shapes):
        if options.shocks == "logistic" and any(shape.dropped for shape in shapes):
            cause = (
                "every choice here meets a sum of shocks, and a sum of logistics is not logistic"
            )
            raise InputError(cause, f"{_ONE_SHOCK}, or use --shocks normal.")
        raise InputError("no shock in the model bears on any choice", f"{_ONE_SHOCK}.")


def require_correlations(design: Design, options: Options) -> None:
    given = [value for value in options.correlation or () if value]
    if given and options.shocks != "normal":
        raise InputError("--correlation is for normal shocks", "Use --shocks normal.")
    if given and not design.one_shock_each:
        cause = "--correlation needs two or more players, each with one shock of a fixed sign"
        raise InputError(cause, f"{_ONE_SHOCK}, or leave it out.")
    if min(given, default=0) < 0 and len(design.shapes) > 2:
        cause = "--correlation can be negative only with two players"
        raise InputError(cause, "Give values from 0 to 0.99.")
