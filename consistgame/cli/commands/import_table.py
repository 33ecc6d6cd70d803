"""The `import` command: a table becomes a dataset.

Its options are the keywords of `import_table`, and their help is that function's docstring. Here
is only how each is typed on a command line.
"""

import inspect
import re
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NamedTuple

import typer

from consistgame.core.errors import InputError, quote
from consistgame.tables.importer import import_table


class _Typed(NamedTuple):
    """How an option is typed, and what turns that, with the flag's name, into the keyword."""

    metavar: str | None
    kind: Any = str
    read: Callable[[Any, str], Any] = lambda given, flag: given


def _gathered(texts: Sequence[str], flag: str, bare: bool = False) -> dict[str, list[str]]:
    """Each name's values, from NAME=VALUE pairs. If `bare`, a lone NAME stands for NAME=NAME."""
    values: dict[str, list[str]] = {}
    for text in texts:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not name or not (value or (bare and not sign)):
            remedy = f"Write a name, = and a value, as in {flag} A=x."
            raise InputError(f"{quote(text)} is not a pair", remedy, flag)
        values.setdefault(name, []).append(value or name)
    return values


def _pairs(texts: Sequence[str], flag: str, bare: bool = False) -> dict[str, str]:
    values = _gathered(texts, flag, bare)
    for name in (name for name in values if len(values[name]) > 1):
        raise InputError(f"{quote(name)} is given twice", "Name each once.", flag)
    return {name: own[0] for name, own in values.items()}


def _payoffs(texts: Sequence[str], flag: str) -> dict[str, str]:
    """Only a list or a pattern can do without a player."""
    _gathered([text for text in texts if not {",", "*"} & set(text)], flag)
    return _pairs(texts, flag, bare=True)


def _lists(texts: Sequence[str], flag: str) -> dict[str, list[str]]:
    return {name: text.split(",") for name, text in _pairs(texts, flag).items()}


def _firm_covariates(texts: Sequence[str], flag: str) -> dict[str, list[str]]:
    parts = (text.partition("=") for text in texts)
    return {name: columns.split(",") if columns else [] for name, _, columns in parts}


def _number(text: str, flag: str) -> float:
    from consistgame.data.numbers import number

    try:
        return number(text)
    except ValueError as error:
        raise InputError(str(error), "Write it like 2 or -0.5.", flag) from None


def _numbers(text: str, flag: str) -> list[float]:
    return [_number(part, flag) for part in text.split(",")]


def _capacities(texts: Sequence[str], flag: str) -> dict[str, float]:
    return {firm: _number(text, flag) for firm, text in _pairs(texts, flag).items()}


def _fixed(text: str, flag: str) -> dict[str, float] | str | None:
    name, valued, value = text.partition("=")
    return {name: _number(value, flag)} if valued else name or None


def _rows(texts: Sequence[str], flag: str) -> list[range]:
    found = []
    for part in (part for text in texts for part in text.split(",")):
        span = re.fullmatch(r"\s*(\d{1,12})(?:-(\d{1,12}))?\s*", part)
        if not span or not (rows := range(int(span[1]), int(span[2] or span[1]) + 1)):
            remedy = "Write rows like 2,40-45."
            raise InputError(f"{quote(part)} is not a row or a range of rows", remedy, flag)
        found.append(rows)
    return found


_TABLE = "CSV or other text, Excel, ODS, Parquet, Stata, SPSS, SAS or R; - for standard input."
_MANY = list[str]
_SWITCH, _COLUMN, _COLUMNS = _Typed(None, bool), _Typed("COLUMN"), _Typed("COLUMN", _MANY)
_PLAYERS = _Typed("PLAYER=COLUMN", _MANY, lambda texts, flag: _pairs(texts, flag, bare=True))
_PANELS: dict[str, dict[str, _Typed]] = {
    "Columns": {
        "action": _PLAYERS,
        "actions": _Typed("PLAYER=A,B", _MANY, _lists),
        "strategy": _Typed("PLAYER=P,Q", _MANY, _lists),
        "payoff": _Typed("PLAYER=COLUMN", _MANY, _payoffs),
        "shifter": _Typed("Row[U,L]=COLUMN", _MANY, _pairs),
        "covariate": _COLUMNS,
        "category": _COLUMNS,
        "group": _COLUMNS,
        "id": _COLUMNS,
        "cluster": _COLUMNS,
        "model": _Typed("FILE"),
    },
    "Preparing columns": {
        "fill": _Typed("COLUMN=V", _MANY, _pairs),
        "where": _Typed("FORMULA", _MANY),
        "define": _Typed("NAME=FORMULA", _MANY, _pairs),
    },
    "One row per player and round": {
        "player_column": _COLUMN,
        "round": _COLUMNS,
        "action_column": _COLUMN,
        "payoff_column": _COLUMN,
        "quantity_column": _COLUMN,
        "rank_players": _SWITCH,
        "absent": _Typed("V"),
    },
    "Entry model": {
        "entry_model": _SWITCH,
        "fix": _Typed("NAME[=V]", str, _fixed),
        "own_covariate": _Typed("PLAYER=COLUMN", _MANY, _gathered),
        "firm_covariate": _Typed("NAME", _MANY, _firm_covariates),
        "rival_effect": _Typed("KIND"),
    },
    "Cournot": {
        "quantity": _PLAYERS,
        "price": _COLUMN,
        "elasticity": _Typed("E", float),
        "demand": _Typed("C0,C1,...", str, _numbers),
        "price_slope": _COLUMN,
        "total": _COLUMN,
        "capacity": _Typed("PLAYER=Q", _MANY, _capacities),
        "quantity_unit": _Typed("U", float),
    },
    "Reading the file": {
        "sheet": _Typed("NAME"),
        "columns": _Typed("A,B,...", str, lambda text, flag: text.split(",")),
        "encoding": _Typed("NAME"),
        "delimiter": _Typed("MARK"),
        "decimal": _Typed("MARK"),
        "header_row": _Typed("N", int),
        "skip_rows": _Typed("2,40-45", _MANY, _rows),
        "skip_incomplete": _SWITCH,
        "totals": _Typed("skip|keep"),
    },
}


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _option(panel: str, flags: str, metavar: str | None, text: str) -> Any:
    return typer.Option(
        *flags.split(), metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )


def import_command(
    table: Annotated[
        str,
        typer.Argument(
            metavar="TABLE",
            help=_TABLE,
        ),
    ],
    *,
    output: Annotated[
        str | None, _option("Output", "--output -o", "FILE", "The dataset to write: .json or .npz.")
    ] = None,
    as_json: Annotated[
        bool, _option("Output", "--json", None, "Print the summary as JSON.")
    ] = False,
    quiet: Annotated[bool, _option("Output", "--quiet", None, "Print only warnings.")] = False,
    **given: Any,
) -> None:
    """Turn a table, such as a CSV file or a workbook, into a dataset."""
    from consistgame.data.files import check_dataset_output, save

    if output is not None:
        model = given.get("model")
        check_dataset_output(output, [table, *([model] if model and model != "none" else [])])
    typed = {keyword: how for panel in _PANELS.values() for keyword, how in panel.items()}
    keywords = {k: typed[k].read(v, _flag(k)) for k, v in given.items() if v is not None}
    result = import_table(table, **keywords)
    warnings = list(result.warnings)
    if output is None:
        warnings.append("Nothing was written. Name the dataset with -o.")
    else:
        save(result.dataset, output)

    from consistgame.report.console.terminal import emit, say, warn

    for warning in warnings:
        warn(warning)
    if as_json:
        from consistgame.analysis.schemas import ImportResult

        summary = ImportResult(
            input_sha256=result.dataset.source.sha256,
            warnings=warnings,
            output=output,
            observations=len(result.dataset),
            players=[player.plain() for player in result.dataset.players],
            understood=list(result.understood),
        )
        emit(summary.to_json())
    elif not quiet:
        for line in [*result.understood, *([f"Wrote {output}."] if output else [])]:
            say(line)


def _with_every_option(command: Callable[..., None]) -> None:
    """Show typer each keyword of `import_table`, with the first sentence of its description."""
    described = re.findall(
        r"^ +(\w+): (.+(?:\n {5,}(?!\w+: ).+)*)", inspect.getdoc(import_table) or "", re.M
    )
    sentences = {
        name: re.split(r"(?<=\.) (?=[A-Z])", " ".join(text.split()))[0] for name, text in described
    }
    options = [
        inspect.Parameter(
            keyword,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if how.kind is bool else None,
            annotation=Annotated[
                how.kind if how.kind is bool else how.kind | None,
                _option(panel, _flag(keyword), how.metavar, sentences.get(keyword, "")),
            ],
        )
        for panel, own in _PANELS.items()
        for keyword, how in own.items()
    ]
    table, *outputs, _ = inspect.signature(command).parameters.values()
    parameters = [table, *options, *outputs]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}


_with_every_option(import_command)
