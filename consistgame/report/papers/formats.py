"""A grid as LaTeX, Markdown or CSV. In each, a user's text stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable

from consistgame.report.console.terminal import visible
from consistgame.report.papers.layout import Figures, Grid

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")
_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    # At the start of a row, these would be taken for an option of the \\ before it.
    **{char: f"{{{char}}}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
# pdfLaTeX has Greek letters only in mathematics.
_LATEX |= {
    letter: f"$\\{name}$"
    for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)
}


def latex(grid: Grid) -> str:
    lines = [
        r"% Needs \usepackage{booktabs}.",
        rf"\begin{{tabular}}{{l{'c' * len(grid.labels)}}}",
        r"\toprule",
    ]
    for index, block in enumerate(_written(grid, _latex_cell)):
        lines += [r"\midrule"] * (index > 0) + [" & ".join(row) + r" \\" for row in block]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _latex_cell(cell: str) -> str:
    if isinstance(cell, Figures):
        powers = re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", cell)
        return "$" + powers.replace("inf", r"\infty") + "$"
    escaped = "".join(_LATEX.get(char, char) for char in visible(cell))
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # two of these would join into one mark


def markdown(grid: Grid) -> str:
    head, *rows = (row for block in _written(grid, _markdown_cell) for row in block)
    widths = [min(max(3, *map(len, column)), 40) for column in zip(head, *rows, strict=True)]
    rule = [":" + "-" * (widths[0] - 1), *("-" * (width - 1) + ":" for width in widths[1:])]
    lines = [
        [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
        for row in (head, rule, *rows)
    ]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _markdown_cell(cell: str) -> str:
    if isinstance(cell, Figures):
        return cell
    # An underscore between two letters or digits is not emphasis, and "< " and "<= " open no tag.
    return re.sub(r"[\\`*\[\]|&~$^@]|<(?!=? )|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", visible(cell))


def comma_separated(grid: Grid) -> str:
    text = io.StringIO()
    for block in _written(grid, _csv_cell, under="{} (interval)"):
        csv.writer(text, lineterminator="\n").writerows(block)
    return text.getvalue()


def _csv_cell(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from running a cell. Some also end a cell at a ;."""
    if _NUMBER.fullmatch(cell):
        return cell
    pieces = visible(cell).split(";")
    starts = (unicodedata.normalize("NFKC", piece).lstrip(' "')[:1] for piece in pieces)
    return ";".join(
        "'" * (start in tuple("=+-@")) + piece for start, piece in zip(starts, pieces, strict=True)
    )


def _written(grid: Grid, write: Callable[[str], str], under: str = "") -> list[list[list[str]]]:
    """The header and each block, as rows of finished cells. `under` names a row of intervals."""
    blocks = [[["", *grid.labels]]] + [
        [[under.format(line.name) if line.under else line.name, *line.cells] for line in block]
        for block in grid.blocks
    ]
    return [[list(map(write, row)) for row in block] for block in blocks]


WRITERS = {"latex": latex, "markdown": markdown, "csv": comma_separated}
ENDINGS = {".tex": "latex", ".md": "markdown", ".csv": "csv"}
