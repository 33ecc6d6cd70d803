"""Where to cut off a region that never ends."""

from collections.abc import Iterable

from consistgame.sets.values import Interval


def cut_off(
    bounds: Interval, best: float, natural: float, marks: Iterable[float | None]
) -> Interval:
    """A place for each infinite end, well past everything else of interest on that axis."""
    seen = [best, *(mark for mark in (*bounds, *marks) if mark is not None)]
    margin = max(2 * (max(seen) - min(seen)), 10 * natural) or abs(best) or 1.0
    low, high = min(seen) - margin, max(seen) + margin
    return low if bounds[0] is None else None, high if bounds[1] is None else None
