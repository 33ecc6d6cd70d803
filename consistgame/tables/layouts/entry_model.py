"""The standard entry model: an entrant earns an intercept, covariates and a rival effect."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from consistgame.core.errors import InputError, listing, quote, suggest
from consistgame.tables.column import typed_in
from consistgame.tables.names import by_player, matches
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
    owned = [
        (player, column)
        for firms, columns in entry.own_covariate.items()
        for player in by_player({firms: None}, players, "--own-covariate")
        for column in columns
    ]
    owners = Counter(column for _, column in owned)
    for player, column in owned:
        name = f"{column}_{player}"
        coefficient = name if owners[column] > 1 else column
        found.append(Covariate(name if long else column, column, player, coefficient))
    for coefficient, columns in entry.firm_covariate.items():
        if columns and (long or len(columns) != len(players)):
            needed = "no list in long form" if long else f"{len(players)} columns, one a firm"
            cause = f"{quote(coefficient)} takes {needed}"
            raise InputError(cause, "List them in the order of --action.", "--firm-covariate")
        for index, player in enumerate(players):
            name = columns[index] if columns else f"{coefficient}_{player}"
            found.append(Covariate(name, coefficient if long else name, player, coefficient))
    return found


def entry_actions(
    player: str, seen: Mapping[str, float], ordered: bool, column: str, place: str
) -> tuple[list[str], str]:
    """A firm's two actions, and the one that is entry. An action never seen is filled in.

    `seen` has each action's number, or NaN.
    """
    spelt = {action.casefold(): action for action in seen}
    for pair in _OUT_AND_IN if len(spelt) == len(seen) else ():
        if set(spelt) <= set(pair):
            both = [spelt.get(word, word) for word in pair]
            return list(seen) if len(seen) == 2 else sorted(both), both[1]
    if ordered and len(seen) == 2:
        return list(seen), list(seen)[1]
    by_number = {value: action for action, value in seen.items()}
    if len(by_number) == len(seen) and set(by_number) <= {0, 1}:  # value labels of 0 and 1
        return [by_number.get(0, "0"), by_number.get(1, "1")], by_number.get(1, "1")
    remedy = f"Name the two, with entry last: --actions {typed_in(f'{player}=OUT,IN')}."
    if all(value >= 0 for value in seen.values()):
        named = column if column.isidentifier() else f"`{column}`"
        remedy += f" If they are counts, give --define {typed_in(f'{column}={named} > 0')}."
    raise InputError(
        f"the entry model needs two actions, out and in, and {quote(player)} has "
        f"{listing([quote(action) for action in seen], 6)}",
        remedy,
        place,
    )


def entry_model(
    entry: EntryModel, entering: Mapping[str, str], covariates: Sequence[Covariate], scaled: bool
) -> tuple[dict[str, Any], str]:
    """The model and a sentence about it. `scaled`: observed payoffs already set the scale."""
    kind = entry.rival_effect or "shared"
    if kind not in _RIVAL_NAMES:
        raise InputError(
            f"{quote(kind)} is not a choice", suggest(kind, _RIVAL_NAMES), "--rival-effect"
        )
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
            rival: _RIVAL_NAMES[kind].format(rival=rival, firm=firm)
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
    if entry.fix:
        ((name, value),) = entry.fix.items()
        fixed = _fixed(name, value, unknowns)
        unknowns.remove(fixed)
        for term in terms:
            if term["parameter"] == fixed:
                term |= {"parameter": None, "scale": value}
        scale = f"The coefficient {quote(fixed)} is fixed at {value:g}."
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
