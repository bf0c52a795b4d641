"""What is kept of a replay for its pictures, and how well its scans fit the map. Its size is bounded."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation

from .._geometry.grid import OCCUPIED, UNKNOWN, Grid, thresholded, to_cells
from .._geometry.plane import NO_POINTS, Array, Mask
from .._mission.pilot import Pilot
from .._perception.sensors.scan import Scan

_MOST_POSES, _MOST_MOMENTS, _MOST_HITS = 4000, 120, 600
_ON_WALL = 0.15  # m
_FARTHEST = 10.0  # m: beyond it, a small error of the heading takes a hit off its wall
_CELL, _MOST_CELLS = 0.05, 1200  # m, and along a side, of the map that is drawn where there is none


class Moment(NamedTuple):
    """``poses`` counts those of the trace up to it."""

    t: float
    poses: int
    hits: Array
    obstacles: Array
    tracks: Array


class Trace:
    """Samples evenly over a bag's ``duration``."""

    def __init__(self, duration: float) -> None:
        self.poses: list[tuple[float, float, float, bool]] = []  # and was it held back since the one before
        self.moments: list[Moment] = []
        self._duration, self._held = duration, False
        self._walls: tuple[Grid, Mask] | None = None
        self._hits = self._on_walls = 0
        self._compared = -math.inf

    @property
    def map_fit(self) -> float | None:
        """The share of the hits that lie on a wall, by the localiser's pose; None with no map or no laser."""
        return self._on_walls / self._hits if self._hits else None

    def note(self, pilot: Pilot, t: float, held: bool) -> None:
        """After each tick."""
        self._held |= held
        if pilot.pose is None:
            return
        if t >= len(self.poses) * self._duration / _MOST_POSES:
            self.poses.append((*pilot.pose, self._held))
            self._held = False
        view, scans = pilot.navigator.view, pilot.sensors.scans
        if t >= (len(self.moments) + 0.5) * self._duration / _MOST_MOMENTS:
            obstacles, tracks = (
                (view.obstacles, view.tracks[:, :5]) if view else (NO_POINTS, np.empty((0, 5)))
            )
            obstacles = _thinned(obstacles) if pilot.grid is not None else NO_POINTS
            self.moments.append(Moment(t, len(self.poses), _hits_of(scans), obstacles, tracks))
        if pilot.grid is not None and view is not None and t - self._compared >= 0.5:
            self._compared = t
            self._compare(pilot.grid, pilot.navigator.config.occupied_threshold, _hits_of(scans))

    def drawn_map(self) -> Grid:
        """The hits as walls, for a run with no map."""
        hits = np.vstack([NO_POINTS, *(moment.hits for moment in self.moments)])
        points = np.vstack([hits, np.reshape(self.poses or [(0, 0, 0, False)], (-1, 4))[:, :2]])
        corner, extent = points.min(axis=0) - 0.5, np.ptp(points, axis=0) + 1.0
        size = max(_CELL, extent.max() / _MOST_CELLS)
        cells = np.zeros(np.ceil(extent / size).astype(int)[::-1], np.int8)
        columns, rows = ((hits - corner) / size).astype(int).T
        cells[rows, columns] = 100
        return Grid(cells, size, (*corner, 0.0))

    def _compare(self, grid: Grid, threshold: int, hits: Array) -> None:
        if self._walls is None or self._walls[0] is not grid:
            walls = thresholded(grid, threshold).cells >= OCCUPIED
            steps = max(1, round(_ON_WALL / grid.resolution))
            self._walls = grid, binary_dilation(walls, np.ones((3, 3), np.bool_), steps)
        at = np.floor(to_cells(grid, hits)).astype(int)
        columns, rows = at[((at >= 0) & (at < grid.cells.shape[::-1])).all(axis=1)].T
        on_walls = self._walls[1][rows, columns]
        # A hit in what the map calls unknown speaks neither for the map nor against it.
        self._hits += len(hits) - int((~on_walls & (grid.cells[rows, columns] == UNKNOWN)).sum())
        self._on_walls += int(on_walls.sum())


def _hits_of(scans: list[Scan]) -> Array:
    found = [NO_POINTS]
    for scan in scans:
        ranges = scan.ranges
        beams = np.flatnonzero((ranges > scan.range_min) & (ranges < min(0.99 * scan.range_max, _FARTHEST)))
        angles = scan.pose[2] + scan.angle_min + scan.angle_increment * beams
        found.append(scan.pose[:2] + ranges[beams, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    return _thinned(np.vstack(found))


def _thinned(points: Array) -> Array:
    return points[:: 1 + len(points) // _MOST_HITS].copy()
