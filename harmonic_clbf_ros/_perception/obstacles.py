"""What the sensors remember, as the gate needs it near the robot and as the planner needs it everywhere."""

import numpy as np

from .._geometry.plane import Array, Pose
from .thinning import one_a_square, strays

NO_POINTS = np.empty((0, 2))
_MOST_HITS = 600
_EXACT = 0.3  # m from the circumscribed circle, within which hardly any hit is left out
_SQUARES = np.array([0.0125, 0.025, 0.05, 0.1, 0.2])  # m, for each doubling of that distance
_SPACING = 0.04  # m between obstacles
_MATERIAL = 0.06  # m: the size of the squares in which a change shows


def near_hits(hits: Array, pose: Pose, outer: float, reach: float) -> Array:
    """The rows (x, y, …) within reach, thinned with distance. Of each square the nearest stays."""
    away = np.hypot(hits[:, 0] - pose[0], hits[:, 1] - pose[1])
    hits, away = hits[away <= reach], away[away <= reach]
    levels = np.log2(np.maximum(away - outer, 0.5 * _EXACT) / _EXACT).astype(int) + (away > outer + _EXACT)
    levels = np.maximum(levels, 0)
    for _ in _SQUARES:
        keep = one_a_square(hits[:, :2].copy(), _SQUARES[np.minimum(levels, len(_SQUARES) - 1)], away)
        hits, away, levels = hits[keep], away[keep], levels[keep]
        if len(hits) <= _MOST_HITS:
            break
        levels += levels > 0
    return hits


def revised(published: Array, points: Array) -> Array:
    """``published`` itself, unless ``points`` has something where it has nothing, or the reverse."""
    if not len(points):
        return NO_POINTS
    if not (strays(points, published, _MATERIAL).any() or strays(published, points, _MATERIAL).any()):
        return published
    return points[one_a_square(points, np.full(len(points), _SPACING), np.zeros(len(points)))]
