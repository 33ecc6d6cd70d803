"""A convex set in the plane as a polygon, from its furthest points in chosen directions."""

from collections.abc import Callable

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.errors import NoAnswerError
from consistgame.sets.values import Polygon

Support = Callable[[Floats], Floats]  # directions (n, 2) to the furthest points (n, 2)
_AXES = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])
# A set is flat along an axis if its width is below the first of these, beside its distance from 0.
# It is a slanted segment if its width across is below the second, beside its length.
FLAT, SEGMENT = 1e-11, 1e-9
SAME_CORNER = 1e-7  # of the set's width: two ends this near differ only by the solver's tolerance


def inner_polygon(support: Support, accuracy: float) -> Polygon:
    """Vertices in the set, anticlockwise. No point of the set is further from the polygon than
    `accuracy`, measured along the set and across it, each in the set's own width that way.

    Between two neighbouring vertices the boundary lies in the triangle that their tangents close.
    While a triangle is too tall, the direction normal to its base is tried.
    """
    frame, normals, points = _framed(support)
    for _ in range(60):
        scaled = (points - points[0]) @ frame.T
        edges, following = np.roll(scaled, -1, axis=0) - scaled, np.roll(normals, -1, axis=0)
        lengths = np.hypot(*edges.T)
        outward = edges[:, ::-1] * [1, -1] / np.maximum(lengths, 1e-300)[:, None]
        before, after = _angle(normals, outward), _angle(outward, following)
        inside = (before > 0) & (after > 0)
        heights = (
            lengths * np.sin(before) * np.sin(after) / np.where(inside, np.sin(before + after), 1.0)
        )
        tall = np.flatnonzero(inside & (heights > accuracy / 2))
        if not len(tall):
            return [(float(x) + 0.0, float(y) + 0.0) for x, y in points[_corners(scaled)]]
        points = np.insert(points, tall + 1, support(outward[tall] @ frame), axis=0)
        normals = np.insert(normals, tall + 1, outward[tall], axis=0)
    raise NoAnswerError("the region's outline did not settle. Ask for less --accuracy.")


def _framed(support: Support) -> tuple[Floats, Floats, Floats]:
    """A map under which the set is about as wide as long, and normals there with their points."""
    points = support(_AXES)
    widths, sizes = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    flat = widths <= FLAT * sizes
    frame = np.diag(~flat / np.where(flat, 1.0, widths))
    if flat.any():
        return frame, _AXES, points
    chords = ((points[:, None] - points) @ frame).reshape(-1, 2)
    along = chords[np.hypot(*chords.T).argmax()]
    turned = np.array([along, [-along[1], along[0]]]) / np.hypot(*along) @ frame
    sides = support(np.array([turned[1], -turned[1]]))
    thickness = (sides[0] - sides[1]) @ turned[1]
    if thickness <= SEGMENT + FLAT * np.abs(turned[1]) @ sizes:
        ends = (points @ turned[0]).argsort()[[-1, 0]]
        return turned * [[1], [0]], _AXES[::2], points[ends]
    frame = turned / [[np.hypot(*along)], [thickness]]
    normals = np.vstack([_AXES @ np.linalg.inv(frame), _AXES[1::2]])
    order = np.argsort(np.arctan2(normals[:, 1], normals[:, 0]), kind="stable")
    return (
        frame,
        (normals / np.hypot(*normals.T)[:, None])[order],
        np.vstack([points, sides])[order],
    )


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _angle(first: Floats, second: Floats) -> Floats:
    return np.arctan2(_cross(first, second), (first * second).sum(axis=1))


def _corners(points: Floats) -> list[int]:
    """Without repeated points, and without those in the middle of an edge."""
    kept = list(range(len(points)))
    for index in range(len(points)):
        if len(kept) > 1:
            at = kept.index(index)
            back, ahead = (
                points[index] - points[kept[at - 1]],
                points[kept[(at + 1) % len(kept)]] - points[index],
            )
            straight = back @ ahead > 0 and _cross(back, ahead) <= SEGMENT * np.hypot(
                *(back + ahead)
            )
            if np.hypot(*ahead) <= SAME_CORNER or straight:
                kept.remove(index)
    return kept
