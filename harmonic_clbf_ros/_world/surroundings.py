"""What is near the robot, as exact line segments, and the body's distance from it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import kernel
from .body import Body
from .geometry import Array, Pose, polygon_distance, segment_distance
from .grid import OCCUPIED, Grid


class Surroundings(NamedTuple):
    """Obstacles as rows (ax, ay, bx, by) in the map's frame; a laser hit is a segment of no length.

    ``shown`` [row, column] marks the squares that the map or the laser has shown to be free; its corner is
    at (``left``, ``bottom``). It is empty where all but the obstacles counts as free.
    """

    segments: Array
    shown: NDArray[np.bool_] = np.zeros((0, 0), dtype=np.bool_)
    left: float = 0.0
    bottom: float = 0.0
    square: float = 1.0


def walls_near(grid: Grid, allow_unknown: bool, x: float, y: float, reach: float) -> Array:
    """The faces of the map's walls, and its border, within ``reach`` of a point and a little beyond."""
    return _faces(grid.cells, grid.resolution, grid.origin, allow_unknown, x, y, reach)


@kernel
def _solid(cells: NDArray[np.int8], row: int, column: int, allow_unknown: bool) -> bool:
    if row < 0 or column < 0 or row >= cells.shape[0] or column >= cells.shape[1]:
        return True
    return cells[row, column] >= OCCUPIED or (cells[row, column] < 0 and not allow_unknown)


@kernel
def _faces(
    cells: NDArray[np.int8], size: float, origin: Pose, allow_unknown: bool, x: float, y: float, reach: float
) -> Array:
    c, s = math.cos(origin[2]), math.sin(origin[2])
    u = (c * (x - origin[0]) + s * (y - origin[1])) / size
    v = (c * (y - origin[1]) - s * (x - origin[0])) / size
    n, (rows, columns) = reach / size + 1.0, cells.shape
    c0, c1 = int(min(max(u - n, 0.0), columns)), int(min(max(u + n + 1.0, 0.0), columns))
    r0, r1 = int(min(max(v - n, 0.0), rows)), int(min(max(v + n + 1.0, 0.0), rows))
    runs = [(0, 0, 0, 0) for _ in range(0)]
    for upright in (False, True):
        first, last = (r0, r1) if upright else (c0, c1)
        for line in range(c0 if upright else r0, (c1 if upright else r1) + 1):
            start = -1
            for k in range(first, last + 1):
                row, column = (k, line) if upright else (line, k)
                face = k < last and _solid(cells, row, column, allow_unknown) != _solid(
                    cells, row - (not upright), column - upright, allow_unknown
                )
                if face and start < 0:
                    start = k
                elif not face and start >= 0:
                    runs.append((line, start, line, k) if upright else (start, line, k, line))
                    start = -1
    segments = np.empty((len(runs), 4))
    for i, run in enumerate(runs):
        for end in (0, 2):
            segments[i, end] = origin[0] + size * (c * run[end] - s * run[end + 1])
            segments[i, end + 1] = origin[1] + size * (s * run[end] + c * run[end + 1])
    return segments


@kernel
def nearby(segments: Array, x: float, y: float, reach: float) -> Array:
    """The segments within ``reach`` of a point."""
    kept, count = np.empty_like(segments), 0
    for i in range(len(segments)):
        if segment_distance(x, y, segments[i, 0], segments[i, 1], segments[i, 2], segments[i, 3]) <= reach:
            for k in range(4):
                kept[count, k] = segments[i, k]
            count += 1
    return kept[:count]


@kernel
def distance(segments: Array, x: float, y: float) -> float:
    """From a point to the nearest segment."""
    least = math.inf
    for i in range(len(segments)):
        ax, ay, bx, by = segments[i, 0], segments[i, 1], segments[i, 2], segments[i, 3]
        least = min(least, segment_distance(x, y, ax, ay, bx, by))
    return least


@kernel
def clearance(segments: Array, body: Body, x: float, y: float, theta: float) -> float:
    """From the body at a pose to the nearest segment; negative where they overlap."""
    least = distance(segments, x, y) - body.inner
    if len(body.corners) == 0 or least == math.inf:
        return least
    least += body.outer if body.inner == 0.0 else 0.0  # the origin may lie outside the polygon
    c, s = math.cos(theta), math.sin(theta)
    for i in range(len(segments)):
        ax, ay, bx, by = segments[i, 0] - x, segments[i, 1] - y, segments[i, 2] - x, segments[i, 3] - y
        if segment_distance(0.0, 0.0, ax, ay, bx, by) - body.outer < least:
            gap = _gap(body.corners, c * ax + s * ay, c * ay - s * ax, c * bx + s * by, c * by - s * bx)
            least = min(least, gap)
    return least


@kernel
def _gap(corners: Array, ax: float, ay: float, bx: float, by: float) -> float:
    """From a polygon to a segment; where they cross, minus a measure of how deeply."""
    gap = polygon_distance(ax, ay, corners)
    if ax == bx and ay == by:
        return gap
    gap = min(gap, polygon_distance(bx, by, corners))
    nearest_corner, crosses = math.inf, False
    for i in range(len(corners)):
        px, py, qx, qy = corners[i - 1, 0], corners[i - 1, 1], corners[i, 0], corners[i, 1]
        nearest_corner = min(nearest_corner, segment_distance(qx, qy, ax, ay, bx, by))
        across = ((bx - ax) * (py - ay) - (by - ay) * (px - ax)) * (
            (bx - ax) * (qy - ay) - (by - ay) * (qx - ax)
        )
        between = ((qx - px) * (ay - py) - (qy - py) * (ax - px)) * (
            (qx - px) * (by - py) - (qy - py) * (bx - px)
        )
        crosses = crosses or (across < 0.0 and between < 0.0)
    if gap < 0.0:
        return gap
    return -nearest_corner if crosses else min(gap, nearest_corner)
