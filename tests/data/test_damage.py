"""Damaged archives, legacy encodings, and games whose labels are not quite the data's."""

import io
import json
import zipfile

import numpy as np
import pytest

import consistgame
from consistgame import InputError
from consistgame.data.game_file import load_game
from consistgame.data.npz import read_npz

COUNTS = np.random.default_rng(0).integers(1, 99, (300, 2, 2)).astype(float)


def archive(method, change=lambda content: content):
    array, file = io.BytesIO(), io.BytesIO()
    np.save(array, COUNTS)
    with zipfile.ZipFile(file, "w", method) as packed:
        packed.writestr(zipfile.ZipInfo("counts.npy"), change(array.getvalue()), method)
    return file.getvalue()


@pytest.mark.parametrize("method", ["STORED", "DEFLATED", "BZIP2", "LZMA"])
def test_a_changed_byte_is_refused_or_changes_nothing(method):
    sound, random, refused = archive(getattr(zipfile, f"ZIP_{method}")), np.random.default_rng(0), 0
    for position in [*range(170), *range(-80, 0), *random.integers(len(sound), size=30)]:
        raw = bytearray(sound)
        raw[position] ^= 1 << random.integers(8)
        try:
            assert all(np.array_equal(found, COUNTS) for found in read_npz(bytes(raw)).values())
        except InputError:
            refused += 1
    assert refused > 150


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"}", b" "),
        (b"(300", b"(100"),
        (b"(300", b"(-30"),
        (b"'<f8'", b"(1,2)"),
        (b"'shape'", b"[     ]"),
    ],
)
def test_a_damaged_header_is_refused_by_the_arrays_name(old, new):
    with pytest.raises(InputError, match="counts: the NPZ file is damaged"):
        read_npz(archive(zipfile.ZIP_STORED, lambda content: content.replace(old, new, 1)))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Тверь", "cp1251"), ("表", "shift_jis"), ("Šťastný", "cp1250")]
)
def test_the_advice_on_a_legacy_encoding_can_be_followed(cli, tmp_path, name, encoding):
    document = {"observations": [{"id": name, "profile": [1, 1]}]}
    (tmp_path / "old.json").write_bytes(json.dumps(document, ensure_ascii=False).encode(encoding))
    assert "consistgame convert FILE new.json --encoding" in cli("recover", "old.json").stderr
    done = cli("convert", "old.json", "new.json", "--encoding", encoding)
    assert (done.exit_code, done.stderr) == (0, "")
    for data in (consistgame.load("new.json"), consistgame.load("old.json", encoding=encoding)):
        assert (data.ids.tolist(), data.source.warnings) == ([name], ())


def test_a_game_whose_names_may_be_garbled_says_so(tmp_path):
    data = consistgame.from_arrays(
        players=[{"name": "A", "actions": ["да", "нет"]}], profiles=[[0]]
    )
    game = json.dumps({"game": [[1, 2]], "actions": {"A": ["нет", "да"]}}, ensure_ascii=False)
    for encoding, words in (("cp1251", "save it as UTF-8"), ("utf-8", "actions by name")):
        (tmp_path / "game.json").write_text(game, encoding)
        assert words in load_game(tmp_path / "game.json", data).note


def test_an_encoding_that_cannot_apply_is_refused(tmp_path):
    data = consistgame.from_arrays(counts=COUNTS[:1], ids=["é"])
    for name, encoding, words in [
        ("a.npz", "cp1250", "needs no encoding"),
        ("a.json", "klingon", "not a text encoding"),
        ("a.json", "ascii", "is not ascii text"),
    ]:
        consistgame.save(data, tmp_path / name)
        with pytest.raises(InputError, match=words):
            consistgame.load(tmp_path / name, encoding=encoding)


def first_payoffs(labels, names, players=("Row", "Col")):
    """Where each of the game's rows lands, for a player whose actions the data call `names`."""
    own = [{"name": "Row", "actions": names}, {"name": "Col", "actions": ["x"]}]
    data = consistgame.from_arrays(players=own, profiles=[[0, 0]])
    tables = np.stack([np.arange(len(names))[:, None]] * 2)
    actions = dict(zip(players, [labels, ["x"]], strict=True))
    if players[0].lower() != "row":
        tables, actions = tables.swapaxes(1, 2), dict(zip(players, [["x"], labels], strict=True))
    return np.ravel(load_game({"game": tables, "actions": actions}, data).game[0]).tolist()


@pytest.mark.parametrize(
    ("labels", "names", "order"),
    [
        (["IN", "Out"], ["out", "in"], [1, 0]),
        (["Go in ", "stay_out"], ["stay out", "go in"], [1, 0]),
        (["1.0", "0.50"], ["0.5", "1"], [1, 0]),
        (["A", "a"], ["a", "A"], [1, 0]),
        (["in", "stay"], ["out", "in"], [1, 0]),
        (["1", "2"], ["0", "1"], [0, 1]),
        (["1", "2", "3"], ["2", "4", "6"], [0, 1, 2]),
        (["U", "mid", "D"], ["up", "mid", "down"], [0, 1, 2]),
    ],
)
@pytest.mark.parametrize("players", [("Row", "Col"), ("COL", "row")])
def test_labels_are_matched_by_what_they_say(labels, names, order, players):
    assert first_payoffs(labels, names, players) == order


def test_labels_that_contradict_their_positions_are_refused():
    with pytest.raises(InputError, match="Name them as the data do: 'up', 'mid', 'down'"):
        first_payoffs(["down", "M", "U"], ["up", "mid", "down"])
