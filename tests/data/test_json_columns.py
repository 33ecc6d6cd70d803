"""The reader of large JSON gives what the thorough one gives, or leaves the file to it."""

import copy
import dataclasses
import json
import random

import numpy as np
import pytest

import consistgame
from consistgame import InputError
from consistgame.data import json_batches
from consistgame.data.json_columns import from_text
from consistgame.data.json_reader import from_document
from consistgame.data.text import parse_json

PLAYERS = [{"name": "A", "actions": ["é", 1]}, {"name": "B", "actions": [0, 1, 2.5]}]
TABLE = [[0.5, "1/4", 0], [0, 0, 0.25]]
EXTRAS = [
    {"id": "x", "cluster": 1.0, "payoffs": [1, None], "covariates": {"b": True, "a": "1/3"}},
    {"id": 7, "slack": 0.5, "covariates": {"c": None, "a": 2}, "payoffs": None},
    {"cluster": "e\u0301", "payoffs": ["2", float("nan")], "covariates": {}},
]
SHIFTED = [EXTRAS[0], EXTRAS[1] | {"shifters": [TABLE, TABLE]}, EXTRAS[2]]
MARKETS = [{"price": 3, "price_slope": slope, "id": "m"} for slope in (-1, [-2], [-1, "-3"])]


def document(key, plays, extras, **header):
    pairs = zip(plays, extras, strict=True)
    return {"observations": [{key: play, **extra} for play, extra in pairs], **header}


SOUND = [
    document("distribution", [TABLE] * 3, SHIFTED, players=PLAYERS, truth={"a": 1}),
    document("counts", [TABLE] * 3, SHIFTED, kind="finite"),
    document("profile", [["e\u0301", 0], [1.0, "1"], ["1", 2.5]], SHIFTED, players=PLAYERS),
    document("profile", [[0, "2"], [1.0, 0], [1, 1]], EXTRAS, players=["A", "B"]),
    document("strategies", [[[1, 0], [0.5, "1/2", 0]]] * 3, SHIFTED, model={"shocks": "entries"}),
    document("quantities", [[1, "2"]] * 3, MARKETS),
    document("quantities", [[1, 0]] * 3, [{}, {"cluster": 2}, {}], demand={"polynomial": [9, -1]}),
]
ODD = [None, True, 0, 1, -1, 0.5, 1e101, 10**400, np.nan, np.inf, "", "01", "٣", "1/0", "x\0"]
ODD += ["\ud800", "cournot", [], {}, [[]], [None], [0, 1], [[0, 1], [1]], {"e\u0301": 1}, TABLE]
KEYS = (
    "id cluster profile counts mixture quantities price slack shifters kind demand covariate_names"
)


def contents(value):
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.kind, repr(value.tolist())
    if dataclasses.is_dataclass(value):
        return type(value), [contents(getattr(value, f.name)) for f in dataclasses.fields(value)]
    return list(map(contents, value)) if isinstance(value, tuple) else value


@pytest.fixture(params=[1, 10_000], ids=["a batch each", "one batch"], autouse=True)
def batch(request, monkeypatch):
    monkeypatch.setattr(json_batches, "BATCH_CHARACTERS", request.param)


@pytest.mark.parametrize("sound", SOUND)
def test_a_sound_file_is_read_alike(sound):
    for text in (json.dumps(sound), json.dumps(dict(reversed(sound.items())), indent=1) + "\r\n"):
        assert contents(from_text(text)) == contents(from_document(parse_json(text)))


def containers(value):
    if isinstance(value, dict | list) and value:
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from containers(item)


def changed(sound, draw):
    """The file's text, with one value, one key or one character changed."""
    alone = {"observations": [draw.choice(sound["observations"])]} if draw.random() < 0.3 else {}
    whole = json.loads(text := json.dumps(sound | alone))
    parent, way = draw.choice(list(containers(whole))), draw.random()
    key = draw.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
    if way < 0.15:
        at = draw.randrange(len(text))
        return text[:at] + draw.choice(["", *'{}[],:" ']) + text[at + draw.randrange(2) :]
    if way < 0.3:
        del parent[key]
    else:
        key = draw.choice(KEYS.split()) if way < 0.5 and isinstance(parent, dict) else key
        parent[key] = copy.deepcopy(draw.choice(ODD))
    return json.dumps(whole)


@pytest.mark.parametrize("seed", range(len(SOUND)))
def test_a_changed_file_is_read_alike_or_left(seed):
    draw, taken = random.Random(seed), 0
    for _ in range(400):
        if (quick := from_text(text := changed(SOUND[seed], draw))) is not None:
            assert contents(quick) == contents(from_document(parse_json(text))), text
            taken += 1
    assert 20 < taken < 300


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('{"profile": ["in", "in"]', '{"profile": ["in", "inn"]', r"observation \d+: 'B' has no"),
        ('{"size": ', '{"size": 1, "size": ', "appears twice"),
        ("\n  ]\n}", '], "observations": [{"profile": ["in", "in"]}]}', "appears twice"),
        ("\n  ]\n}", "]} {}", "not valid JSON"),
    ],
)
def test_a_fault_in_a_large_file_keeps_its_message(tmp_path, old, new, message):
    consistgame.save(consistgame.simulate_entry(covariates=True, observations=700), tmp_path / "d")
    text = (tmp_path / "d").read_text("utf-8")
    assert len(from_text(text)) == 700
    (tmp_path / "d").write_text(new.join(text.rsplit(old, 1)), "utf-8")
    with pytest.raises(InputError, match=message):
        consistgame.load(tmp_path / "d")
