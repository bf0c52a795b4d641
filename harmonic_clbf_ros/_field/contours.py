"""The field for people to look at: contour lines, and a grid of values.

V itself is 1 to within rounding on most of a building. So both go by rank: the shade at a point is the share
of the reachable floor where V is lower. Every contour is still a level set of V.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._geometry.grid import UNKNOWN, Grid, to_map
from .._geometry.plane import Array
from .field import Field, grid_of

_MOST_POINTS = 400_000
_TILE = 128  # samples; contourpy holds the GIL, so it is given one tile at a time


def contour_lines(field: Field, count: int) -> list[tuple[float, list[Array]]]:
    """``count`` contours with equal areas between them: each one's shade in 0..1, and its lines (K, 2)."""
    log_h, stride = _raster(field)
    shades = (np.arange(count) + 0.5) / count
    outside_goal = np.sort(log_h[np.isfinite(log_h) & (log_h != 0.0)])
    if len(outside_goal) == 0:
        return []
    levels = outside_goal[((1.0 - shades) * len(outside_goal)).astype(int)]
    contours: list[tuple[float, list[Array]]] = [(shade, []) for shade in shades.tolist()]
    for row in range(0, len(log_h) - 1, _TILE):
        for column in range(0, log_h.shape[1] - 1, _TILE):
            tile = np.ma.masked_invalid(log_h[row : row + _TILE + 1, column : column + _TILE + 1])
            if tile.count() == 0:
                continue
            trace = _tracer(tile)
            for k in np.flatnonzero((tile.min() <= levels) & (levels <= tile.max())):
                for line in trace(levels[k]):
                    cells = (np.asarray(line) + (column + 0.5, row + 0.5)) * stride
                    contours[k][1].append(to_map(grid_of(field), cells))
    return contours


def _tracer(tile: Array) -> Callable[[float], Any]:
    """What gives the lines of one level."""
    try:
        from contourpy import contour_generator
    except ImportError:  # Matplotlib before 3.6, as in Ubuntu 22.04, has the same code built in
        from matplotlib.figure import Figure

        axes = Figure().add_subplot()
        return lambda level: axes.contour(tile, [level]).allsegs[0]
    return contour_generator(z=tile, line_type="Separate").lines


def value_grid(field: Field) -> Grid:
    """Shades from 0, in the goal, to 100; −1 where unsafe or cut off. A huge map is coarsened."""
    log_h, stride = _raster(field)
    reached = np.isfinite(log_h)
    ordered = np.sort(-log_h[reached & (log_h != 0.0)])
    cells = np.full(log_h.shape, UNKNOWN, dtype=np.int8)
    if len(ordered):
        cells[reached] = 1 + np.searchsorted(
            ordered[np.arange(1, 100) * len(ordered) // 100], -log_h[reached]
        )
    cells[log_h == 0.0] = 0
    return Grid(cells, grid_of(field).resolution * stride, grid_of(field).origin)


def _raster(field: Field) -> tuple[Array, int]:
    """log h [row, column] in the middles of blocks of cells, and the side of a block."""
    rows, columns = grid_of(field).cells.shape
    stride = math.ceil(math.sqrt(rows * columns / _MOST_POINTS))
    u, v = ((np.arange(math.ceil(size / stride)) + 0.5) * stride for size in (columns, rows))
    return field.log_h(to_map(grid_of(field), np.stack(np.meshgrid(u, v), axis=-1))), stride
