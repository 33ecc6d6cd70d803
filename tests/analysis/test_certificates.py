"""A certificate proves its result by arithmetic alone, and no other result."""

import copy
import json

import pytest

import consistgame
from consistgame import diameter, recover, verify
from consistgame.analysis.certificate import checksum
from tests.processes import ENTRY, SAMPLES, modules_loaded

CLASH = ["gamma_A >= 1", "gamma_A <= 0"]
QUARTIC = consistgame.simulate_cournot(players=2, observations=8, degree=4, seed=1)
# The function, the data, the options, and what the result must show to be the case that is meant.
CASES = {
    "fit": (recover, ENTRY, {}, {"status": "ok"}),
    "bounds": (diameter, ENTRY, {"delta_ratio": 1.5}, {"unbounded": False}),
    "rays": (diameter, SAMPLES / "play_alone.json", {"delta": 1}, {"unbounded": True}),
    "too small a budget": (diameter, ENTRY, {"delta_ratio": 0.5}, {"status": "empty"}),
    "contradiction": (diameter, ENTRY, {"delta": 1, "assume": CLASH}, {"min_delta": None}),
    "accepted": (
        consistgame.test_property,
        SAMPLES / "zero_sum.json",
        {"property": "zero-sum", "sigma": 0.2},
        {"verdict": "consistent"},
    ),
    "rejected": (
        consistgame.test_property,
        SAMPLES / "pricing.json",
        {"property": "zero-sum", "delta_ratio": 1.5},
        {"verdict": "rejected"},
    ),
    "cournot": (diameter, SAMPLES / "cournot.json", {"delta_ratio": 2}, {"status": "ok"}),
    "semidefinite fit": (recover, QUARTIC, {"degree": 4}, {"status": "ok"}),
    "semidefinite bounds": (
        diameter,
        QUARTIC,
        {"degree": 4, "sigma": 0.001, "target": "F0.a1 + F0.a2"},
        {"status": "ok"},
    ),
}


def certify(case, path, **more):
    analyse, data, options, shown = CASES[case]
    result = analyse(data, certificate=path, **options, **more).to_dict()
    assert shown.items() <= result.items()
    return result


@pytest.mark.parametrize("metric", ["d2", "dinf"])
@pytest.mark.parametrize(
    ("case", "solver"),
    [(case, "auto") for case in CASES]
    + [(case, "clarabel") for case in CASES if CASES[case][1] is not QUARTIC],
)
def test_every_kind_of_result_is_verified(case, metric, solver, tmp_path):
    result = certify(case, tmp_path / "c.json", metric=metric, solver=solver)
    checked = verify(tmp_path / "c.json", CASES[case][1])
    assert (checked.verdict, checked.reason, checked.metric) == ("verified", "", metric)
    assert 0 <= checked.gap <= 1e-6 * max(result["min_delta"] or 0, result.get("diameter") or 0)
    del result["run"]
    assert json.loads((tmp_path / "c.json").read_text())["result"] == result


@pytest.fixture(scope="module")
def forge(tmp_path_factory):
    """Verify a certificate after an edit, which is hidden behind a new checksum unless told."""
    path, honest = tmp_path_factory.mktemp("certificates") / "c.json", {}

    def forged(case, edit, metric="d2", data=None, hidden=True):
        if (case, metric) not in honest:
            certify(case, path, metric=metric)
            honest[case, metric] = json.loads(path.read_text())
        document = copy.deepcopy(honest[case, metric])
        edit(document)
        if hidden:
            document["checksum"] = checksum(document)
        path.write_text(json.dumps(document))
        return verify(path, CASES[case][1] if data is None else data)

    return forged


def changing(*path, to=None):
    """An edit that sets a value, or applies a function to it; with neither, removes it."""

    def edit(document):
        for step in path[:-1]:
            document = document[step]
        if to is None:
            del document[path[-1]]
        else:
            document[path[-1]] = to(document[path[-1]]) if callable(to) else to

    return edit


def multipliers(proof, change):
    def changed(arrays):
        return [array | {"values": change(array["values"])} for array in arrays]

    return changing("proofs", proof, "multipliers", to=changed)


def zeroed(values):
    return [0.0] * len(values)


def narrowed(document):
    """Pass off the best fit, a point of the set, as the first end."""
    fit, end = document["proofs"][0], next(p for p in document["proofs"] if p["kind"] == "end")
    end["unknowns"], end["shocks"] = fit["unknowns"], fit["shocks"]
    document["result"]["bounds"]["gamma_A"][0] = document["result"]["estimates"]["gamma_A"]


def without_shocks(document):
    for proof in document["proofs"]:
        proof["shocks"] = [a | {"values": zeroed(a["values"])} for a in proof["shocks"]]


def with_a_smaller_budget(document):
    document["options"]["delta_ratio"] = 1.25
    document["result"]["delta"] = 1.25 * document["result"]["min_delta"]


BOUND = ("result", "bounds", "gamma_A")
# The case, the edit, and words of the reason given even when the checksum is right.
FORGERIES = {
    "bound moved in": ("bounds", changing(*BOUND, 1, to=lambda x: x - 1e-7), "gamma_A"),
    "bound moved out": ("bounds", changing(*BOUND, 0, to=lambda x: x - 1e-7), "gamma_A"),
    "bound of 400 digits": ("bounds", changing(*BOUND, 1, to=10**400), "gamma_A"),
    "bound moved with its point": ("bounds", narrowed, "proof 3 fails"),
    "end dropped": ("bounds", changing(*BOUND, 1), "gamma_A"),
    "interval dropped": ("bounds", changing(*BOUND), "lacks 'gamma_A'"),
    "interval added": ("bounds", changing("result", "bounds", "x", to=[0, 1]), "has 'x'"),
    "misfit dropped": ("fit", changing("result", "misfits", 0), "misfits"),
    "misfit emptied": ("fit", changing("result", "misfits", 0, to={}), "lacks"),
    "result emptied": ("bounds", changing("result", to={}), "lacks"),
    "multipliers doubled": ("bounds", multipliers(-1, lambda y: [2 * v for v in y]), "fails"),
    "multipliers negated": ("bounds", multipliers(-1, lambda y: [-v for v in y]), "fails"),
    "multipliers reordered": ("fit", multipliers(0, lambda y: y[::-1]), "proof 1 fails"),
    "multipliers zeroed": ("fit", multipliers(0, zeroed), "proof 1 fails"),
    "multipliers cut short": ("fit", multipliers(0, lambda y: y[1:]), "shape"),
    "refutation zeroed": ("contradiction", multipliers(-1, zeroed), "fails"),
    "conic multipliers zeroed": ("semidefinite fit", multipliers(0, zeroed), "proof 1 fails"),
    "shocks zeroed": ("rejected", without_shocks, "proof 1 fails"),
    "proof dropped": ("bounds", changing("proofs", -1), "missing"),
    "proof added": ("fit", changing("proofs", to=lambda proofs: proofs * 2), "does not call for"),
    "end called a ray": ("bounds", changing("proofs", -1, "kind", to="ray"), "fails"),
    "fit called empty": ("fit", changing("proofs", 0, "kind", to="empty"), "proof 1 fails"),
    "ray reversed": (
        "rays",
        changing("proofs", -1, "unknowns", "values", to=lambda ray: [-v for v in ray]),
        "fails",
    ),
    "infinite end made finite": (
        "rays",
        changing("result", "bounds", to=lambda bounds: dict.fromkeys(bounds, (0, 1))),
        "bounds",
    ),
    "unbounded denied": ("rays", changing("result", "unbounded", to=False), "unbounded"),
    "empty called ok": ("too small a budget", changing("result", "status", to="ok"), "status"),
    "ok called empty": ("bounds", changing("result", "status", to="empty"), "status"),
    "rejection flipped": ("rejected", changing("result", "verdict", to="consistent"), "verdict"),
    "acceptance flipped": ("accepted", changing("result", "verdict", to="rejected"), "verdict"),
    "other budget": ("bounds", changing("options", "delta_ratio", to=2), "fails"),
    "other budget throughout": ("bounds", with_a_smaller_budget, "fails"),
    "other slack": ("bounds", changing("options", "slack", to=0.1), "fails"),
    "other model": ("bounds", changing("options", "model", to={}), "fails"),
    "assumption hidden": ("contradiction", changing("options", "assume"), "fails"),
    "other property": ("accepted", changing("question", "property", to="potential"), "fails"),
    "other command": ("bounds", changing("command", to="recover"), "does not call for"),
}


@pytest.mark.parametrize("metric", ["d2", "dinf"])
@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_false_whatever_its_checksum(forge, name, metric):
    case, edit, words = FORGERIES[name]
    for hidden in (False, True):
        checked = forge(case, edit, metric, hidden=hidden)
        assert (checked.verdict, checked.gap, checked.says_no) == ("false", None, True)
        assert words in checked.reason


def test_the_other_metric_is_false(forge):
    assert "fails" in forge("bounds", changing("options", "metric", to="dinf")).reason


@pytest.mark.parametrize("case", ["fit", "bounds", "rejected"])
def test_no_key_can_be_dropped_from_a_result(forge, case):
    keys = []
    assert forge(case, lambda document: keys.extend(document["result"])).verdict == "verified"
    for key in keys:
        assert f"lacks '{key}'" in forge(case, changing("result", key)).reason


def test_changed_data_are_false_even_under_their_own_fingerprint(forge, tmp_path):
    data = json.loads(ENTRY.read_text())
    data["observations"][3]["payoffs"][0] += 0.01
    assert "data are not those" in forge("bounds", dict, data=data).reason
    recover(data, certificate=tmp_path / "c.json")
    theirs = json.loads((tmp_path / "c.json").read_text())["data_sha256"]
    assert "fails" in forge("bounds", changing("data_sha256", to=theirs), data=data).reason


def test_an_edit_to_the_words_shows_in_the_checksum(forge):
    assert "edited" in forge("fit", changing("result", "warnings", to=["x"]), hidden=False).reason


def test_what_is_assumed_or_not_proved_is_pointed_out(forge):
    assert forge("contradiction", dict).warnings == [
        "The result is proved under --assume 'gamma_A >= 1' --assume 'gamma_A <= 0'."
    ]
    claimed = forge("fit", changing("result", "unique", to=True), "dinf")
    assert "is not certified" in claimed.warnings[0]


def test_the_files_may_be_saved_again_in_another_form(tmp_path):
    data, path = SAMPLES / "many_firms.json", tmp_path / "c.json"
    recover(data, certificate=path)
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True), "utf-16")
    consistgame.convert(data, tmp_path / "d.npz")
    reordered = json.loads(data.read_text(), object_pairs_hook=lambda pairs: dict(pairs[::-1]))
    assert [verify(path, d).verdict for d in (tmp_path / "d.npz", reordered)] == ["verified"] * 2


def test_the_exit_codes(cli):
    assert cli("diameter", ENTRY, "--delta", 1e-3, "--certificate", "c.json").exit_code == 1
    assert cli("verify", "c.json", ENTRY).exit_code == 0
    assert cli("verify", "c.json", SAMPLES / "pricing.json").exit_code == 1
    swapped = cli("verify", ENTRY, "c.json")
    assert swapped.exit_code == 2 and "not a certificate" in swapped.stderr


@pytest.mark.parametrize("case", ["bounds", "rays", "contradiction", "semidefinite bounds"])
def test_verify_imports_no_solver(case, tmp_path):
    certify(case, tmp_path / "c.json")
    consistgame.save(consistgame.load(CASES[case][1]), tmp_path / "d.npz")
    loaded = modules_loaded("verify", tmp_path / "c.json", tmp_path / "d.npz")
    assert "numpy" in loaded
    assert not loaded & {"cvxpy", "highspy", "clarabel", "ecos", "scs", "daqp"}
