"""A workspace as R itself saves it, with models and functions beside its data frames."""

import lzma
import sys
from pathlib import Path

import numpy as np
import pytest

from consistgame import InputError

RAW = lzma.decompress(Path(__file__).with_name("workspace.RData").read_bytes())


def test_other_objects_are_passed_over(table):
    data = table(RAW, action="A,B", covariate="size,rank", sheet="towns").dataset
    played = [
        [player.actions[k] for k in rows.argmax(axis=1)]
        for player, rows in zip(data.players, data.play.strategies, strict=True)
    ]
    assert played == [
        ["True", "False", "True", "True", "False"],
        ["in", "out", "out", "in", "out"],
    ]
    np.testing.assert_array_equal(data.covariate("size"), [0.5, 1.25, np.nan, -2, 3])
    np.testing.assert_array_equal(data.covariate("rank"), [1, 2, 3, 4, 5])
    assert table(RAW, action="A", sheet="ultimate").dataset.players[0].actions == ["7", "8"]


@pytest.mark.parametrize("column", ["bytes", "notes"])
def test_a_column_that_is_no_vector_is_refused(table, column):
    with pytest.raises(InputError, match=f"column '{column}' holds lists"):
        table(RAW, action="A", covariate=column, sheet="towns")


@pytest.mark.parametrize("raw", [RAW[:-9], RAW[: len(RAW) // 2], RAW + b"\0"], ids=len)
def test_damage_is_still_seen(table, raw):
    with pytest.raises(InputError, match="damaged or cut off"):
        table(raw, action="A", sheet="towns")


def test_without_the_private_parser_it_is_refused(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata.parser._xdr", None)
    monkeypatch.setattr("rdata.parser.parse_data", lambda *_, **__: int("unknown"))
    with pytest.raises(InputError, match=r"write\.csv"):
        table(RAW, action="A", sheet="towns")
