"""Files of format version 1 open whole in every release. Those in frozen/ are never rewritten."""

import json

import numpy as np
import pytest

import consistgame
from consistgame.analysis.schemas import result_model
from consistgame.data import schema
from consistgame.data.files import load_model
from tests.processes import FROZEN

DATASET = FROZEN / "dataset.json"


def document(name):
    return json.loads((FROZEN / name).read_text("utf-8"))


def test_the_dataset_uses_every_key():
    whole = document("dataset.json")
    observations, terms = whole["observations"], whole["model"]["terms"]
    for owner, objects in [
        (schema.DatasetFile, [whole, document("cournot.json")]),
        (schema.Observation, observations + document("clusters.json")["observations"]),
        (schema.Component, observations[-1]["mixture"]),
        (schema.Model, [whole["model"]]),
        (schema.Term, terms),
        (schema.Count, [terms[2]["count"]]),
        (schema.Scenario, [document("scenario.json")]),
    ]:
        assert set().union(*objects) == set(owner.model_json_schema()["properties"])


@pytest.mark.parametrize("name", ["dataset.json", "dataset.npz"])
def test_the_dataset_opens_whole(name):
    data, given = consistgame.load(FROZEN / name), document("dataset.json")
    assert [player.plain() for player in data.players] == given["players"]
    assert (data.description, data.truth) == (given["description"], given["truth"])
    assert data.schema_url == "dataset.schema.json"
    assert data.ids.tolist() == ["Zürich", "Genève", "Köln", "", "Besançon"]
    play = data.play
    assert play.forms.tolist() == [0, 1, 2, 3, 4]
    assert play.tables.tolist() == [[[0, 0.25, 0.25], [0.5, 0, 0]], [[3, 40, 0], [51, 6, 0]]]
    assert (play.owners.tolist(), play.weights.tolist()) == ([2, 3, 4, 4], [1, 1, 0.75, 0.25])
    assert np.hstack(play.strategies).tolist() == [
        [0, 1, 1, 0, 0],
        [1, 0, 0, 0.5, 0.5],
        [1, 0, 0, 1, 0],
        [0, 1, 0.5, 0.5, 0],
    ]
    assert np.nan_to_num(data.payoffs, nan=-1).ravel().tolist() == [1.25, 0.75, 0.9] + [-1] * 7
    assert np.nan_to_num(data.slacks, nan=-1).tolist() == [-1, 0.125, -1, -1, -1]
    assert data.shifters[2].tolist() == given["observations"][2]["shifters"]
    assert not np.delete(data.shifters, 2, axis=0).any()
    assert data.covariate("population").tolist() == [7, 5.5, 4, 1, 3]
    assert data.covariate("rent").tolist() == [1, 2, 3, 0.5, 1.5]
    model = data.model
    assert [term.parameter for term in model.terms] == ["fixed", "size", "alone", "rival", None]
    assert model.terms[2].count.plain() == {"playing": ["in"], "equals": 0, "of": ["Café"]}
    assert (model.terms[3].table, model.terms[4].scale) == ([[0, 0, 0], [0, 1, 2]], -0.5)
    assert (len(model.shocks), model.payoff_bounds) == (7, (-50, 50))
    assert model.constraints == ["rival <= 0"]


def test_the_clusters_open_whole():
    assert consistgame.load(FROZEN / "clusters.json").clusters.tolist() == ["Ohio", "7", "", "7"]


def test_the_cournot_dataset_opens_whole():
    data = consistgame.load(FROZEN / "cournot.json")
    assert (data.capacities.tolist(), data.ids[2]) == ([4, np.inf], "autumn")
    # Marginal revenue is 20 - Q - q: 6, 5 and 5.5 for South, and 8 and 7.5 for North off capacity,
    # where it is 7. North's cost can be no more than that there, so the three average to 7.5.
    assert consistgame.recover(data).estimates == pytest.approx({"North.a1": 7.5, "South.a1": 5.5})
    assert data.model.constraints == ["North.a1 >= 0"]


def test_the_model_and_the_scenario_open_whole():
    model = load_model(FROZEN / "model.json")
    assert (model.payoff_bounds, model.terms[2].count.of) == ((None, 100), None)
    fit = consistgame.recover(DATASET, model=FROZEN / "model.json").estimates
    result = consistgame.predict(
        DATASET, FROZEN / "scenario.json", model=FROZEN / "model.json", delta_ratio=1.0001
    )
    alone = next(outcome for outcome in result.outcomes if outcome.profile == ["in", "out"])
    assert np.mean(alone.payoffs["Café"]) == pytest.approx(9 * fit["open"] - 1, abs=0.01)


def test_the_result_opens_and_still_holds():
    assert consistgame.validate(FROZEN / "recover.json").files[0].kind == "result"
    needed = pytest.approx(document("recover.json")["min_delta"], rel=1e-7)
    assert consistgame.recover(DATASET).min_delta == needed
    assert consistgame.check(DATASET, FROZEN / "recover.json").min_delta == needed


@pytest.mark.parametrize("name", ["dataset.json", "dataset.npz"])
def test_the_certificate_verifies(name):
    checked = consistgame.verify(FROZEN / "certificate.json", FROZEN / name)
    assert (checked.verdict, checked.reason, checked.delta) == ("verified", "", 25)


RELEASED = FROZEN / "v1"
COMMANDS = "recover diameter test-property region check predict degeneracy validate verify import"


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.certificate.json")), ids=lambda p: p.name)
def test_every_kind_of_certificate_verifies(path):
    """Proofs are replayed by position, so this fails if the order of solves changes."""
    checked = consistgame.verify(path, RELEASED / f"{path.name.partition('.')[0]}.json")
    assert (checked.verdict, checked.reason) == ("verified", "")
    assert checked.proofs == len(document(path)["proofs"]) > 0


def holds(given, kept):
    """Whether everything given is kept. A later release may add keys."""
    if isinstance(given, dict):
        return all(key in kept and holds(value, kept[key]) for key, value in given.items())
    if isinstance(given, list):
        return len(given) == len(kept) and all(map(holds, given, kept))
    return given == kept


@pytest.mark.parametrize("command", COMMANDS.split())
def test_a_result_of_every_command_opens_whole(command):
    path = RELEASED / f"{command}.result.json"
    assert consistgame.validate(path).files[0].kind == "result"
    given = document(path)
    assert holds(given, result_model(command).model_validate(given).to_dict())
