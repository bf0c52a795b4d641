"""The map as the backdrop of a plot."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.image import AxesImage
from matplotlib.transforms import Affine2D
from scipy import ndimage

from .._geometry.grid import OCCUPIED, Grid, to_map
from .._geometry.plane import Pose, transform
from .._geometry.regions import Bounds

INK, UNKNOWN = "#222b3a", "#e2e5eb"
_COLOURS = np.round(255 * to_rgba_array([UNKNOWN, "white", INK])).astype(np.uint8)
KEEPOUT, SLOW = "#e06666", "#f2c230"
_MOST_PIXELS, _MOST_LABELS = 1500, 8


def draw_floor(axes: Axes, grid: Grid) -> AxesImage:
    """Draw the cells where they lie in the map's frame, and show the part that is known."""
    cells, size = _thinned(grid)
    kinds = (cells >= 0).astype(np.uint8) + (cells >= OCCUPIED)
    image = lay(axes, _COLOURS[kinds], grid.origin, size)
    left, right, bottom, top = known_bounds(grid)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", facecolor=UNKNOWN)
    return image


def draw_zones(axes: Axes, grid: Grid, keepout: Grid | None, speed_mask: Grid | None) -> None:
    """Tint the zones beneath the map's walls, each the deeper the stricter it is."""
    if keepout is None and speed_mask is None:
        return
    value = np.arange(101)
    for mask, colour, opacity in (
        (speed_mask, SLOW, np.where(value < 100, 0.2 + 0.003 * value, 0.0)),
        (keepout, KEEPOUT, np.where(value < 100, 0.08 + 0.0022 * value, 0.65)),
        (grid, INK, 1.0 * (value >= OCCUPIED)),
    ):
        if mask is not None:
            colours = np.round(255 * to_rgba_array(colour, alpha=opacity * (value > 0))).astype(np.uint8)
            cells, size = _thinned(mask)
            lay(axes, colours[np.maximum(cells, 0)], mask.origin, size).set_zorder(0.7)
    if speed_mask is not None:
        _label_limits(axes, speed_mask)


def _label_limits(axes: Axes, mask: Grid) -> None:
    """Write each limit where its zones are widest, if it fits there."""
    cells, size = _thinned(mask)
    limits = [value for value in np.unique(cells).tolist() if 0 < value < 100]
    for value in limits if len(limits) <= _MOST_LABELS else ():
        depth = ndimage.distance_transform_cdt(np.pad(cells == value, 1))
        if depth.max() * size > 0.02 * np.ptp(axes.get_xlim()):
            middle = np.argwhere(depth == depth.max())
            x, y = transform(mask.origin, (middle[len(middle) // 2, ::-1] - 0.5) * size)
            axes.text(x, y, f"{100 - value}%", ha="center", va="center", size=9, color=INK, clip_on=True)


def _thinned(grid: Grid) -> tuple[np.ndarray, float]:
    """Cells and their size. The highest cell of a block stands for it, so that thin walls survive."""
    block, cells = math.ceil(max(grid.cells.shape) / _MOST_PIXELS), grid.cells
    for axis in (0, 1):
        cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], block), axis=axis)
    return cells, grid.resolution * block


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
