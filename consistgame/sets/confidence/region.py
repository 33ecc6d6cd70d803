"""A confidence region: the polygon that some aimed half-planes cut out, sharing the risk."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.rows import Linear
from consistgame.sets.confidence.reach import highest
from consistgame.sets.values import Interval, Outline
from consistgame.sets.window import cut_off
from consistgame.solvers.smooth.problem import Target

if TYPE_CHECKING:
    from consistgame.sets.confidence.set import ConfidenceSet

SLANTED = 12  # half-planes, besides the four along the axes
FAR = 1e7  # times the region's finite extent: a region that reaches this far is unbounded
_AXES = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])
_EMPTY = "No pair of values is left: the data reject every game of this model at this level."


def outline(within: "ConfidenceSet", axes: Linear, marks: Sequence[float | None]) -> Outline:
    normals, sizes = _normals(within, within.chart.targets(axes))
    combined = Linear.joined([axes[[0]] * a + axes[[1]] * b for a, b in normals.tolist()])
    targets = within.chart.targets(combined)
    reached = highest(within, targets, within.kept, within.risk, shared=True, rotated=False)
    # In each axis's own size, with normals of length 1.
    lengths = np.linalg.norm(normals * sizes, axis=1)
    normals = normals * sizes / lengths[:, None]
    offsets = [own.values / lengths for own in reached.values()]
    offsets = [own for own in offsets if own.min() > -np.inf and len(_cut(normals, own)[0])]
    if not offsets:
        return Outline(warnings=[_EMPTY])
    corners, far = _cut(normals, widest := np.max(offsets, axis=0))
    near = corners[(np.abs(corners) < far / 2).all(axis=1)]
    bounds: list[Interval] = [
        (
            None if own.min() < -far / 2 else float(own.min() * size) + 0.0,
            None if own.max() > far / 2 else float(own.max() * size) + 0.0,
        )
        for own, size in zip(corners.T, sizes, strict=True)
    ]
    window = None
    if len(near) < len(corners):
        inside = near if len(near) else _nearest_inside(normals, widest)[None]
        across, up = (
            cut_off(
                bounds[k], inside[0, k] * sizes[k], sizes[k], [marks[k], *inside[:, k] * sizes[k]]
            )
            for k in (0, 1)
        )
        window = across, up
        walls = np.array([across[1], up[1], across[0], up[0]], float) / (_AXES @ sizes)
        widest = np.append(widest, np.nan_to_num(walls, nan=np.inf))
        corners = _cut(np.vstack([normals, _AXES]), widest)[0]
    polygon = [(x + 0.0, y + 0.0) for x, y in (corners * sizes).tolist()]
    return Outline(polygon=polygon, bounds=bounds, window=window)


def _normals(within: "ConfidenceSet", axes: list[Target]) -> tuple[Floats, Floats]:
    """Directions evenly spread round the ellipse that the first batch expects, and the axes' sizes.

    They depend on the covariates and the first batch alone, and the first batch is never staked on.
    """
    chart, growths = within.chart, within.bettors[within.correlations[0]].staker.growths
    centre = growths[0].centre if growths else np.zeros(chart.size)
    rows = np.array([own.row for own in axes])
    flat, per = rows, chart.inverse_sigma
    if chart.precision is None:
        flat = rows - np.outer(rows @ per, per) / (per @ per)
        rows = flat / np.linalg.norm(per)
        if Target(per, 0.0, per).has_value(centre):
            ratios = [own(centre) if own.per is not None else 0.0 for own in axes]
            rows = (np.array([own.row for own in axes]) - np.outer(ratios, per)) / (per @ centre)
    information = (growths[0].information if growths else 0) + 0.1 * np.eye(chart.size)
    root = np.linalg.solve(np.linalg.cholesky(information), rows.T).T  # covariance = root @ root.T
    sizes = np.linalg.norm(root, axis=1)
    sizes = np.where(sizes > 0, sizes, [abs(own.constant) or 1.0 for own in axes])
    # A combination that equalities fix, or the only one that the data can see, gets its own pair.
    unseen = np.linalg.svd(within.design.seen @ chart.basis, full_matrices=True)
    hidden = unseen[2][int((unseen[1] > 1e-8).sum()) :]
    special = [
        _only_normal(own / sizes[:, None], flat / sizes[:, None]) for own in (flat, flat @ hidden.T)
    ]
    normals = [_AXES, *(np.array([own, -own]) for own in special if own is not None)]
    if special[0] is None and root.any():
        triangle = np.linalg.qr((root / sizes[:, None]).T, "r")
        triangle *= np.sign(np.diag(triangle))[:, None]
        angles = 2 * np.pi * (np.arange(SLANTED) + 0.5) / SLANTED
        normals.append(np.linalg.solve(triangle, [np.cos(angles), np.sin(angles)]).T)
    return np.vstack(normals) / sizes, sizes


def _only_normal(rows: Floats, beside: Floats) -> Floats | None:
    """The combination of two rows that is 0, if they have rank 1."""
    left, values, _ = np.linalg.svd(np.pad(rows, ((0, 0), (0, 2))))
    if (values > 1e-10 * np.linalg.norm(beside)).sum() != 1:
        return None
    return np.where(np.abs(left[:, 1]) > 1e-12, left[:, 1], 0.0)


def _cut(normals: Floats, offsets: Floats) -> tuple[Floats, float]:
    """The corners, anticlockwise, of a huge square cut by each half-plane; and its half-side."""
    finite = np.isfinite(offsets)
    size = 1 + np.abs(offsets[finite]).max(initial=0)
    normals = np.vstack([normals[finite], _AXES])
    offsets = np.append(offsets[finite], np.full(4, FAR * size))
    first, second = np.triu_indices(len(offsets), 1)
    pairs = np.stack([normals[first], normals[second]], axis=1)
    cross = np.abs(np.linalg.det(pairs)) > 1e-12
    sides = np.column_stack([offsets[first], offsets[second]])[cross, :, None]
    points = np.linalg.solve(pairs[cross], sides)[:, :, 0]
    noise = 1e-11 * (size + np.abs(points).max(axis=1, keepdims=True))
    corners: list[Floats] = []
    for point in points[(points @ normals.T <= offsets + noise).all(axis=1)]:
        if all(
            np.abs(point - other).max() > 1e-9 * (size + np.abs(point).max()) for other in corners
        ):
            corners.append(point)
    found = np.reshape(corners, (-1, 2))
    apart = found - found.sum(axis=0) / max(len(found), 1)
    return found[np.argsort(np.arctan2(apart[:, 1], apart[:, 0]))], FAR * size


def _nearest_inside(normals: Floats, offsets: Floats) -> Floats:
    """The point nearest 0 of a strip, a half-plane or the whole plane."""
    worst = offsets.argmin()
    return normals[worst] * min(offsets[worst], 0.0)
