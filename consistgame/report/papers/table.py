"""Results, from files or from Python, become one table."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from consistgame.analysis.results import Result
from consistgame.analysis.schemas import result_model
from consistgame.analysis.tidy import rows_of
from consistgame.core.errors import InputError, counted, one_of, quote
from consistgame.data.files import plain
from consistgame.data.output import check_writable, write_text
from consistgame.data.schema import parse
from consistgame.data.text import PathLike, decode, display_name, parse_json, read_bytes
from consistgame.report.papers.formats import ENDINGS, WRITERS
from consistgame.report.papers.layout import grid_of

ResultLike = Result | PathLike | Mapping[str, Any]
MOST_DIGITS = 30
_HOW = "Write one with -o, as in `consistgame diameter DATA ... -o result.json`."


def table(
    results: ResultLike | Sequence[ResultLike],
    output: PathLike | None = None,
    *,
    label: str | Sequence[str] = (),
    digits: int | None = None,
    format: str | None = None,
) -> str:
    """Results side by side, a column each, as the text of a table for a paper.

    Args:
        results: One result or several: each an object, its JSON file, or a dict shaped like that.
        output: A file to which to write the table too. Its ending chooses the format: .tex, .md
            or .csv.
        label: A name for each column. Default: the file's name, or the column's number.
        digits: The number of decimals. Intervals are rounded outward. Default: 3, or more in a
            row that needs them.
        format: "latex", "markdown" or "csv", where no ending says. Default: Markdown.
    """
    several = isinstance(results, Sequence) and not isinstance(results, str | bytes)
    sources: list[Any] = list(results) if several else [results]  # type: ignore[arg-type]
    if not sources:
        raise InputError("there is no result", _HOW)
    chosen, labels = _format(format, output), _labels(label, sources)
    whole = isinstance(digits, Integral) and not isinstance(digits, bool)
    if digits is not None and not (whole and 0 <= digits <= MOST_DIGITS):
        remedy = f"Give a whole number from 0 to {MOST_DIGITS}."
        raise InputError(f"--digits is {quote(digits)}", remedy)
    if output is not None:
        check_writable(output, filter(_is_path, sources))
    decimals = None if digits is None else int(digits)
    text = WRITERS[chosen](grid_of(list(map(_read, sources)), labels, decimals))
    if output is not None:
        # Excel takes a file without this mark for a legacy encoding.
        write_text(output, "\ufeff" * (chosen == "csv" and not text.isascii()) + text)
    return text


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _format(asked: str | None, output: PathLike | None) -> str:
    ending = "" if output is None else Path(output).suffix.lower()
    if asked is not None:
        if ENDINGS.get(ending, asked) != one_of("--format", asked, WRITERS):
            raise InputError(f"--format is {asked}, and the name ends in {ending}", "Keep one.")
        return asked
    if output is not None and ending and ending not in ENDINGS:
        remedy = "End the name in .tex, .md or .csv, or give --format."
        raise InputError("the ending names no format of table", remedy, file=os.fspath(output))
    return ENDINGS.get(ending, "markdown")


def _labels(given: str | Sequence[str], sources: Sequence[Any]) -> list[str]:
    if labels := [given] if isinstance(given, str) else list(map(str, given)):
        if len(labels) != len(sources):
            cause = f"{counted(len(labels), 'label')} for {counted(len(sources), 'result')}"
            raise InputError(cause, "Give --label once for each result, in their order.")
        return labels
    paths = [os.fspath(source) if _is_path(source) else "-" for source in sources]
    stems = [Path(path).stem for path in paths]
    return [
        f"({number})" if path == "-" else stem if stems.count(stem) == 1 else path
        for number, (path, stem) in enumerate(zip(paths, stems, strict=True), 1)
    ]


def _read(source: Any) -> Result:
    try:
        result = source if isinstance(source, Result) else _parsed(source)
        rows_of(result)
    except InputError as error:
        raise error.located(display_name(source) if _is_path(source) else "") from None
    return result


def _parsed(source: Any) -> Result:
    document = plain(source)
    if _is_path(source):
        text = "" if (raw := read_bytes(source)).startswith(b"PK") else decode(raw)[0]
        document = parse_json(text) if text.lstrip().startswith("{") else None
    if not isinstance(document, dict) or "command" not in document:
        raise InputError("this is not a result", _HOW)
    if isinstance(document.get("proofs"), list):
        raise InputError("this is a certificate, not a result", _HOW)
    return parse(result_model(document["command"]), document)
