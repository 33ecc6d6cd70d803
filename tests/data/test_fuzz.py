"""Whatever is typed or saved is either read or refused with an InputError."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import consistgame
from consistgame import InputError
from consistgame.analysis.certificate import checksum
from consistgame.data.array_format import ARRAY_NAMES
from consistgame.data.files import fingerprint
from consistgame.program.assembly import assemble
from consistgame.program.expressions import parse_constraints, parse_target
from consistgame.program.options import Options
from tests.processes import ENTRY, FROZEN

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=250)
GAME = assemble(consistgame.load(ENTRY), Options()).game
pieces = st.sampled_from(
    [*GAME.names, "A[in,out]", "'gamma_A'", *"+-*/<=≥−`'[],. 01e(", "<=", "1e400", "1e99", "٣"]
)


@seeded
@given(st.lists(pieces | st.text(max_size=2), max_size=8).map("".join))
def test_any_expression_is_read_or_refused(text):
    with contextlib.suppress(InputError):
        assert np.isfinite(parse_target(text, GAME, "--target")(np.ones(4))).all()
    try:
        constraints = parse_constraints(text, GAME, "--assume")
    except InputError as error:
        assert error.faults[0].place.startswith("--assume")
    else:
        assert np.isfinite([constraint.value(np.ones(4)) for constraint in constraints]).all()


@seeded
@given(
    st.lists(st.tuples(st.floats(-1e6, 1e6), st.integers(0, 3)), min_size=1, max_size=4),
    st.sampled_from(["{c!r}*{n}", "{n} * {c!r}", "{c:.17E}*`{n}`", "2*{n}/2*{c!r}"]),
)
def test_an_expression_has_the_value_of_its_terms(terms, form):
    theta = np.array([2.0, -3.0, 5.0, 7.0])
    text = " - ".join(form.format(c=c, n=GAME.names[k]) for c, k in terms)
    values = [c * theta[k] for c, k in terms]
    (constraint,) = parse_constraints(f"{text} <= 1/4", GAME, "--assume")
    assert constraint.value(theta)[0] == pytest.approx(0.25 - values[0] + sum(values[1:]), abs=1e-7)


@pytest.mark.parametrize(
    "text",
    ["__import__('os').getcwd()", "gamma_A*theta_A", "2**3", "1" * 10**5 + "x", "1/0"],
    ids=len,
)
def test_an_expression_is_never_evaluated(text):
    with pytest.raises(InputError, match="--target"):
        parse_target(text, GAME, "--target")


def places(value, path=()):
    children = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in children:
        yield (*path, key)
        if key not in ("values", "at"):
            yield from places(value[key], (*path, key))


REMOVED = object()
odd_values = st.sampled_from(
    [
        *(REMOVED, None, True, 0, 1, -1, 0.5, 1e99, 1e308, 1e-320, 10**400, np.nan, np.inf),
        *("", "in", "Café", "1/0", "²", "\0", "\ud800", "terms", "cournot"),
        *([], {}, [[]], [None], [0, 1], [[0, 1], [1]], [[[1]]], {"x": []}, [{}], ["in", "out"]),
    ]
)


def damaged(name):
    """The frozen file, with a few values replaced or removed."""
    text = (FROZEN / name).read_text("utf-8")

    def applied(edits):
        document = json.loads(text)
        for (*path, last), value in sorted(edits, key=lambda edit: -len(edit[0])):
            with contextlib.suppress(LookupError, TypeError):
                owner = document
                for step in path:
                    owner = owner[step]
                if value is REMOVED:
                    del owner[last]
                else:
                    owner[last] = json.loads(json.dumps(value))
        return document

    edit = st.tuples(st.sampled_from(list(places(json.loads(text)))), odd_values)
    return st.lists(edit, min_size=1, max_size=2).map(applied)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def read_or_refused(source, folder):
    """What is read must also survive being written, and give rows or a refusal."""
    try:
        data = consistgame.load(source)
    except InputError as error:
        assert all(fault.cause for fault in error.faults)
        return
    consistgame.save(data, folder / "again.json")
    assert fingerprint(consistgame.load(folder / "again.json")) == fingerprint(data)
    with contextlib.suppress(InputError):
        assemble(data, Options())


@seeded
@given(damaged("dataset.json") | damaged("cournot.json"))
def test_any_json_dataset_is_read_or_refused(folder, document):
    (folder / "d").write_text(json.dumps(document))
    read_or_refused(folder / "d", folder)


@seeded
@given(
    st.sampled_from(["dataset.json", "dataset.npz"]), st.integers(0, 5000), st.binary(max_size=3)
)
def test_any_damaged_bytes_are_read_or_refused(folder, name, start, patch):
    raw = (FROZEN / name).read_bytes()
    start = len(raw) - 1 - start % len(raw)
    (folder / "d").write_bytes(raw[:start] + patch + raw[start + max(len(patch), 1) :])
    read_or_refused(folder / "d", folder)


arrays = st.builds(
    np.full,
    st.lists(st.sampled_from([2, 2, 1, 0, 5]), max_size=4),
    st.sampled_from([0, 1, 0.25, 0.5, -1, np.nan, np.inf, True, "x", b"\xff", 1j]),
)
WHOLE = dict(np.load(FROZEN / "dataset.npz"))


@seeded
@given(
    st.sampled_from([{}, WHOLE, {"profiles": np.eye(2)}, {"quantities": np.ones((2, 2))}]),
    st.dictionaries(st.sampled_from(ARRAY_NAMES), arrays, min_size=1, max_size=2),
)
def test_any_arrays_are_read_or_refused(folder, sound, odd):
    np.savez(folder / "d.npz", **sound | odd)
    read_or_refused(folder / "d.npz", folder)


@settings(seeded, max_examples=seeded.max_examples // 2)
@given(damaged("certificate.json"))
def test_a_damaged_certificate_never_proves_other_bounds(folder, document):
    honest = json.loads((FROZEN / "certificate.json").read_text())["result"]["bounds"]
    (folder / "c").write_text(json.dumps(document | {"checksum": checksum(document)}))
    with contextlib.suppress(InputError):
        if consistgame.verify(folder / "c", FROZEN / "dataset.json").verdict == "verified":
            proved = document["result"]["bounds"]
            assert proved == {name: pytest.approx(ends, abs=1e-9) for name, ends in honest.items()}
