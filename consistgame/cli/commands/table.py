"""The command that sets results side by side."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from consistgame.cli.options import option
from consistgame.core.errors import counted

_output = partial(option, panel="Output")


def table(
    results: Annotated[
        list[str],
        typer.Argument(metavar="RESULT...", help="Files written with -o, or - for standard input."),
    ],
    output: Annotated[
        Path | None,
        _output("A .tex, .md or .csv file. Default: print it.", "-o", "--output", value="FILE"),
    ] = None,
    label: Annotated[
        list[str] | None,
        _output("A column's name, once for each result. Default: its file's.", value="TEXT"),
    ] = None,
    digits: Annotated[
        int | None,
        _output("Decimals; intervals round outward. Default: 3, or more if needed.", value="N"),
    ] = None,
    format: Annotated[
        str | None,
        _output("latex, markdown or csv, where no ending says. Default: markdown.", value="NAME"),
    ] = None,
    quiet: Annotated[bool, _output("Do not say what was written.", "--quiet")] = False,
) -> None:
    """Set results side by side, as a LaTeX, Markdown or CSV table."""
    from consistgame.report.console.terminal import emit, say
    from consistgame.report.papers import table as papers

    output = None if str(output) == "-" else output
    text = papers.table(results, output, label=label or (), digits=digits, format=format)
    if output is None:
        emit(text)
    elif not quiet:
        say(f"Wrote a table of {counted(len(results), 'result')} to {output}.")
