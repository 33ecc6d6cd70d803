"""The cells of the table, whatever its format."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from consistgame.analysis.results import Result
from consistgame.analysis.rounding import Rounding
from consistgame.analysis.tidy import FACTS, SIGMA, Row, facts_of, shown_rows
from consistgame.report.names import shortened


class Figures(str):
    """A number or an interval that we wrote. Any other cell is text, and may be a user's."""


@dataclass(frozen=True)
class Line:
    name: str
    cells: list[str]
    under: bool = False  # the intervals, beneath the estimates of the same name


@dataclass(frozen=True)
class Grid:
    labels: list[str]
    blocks: list[list[Line]]  # the numbers, then the facts


def grid_of(results: Sequence[Result], labels: Sequence[str], digits: int | None) -> Grid:
    columns = [{row.name: row for row in shown_rows(result)} for result in results]
    names = shortened(dict.fromkeys(name for column in columns for name in column))
    numbers, profiles = [], set()
    for name in sorted(names, key=lambda name: name == SIGMA):
        rows = [column.get(name, Row(name)) for column in columns]
        if (profile := next((row.profile for row in rows if row.profile), None)) not in profiles:
            profiles.add(profile)
            numbers += [_standing(profile, columns)] if profile else []
        rounding = Rounding.of(rows) if digits is None else Rounding(digits)
        numbers += _lines(names[name], rows, rounding)
    return Grid(list(labels), [block for block in (numbers, _facts(results)) if block])


def _standing(profile: str, columns: Sequence[dict[str, Row]]) -> Line:
    cells = [
        next((row.equilibrium or "" for row in column.values() if row.profile == profile), "")
        for column in columns
    ]
    return Line(f"{profile}: equilibrium before shocks", cells)


def _lines(name: str, rows: Sequence[Row], rounding: Rounding) -> Iterator[Line]:
    estimates = ["" if r.estimate is None else Figures(rounding.number(r.estimate)) for r in rows]
    intervals = [
        Figures(rounding.interval(*row.interval)) if row.interval else "empty" * row.empty
        for row in rows
    ]
    if any(estimates):
        yield Line(name, estimates)
    if any(intervals):
        yield Line(name, intervals, under=any(estimates))


def _facts(results: Sequence[Result]) -> list[Line]:
    facts = [facts_of(result) for result in results]
    if any("Units" in own for own in facts):  # a budget's are always those of payoffs
        facts = [{"Units": "payoffs"} | own for own in facts]
    lines = [Line(name, [own.get(name, "") for own in facts]) for name in FACTS]
    return [line for line in lines if any(line.cells)]
