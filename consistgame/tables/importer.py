"""A CSV or TSV table as a dataset."""

import contextlib
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from consistgame.core.errors import InputError, listing, quote
from consistgame.data.dataset import Dataset, Source
from consistgame.data.files import ModelLike, load_model
from consistgame.data.text import PathLike, display_name, read_bytes
from consistgame.tables.column import Notes
from consistgame.tables.options import Cournot, EntryModel, Layout, LongForm, names
from consistgame.tables.request import PLAY_REMEDY, Request
from consistgame.tables.sheet import column_names

Names = str | Sequence[str]


@dataclass(frozen=True)
class Imported:
    dataset: Dataset  # its `source` has the table's name and SHA-256
    understood: tuple[str, ...]
    warnings: tuple[str, ...]


def import_table(
    table: PathLike,
    *,
    action: Mapping[str, str] | Names = (),
    actions: Mapping[str, Sequence[str]] | None = None,
    payoff: Mapping[str, str] | None = None,
    covariate: Names = (),
    group: Names = (),
    id: Names = (),
    model: ModelLike | None = None,
    player_column: str | None = None,
    round: Names = (),
    action_column: str | None = None,
    payoff_column: str | None = None,
    quantity_column: str | None = None,
    rank_players: bool = False,
    entry_model: bool = False,
    fix: str | Mapping[str, float] | None = None,
    own_covariate: Mapping[str, Names] | None = None,
    firm_covariate: Mapping[str, Sequence[str]] | Names = (),
    rival_effect: str | None = None,
    quantity: Mapping[str, str] | Names = (),
    price: str | None = None,
    elasticity: float | None = None,
    demand: Sequence[float] | None = None,
    price_slope: str | None = None,
    total: str | None = None,
    capacity: Mapping[str, float] | None = None,
    quantity_unit: float | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    where: Mapping[str, Names] | None = None,
    skip_rows: Sequence[int | range] = (),
    skip_incomplete: bool = False,
    totals: str | None = None,
) -> Imported:
    """Read a table (`-` for standard input) with one row per market, round, or player and round.

    Each keyword is the flag of the same name. A flag that takes NAME=VALUE is a dict here, and
    one that is repeated is a list.
    """
    long = entry = None
    if player_column is not None:
        long = LongForm(
            player=player_column,
            round=names(round),
            action=action_column,
            payoff=payoff_column,
            quantity=quantity_column,
            rank_players=rank_players,
        )
    elif round or action_column or payoff_column or quantity_column or rank_players:
        remedy = "Name the column of players with --player-column."
        raise InputError("these options are for one row per player and round", remedy)
    if entry_model:
        entry = _entry_model(fix, own_covariate or {}, firm_covariate, rival_effect or "shared")
    elif fix or own_covariate or firm_covariate or rival_effect:
        cause = "--fix, --own-covariate, --firm-covariate and --rival-effect shape the entry model"
        raise InputError(cause, "Add --entry-model.")
    market = Cournot(
        quantities=_columns(quantity),
        price=price,
        price_slope=price_slope,
        total=total,
        elasticity=elasticity,
        polynomial=None if demand is None else list(demand),
        capacities=dict(capacity or {}),
        unit=quantity_unit,
    )
    request = Request(
        actions=_columns(action),
        order={player: names(own) for player, own in (actions or {}).items()},
        payoffs=dict(payoff or {}),
        covariates=names(covariate),
        group=names(group),
        ids=names(id),
        model=None if model is None or model == "none" else load_model(model),
        entry=entry,
        long=long,
        cournot=None if market == Cournot() else market,
        layout=Layout(
            encoding=encoding,
            delimiter=delimiter,
            decimal=decimal,
            header_row=header_row,
            skip_rows=skip_rows,
            where={column: names(values) for column, values in (where or {}).items()},
            totals=totals,
            skip_incomplete=skip_incomplete,
        ),
    )
    if not (action or quantity or long):
        raise _no_play(table, request.layout)
    request.check()
    raw, name, notes = read_bytes(table), display_name(table), Notes()
    try:
        dataset = request.dataset(raw, notes)
    except InputError as error:
        raise error.located(name) from None
    warnings = tuple(dict.fromkeys(notes.warnings))
    dataset = replace(dataset, source=Source(name, hashlib.sha256(raw).hexdigest(), warnings))
    return Imported(dataset, tuple(notes.understood), warnings)


def _no_play(table: PathLike, layout: Layout) -> InputError:
    """Someone who names no play may not know the columns, so list them if that is easy."""
    remedy = PLAY_REMEDY
    if table != "-":
        with contextlib.suppress(InputError):
            found = column_names(read_bytes(table), layout)
            remedy += f" The columns are {listing([quote(name) for name in found], 40)}."
    return InputError("no column is named as the play", remedy)


def _columns(given: Mapping[str, str] | Names) -> dict[str, str]:
    """Each player's column. A lone name is both."""
    return dict(given) if isinstance(given, Mapping) else {name: name for name in names(given)}


def _entry_model(
    fix: str | Mapping[str, float] | None,
    own: Mapping[str, Names],
    by_firm: Mapping[str, Sequence[str]] | Names,
    rival_effect: str,
) -> EntryModel:
    fixed = {fix: 1.0} if isinstance(fix, str) else dict(fix or {})
    if len(fixed) > 1:
        raise InputError("one coefficient sets the scale", "Name only one.", "--fix")
    return EntryModel(
        own_covariates=[(firm, column) for firm in own for column in names(own[firm])],
        firm_covariates=(
            by_firm if isinstance(by_firm, Mapping) else dict.fromkeys(names(by_firm), ())
        ),
        rival_effect=rival_effect,
        fix=next(iter(fixed), None),
        fix_value=next(iter(fixed.values()), 1.0),
    )
