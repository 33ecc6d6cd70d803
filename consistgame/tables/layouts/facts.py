"""What an observation has one of, however many rounds it pools: covariates and its cluster."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import InputError, counted, listing, quote
from consistgame.tables.column import Column, typed_in
from consistgame.tables.layouts.entry_model import Covariate
from consistgame.tables.layouts.rounds import Gap, Rounds, differ

_BY_FIRM = "If each firm has its own value, name the column with --firm-covariate of --entry-model."


@dataclass
class Facts:
    """Reads a value for each round, and gathers the gaps among the rounds that are kept."""

    rounds: Rounds
    groups: Ints | None
    keep: Bools
    gaps: list[Gap] = field(default_factory=list)

    def covariate(self, covariate: Covariate, needed: bool) -> Floats:
        name, player = covariate.column, covariate.player
        if player is None:
            values = self.rounds.shared(name, _BY_FIRM, covariate=True)
        else:
            values = self.rounds.numbers(name, player)
        source = self.rounds.column(name, player)
        values = self.of_groups(values, source, "value" * needed)
        if needed and player and self.rounds.absent is not None:
            # Leaving such rounds out would choose the markets by their outcome.
            rowless = self.rounds.absent[:, self.rounds.players.index(player)]
            for cell in np.flatnonzero(rowless & self.keep & np.isnan(values))[:1]:
                raise InputError(
                    f"{quote(player)} has no row in this round, and so no {quote(source.name)}",
                    "A firm that stays out needs its value too. Add its row, or give every such "
                    f"firm one value with --fill {typed_in(f'{source.name}=V')}.",
                    f"row {source.rows[cell]}",
                )
        return values

    def category(self, name: str) -> Floats:
        """Each round's level. The column's numbers are the positions of its levels."""
        values = self.rounds.shared(name, "A category must be the same for all of them.")
        return self.of_groups(values, self.rounds.column(name), "category")

    def cluster(self, name: str | None) -> Callable[[Ints], Any]:
        """What gives the clusters of some rounds."""
        if name is None:
            return lambda chosen: None
        values = self.rounds.shared(name, "A cluster holds whole rounds: name a wider one.")
        column = self.rounds.column(name)
        values = self.of_groups(values, column, "cluster")

        def clusters(chosen: Ints) -> Any:
            used, codes = np.unique(values[chosen], return_inverse=True)
            self.rounds.notes.understood.append(
                f"Column {quote(column.name)} gives {counted(len(used), 'cluster')}."
            )
            return np.array(_levels(self.rounds, name, used))[codes]

        return clusters

    def of_groups(self, values: Floats, source: Column, needed: str) -> Floats:
        """Each round has its group's one value, which need not be typed in every row.

        `needed` is what a missing value lacks, or "" if it may be missing.
        """
        if self.groups is not None:
            values = self._shared(self.groups, values, source, needed)
        if needed:
            self.gaps.append((source, self.keep & np.isnan(values), needed))
        return values

    def _shared(self, groups: Ints, values: Floats, source: Column, what: str) -> Floats:
        given = np.flatnonzero(self.keep & ~np.isnan(values))
        seen, first = np.unique(groups[given], return_index=True)
        shared = np.full(groups.max() + 1, np.nan)
        shared[seen] = values[given[first]]
        differs = self.keep & differ(values, shared[groups])
        if differs.any():
            earlier = given[first[np.searchsorted(seen, groups[differs.argmax()])]]
            has = "lies in one cluster" if what == "cluster" else "has one value of this column"
            source.refuse(
                differs,
                f"differs from {source.shown(earlier)} in row {source.rows[earlier]} "
                "of the same group",
                f"A group {has}: add --group {quote(source.name)} to split it, "
                "or leave --group out.",
            )
        return shared[groups]


def _levels(rounds: Rounds, name: str, positions: Floats) -> list[str]:
    texts: dict[float, str] = {}
    for column in dict.fromkeys(own[name] for own in rounds.own):
        texts |= zip(column.known.tolist(), column.texts, strict=True)
    return [texts[position] for position in positions.tolist()]


def indicators(
    levels: Mapping[str, Floats],
    rounds: Rounds,
    columns: Mapping[str, str],
    first: Ints,
    taken: Sequence[str],
) -> dict[str, Bools]:
    """A covariate of 0 and 1 for each level of each category but its first."""
    made: dict[str, Bools] = {}
    for category, values in levels.items():
        used, codes = np.unique(values[first], return_inverse=True)
        count, what = len(taken) + len(made) + len(used) - 1, f"--category {quote(category)}"
        limits.require("UNKNOWNS", count, what, "Choose a column with fewer levels.")
        limits.require("ARRAY_NUMBERS", count * len(first), what, "Choose one with fewer levels.")
        base, *others = _levels(rounds, columns[category], used)
        own = {f"{category}_{level}": codes == k for k, level in enumerate(others, 1)}
        for name in (name for name in own if name in taken or name in made):
            cause = f"{what} makes {quote(name)}, which is a covariate already"
            raise InputError(cause, "Leave one of them out.")
        made |= own
        if own:
            rounds.notes.understood.append(
                f"Category {quote(category)} gives {listing(list(own), 8)}, "
                f"each against {quote(base)}."
            )
        else:
            rounds.notes.warnings.append(
                f"{what} has the one level {quote(base)}, and adds nothing."
            )
    return made
