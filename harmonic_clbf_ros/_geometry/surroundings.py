"""The map's walls near the robot, as exact line segments, and distances from segments."""

import math

import numpy as np
from numpy.typing import NDArray

from .._jit import kernel
from .grid import OCCUPIED, UNKNOWN, Grid, place_in_cells, to_map
from .plane import Array, squared_distance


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
        ax, ay, bx, by = segments[i, 0], segments[i, 1], segments[i, 2], segments[i, 3]
        if squared_distance(x, y, ax, ay, bx, by) <= reach * reach:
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
        least = min(least, squared_distance(x, y, ax, ay, bx, by))
    return math.sqrt(least)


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
