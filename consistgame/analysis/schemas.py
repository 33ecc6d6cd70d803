"""JSON Schemas of the files that consistgame reads and writes."""

from functools import reduce
from operator import or_
from typing import Any, Literal

from pydantic import TypeAdapter

from consistgame.analysis import results
from consistgame.analysis.certificate import Certificate
from consistgame.core.errors import InputError, quote, suggest
from consistgame.data.schema import DatasetFile, Model, Scenario


class ImportResult(results.Result):
    """What `import --json` prints."""

    command: Literal["import"] = "import"
    output: str | None
    observations: int
    players: list[dict[str, Any]]  # as in the dataset
    understood: list[str]


_RESULTS: dict[str, type[results.Result]] = {
    model.model_fields["command"].default: model
    for model in (
        results.RecoverResult,
        results.DiameterResult,
        results.PropertyResult,
        results.RegionResult,
        results.DegeneracyResult,
        results.CheckResult,
        results.PredictResult,
        results.VerifyResult,
        results.ValidateResult,
        ImportResult,
    )
}
_KINDS: dict[str, Any] = {
    "dataset": DatasetFile,
    "model": Model,
    "scenario": Scenario,
    "result": reduce(or_, _RESULTS.values()),
    "certificate": Certificate,
}


def result_model(command: Any) -> type[results.Result]:
    if not isinstance(command, str) or command not in _RESULTS:
        raise InputError(
            f"{quote(command)} gives no result", suggest(str(command), _RESULTS), "command"
        )
    return _RESULTS[command]


def schema(kind: str | None = None) -> dict[str, Any]:
    """The JSON Schema of one kind of file, or all of them by kind.

    Args:
        kind: dataset, model, scenario, result or certificate. Default: all.
    """
    if kind is None:
        return {name: schema(name) for name in _KINDS}
    if kind not in _KINDS:
        raise InputError(f"there is no schema for {quote(kind)}", suggest(kind, _KINDS))
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | TypeAdapter(_KINDS[kind]).json_schema()
