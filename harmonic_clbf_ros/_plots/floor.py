"""The map as the backdrop of a plot."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.image import AxesImage
from matplotlib.transforms import Affine2D

from .._geometry.grid import OCCUPIED, Grid, to_map
from .._geometry.plane import Pose
from .._geometry.regions import Bounds

INK, UNKNOWN = "#222b3a", "#e2e5eb"
_COLOURS = np.round(255 * to_rgba_array([UNKNOWN, "white", INK])).astype(np.uint8)
_MOST_PIXELS = 1500


def draw_floor(axes: Axes, grid: Grid) -> AxesImage:
    """Draw the cells where they lie in the map's frame, and show the part that is known."""
    block = math.ceil(max(grid.cells.shape) / _MOST_PIXELS)
    cells = grid.cells
    for axis in (0, 1):  # the highest cell of a block stands for it, so that thin walls survive
        cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], block), axis=axis)
    kinds = (cells >= 0).astype(np.uint8) + (cells >= OCCUPIED)
    image = lay(axes, _COLOURS[kinds], grid.origin, grid.resolution * block)
    left, right, bottom, top = known_bounds(grid)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", facecolor=UNKNOWN)
    return image


def lay(axes: Axes, pixels: np.ndarray, origin: Pose, size: float) -> AxesImage:
    """Draw a pixel a cell, for cells of ``size`` from a grid's ``origin``."""
    rows, columns = pixels.shape[:2]
    image = axes.imshow(
        pixels,
        origin="lower",
        extent=(0, columns * size, 0, rows * size),
        transform=Affine2D().rotate(origin[2]).translate(*origin[:2]) + axes.transData,
        interpolation="nearest" if max(rows, columns) < 350 else "antialiased",
        zorder=0,
    )
    image.mouseover = False  # no keyword before Matplotlib 3.6
    return image


def known_bounds(grid: Grid) -> Bounds:
    """The bounds of the known cells; of the whole grid if there are none."""
    known = grid.cells >= 0
    spans = []
    for axis in (0, 1):
        used = np.flatnonzero(known.any(axis=axis))
        spans.append((used[0], used[-1] + 1) if used.size else (0, known.shape[1 - axis]))
    corners = to_map(grid, np.array([(column, row) for column in spans[0] for row in spans[1]], dtype=float))
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    return left, right, bottom, top
