"""Find every game that could have produced observed play.

The method is from Ziani, Chandrasekaran and Ligett (2017), "Efficiently characterizing games
consistent with perturbed equilibrium observations". Only the names in `__all__` are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from consistgame._version import __version__
from consistgame.core.errors import ConsistGameError, InputError, NoAnswerError

if TYPE_CHECKING:
    from consistgame.analysis.check_game import check
    from consistgame.analysis.degeneracy import degeneracy
    from consistgame.analysis.diameter import diameter
    from consistgame.analysis.predict import predict
    from consistgame.analysis.property_test import test_property
    from consistgame.analysis.recover import recover
    from consistgame.analysis.region import region
    from consistgame.analysis.results import (
        CheckResult,
        DegeneracyResult,
        DiameterResult,
        PredictResult,
        PropertyResult,
        RecoverResult,
        RegionResult,
        Result,
        ValidateResult,
        VerifyResult,
    )
    from consistgame.analysis.schemas import schema
    from consistgame.analysis.validate import validate
    from consistgame.analysis.verify import verify
    from consistgame.data.dataset import Dataset
    from consistgame.data.files import convert, from_arrays, load, save
    from consistgame.report.papers.table import table
    from consistgame.report.plots.draw import plot
    from consistgame.simulate.cournot import simulate_cournot
    from consistgame.simulate.entry import simulate_entry
    from consistgame.tables.importer import import_table

__all__ = [
    "CheckResult",
    "ConsistGameError",
    "Dataset",
    "DegeneracyResult",
    "DiameterResult",
    "InputError",
    "NoAnswerError",
    "PredictResult",
    "PropertyResult",
    "RecoverResult",
    "RegionResult",
    "Result",
    "ValidateResult",
    "VerifyResult",
    "__version__",
    "check",
    "convert",
    "degeneracy",
    "diameter",
    "from_arrays",
    "import_table",
    "load",
    "plot",
    "predict",
    "recover",
    "region",
    "save",
    "schema",
    "simulate_cournot",
    "simulate_entry",
    "table",
    "test_property",
    "validate",
    "verify",
]

# Each name is imported on first use, so that --help and small jobs start quickly.
_HOMES = {
    "Dataset": "data.dataset",
    "check": "analysis.check_game",
    "import_table": "tables.importer",
    "plot": "report.plots.draw",
    "schema": "analysis.schemas",
    "simulate_cournot": "simulate.cournot",
    "simulate_entry": "simulate.entry",
    "table": "report.papers.table",
    "test_property": "analysis.property_test",
    **{name: "analysis.results" for name in __all__ if name.endswith("Result")},
    **dict.fromkeys(("convert", "from_arrays", "load", "save"), "data.files"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'consistgame' has no attribute {name!r}")
        return getattr(import_module(f"consistgame.{_HOMES.get(name, f'analysis.{name}')}"), name)


def __dir__() -> list[str]:
    return __all__
