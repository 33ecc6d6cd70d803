"""`convert`, `schema` and `validate`, on the samples and on real results."""

import dataclasses
import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import consistgame
from consistgame.data.files import fingerprint
from tests.processes import ENTRY, FROZEN, SAMPLES


def document(path):
    return json.loads(Path(path).read_text("utf-8"))


FILES = sorted([*SAMPLES.glob("*.json"), *FROZEN.glob("*.json")])
DATASETS = [path for path in FILES if isinstance(document(path).get("observations"), list)]


def assert_same(first, second):
    """Compare two datasets field by field, apart from where they were read."""
    for name in {field.name for field in dataclasses.fields(first)} - {"source"}:
        ours, theirs = getattr(first, name), getattr(second, name)
        if dataclasses.is_dataclass(ours):
            assert_same(ours, theirs)
        else:
            np.testing.assert_equal(ours, theirs, err_msg=name)


@pytest.mark.parametrize("path", DATASETS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_convert_loses_nothing_in_either_direction(cli, path):
    names = ["1.npz", "2.json", "3.npz"]
    for source, target in zip([path, *names], names, strict=False):
        assert cli("convert", source, target).exit_code == 0
        assert_same(consistgame.load(path), consistgame.load(target))
    assert Path("1.npz").read_bytes() == Path("3.npz").read_bytes()


@pytest.mark.parametrize(
    "arrays",
    [
        {"profiles": [[0, 1], [2, 0]], "ids": ["", "e\u0301\n"], "slacks": [np.nan, 1e-300]},
        {
            "counts": [[[0.5, 2**60]], [[1, 0]]],
            "covariates": [[np.nan, 1 / 3, np.nan], [2, 3, np.nan]],
            "covariate_names": ["late", "early", "never"],
        },
        {"quantities": [[1, 2], [3, 0]], "prices": [5, 6], "price_slopes": [[-1, -1], [-1, -2]]},
        {"quantities": [[1, 2]], "prices": [5], "demand": {"elasticity": -0.5}},
    ],
)
def test_arrays_with_gaps_survive_json(arrays, tmp_path):
    data = consistgame.from_arrays(**arrays)
    consistgame.save(data, tmp_path / "d.json")
    assert_same(data, consistgame.load(tmp_path / "d.json"))


def test_an_array_of_nothing_but_gaps_is_no_array():
    plain = consistgame.from_arrays(profiles=[[0, 1]])
    padded = consistgame.from_arrays(profiles=[[0, 1]], payoffs=[[np.nan] * 2], ids=[""])
    assert fingerprint(plain) == fingerprint(padded)


@pytest.fixture(scope="module")
def validators():
    schemas = consistgame.schema()
    return {kind: jsonschema.Draft202012Validator(schema) for kind, schema in schemas.items()}


def test_the_printed_schemas_are_valid(cli):
    printed = json.loads(cli("schema").stdout)
    assert list(printed) == ["dataset", "model", "scenario", "result", "certificate"]
    for kind, schema in printed.items():
        jsonschema.Draft202012Validator.check_schema(schema)
        assert json.loads(cli("schema", kind, "-o", "-").stdout) == schema


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_sample_meets_its_schema(validators, path):
    kind = "dataset" if path in DATASETS else consistgame.validate(path).files[0].kind
    validators[kind].validate(document(path))
    assert not validators[kind].is_valid(document(path) | {"stranger": 1})


BUDGET = ["--delta-ratio", 1.5]
QUESTIONS = [
    ["recover", SAMPLES / "pricing.json", "--certificate", "c.json"],
    ["recover", SAMPLES / "play_alone.json"],
    ["diameter", ENTRY, *BUDGET, "--trace", 2, "--certificate", "c.json"],
    ["diameter", ENTRY, "--delta", 0],
    ["diameter", SAMPLES / "play_alone.json", "--delta", 1, "--certificate", "c.json"],
    ["diameter", FROZEN / "cournot.json", *BUDGET, "--degree", 2],
    ["test-property", ENTRY, "potential", *BUDGET, "--certificate", "c.json"],
    ["region", ENTRY, "gamma_A", "theta_A", *BUDGET],
    ["check", SAMPLES / "pricing.json", "--game", SAMPLES / "pricing.nfg", *BUDGET],
    ["predict", ENTRY, "--scenario", SAMPLES / "entry_tax.json", *BUDGET],
    ["degeneracy", SAMPLES / "play_alone.json", "--epsilon", 10],
    ["verify", FROZEN / "certificate.json", FROZEN / "dataset.json"],
    ["verify", FROZEN / "certificate.json", ENTRY],
    ["validate", SAMPLES / "pricing.json", "absent.json", "--sigma", 1],
    ["import", SAMPLES / "stores.csv", "--action", "Acme", "--action", "Bolt"],
]


@pytest.mark.parametrize("words", QUESTIONS, ids=lambda words: words[0])
def test_every_result_meets_the_schema(cli, validators, words):
    printed = cli(*words, "--json").stdout
    assert json.loads(printed)["command"] == words[0]
    validators["result"].validate(json.loads(printed))
    if "c.json" in words:
        validators["certificate"].validate(document("c.json"))


def test_validate_reports_every_fault_of_every_file(cli):
    faulty = {"modle": {}, "observations": [{"counts": [[1, -1]]}, {}, {"profile": [0, 7]}]}
    Path("bad.json").write_text(json.dumps(faulty))
    Path("model.json").write_text('{"terms": [{"plyer": "A"}]}')
    sound = {
        ENTRY: "finite",
        FROZEN / "cournot.json": "cournot",
        FROZEN / "dataset.npz": "finite",
        FROZEN / "model.json": "model",
        FROZEN / "scenario.json": "scenario",
        FROZEN / "certificate.json": "certificate",
        SAMPLES / "pricing.nfg": "Gambit game",
    }
    assert cli("validate", *sound).exit_code == 0
    done = cli("validate", "bad.json", "absent.json", "model.json", *sound, "--json")
    reports = json.loads(done.stdout)["files"]
    assert done.exit_code == 2
    assert [report["kind"] for report in reports[3:]] == list(sound.values())
    assert [len(report["faults"]) for report in reports] == [4, 1, 2] + [0] * len(sound)
    assert done.stderr.count("Error: bad.json: ") == 4
