"""Help, its examples, the version and the progress bar."""

import contextlib
import os
import pty
import re
import shlex
import subprocess

import pytest

import consistgame
from consistgame.cli.main import COMMANDS
from tests.processes import ENTRY, ENVIRONMENT, PATIENCE, SAMPLES, command, launch, modules_loaded

ESCAPE = re.compile(r"\x1b\[[0-9;?]*[a-zA-Z]")


@pytest.mark.parametrize("name", ["--help", *COMMANDS])
def test_help_fits_80_columns_and_its_example_runs(cli, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "80")
    text = ESCAPE.sub("", cli(name, "--help").stdout)
    assert not re.search(r"<(bool|str|int|float|path|list)|\{[A-Z]", text, re.IGNORECASE)
    assert max(map(len, text.splitlines())) <= 80 and "…" not in text
    os.symlink(SAMPLES, "sample_data")
    lines = re.sub(r"\\ *\n", "", text.partition("Example:")[2]).strip().splitlines()
    examples = [shlex.split(line) for line in lines]
    assert name in ("--help", examples[-1][1])
    for program, *words in examples:
        done = cli(*words)
        assert (program, done.exit_code) == ("consistgame", 0), done.stderr


@pytest.mark.parametrize("words", [["--help"], ["diameter", "--help"], ["--version"]])
def test_help_imports_no_numpy(words):
    loaded = modules_loaded(*words)
    assert "typer" in loaded and "numpy" not in loaded


def test_the_version(cli):
    assert cli("--version").stdout == f"consistgame {consistgame.__version__}\n"


# The bar is drawn at once, and the command goes on only when its standard input is closed.
WAITING = """
import consistgame.report.console.progress
consistgame.report.console.progress.PATIENCE_SECONDS = 0
recover = consistgame.recover
def waiting(*arguments, progress, **options):
    if progress:
        progress("Waiting", 1, 3)
        sys.stdin.read()
    return recover(*arguments, progress=progress, **options)
consistgame.recover = waiting
"""


def test_a_terminal_gets_a_progress_bar_and_its_cursor_back():
    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen(
        command("recover", ENTRY, "--json", "--time-limit", PATIENCE, first=WAITING),
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env=ENVIRONMENT | {"TERM": "xterm", "TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1"},
    ) as process:
        os.close(terminal)
        with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as file:
            while piece := file.read(4096):
                shown += piece
                if b"1/3" in shown:
                    process.stdin.close()
    assert process.returncode == 0
    assert re.search("Waiting .* 1/3", ESCAPE.sub("", shown.decode()))
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")


def test_a_pipe_gets_no_progress_bar():
    done = launch("recover", ENTRY, "--json", first=WAITING, env={"FORCE_COLOR": "1"})
    assert (done.returncode, done.stderr) == (0, "")
    assert "\x1b" not in done.stdout
