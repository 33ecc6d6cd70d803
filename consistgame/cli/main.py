"""The `consistgame` command: its subcommands, and the exit code for each way that one can end."""

import functools
import gc
import os
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from consistgame._version import __version__
from consistgame.cli.process import surroundings
from consistgame.cli.process.supervisor import INTERRUPTED
from consistgame.cli.process.watchdog import leave, watchdog
from consistgame.cli.running import quiet_pipe
from consistgame.core.errors import ConsistGameError, InputError, NoAnswerError

_ASK, _FILES, _SIMULATE = "Ask about a dataset", "Prepare and check files", "Simulate"
# Each command's module and function, its place in --help, and the lines of its example.
COMMANDS = {
    "recover": ("analyses.recover", _ASK, ["recover sample_data/pricing.json"]),
    "diameter": ("analyses.diameter", _ASK, ["diameter sample_data/entry.json --sigma 0.5"]),
    "test-property": (
        "analyses.test_property",
        _ASK,
        ["test-property sample_data/zero_sum.json zero-sum --sigma 0.1"],
    ),
    "region": (
        "analyses.region",
        _ASK,
        ["region sample_data/entry.json gamma_A theta_A --sigma 0.5"],
    ),
    "check": (
        "analyses.check",
        _ASK,
        ["check sample_data/pricing.json --game sample_data/pricing.nfg"],
    ),
    "predict": (
        "analyses.predict",
        _ASK,
        ["predict sample_data/entry.json --sigma 0.5 \\\n  --scenario sample_data/entry_tax.json"],
    ),
    "degeneracy": (
        "analyses.degeneracy",
        _ASK,
        ["degeneracy sample_data/play_alone.json --epsilon 10"],
    ),
    "table": (
        "table.table",
        _ASK,
        [
            "diameter sample_data/entry.json --sigma 0.5 -o bounds.json",
            "table bounds.json -o bounds.tex",
        ],
    ),
    "import": (
        "import_table.import_command",
        _FILES,
        ["import sample_data/stores.csv --action Acme --action Bolt \\\n  -o stores.json"],
    ),
    "validate": ("files.validate", _FILES, ["validate sample_data/pricing.json --sigma 0.2"]),
    "convert": ("files.convert", _FILES, ["convert sample_data/entry.json entry.npz"]),
    "verify": (
        "analyses.verify",
        _FILES,
        [
            "recover sample_data/entry.json --certificate proof.json",
            "verify proof.json sample_data/entry.json",
        ],
    ),
    "schema": ("files.schema", _FILES, ["schema dataset"]),
    "simulate-entry": (
        "simulations.simulate_entry",
        _SIMULATE,
        ["simulate-entry --covariates --observations 2000 -o markets.npz"],
    ),
    "simulate-cournot": (
        "simulations.simulate_cournot",
        _SIMULATE,
        ["simulate-cournot --players 4 -o cournot.json"],
    ),
}


def _untyped(parameters: list[Any]) -> list[Any]:
    """Typer's help shows Python's types: <bool> for a flag, and <str> for an argument."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
        elif parameter.param_type_name == "argument":
            name = parameter.metavar if parameter.required else f"[{parameter.metavar}]"
            parameter.display_type_rich = lambda ctx: None
            parameter.get_usage_pieces = lambda ctx, name=name: [name]
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _untyped(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _untyped(super().get_params(ctx))


def _epilog(example: list[str]) -> str:
    return "Example:\n" + "\n".join(f"consistgame {line}" for line in example)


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
        cls=_Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        epilog=_epilog(COMMANDS["diameter"][2]),
    )
    app.callback()(_root)
    for name, (home, panel, example) in COMMANDS.items():
        if only == name or only not in COMMANDS:
            module, function = home.split(".")
            command = getattr(import_module(f"consistgame.cli.commands.{module}"), function)
            add = app.command(name, cls=_Command, rich_help_panel=panel, epilog=_epilog(example))
            add(_guarded(command))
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
                leave(INTERRUPTED)
            raise typer.Exit(INTERRUPTED) from None
        except BaseException as error:  # a fault in Rust code is not an Exception
            raise typer.Exit(_reported(error)) from None

    return guarded


def _reported(error: BaseException) -> int:
    from consistgame.report.console.terminal import complain

    if isinstance(error, MemoryError):
        error = NoAnswerError("memory ran out. Use fewer observations, or a larger machine.")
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
    surroundings.prepare()
    gc.set_threshold(50_000)  # loading libraries makes many objects, and no garbage
    watchdog.start()
    try:
        with quiet_pipe():
            build(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="consistgame")
    except SystemExit as stop:
        if not isinstance(stop.__context__, BrokenPipeError):
            raise
        # Typer exits 1 when nobody reads its help or its complaint, and 1 means that data say no.
        os._exit(0 if {"-h", "--help", "--version"} & set(sys.argv) else InputError.exit_code)
    except Exception as error:
        sys.exit(_reported(error))
    finally:
        gc.freeze()  # looking for cycles on the way out takes a tenth of a small job
