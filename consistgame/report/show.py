"""Any result as console tables."""

from collections.abc import Callable
from typing import Any

from consistgame.analysis.results import Result
from consistgame.report import show_files, show_set, show_verdicts

_SHOWN: dict[str, Callable[[Any], None]] = {
    "recover": show_set.show_recover,
    "diameter": show_set.show_diameter,
    "region": show_set.show_region,
    "test-property": show_verdicts.show_property,
    "check": show_verdicts.show_check,
    "predict": show_verdicts.show_predict,
    "degeneracy": show_verdicts.show_degeneracy,
    "verify": show_verdicts.show_verify,
    "validate": show_files.show_validate,
}


def show(result: Result) -> None:
    _SHOWN[result.command](result)
