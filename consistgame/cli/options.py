"""Options that several commands share, in groups that a command asks for by name."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import typer

from consistgame.analysis.keywords import BudgetKeywords, Shared
from consistgame.core.keywords import Option, declared, flag
from consistgame.program.keywords import LawKeywords

_Command = TypeVar("_Command", bound=Callable[..., None])
Norm = Literal["1", "2", "inf"]
Data = Annotated[
    str, typer.Argument(metavar="DATA", help="A JSON or NPZ dataset, or - for standard input.")
]


def option(text: str, *flags: str, value: str | None = None, panel: str = "Question") -> Any:
    return typer.Option(*flags, help=text, metavar=value, rich_help_panel=panel)


def _shared(name: str, kind: Any, declared: Option) -> inspect.Parameter:
    flags = [flag(name), *["-o"] * (name == "output")]
    shown = option(declared.text, *flags, value=declared.value, panel=declared.panel or "")
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None if declared.typed else declared.default,
        annotation=Annotated[declared.typed or kind, shown],
    )


def _flags(keywords: type) -> tuple[str, ...]:
    return tuple(name for name, (_, own) in declared(keywords).items() if own.panel)


_OUTPUTS: dict[str, tuple[Any, Option]] = {
    "json": (bool, Option("Output", None, "Print the result as JSON, in place of tables.", False)),
    "output": (Path | None, Option("Output", "FILE", "Write the result as JSON.")),
    "quiet": (bool, Option("Output", None, "Print no tables.", False)),
    "plot": (Path | None, Option("Output", "FILE", "Draw the result as PNG, SVG or PDF.")),
    "certificate": (Path | None, Option("Output", "FILE", "Write the proofs that verify checks.")),
}
PRINTING = ("json", "output", "quiet")
ANALYSIS = (*_flags(BudgetKeywords), *PRINTING)
LAW = _flags(LawKeywords)


def takes(*names: str) -> Callable[[_Command], _Command]:
    """Show Typer these shared options in place of the command's `**shared`."""

    def extended(command: _Command) -> _Command:
        own = list(inspect.signature(command).parameters.values())[:-1]
        options = declared(Shared) | _OUTPUTS
        added = [_shared(name, *options[name]) for name in options if name in names]
        command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        command.__annotations__ = {
            parameter.name: parameter.annotation for parameter in (*own, *added)
        }
        return command

    return extended
