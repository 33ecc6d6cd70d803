"""The public names and their keywords, on which users' scripts rely."""

import inspect
import re

import pytest
import typer

import consistgame
from consistgame.analysis.inquiry import Shared
from consistgame.cli.main import build
from tests.processes import ENTRY, ROOT

SHARED = """metric delta sigma delta_ratio confidence model assume at slack payoff_range nash
    as_typed mean_shock sparse degree whole_line solver time_limit jobs scheduler progress"""
SIGNATURES = {
    "check": "data game all_misfits shared",
    "convert": "source target",
    "degeneracy": "data epsilon curve metric nash as_typed solver time_limit progress",
    "diameter": "data of target fail_above trace band_points certificate shared",
    "from_arrays": "players model demand covariate_names description truth arrays",
    "import_table": """table action actions payoff covariate group id model player_column round
        action_column payoff_column quantity_column rank_players entry_model fix
        own_covariate firm_covariate rival_effect quantity price elasticity demand
        price_slope total capacity quantity_unit encoding delimiter decimal header_row where
        skip_rows skip_incomplete totals""",
    "load": "data",
    "plot": "result path",
    "predict": "data scenario shared",
    "recover": "data nearest norm all_misfits certificate shared",
    "region": "data x y accuracy shades shared",
    "save": "data path",
    "schema": "kind",
    "simulate_cournot": "players observations sigma seed demand elasticity degree capacity",
    "simulate_entry": "observations sigma shifter_sigma seed gamma theta selection shared_shock",
    "test_property": "data property epsilon norm that form curve certificate shared",
    "validate": "files shared",
    "verify": "certificate data",
}


def parameters(name):
    return list(inspect.signature(getattr(consistgame, name)).parameters)


def test_the_public_names():
    others = ["ConsistGameError", "Dataset", "InputError", "NoAnswerError", "Result", "__version__"]
    assert dir(consistgame) == sorted([*SIGNATURES, *others])
    assert all(getattr(consistgame, name) is not None for name in consistgame.__all__)
    assert not hasattr(consistgame, "inquiry")


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_keywords(name):
    assert parameters(name) == SIGNATURES[name].split()


def test_the_shared_keywords():
    assert list(Shared.__annotations__) == SHARED.split()
    with pytest.raises(TypeError, match="sigmaa"):
        consistgame.recover(ENTRY, sigmaa=1)


def test_import_table_takes_every_flag_of_import():
    command = typer.main.get_command(build("import")).commands["import"]
    flags = {option.opts[0].lstrip("-").replace("-", "_") for option in command.params}
    assert flags - {"output", "json", "quiet"} == set(parameters("import_table"))


def test_the_documented_import_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    code = re.search(
        r"```python\n(.*?)```", (ROOT / "docs/import.md").read_text("utf-8"), re.DOTALL
    )
    names = {}
    exec(code[1], names)
    assert "rival" in consistgame.recover(names["result"].dataset).estimates


def test_save_takes_whatever_load_does(tmp_path):
    consistgame.save({"observations": [{"profile": [0, 1]}] * 3}, tmp_path / "a.npz")
    consistgame.save(tmp_path / "a.npz", tmp_path / "b.json")
    assert len(consistgame.load(tmp_path / "b.json")) == 3
