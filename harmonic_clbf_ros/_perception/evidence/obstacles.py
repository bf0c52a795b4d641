"""What the sensors remember, as the gate needs it near the robot and as the planner needs it everywhere."""

import math

import numpy as np

from ..._geometry.plane import NO_POINTS, Array, Pose
from .thinning import one_a_square, strays

_MOST_HITS = 600
_EXACT = 0.3  # m from the circumscribed circle, within which hardly any hit is left out
_SQUARES = np.array([0.0125, 0.025, 0.05, 0.1, 0.2])  # m, for each doubling of that distance
_SPACING = 0.04  # m between obstacles
_MATERIAL = 0.06  # m: the size of the squares in which a change shows
_URGENT, _LARGE, _PATIENCE = 2.0, 25, 0.5  # m from the robot, points, and s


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


class Obstacles:
    """``points`` is the same array until it changes materially, since each change may cost a new field."""

    def __init__(self) -> None:
        self.points = NO_POINTS
        self._revised = -math.inf

    def revise(self, t: float, points: Array, robot: Pose) -> None:
        """Take the present points. Something new near the robot, or a large change, does not wait."""
        if not len(points) + len(self.points):
            return
        new, gone = strays(points, self.points, _MATERIAL), strays(self.points, points, _MATERIAL)
        changes = np.count_nonzero(new) + np.count_nonzero(gone)
        if changes == 0:
            return
        near = np.hypot(*(points[new] - robot[:2]).T).min(initial=math.inf) < _URGENT
        if near or changes >= _LARGE or t - self._revised >= _PATIENCE or not len(points):
            sizes = np.full(len(points), _SPACING)
            self.points, self._revised = points[one_a_square(points, sizes, sizes)], t
