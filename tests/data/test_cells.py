"""Clusters, and arrays with gaps or unusual types."""

import json

import numpy as np
import pytest

import consistgame
from consistgame import InputError
from consistgame.data.files import fingerprint

PROFILES = [[0, 1], [1, 1], [1, 0], [0, 0]]
DEMAND = {"polynomial": [10, -1]}
TEXT = np.dtypes.StringDType


@pytest.mark.parametrize(
    "clusters",
    [
        [1, 1.0, None, 2.5],
        ["1", 1.0, np.nan, "2.5"],
        np.array([1, 1, np.nan, 2.5], "f4"),
        np.array([b"1", b"1", b"", b"2.5"]),
        np.array(["1", "1", None, "2.5"], TEXT(na_object=None)),
        np.array([np.int64(1), np.float32(1), np.nan, 2.5], object),
        np.ma.array([1, 1, 7, 2.5], mask=[0, 0, 1, 0]),
        [1, 1, np.ma.masked, 2.5],
    ],
)
def test_clusters_are_the_same_however_they_are_given(clusters):
    typed = [
        {"profile": p, "cluster": c} for p, c in zip(PROFILES, [1, 1.0, None, 2.5], strict=True)
    ]
    data = consistgame.from_arrays(profiles=PROFILES, clusters=clusters)
    assert data.clusters.tolist() == ["1", "1", "", "2.5"]
    assert fingerprint(data) == fingerprint(consistgame.load({"observations": typed}))


def test_long_codes_stay_apart_beside_a_gap():
    data = consistgame.from_arrays(profiles=PROFILES, clusters=[2**60, 2**60 + 1, np.nan, 3])
    assert len(set(data.clusters)) == 4


@pytest.mark.parametrize(
    "play", [{"profiles": PROFILES}, {"quantities": PROFILES, "demand": DEMAND}]
)
def test_convert_keeps_clusters(play, tmp_path):
    data = consistgame.from_arrays(clusters=["Köln", "007", None, 7], **play)
    consistgame.save(data, tmp_path / "a.json")
    consistgame.convert(tmp_path / "a.json", tmp_path / "b.npz")
    consistgame.convert(tmp_path / "b.npz", tmp_path / "c.json")
    observations = json.loads((tmp_path / "c.json").read_text("utf-8"))["observations"]
    assert [item.get("cluster") for item in observations] == ["Köln", "007", None, "7"]
    assert fingerprint(consistgame.load(tmp_path / "b.npz")) == fingerprint(data)


def test_only_real_clusters_change_the_fingerprint():
    given = [None, [None] * 4, [1, 1, 2, 2], [1, 2, 1, 2]]
    data = [consistgame.from_arrays(profiles=PROFILES, clusters=each) for each in given]
    assert data[1].clusters is None and fingerprint(data[0]) == fingerprint(data[1])
    assert len({fingerprint(each) for each in data}) == 3


@pytest.mark.parametrize("clusters", [[1, 2], [[1], [2, 3], 4, 5], np.zeros(4, "i4,i4")])
def test_clusters_of_the_wrong_shape_are_refused(clusters):
    with pytest.raises(InputError, match=r"clusters: .* one cluster an observation"):
        consistgame.from_arrays(profiles=PROFILES, clusters=clusters)


MASKED = np.ma.masked_equal([[1, 2], [-999, 3], [4, 5], [6, -999]], -999)


@pytest.mark.parametrize("given", [MASKED, list(MASKED), [list(row) for row in MASKED]])
def test_a_masked_number_is_unseen(given):
    data = consistgame.from_arrays(
        profiles=PROFILES, payoffs=given, covariates=given, covariate_names=["a", "b"]
    )
    for values in (data.payoffs, data.covariates):
        np.testing.assert_array_equal(values, [[1, 2], [np.nan, 3], [4, 5], [6, np.nan]])


@pytest.mark.parametrize("name", ["profiles", "counts", "quantities"])
def test_masked_play_is_refused(name):
    play = np.ma.array([[1, 1], [1, 1]], mask=[[0, 0], [1, 0]])
    with pytest.raises(InputError, match="observation 2"):
        consistgame.from_arrays(**{name: play}, demand=DEMAND if name == "quantities" else None)


@pytest.mark.parametrize(
    "ids",
    [
        np.array(["a", "bb", "", "é"], TEXT()),
        np.array(["a", "bb", np.nan, "é"], TEXT(na_object=np.nan)),
        np.ma.masked_equal(["a", "bb", "?", "é"], "?"),
    ],
)
def test_ids_of_any_type_of_text(ids, tmp_path):
    consistgame.save(consistgame.from_arrays(profiles=PROFILES, ids=ids), tmp_path / "d.npz")
    assert consistgame.load(tmp_path / "d.npz").ids.tolist() == ["a", "bb", "", "é"]


@pytest.mark.parametrize("unit", [1e-20, 1, 1e9])
def test_an_output_below_zero_is_judged_against_its_market(unit):
    def markets(*second):
        return consistgame.from_arrays(quantities=unit * np.array([[3, 2], second]), demand=DEMAND)

    assert len(markets(3, -1e-15)) == len(markets(-1e-16, 0)) == 2
    for second in ((3, -1e-6), (1e-6, -1e-15)):
        with pytest.raises(InputError, match="observation 2: a quantity is negative"):
            markets(*second)
