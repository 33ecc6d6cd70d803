"""Whether a model speaks of the players, actions and covariates that a dataset has."""

from collections.abc import Iterator

import numpy as np

from consistgame.core.errors import Fault, quote, suggest
from consistgame.data.dataset import Dataset, FiniteDataset
from consistgame.data.numbers import tables_of
from consistgame.data.schema import Count, Model, Term


def model_faults(model: Model, data: Dataset) -> list[Fault]:
    if not isinstance(data, FiniteDataset):
        if model.terms is None and model.shocks == "entries" and model.payoff_bounds is None:
            return []
        cause = "a Cournot model takes only `constraints`"
        return [Fault(cause, "Remove the rest; --degree sets the form of costs.", "model")]
    faults = list(_whole_model_faults(model))
    actions = {player.name: player.actions for player in data.players}
    shocks = model.shocks if isinstance(model.shocks, list) else []
    for key, terms in (("terms", model.terms or []), ("shocks", shocks)):
        for index, term in enumerate(terms):
            found = list(_term_faults(term, data, actions))
            if key == "shocks" and term.parameter is not None:
                found.append(("a shock cannot have a parameter", "Remove `parameter`."))
            faults += [Fault(cause, remedy, f"model.{key}[{index}]") for cause, remedy in found]
    for name in model.covariates():
        if name in data.covariate_names and (gaps := np.isnan(data.covariate(name))).any():
            cause = f"the covariate {quote(name)}, which the model uses, is missing"
            faults.append(Fault(cause, "Give its value.", data.places(np.flatnonzero(gaps))))
    return faults


def _whole_model_faults(model: Model) -> Iterator[Fault]:
    if model.terms == []:
        yield Fault("is empty", "Leave `terms` out to make every payoff unknown.", "model.terms")
    if model.shocks == "terms" and model.terms is None:
        yield Fault('is "terms", but there are none', 'Add terms or use "entries".', "model.shocks")
    low, high = model.payoff_bounds or (None, None)
    if low is not None and high is not None and low > high:
        yield Fault("the low end is above the high end", "Swap them.", "model.payoff_bounds")


def _term_faults(
    term: Term, data: FiniteDataset, actions: dict[str, list[str]]
) -> Iterator[tuple[str, str]]:
    counted = (term.count.of or []) if term.count else []
    strangers = [name for name in (term.player, *term.when, *counted) if name not in actions]
    for name in dict.fromkeys(strangers):
        yield f"there is no player {quote(name)}", suggest(name, actions)
    for name, wanted in term.when.items():
        if not wanted:
            yield f"`when` lists no action for {quote(name)}", "Name at least one."
        for action in wanted:
            if name in actions and action not in actions[name]:
                yield f"{quote(name)} has no action {quote(action)}", suggest(action, actions[name])
    if term.parameter == "":
        yield "the parameter has an empty name", "Name it, or leave `parameter` out."
    if term.count and not strangers:
        yield from _count_faults(term.count, actions)
    if term.times is not None and term.times not in data.covariate_names:
        remedy = suggest(term.times, data.covariate_names) or "Add it to each observation."
        yield f"the data have no covariate {quote(term.times)}", remedy
    if term.table is not None:
        try:
            tables_of([term.table], data.shape)
        except ValueError as error:
            yield f"table: {error}", "Index it [first player's action][second player's]...."


def _count_faults(count: Count, actions: dict[str, list[str]]) -> Iterator[tuple[str, str]]:
    players = list(actions) if count.of is None else count.of
    known = dict.fromkeys(action for name in players for action in actions[name])
    for action in count.playing:
        if action not in known:
            yield f"no counted player has the action {quote(action)}", suggest(action, known)
    if len(set(players)) < len(players):
        yield "`of` names a player twice", "Name each once."
    if count.equals > len(players):
        yield f"`equals` is {count.equals}, with {len(players)} players counted", "Lower it."
