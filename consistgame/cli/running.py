"""The steps round every analysis: check the outputs, run, write, print and choose the exit code."""

import contextlib
import errno
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from consistgame.cli.process.watchdog import watchdog
from consistgame.core.errors import InputError, quote

if TYPE_CHECKING:
    from consistgame.analysis.results import Result


def run(
    analyse: Callable[..., "Result"],
    shared: dict[str, Any],
    inputs: Sequence[str | Path | None],
    export: tuple[Path | None, Callable[[Any, Path], None]] | None = None,
) -> "Result":
    """Call `analyse` with the shared options that are its own, and deliver its result."""
    from consistgame.data.output import check_writable, write_text
    from consistgame.report.console.terminal import emit, warn

    watchdog.limit(shared.get("time_limit"))
    as_json, quiet = shared.pop("json"), shared.pop("quiet")
    output, picture = shared.pop("output"), shared.pop("plot", None)
    if output is not None and str(output) == "-":
        as_json, output = True, None
    used = [path for path in (*inputs, shared.get("model")) if path not in (None, "none")]
    for path in (output, picture, shared.get("certificate"), export and export[0]):
        if path:
            check_writable(path, used)
            used.append(path)
    if picture is not None:
        from consistgame.report.plots.draw import plot, plot_format

        plot_format(picture)
    if "assume" in shared:
        shared |= {"assume": shared["assume"] or [], "at": _covariates(shared["at"] or [])}
    with progress_bar(quiet) as progress:
        result = analyse(**shared, **({"progress": progress} if "solver" in shared else {}))
    watchdog.limit(None)
    if output is not None:
        write_text(output, result.to_json())
    for warning in result.warnings:
        warn(warning)
    if picture is not None and result.status != "ok":
        warn(f"The set is empty, so {picture} was not drawn.")
    elif (
        picture is not None and result.command == "recover" and not getattr(result, "estimates", 0)
    ):
        warn(f"There is no estimate, so {picture} was not drawn.")
    elif picture is not None:
        plot(result, picture)
    if export is not None and export[0] is not None:
        export[1](result, export[0])
    with quiet_pipe():
        if as_json:
            emit(result.to_json())
        elif not quiet:
            from consistgame.report.console.show import show

            show(result)
    if result.says_no:
        raise typer.Exit(1)
    return result


@contextlib.contextmanager
def quiet_pipe() -> Iterator[None]:
    """A reader that has stopped listening, such as `head`, changes nothing about the answer."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        from consistgame.report.console.terminal import silence

        silence(sys.stdout)
        if error.errno != errno.EPIPE:
            cause = f"cannot be written ({error.strerror})"
            raise InputError(cause, "Make room on the disk.", file="standard output") from None


@contextlib.contextmanager
def progress_bar(quiet: bool) -> Iterator[Any]:
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from consistgame.report.console.progress import Bar

    with Bar() as bar:
        yield bar


def _covariates(pairs: Sequence[str]) -> dict[str, float]:
    from consistgame.data.numbers import number

    found = {}
    for pair in pairs:
        name, _, value = pair.rpartition("=")
        try:
            found[name.strip()] = number(value)
        except ValueError:
            name = ""
        if not name:
            raise InputError(f"--at cannot be {quote(pair)}", "Write NAME=NUMBER, as in size=2.5.")
    return found
