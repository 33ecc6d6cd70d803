"""Run the manual's examples. `python -m tests.manual [PAGE...]` refreshes the output shown.

A page's fenced blocks run in order, in one folder that holds a copy of sample_data:

    sh            commands that must exit 0
    console       `$ command`, then its output, in which a line `...` stands for any lines; it must
                  exit 0 unless `$ echo $?` follows
    python        code; the page's blocks share their names
    text output   what the python block before it printed
    KIND NAME     a file to save, such as `json town.json`
    text          not an example

Commands that install, measure or need a cluster are not run: `check_only` tests what it can.
"""

import contextlib
import difflib
import importlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import typer
from typer.testing import CliRunner

from consistgame.cli.main import build
from consistgame.program.properties import PROPERTIES

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(?P<info>[^\n]*)\n(?P<body>.*?)^```$", re.MULTILINE | re.DOTALL)
PROMPT = re.compile(r"^\$ (?P<command>(?:.*\\\n)*.*)\n(?P<shown>(?:(?!\$ ).*\n)*)", re.MULTILINE)
DECIMAL = re.compile(r"(-?\d+\.\d+)")
GAP = "..."


@dataclass(frozen=True)
class Example:
    source: str
    span: tuple[int, int]  # where the page shows its output
    shown: str
    real: str


def words_of(command):
    return shlex.split(command.replace("\\\n", " "), comments=True)


def parser_of(name):
    return typer.main.get_command(build(name)).commands[name]


def check_only(words):
    """Check a command that cannot run here. False if it is not one of those."""
    match words:
        case ["make", target, *variables] if target != "-f":
            makefile = (ROOT / "Makefile").read_text("utf-8")
            assert re.search(rf"^{re.escape(target)}:", makefile, re.MULTILINE), words
            assert all(f"$({pair.partition('=')[0]})" in makefile for pair in variables), words
        case ["pip", "install", what]:
            project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
            assert what in (".", *(f".[{extra}]" for extra in project["optional-dependencies"]))
        case ["dask", name, *arguments]:
            importlib.import_module(f"distributed.cli.dask_{name}").main.make_context(
                name, arguments
            )
        case ["python" | ".venv/bin/python", "-m", module, *arguments]:
            source = (ROOT / f"{module.replace('.', '/')}.py").read_text("utf-8")
            assert '__name__ == "__main__"' in source, words
            assert all(f'"{word}"' in source for word in arguments if word[:2] == "--"), words
        case ["consistgame", name, *arguments] if {"--study", "--scheduler"} & set(arguments):
            parser_of(name).make_context(name, arguments)
        case _:
            return False
    return True


def run(command):
    """A command's exit code, and its output or None if it was not run."""
    words, variables = words_of(command), {}
    while words and re.match(r"\w+=", words[0]):
        variables.update([words.pop(0).split("=", 1)])
    if not words or check_only(words):
        return 0, None
    match words:
        case ["consistgame", name, *arguments]:
            done = CliRunner().invoke(
                build(name), [name, *arguments], env=variables, catch_exceptions=False
            )
            return done.exit_code, done.output
        case ["head", count, path]:
            return 0, "".join(Path(path).read_text("utf-8").splitlines(True)[: -int(count)])
        case ["make", "-f", path, *_]:
            if shutil.which("make") is None:
                return _recipes_in_process(Path(path).read_text("utf-8")), None
            folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
            variables |= {"PATH": folders, "MAKEFLAGS": ""}
            done = subprocess.run(words, env=os.environ | variables, capture_output=True, text=True)
            return done.returncode, done.stdout + done.stderr
    raise AssertionError(f"tests/manual.py does not know how to check: {command}")


def _recipes_in_process(makefile):
    """Without make. Each rule has one command, and comes before the rule that it needs."""
    rules = re.findall(r"^(\S+): (\S+)\n\t((?:.*\\\n)*.*)", makefile, re.MULTILINE)
    return max(
        run(recipe.replace("$@", target).replace("$<", source))[0]
        for target, source, recipe in reversed(rules)
    )


@contextlib.contextmanager
def workspace(parent):
    with contextlib.chdir(tempfile.mkdtemp(dir=parent)):
        shutil.copytree(ROOT / "sample_data", "sample_data")
        # An example may add a property, which other tests must not see.
        with patch.dict(os.environ, COLUMNS="80"), patch.dict(PROPERTIES):
            for name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
                os.environ.pop(name, None)
            yield


def examples(text, folder):
    """Run a page under `folder`, and give every output that it shows beside the real one."""
    found, names, printed = [], {}, io.StringIO()
    with workspace(folder):
        for block in FENCE.finditer(text):
            body = block["body"]
            match block["info"].split():
                case ["sh"]:
                    for command in body.replace("\\\n", " ").splitlines():
                        code, output = run(command)
                        assert code == 0, f"{command} exited {code}:\n{output}"
                case ["console"]:
                    found += _session(body, block.start("body"))
                case ["python"]:
                    with contextlib.redirect_stdout(io.StringIO()) as printed:
                        exec(body, names)
                case ["text", "output"]:
                    found.append(Example("python", block.span("body"), body, printed.getvalue()))
                case ["text"]:
                    pass
                case [kind, name]:
                    Path(name).write_text(body, "utf-8")
                    if kind == "json":
                        code, output = run(f"consistgame validate {name}")
                        assert code == 0, output
                case _:
                    raise AssertionError(f"tests/manual.py cannot check this block:\n{block[0]}")
    return found


def _session(body, offset):
    assert body.startswith("$ "), body
    steps, found, code = list(PROMPT.finditer(body)), [], 0
    for step, following in zip(steps, [*steps[1:], None], strict=True):
        command = step["command"]
        if command == "echo $?":
            # Never refreshed: a changed exit code changes what the page has to say.
            assert step["shown"] == f"{code}\n", f"the exit code is {code} in:\n{body}"
            continue
        code, output = run(command)
        if following is None or following["command"] != "echo $?":
            assert code == 0, f"{command} exited {code}:\n{output}"
        if output is not None:
            span = offset + step.start("shown"), offset + step.end("shown")
            found.append(Example(command, span, step["shown"], output))
    return found


def same_line(shown, real):
    """Equal apart from spacing, the length of a rule, and one unit in a decimal's last place."""
    first, second = (
        DECIMAL.split(" ".join(re.sub("─+", "─", line).split())) for line in (shown, real)
    )
    return first[::2] == second[::2] and all(
        abs(float(a) - float(b)) < 1.5 * 10.0 ** -len(a.partition(".")[2])
        for a, b in zip(first[1::2], second[1::2], strict=True)
    )


def matches(shown, real):
    """Whether these lines are the real ones, with any lines in place of each gap."""
    if not shown:
        return not real
    if shown[0] == GAP:
        return any(matches(shown[1:], real[start:]) for start in range(len(real) + 1))
    return bool(real) and same_line(shown[0], real[0]) and matches(shown[1:], real[1:])


def refreshed(shown, real):
    """The real lines. Between gaps, each run of shown lines becomes the real run most like it."""
    real = [line.rstrip() for line in real]
    if GAP not in shown:
        return real
    runs = [[]]
    for line in shown:
        if line == GAP:
            runs.append([])
        else:
            runs[-1].append(line)
    lines, start = real[: len(runs[0])], len(runs[0])
    for old in runs[1:-1]:
        likeness = {
            k: difflib.SequenceMatcher(
                None, " ".join(old).split(), " ".join(real[k : k + len(old)]).split()
            ).ratio()
            + sum(a.split()[:1] == b.split()[:1] for a, b in zip(old, real[k:], strict=False))
            for k in range(start, len(real) + 1)
        }
        best = max(likeness, key=likeness.get, default=start)
        lines += [GAP, *real[best : best + len(old)]]
        start = best + len(old)
    return [*lines, GAP, *real[max(start, len(real) - len(runs[-1])) :]]


def refresh(page, folder):
    text = before = page.read_text("utf-8")
    for example in reversed(examples(text, folder)):
        shown, real = example.shown.splitlines(), example.real.splitlines()
        if not matches(shown, real):
            new = "".join(f"{line}\n" for line in refreshed(shown, real))
            text = text[: example.span[0]] + new + text[example.span[1] :]
    if text != before:
        page.write_text(text, "utf-8")
        print(f"Refreshed {page.name}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
            refresh(chosen, scratch)
