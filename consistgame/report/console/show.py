"""Any result as console tables."""

from collections.abc import Callable
from typing import Any

from consistgame.analysis.results import Result
from consistgame.report.console import files, law, sets, verdicts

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
_UNDER_A_LAW: dict[str, Callable[[Any], None]] = {
    "recover": law.show_recover,
    "diameter": law.show_diameter,
    "region": law.show_region,
    "test-property": law.show_property,
    "check": law.show_check,
    "predict": law.show_predict,
}


def show(result: Result) -> None:
    (_UNDER_A_LAW if getattr(result, "law", None) else _SHOWN)[result.command](result)
