"""What the players of a finite game did: an action each, or the probability of each action."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from consistgame.core.arrays import Bools, Floats, Ints
from consistgame.core.errors import InputError, counted, listing, quote
from consistgame.data.schema import Model
from consistgame.tables.column import Column, typed_in
from consistgame.tables.labels import Labels, label_text, read_labels
from consistgame.tables.layouts.entry_model import entry_actions
from consistgame.tables.layouts.rounds import Gap, Rounds

_MANY_ACTIONS = 30
_MANY_ROWS = 10
# A probability may pass 0 or 1 by this much, as a solver leaves it.
_NOISE = 1e-12
# The arrays of play, each player's actions, and which action is entry.
Play = tuple[dict[str, Any], dict[str, list[str]], dict[str, str]]


class Choices:
    """A column of actions for each player."""

    def __init__(
        self,
        rounds: Rounds,
        columns: Mapping[str, str],
        order: Mapping[str, Sequence[str]],
        model: Model | None,
    ) -> None:
        self.rounds, self.order = rounds, order
        self.sources = [rounds.column(column, player) for player, column in columns.items()]
        terms = model.all_terms() if model else []
        self.labels = [
            read_labels(
                source,
                rounds.numerals,
                rounds.notes,
                order.get(player),
                [action for term in terms for action in term.when.get(player, [])],
            )
            for player, source in zip(rounds.players, self.sources, strict=True)
        ]
        pairs = zip(self.sources, self.labels, strict=True)
        self.gaps: list[Gap] = [(source, label.codes < 0, "action") for source, label in pairs]

    def without_sums(self, keep: Bools) -> Bools:
        last = len(keep) - 1 - int(keep[::-1].argmax())
        if all(
            (label.codes[:last] == label.codes[last])[keep[:last]].any() for label in self.labels
        ):
            return keep  # a sum of the others would be a new number
        return self.rounds.without_sums(map(_small_numbers, self.labels), keep, self.sources[0])

    def arrays(self, kept: Ints, entry: bool) -> Play:
        profiles, actions, entering = np.empty((len(kept), len(self.labels))), {}, {}
        for k, player in enumerate(self.rounds.players):
            label, source = self.labels[k], self.sources[k]
            codes = label.codes if len(kept) == len(label.codes) else label.codes[kept]
            counts = np.bincount(codes, minlength=len(label.names)).tolist()
            uses = dict(zip(label.names, counts, strict=True))
            names = [name for name in label.names if uses[name] or player in self.order]
            if entry:
                rarest = label.names.index(min(names, key=lambda name: uses[name] or len(kept)))
                place = source.place(kept[np.argmax(codes == rarest)])
                values = dict(zip(label.names, label.values, strict=True))
                seen, ordered = {name: values[name] for name in names}, player in self.order
                names, entering[player] = entry_actions(player, seen, ordered, source.name, place)
            index = {name: position for position, name in enumerate(names)}
            positions = np.array([index.get(name, -1) for name in label.names])
            profiles[:, k] = codes if names == list(label.names) else positions[codes]
            actions[player] = names
            self._describe(player, source, {n: uses.get(n, 0) for n in names}, entering.get(player))
        self._note_strays(kept)
        return {"profiles": profiles}, actions, entering

    def _note_strays(self, kept: Ints) -> None:
        """A row of units or questions under the header, or a remark at the end, looks like play."""
        for cell in (kept[0], kept[-1]) if len(kept) >= _MANY_ROWS else ():
            if all(
                math.isnan(label.values[label.codes[cell]])
                and np.count_nonzero(label.codes == label.codes[cell]) == 1
                and 2 * len(label.names) < len(kept)
                and label.names[label.codes[cell]] not in self.order.get(player, ())
                for player, label in zip(self.rounds.players, self.labels, strict=True)
            ):
                source = self.sources[0]
                row = source.rows[cell]
                self.rounds.notes.warnings.append(
                    f"Row {row} has actions that no other row has, such as "
                    f"{source.shown(cell)}. If it is not play, give --skip-rows {row}."
                )

    def _describe(
        self, player: str, source: Column, uses: dict[str, int], entry: str | None
    ) -> None:
        notes = self.rounds.notes
        played = [f"{quote(name)} ({counted(count, 'time')})" for name, count in uses.items()]
        origin = f", from column {quote(source.name)}," * (source.name != player)
        notes.understood.append(
            f"Player {player}{origin} plays {listing(played, 10)}."
            + (f" Entry is {quote(entry)}." if entry else "")
        )
        if player not in self.order and not 1 < len(uses) <= _MANY_ACTIONS:
            notes.warnings.append(
                f"{quote(player)} has {counted(len(uses), 'action')} in column "
                f"{quote(source.name)}. Check the column, or list every action with --actions."
            )


def _small_numbers(labels: Labels) -> Floats:
    """Actions that are small whole numbers, as numbers."""
    numbers = [float(n) if n.isdecimal() and len(n) < 16 else math.nan for n in labels.names]
    return np.array([*numbers, math.nan])[labels.codes]


class Mixing:
    """Columns of probabilities for each player, who mix independently."""

    def __init__(
        self,
        rounds: Rounds,
        columns: Mapping[str, Sequence[str]],
        order: Mapping[str, Sequence[str]],
    ) -> None:
        self.rounds = rounds
        self.actions = {p: _listed_actions(p, len(own), order) for p, own in columns.items()}
        self.sources = {p: [rounds.column(name) for name in own] for p, own in columns.items()}
        self.values = {p: [rounds.numbers(name, p) for name in own] for p, own in columns.items()}
        self.gaps: list[Gap] = [
            (source, np.isnan(values), "probability")
            for player in columns
            for source, values in zip(self.sources[player], self.values[player], strict=True)
        ]

    def without_sums(self, keep: Bools) -> Bools:
        values = [own for player in self.values for own in self.values[player]]
        return self.rounds.without_sums(values, keep, self.gaps[0][0])

    def arrays(self, kept: Ints, entry: bool) -> Play:
        strategies, entering = [], {}
        for player, names in self.actions.items():
            sources = [source.take(kept) for source in self.sources[player]]
            given = [values[kept] for values in self.values[player]]
            for source, values in zip(sources, given, strict=True):
                remedy = "Give shares from 0 to 1. --define can divide counts or percentages."
                source.refuse(np.abs(values - 0.5) > 0.5 + _NOISE, "is not a probability", remedy)
            strategies += given
            origins = [
                f"{quote(a)} from column {quote(s.name)}"
                for a, s in zip(names, sources, strict=False)
            ]
            if len(given) < len(names):
                # 1 - 0.832 is to be 0.168, as it would be typed. If rounding took the others
                # past 1, the dataset's own check says whether rounding can explain that.
                strategies.append(np.maximum(np.round(1 - np.sum(given, axis=0), 15), 0))
                origins.append(f"{quote(names[-1])} the rest")
            if entry:
                seen = dict.fromkeys(names, math.nan)
                entering[player] = entry_actions(player, seen, True, player, "--actions")[1]
            self.rounds.notes.understood.append(
                f"Player {player} mixes: {listing(origins, 10)}."
                + (f" Entry is {quote(entering[player])}." if entry else "")
            )
        return {"strategies": np.stack(strategies, axis=1)}, self.actions, entering


def _listed_actions(player: str, columns: int, order: Mapping[str, Sequence[str]]) -> list[str]:
    if player not in order:
        remedy = f"List them in the order of the columns: --actions {typed_in(f'{player}=A,B')}."
        raise InputError(f"the actions of {quote(player)} are not named", remedy, "--strategy")
    names = [label_text(name) for name in order[player]]
    if len(set(names)) < len(names) or "" in names:
        raise InputError("an action is empty or listed twice", "List each once.", "--actions")
    if not columns or len(names) - columns not in (0, 1):
        cause = (
            f"{quote(player)} has {counted(len(names), 'action')} and {counted(columns, 'column')}"
        )
        raise InputError(
            cause, "Give a column for each action, or for all but the last.", "--strategy"
        )
    return names
