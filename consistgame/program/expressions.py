"""Linear expressions and constraints as users type them. They are parsed, never evaluated."""

import math
import re
from dataclasses import dataclass

import numpy as np

from consistgame.core.errors import InputError, quote, suggest
from consistgame.core.rows import Linear
from consistgame.data.numbers import LARGEST
from consistgame.data.schema import composed
from consistgame.games.game import Game

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<quoted>`[^`]*`|'[^']*'|"[^"]*")
      | (?P<number>(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w\[.]))
      | (?P<name>\w[\w.]*(?:\[[^\]]*\])?)
      | (?P<relation><=|>=|==|=|<|>|≤|≥)
      | (?P<operator>[-+*/−])
      | (?P<other>\S)
    )""",
    re.VERBOSE,
)
_FORM = "Write a sum of numbers and number*name terms, as in 2*a - b >= 1."
_RELATIONS = {"<=": -1, "≤": -1, ">=": 1, "≥": 1, "==": 0, "=": 0}


@dataclass(frozen=True)
class Constraint:
    value: Linear  # at least 0, or 0 if `equal`
    equal: bool


def parse_target(text: str, game: Game, origin: str) -> Linear:
    whole = game.named(composed(text.strip()))
    if whole is not None:
        return whole
    try:
        sides, relations = _parse(text, game)
        if relations:
            raise InputError("is a constraint, not a quantity", "Leave out the comparison.")
    except InputError as error:
        raise error.located(place=f"{origin} {quote(text)}") from None
    return sides[0]


def parse_constraints(text: str, game: Game, origin: str) -> list[Constraint]:
    """One constraint for each comparison, so that 0 <= a <= 1 gives two."""
    try:
        sides, relations = _parse(text, game)
        if not relations:
            raise InputError("compares nothing", "Add <=, >= or ==, and quote it for the shell.")
    except InputError as error:
        raise error.located(place=f"{origin} {quote(text)}") from None
    return [
        Constraint((left - right) * (relation or 1), relation == 0)
        for left, relation, right in zip(sides, relations, sides[1:], strict=False)
    ]


def _parse(text: str, game: Game) -> tuple[list[Linear], list[int]]:
    groups: list[list[tuple[str, str]]] = [[]]
    relations = []
    for match in _TOKEN.finditer(composed(text.strip())):
        kind = match.lastgroup or ""
        token = match[kind].replace("−", "-") if kind == "operator" else match[kind]
        if kind == "other":
            remedy = f"{_FORM} A name with spaces or signs goes in quotes, whole."
            raise InputError(f"{quote(token)} has no place in a linear expression", remedy)
        if kind != "relation":
            groups[-1].append((kind, token))
        elif token in _RELATIONS:
            relations.append(_RELATIONS[token])
            groups.append([])
        else:
            raise InputError("a strict inequality has no closest point", f"Use {token}=.")
    return [_sum(tokens, game) for tokens in groups], relations


def _sum(tokens: list[tuple[str, str]], game: Game) -> Linear:
    total = Linear.of(np.zeros((1, len(game.names))))
    factor, quantity, pending = 1.0, None, "*"  # `pending` awaits an operand; "" if none does
    for kind, token in [*tokens, ("end", "+")]:
        if kind in ("operator", "end"):
            if pending and (kind == "end" or token in "*/"):
                raise InputError("a term is missing", _FORM)
            if not pending and token in "+-":
                if not (math.isfinite(factor) and abs(factor) <= LARGEST):
                    raise InputError("a number is too large", "Rescale the problem.")
                total = total + (factor if quantity is None else quantity * factor)
                factor, quantity, pending = 1.0, None, "*"
            factor, pending = -factor if token == "-" else factor, pending or token
            continue
        if not pending:
            remedy = "Put * or + between them. A name with spaces goes in quotes, whole."
            raise InputError(f"{quote(token)} follows another term", remedy)
        if kind != "number":
            if quantity is not None or pending == "/":
                raise InputError("multiplying or dividing by an unknown is not linear", _FORM)
            quantity = _named(token[1:-1] if kind == "quoted" else token, game)
        elif pending == "/" and float(token) == 0:
            raise InputError("divides by zero", "Correct the number.")
        else:
            factor = factor / float(token) if pending == "/" else factor * float(token)
        pending = ""
    return total


def _named(name: str, game: Game) -> Linear:
    found = game.named(name)
    if found is None:
        remedy = suggest(name, game.known_names())
        if re.search(r"[^\w.,\[\]]", remedy.partition("'")[2].rpartition("'")[0]) and "?" in remedy:
            remedy += " A name with spaces or signs keeps its quotes."
        raise InputError(f"{quote(name)} is not an unknown of this model", remedy)
    return found
