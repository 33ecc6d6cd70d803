"""Under new shifters or covariates, which outcomes are certain, possible or impossible?"""

import itertools
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from consistgame.analysis import describe
from consistgame.analysis.inquiry import Inquiry, Shared
from consistgame.analysis.results import Outcome, PredictResult, Witness
from consistgame.core import limits
from consistgame.core.arrays import Floats
from consistgame.core.errors import InputError, listing
from consistgame.core.rows import Linear
from consistgame.data.files import DataLike, plain
from consistgame.data.numbers import tables_of
from consistgame.data.schema import Scenario, parse
from consistgame.data.text import PathLike, display_name, read_json
from consistgame.games.finite import FiniteGame, covariates_at
from consistgame.games.payoffs import Payoffs


def predict(
    data: DataLike, scenario: PathLike | Mapping[str, Any], **shared: Unpack[Shared]
) -> PredictResult:
    """Whether each pure outcome is an equilibrium of every consistent game, of some, or of none.

    This concerns the underlying game in the scenario, without a new shock.
    """
    inquiry = Inquiry.open(data, shared, "predict")
    game = inquiry.finite("predict")
    instead = "Bound the incentives that matter with `diameter --target`, under --at."
    limits.require("OUTCOMES", game.payoffs.profile_count, "this game", instead)
    inline = isinstance(scenario, Mapping)
    try:
        given = plain(scenario) if isinstance(scenario, Mapping) else read_json(scenario)
        payoffs, entries, means = _scenario_payoffs(inquiry, game, parse(Scenario, given))
    except InputError as error:
        raise error.located("" if inline else display_name(str(scenario))) from None
    outcomes = []
    if inquiry.budget is not None and inquiry.fits(inquiry.base):
        if inquiry.trivial:
            describe.qualify_fit(inquiry)
        outcomes = _outcomes(inquiry, game, entries, inquiry.budget)
    found: dict[str, Any] = {"outcomes": outcomes, "at": dict(payoffs.at), "at_means": means}
    return PredictResult(**inquiry.common() | found)


def _scenario_payoffs(
    inquiry: Inquiry, game: FiniteGame, scenario: Scenario
) -> tuple[Payoffs, Linear, list[str]]:
    """The payoffs, every entry with its shifter, and the covariates left at their means."""
    data = game.data
    given = {name: float(value) for name, value in scenario.covariates.items() if value is not None}
    at = covariates_at(data, game.model, inquiry.options.at | given)
    if unused := [name for name in given if name not in at]:
        inquiry.warnings.append(f"The model does not use {listing(unused)}, so it changes nothing.")
    if means := [name for name in at if name not in given and name not in inquiry.options.at]:
        inquiry.warnings.append(f"The scenario does not give {listing(means, 6)}; means were used.")
    payoffs = Payoffs(data, game.model.terms, at)
    entries = payoffs.entries("predict", "")
    if scenario.shifters is None:
        return payoffs, entries, means
    try:
        shifters = tables_of([scenario.shifters], (len(data.shape), *data.shape))
    except ValueError as error:
        raise InputError(str(error), "Give one table for each player.", "shifters") from None
    return payoffs, entries + shifters.ravel(), means


def _outcomes(inquiry: Inquiry, game: FiniteGame, entries: Linear, budget: float) -> list[Outcome]:
    answers, data, grid = inquiry.base, game.data, game.payoffs.entry_grid()
    # For each profile and each deviation from it, the entry that is left and the one moved to.
    pairs = [
        (grid[player].ravel(), np.roll(grid[player], step, player).ravel())
        for player, actions in enumerate(data.shape)
        for step in range(1, actions)
    ]
    stay, move = np.array(pairs, np.intp).reshape(len(pairs), 2, grid[0].size).transpose(1, 2, 0)
    advantages = entries[stay.ravel()] - entries[move.ravel()]
    bounds = describe.intervals(answers, Linear.joined([entries, advantages]), budget)[0]
    ranges = np.array(bounds[len(entries) :], float).reshape(*stay.shape, 2)  # NaN if infinite
    best = advantages(answers.theta).reshape(stay.shape)
    # An advantage that a constraint holds at 0 comes back as 0 only to the solver's accuracy.
    sizes = np.abs(advantages.matrix) @ np.abs(answers.theta[: advantages.size])
    tie = 1e-7 * describe.shock_sized(inquiry, advantages, budget) + 1e-12 * sizes
    tie = tie.reshape(stay.shape)

    def witness(theta: Floats) -> Witness:
        return Witness(estimates=describe.named(game.names, theta))

    outcomes = []
    for index, profile in enumerate(itertools.product(*(p.actions for p in data.players))):
        found: dict[str, Any] = {"equilibrium": "impossible"}
        if (ranges[index, :, 0] >= -tie[index]).all():
            found = {"equilibrium": "certain", "witness": witness(answers.theta)}
        elif (best[index] >= -tie[index]).all():
            found = {"equilibrium": "possible", "witness": witness(answers.theta)}
        elif not (ranges[index, :, 1] < -tie[index]).any():
            own = advantages[index * len(pairs) : (index + 1) * len(pairs)]
            holding = inquiry.solve(inquiry.program.restricted(own))
            if holding.admits(budget):
                found = {"equilibrium": "possible", "witness": witness(holding.theta)}
        payoffs = dict(
            zip(data.player_names, bounds[index : len(entries) : len(stay)], strict=True)
        )
        outcomes.append(Outcome(profile=list(profile), payoffs=payoffs, **found))
    return outcomes
