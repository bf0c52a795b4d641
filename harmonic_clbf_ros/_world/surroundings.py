"""What is near the robot, as exact line segments, and the body's distance from it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import kernel
from .body import Body
from .geometry import Array, polygon_distance, segment_distance
from .grid import OCCUPIED, UNKNOWN, Grid, to_cells, to_map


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
    column, row = to_cells(grid, np.array([x, y]))
    n, (rows, columns) = reach / grid.resolution + 1.0, grid.cells.shape
    c0, c1 = (int(min(max(edge, 0), columns)) for edge in (column - n, column + n + 1))
    r0, r1 = (int(min(max(edge, 0), rows)) for edge in (row - n, row + n + 1))
    faces = _faces(grid.cells, allow_unknown, r0, r1, c0, c1)
    return to_map(grid, faces.reshape(-1, 2)).reshape(-1, 4)


@kernel
def _faces(cells: NDArray[np.int8], allow_unknown: bool, r0: int, r1: int, c0: int, c1: int) -> Array:
    """The straight runs of edges between solid and open cells in a block, in cell units."""
    solid = np.ones((r1 - r0 + 2, c1 - c0 + 2), np.bool_)  # with a rim, which is solid off the map
    least = UNKNOWN if allow_unknown else 0
    for row in range(max(r0 - 1, 0), min(r1 + 1, cells.shape[0])):
        for column in range(max(c0 - 1, 0), min(c1 + 1, cells.shape[1])):
            value = cells[row, column]
            solid[row - r0 + 1, column - c0 + 1] = (value >= OCCUPIED) | (value < least)
    runs, count = np.empty((2 * solid.size, 4)), 0
    for upright in range(2):
        lines, length = solid.shape[upright] - 1, solid.shape[1 - upright] - 2
        for line in range(lines):
            running = False
            for k in range(length):
                row, column = (k, line) if upright else (line, k)
                face = solid[row + 1, column + 1] != solid[row + upright, column + 1 - upright]
                if face:
                    if not running:
                        runs[count, 0], runs[count, 1] = c0 + column, r0 + row
                        count += 1
                    runs[count - 1, 2], runs[count - 1, 3] = c0 + column + 1 - upright, r0 + row + upright
                running = face
    return runs[:count]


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
def distances(segments: Array, points: Array) -> Array:
    """`distance` for points (N, 2)."""
    least = np.empty(len(points))
    for i in range(len(points)):
        least[i] = distance(segments, points[i, 0], points[i, 1])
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
