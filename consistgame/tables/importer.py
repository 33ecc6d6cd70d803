"""`import_table`, whose keywords and docstring declare the options of `import` too.

The command's help is built from them, so this module loads nothing heavy.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from consistgame.data.dataset import Dataset
    from consistgame.data.files import ModelLike
    from consistgame.data.text import PathLike

Names = str | Sequence[str]


@dataclass(frozen=True)
class Imported:
    """A dataset, with what was understood of its table and what may be wrong with it."""

    dataset: Dataset  # its `source` has the table's name and SHA-256
    understood: tuple[str, ...]
    warnings: tuple[str, ...]


def import_table(
    table: PathLike | Any,
    *,
    action: Mapping[str, str] | Names = (),
    actions: Mapping[str, Sequence[str]] | None = None,
    payoff: Mapping[str, str] | Names | None = None,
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
    where: Mapping[str, Names] | str | Sequence[Mapping[str, Names] | str] | None = None,
    skip_rows: Sequence[int | range] = (),
    skip_incomplete: bool = False,
    totals: str | None = None,
    sheet: str | None = None,
    columns: Sequence[str] = (),
    fill: Mapping[str, str | float] | None = None,
    define: Mapping[str, str] | None = None,
    category: Names = (),
    cluster: str | None = None,
    strategy: Mapping[str, Names] | None = None,
    shifter: Mapping[str, str] | None = None,
    absent: str | float | None = None,
) -> Imported:
    """Turn a table with one row per market, round, or player and round into a dataset.

    Each keyword is the flag of the same name. A flag that takes NAME=VALUE is a dict here, and
    one that is repeated is a list.

    Args:
        table: Text such as CSV, a workbook, or a Parquet, Stata, SPSS, SAS or R file; - for
            standard input. It may also be a data frame of pandas or polars.
        action: A player's actions; a list or a pattern such as in_* names many players. A dict
            from player to column, or the names of columns that are players' names too.
        actions: Every action of a player, in order. A dict of lists, where the key * is everyone.
        payoff: A player's payoffs; in a pattern such as pay_*, * is each player. A dict from
            player to column, or the pattern.
        covariate: A covariate; repeatable.
        group: Pool rounds into counts and mean payoffs; repeatable.
        id: What names an observation; repeatable.
        model: A model to store; its covariates are read too. A path or a dict.
        player_column: Whose row this is: a role or a firm.
        round: What tells rounds apart; repeatable.
        action_column: That player's action.
        payoff_column: That player's payoff.
        quantity_column: That firm's output.
        rank_players: Give roles by subject order in each round.
        entry_model: Write the standard entry model.
        fix: The coefficient fixed for scale, at 1 or at a value. A name, or a dict of one.
        own_covariate: A covariate of one firm alone. A dict from firm to columns.
        firm_covariate: Columns NAME_<firm>, with one coefficient. Names, or a dict from each
            name to its columns.
        rival_effect: shared (default), by-rival or by-firm.
        quantity: A firm's output; a list or a pattern names many firms. It is given as `action` is.
        price: The market price.
        elasticity: Demand's elasticity, such as -0.5.
        demand: The price as a polynomial in output. Its coefficients, the constant first.
        price_slope: The slope of the price in output.
        total: Market output, unlisted firms included.
        capacity: A firm's largest output. A dict from firm to number.
        quantity_unit: Divide quantities by this.
        encoding: Such as cp1250; detected by default.
        delimiter: A character, or tab; detected by default.
        decimal: point or comma; detected by default.
        header_row: Counted from 1; detected by default.
        where: Keep the rows where a formula holds, or COLUMN=VALUE; repeatable. A dict gives
            each column's values.
        skip_rows: Rows to leave out. Numbers and ranges, counted from 1.
        skip_incomplete: Leave out rows that lack a needed cell.
        totals: What to do with a row of totals. It is "skip" or "keep".
        sheet: A workbook's sheet; by default the one with the columns named.
        columns: Names for a table with no header.
        fill: The value of a column's empty cells. A dict from column to value.
        define: A new column, such as size=log(pop); repeatable. A dict from name to formula.
        category: A covariate of 0 and 1 for each level but the first; repeatable.
        cluster: Observations that share its value may depend on each other.
        strategy: The probabilities of a player's actions; the last may be left out. A dict from
            player to columns, in the order of `actions`.
        shifter: A known part of one payoff. A dict from a name like "Row[U,L]" to its column.
        absent: The action or output of a player with no row in a round.

    Returns:
        The dataset, the sentences that say what was understood, and the warnings.
    """
    keywords = dict(locals())
    from consistgame.tables.assemble import assemble
    from consistgame.tables.request import Request

    dataset, notes = assemble(table, Request.of(keywords))
    return Imported(dataset, tuple(notes.understood), tuple(notes.warnings))
