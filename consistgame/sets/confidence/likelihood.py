"""L: the chance, over the shocks, that a profile is an equilibrium of a market.

It is needed in two ways. Stakes need it for every profile, and may take it roughly, since any
stakes are valid. Payouts need it for the profile seen, and it must never come out too small.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from consistgame.core.arrays import Floats, Ints
from consistgame.sets.confidence import factor, kernels
from consistgame.sets.confidence.design import Design, Markets
from consistgame.sets.confidence.kernels import Law, Terms
from consistgame.sets.confidence.shapes import NO_ROW

_KERNELS = {"single": kernels.single, "ordered": kernels.ordered, "softmax": kernels.softmax}
ROUGH_SPACING, ROUGH_REACH = 1.6, 4.8  # one fixed grid of the common shock, good to about 1e-3
ROUGH_FLOOR = 1e-14
NEVER = -60.0  # stands for the log of 0 in stakes


def _adder(places: Ints, size: int) -> Any:
    """The matrix that adds up the rows of an array by their places."""
    places = places % size
    if size * len(places) <= 2**20:
        return 1.0 * (np.arange(size)[:, None] == places)
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(places)), (places, np.arange(len(places)))), (size, len(places)))


class Part:
    """Rows whose shocks are independent of all others': one player's, or all with a correlation.

    A block is what they are at one profile. Many profiles share a block.
    """

    def __init__(self, form: str, law: Law, rows: Ints, loadings: Floats, total: int) -> None:
        self.form, self.law, width = form, law, rows.shape[1]
        table = np.hstack([rows, loadings * (form not in _KERNELS)])
        blocks, which = np.unique(table, axis=0, return_inverse=True)
        self.rows, self.loadings = blocks[:, :width].T.astype(np.intp), blocks[:, width:].T
        self.block_of = which.ravel()  # (profiles,)
        self.by_block, self.by_row = (
            _adder(self.block_of, len(blocks)),
            _adder(self.rows.ravel(), total),
        )

    @property
    def paired(self) -> bool:
        return self.form in ("ordered", "ordered factor")

    def exact(self, gains: Floats, blocks: Ints) -> Terms:
        """`gains` is (rows, markets), for each market's own block."""
        if self.form in _KERNELS:
            return _KERNELS[self.form](gains, self.law, True)
        return factor.common_factor(gains, self.loadings[:, blocks], self.paired)

    def rough(self, gains: Floats) -> Terms:
        """For every block, from all the design's gains: (blocks, markets) and (rows, ...)."""
        if self.form in _KERNELS:
            value, slope, _ = _KERNELS[self.form](gains[self.rows], self.law, False)
            return Terms(np.where(value > -np.inf, value, NEVER) if self.paired else value, slope)
        if len(self.rows) == 2 and not self.paired:
            correlation = self.loadings.prod(axis=0)[:, None]
            chance, slope, _ = factor.bivariate(gains[self.rows], correlation, ROUGH_FLOOR, False)
            return Terms(np.log(chance), slope)
        return self._on_grid(gains)

    @cached_property
    def nodes(self) -> Floats:
        if self.form in _KERNELS or (len(self.rows) == 2 and not self.paired):
            return np.zeros(1)
        sharpness = (self.loadings**2 / (1 - self.loadings**2)).sum(axis=0).max() / (
            1 + self.paired
        )
        half = int(np.ceil(ROUGH_REACH * np.sqrt(2 + sharpness) / ROUGH_SPACING))
        return np.linspace(-ROUGH_REACH, ROUGH_REACH, 2 * half + 1)

    @cached_property
    def _members(self) -> tuple[Ints, Floats, Ints]:
        """The distinct groups that are independent given the common shock, and each block's."""
        width, count = 1 + self.paired, self.rows.shape[1]
        both = np.stack([self.rows, self.loadings]).reshape(2, -1, width, count)
        table, which = np.unique(
            both.transpose(1, 3, 0, 2).reshape(-1, 2 * width), axis=0, return_inverse=True
        )
        return table[:, :width].T.astype(np.intp), table[:, width:].T, which.reshape(-1, count)

    @cached_property
    def _holds(self) -> Floats:
        """(blocks, groups): how often each block holds each."""
        rows, _, which = self._members
        holds = np.zeros((which.shape[1], rows.shape[1]))
        np.add.at(holds, (np.arange(len(holds)), which), 1.0)
        return holds

    def _on_grid(self, gains: Floats) -> Terms:
        rows, loadings, which = self._members
        own, blocks = np.sqrt(1 - loadings**2), np.arange(which.shape[1])
        moved = gains[rows].transpose(0, 2, 1)[..., None] + loadings[:, None, :, None] * self.nodes
        (group,) = factor.members(moved / own[:, None, :, None], self.paired, False)
        # Shaped (markets, blocks, nodes).
        logs = self._holds @ np.where(group.value > -np.inf, group.value, NEVER)
        logs -= 0.5 * self.nodes**2 + np.log(np.exp(-0.5 * self.nodes**2).sum())
        top = logs.max(axis=2)
        weights = np.exp(logs - top[:, :, None], out=logs)
        total = weights.sum(axis=2)
        slopes = weights @ (group.slope / own[:, None, :, None]).mT
        slope = slopes[:, :, blocks, which].transpose(2, 0, 3, 1).reshape(*self.rows.shape, -1)
        return Terms((top + np.log(total)).T, slope / total.T)


@dataclass(frozen=True, eq=False)
class Every:
    """log L for every profile in some markets, with what its derivatives in z need."""

    likelihood: "Likelihood"
    markets: Markets
    gains: Floats
    terms: list[Terms]
    logs: Floats  # (profiles, markets)

    def pull(self, weights: Floats) -> Floats:
        """The gradient of a weighted sum of `logs`."""
        design, on_rows = self.likelihood.design, np.zeros(self.gains.shape)
        for part, own in zip(self.likelihood.parts, self.terms, strict=True):
            on_rows += part.by_row @ (own.slope * (part.by_block @ weights)).reshape(
                -1, len(self.markets)
            )
        if (factors := design.factors(self.markets)) is not None:
            on_rows *= factors
        return np.tensordot(on_rows @ self.markets.columns.T, design.tensor, 2)

    def gradients(self, rows: Floats) -> Floats:
        """Of each of `logs`: (profiles, unknowns, markets). `rows` is from `Likelihood.rows_in`."""
        found = np.zeros((len(self.logs), *rows.shape[1:]))
        for part, own in zip(self.likelihood.parts, self.terms, strict=True):
            blocks = sum(s[:, None] * rows[r] for s, r in zip(own.slope, part.rows, strict=True))
            found += np.asarray(blocks)[part.block_of]
        return found


class Likelihood:
    def __init__(self, design: Design, law: Law, correlation: float) -> None:
        self.design, self.law, self.correlation = design, law, correlation
        total = len(design.tensor)
        players = [pair for pair in zip(design.shapes, design.rows, strict=True) if pair[1].size]
        if not correlation or len(players) < 2:
            self.parts = [Part(s.form, law, rows, s.loadings, total) for s, rows in players]
            return
        width = max(rows.shape[1] for _, rows in players)
        sizes = np.full(len(players), abs(correlation) ** 0.5)
        sizes[-1] *= np.sign(correlation)
        all_rows, loadings = [], []
        for (shape, rows), size in zip(players, sizes, strict=True):
            short = ((0, 0), (0, width - rows.shape[1]))
            all_rows.append(np.pad(rows, short, constant_values=NO_ROW))
            loadings.append(np.pad(shape.loadings * size, short))
        form = "factor" if width == 1 else "ordered factor"
        self.parts = [Part(form, law, np.hstack(all_rows), np.hstack(loadings), total)]

    @cached_property
    def work(self) -> int:
        """About how many numbers one market takes."""
        return self.design.profiles * sum(len(p.rows) + len(p.nodes) // 4 for p in self.parts)

    def pieces(self, count: int) -> list[slice]:
        """Runs of markets whose arrays stay in the cache."""
        step = max(2**17 // self.work, 8)
        return [slice(start, start + step) for start in range(0, count, step)]

    def every(self, point: Floats, markets: Markets) -> Every:
        gains = self.design.gains(point, markets)
        terms = [part.rough(gains) for part in self.parts]
        logs = sum(own.value[part.block_of] for part, own in zip(self.parts, terms, strict=True))
        return Every(self, markets, gains, terms, np.asarray(logs))

    def rows_in(self, markets: Markets, basis: Floats) -> Floats:
        """Each gain's gradient along the basis: (rows, directions, markets)."""
        rows = (self.design.tensor @ basis).mT @ markets.columns
        factors = self.design.factors(markets)
        return rows if factors is None else rows * factors[:, None]
