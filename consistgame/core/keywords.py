"""Options that several commands share are declared once, as the annotated keys of a TypedDict.

The command line's flags, the validation, and the signatures and docstrings in Python all read that
declaration. `--help` does too, so nothing here or there imports a numerical library.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, ParamSpec, TypeVar, get_args

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


@dataclass(frozen=True, eq=False)
class Option:
    panel: str | None  # its place in --help; None for a keyword that is no flag
    value: str | None  # what --help calls its value
    text: str
    default: Any = None
    limits: Mapping[str, float] = field(default_factory=dict)  # such as ge and lt, for pydantic
    typed: Any = None  # its type on the command line, where that differs
    only: Literal["budget", "law"] | None = None  # the kind of set for which it has a meaning
    why: str = ""  # it has none for the other kind


def declared(keywords: type) -> dict[str, tuple[Any, Option]]:
    """Each keyword's type and declaration."""
    return {name: get_args(annotation) for name, annotation in keywords.__annotations__.items()}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def spelled_out(
    keywords: type,
) -> Callable[[Callable[_Arguments, _Returned]], Callable[_Arguments, _Returned]]:
    """Show these keywords in place of a function's `**shared`, and refuse any other.

    Its docstring must end with its `Args:` section, to which theirs are added.
    """

    def spell(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
        own, options = inspect.signature(function), declared(keywords)
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=o.default, annotation=t)
            for name, (t, o) in options.items()
        ]
        whole = own.replace(parameters=[*list(own.parameters.values())[:-1], *added])

        @functools.wraps(function)
        def spelled(*given: _Arguments.args, **named: _Arguments.kwargs) -> _Returned:
            for name in named.keys() - whole.parameters.keys():
                cause = f"{function.__name__}() got an unexpected keyword argument {name!r}"
                raise TypeError(cause)
            return function(*given, **named)

        lines = [
            textwrap.fill(
                f"{name}: {o.text}", 92, initial_indent=" " * 4, subsequent_indent=" " * 8
            )
            for name, (_, o) in options.items()
        ]
        spelled.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), *lines])
        spelled.__signature__ = whole  # type: ignore[attr-defined]
        return spelled

    return spell
