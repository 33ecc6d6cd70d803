"""The interior-point step: least squares in which each block has shocks of its own and all share θ.

Costs of high degree are far larger than the shocks, and products of their rows would lose every
digit. So the rows themselves are factored: block by block, and then what is left for θ.
"""

import numpy as np

from consistgame.core.arrays import Floats


class _Factor:
    """QR of a stack of matrices, with the heaviest rows first, which keeps stiff weights stable."""

    def __init__(self, rows: Floats) -> None:
        order = np.argsort(-np.einsum("brc,brc->br", rows, rows), axis=1)
        each = np.arange(len(rows))[:, None]
        turn, self.triangle = np.linalg.qr(rows[each, order])
        self.turn = np.empty_like(turn)
        self.turn[each, order] = turn


class LeastSquares:
    """Each group is (blocks, rows, its shocks and then θ)."""

    def __init__(self, groups: list[Floats], size: int) -> None:
        self.size, self.factors = size, [_Factor(rows) for rows in groups]
        self.widths = [rows.shape[2] - size for rows in groups]
        pairs = list(zip(self.factors, self.widths, strict=True))
        self.inverses = [np.linalg.inv(f.triangle[:, :width, :width]) for f, width in pairs]
        self.links = [f.triangle[:, :width, width:] for f, width in pairs]
        left = [f.triangle[:, width:, width:] for f, width in pairs]
        self.ends = np.cumsum([len(own) * own.shape[1] for own in left])
        self.shared = _Factor(np.vstack([np.concatenate(own) for own in left])[None])
        self.inverse = np.linalg.inv(self.shared.triangle[0])

    def solve(
        self, targets: list[Floats], on_shocks: list[Floats], on_theta: Floats
    ) -> tuple[Floats, Floats, list[Floats]]:
        """θ, all the shocks in a row, and the residuals r, for rowsᵀ r = (on_shocks, on_theta)."""
        heads, tails = [], []
        for group, (factor, width) in enumerate(zip(self.factors, self.widths, strict=True)):
            turned = targets[group][:, None] @ factor.turn
            pushed = on_shocks[group][:, None] @ self.inverses[group]
            on_theta = on_theta - (pushed @ self.links[group]).sum(axis=(0, 1))
            heads.append((turned[:, :, :width] - pushed).mT)
            tails.append(turned[:, :, width:].ravel())
        common = np.concatenate(tails) @ self.shared.turn[0] - on_theta @ self.inverse
        theta, shocks, residuals = self.inverse @ common, [], []
        for group, tail in enumerate(np.split(self.shared.turn[0] @ common, self.ends[:-1])):
            head = heads[group]
            shocks.append(self.inverses[group] @ (head - self.links[group] @ theta[:, None]))
            fitted = np.concatenate([head, tail.reshape(len(head), -1, 1)], axis=1)
            residuals.append(targets[group] - (self.factors[group].turn @ fitted)[:, :, 0])
        return theta, np.concatenate([own.ravel() for own in shocks]), residuals
