"""What the user says about a table. Each field is the command-line option of a like name."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How the file is written, and which rows count. What is left at None is detected."""

    encoding: str | None = None
    delimiter: str | None = None  # one character, "tab" or "space"
    decimal: str | None = None  # "." or ","
    header_row: int | None = None  # rows count from 1, as in a spreadsheet
    skip_rows: Sequence[int | range] = ()
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)  # column: values to keep
    totals: str | None = None  # "skip" or "keep" a row that looks like totals
    skip_incomplete: bool = False


@dataclass(frozen=True, kw_only=True)
class LongForm:
    """The columns of a table with one row per player and round."""

    player: str
    round: Sequence[str]  # with the group, these tell one round from another
    action: str | None = None
    payoff: str | None = None
    quantity: str | None = None
    rank_players: bool = False  # `player` holds subjects, whose order in a round gives the role


@dataclass(frozen=True, kw_only=True)
class EntryModel:
    """The standard entry model. The import's `covariates` enter every firm's profit."""

    own_covariates: Sequence[tuple[str, str]] = ()  # (firm, column)
    # Coefficient: one column a firm. With no columns, they are named <coefficient>_<firm>.
    firm_covariates: Mapping[str, Sequence[str]] = field(default_factory=dict)
    rival_effect: str = "shared"  # or "by-rival", or "by-firm"
    fix: str | None = None
    fix_value: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Cournot:
    """The columns and the demand of a Cournot table."""

    quantities: Mapping[str, str] = field(default_factory=dict)  # firm: column
    price: str | None = None
    price_slope: str | None = None
    total: str | None = None
    elasticity: float | None = None
    polynomial: Sequence[float] | None = None
    capacities: Mapping[str, float] = field(default_factory=dict)
    unit: float | None = None  # how many of the table's units of quantity make one of the dataset's


def names(given: object) -> list[str]:
    """One name or several, as a list. A number names the cell or the column that holds it."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(map(str, given))
    return [str(given)]
