"""Keep-out zones and graded costs, from a mask as in Nav2: 100 is forbidden, and 1 to 99 cost something."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._geometry.body import Body, gap_at
from ..._geometry.grid import FORBIDDEN, UNKNOWN, Grid, cell_at, check_size, to_cells, to_map
from ..._geometry.plane import Array, Mask, Pose, between, compose
from ..._geometry.surroundings import nearby, walls_near
from ..._jit import long_kernel

_ROAM = 0.5  # m that the robot may move before the zones' edges are gathered again
_GRAZE = 1e-3  # of a cell: less overlap than this is rounding

Cells = NDArray[np.int8]


class _Overlay(NamedTuple):
    """The mask on the cells of every map with this shape, resolution and origin."""

    layout: tuple[object, ...]
    floor: Cells  # `FORBIDDEN` in the zones, and elsewhere no more than any cell
    costs: Grid | None


class Keepout:
    """One mask, which may have its own size, resolution and origin."""

    def __init__(self, mask: Grid) -> None:
        self.mask = mask
        # All that is off a grid counts as wall. So the faces of this one's walls are the edges of the zones.
        self._outside = Grid(_where(mask.cells != FORBIDDEN, FORBIDDEN, 0), mask.resolution, mask.origin)
        self._gathered = (math.inf, math.inf, 0.0), np.empty((0, 4))
        self._overlay: _Overlay | None = None

    def covers(self, x: float, y: float) -> bool:
        """Is a point in a zone."""
        return cell_at(self.mask, x, y) == FORBIDDEN

    def touches(self, body: Body, pose: Pose) -> bool:
        """Does the edge of a zone run through the body."""
        x, y, theta = pose
        edges = nearby(self.edges(x, y, body.outer), x, y, body.outer)
        cos = math.cos(theta)
        sin = math.sin(theta)
        return any(gap_at(body, x, y, cos, sin, edges, i) <= 0 for i in range(len(edges)))

    def edges(self, x: float, y: float, reach: float) -> Array:
        """Those of the zones within ``reach`` of a point, as segments."""
        (before_x, before_y, reached), edges = self._gathered
        if math.hypot(x - before_x, y - before_y) + reach > reached:
            edges = walls_near(self._outside, True, x, y, reach + _ROAM)
            self._gathered = (x, y, reach + _ROAM), edges
        return edges

    def all_edges(self) -> Array:
        """Of the whole mask. Any thread may ask."""
        x, y, _ = self.mask.origin
        return walls_near(self._outside, True, x, y, self.mask.resolution * max(self.mask.cells.shape))

    def on_cells_of(self, grid: Grid) -> Cells:
        """For each of a map's cells, the highest of the mask's that touch it, or 0."""
        cells, (x, y, yaw) = np.zeros_like(grid.cells), between(grid.origin, self.mask.origin)
        place = x / grid.resolution, y / grid.resolution, yaw
        _paint(self.mask.cells, self.mask.resolution / grid.resolution, place, cells)
        return cells

    def painted(self, grid: Grid) -> tuple[Grid, Grid | None]:
        """A map with a wall on each cell that a zone touches, and the graded costs on its cells, if any."""
        overlay, layout = self._overlay, (grid.cells.shape, grid.resolution, grid.origin)
        if overlay is None or overlay.layout != layout:
            cells = self.on_cells_of(grid)
            floor = _where(cells == FORBIDDEN, FORBIDDEN, UNKNOWN)
            cells *= cells != FORBIDDEN
            costs = Grid(cells, grid.resolution, grid.origin) if cells.max() else None
            overlay = self._overlay = _Overlay(layout, floor, costs)
        return Grid(np.maximum(grid.cells, overlay.floor), grid.resolution, grid.origin), overlay.costs


def union(masks: list[Grid]) -> Grid:
    """One mask with the highest value of several, on the cells of the finest."""
    finest = min(masks, key=lambda mask: mask.resolution)
    if len(masks) == 1:
        return finest
    square = np.array([(0, 0), (1, 0), (0, 1), (1, 1)], dtype=float)
    corners = to_cells(finest, np.vstack([to_map(mask, square * mask.cells.shape[::-1]) for mask in masks]))
    low, high = np.floor(corners.min(axis=0) + _GRAZE), np.ceil(corners.max(axis=0) - _GRAZE)
    width, height = (high - low).astype(int).tolist()
    check_size(width, height)
    origin = compose(finest.origin, (low[0] * finest.resolution, low[1] * finest.resolution, 0.0))
    blank = Grid(np.zeros((height, width), np.int8), finest.resolution, origin)
    return Grid(
        np.maximum.reduce([Keepout(mask).on_cells_of(blank) for mask in masks]), finest.resolution, origin
    )


def _where(condition: Mask, yes: int, no: int) -> Cells:
    """`np.where` takes ten times as long."""
    return condition.view(np.int8) * np.int8(yes - no) + np.int8(no)


@long_kernel
def _paint(mask: Cells, size: float, place: Pose, cells: Cells) -> None:
    """Each run of equal values in a row of the mask raises the box round it. All lengths are in ``cells``.

    Where the mask lies askew, a run is cut into pieces of at most a cell, whose boxes hug it.
    """
    cos, sin = math.cos(place[2]), math.sin(place[2])
    askew = abs(sin * cos) * size * max(mask.shape[0], mask.shape[1]) > _GRAZE
    for row in range(mask.shape[0]):
        values, end = mask[row], 0
        while end < len(values):
            begin, value = end, values[end]
            while end < len(values) and values[np.uint64(end)] == value:
                end += 1
            if value <= 0:
                continue
            along, across = (math.ceil((end - begin) * size), math.ceil(size)) if askew else (1, 1)
            length, width = (end - begin) * size / along, size / across
            half_x = 0.5 * (abs(cos) * length + abs(sin) * width) - _GRAZE * min(size, 1.0)
            half_y = 0.5 * (abs(sin) * length + abs(cos) * width) - _GRAZE * min(size, 1.0)
            for piece in range(along * across):
                u = begin * size + (piece % along + 0.5) * length
                v = row * size + (piece // along + 0.5) * width
                x, y = place[0] + cos * u - sin * v, place[1] + sin * u + cos * v
                left, right = max(0, math.floor(x - half_x)), max(0, math.ceil(x + half_x))
                for i in range(max(0, math.floor(y - half_y)), min(len(cells), math.ceil(y + half_y))):
                    line = cells[i, left:right]
                    for j in range(len(line)):
                        line[j] = max(line[j], value)
