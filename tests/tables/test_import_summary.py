"""What `import` tells someone who is new to a table, and the unit of quantity."""

import pytest

from consistgame import InputError, import_table, recover
from tests.known_games import SAMPLES

STORES = SAMPLES / "stores.csv"


def test_a_table_alone_has_its_columns_listed(cli):
    done = cli("import", STORES)
    assert done.exit_code == 2
    assert "The columns are 'town', 'Acme', 'Bolt', 'population'," in done.stderr


def test_the_entry_model_lists_intercepts_first_and_says_what_they_are():
    result = import_table(
        STORES,
        action={"Acme": "Acme", "B": "Bolt"},
        entry_model=True,
        covariate=["population", "income"],
        fix="population",
    )
    assert list(recover(result.dataset).estimates) == ["fixed_Acme", "fixed_B", "income", "rival"]
    text = " ".join(result.understood)
    assert "Player Acme plays" in text and "Player B, from column 'Bolt', plays" in text
    assert "Each fixed_ is an intercept" in text


@pytest.fixture
def barrels(tmp_path):
    path = tmp_path / "barrels.csv"
    path.write_text("a,b,all,p,s\n900,2000,4000,40,-0.01\n1500,1200,3500,50,-0.02\n")
    return path


@pytest.mark.parametrize(
    "demand",
    [
        {"price": "p", "elasticity": -2},
        {"price": "p", "elasticity": -2, "total": "all"},
        {"price": "p", "price_slope": "s"},
        {"demand": [90, -0.01, -1e-7]},
        {"demand": [90, -0.01, -1e-7], "total": "all"},
    ],
)
def test_the_unit_of_quantity_leaves_marginal_costs_as_they_were(barrels, demand):
    plain, scaled = (
        import_table(barrels, quantity=["a", "b"], capacity={"a": 1500}, **demand, **unit).dataset
        for unit in ({}, {"quantity_unit": 1000})
    )
    assert scaled.quantities.tolist() == [[0.9, 2], [1.5, 1.2]]
    assert scaled.capacities[0] == 1.5
    assert recover(scaled).estimates == pytest.approx(recover(plain).estimates)


def test_curved_costs_warn_of_outputs_far_from_1_and_the_remedy_works(cli, barrels):
    words = ["import", barrels, "--quantity", "a", "--quantity", "b", "--demand", "90,-0.01"]
    assert "Quantities: a, b." in cli(*words, "-o", "d.json").stdout
    assert "--quantity-unit" not in cli("recover", "d.json").stderr
    assert "--quantity-unit 1000`" in cli("recover", "d.json", "--degree", 2).stderr
    assert cli(*words, "--quantity-unit", 1000, "-o", "d.json").exit_code == 0
    assert "--quantity-unit" not in cli("recover", "d.json", "--degree", 2).stderr


@pytest.mark.parametrize("unit", [0, -1, float("nan"), float("inf")])
def test_an_impossible_unit_is_refused(barrels, unit):
    with pytest.raises(InputError, match="--quantity-unit"):
        import_table(barrels, quantity="a", demand=[90, -0.01], quantity_unit=unit)
