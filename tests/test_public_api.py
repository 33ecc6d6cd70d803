"""The public names and their keywords, on which users' scripts rely."""

import inspect
import re

import pytest
import typer

import consistgame
from consistgame.cli.main import build
from tests.processes import ENTRY, ROOT

SHARED = """metric delta sigma delta_ratio confidence model assume at slack payoff_range nash
    as_typed mean_shock sparse degree whole_line solver time_limit jobs scheduler progress"""
LAW = "shocks correlation jointly seed"
# As released. A later release may add keywords, and may take none away.
SIGNATURES = {
    "check": "data game all_misfits shared",
    "convert": "source target",
    "degeneracy": "data epsilon curve metric nash as_typed solver time_limit progress",
    "diameter": "data of target fail_above trace band_points certificate shared",
    "from_arrays": "players model demand covariate_names description truth",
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
    "table": "results output label digits format",
    "test_property": "data property epsilon norm that form curve certificate shared",
    "validate": "files shared",
    "verify": "certificate data",
}


def parameters(name):
    return list(inspect.signature(getattr(consistgame, name)).parameters)


def test_the_public_names():
    others = ["ConsistGameError", "Dataset", "InputError", "NoAnswerError", "Result", "__version__"]
    kinds = "Check Degeneracy Diameter Predict Property Recover Region Validate Verify"
    results = [f"{kind}Result" for kind in kinds.split()]
    assert dir(consistgame) == sorted([*SIGNATURES, *others, *results])
    assert all(getattr(consistgame, name) is not None for name in consistgame.__all__)
    assert not hasattr(consistgame, "inquiry")
    assert type(consistgame.recover(ENTRY)) is consistgame.RecoverResult


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_keywords(name):
    released = SIGNATURES[name].replace(" shared", " " + SHARED, not name.startswith("sim")).split()
    found = inspect.signature(getattr(consistgame, name)).parameters
    assert set(released) <= set(found)
    assert not any(one.kind == one.VAR_KEYWORD for one in found.values())
    by_position = [key for key, one in found.items() if one.kind != one.KEYWORD_ONLY]
    assert by_position == released[: len(by_position)]


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_docstring_describes_each_argument(name):
    described = inspect.getdoc(getattr(consistgame, name)).partition("Args:\n")[2]
    assert set(parameters(name)) <= set(re.findall(r"^    (\w+): \S", described, re.M))


def test_the_shared_keywords():
    assert set(parameters("predict")) == {"data", "scenario", *SHARED.split(), *LAW.split()}
    with pytest.raises(TypeError, match="sigmaa"):
        consistgame.recover(ENTRY, sigmaa=1)
    with pytest.raises(TypeError, match="shocks"):
        consistgame.validate(ENTRY, shocks="normal")


@pytest.mark.parametrize("name", ["recover", "diameter", "region", "check", "test-property"])
def test_every_flag_is_a_keyword(name):
    command = typer.main.get_command(build(name)).commands[name]
    flags = {option.name for option in command.params} - {"json", "output", "quiet", "plot", "nfg"}
    assert flags <= set(parameters(name.replace("-", "_")))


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


def test_a_result_is_a_table_a_frame_and_a_page():
    result = consistgame.recover(ENTRY)
    assert "theta_A" in consistgame.table(result) and "theta_A" in result._repr_html_()
    pytest.importorskip("pandas")
    assert result.to_frame().estimate.to_dict() == result.estimates


def test_save_takes_whatever_load_does(tmp_path):
    consistgame.save({"observations": [{"profile": [0, 1]}] * 3}, tmp_path / "a.npz")
    consistgame.save(tmp_path / "a.npz", tmp_path / "b.json")
    assert len(consistgame.load(tmp_path / "b.json")) == 3
