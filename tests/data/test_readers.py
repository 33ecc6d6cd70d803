"""JSON and NPZ datasets: what is read, however it was saved, and what a refusal says."""

import io
import json
import unicodedata

import numpy as np
import pytest

import consistgame
from consistgame import InputError
from consistgame.data.files import fingerprint
from tests.processes import FROZEN

TEXT = (FROZEN / "dataset.json").read_text("utf-8")
EVEN = [[0.25, 0.25], [0.25, 0.25]]
PLAYERS = [{"name": name, "actions": ["out", "in"]} for name in "AB"]


@pytest.fixture
def read(tmp_path):
    def run(content):
        content = json.dumps(content) if isinstance(content, dict) else content
        (tmp_path / "d").write_bytes(content.encode() if isinstance(content, str) else content)
        return consistgame.load(tmp_path / "d")

    return run


def npz(**arrays):
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()


STRAY = TEXT.encode().replace("Köln".encode(), "Köln".encode("cp1252"))
RESAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 without a mark": TEXT.encode("utf-16-be"),
    "UTF-32": TEXT.encode("utf-32"),
    "guessed: Windows code page": TEXT.encode("cp1252"),
    "guessed: one stray byte": STRAY,
    "guessed: one stray byte after a mark": "\ufeff".encode() + STRAY,
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "Ctrl-Z": TEXT + "\x1a",
    "escaped accents": json.dumps(json.loads(TEXT)),
    "some accents decomposed": TEXT.replace('"Café":', unicodedata.normalize("NFD", '"Café":')),
    "a name decomposed": TEXT.replace('"Café"', unicodedata.normalize("NFD", '"Café"'), 1),
    "keys reversed": json.loads(TEXT, object_pairs_hook=lambda pairs: dict(pairs[::-1])),
    "whole numbers with a point": json.loads(TEXT, parse_int=float),
    "numbers as text": json.loads(TEXT, parse_int=str, parse_float=str),
    "NaN for unseen": TEXT.replace("null", "NaN"),
}


@pytest.mark.parametrize("name", RESAVED)
def test_a_resaved_dataset_is_the_same_dataset(read, name):
    data = read(RESAVED[name])
    assert fingerprint(data) == fingerprint(read(TEXT))
    assert bool(data.source.warnings) == name.startswith("guessed")


def test_another_code_page_is_never_read_silently(read):
    text = '{"observations": [{"id": "Тверь", "profile": [1]}]}'
    assert "save it as UTF-8" in read(text.encode("cp1251")).source.warnings[0]


def test_players_and_actions_have_default_names(read):
    table = np.full((1, 2, 3), 1 / 6)
    for content in (
        {"observations": [{"distribution": table[0].tolist()}]},
        npz(distributions=table),
    ):
        players = [(player.name, player.actions) for player in read(content).players]
        assert players == [("P1", ["0", "1"]), ("P2", ["0", "1", "2"])]


def test_arrays_of_any_type_and_order_are_read_by_value(read):
    counts, payoffs = np.arange(8).reshape(2, 2, 2), [[1, np.nan], [0.5, 2]]
    data = read(
        npz(
            counts=np.asfortranarray(counts, ">u2"),
            payoffs=np.array(payoffs, "f4"),
            covariates=[[True], [False]],
            ids=[b"x", b"y"],
            meta=json.dumps({"players": PLAYERS, "covariate_names": ["hub"]}),
        )
    )
    np.testing.assert_array_equal(data.play.tables, counts)
    np.testing.assert_array_equal(data.payoffs, payoffs)
    assert (data.ids.tolist(), data.covariate("hub").tolist()) == (["x", "y"], [1, 0])


def test_a_dataset_may_come_on_standard_input(cli):
    for content in (TEXT.encode(), (FROZEN / "dataset.npz").read_bytes()):
        assert json.loads(cli("recover", "-", "--json", stdin=content).stdout)["observations"] == 5


def second(**observation):
    return {"players": PLAYERS, "observations": [{"distribution": EVEN}, observation]}


def with_model(**model):
    return second(distribution=EVEN) | {"model": model}


def market(observation, **keys):
    return {"kind": "cournot", "observations": [observation], **keys}


TWO = "observation 2"
# The content, then the place, and words of the cause and of the remedy.
FAULTS = [
    ("", "", "empty", "JSON or NPZ"),
    ('{"observations": [', "line 1, column 19", "not valid JSON", "stops early"),
    ('{"observations": [\n{},\n]}', "line ", "not valid JSON", "comma before"),
    ('// mine\n{"observations": []}', "line 1, column 1", "not valid JSON", "no comments"),
    ("```json\n{}\n```", "line 1, column 1", "not valid JSON", "Remove the ```"),
    ("{'observations': []}", "line 1, column 2", "not valid JSON", "double quotes"),
    ('{"id": "表示"}'.encode("cp932"), "line 1", "not valid JSON", "not UTF-8"),
    ("a,b\n0,1", "line 1, column 1", "not valid JSON", "consistgame import"),
    ('{"observations": [{"id": "x", "slack": 1, "slack": 2}]}', "the object", "twice", "Keep one"),
    ("[]", "", "JSON object", "observations"),
    ({"observations": []}, "", "no observations", "list"),
    ({"command": "recover"}, "", "a result", "observations"),
    (second(profile=["in", "in"]) | {"format_version": 2}, "", "reads 1", "upgrade"),
    (second(profile=["in", "in"]) | {"modle": {}}, "", "'modle'", "'model'"),
    (second(id="York", distribution=EVEN, payofs=[]), f"{TWO} ('York')", "'payofs'", "'payoffs'"),
    (second(), TWO, "no play", "exactly one"),
    (second(distribution=EVEN, counts=EVEN), TWO, "both", "exactly one"),
    (second(distribution=[[5, 5], [5, 5]]), TWO, "sums to 20", "`counts`"),
    (second(distribution=[[1.5, 0], [0, -0.5]]), TWO, "negative", "Correct"),
    (second(distribution=[[1, 0], [0]]), TWO, "ragged", "first player's action"),
    (second(distribution=[[1, 0, 0], [0, 0, 0]]), TWO, "2 x 3", "first player's action"),
    (second(distribution=[["0,5", 0], [0, 0.5]]), TWO, "'0,5' is not a number", "Correct"),
    (second(counts=[[0, 0], [0, 0]]), TWO, "all zero", "Remove"),
    (second(profile=["in", "inn"]), TWO, "no action 'inn'", "'in'"),
    (second(strategies=[[1, 0], [1]]), TWO, "2 actions", "each action"),
    (second(mixture=[{"weight": 0.5, "profile": ["in", "in"]}]), TWO, "sum to 0.5", "Correct"),
    (second(distribution=EVEN, payoffs=[1]), TWO, "for 2 players", "each player"),
    (second(distribution=EVEN, payoffs=[1, np.inf]), f"{TWO}, payoffs[1]", "finite", "Correct"),
    (second(distribution=EVEN, slack=-1), TWO, "negative", "0 or more"),
    (second() | {"players": [PLAYERS[0]] * 2}, "players", "named 'A'", "Rename"),
    (with_model(terms=[{"player": "a"}]), "model.terms[0]", "no player 'a'", "'A'"),
    (with_model(shocks="terms"), "model.shocks", "there are none", "Add terms"),
    (market({"quantities": [1, 2]}), "observation 1", "no price", "`demand`"),
    (
        market({"quantities": [-1]}, demand={"polynomial": [9, -1]}),
        "observation 1",
        "negative",
        "0",
    ),
    (npz(counts=[EVEN])[:-30], "", "cut off", "numpy.savez"),
    (npz(counts=np.array([None])), "counts", "never unpickled", "dtype=float"),
    (npz(count=[EVEN]), "", "'count'", "'counts'"),
    (npz(counts=[EVEN], payoffs=[1, 2]), "payoffs", "1 x 2 is needed", "first axis"),
    (npz(counts=[[["a"]]]), "counts", "real numbers", "floats"),
    (npz(distributions=[EVEN, np.full((2, 2), np.nan)]), TWO, "finite", "Correct"),
    (npz(profiles=[[0, 1], [1, 0.5]]), TWO, "not an action", "index"),
    (npz(counts=[EVEN], covariates=[[1]]), "meta", "no names", "covariate_names"),
    (npz(counts=[EVEN], meta=[1, 2]), "meta", "one JSON string", "json.dumps"),
    (npz(quantities=[[1]], payoffs=[[1]]), "payoffs", "does not go", "Remove"),
    (b"\x93NUMPY\x01\x00", "", "single array", "numpy.savez"),
]


@pytest.mark.parametrize(
    ("content", "place", "cause", "remedy"), FAULTS, ids=[fault[2] for fault in FAULTS]
)
def test_a_refusal_gives_file_place_cause_and_remedy(read, tmp_path, content, place, cause, remedy):
    with pytest.raises(InputError) as caught:
        read(content)
    fault = caught.value.faults[0]
    assert fault.file == str(tmp_path / "d") and fault.place.startswith(place)
    assert cause in fault.cause and remedy in fault.remedy


def test_the_command_prints_a_refusal_as_one_line(cli):
    done = cli("recover", "-", stdin=json.dumps(second(profile=["in", "inn"])))
    assert (done.exit_code, done.stdout) == (2, "")
    assert done.stderr == (
        "Error: standard input: observation 2: 'B' has no action 'inn'. Did you mean 'in'?\n"
    )
