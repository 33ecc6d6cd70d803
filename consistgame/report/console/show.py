"""Any result as console tables."""

from collections.abc import Callable
from typing import Any

from consistgame.analysis.results import Result
from consistgame.report.console import files, sets, verdicts

_SHOWN: dict[str, Callable[[Any], None]] = {
    "recover": sets.show_recover,
    "diameter": sets.show_diameter,
    "region": sets.show_region,
    "test-property": verdicts.show_property,
    "check": verdicts.show_check,
    "predict": verdicts.show_predict,
    "degeneracy": verdicts.show_degeneracy,
    "verify": verdicts.show_verify,
    "validate": files.show_validate,
}


def show(result: Result) -> None:
    _SHOWN[result.command](result)
