"""The `import` command: a CSV or TSV table becomes a dataset."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from consistgame.core.errors import InputError, quote

_PLAY = "Columns"
_LONG = "One row per player and round"
_ENTRY = "Entry model"
_COURNOT = "Cournot"
_FILE = "Reading the file"
_OUTPUT = "Output"
_PAIR = "PLAYER=COLUMN"

_Many = list[str] | None
_One = str | None


def _option(panel: str, flags: str, metavar: str | None, text: str) -> Any:
    return typer.Option(
        *flags.split(), metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )


def import_command(
    table: Annotated[
        str, typer.Argument(metavar="TABLE", help="A CSV or TSV file, or - for standard input.")
    ],
    action: Annotated[
        _Many, _option(_PLAY, "--action", _PAIR, "A player's actions; once for each player.")
    ] = None,
    actions: Annotated[
        _Many, _option(_PLAY, "--actions", "PLAYER=A,B", "Every action of a player, in order.")
    ] = None,
    payoff: Annotated[_Many, _option(_PLAY, "--payoff", _PAIR, "A player's payoffs.")] = None,
    covariate: Annotated[
        _Many, _option(_PLAY, "--covariate", "COLUMN", "A covariate; repeatable.")
    ] = None,
    group: Annotated[
        _Many,
        _option(
            _PLAY, "--group", "COLUMN", "Pool rounds into counts and mean payoffs; repeatable."
        ),
    ] = None,
    ids: Annotated[
        _Many, _option(_PLAY, "--id", "COLUMN", "What names an observation; repeatable.")
    ] = None,
    model: Annotated[
        _One, _option(_PLAY, "--model", "FILE", "A model to store; its covariates are read too.")
    ] = None,
    player_column: Annotated[
        _One, _option(_LONG, "--player-column", "COLUMN", "Whose row this is: a role or a firm.")
    ] = None,
    round_columns: Annotated[
        _Many, _option(_LONG, "--round", "COLUMN", "What tells rounds apart; repeatable.")
    ] = None,
    action_column: Annotated[
        _One, _option(_LONG, "--action-column", "COLUMN", "That player's action.")
    ] = None,
    payoff_column: Annotated[
        _One, _option(_LONG, "--payoff-column", "COLUMN", "That player's payoff.")
    ] = None,
    quantity_column: Annotated[
        _One, _option(_LONG, "--quantity-column", "COLUMN", "That firm's output.")
    ] = None,
    rank_players: Annotated[
        bool, _option(_LONG, "--rank-players", None, "Give roles by subject order in each round.")
    ] = False,
    entry_model: Annotated[
        bool, _option(_ENTRY, "--entry-model", None, "Write the standard entry model.")
    ] = False,
    fix: Annotated[
        _One, _option(_ENTRY, "--fix", "NAME[=V]", "The coefficient fixed, at V or 1, for scale.")
    ] = None,
    own_covariate: Annotated[
        _Many, _option(_ENTRY, "--own-covariate", _PAIR, "A covariate of one firm alone.")
    ] = None,
    firm_covariate: Annotated[
        _Many,
        _option(_ENTRY, "--firm-covariate", "NAME", "Columns NAME_<firm>, with one coefficient."),
    ] = None,
    rival_effect: Annotated[
        _One, _option(_ENTRY, "--rival-effect", "KIND", "shared (default), by-rival or by-firm.")
    ] = None,
    quantity: Annotated[
        _Many, _option(_COURNOT, "--quantity", _PAIR, "A firm's output; once for each firm.")
    ] = None,
    price: Annotated[_One, _option(_COURNOT, "--price", "COLUMN", "The market price.")] = None,
    elasticity: Annotated[
        float | None, _option(_COURNOT, "--elasticity", "E", "Demand's elasticity, such as -0.5.")
    ] = None,
    demand: Annotated[
        _One, _option(_COURNOT, "--demand", "C0,C1,...", "The price as a polynomial in output.")
    ] = None,
    price_slope: Annotated[
        _One, _option(_COURNOT, "--price-slope", "COLUMN", "The slope of the price in output.")
    ] = None,
    total: Annotated[
        _One, _option(_COURNOT, "--total", "COLUMN", "Market output, unlisted firms included.")
    ] = None,
    capacity: Annotated[
        _Many, _option(_COURNOT, "--capacity", "PLAYER=Q", "A firm's largest output.")
    ] = None,
    quantity_unit: Annotated[
        float | None,
        _option(_COURNOT, "--quantity-unit", "U", "Divide quantities by U, to be near 1."),
    ] = None,
    encoding: Annotated[
        _One, _option(_FILE, "--encoding", "NAME", "Such as cp1250. Default: detected.")
    ] = None,
    delimiter: Annotated[
        _One, _option(_FILE, "--delimiter", "MARK", "A character, or tab. Default: detected.")
    ] = None,
    decimal: Annotated[
        _One, _option(_FILE, "--decimal", "MARK", "point or comma. Default: detected.")
    ] = None,
    header_row: Annotated[
        int | None, _option(_FILE, "--header-row", "N", "Counted from 1. Default: detected.")
    ] = None,
    where: Annotated[
        _Many, _option(_FILE, "--where", "COLUMN=VALUE", "Read only such rows; repeatable.")
    ] = None,
    skip_rows: Annotated[
        _Many, _option(_FILE, "--skip-rows", "ROWS", "Rows to leave out, such as 2,40-45.")
    ] = None,
    skip_incomplete: Annotated[
        bool, _option(_FILE, "--skip-incomplete", None, "Leave out rows that lack a needed cell.")
    ] = False,
    totals: Annotated[
        _One, _option(_FILE, "--totals", "skip|keep", "What to do with a row of totals.")
    ] = None,
    output: Annotated[
        _One, _option(_OUTPUT, "--output -o", "FILE", "The dataset to write: .json or .npz.")
    ] = None,
    as_json: Annotated[
        bool, _option(_OUTPUT, "--json", None, "Print the summary as JSON.")
    ] = False,
    quiet: Annotated[bool, _option(_OUTPUT, "--quiet", None, "Print only warnings.")] = False,
) -> None:
    """Turn a CSV or TSV file into a dataset."""
    from consistgame.data.files import check_dataset_output, save
    from consistgame.report.console.terminal import emit, say, warn
    from consistgame.tables.importer import import_table

    if output is not None:
        check_dataset_output(output, [table, *([model] if model and model != "none" else [])])

    fixed, valued, value = (fix or "").partition("=")
    result = import_table(
        table,
        action=_mapping(action, "--action", bare=True),
        actions={p: text.split(",") for p, text in _mapping(actions, "--actions").items()},
        payoff=_mapping(payoff, "--payoff"),
        covariate=covariate or [],
        group=group or [],
        id=ids or [],
        model=model,
        player_column=player_column,
        round=round_columns or [],
        action_column=action_column,
        payoff_column=payoff_column,
        quantity_column=quantity_column,
        rank_players=rank_players,
        entry_model=entry_model,
        fix={fixed: _number(value, "--fix")} if valued else fixed or None,
        own_covariate=_gathered(own_covariate, "--own-covariate"),
        firm_covariate={
            name: columns.split(",") if columns else []
            for name, _, columns in (text.partition("=") for text in firm_covariate or [])
        },
        rival_effect=rival_effect,
        quantity=_mapping(quantity, "--quantity", bare=True),
        price=price,
        elasticity=elasticity,
        demand=None if demand is None else [_number(c, "--demand") for c in demand.split(",")],
        price_slope=price_slope,
        total=total,
        capacity={
            firm: _number(text, "--capacity")
            for firm, text in _mapping(capacity, "--capacity").items()
        },
        quantity_unit=quantity_unit,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header_row=header_row,
        where=_gathered(where, "--where"),
        skip_rows=[_rows(part) for text in skip_rows or [] for part in text.split(",")],
        skip_incomplete=skip_incomplete,
        totals=totals,
    )
    warnings = list(result.warnings)
    if output is None:
        warnings.append("Nothing was written. Name the dataset with -o.")
    else:
        save(result.dataset, output)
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


def _gathered(texts: Sequence[str] | None, option: str, bare: bool = False) -> dict[str, list[str]]:
    """Each name's values, from NAME=VALUE pairs. If `bare`, a lone NAME stands for NAME=NAME."""
    values: dict[str, list[str]] = {}
    for text in texts or []:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not name or not (value or (bare and not sign)):
            remedy = f"Write a name, = and a value, as in {option} A=x."
            raise InputError(f"{quote(text)} is not a pair", remedy, option)
        values.setdefault(name, []).append(value or name)
    return values


def _mapping(texts: Sequence[str] | None, option: str, bare: bool = False) -> dict[str, str]:
    values = _gathered(texts, option, bare)
    for name in (name for name in values if len(values[name]) > 1):
        raise InputError(f"{quote(name)} is given twice", "Name each player once.", option)
    return {name: own[0] for name, own in values.items()}


def _number(text: str, option: str) -> float:
    from consistgame.data.numbers import number

    try:
        return number(text)
    except ValueError as error:
        raise InputError(str(error), "Write it like 2 or -0.5.", option) from None


def _rows(text: str) -> range:
    span = re.fullmatch(r"\s*(\d{1,12})(?:-(\d{1,12}))?\s*", text)
    if not span or not (rows := range(int(span[1]), int(span[2] or span[1]) + 1)):
        remedy = "Write rows like 2,40-45."
        raise InputError(f"{quote(text)} is not a row or a range of rows", remedy, "--skip-rows")
    return rows
