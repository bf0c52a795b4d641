"""The memory of obstacles that the map does not show."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from .._geometry.grid import OCCUPIED, UNKNOWN, Grid, to_cells
from .._geometry.plane import Array
from .._jit import kernel
from .beams import Beams, narrowed, seen_past, uncertainty

_SPACING = 0.02  # m: one mark is kept in each square of this size
_NOISE = 0.03  # m by which a range may fall short of a mark and still be the same surface
_WIDEST = 0.05  # m by which a beam may miss a mark and still clear it
_SAME_PLACE = 0.06  # m from a mark, within which a new hit takes its place
_MOST = 30_000


class Marks:
    """Points (N, 2) where the laser has hit something, newest first, with the time of each."""

    def __init__(self) -> None:
        self.points = np.empty((0, 2))
        self.times = np.empty(0)

    def update(self, t: float, beams: Beams, hits: Array) -> None:
        """Clear along the beams and mark ``hits``, which replace marks beside them: noise cannot pile up."""
        old = self.points
        kept = seen_past(narrowed(beams), old, _WIDEST) < uncertainty(beams, old)
        in_view = np.flatnonzero(kept & (seen_past(beams, old, _WIDEST) > -_NOISE))
        kept[in_view[near(hits, old[in_view], _SAME_PLACE)]] = False
        points = np.vstack([hits, self.points[kept]])
        times = np.concatenate([np.full(len(hits), t), self.times[kept]])
        squares = np.floor(points / _SPACING).astype(np.int64)
        first = np.sort(np.unique(squares[:, 0] * 2**32 + squares[:, 1], return_index=True)[1])[:_MOST]
        self.points, self.times = points[first], times[first]

    def fade(self, before: float) -> None:
        """Forget the marks last seen before a time."""
        if before > -math.inf:
            fresh = self.times >= before
            self.points, self.times = self.points[fresh], self.times[fresh]


def near(others: Array, points: Array, distance: float) -> NDArray[np.bool_]:
    """Which points have one of ``others`` within a distance."""
    if not len(others) or not len(points):
        return np.zeros(len(points), bool)
    tree = cKDTree(others, balanced_tree=False, compact_nodes=False)
    return np.isfinite(tree.query(points, distance_upper_bound=distance)[0])


def on_the_map(grid: Grid, allow_unknown: bool, beams: Beams) -> NDArray[np.bool_]:
    """Which hits the map's own walls, or its border, explain. Some maps draw their walls as unknown."""
    slack = uncertainty(beams, beams.hits) / grid.resolution
    return _beside_wall(grid.cells, UNKNOWN if allow_unknown else 0, to_cells(grid, beams.hits), slack)


@kernel
def _beside_wall(cells: NDArray[np.int8], least: int, places: Array, slack: Array) -> NDArray[np.bool_]:
    found = np.ones(len(places), np.bool_)
    for i in range(len(places)):
        x, y, reach = places[i, 0], places[i, 1], min(slack[i], 12.0)
        if reach <= x < cells.shape[1] - reach and reach <= y < cells.shape[0] - reach:
            found[i] = False
            for row in range(int(y - reach), int(y + reach) + 1):
                for column in range(int(x - reach), int(x + reach) + 1):
                    found[i] |= not least <= cells[row, column] < OCCUPIED
    return found
