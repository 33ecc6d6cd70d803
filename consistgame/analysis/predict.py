"""Under new shifters or covariates, which outcomes are certain, possible or impossible?"""

import itertools
from collections.abc import Mapping
from typing import Any, Unpack

from consistgame.analysis import describe
from consistgame.analysis.inquiry import Inquiry
from consistgame.analysis.keywords import Shared
from consistgame.analysis.results import Outcome, PredictResult, Witness
from consistgame.core import limits
from consistgame.core.errors import InputError, listing
from consistgame.core.keywords import spelled_out
from consistgame.data.files import DataLike, plain
from consistgame.data.numbers import tables_of
from consistgame.data.schema import Scenario, parse
from consistgame.data.text import PathLike, display_name, read_json
from consistgame.games.finite import FiniteGame, covariates_at
from consistgame.games.payoffs import Payoffs
from consistgame.games.scene import Scene
from consistgame.sets.values import Outlook


@spelled_out(Shared)
def predict(
    data: DataLike, scenario: PathLike | Mapping[str, Any], **shared: Unpack[Shared]
) -> PredictResult:
    """Whether each pure outcome is an equilibrium of every consistent game, of some, or of none.

    That concerns the underlying game in the scenario, without a new shock. Under a law of shocks,
    each outcome also gets an interval for its probability.

    Args:
        data: A dataset: its path, a dict shaped like its JSON, or a `Dataset`.
        scenario: New `covariates`, `shifters` or both, as a file or a dict.
    """
    inquiry = Inquiry.open(data, shared, "predict")
    game = inquiry.assembly.finite("predict")
    instead = "Bound the incentives that matter with `diameter --target`, under --at."
    limits.require("OUTCOMES", game.payoffs.profile_count, "this game", instead)
    inline = isinstance(scenario, Mapping)
    try:
        new = parse(
            Scenario, plain(scenario) if isinstance(scenario, Mapping) else read_json(scenario)
        )
        given = {name: float(value) for name, value in new.covariates.items() if value is not None}
        at = covariates_at(game.data, game.model, inquiry.options.at | given)
        scene = _scene(game, new, inquiry.options.at | given | at)
    except InputError as error:
        raise error.located("" if inline else display_name(str(scenario))) from None
    warnings = []
    used = {*at, *(shock.times for shock in game.shock_features or [])}
    if unused := [name for name in given if name not in used]:
        warnings.append(f"The model does not use {listing(unused)}, so it changes nothing.")
    if means := [name for name in at if name not in given and name not in inquiry.options.at]:
        warnings.append(f"The scenario does not give {listing(means, 6)}; means were used.")
    standing, found = inquiry.set.standing, inquiry.set.outlook(scene)
    heading = inquiry.heading(
        [*warnings, *found.warnings], found.assumptions, empty=not found.equilibria
    )
    heading.update({"at": at, "at_means": means})
    return PredictResult(
        min_delta=standing.min_delta,
        by_correlation=describe.by_correlation(standing),
        outcomes=_outcomes(game, found),
        **heading,
    )


def _scene(game: FiniteGame, scenario: Scenario, at: Mapping[str, float]) -> Scene:
    data = game.data
    entries = Payoffs(data, game.model.terms, at).entries("predict", "")
    if scenario.shifters is not None:
        try:
            entries += tables_of([scenario.shifters], (len(data.shape), *data.shape)).ravel()
        except ValueError as error:
            raise InputError(str(error), "Give one table for each player.", "shifters") from None
    return Scene(entries, data.shape, at)


def _outcomes(game: FiniteGame, found: Outlook) -> list[Outcome]:
    players, count = game.data.players, len(found.equilibria)
    profiles = itertools.product(*(player.actions for player in players))
    witnesses = {
        index: Witness(estimates=dict(zip(game.names, (theta + 0.0).tolist(), strict=False)))
        for index, theta in found.witnesses.items()
    }
    return [
        Outcome(
            profile=list(profile),
            equilibrium=equilibrium,
            payoffs=dict(zip(game.data.player_names, found.payoffs[index::count], strict=True)),
            witness=witnesses.get(index),
            probability=found.probabilities.get(index),
        )
        for index, (equilibrium, profile) in enumerate(
            zip(found.equilibria, profiles, strict=False)
        )
    ]
