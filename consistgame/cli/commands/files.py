"""The commands that look after files."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import consistgame
from consistgame.cli.options import ANALYSIS, Data, option, takes
from consistgame.cli.running import run
from consistgame.core.errors import counted


@takes(*(name for name in ANALYSIS if name not in ("jobs", "scheduler")))
def validate(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Datasets, models, scenarios, games or results."),
    ],
    **shared: Any,
) -> None:
    """Report every fault in each file, and what a dataset can identify."""
    from consistgame.report.console.terminal import complain

    result: Any = run(partial(consistgame.validate, files), shared, files)
    for report in result.files:
        for fault in report.faults:
            complain("Error", fault)
    if not result.valid:
        raise typer.Exit(2)


def convert(
    source: Data,
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="A name that ends in .json or .npz.")
    ],
    encoding: Annotated[
        str | None,
        option(
            "That of a JSON file that is not UTF-8, such as cp1250.", value="NAME", panel="Input"
        ),
    ] = None,
    quiet: Annotated[bool, option("Print nothing.", "--quiet", panel="Output")] = False,
) -> None:
    """Turn a JSON dataset into NPZ, or back, losing nothing."""
    from consistgame.report.console.terminal import say, warn

    data = consistgame.convert(source, target, encoding=encoding)
    for warning in data.source.warnings:
        warn(warning)
    if not quiet:
        say(f"Wrote {counted(len(data), 'observation')} to {target}.")


def schema(
    kind: Annotated[
        str | None,
        typer.Argument(
            metavar="KIND", help="dataset, model, scenario, result or certificate. Default: all."
        ),
    ] = None,
    output: Annotated[
        Path | None, option("Write it here.", "-o", "--output", value="FILE", panel="Output")
    ] = None,
) -> None:
    """Print the JSON Schemas of the file formats."""
    from consistgame.data.output import write_text
    from consistgame.report.console.terminal import emit

    text = json.dumps(consistgame.schema(kind), indent=2) + "\n"
    if output is None or str(output) == "-":
        emit(text)
    else:
        write_text(output, text)
