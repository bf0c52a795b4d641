"""The memory of obstacles that the map does not show."""

import math

import numpy as np
from numpy.typing import NDArray

from .._world.geometry import Array
from .._world.grid import OCCUPIED, Grid, to_cells
from .beams import Beams, seen_past

_SPACING = 0.02  # m: one mark is kept in each square of this size
_NOISE = 0.03  # m by which a range may fall short of a mark and still be the same surface
_WIDEST = 0.05  # m by which a beam may miss a mark and still clear it
_SAME_WALL = 0.04  # m from a wall of the map, within which a hit is that wall
_MOST = 30_000


class Marks:
    """Points (N, 2) where the laser has hit something, newest first, with the time of each."""

    def __init__(self) -> None:
        self.points = np.empty((0, 2))
        self.times = np.empty(0)

    def update(self, t: float, beams: Beams, hits: Array) -> None:
        """Clear along the beams and mark ``hits``. What is in view is replaced, so noise does not pile up."""
        kept = seen_past(beams, self.points, _WIDEST) < -_NOISE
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


def on_the_map(grid: Grid, hits: Array) -> NDArray[np.bool_]:
    """Which hits the map's own walls, or its border, explain."""
    cells, (rows, columns) = to_cells(grid, hits), grid.cells.shape
    slack = _SAME_WALL / grid.resolution
    offsets = np.linspace(-slack, slack, min(9, 2 * math.ceil(slack) + 1))
    column = np.floor(cells[:, 0, None, None] + offsets[:, None]).astype(np.int64)
    row = np.floor(cells[:, 1, None, None] + offsets).astype(np.int64)
    off_map = (column < 0) | (column >= columns) | (row < 0) | (row >= rows)
    walls = grid.cells[row.clip(0, rows - 1), column.clip(0, columns - 1)] >= OCCUPIED
    return (walls | off_map).any(axis=(1, 2))
