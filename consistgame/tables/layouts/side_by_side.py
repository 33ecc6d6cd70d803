"""Rounds that stand side by side in one row, as in oTree's wide export: pd.*.player.choice."""

from collections.abc import Mapping, Sequence

import numpy as np

from consistgame.core import limits
from consistgame.core.errors import InputError, counted, listing
from consistgame.tables.cells import Cells, Coded, Numbers
from consistgame.tables.column import Column, Notes
from consistgame.tables.names import is_pattern, starred
from consistgame.tables.numerals import MISSING, among

ROUND = "*"  # the name of the column that holds each row's round


def round_columns(wanted: Sequence[str], header: Sequence[str]) -> dict[str, dict[str, str]]:
    """For each name with a * that fits some columns, the column of each round."""
    patterns = [name for name in wanted if name != ROUND and is_pattern(name, header)]
    found = {pattern: starred(pattern, header, r"[0-9]{1,9}") for pattern in patterns}
    rounds = sorted({number for own in found.values() for number in own.values()}, key=int)
    # A column that one round lacks is asked for all the same, and so is reported.
    return {p: {n: p.replace("*", n) for n in rounds} for p in patterns if found[p]}


def stacked(
    columns: Mapping[str, Column],
    patterns: Mapping[str, Mapping[str, str]],
    wanted: Sequence[str],
    notes: Notes,
) -> dict[str, Column]:
    """The wanted columns with a row for each row and round, less those that are empty."""
    rounds, rows = list(next(iter(patterns.values()))), next(iter(columns.values())).rows
    limits.require("ROWS", len(rounds) * len(rows), "a row for each round")
    long = {
        pattern: Column(
            pattern, _joined([columns[name] for name in own.values()]), np.tile(rows, len(rounds))
        )
        for pattern, own in patterns.items()
    }
    played = ~np.all([among(column, MISSING)[column.codes] for column in long.values()], axis=0)
    if not played.any():
        raise InputError("every round is empty", "Check the columns that the options name.")
    which, cells = np.divmod(np.flatnonzero(played), len(rows))
    notes.understood.append(
        f"* stands for {counted(len(rounds), 'round')} ({listing(rounds, 5)}), which give "
        f"{counted(len(cells), 'row')} that are not empty."
    )
    found = {name: column.take(played) for name, column in long.items()}
    found[ROUND] = Column(ROUND, Numbers(np.array(rounds, float)[which]), rows[cells])
    return {name: columns[name].take(cells) for name in wanted if name not in found} | found


def _joined(columns: Sequence[Column]) -> Cells:
    numbers = [column.cells.values for column in columns if isinstance(column.cells, Numbers)]
    if len(numbers) == len(columns):
        return Numbers(np.concatenate(numbers))
    return Coded.joined([column.coded for column in columns])
