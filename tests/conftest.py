"""What every test shares: one BLAS thread, and the command line run in this process."""

import os

import pytest
from typer.testing import CliRunner

from consistgame.cli.main import build

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in an empty folder. The result has `exit_code`, `stdout` and `stderr`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(*arguments, stdin=None):
        words = list(map(str, arguments))
        return CliRunner().invoke(build(words[0]), words, input=stdin, catch_exceptions=False)

    return run
