"""Keep-out zones and graded costs, from a mask as in Nav2: 100 is forbidden, and 1 to 99 cost something."""

import math

import numpy as np
from numpy.typing import NDArray

from .._geometry.body import Body
from .._geometry.grid import Grid, cell_at
from .._geometry.plane import Array, Pose, compose, invert
from .._geometry.surroundings import distance, distances, walls_near
from .._jit import long_kernel

_FORBIDDEN = 100
_ROAM = 0.5  # m that the robot may move before the zones' edges are gathered again
_FARTHEST_EXIT = 12.0  # m


class Keepout:
    """One mask, which may have its own size, resolution and origin."""

    def __init__(self, mask: Grid) -> None:
        self.mask = mask
        # All that is off a grid counts as wall. So the faces of this one's walls are the edges of the zones.
        self._outside = Grid((mask.cells != _FORBIDDEN) * np.int8(100), mask.resolution, mask.origin)
        self._gathered = (math.inf, math.inf, 0.0), np.empty((0, 4))

    def covers(self, x: float, y: float) -> bool:
        """Is a point in a zone."""
        return cell_at(self.mask, x, y) == _FORBIDDEN

    def edges(self, x: float, y: float, reach: float) -> Array:
        """Those of the zones within ``reach`` of a point, as segments."""
        (before_x, before_y, reached), edges = self._gathered
        if math.hypot(x - before_x, y - before_y) + reach > reached:
            edges = walls_near(self._outside, True, x, y, reach + _ROAM)
            self._gathered = (x, y, reach + _ROAM), edges
        return edges

    def exit(self, x: float, y: float, body: Body, walls: Array) -> tuple[float, float] | None:
        """The nearest place outside, with room for the body, that a straight run among ``walls`` reaches."""
        angles = np.linspace(0, math.tau, 48, endpoint=False)
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        floor = min(body.half_width + 0.02, distance(walls, x, y) - 1e-6)
        for length in np.arange(0.05, _FARTHEST_EXIT, 0.05).tolist():
            rays = rays[distances(walls, (x, y) + length * rays) >= floor]
            for px, py in ((x, y) + length * rays).tolist():
                if (
                    not self.covers(px, py)
                    and distance(self.edges(px, py, body.outer + 0.2), px, py) > body.outer + 0.1
                ):
                    return px, py
        return None

    def painted(self, grid: Grid) -> tuple[Grid, Grid | None]:
        """A map with a wall on each cell that a zone touches, and the graded costs on its cells, if any."""
        cells, costs = grid.cells.copy(), np.zeros(grid.cells.shape, np.int8)
        place = compose(invert(grid.origin), self.mask.origin)
        graded = _paint(self.mask.cells, self.mask.resolution, place, grid.resolution, cells, costs)
        return Grid(cells, grid.resolution, grid.origin), Grid(
            costs, grid.resolution, grid.origin
        ) if graded else None


@long_kernel
def _paint(
    mask: NDArray[np.int8],
    size: float,
    place: Pose,
    cell: float,
    walls: NDArray[np.int8],
    costs: NDArray[np.int8],
) -> bool:
    """Each cell of the mask is sampled from edge to edge, more finely than the map's cells."""
    cos, sin, graded = math.cos(place[2]), math.sin(place[2]), False
    gaps = math.ceil(size / cell - 1e-6) * (1 if abs(sin * cos) < 1e-6 else 3)
    for row in range(mask.shape[0]):
        for column in range(mask.shape[1]):
            value = mask[row, column]
            for k in range((gaps + 1) ** 2 if value > 0 else 0):
                u = size * (column + 0.001 + 0.998 * (k % (gaps + 1)) / gaps)
                v = size * (row + 0.001 + 0.998 * (k // (gaps + 1)) / gaps)
                x, y = (place[0] + cos * u - sin * v) / cell, (place[1] + sin * u + cos * v) / cell
                if 0.0 <= x < walls.shape[1] and 0.0 <= y < walls.shape[0]:
                    if value == _FORBIDDEN:
                        walls[int(y), int(x)] = value
                    else:
                        costs[int(y), int(x)], graded = max(costs[int(y), int(x)], value), True
    return graded
