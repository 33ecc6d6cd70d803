"""Names are shown as typed: never read as markup, as terminal escapes or as formulas."""

import json
from pathlib import Path

import pytest

from consistgame.data.nfg import parse_nfg
from consistgame.report.console.terminal import visible
from tests.processes import launch

# Each name, and how a console shows it.
NAMES = {
    "[bold]x[/]": "[bold]x[/]",
    "[/x]:smile:": "[/x]:smile:",
    "\x1b[2J\x07": r"\x1b[2J\x07",
    "a\rb\u202e\x9b": r"a\rb\u202e\x9b",
    'a "b" \\': 'a "b" \\',
    "=1+1": "=1+1",
    "{0}%s$x$": "{0}%s$x$",
}


def write_dataset(name):
    """The name is a player's, an action's and an observation's."""
    profiles = [[action, rival] for action in (name, "o") for rival in "lr"] * 2
    observations = [
        {"id": name, "profile": profile, "payoffs": [k % 3, k % 5]}
        for k, profile in enumerate(profiles)
    ]
    players = [{"name": name, "actions": [name, "o"]}, {"name": "B", "actions": ["l", "r"]}]
    Path("d.json").write_text(json.dumps({"players": players, "observations": observations}))


@pytest.mark.parametrize("name", NAMES, ids=range(len(NAMES)))
def test_every_command_shows_a_name_as_typed(cli, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "300")
    write_dataset(name)
    Path("s.json").write_text("{}")
    for words in (
        ["recover", "d.json", "--nfg", "g.nfg", "-o", "r.json"],
        ["diameter", "d.json", "--delta-ratio", 2],
        ["check", "d.json", "--game", "g.nfg"],
        ["predict", "d.json", "--scenario", "s.json", "--delta-ratio", 2],
        ["degeneracy", "d.json"],
        ["validate", "d.json"],
        ["recover", name],
    ):
        done = cli(*words)
        assert done.exit_code == (2 if name in words else 0), done.stderr
        assert NAMES[name] in done.output, words
        assert done.output.replace("\n", "").isprintable()
    game = parse_nfg(Path("g.nfg").read_text())
    assert (game.players[0], game.actions[0][0]) == (name, name)
    assert json.loads(Path("r.json").read_text())["misfits"][0]["id"] == name


def test_a_table_shows_its_cells_as_typed(cli):
    done = cli("import", "-", "--action", "[red]A=a", stdin="a\n[/b]\n\x1b[31mx\n")
    assert done.exit_code == 0 and "\x1b" not in done.output
    assert "[red]A" in done.stdout and "[/b]" in done.stdout


def test_ordinary_letters_are_left_alone():
    assert visible("Zürich\u00a0東京 می\u200cروم") == "Zürich\u00a0東京 می\u200cروم"


@pytest.mark.parametrize(
    ("encoding", "shown"), [("ascii", r"\xe9\u6771\ud800"), ("cp1252", r"é\u6771\ud800")]
)
def test_output_survives_a_console_that_is_not_utf8(tmp_path, monkeypatch, encoding, shown):
    monkeypatch.chdir(tmp_path)
    write_dataset("é東\ud800")
    console = {"PYTHONIOENCODING": encoding, "COLUMNS": "200"}
    done = launch("recover", "d.json", "-o", "r.json", env=console, encoding=encoding)
    assert done.returncode == 0 and shown in done.stdout, done.stderr
    assert json.loads(Path("r.json").read_text())["misfits"][0]["id"] == "é東\ud800"
