"""A certificate of a confidence set proves its own ends and p-values, and no others."""

import copy
import json
from pathlib import Path

import pytest

import consistgame
from consistgame import diameter, recover, verify
from consistgame.analysis.certificate import checksum
from tests.analysis.test_certificates import changing
from tests.sets.worlds import ENTRY, WORLDS, at

FROZEN = Path(__file__).parents[1] / "frozen" / "v2"
DATA = ENTRY.sample(300)
TWINS = ENTRY.but(terms=[*ENTRY.terms, at("A", parameter="twin")]).dataset(*ENTRY.draw(300, 0))
CASES = {
    "ends": (diameter, DATA, {"target": "rival"}),
    "correlations": (diameter, DATA, {"target": "rival", "correlation": [0, 0.5]}),
    "ratios": (diameter, WORLDS["known term"].sample(300), {"target": "rival"}),
    "rays": (diameter, TWINS, {"target": "twin"}),
    "empty": (diameter, DATA, {"target": "cost", "assume": ["size <= 0", "cost >= 0"]}),
    "fit": (recover, DATA, {}),
    "test": (consistgame.test_property, DATA, {"property": "linear", "that": ["size == 0"]}),
}


@pytest.fixture(scope="module")
def forge(tmp_path_factory):
    path, honest = tmp_path_factory.mktemp("certificates") / "c.json", {}

    def forged(case, edit):
        ask, data, options = CASES[case]
        if case not in honest:
            ask(data, shocks="normal", certificate=path, **options)
            honest[case] = json.loads(path.read_text())
        document = copy.deepcopy(honest[case])
        edit(document)
        path.write_text(json.dumps(document | {"checksum": checksum(document)}))
        return verify(path, data)

    return forged


@pytest.mark.parametrize("case", CASES)
def test_an_honest_certificate_is_verified_with_its_caveat(forge, case):
    checked = forge(case, dict)
    assert (checked.verdict, checked.reason, checked.metric) == ("verified", "", None)
    assert "earlier markets alone" in checked.warnings[-1]


def scaled(name, factor, claim=-1):
    place = ("claims", claim, "arrays", name, "values")
    return changing(*place, to=lambda values: [factor * value for value in values])


FORGERIES = {
    "end moved in": ("ends", changing("result", "bounds", "rival", 1, to=lambda x: x - 1e-4)),
    "point moved": ("ends", scaled("point", 1.001)),
    "other stakes": ("ends", scaled("aims", 1.01)),
    "end called a ray": ("ends", changing("claims", -1, "kind", to="ray")),
    "end called empty": ("ends", changing("claims", -1, "kind", to="least")),
    "end called void": ("ends", changing("claims", -1, "kind", to="void")),
    "end dropped": ("ends", changing("claims", -1)),
    "higher level": ("ends", changing("options", "confidence", to=0.99)),
    "called version 1": ("ends", changing("format_version", to=1)),
    "other seed": ("ends", changing("options", "seed", to=1)),
    "other law": ("ends", changing("options", "shocks", to="logistic")),
    "other correlation": ("correlations", changing("options", "correlation", to=[0, 0.6])),
    "ratio moved": ("ratios", scaled("ratio", 0.99, -3)),
    "sigma narrowed": ("ratios", changing("result", "sigma_bounds", 0, to=lambda x: x + 1e-3)),
    "ray reversed": ("rays", scaled("witness", -1)),
    "empty called ok": ("empty", changing("result", "status", to="ok")),
    "rejection hidden": ("empty", changing("result", "model_p_value", to=0.5)),
    "fit moved": ("fit", scaled("game", 1.01)),
    "p-value lowered": ("test", changing("result", "p_value", to=lambda p: p / 2)),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_false_whatever_its_checksum(forge, name):
    assert forge(*FORGERIES[name]).verdict == "false"


STORED = {
    "markets": ["correlations", "ratios", "rays", "test"],
    "outlets": ["ordered", "probit", "logit"],
}


@pytest.mark.parametrize(("data", "name"), [(d, name) for d in STORED for name in STORED[d]])
def test_a_stored_certificate_still_verifies(data, name):
    checked = verify(FROZEN / f"{data}.{name}.certificate.json", FROZEN / f"{data}.npz")
    assert (checked.verdict, checked.reason) == ("verified", "")
