"""What the robot knows, as the costmaps that Nav2's behaviours and smoother check their motions on."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._config import Config
from .._geometry.body import body_of
from .._geometry.grid import OCCUPIED, UNKNOWN, Grid, to_cells, to_map
from .._geometry.plane import Array, Pose, compose, invert, transform
from .._perception.view import View

FREE, LETHAL, NO_INFORMATION = 0, 254, 255

_CELL = 0.05  # m, of the local costmap
_LOOK_AHEAD = 1.5  # m beyond the body: the behaviours check their next two seconds
_DISC_CORNERS = 16


class Costmap(NamedTuple):
    """Costs [row, column] along the axes of their frame, as Nav2 needs, from the corner ``origin``."""

    costs: NDArray[np.uint8]
    resolution: float
    origin: tuple[float, float]


# Nav2 goes on using the last costmap that it was sent. On this one, every motion is refused.
NOWHERE = Costmap(np.full((1, 1), LETHAL, np.uint8), _CELL, (0.0, 0.0))


def local_costmap(view: View, grid: Grid | None, pose: Pose, config: Config) -> Costmap:
    """A square round the robot, in the frame in which it has ``pose``."""
    half = math.ceil((body_of(config).outer + _LOOK_AHEAD) / _CELL)
    x, y = ((math.floor(value / _CELL) - half) * _CELL for value in pose[:2])
    corner = compose(compose(view.pose, invert(pose)), (x, y, 0.0))
    side = 2 * half + 1
    costs = np.full((side, side), FREE, np.uint8)
    if grid is not None:
        parts = min(math.ceil(_CELL / grid.resolution - 1e-6), 5)  # a finer map has thinner walls
        fine = _resampled(grid, corner, (side * parts, side * parts), _CELL / parts, config.allow_unknown)
        costs = fine.reshape(side, parts, side, parts).max(axis=(1, 3))
    sensed = np.vstack([view.hits[:, :2], view.moving_hits, view.obstacles])
    _mark(costs, transform(invert(corner), sensed) / _CELL)
    return Costmap(costs, _CELL, (x, y))


def global_costmap(grid: Grid, obstacles: Array, config: Config) -> Costmap:
    """The whole map, with the obstacles that the sensors have confirmed."""
    x, y, yaw = grid.origin
    if yaw:
        rows, columns = grid.cells.shape
        corners = to_map(grid, np.array([(0, 0), (columns, 0), (0, rows), (columns, rows)], dtype=float))
        (x, y), size = corners.min(axis=0).tolist(), np.ceil(np.ptp(corners, axis=0) / grid.resolution)
        shape = (int(size[1]), int(size[0]))
        costs = _resampled(grid, (x, y, 0.0), shape, grid.resolution, config.allow_unknown)
    else:
        costs = _costs(grid.cells, config.allow_unknown)
    _mark(costs, (obstacles - (x, y)) / grid.resolution)
    return Costmap(costs, grid.resolution, (x, y))


def footprint(config: Config) -> Array:
    """The body's corners in the base frame. A disc becomes the polygon round it."""
    body = body_of(config)
    if len(body.corners):
        return body.corners
    angles = np.linspace(0.0, math.tau, _DISC_CORNERS, endpoint=False)
    return body.outer / math.cos(math.pi / _DISC_CORNERS) * np.column_stack([np.cos(angles), np.sin(angles)])


def _costs(cells: NDArray[np.int8], allow_unknown: bool) -> NDArray[np.uint8]:
    costs = np.where(cells >= OCCUPIED, np.uint8(LETHAL), np.uint8(FREE))
    if not allow_unknown:
        costs[cells == UNKNOWN] = NO_INFORMATION
    return costs


def _resampled(
    grid: Grid, corner: Pose, shape: tuple[int, ...], size: float, allow_unknown: bool
) -> NDArray[np.uint8]:
    middles = (np.indices(shape)[::-1].transpose(1, 2, 0) + 0.5) * size
    at = np.floor(to_cells(grid, transform(corner, middles))).astype(np.intp)
    inside = ((at >= 0) & (at < grid.cells.shape[::-1])).all(axis=-1)
    cells = np.full(shape, UNKNOWN, np.int8)
    cells[inside] = grid.cells[at[inside, 1], at[inside, 0]]
    return _costs(cells, allow_unknown)


def _mark(costs: NDArray[np.uint8], places: Array) -> None:
    """Make the cells under fractional (column, row) lethal."""
    at = places[((places >= 0) & (places < costs.shape[::-1])).all(axis=1)].astype(np.intp)
    costs[at[:, 1], at[:, 0]] = LETHAL
