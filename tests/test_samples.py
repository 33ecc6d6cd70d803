import runpy

import numpy as np
from pytest import approx

from consistgame import load
from tests.known_games import SAMPLES


def test_the_samples_are_what_their_script_writes_and_the_readme_lists(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(SAMPLES)
    script = runpy.run_path(str(SAMPLES / "make_samples.py"))
    script["write_samples"](tmp_path)
    datasets = {f"{dataset.__name__}.json" for dataset in script["DATASETS"]}
    names = {path.name for path in SAMPLES.iterdir() if path.suffix in (".json", ".csv", ".nfg")}
    assert {path.name for path in tmp_path.iterdir()} == names
    for name in names:
        assert f"`{name}`" in (SAMPLES / "README.md").read_text(encoding="utf-8")
        if name in datasets:
            # Their last digits depend on the machine's arithmetic.
            kept, written = load(SAMPLES / name), load(tmp_path / name)
            assert (len(kept), kept.truth) == (len(written), approx(written.truth))
            if getattr(kept, "payoffs", None) is not None:
                assert np.allclose(kept.payoffs, written.payoffs)
        else:
            assert (SAMPLES / name).read_text() == (tmp_path / name).read_text()
