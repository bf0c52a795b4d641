"""What is near the robot, as exact line segments, and the body's distance from it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import kernel
from .body import Body
from .grid import OCCUPIED, UNKNOWN, Grid, place_in_cells, to_map
from .plane import Array, polygon_distance, segment_distance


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
    column, row = place_in_cells(grid, x, y)
    n, (rows, columns) = reach / grid.resolution + 1.0, grid.cells.shape
    c0, c1 = (int(min(max(edge, 0), columns)) for edge in (column - n, column + n + 1))
    r0, r1 = (int(min(max(edge, 0), rows)) for edge in (row - n, row + n + 1))
    faces = _faces(grid.cells, allow_unknown, r0, r1, c0, c1)
    return to_map(grid, faces.reshape(-1, 2)).reshape(-1, 4)


@kernel
def _faces(cells: NDArray[np.int8], allow_unknown: bool, r0: int, r1: int, c0: int, c1: int) -> Array:
    """The straight runs of edges between solid and open cells in a block, in cell units."""
    width, least = c1 - c0, UNKNOWN if allow_unknown else 0
    runs, count = np.empty((4 * (width + 1), 4)), 0
    below, here = np.ones(width + 2, np.bool_), np.ones(width + 2, np.bool_)  # off the map is solid
    rising = np.full(width + 1, -1)  # the last upright run on each line
    edges = np.zeros(8 * (width // 8 + 1), np.bool_)
    blocks = edges.view(np.uint64)  # most of a row has no edge, and is skipped eight cells at a time
    first, last = max(c0 - 1, 0), min(c1 + 1, cells.shape[1])
    for row in range(r0 - 1, r1 + 1):
        below, here = here, below
        solid = here[first - c0 + 1 : last - c0 + 1]
        if 0 <= row < cells.shape[0]:
            values = cells[row, first:last]
            for k in range(len(values)):
                solid[k] = (values[k] >= OCCUPIED) | (values[k] < least)
        else:
            solid[:] = True
        if row < r0:
            continue
        if len(runs) - count < 2 * (width + 1):  # the most that one row can add
            runs = np.concatenate((runs, runs))
        for k in range(width + 1):
            edges[k] = (here[k + 1] != below[k + 1]) | (here[k + 1] != here[k])
        level = -1  # the last run along the bottom of this row
        for block in range(len(blocks)):
            if not blocks[block]:
                continue
            for k in range(8 * block, min(8 * block + 8, width + 1)):
                x = c0 + k
                if here[k + 1] != below[k + 1] and k < width:
                    if level < 0 or runs[level, 2] != x:
                        level, count = count, count + 1
                        runs[level, 0], runs[level, 1], runs[level, 3] = x, row, row
                    runs[level, 2] = x + 1
                if here[k + 1] != here[k] and row < r1:
                    if rising[k] < 0 or runs[rising[k], 3] != row:
                        rising[k], count = count, count + 1
                        runs[count - 1, 0], runs[count - 1, 1], runs[count - 1, 2] = x, row, x
                    runs[rising[k], 3] = row + 1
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
    xs, ys, squares = points[:, 0].copy(), points[:, 1].copy(), np.full(len(points), math.inf)
    for i in range(len(segments)):  # in this order the inner loop takes several points an instruction
        ax, ay = segments[i, 0], segments[i, 1]
        ex, ey = segments[i, 2] - ax, segments[i, 3] - ay
        scale = 1.0 / (ex * ex + ey * ey + 1e-300)
        for k in range(len(xs)):
            dx, dy = xs[k] - ax, ys[k] - ay
            along = min(1.0, max(0.0, (dx * ex + dy * ey) * scale))
            squares[k] = min(squares[k], (dx - along * ex) ** 2 + (dy - along * ey) ** 2)
    return np.sqrt(squares)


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
