"""Are these files well formed, and what can they identify?"""

import itertools
import os
import time
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from consistgame.analysis.arguments import options_of, settings_of
from consistgame.analysis.certificate import Certificate
from consistgame.analysis.inquiry import Inquiry
from consistgame.analysis.keywords import BudgetKeywords
from consistgame.analysis.provenance import input_hash, run_record
from consistgame.analysis.results import FileReport, Recovery, ValidateResult
from consistgame.analysis.schemas import result_model
from consistgame.core import limits
from consistgame.core.arrays import Floats
from consistgame.core.errors import InputError
from consistgame.core.keywords import spelled_out
from consistgame.data.dataset import Dataset, FiniteDataset, Form
from consistgame.data.files import DataLike, load
from consistgame.data.game_file import GivenGame, game_tables
from consistgame.data.schema import Model, Scenario, parse
from consistgame.data.text import decode, display_name, parse_json, read_bytes
from consistgame.games.finite import FiniteGame
from consistgame.sets.budget.fit import singular_values
from consistgame.solvers.parts import Parts

MOST_LISTED = 1000


@spelled_out(BudgetKeywords)
def validate(
    files: DataLike | Sequence[DataLike], **shared: Unpack[BudgetKeywords]
) -> ValidateResult:
    """Every fault in each file and, for sound datasets, what their play can identify.

    With a budget it adds the paper's bounds on how far the best fit can be from the truth.

    Args:
        files: One or more datasets, models, scenarios, games, results or certificates.
    """
    started = time.perf_counter()
    options = options_of(shared, None)
    settings_of(shared)
    several = isinstance(files, Sequence) and not isinstance(files, str)
    sources: Any = files if several else [files]
    reports = [_report(source, shared) for source in sources]
    only = reports[0] if len(reports) == 1 else FileReport(file="")
    return ValidateResult(
        valid=not any(report.faults for report in reports),
        files=reports,
        metric=options.measure.name,
        delta=only.budgets.get(options.measure.name, options.delta),
        warnings=[warning for report in reports for warning in report.warnings],
        input_sha256=only.sha256,
        run=run_record(started),
    )


def _report(source: DataLike, shared: Mapping[str, Any]) -> FileReport:
    name = display_name(source) if isinstance(source, str | os.PathLike) else "data"
    try:
        try:
            data = load(source)
        except InputError:
            if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
                raise
            if (kind := _other_kind(read_bytes(source))) is None:
                raise
            return FileReport(file=name, kind=kind)
        return FileReport(file=name, **_identified(data, shared))
    except InputError as error:
        return FileReport(file=name, faults=[str(fault) for fault in error.located(name).faults])


def _other_kind(raw: bytes) -> str | None:
    """What a sound file that is not a dataset is. None if it is meant to be a dataset."""
    if raw.startswith(b"PK"):
        return None
    text = decode(raw)[0]
    if text.lstrip().startswith("NFG"):
        from consistgame.data.nfg import parse_nfg

        parse_nfg(text)
        return "Gambit game"
    document = parse_json(text)
    keys = set(document) if isinstance(document, dict) else set()
    if keys & {"observations", "players"} and "command" not in keys:
        return None
    # A result of verify has `proofs` too: their number.
    if "proofs" in keys and document.get("command") != "verify":
        parse(Certificate, document)
        return "certificate"
    if "command" in keys:
        parse(result_model(document["command"]), document)
        return "result"
    if keys & {"game", "estimates"}:
        given = parse(GivenGame, {key: document.get(key) for key in ("game", "estimates")})
        game_tables(given.game or [0])
        return "game"
    for kind, schema in (("model", Model), ("scenario", Scenario)):
        if keys & set(schema.model_fields) - {"description"}:
            parse(schema, document)
            return kind
    return None


def _identified(data: Dataset, shared: Mapping[str, Any]) -> dict[str, Any]:
    inquiry = Inquiry.open(data, shared)
    game, parts = inquiry.assembly.game, Parts(inquiry.assembly.program)
    found: dict[str, Any] = {
        "sha256": input_hash(data),
        "kind": "finite" if isinstance(data, FiniteDataset) else "cournot",
        "warnings": inquiry.assembly.warnings,
        "observations": len(data),
        "players": data.player_names,
        "observed": _observed(data),
        "unknowns": len(game.names),
        "shocks": game.shock_count,
        "unidentified": sum(parts[k,].scale.lineality.shape[1] for k in range(parts.count)),
    }
    if not isinstance(game, FiniteGame):
        return found
    found["shape"] = list(game.data.shape)
    numbers = (len(data) + len(game.play.play.owners)) * game.payoffs.profile_count
    if not game.payoffs.tabulable or numbers > limits.limit("ARRAY_NUMBERS") // 10:
        return found
    played, play = game.played(), game.play.tables
    profiles = itertools.product(*(player.actions for player in data.players))
    unplayed = itertools.islice(itertools.compress(profiles, ~played), MOST_LISTED)
    values = singular_values(play[:, played])
    budgets: dict[str, float] = {}
    for metric in ("d2", "dinf") if inquiry.options.has_budget else ():
        budget = Inquiry.open(data, {**shared, "metric": metric}).set.budgeted("validate").budget
        budgets |= {} if budget is None else {metric: budget}
    chosen = play[:, played] if inquiry.options.sparse else play
    return found | {
        "profiles": len(played),
        "rank": len(values),
        "condition": values[0] / values[-1],
        "never_played": [",".join(profile) for profile in unplayed],
        "budgets": budgets,
        "recovery": {
            name: _recovery(game, k, chosen, budgets) for k, name in enumerate(data.player_names)
        },
    }


def _observed(data: Dataset) -> list[str]:
    if not isinstance(data, FiniteDataset):
        return ["quantities"]
    observed = [form.name.lower() for form in Form if (data.play.forms == form).any()]
    if data.payoffs is not None and not (unseen := np.isnan(data.payoffs)).all():
        observed.append("some payoffs" if unseen.any() else "payoffs")
    observed += ["shifters"] * (data.shifters is not None)
    return observed + ["covariates"] * bool(data.covariate_names)


def _recovery(
    game: FiniteGame, player: int, play: Floats, budgets: Mapping[str, float]
) -> Recovery:
    """2‖E⁺‖₂√δ and 2‖E⁺‖∞δ, where E holds the play in which the player's payoff was seen."""
    payoffs, fails = game.data.payoffs, []
    seen = play[:0] if payoffs is None else play[~np.isnan(payoffs[:, player])]
    rank = len(singular_values(seen))
    if not len(seen):
        fails.append("the player's payoffs were never seen")
    elif rank < play.shape[1]:
        enough = rank == seen.any(axis=0).sum()
        hint = " (--sparse sets aside profiles never played)" if enough else ""
        fails.append(f"the play has rank {rank}, for {play.shape[1]} profiles{hint}")
    if game.model.shocks != "entries":
        fails.append("the model does not have one shock for every payoff")
    if game.payoffs.at:
        fails.append("covariates make the game differ between observations")
    if fails or not budgets:
        return Recovery(fails=fails)
    inverse = np.linalg.pinv(seen)
    return Recovery(
        d2=2 * np.linalg.norm(inverse, 2) * budgets["d2"] ** 0.5,
        dinf=2 * np.linalg.norm(inverse, np.inf) * budgets["dinf"],
    )
