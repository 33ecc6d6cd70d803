"""A two-player payoff matrix as people lay it out in a spreadsheet, with cells like `3, -1`."""

import os
import re
from collections.abc import Sequence
from itertools import takewhile

from consistgame.core.errors import InputError, counted, listing, quote
from consistgame.data.dataset import Dataset, FiniteDataset
from consistgame.data.game_file import GameLike, GivenGame, load_game
from consistgame.data.text import display_name, read_bytes
from consistgame.tables.labels import label_text
from consistgame.tables.names import clean
from consistgame.tables.numerals import readings
from consistgame.tables.options import Layout
from consistgame.tables.readers import sheets_of
from consistgame.tables.readers.body import is_rule

_REMEDY = (
    "Put the first player's actions down the first column, the second's along the first row, and "
    "two payoffs in each cell, like 3, -1 or (3; -1)."
)
# How JSON and Gambit's files start, in any encoding once zero bytes are dropped.
_OTHER_GAMES = re.compile(rb"[\s\xef\xbb\xbf\xfe\xff]*(?:[{[]|```|[NE]FG\b)", re.IGNORECASE)

Grid = Sequence[Sequence[str]]


def load_any_game(source: GameLike, data: Dataset) -> GivenGame:
    """As `load_game`, but a file may also be a payoff matrix in any format that `import` reads."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return load_game(source, data)  # a pipe can be read only once
    raw = read_bytes(source)
    if not raw.strip() or _OTHER_GAMES.match(raw[:4096].replace(b"\0", b"")):
        return load_game(source, data)
    try:
        return matrix_game(raw, data)
    except InputError as error:
        raise error.located(display_name(source)) from None


def matrix_game(raw: bytes, data: Dataset) -> GivenGame:
    rows, columns, pairs = _matrix(_grid(raw))
    if isinstance(data, FiniteDataset) and len(data.players) != 2:
        cause = f"a matrix has two players, and the data have {len(data.players)}"
        raise InputError(cause, "Give the game as JSON or as a Gambit .nfg file.")
    players = data.player_names
    if isinstance(data, FiniteDataset):
        first, second = (_spellings(player.actions) for player in data.players)
        # The labels can show that the matrix has the dataset's second player down the side.
        if first != second and (_spellings(rows), _spellings(columns)) == (second, first):
            players = players[::-1]
    tables = [[[pair[k] for pair in row] for row in pairs] for k in (0, 1)]
    game = load_game(
        {"game": tables, "actions": dict(zip(players, (rows, columns), strict=False))}, data
    )
    actions = game.note.partition(", and ")[2]
    note = f"The rows are {players[0]}'s, whose payoff is the first in each cell, with {actions}"
    return game.model_copy(update={"note": note})


def _spellings(labels: Sequence[str]) -> set[str]:
    return {label_text(label).casefold() for label in labels}


def _pair(cell: str) -> tuple[float, float] | None:
    text = clean(cell)
    text = text[1:-1] if text[:1] + text[-1:] in ("()", "[]") else text
    mark = next((mark for mark in (";", "|", ", ", ",") if mark in text), " ")
    found = [set(readings(part).values()) for part in text.split(mark)]
    # 1,234 and 1.234 each read two ways, and a point is the likelier decimal mark.
    plain = ["," not in part for part in text.split(mark)]
    if len(found) != 2 or not all(
        len(v) == 1 or (v and p) for v, p in zip(found, plain, strict=True)
    ):
        return None
    return min(found[0], key=abs), min(found[1], key=abs)


def _grid(raw: bytes) -> Grid:
    """The cells of the one sheet with pairs of payoffs, split in the way that gives the most."""
    found = {}
    for sheet in sheets_of(raw, Layout()):
        grids = [(sum(bool(_pair(c)) for row in g for c in row), g) for g in sheet.grids(Layout())]
        count, grid = max(grids, key=lambda pair: pair[0])
        if count:
            found[sheet.title] = grid
    if len(found) > 1:
        cause = f"{counted(len(found), 'sheet')} hold a matrix: {listing(list(map(quote, found)))}"
        raise InputError(cause, "Save the one that you mean in a file of its own.")
    if not found:
        raise InputError("this is not JSON, a Gambit .nfg file or a payoff matrix", _REMEDY)
    return next(iter(found.values()))


def _matrix(grid: Grid) -> tuple[list[str], list[str], list[list[tuple[float, float]]]]:
    """The actions down the side, those along the top, and the payoffs."""
    places = [(r, c) for r, row in enumerate(grid) for c, cell in enumerate(row) if _pair(cell)]
    top, left = places[0][0], min(c for _, c in places)
    above = next((row for row in reversed(grid[:top]) if not is_rule(row)), None)
    if above is None or left == 0:
        raise InputError("the matrix does not name its actions", _REMEDY, f"row {top + 1}")
    width = max(c for _, c in places) + 1 - left
    start = left - (len(above) == left + width - 1 and bool(above[left - 1].strip()))  # no corner
    columns = [label_text(cell) for cell in takewhile(str.strip, above[start:])]
    rows, pairs = [], []
    for r in range(top, places[-1][0] + 1):
        cells = [*grid[r], *[""] * (left + max(width, len(columns)))]
        if not "".join(cells).strip():
            continue
        if len(columns) < width or not cells[left - 1].strip():
            raise InputError("the matrix does not name all its actions", _REMEDY, f"row {r + 1}")
        rows.append(label_text(cells[left - 1]))
        pairs.append([_payoffs(cells[c], r, c) for c in range(left, left + len(columns))])
    return rows, columns, pairs


def _payoffs(cell: str, row: int, column: int) -> tuple[float, float]:
    if (pair := _pair(cell)) is None:
        place = f"row {row + 1}, column {column + 1}"
        raise InputError(f"{quote(cell)} is not two payoffs", "Write them like (3; -1).", place)
    return pair
