"""The cones of the interior-point engine, each for many blocks at once.

A cone keeps a primal point s and multipliers y strictly inside, and their Nesterov-Todd scaling T.
In scaled terms a Newton step has T⁻ᵀΔs + TΔy = aim, so the cone acts as rows of a least-squares
problem: its own rows, whitened by T⁻ᵀ.
"""

from typing import Protocol

import numpy as np

from consistgame.core.arrays import Bools, Floats
from consistgame.core.rows import Cone
from consistgame.solvers.proofs.cones import square_powers

# An equality is a row with this weight, times its multiplier if that is large. What it misses is
# made up by the next step.
STIFF = 1e6


class Interior(Protocol):
    count: int  # of products that must go to 0
    value: Floats  # s
    dual: Floats  # y

    def gap(self, length: float = 0.0) -> float:
        """s·y, after a step of this length."""

    def whiten(self, rows: Floats) -> Floats:
        """(blocks, rows, columns), multiplied by T⁻ᵀ."""

    def unscaled(self, primal: Floats, dual: Floats) -> tuple[Floats, Floats]:
        """Scaled moves as moves of s and of y."""

    def aim(self, centre: float | None) -> Floats:
        """For None, straight at the boundary; else at that product, correcting the last plan."""

    def plan(self, scaled: Floats) -> float:
        """Take TΔy for the last aim. Returns one over the longest step that stays inside."""

    def advance(self, length: float) -> None: ...


class Orthant:
    """Linear rows, some of them equalities."""

    def __init__(self, values: Floats, equal: Bools, size: float) -> None:
        self.free, self.count = ~equal, int((~equal).sum())
        self.value = (np.maximum(values, 0) + size) * self.free
        self.dual = size * self.free / (self.value + equal)
        self.moves = np.zeros((2, *values.shape))
        self.advance(0.0)

    def gap(self, length: float = 0.0) -> float:
        primal, dual = (self.level + length * self.moves) * self.free
        return float(np.vdot(primal, dual))

    def whiten(self, rows: Floats) -> Floats:
        return rows * self.weight[:, :, None]

    def unscaled(self, primal: Floats, dual: Floats) -> tuple[Floats, Floats]:
        return primal * self.free / self.weight, dual * self.weight

    def aim(self, centre: float | None) -> Floats:
        extra = 0.0 if centre is None else (centre - self.moves.prod(axis=0)) / self.level
        self.total = (extra - self.level) * self.free
        return self.total

    def plan(self, scaled: Floats) -> float:
        self.moves = np.array([(self.total - scaled) * self.free, scaled])
        return float(-(self.moves * (self.free / self.level)).min(initial=0))

    def advance(self, length: float) -> None:
        if length:
            primal, dual = self.unscaled(*(length * self.moves))
            self.value, self.dual = self.value + primal, self.dual + dual
        value, dual = np.where(self.free, [self.value, self.dual], 1.0)
        self.level = np.sqrt(value * dual)
        self.weight = np.where(self.free, np.sqrt(dual / value), STIFF * (1 + np.abs(self.dual)))


class Squares:
    """Non-negative polynomials, as s0 + t·s1 with a Gram matrix for each sum of squares.

    Each Gram matrix is basis @ diag(levels) @ basisᵀ, and the Hankel matrix of the multipliers is
    diag(levels) in the same basis. Keeping the factors keeps the digits near the boundary.
    """

    def __init__(self, shape: tuple[int, ...], cone: Cone, size: float) -> None:
        blocks, length = shape
        # Equal masses from t = 1/100 to 100, each divided by the sum of its powers.
        powers = np.geomspace(1e-2, 1e2, 41)[:, None] ** np.arange(length)
        moments = (powers / powers.sum(axis=1, keepdims=True)).mean(axis=0)
        self.parts = [_Gram(own, blocks, moments, size) for own in square_powers(length, cone)]
        self.count = sum(part.levels.size for part in self.parts)
        self.dual = np.tile(moments, (blocks, 1))
        self._rescale()

    def _rescale(self) -> None:
        maps = np.concatenate([part.map() for part in self.parts], axis=1)
        point = self._packed([part.point for part in self.parts])
        self.value = _transposed_times(maps, point)
        # Rounding parts the multipliers from their factors. Each step also closes that drift.
        self.drift = point - _transposed_times(maps.mT, self.dual)
        self.turn, self.triangle = np.linalg.qr(maps)
        self.inverse = np.linalg.inv(self.triangle)

    def _packed(self, matrices: list[Floats]) -> Floats:
        return np.hstack([p.packed(own) for p, own in zip(self.parts, matrices, strict=True)])

    def gap(self, length: float = 0.0) -> float:
        return float(sum(np.vdot(*(part.point + length * part.moves)) for part in self.parts))

    def whiten(self, rows: Floats) -> Floats:
        return self.inverse.mT @ rows

    def unscaled(self, primal: Floats, dual: Floats) -> tuple[Floats, Floats]:
        return _transposed_times(self.triangle, primal), _transposed_times(self.inverse.mT, dual)

    def aim(self, centre: float | None) -> Floats:
        aims = self._packed([part.aim(centre) for part in self.parts])
        return _transposed_times(self.turn, aims + self.drift)

    def plan(self, scaled: Floats) -> float:
        self.move = scaled[:, :, None]
        packed = (self.turn @ self.move)[:, :, 0] - self.drift
        pieces = np.split(packed, [len(self.parts[0].factors)], axis=1)
        return max(part.plan(piece) for part, piece in zip(self.parts, pieces, strict=False))

    def advance(self, length: float) -> None:
        self.dual = self.dual + length * (self.inverse @ self.move)[:, :, 0]
        for part in self.parts:
            part.advance(length)
        self._rescale()


class _Gram:
    def __init__(self, powers: Floats, blocks: int, moments: Floats, size: float) -> None:
        side, length = len(powers), len(moments)
        self.gather, self.eye = np.eye(length)[powers], np.eye(side)
        self.upper = np.triu_indices(side)
        self.factors = np.where(self.upper[0] == self.upper[1], 1.0, 2**0.5)
        self.places = np.zeros((side, side), np.intp)
        self.places[self.upper] = self.places.T[self.upper] = np.arange(len(self.factors))
        start = np.linalg.inv(np.linalg.cholesky(moments[powers])).T
        self.basis = np.tile(start * size**0.25, (blocks, 1, 1))
        self._settle(np.full((blocks, side), size**0.5))
        self.moves = np.zeros((2, *self.point.shape))

    def _settle(self, levels: Floats) -> None:
        self.levels, self.point = levels, levels[:, :, None] * self.eye

    def packed(self, matrices: Floats) -> Floats:
        return matrices[:, *self.upper] * self.factors

    def map(self) -> Floats:
        """(blocks, packed entries, coefficients): the polynomial that each entry stands for."""
        (blocks, side), length = self.levels.shape, self.gather.shape[2]
        shifted = self.basis.mT.reshape(-1, side) @ self.gather.reshape(side, -1)
        products = self.basis.mT[:, None] @ shifted.reshape(blocks, side, side, length)
        return products[:, *self.upper] * self.factors[:, None]

    def aim(self, centre: float | None) -> Floats:
        self.total = -self.point
        if centre is not None:
            product = self.moves[0] @ self.moves[1]
            sums = self.levels[:, :, None] + self.levels[:, None]
            self.total += (2 * centre * self.eye - product - product.mT) / sums
        return self.total

    def plan(self, packed: Floats) -> float:
        dual = (packed / self.factors)[:, self.places]
        self.moves = np.array([self.total - dual, dual])
        roots = self.levels**-0.5
        relative = (self.moves * (roots[:, :, None] * roots[:, None])).reshape(-1, *self.eye.shape)
        # Only matrices whose Gershgorin discs reach below the lowest diagonal entry can decide.
        diagonals = np.einsum("bii->bi", relative)
        floors = (diagonals + np.abs(diagonals) - np.abs(relative).sum(axis=2)).min(axis=1)
        deciding = relative[floors <= diagonals.min() + 1e-9]
        return float(-np.linalg.eigvalsh(deciding).min(initial=0))

    def advance(self, length: float) -> None:
        primal, dual = np.linalg.cholesky(self.point + length * self.moves)
        product = dual.mT @ primal
        squares, vectors = np.linalg.eigh(product.mT @ product)
        self.basis = self.basis @ primal @ (vectors * squares[:, None] ** -0.25)
        self._settle(squares**0.5)


def _transposed_times(matrices: Floats, vectors: Floats) -> Floats:
    return (vectors[:, None] @ matrices)[:, 0]


class Ball:
    """The second-order cone of (radius, all the shocks). T is `stretch` times a boost by `axis`.

    It counts once for each shock. Counted once in all, it is pressed against its boundary by the
    other cones long before they have settled.
    """

    def __init__(self, radius: float, shocks: int, size: float) -> None:
        first, self.count = np.eye(1, shocks + 1)[0], shocks
        self.value, self.dual = first * radius, first * size * shocks / radius
        self.moves = np.zeros((2, shocks + 1))
        self._rescale()

    def _rescale(self) -> None:
        sizes = _lorentz(self.value), _lorentz(self.dual)
        primal, dual = self.value / sizes[0], self.dual / sizes[1]
        self.axis = (primal + _mirrored(dual)) / (2 + 2 * primal @ dual) ** 0.5
        self.stretch = (sizes[0] / sizes[1]) ** 0.5
        self.point = self.whiten(self.value)

    def gap(self, length: float = 0.0) -> float:
        return float(np.vdot(*(self.point + length * self.moves)))

    def whiten(self, rows: Floats) -> Floats:
        return _boosted(_mirrored(self.axis), rows) / self.stretch

    def unscaled(self, primal: Floats, dual: Floats) -> tuple[Floats, Floats]:
        return self.stretch * _boosted(self.axis, primal), self.whiten(dual)

    def aim(self, centre: float | None) -> Floats:
        self.total = -self.point
        if centre is not None:
            (primal, dual), point = self.moves, self.point
            wanted = -primal[0] * dual - dual[0] * primal
            wanted[0] = centre * self.count - primal @ dual
            first = _mirrored(point) @ wanted / _lorentz(point) ** 2
            self.total += np.append(first, (wanted[1:] - first * point[1:]) / point[0])
        return self.total

    def plan(self, scaled: Floats) -> float:
        self.moves, size = np.array([self.total - scaled, scaled]), _lorentz(self.point)
        relative = [_boosted(_mirrored(self.point) / size, move / size) for move in self.moves]
        return float(max(0.0, *(np.linalg.norm(own[1:]) - own[0] for own in relative)))

    def advance(self, length: float) -> None:
        primal, dual = self.unscaled(*(length * self.moves))
        self.value, self.dual = self.value + primal, self.dual + dual
        self._rescale()


def _lorentz(vector: Floats) -> Floats:
    rest = np.linalg.norm(vector[1:])
    return np.sqrt((vector[0] - rest) * (vector[0] + rest))


def _mirrored(vector: Floats) -> Floats:
    return np.append(vector[0], -vector[1:])


def _boosted(axis: Floats, vector: Floats) -> Floats:
    along = axis[1:] @ vector[1:]
    rest = vector[1:] + (vector[0] + along / (1 + axis[0])) * axis[1:]
    return np.append(axis[0] * vector[0] + along, rest)
