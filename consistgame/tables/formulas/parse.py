"""A formula's text as steps in postfix order."""

import re
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from consistgame.core import limits
from consistgame.core.errors import InputError, quote, suggest

SUMMARIES = ("mean", "median", "sd")
FUNCTIONS = ("log", "exp", "sqrt", "abs", *SUMMARIES)
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
# How tightly each operator binds. `not` and a sign come before their operand.
_BINDING = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(COMPARISONS, 4),
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "**": 8,
}
_NOT, _SIGN = 3, 7
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    |(?P<word>[^\W\d][\w.]*)|`(?P<column>[^`]+)`|(?P<text>'[^']*'|"[^"]*")
    |(?P<mark>\*\*|[=!<>]=|[-+*/()<>=])""",
    re.VERBOSE,
)
_OTHER_LANGUAGES = {
    "^": "Write a power as **.",
    "&": "Write `and`.",
    "|": "Write `or`.",
    "!": "Write `not`.",
    "~": "Write `not`, or !=.",
    ",": "Each function takes one value, and numbers have a decimal point.",
    **dict.fromkeys("'\"`", "Close the quote."),
}
_NAMING = "Put a column's name in backticks if it holds spaces or signs, and text in quotes."


class Step(NamedTuple):
    kind: Literal["number", "text", "column", "unary", "binary"]
    word: str


@dataclass(frozen=True)
class Formula:
    text: str
    option: str  # how a message names it
    steps: tuple[Step, ...]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(step.word for step in self.steps if step.kind == "column"))

    @property
    def summarises(self) -> bool:
        return any(step.kind == "unary" and step.word in SUMMARIES for step in self.steps)

    def with_star(self, stem: str) -> "Formula":
        """The formula with `stem` for the * in its columns' names."""
        steps = [
            Step(kind, word.replace("*", stem) if kind == "column" else word)
            for kind, word in self.steps
        ]
        return replace(self, steps=tuple(steps))


class _Token(NamedTuple):
    kind: str
    word: str
    start: int


def parse(text: str, option: str) -> Formula:
    try:
        limits.require("FORMULA_LENGTH", len(text), "this formula", "Split it with --define.")
        parser = _Parser(text)
        parser.expression(0, 1)
        parser.expect("end", "an operator")
    except RecursionError:
        raise InputError(
            "the formula nests too deeply", "Split it with --define.", option
        ) from None
    except InputError as error:
        raise error.located(place=option) from None
    return Formula(text.strip(), option, tuple(parser.steps))


def _tokens(text: str) -> list[_Token]:
    tokens, start = [], 0
    while start < len(text):
        if text[start].isspace():
            start += 1
            continue
        found = _TOKEN.match(text, start)
        if not found or not found.lastgroup:
            cause = f"{quote(text[start])}, at character {start + 1}, has no meaning in a formula"
            raise InputError(cause, _OTHER_LANGUAGES.get(text[start], _NAMING))
        kind, word = found.lastgroup, found[found.lastgroup]
        if kind == "word" and word.lower() in ("and", "or", "not"):
            kind, word = "mark", word.lower()
        tokens.append(_Token(kind, "==" if (kind, word) == ("mark", "=") else word, start))
        start = found.end()
    return [*tokens, _Token("mark", "end", start)]


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = _tokens(text)[::-1]
        self.steps: list[Step] = []

    @property
    def mark(self) -> str:
        """The next token, if it is an operator, a bracket or the end."""
        return self.tokens[-1].word if self.tokens[-1].kind == "mark" else ""

    def expect(self, mark: str, wanted: str) -> None:
        if self.mark != mark:
            raise self.misplaced(wanted)
        self.tokens.pop()

    def misplaced(self, wanted: str) -> InputError:
        if self.mark == "end":
            return InputError(f"the formula ends where {wanted} is needed", "Complete it.")
        _, word, start = self.tokens[-1]
        cause = f"{quote(word)}, at character {start + 1}, stands where {wanted} is needed"
        return InputError(cause, _NAMING)

    def expression(self, least: int, depth: int) -> None:
        """An operand, and every operator after it that binds more tightly than `least`."""
        limits.require("NESTING", depth, "this formula")
        self.operand(depth)
        while _BINDING.get(mark := self.mark, 0) > least:
            self.tokens.pop()
            self.expression(_SIGN if mark == "**" else _BINDING[mark], depth + 1)
            self.steps.append(Step("binary", mark))
            if mark in COMPARISONS and self.mark in COMPARISONS:
                raise InputError("two comparisons follow each other", "Write 1 < x and x < 3.")

    def operand(self, depth: int) -> None:
        if self.mark not in ("", "(", "-", "+", "not"):
            raise self.misplaced("a value")
        kind, word, _ = self.tokens.pop()
        if kind == "mark" and word == "(":
            self.expression(0, depth + 1)
            self.expect(")", "a closing bracket")
        elif kind == "mark":
            self.expression(_NOT if word == "not" else _SIGN, depth + 1)
            self.steps.append(Step("unary", word))
        elif kind == "word" and self.mark == "(":
            if word.lower() not in FUNCTIONS:
                remedy = "Did you mean 'log'?" if word == "ln" else suggest(word, FUNCTIONS)
                raise InputError(f"there is no function {quote(word)}", remedy)
            self.operand(depth)
            self.steps.append(Step("unary", word.lower()))
        elif kind == "number":
            self.steps.append(Step("number", word))
        else:
            self.steps.append(Step("text", word[1:-1]) if kind == "text" else Step("column", word))
