"""The standard entry model: an entrant earns an intercept, covariates and a rival effect."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from consistgame.core.errors import InputError, listing, quote, suggest
from consistgame.tables.column import matches, player_named
from consistgame.tables.options import EntryModel

_OUT_AND_IN = (
    ("0", "1"),
    ("out", "in"),
    ("no", "yes"),
    ("false", "true"),
    ("n", "y"),
    ("out", "enter"),
    ("stay out", "enter"),
    ("exit", "enter"),
    ("absent", "present"),
)
_RIVAL_NAMES = {"shared": "rival", "by-rival": "rival_{rival}", "by-firm": "rival_on_{firm}"}


@dataclass(frozen=True)
class Covariate:
    name: str  # in the dataset
    column: str
    player: str | None = None  # the one firm whose profit it enters
    coefficient: str = ""


def entry_covariates(entry: EntryModel, players: Sequence[str], long: bool) -> list[Covariate]:
    """The covariates that belong to one firm. In long form each comes from that firm's row."""
    found = []
    owners = Counter(column for _, column in entry.own_covariates)
    for firm, column in entry.own_covariates:
        player = player_named(firm, players, "--own-covariate")
        name = f"{column}_{player}"
        coefficient = name if owners[column] > 1 else column
        found.append(Covariate(name if long else column, column, player, coefficient))
    for coefficient, columns in entry.firm_covariates.items():
        if columns and (long or len(columns) != len(players)):
            needed = "no list in long form" if long else f"{len(players)} columns, one a firm"
            cause = f"{quote(coefficient)} takes {needed}"
            raise InputError(cause, "List them in the order of --action.", "--firm-covariate")
        for index, player in enumerate(players):
            name = columns[index] if columns else f"{coefficient}_{player}"
            found.append(Covariate(name, coefficient if long else name, player, coefficient))
    return found


def entry_actions(
    player: str, seen: Sequence[str], ordered: bool, place: str
) -> tuple[list[str], str]:
    """A firm's two actions, and the one that is entry. An action never seen is filled in."""
    spelt = {action.casefold(): action for action in seen}
    for pair in _OUT_AND_IN if len(spelt) == len(seen) else ():
        if set(spelt) <= set(pair):
            both = [spelt.get(word, word) for word in pair]
            return list(seen) if len(seen) == 2 else sorted(both), both[1]
    if ordered and len(seen) == 2:
        return list(seen), seen[1]
    raise InputError(
        f"the entry model needs two actions, out and in, and {quote(player)} has "
        f"{listing([quote(action) for action in seen], 6)}",
        f"Name the two, with entry last: --actions {player}=OUT,IN.",
        place,
    )


def entry_model(
    entry: EntryModel, entering: Mapping[str, str], covariates: Sequence[Covariate], scaled: bool
) -> tuple[dict[str, Any], str]:
    """The model and a sentence about it. `scaled`: observed payoffs already set the scale."""
    if entry.rival_effect not in _RIVAL_NAMES:
        remedy = suggest(entry.rival_effect, _RIVAL_NAMES)
        raise InputError(f"{quote(entry.rival_effect)} is not a choice", remedy, "--rival-effect")
    terms: list[dict[str, Any]] = []
    for firm, action in entering.items():
        base = {"player": firm, "when": {firm: action}}
        own = [base | {"parameter": f"fixed_{firm}"}]
        own += [
            base | {"parameter": covariate.coefficient, "times": covariate.name}
            for covariate in covariates
            if covariate.player in (None, firm)
        ]
        rivals = {
            rival: _RIVAL_NAMES[entry.rival_effect].format(rival=rival, firm=firm)
            for rival in entering
            if rival != firm
        }
        for name, uses in Counter([*(t["parameter"] for t in own), *set(rivals.values())]).items():
            if uses > 1:
                cause = f"{quote(firm)} would have two coefficients named {quote(name)}"
                raise InputError(cause, "Name each covariate once, or rename the column.")
        terms += own + [
            {"player": firm, "when": {firm: action, rival: entering[rival]}, "parameter": name}
            for rival, name in rivals.items()
        ]
    intercepts = {f"fixed_{firm}" for firm in entering}
    effects = {term["parameter"] for term in terms if len(term["when"]) > 1}
    # Unknowns are reported in order of first appearance.
    terms.sort(key=lambda term: (term["parameter"] in effects, term["parameter"] not in intercepts))
    unknowns = list(dict.fromkeys(term["parameter"] for term in terms))
    scale = "Observed payoffs set the scale."
    if entry.fix is not None:
        fixed = _fixed(entry.fix, entry.fix_value, unknowns)
        unknowns.remove(fixed)
        for term in terms:
            if term["parameter"] == fixed:
                term |= {"parameter": None, "scale": entry.fix_value}
        scale = f"The coefficient {quote(fixed)} is fixed at {entry.fix_value:g}."
    elif not scaled:
        example = covariates[0].coefficient if covariates else f"{unknowns[-1]}=-1"
        scale = (
            "No coefficient is fixed, so with --shocks normal answers will be in units of sigma. "
            f"A budget needs a scale: import with --fix, as in --fix {example}."
        )
    shocks = [{"player": firm, "when": {firm: action}} for firm, action in entering.items()]
    sentence = f"Entry model, with one shock a firm. {scale} Unknowns: {listing(unknowns, 40)}."
    sentence += " Each fixed_ is an intercept."
    sentence += " A rival effect is the change in profit when one rival enters." * bool(effects)
    return {"terms": terms, "shocks": shocks}, sentence


def _fixed(name: str, value: float, unknowns: Sequence[str]) -> str:
    found = matches(name, unknowns)
    if len(found) != 1:
        raise InputError(f"there is no coefficient {quote(name)}", suggest(name, unknowns), "--fix")
    if value == 0 or not math.isfinite(value):
        raise InputError(f"{value:g} sets no scale", "Use a value such as 1 or -1.", "--fix")
    return unknowns[found[0]]
