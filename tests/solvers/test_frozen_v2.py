"""A budget's certificates of format version 2 verify in every release. They are never rewritten."""

import json

import pytest
from pytest import approx

from consistgame import verify
from tests.processes import FROZEN

DATA = FROZEN / "v2" / "gains.json"
# `held` is pulled to 5 and to 1, at a cost of 8 + 2(held - 3)². `free` costs nothing from 2 to 7.
CASES = {
    "face": (8, {"held": [3, 3], "free": [2, 7]}),
    "d2": (10, {"held": [2, 4], "free": [2 - 2**0.5, 7 + 2**0.5]}),
}


@pytest.mark.parametrize("name", CASES)
def test_it_verifies_and_proves_the_bounds_found_by_hand(name):
    """Proofs are replayed by position, so this fails if the order of solves changes."""
    path, (delta, bounds) = DATA.with_suffix(f".{name}.certificate.json"), CASES[name]
    stored, checked = json.loads(path.read_text("utf-8")), verify(path, DATA)
    assert (checked.verdict, checked.reason, checked.delta) == ("verified", "", approx(delta))
    assert (stored["format_version"], checked.proofs) == (2, 5)
    ends = ["face" if name == "face" else "end"] * 4
    assert [proof["kind"] for proof in stored["proofs"]] == ["fit", *ends]
    assert stored["result"]["bounds"] == {key: approx(own) for key, own in bounds.items()}
