"""Every gain as a linear function of whitened unknowns, in every market. No outcome is here.

The unknowns are t = (θ/σ, 1/σ): known terms and shifters are multiplied by the last. They are
whitened to z, in which a step of 1 moves a typical gain by one σ whatever the covariates' units.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from consistgame.core.arrays import Floats, Ints
from consistgame.core.rows import zeros
from consistgame.games.pure import PureGame
from consistgame.games.terms import all_profiles
from consistgame.sets.confidence.kernels import SURE
from consistgame.sets.confidence.shapes import NO_ROW, Shape
from consistgame.solvers.smooth.tolerances import DATA_ROUNDING, ROUNDING, UNSEEN


@dataclass(frozen=True, eq=False)
class Markets:
    columns: Floats  # (1 + covariates, markets): ones, then each covariate standardised
    squares: Floats | None  # (1 + some, markets): ones, then the squares of those in shocks
    keys: Ints  # equal where the covariates are

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, chosen: Ints | slice) -> "Markets":
        squares = None if self.squares is None else self.squares[:, chosen]
        return Markets(self.columns[:, chosen], squares, self.keys[chosen])

    def merged(self) -> tuple["Markets", Ints]:
        """One of each kind of market, and which of those each market is."""
        _, firsts, kinds = np.unique(self.keys, return_index=True, return_inverse=True)
        return self[firsts], kinds


class _Piece(NamedTuple):
    """Some payoffs of one player: `values` at each profile, times a covariate and an unknown."""

    covariate: int
    unknown: int
    values: Floats


class Covariates(NamedTuple):
    """The columns that payoffs and shocks depend on, in the dataset's order of markets."""

    columns: list[Floats]
    in_shocks: dict[str, Floats]
    pieces: list[list[_Piece]]  # for each player


def covariates_of(game: PureGame, shapes: list[Shape]) -> Covariates:
    data, profiles, known = game.data, all_profiles(game.data.shape), len(game.names)
    features, count = game.payoffs.features, profiles.shape[1]
    names = list(dict.fromkeys(f.times for f in features or [] if f.times is not None))
    columns, places = [game.covariates[n] for n in names], {n: k for k, n in enumerate(names, 1)}
    pieces: list[list[_Piece]] = [[] for _ in shapes]
    for f in features or []:
        unknown = known if f.parameter is None else game.columns[f.parameter]
        pieces[f.player].append(
            _Piece(places.get(f.times or "", 0), unknown, f.at(profiles) * f.scale)
        )
    for player, own in enumerate(pieces):
        for profile in range(count if features is None else 0):
            own.append(_Piece(0, player * count + profile, 1.0 * (np.arange(count) == profile)))
        shifters = () if data.shifters is None else data.shifters[:, player].reshape(-1, count).T
        for profile, column in enumerate(shifters):
            if column.any():
                columns.append(column)
                own.append(_Piece(len(columns), known, 1.0 * (np.arange(count) == profile)))
    in_shocks = {name: game.covariates[name] for shape in shapes for name in shape.times}
    return Covariates(columns, in_shocks, list(map(_summed, pieces)))


def _summed(pieces: list[_Piece]) -> list[_Piece]:
    """With one effect for every rival, rows then differ only by the number of rivals."""
    sums: dict[tuple[int, int], Floats] = {}
    for covariate, unknown, values in pieces:
        sums[covariate, unknown] = sums.get((covariate, unknown), 0.0) + values
    return [_Piece(*key, values) for key, values in sums.items()]


class Design:
    """The distinct rows of all players. The last row always holds, and pads short blocks."""

    def __init__(
        self, game: PureGame, shapes: list[Shape], given: Covariates, keys: Ints, order: Ints
    ) -> None:
        self.shapes, self.profiles, self.actions = (
            shapes,
            game.payoffs.profile_count,
            game.data.shape,
        )
        self.markets, means, spreads = _standardised(given, keys, order)
        tensors: list[Floats] = []
        variances, self.rows, self.sure = [], [], []
        for shape, pieces in zip(shapes, given.pieces, strict=True):
            table, variance, places = _distinct_rows(shape, pieces, list(given.in_shocks))
            before = sum(len(own) for own in tensors)
            places = np.where(places == NO_ROW, NO_ROW, places + before)
            self.rows.append(places[:, : shape.others.shape[1]])  # (profiles, rows)
            self.sure.append(places[:, shape.others.shape[1] :])
            tensors.append(zeros(len(table), len(means), len(game.names) + 1))
            for column, piece in zip(table.T, pieces, strict=True):
                tensors[-1][:, 0, piece.unknown] += column * means[piece.covariate]
                tensors[-1][:, piece.covariate, piece.unknown] += column * spreads[piece.covariate]
            variances.append(variance)
        tensor, variance = np.concatenate(tensors), np.concatenate(variances)
        squares = self.markets.squares
        typical = variance @ (np.ones(1) if squares is None else squares.mean(axis=1))
        typical = np.where(typical > 0, typical, 1.0)
        tensor /= np.sqrt(typical)[:, None, None]
        self.variances = np.pad(variance / typical[:, None], ((0, 1), (0, 0)))
        self.scaled = bool(tensor[:, :, -1].any())  # whether known payoffs set the scale
        self.triangle = _triangle(self.markets.columns)
        # t = to_unknowns @ z; and `seen` projects z on the directions that move some gain.
        errors = DATA_ROUNDING * np.linalg.norm(tensor[:, 0], axis=0) / max(len(tensor), 1) ** 0.5
        uncentre, units = _centred(tensor), np.append(game.units, 1.0)
        whiten, self.seen = _whitening(self.triangle @ tensor, units, errors)
        self.to_unknowns = uncentre @ whiten
        self.tensor = np.pad(tensor @ whiten @ self.seen, ((0, 1), (0, 0), (0, 0)))
        self.size = len(self.seen)
        # Only then can the players' shocks be given a correlation.
        self.one_shock_each = (
            all(shape.shocks <= 1 for shape in shapes)
            and sum(bool(shape.others.size) for shape in shapes) > 1
            and all(own.min() >= 0 for own in given.in_shocks.values())
        )

    def factors(self, markets: Markets) -> Floats | None:
        """(rows, markets): one over each row's spread, or 0 where it has no shock."""
        if markets.squares is None:
            return None
        variances = self.variances @ markets.squares
        return (variances > 0) / np.sqrt(np.where(variances > 0, variances, 1.0))

    def gains(self, point: Floats, markets: Markets) -> Floats:
        """(rows, markets), each in units of its shock's spread."""
        gains, factors = (self.tensor @ point) @ markets.columns, self.factors(markets)
        gains[NO_ROW] = SURE
        return gains if factors is None else np.where(factors > 0, gains * factors, SURE)

    def picked(self, rows: Ints, markets: Markets) -> Floats:
        """Row `rows[m]` in market m, before it is divided by its spread: (unknowns, markets)."""
        found, order = zeros(self.size, len(rows)), np.argsort(rows, kind="stable")
        for some in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1):
            if len(some):
                found[:, some] = self.tensor[rows[some[0]]].T @ markets.columns[:, some]
        return found


def _standardised(given: Covariates, keys: Ints, order: Ints) -> tuple[Markets, Floats, Floats]:
    columns = zeros(1 + len(given.columns), len(order))
    means, spreads = np.ones(len(columns)), np.zeros(len(columns))
    columns[0] = 1.0
    for index, column in enumerate(given.columns, 1):
        values = column[order]
        largest = np.abs(values).max() or 1.0
        means[index], spread = values.mean(), (values / largest).std() * largest
        if spread > 1e-14 * largest:
            spreads[index], columns[index] = spread, (values - means[index]) / spread
    squares = np.square([columns[0], *(own[order] for own in given.in_shocks.values())])
    return Markets(columns, squares if given.in_shocks else None, keys[order]), means, spreads


def _distinct_rows(
    shape: Shape, pieces: list[_Piece], in_shocks: list[str]
) -> tuple[Floats, Floats, Ints]:
    """Each row's coefficient on each piece, its shock's variances, and which row stands where."""
    others = np.hstack([shape.others, shape.sure])
    profile, slot = np.nonzero(others != NO_ROW)
    values = np.array([piece.values for piece in pieces]).reshape(len(pieces), len(others)).T
    table = zeros(len(profile), len(pieces) + 1 + len(in_shocks))
    table[:, : len(pieces)] = values[profile] - values[others[profile, slot]]
    kept = slot < shape.others.shape[1]
    places = len(pieces) + np.array([0, *(1 + in_shocks.index(name) for name in shape.times)])
    table[np.ix_(kept, places)] = shape.variances[profile[kept], slot[kept]]
    table, which = np.unique(table + 0.0, axis=0, return_inverse=True)
    found = np.full(others.shape, NO_ROW)
    found[profile, slot] = which.ravel()
    return table[:, : len(pieces)], table[:, len(pieces) :], found


def _triangle(columns: Floats) -> Floats:
    """R with RᵀR the mean product of the columns. Products would lose half the digits."""
    step = max(2**15, len(columns))
    parts = [
        np.linalg.qr(columns[:, k : k + step].T, "r") for k in range(0, columns.shape[1], step)
    ]
    return np.linalg.qr(np.vstack(parts), "r") / columns.shape[1] ** 0.5


def _centred(tensor: Floats) -> Floats:
    """Let intercepts absorb the covariates' means, in place. Returns the map back to the unknowns.

    A mean far from 0 would otherwise hide its covariate's spread from the whitening.
    """
    varying, back = np.asarray(tensor[:, 1:].any(axis=(0, 1))), np.eye(tensor.shape[2])
    intercepts = np.flatnonzero(~varying[:-1] & tensor[:, 0, :-1].any(axis=0))
    if len(intercepts) and varying.any():
        means, sizes = tensor[:, 0, varying], np.abs(tensor[:, 0, intercepts]).max(axis=0)
        plain, noise = tensor[:, 0, intercepts] / sizes, ROUNDING * np.abs(means).max(axis=0)
        shifts = np.linalg.lstsq(plain, means, rcond=1e-9)[0]
        shifts += np.linalg.lstsq(plain, means - plain @ shifts, rcond=1e-9)[0]
        shifts *= np.abs(shifts) > noise
        left = means - plain @ shifts
        tensor[:, 0, varying] = left * (np.abs(left) > noise)
        back[np.ix_(intercepts, np.flatnonzero(varying))] = -shifts / sizes[:, None]
    return back


def _whitening(rows: Floats, units: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The symmetric root, which does not depend on how a library signs its singular vectors.

    `errors` is the rounding in each unknown's covariate, which is large beside a small spread.
    """
    flat = rows.reshape(-1, len(units)) / max(len(rows), 1) ** 0.5
    lengths = np.linalg.norm(flat, axis=0)
    sizes = np.where(lengths > 0, 1 / np.where(lengths > 0, lengths, 1.0), units)
    square = np.linalg.qr(np.vstack([flat * sizes, np.zeros((len(units),) * 2)]), "r")
    _, values, vectors = np.linalg.svd(square)
    seen = values > np.maximum(UNSEEN * values[0], np.abs(vectors) @ (errors * sizes))
    inverse = vectors.T / np.where(seen, values, 1.0) @ vectors
    return sizes[:, None] * inverse, vectors[seen].T @ vectors[seen]
