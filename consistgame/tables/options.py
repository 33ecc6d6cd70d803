"""What the user says about a table, in groups. Each field is the keyword of the same name."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

_Group = TypeVar("_Group")


def names(given: object) -> list[str]:
    """One name or several, as a list. A number names the cell or the column that holds it."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(map(str, given))
    return [] if given is None else [str(given)]


def _many() -> Any:
    return field(default_factory=list, metadata={"read": names})


def _by_player() -> Any:
    """Each player's column. A lone name is both."""

    def read(given: Any) -> dict[str, str]:
        pairs = given.items() if isinstance(given, Mapping) else ((n, n) for n in names(given))
        return {str(player): str(column) for player, column in pairs}

    return field(default_factory=dict, metadata={"read": read})


def _lists() -> Any:
    """Some names for each key. A lone key has none."""

    def read(given: Any) -> dict[str, list[str]]:
        pairs = given.items() if isinstance(given, Mapping) else ((n, ()) for n in names(given))
        return {str(key): names(values) for key, values in pairs}

    return field(default_factory=dict, metadata={"read": read})


def _values() -> Any:
    return field(default_factory=dict, metadata={"read": dict})


def gathered(group: type[_Group], keywords: Mapping[str, Any]) -> _Group:
    """One group's options, out of all the keywords of `import_table`."""
    given = {
        option.name: option.metadata.get("read", lambda value: value)(keywords[option.name])
        for option in dataclasses.fields(group)  # type: ignore[arg-type]
        if keywords[option.name] is not None
    }
    return group(**given)


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How the file is written, and which rows count. What is left at None is detected."""

    sheet: str | None = field(default=None, metadata={"read": str})
    columns: Sequence[str] = _many()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None  # rows count from 1, as in a spreadsheet
    skip_rows: Sequence[int | range] = ()
    totals: str | None = None
    skip_incomplete: bool = False


@dataclass(frozen=True, kw_only=True)
class Finite:
    """The columns of a finite game."""

    action: Mapping[str, str] = _by_player()
    strategy: Mapping[str, Sequence[str]] = _lists()
    actions: Mapping[str, Sequence[str]] = _lists()
    payoff: Mapping[str, str] = _by_player()
    shifter: Mapping[str, str] = _values()
    covariate: Sequence[str] = _many()
    category: Sequence[str] = _many()
    group: Sequence[str] = _many()


@dataclass(frozen=True, kw_only=True)
class LongForm:
    """The columns of a table with one row per player and round."""

    player_column: str = ""
    round: Sequence[str] = _many()  # with the group, these tell one round from another
    action_column: str | None = None
    payoff_column: str | None = None
    quantity_column: str | None = None
    rank_players: bool = False  # the column holds subjects, whose order in a round gives the role
    absent: str | float | None = None


@dataclass(frozen=True, kw_only=True)
class EntryModel:
    """The standard entry model. The import's covariates enter every firm's profit."""

    own_covariate: Mapping[str, Sequence[str]] = _lists()
    # Coefficient: one column a firm. With no columns, they are named <coefficient>_<firm>.
    firm_covariate: Mapping[str, Sequence[str]] = _lists()
    rival_effect: str | None = None
    fix: Mapping[str, float] = field(
        default_factory=dict,
        metadata={"read": lambda given: {given: 1.0} if isinstance(given, str) else dict(given)},
    )


@dataclass(frozen=True, kw_only=True)
class Cournot:
    """The columns and the demand of a Cournot table."""

    quantity: Mapping[str, str] = _by_player()
    price: str | None = None
    price_slope: str | None = None
    total: str | None = None
    elasticity: float | None = None
    demand: Sequence[float] | None = field(default=None, metadata={"read": list})
    capacity: Mapping[str, float] = _values()
    quantity_unit: float | None = None
