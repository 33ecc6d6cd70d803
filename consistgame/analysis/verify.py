"""Re-check a result by arithmetic alone: its command is run again on the stored proofs."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from consistgame.analysis.arguments import model_for
from consistgame.analysis.certificate import VERSION, Certificate, checksum
from consistgame.analysis.diameter import DiameterQuestion, answer_diameter
from consistgame.analysis.inquiry import Inquiry
from consistgame.analysis.property_test import PropertyQuestion, answer_property
from consistgame.analysis.provenance import input_hash, run_record
from consistgame.analysis.recover import RecoverQuestion, answer_recover
from consistgame.analysis.results import Result, VerifyResult
from consistgame.core.errors import InputError, NoAnswerError, quote
from consistgame.core.keywords import flag
from consistgame.data.dataset import Dataset
from consistgame.data.files import DataLike, fingerprint, load
from consistgame.data.schema import Strict, parse
from consistgame.data.text import PathLike, display_name, read_json
from consistgame.program.keywords import LawKeywords
from consistgame.program.options import Options
from consistgame.solvers.solution import Settings, Unsolved

_COMMANDS: dict[str, tuple[type[Strict], Callable[[Inquiry, Any], Result]]] = {
    "recover": (RecoverQuestion, answer_recover),
    "diameter": (DiameterQuestion, answer_diameter),
    "test-property": (PropertyQuestion, answer_property),
}
# Words, the hash of one particular encoding of the data, and the size of rounding errors.
_UNPROVED = ("warnings", "assumptions", "input_sha256", "condition", "advice", "resolution")
# Every certificate's result holds those of these keys that its command gives. A key that a later
# release adds to results is not asked of an older certificate.
_FIRST_KEYS = {
    *("format_version", "command", "status", "metric", "delta", "warnings", "input_sha256"),
    *("observations", "actions", "at", "assumptions", "min_delta", "estimates", "truth", "game"),
    *("min_sigma", "unique", "trivial", "below", "nearest_distance", "misfits"),
    *("bounds", "diameter", "unbounded", "free_directions", "fail_above", "marginal_costs"),
    *("trace", "sign_budgets", "property", "epsilon", "norm", "min_delta_unrestricted"),
    *("verdict", "min_epsilon", "vacuous", "potential", "parameters", "curve"),
    *("confidence", "at_means", "shocks", "that"),
}
_KEYS = {
    1: _FIRST_KEYS,
    2: _FIRST_KEYS
    | {"law", "correlation", "jointly", "seed", "units", "model_p_value", "by_correlation"}
    | {"sigma", "sigma_bounds", "p_value", "resolution", "advice"},
}
# How far another machine's rounding can move a number. Under a law there are many more sums.
ROUNDING, LAW_ROUNDING = 1e-11, 1e-7
# The result states these itself.
_STATED = (
    "metric",
    "delta",
    "sigma",
    "delta_ratio",
    "confidence",
    "at",
    *LawKeywords.__annotations__,
)


def verify(certificate: PathLike, data: DataLike) -> VerifyResult:
    """Whether the certificate proves its result for this dataset, and to within what gap.

    Args:
        certificate: The file that the argument `certificate` of a question wrote.
        data: The dataset: its path, a dict shaped like its JSON, or a `Dataset`.
    """
    started = time.perf_counter()
    document = read_json(certificate)
    try:
        if not isinstance(document, dict) or document.get("kind") != "certificate":
            raise InputError(
                "this is not a certificate",
                "Give the file that --certificate wrote, then the data.",
            )
        if document.get("format_version", 1) not in list(_KEYS):
            raise InputError(
                f"format_version is {quote(document['format_version'])}, and this consistgame "
                f"reads certificates up to {VERSION}",
                "If a later release wrote the file, upgrade consistgame.",
            )
    except InputError as error:
        raise error.located(display_name(certificate)) from None
    dataset = load(data)
    stored, result, gap, reason = None, None, None, ""
    try:
        stored = parse(Certificate, document)
        replayed = _replayed(stored, dataset)
        if stored.checksum != checksum(document):
            raise Unsolved("the certificate was edited after it was written")
        result, gap = replayed
    except (Unsolved, InputError, NoAnswerError) as error:
        reason = str(error).rstrip(".")
    options = Options() if stored is None else stored.options
    return VerifyResult(
        verdict="false" if result is None else "verified",
        reason=reason,
        gap=gap,
        metric=None if options.shocks else options.measure.name,
        delta=None if result is None else result.delta,
        certified_command=str(document.get("command")),
        proofs=0 if stored is None else stored.count,
        warnings=_caveats(stored) if stored and result else [],
        input_sha256=input_hash(dataset),
        run=run_record(started),
    )


def _caveats(stored: Certificate) -> list[str]:
    """What a reader of the result alone could take to be proved from the data, though it is not."""
    caveats = []
    options = stored.options.plain().items()
    if given := [_spelt(name, value) for name, value in options if name not in _STATED]:
        caveats.append(f"The result is proved under {' '.join(given)}.")
    if stored.options.shocks:
        caveats.append(
            "That each forecast and aim was chosen from earlier markets alone, and the seed before "
            "looking, is not certified. Running the command again shows the first."
        )
    if stored.result.get("unique"):
        caveats.append("That no other game fits as well as the best fit is not certified.")
    return caveats


def _spelt(name: str, value: Any) -> str:
    if isinstance(value, dict):
        return f"{flag(name)} (see the certificate's `options`)"
    values = value if isinstance(value, list) else [value]
    return " ".join(flag(name) + ("" if one is True else f" {quote(one)}") for one in values)


def _replayed(stored: Certificate, data: Dataset) -> tuple[Result, float]:
    if stored.data_sha256 != fingerprint(data):
        raise Unsolved("the data are not those that the certificate was made for")
    schema, answer = _COMMANDS[stored.command]
    question = parse(schema, stored.question, "question")
    for model in (stored.options.model, getattr(question, "form", None)):
        if model is not None:
            model_for(model, data)
    stored.options.require_one_kind()
    if stored.options.shocks and stored.format_version < 2:
        raise Unsolved("a certificate of version 1 cannot be about a law of shocks")
    inquiry = Inquiry.of(data, stored.options, Settings(), time.perf_counter(), stored.ledger())
    sized = stored.options.has_budget or stored.options.shocks
    if (getattr(question, "nearest", None) or stored.command == "diameter") and not sized:
        raise Unsolved("the options give no budget")
    result, ledger = answer(inquiry, question), inquiry.set.ledger()
    if ledger.checked != stored.count:
        raise Unsolved("there are proofs that the question does not call for")
    proved = {
        key: value
        for key, value in result.to_dict().items()
        if key in stored.result or key in _KEYS[stored.format_version]
    }
    rounding = LAW_ROUNDING if stored.options.shocks else ROUNDING
    for difference in _differences(stored.result, proved, "result", rounding):
        raise Unsolved(difference)
    return result, ledger.gap


def _differences(
    claimed: Any, proved: Any, path: str, rounding: float, floor: float = 0.0
) -> Iterator[str]:
    if isinstance(claimed, dict) and isinstance(proved, dict):
        floor = _floor(proved.values()) if path != "result" else 0.0
        for key in proved:
            if key not in claimed:
                yield f"{path} lacks {quote(key)}, which the proofs give"
        for key in claimed:
            if key not in proved:
                yield f"{path} has {quote(key)}, which the proofs do not give"
            elif key not in _UNPROVED or path not in ("result", "result.misfits[]"):
                yield from _differences(claimed[key], proved[key], f"{path}.{key}", rounding, floor)
    elif isinstance(claimed, list) and isinstance(proved, list) and len(claimed) == len(proved):
        floor = max(floor, _floor(proved))
        for pair in zip(claimed, proved, strict=True):
            yield from _differences(*pair, f"{path}[]", rounding, floor)
    elif type(claimed) in (int, float) and type(proved) is float:
        allowed = rounding * (abs(proved) + floor)
        if not proved - allowed <= claimed <= proved + allowed:
            yield f"{path} is {quote(claimed)}, but the proofs give {proved!r}"
    elif claimed != proved or isinstance(claimed, bool) != isinstance(proved, bool):
        yield f"{path} is {quote(claimed)}, but the proofs give {quote(proved)}"


def _floor(values: Any) -> float:
    """A number is rounded as if it were at least this large, beside some neighbouring ones."""
    return 1e-3 * max((abs(value) for value in values if type(value) is float), default=0.0)
