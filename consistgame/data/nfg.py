"""Gambit's .nfg format for games in strategic form, as a payoff list or as outcomes."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Floats
from consistgame.core.errors import InputError, counted, quote
from consistgame.data.numbers import number, shape_text

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[{},"]|[^\s{},"]+', re.DOTALL)
_ESCAPE = re.compile(r'\\(["\\]|u[0-9a-fA-F]{4}|U000[0-9a-fA-F]{5}|U0010[0-9a-fA-F]{4})')
# Gambit's labels are printable ASCII with single inner spaces, and it misreads a backslash
# that comes before a backslash or a quote. All such characters are written as \uXXXX.
_UNSAFE = re.compile(r"[^ -~]|\A | \Z|(?<= ) |\\(?![!#-TV-\[\]-tv-~])")
_MOST_PLAYERS = 60  # a numpy array has at most 64 axes


@dataclass(frozen=True, eq=False)
class Nfg:
    title: str
    players: tuple[str, ...]
    actions: tuple[tuple[str, ...], ...]  # "" where the file gives no label
    payoffs: Floats  # (players, m1, m2, ...)


class _Tokens:
    """The file's tokens, one at a time. `next` is "" at the end."""

    def __init__(self, text: str) -> None:
        self.text, self.next, self.position = text, "", 0
        self._matches = _TOKEN.finditer(text)
        self.take()

    def take(self) -> str:
        taken, match = self.next, next(self._matches, None)
        self.next = match[0] if match else ""
        self.position = match.start() if match else self.position
        if self.next == '"':
            raise self.error("a quote is not closed", 'Close it; write a quote in a label as \\".')
        return taken

    def skip(self, token: str) -> bool:
        return self.next == token and bool(self.take())

    def expect(self, token: str, what: str) -> None:
        if not self.skip(token):
            raise self.unexpected(what)

    def label(self, what: str) -> str:
        if not self.at_label():
            raise self.unexpected(f"{what} in quotes")
        return _ESCAPE.sub(_unescaped, self.take()[1:-1])

    def at_label(self) -> bool:
        return self.next.startswith('"')

    def labels(self, what: str) -> tuple[str, ...]:
        self.expect("{", f"{{ and {what}")
        found = [self.label(what)]
        while not self.skip("}"):
            found.append(self.label(f"}} or {what}"))
            self.require(len(found))
        return tuple(found)

    def payoff(self) -> float:
        try:
            value = number(self.next)
        except ValueError as error:
            if self.next in ("", "{", "}", ","):
                raise self.unexpected("a payoff") from None
            raise self.error(str(error), "Write a payoff like 2, -0.5 or 1/3.") from None
        self.take()
        return value

    def whole(self, what: str, least: int, most: float = math.inf) -> int:
        if not (re.fullmatch(r"[0-9]{1,18}", self.next) and least <= int(self.next) <= most):
            raise self.unexpected(what)
        return int(self.take())

    def require(self, entries: int) -> None:
        try:
            limits.require("TABLE_ENTRIES", entries, "this game")
        except InputError as error:
            raise error.located(place=self.place()) from None

    def place(self) -> str:
        before = self.text[: self.position]
        breaks = before.count("\n") + before.count("\r") - before.count("\r\n")
        return f"line {breaks + 1}"

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.place())

    def unexpected(self, what: str) -> InputError:
        found = quote(self.next) if self.next else "the end of the file"
        return self.error(f"expected {what}, and found {found}", "Correct the .nfg file.")


def _unescaped(match: re.Match[str]) -> str:
    return match[1] if len(match[1]) == 1 else chr(int(match[1][1:], 16))


def parse_nfg(text: str) -> Nfg:
    """The game in the text of an .nfg file. Raises InputError, with the line as its place."""
    tokens = _Tokens(text.lstrip("\ufeff").rstrip("\x1a"))
    if tokens.next == "EFG":
        raise tokens.error("this game is in extensive form", "Export it from Gambit as .nfg.")
    tokens.expect("NFG", "NFG, with which a Gambit strategic game begins")
    tokens.expect("1", "the version, 1")
    if not tokens.skip("D"):
        tokens.expect("R", "R or D")
    title = tokens.label("the title")
    players = tokens.labels("a player's name")
    if len(players) > _MOST_PLAYERS:
        cause = f"{len(players):,} players are too many for a table"
        raise tokens.error(cause, f"Give a game of at most {_MOST_PLAYERS}.")
    actions = _actions(tokens, len(players))
    shape = [len(labels) for labels in actions]
    if tokens.at_label():
        tokens.take()  # the comment
    rows = _outcome_form(tokens, shape) if tokens.next == "{" else _payoff_form(tokens, shape)
    # In the file the player varies fastest, then the first player's action, and so on.
    payoffs = rows.ravel().reshape((len(players), *shape), order="F")
    return Nfg(title, players, actions, np.ascontiguousarray(payoffs))


def _actions(tokens: _Tokens, players: int) -> tuple[tuple[str, ...], ...]:
    tokens.expect("{", "{ and the players' actions")
    labels: list[tuple[str, ...]] = []
    sizes: list[int] = []
    for player in range(1, players + 1):
        labels.append(tokens.labels("an action's name") if tokens.next == "{" else ())
        sizes.append(len(labels[-1]) or tokens.whole(f"the actions of player {player}", 1))
    tokens.require(players * math.prod(sizes))
    tokens.expect("}", f"}} after the actions of {counted(players, 'player')}")
    return tuple(given or ("",) * size for given, size in zip(labels, sizes, strict=True))


def _payoff_form(tokens: _Tokens, shape: Sequence[int]) -> Floats:
    needed, values = len(shape) * math.prod(shape), list[float]()
    while tokens.next and len(values) < needed:
        values.append(tokens.payoff())
    _require_count(tokens, shape, needed, len(values), "payoff")
    return np.array(values)


def _outcome_form(tokens: _Tokens, shape: Sequence[int]) -> Floats:
    tokens.take()
    outcomes = [[0.0] * len(shape)]  # number 0 is the null outcome
    while not tokens.skip("}"):
        tokens.require(len(outcomes) * len(shape))
        tokens.expect("{", "an outcome or }")
        tokens.label("the outcome's name")
        values = []
        for _ in shape:
            if tokens.next != "}":
                values.append(tokens.payoff())
                tokens.skip(",")
        if len(values) < len(shape):
            cause = f"an outcome has {counted(len(values), 'payoff')} for {len(shape)} players"
            raise tokens.error(cause, "Give one for each player.")
        tokens.expect("}", f"}} after an outcome's {counted(len(shape), 'payoff')}")
        outcomes.append(values)
    needed, chosen, last = math.prod(shape), list[int](), len(outcomes) - 1
    while tokens.next and len(chosen) < needed:
        chosen.append(tokens.whole(f"an outcome number from 0 to {last}", 0, last))
    _require_count(tokens, shape, needed, len(chosen), "outcome number")
    return np.array(outcomes)[chosen]


def _require_count(
    tokens: _Tokens, shape: Sequence[int], needed: int, found: int, noun: str
) -> None:
    while tokens.take():
        found += 1
    if found != needed:
        size = shape_text(shape)
        cause = f"a {size} game needs {counted(needed, noun)}, and the file has {found:,}"
        raise tokens.error(cause, "Check the list, and the numbers of actions.")


def format_nfg(
    title: str, players: Sequence[str], actions: Sequence[Sequence[str]], payoffs: Floats
) -> str:
    """The text of an .nfg file that `parse_nfg` reads back exactly."""
    values = np.asarray(payoffs, dtype=float)
    shape = (len(players), *map(len, actions))
    if values.shape != shape or len(actions) != len(players) or not values.size:
        cause = f"the payoffs are {shape_text(values.shape)}, where {shape_text(shape)} is needed"
        raise InputError(cause, "Give one table for each player.")
    if not np.isfinite(values).all():
        raise InputError("a payoff is not a finite number", "An .nfg file holds only those.")
    lines = [f"NFG 1 R {_quoted(title)} {_braced(players)}", ""]
    lines += ["{ " + "\n".join(map(_braced, actions)), "}", '""', ""]
    for profile in values.reshape(len(players), -1, order="F").T + 0.0:
        # Gambit refuses exponents such as e+30.
        lines.append(" ".join(np.format_float_positional(value, trim="-") for value in profile))
    return "\n".join(lines) + "\n"


def _braced(labels: Sequence[str]) -> str:
    return "{ " + " ".join(map(_quoted, labels)) + " }"


def _quoted(label: str) -> str:
    def escaped(match: re.Match[str]) -> str:
        code = ord(match[0])
        return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"

    return '"' + _UNSAFE.sub(escaped, label).replace('"', '\\"') + '"'
