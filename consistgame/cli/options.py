"""Options that several commands share, in groups that a command asks for by name."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import typer

_Command = TypeVar("_Command", bound=Callable[..., None])
Norm = Literal["1", "2", "inf"]
Data = Annotated[
    str, typer.Argument(metavar="DATA", help="A JSON or NPZ dataset, or - for standard input.")
]


def option(text: str, *flags: str, value: str | None = None, panel: str = "Question") -> Any:
    return typer.Option(*flags, help=text, metavar=value, rich_help_panel=panel)


def _shared(
    panel: str, name: str, kind: Any, default: Any, value: str | None, text: str
) -> inspect.Parameter:
    flags = ["--" + name.replace("_", "-"), *["-o"] * (name == "output")]
    annotation = Annotated[kind, option(text, *flags, value=value, panel=panel)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


_Solver = Literal["auto", "ecos", "scs", "clarabel", "highs"]
_TABLE: dict[str, list[tuple[str, Any, Any, str | None, str]]] = {
    "Budget": [
        ("delta", float | None, None, "D", "The budget for the shocks, in the metric's units."),
        (
            "sigma",
            float | None,
            None,
            "S",
            "The budget for normal shocks with this standard deviation, in payoff units.",
        ),
        (
            "delta_ratio",
            float | None,
            None,
            "R",
            "R times the smallest budget that fits. For sensitivity: it can miss the true game.",
        ),
        ("confidence", float, 0.99, "P", "The probability for --sigma and --payoff-range."),
        (
            "metric",
            Literal["d2", "dinf"],
            "d2",
            "NAME",
            "d2: sum of squared shocks. dinf: the largest.",
        ),
        ("mean_shock", float | None, None, "M", "Also keep each shock's mean between -M and M."),
    ],
    "Model": [
        ("model", str | None, None, "FILE", "A model in place of the dataset's own, or none."),
        (
            "assume",
            list[str] | None,
            None,
            "EXPR",
            'A constraint, such as "rival <= 0". Repeatable.',
        ),
        (
            "at",
            list[str] | None,
            None,
            "NAME=X",
            "Take the game at this covariate, not at its mean.",
        ),
        ("sparse", bool, False, None, "Assume that profiles never played pay less than the rest."),
        ("degree", int, 1, "N", "The degree of Cournot costs."),
        ("whole_line", bool, False, None, "Make Cournot costs convex for negative output too."),
    ],
    "Play": [
        ("slack", float, 0.0, "E", "Let a deviation gain up to E."),
        (
            "payoff_range",
            float | None,
            None,
            "R",
            "Cover sampling error in counts, if no deviation changes a payoff by over R.",
        ),
        ("nash", bool, False, None, "Replace play by the product of its marginals."),
        ("as_typed", bool, False, None, "Never read rounded play as independent."),
    ],
    "Solving": [
        ("solver", _Solver, "auto", "NAME", "auto, or only one of clarabel, ecos, scs, highs."),
        ("time_limit", float | None, None, "S", "Exit 3 after this many seconds."),
        ("jobs", int, 1, "N", "Worker processes for the bounds."),
        ("scheduler", str | None, None, "ADDRESS", "Send the bounds to this Dask cluster."),
    ],
    "Output": [
        ("json", bool, False, None, "Print the result as JSON, in place of tables."),
        ("output", Path | None, None, "FILE", "Write the result as JSON."),
        ("quiet", bool, False, None, "Print no tables."),
        ("plot", Path | None, None, "FILE", "Draw the result as PNG, SVG or PDF."),
        ("certificate", Path | None, None, "FILE", "Write the proofs that verify checks."),
    ],
}
PRINTING = ("json", "output", "quiet")
ANALYSIS = (
    *(row[0] for panel, rows in _TABLE.items() if panel != "Output" for row in rows),
    *PRINTING,
)


def takes(*names: str) -> Callable[[_Command], _Command]:
    """Show Typer these shared options in place of the command's `**shared`."""

    def extended(command: _Command) -> _Command:
        own = list(inspect.signature(command).parameters.values())[:-1]
        added = [
            _shared(panel, *row)
            for panel, rows in _TABLE.items()
            for row in rows
            if row[0] in names
        ]
        command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        command.__annotations__ = {
            parameter.name: parameter.annotation for parameter in (*own, *added)
        }
        return command

    return extended
