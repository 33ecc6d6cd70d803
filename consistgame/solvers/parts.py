"""A Program cut into parts that share no unknown and no restriction."""

from dataclasses import dataclass, replace

import numpy as np

from consistgame.core.arrays import Ints
from consistgame.core.rows import Linear, Rows, on_unknowns
from consistgame.program.program import Program
from consistgame.solvers.scale import Scale


@dataclass(frozen=True, eq=False)
class Part:
    scale: Scale
    columns: Ints  # its unknowns, among the whole Program's
    families: Ints  # its families of rows, among the whole Program's
    restrictions: Ints  # its rows of the restrictions

    @property
    def program(self) -> Program:
        return self.scale.program


class Parts:
    def __init__(self, program: Program) -> None:
        self.program, size = program, program.size
        # Unknowns and then owners of shocks. Whatever appears in the same rows gets one label.
        labels = np.arange(size + len(program.blocks))
        self._members = [self._nodes(rows) for rows in program.families]
        touched = program.limits.matrix != 0
        ties = [np.flatnonzero(row) for row in touched[touched.sum(axis=1) > 1]]
        for nodes in (*self._members, *ties):
            found = labels[nodes]
            if len(found) and found.min() < found.max():
                joined = np.zeros(len(labels), bool)
                joined[found] = True
                labels[joined[labels]] = found.min()
        ranks = {label: rank for rank, label in enumerate(dict.fromkeys(labels.tolist()))}
        self.labels = np.array([ranks[label] for label in labels.tolist()])
        self.count = len(ranks)
        self._row_labels = np.array(
            [self.labels[row.argmax()] if row.any() else 0 for row in touched]
        )
        self._made: dict[tuple[int, ...], Part] = {}

    def _nodes(self, rows: Rows) -> Ints:
        if rows is self.program.restrictions:
            return np.zeros(0, np.intp)
        owner = [self.program.size + rows.owner] if rows.shocks is not None else []
        return np.array([*rows.columns, *owner], np.intp)

    def touched_by(self, direction: Ints) -> tuple[int, ...]:
        return tuple(sorted(set(self.labels[np.flatnonzero(direction)].tolist())))

    def __getitem__(self, chosen: tuple[int, ...]) -> Part:
        """The chosen parts together, as a Program of their own."""
        if chosen not in self._made:
            self._made[chosen] = self._make(chosen)
        return self._made[chosen]

    def _make(self, chosen: tuple[int, ...]) -> Part:
        whole, wanted = self.program, np.zeros(self.count, bool)
        wanted[list(chosen)] = True
        inside, size = wanted[self.labels], whole.size
        columns = np.flatnonzero(inside[:size])
        new_column, new_owner = np.cumsum(inside[:size]) - 1, np.cumsum(inside[size:]) - 1
        rows = np.flatnonzero(wanted[self._row_labels.astype(np.intp)])
        limits = Linear(whole.limits.matrix[np.ix_(rows, columns)], whole.limits.constant[rows])
        indices, families = [], []
        for index, (family, nodes) in enumerate(zip(whole.families, self._members, strict=True)):
            if family is whole.restrictions:
                families.append(on_unknowns(limits, family.equal[0, rows]))
            elif inside[nodes[0]]:
                owner = -1 if family.shocks is None else int(new_owner[family.owner])
                families.append(replace(family, columns=new_column[family.columns], owner=owner))
            else:
                continue
            indices.append(index)
        count = int(inside[size:].sum())
        program = Program(
            whole.metric,
            whole.units[columns],
            tuple(families[:count]),
            families[count],
            tuple(families[count + 1 :]),
            auxiliary=int((columns >= whole.named).sum()),
        )
        return Part(Scale(program), columns, np.array(indices), rows)
