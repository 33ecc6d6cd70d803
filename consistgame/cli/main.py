"""The `consistgame` command: its subcommands, and the exit code for each way that one can end."""

import functools
import os
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any

import typer

from consistgame._version import __version__
from consistgame.cli.running import quiet_pipe
from consistgame.cli.watchdog import leave, watchdog
from consistgame.errors import ConsistGameError, InputError, NoAnswerError

_ASK, _FILES, _SIMULATE = "Ask about a dataset", "Prepare and check files", "Simulate"
# Each command's module and function, its place in --help, and an example.
COMMANDS = {
    "recover": ("analyses.recover", _ASK, "sample_data/pricing.json"),
    "diameter": ("analyses.diameter", _ASK, "sample_data/entry.json --sigma 0.5"),
    "test-property": (
        "analyses.test_property",
        _ASK,
        "sample_data/zero_sum.json zero-sum --sigma 0.1",
    ),
    "region": ("analyses.region", _ASK, "sample_data/entry.json gamma_A theta_A --sigma 0.5"),
    "check": ("analyses.check", _ASK, "sample_data/pricing.json --game sample_data/pricing.nfg"),
    "predict": (
        "analyses.predict",
        _ASK,
        "sample_data/entry.json --scenario sample_data/entry_tax.json --sigma 0.5",
    ),
    "degeneracy": ("analyses.degeneracy", _ASK, "sample_data/play_alone.json --epsilon 10"),
    "import": (
        "import_command.import_command",
        _FILES,
        "sample_data/stores.csv --action Acme=Acme --action Bolt=Bolt -o stores.json",
    ),
    "validate": ("files.validate", _FILES, "sample_data/pricing.json --sigma 0.2"),
    "convert": ("files.convert", _FILES, "sample_data/entry.json entry.npz"),
    "verify": ("analyses.verify", _FILES, "proof.json sample_data/entry.json"),
    "schema": ("files.schema", _FILES, "dataset"),
    "simulate-entry": ("simulations.simulate_entry", _SIMULATE, "--observations 500 -o entry.npz"),
    "simulate-cournot": ("simulations.simulate_cournot", _SIMULATE, "--players 4 -o cournot.json"),
}


def _version(asked: bool) -> None:
    if asked:
        print(f"consistgame {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Find every game that could have produced observed play, if each market's payoffs were
    slightly perturbed: the best fit, how wide the set is, and what it holds."""


def build(only: str | None = None) -> typer.Typer:
    """The application. Naming the one command that will run saves setting up the others."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        epilog=f"Example: consistgame diameter {COMMANDS['diameter'][2]}",
    )
    app.callback()(_root)
    for name, (home, panel, example) in COMMANDS.items():
        if only == name or only not in COMMANDS:
            module, function = home.split(".")
            command = getattr(import_module(f"consistgame.cli.{module}"), function)
            epilog = f"Example: consistgame {name} {example}"
            app.command(name, rich_help_panel=panel, epilog=epilog)(_guarded(command))
    return app


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            with quiet_pipe():
                command(**arguments)
        except typer.Exit:
            raise
        except KeyboardInterrupt:
            if watchdog.sender is not None:
                leave(130, "Interrupted.")
            raise typer.Exit(130) from None
        except Exception as error:
            raise typer.Exit(_reported(error)) from None

    return guarded


def _reported(error: Exception) -> int:
    from consistgame.report.console import complain

    if isinstance(error, MemoryError):
        error = NoAnswerError("memory ran out. Use fewer observations, or a larger machine.")
    if isinstance(error, OSError) and error.errno == 28:
        error = InputError("the output cannot be written: the disk is full", "Make room.")
    with quiet_pipe():
        if isinstance(error, ConsistGameError):
            complain("No answer" if isinstance(error, NoAnswerError) else "Error", str(error))
        elif os.environ.get("CONSISTGAME_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        else:
            complain(
                "Internal fault",
                f"{type(error).__name__}: {error}. This is a bug in consistgame, not in your data. "
                "Run it again with CONSISTGAME_DEBUG=1 for the details to report.",
            )
    return error.exit_code if isinstance(error, ConsistGameError) else ConsistGameError.exit_code


def main() -> None:
    # The matrices are small, so threads only cost time; one also keeps sums in a fixed order.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    watchdog.start()
    try:
        build(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="consistgame")
    except KeyboardInterrupt:
        leave(130, "Interrupted.")
    except Exception as error:
        sys.exit(_reported(error))
