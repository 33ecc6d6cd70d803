"""Past a limit, the refusal comes before the memory is taken, and says how to raise it."""

import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

import consistgame
from consistgame.core.limits import LIMITS
from tests.processes import ENTRY, SAMPLES, launch

CAPS = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**29, 3 * 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
"""


def written(content, size=None):
    """A file, made up to `size` by a hole that takes no room on the disk."""
    Path("input").write_bytes(content.encode() if isinstance(content, str) else content)
    if size:
        os.truncate("input", size)
    return "input"


def dataset(*observations, **keys):
    return written(json.dumps({"observations": observations, **keys}))


def archive(shape, unpacked):
    """An NPZ file that only claims to hold an array."""
    header = io.BytesIO()
    fields = {"descr": "|i1", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    with zipfile.ZipFile("input", "w") as file:
        file.writestr("counts.npy", header.getvalue())
        file.infolist()[0].file_size = unpacked
    return "input"


def many_outcomes():
    term = {"player": "P1", "parameter": "x", "when": {"P1": "1"}}
    Path("scenario").write_text("{}")
    data = dataset({"profile": [1] * 15}, model={"terms": [term], "shocks": "terms"})
    return ["predict", data, "--scenario", "scenario", "--delta", 1]


EXCESSES = [
    ("FILE_BYTES", lambda: ["recover", written("PK", 3 * 2**30)]),
    ("TEXT_BYTES", lambda: ["recover", written("{", 2**31 - 1)]),
    ("TEXT_BYTES", lambda: ["import", "/dev/zero", "--action", "a"]),
    ("UNPACKED_BYTES", lambda: ["recover", archive((1, 2, 2), 2**40)]),
    ("NESTING", lambda: ["recover", written("[" * 10**6)]),
    ("ARRAY_NUMBERS", lambda: ["recover", archive((10**9, 2, 2), 4 * 10**9)]),
    ("ARRAY_NUMBERS", lambda: ["recover", dataset({"id": "x" * 10**6}, *[{"profile": [1]}] * 999)]),
    ("TABLE_ENTRIES", lambda: ["recover", dataset({"profile": [9999] * 10**4})]),
    (
        "TABLE_ENTRIES",
        lambda: ["check", ENTRY, "--game", written('NFG 1 R "" {"a" "b"} {99999 99999} 1')],
    ),
    ("UNKNOWNS", lambda: ["recover", dataset({"profile": [1] * 14})]),
    ("ROWS", lambda: ["simulate-entry", "--observations", 10**10]),
    ("DEGREE", lambda: ["recover", SAMPLES / "cournot.json", "--degree", 10**9]),
    ("OUTCOMES", many_outcomes),
    ("PROFILES", lambda: ["recover", many_outcomes()[1], "--shocks", "normal"]),
    (
        "FORMULA_LENGTH",
        lambda: [
            "import",
            SAMPLES / "stores.csv",
            "--action",
            "Acme",
            "--define",
            "x=" + "1+" * 5000,
        ],
    ),
]


@pytest.mark.parametrize(("name", "words"), EXCESSES, ids=[name for name, _ in EXCESSES])
def test_an_excess_is_refused_under_a_cap_on_memory_and_time(name, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = launch(*words(), first=CAPS)
    assert (done.returncode, done.stdout) == (2, ""), done.stderr
    assert f"limit of {LIMITS[name].default:,} " in done.stderr
    assert f"set CONSISTGAME_MAX_{name}." in done.stderr


def test_every_limit_is_tried():
    assert {name for name, _ in EXCESSES} == set(LIMITS)


def test_a_limit_can_be_moved(monkeypatch):
    monkeypatch.setenv("CONSISTGAME_MAX_UNKNOWNS", "3")
    with pytest.raises(consistgame.InputError, match="needs 4, over the limit of 3 unknowns"):
        consistgame.recover(ENTRY)
    monkeypatch.setenv("CONSISTGAME_MAX_UNKNOWNS", "4e0")
    assert len(consistgame.recover(ENTRY).estimates) == 4
    monkeypatch.setenv("CONSISTGAME_MAX_UNKNOWNS", "many")
    with pytest.raises(consistgame.InputError, match="CONSISTGAME_MAX_UNKNOWNS is not a number"):
        consistgame.recover(ENTRY)
