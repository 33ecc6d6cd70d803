"""A result as HTML, which is how a notebook shows it."""

from collections.abc import Iterable
from html import escape

from consistgame.analysis.results import Result
from consistgame.analysis.rounding import Rounding
from consistgame.analysis.tidy import Row, facts_of, has_rows, shown_rows

MOST_ROWS = 60


def html_of(result: Result) -> str | None:
    """None, which makes a notebook print the result as text, if there is no table in it."""
    if not has_rows(result):
        return None
    rows = shown_rows(result)
    cells = [_cells(row) for row in rows[:MOST_ROWS]]
    parts = []
    if cells:
        headers = [header for header in cells[0] if any(own[header] for own in cells)]
        lines = [
            _line(row.name, (own[header] for header in headers))
            for row, own in zip(rows, cells, strict=False)
        ]
        head = "".join(f"<th>{header}</th>" for header in ["", *headers])
        parts.append(
            f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(lines)}</tbody></table>"
        )
    if len(rows) > MOST_ROWS:
        parts.append(f"<p>The first {MOST_ROWS} of {len(rows):,} rows; to_frame() has all.</p>")
    facts = "".join(_line(name, [value]) for name, value in facts_of(result).items())
    parts.append(f"<table><tbody>{facts}</tbody></table>")
    parts += [f"<p>{_text(sentence)}</p>" for sentence in getattr(result, "assumptions", [])]
    parts += [f"<p><b>Warning:</b> {_text(warning)}</p>" for warning in result.warnings]
    # These classes keep a notebook from reading the text between two $ as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _cells(row: Row) -> dict[str, str]:
    rounding = Rounding.of([row])
    return {
        "Estimate": "" if row.estimate is None else rounding.number(row.estimate),
        "Interval": rounding.interval(*row.interval) if row.interval else "empty" * row.empty,
        "Truth": "" if row.truth is None else rounding.number(row.truth),
        "Equilibrium before shocks": row.equilibrium or "",
    }


def _line(name: str, cells: Iterable[str]) -> str:
    return f"<tr><th>{_text(name)}</th>{''.join(f'<td>{_text(cell)}</td>' for cell in cells)}</tr>"


def _text(text: str) -> str:
    return escape(text.encode("utf-8", "backslashreplace").decode())
