"""A payoff matrix in a spreadsheet is a game."""

import json

import pandas as pd
import pytest

from consistgame import InputError, from_arrays
from consistgame.tables.matrix import load_any_game
from tests.tables.writers import WRITERS

PLAYERS = [{"name": "Row", "actions": ["U", "D"]}, {"name": "Col", "actions": ["L", "R"]}]
GAME = [[[3, 0.5], [5, 1]], [[-1, 2], [0, 4]]]


@pytest.fixture
def read(tmp_path):
    def run(content, players=PLAYERS):
        raw = content.replace(" / ", "\n").encode() if isinstance(content, str) else content
        (tmp_path / "game").write_bytes(raw)
        data = from_arrays(players=players, profiles=[[0] * len(players)])
        return load_any_game(tmp_path / "game", data)

    return run


@pytest.mark.parametrize(
    "content",
    [
        ',L,R / U,"3, -1","0.5,2" / D,"5, 0","1, 4"',
        "Row\\Col,L,R / U,(3; -1),(1/2; 2) / D,(5; 0),(1; 4)",
        ",L,R / U,(3, -1),(0.5, 2) / D,(5,0),(1,4)",
        ';L;R / U;"(3; −1)";(0,5; 2) / D;5, 0;1, 4',
        "Game 1, 2 /  / \t\tr\tl / Row\td\t1, 4\t5, 0 / \tu\t0.5, 2\t3, -1 /  / Payoffs in euros",
        "L R / U 3,-1 0.5,2 / D 5,0 1,4",
        "| |R|L| / |---|---|---| / |U|0.5, 2|3, -1| / |D|1, 4|5, 0|",
        ',U,D / L,"-1, 3","0, 5" / R,"2, 0.5","4, 1"',
        ',1,2 / 1,"3, -1","0.5, 2" / 2,"5, 0","1, 4"',
        json.dumps(GAME),
        json.dumps({"game": GAME}).encode("utf-16"),
        'NFG 1 R "" {"Row" "Col"} {2 2} 3 -1 5 0 0.5 2 1 4',
    ],
)
def test_the_ways_that_a_matrix_is_typed(read, content):
    assert read(content).game == GAME


@pytest.mark.parametrize("name", ["xlsx", "ods", "xls", "parquet", "stata 14", "gzip"])
def test_a_matrix_in_any_format(read, name):
    frame = pd.DataFrame({"move": ["U", "D"], "L": ["3, -1", "5, 0"], "R": ["0.5, 2", "1, 4"]})
    found = read(WRITERS[name](frame))
    assert found.game == GAME and "by name" in found.note


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (",L,R / U,(3;1),7 / D,(5;0),(1;4)", "row 2, column 3: '7' is not two payoffs"),
        (",L,R / U,(3;1), / D,(5;0),", "row 2, column 3"),
        ("(3;1),(0;2) / (5;0),(1;4)", "does not name its actions"),
        (",L,R / U,(3;1),(0;2)", "1 x 2"),
        ("hello", "not JSON, a Gambit .nfg file or a payoff matrix"),
    ],
)
def test_what_is_no_whole_matrix_is_refused(read, content, words):
    with pytest.raises(InputError, match=f"game: .*{words}"):
        read(content)


def test_a_matrix_has_two_players(read):
    with pytest.raises(InputError, match="the data have 3"):
        read(",L,R / U,(3;1),(0;2)", [*PLAYERS, {"name": "C", "actions": ["x"]}])
