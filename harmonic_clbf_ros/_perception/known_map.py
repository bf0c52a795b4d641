"""The map as the robot knows it: the given one, with what the body and the sensors have shown to be free."""

import math
from copy import copy

import numpy as np
from numpy.typing import NDArray

from .._config import Config
from .._geometry.body import body_of, distance_from_body
from .._geometry.grid import (
    OCCUPIED,
    UNKNOWN,
    Grid,
    check_size,
    place_in_cells,
    thresholded,
    to_cells,
    to_map,
)
from .._geometry.plane import NO_POINTS, Array, Mask, Pose, between, compose
from .._geometry.surroundings import walls_near
from .._jit import inner_kernel, kernel
from .._reasons.sensors import Sensing
from .._reasons.why import FINE
from .sensors.polar import Fan, seen_past

HORIZON = 20.0  # m beyond the robot and its map, up to which unknown space is planned through
_SPARE, _LEAST_SPARE = 7.0, 1.0  # m of unknown cells that are added round a point, and when
_RIM = 3.0  # m of them round a map with an open edge
_RESOLUTION = 0.05  # m, with no map
_ROAM = 0.25  # m that the robot may move before the walls round it are gathered again
_ISLAND = 0.5  # m beyond the body, within which unknown cells that free ones enclose are its own shadow
_EVEN_ODDS = 50
_CLEARING_RANGE, _CLEARING_PERIOD = 6.0, 0.3  # m, and s between the two looks that clear a cell
NO_WALLS = np.empty((0, 4))


class KnownMap:
    """``grid`` is the same object until it changes."""

    def __init__(self) -> None:
        self.grid: Grid | None = None
        self.warning = FINE
        self._given: Grid | None = None
        self._is_open = False  # is any cell at its edge no wall
        self._cleared = NO_POINTS
        self._doubted: tuple[float, NDArray[np.int64]] = (-math.inf, np.empty(0, np.int64))
        self._underfoot_done = False
        self._walls: tuple[Grid | None, float, Pose, Array] = (None, 0.0, (0.0, 0.0, 0.0), NO_WALLS)

    @property
    def given(self) -> bool:
        """Is there a map, or only unknown cells."""
        return self._given is not None

    def set(self, grid: Grid, config: Config, pose: Pose | None) -> None:
        """Take a new map. Cells that the sensors have cleared stay clear."""
        before, threshold = self.grid, config.occupied_threshold
        self.warning = Sensing.FAINT_WALLS(threshold=threshold) if _faint(grid, threshold) else FINE
        self._given, self._underfoot_done = thresholded(grid, threshold), False
        cells = self._given.cells
        self._is_open = (
            min(int(edge.min()) for edge in (cells[0], cells[-1], cells[:, 0], cells[:, -1])) < OCCUPIED
        )
        self._replace(self._given)
        if pose is not None:
            self._free_underfoot(pose, config)
        if before == self.grid:
            self.grid = before

    def cover(self, points: Array, sensing: bool) -> None:
        """Hold the points (N, 2), with unknown cells round them, and drop the unknown cells far behind."""
        if self.grid is None or not all(self.holds((x, y, 0.0), sensing) for x, y in points.tolist()):
            self._replace(self._window(points, sensing))

    def round(self, points: Array, sensing: bool) -> Grid:
        """What `cover` would make of the map, which stays as it is."""
        other = copy(self)
        other.cover(points, sensing)
        assert other.grid is not None
        return other.grid

    def _window(self, points: Array, sensing: bool) -> Grid:
        """On the lattice of the given map, which is whole in it unless the points are beyond the horizon."""
        given = self._given or Grid([[UNKNOWN]], _RESOLUTION)
        size, whole, places = given.resolution, np.array(given.cells.shape[::-1]), to_cells(given, points)
        low, high = places.min(axis=0), places.max(axis=0)
        first, last = np.floor(low - _SPARE / size), np.ceil(high + _SPARE / size)
        if self.grid is not None:
            corner = np.round(to_cells(given, np.array(self.grid.origin[:2])))
            first = np.minimum(first, np.maximum(corner, np.floor(low - HORIZON / size)))
            last = np.maximum(
                last, np.minimum(corner + self.grid.cells.shape[::-1], np.ceil(high + HORIZON / size))
            )
        holds_map = self.given and (low < whole + HORIZON / size).all() and (high > -HORIZON / size).all()
        if holds_map:
            rim = math.ceil(_RIM / size) * (sensing and self._is_open)
            first, last = np.minimum(first, -rim), np.maximum(last, whole + rim)
        (left, below), (width, height) = (-first).astype(int).tolist(), (last - first).astype(int).tolist()
        check_size(width, height)
        cells = np.full((height, width), UNKNOWN, np.int8)
        if holds_map:
            cells[below : below + whole[1], left : left + whole[0]] = given.cells
        return Grid(cells, size, compose(given.origin, (-left * size, -below * size, 0.0)))

    def _replace(self, grid: Grid) -> None:
        self.grid, self._doubted = grid, (-math.inf, np.empty(0, np.int64))
        self._free(self._cleared)

    def walls(self, pose: Pose, reach: float, config: Config) -> Array:
        """The faces of the walls within reach of the robot."""
        if not self._underfoot_done:
            self._free_underfoot(pose, config)
        grid, reached, where, walls = self._walls
        if self.grid is not None and (
            grid is not self.grid or reach > reached or math.dist(pose[:2], where[:2]) > _ROAM
        ):
            walls = walls_near(self.grid, config.allow_unknown, pose[0], pose[1], reach + 2 * _ROAM)
            self._walls = self.grid, reach + _ROAM, pose, walls
        return walls

    def holds(self, pose: Pose, sensing: bool) -> bool:
        """Is a place on the map. With sensors a way may lead off it, so an open edge needs a rim."""
        if self.grid is None:
            return False
        as_given = self._given is not None and self.grid.cells.shape == self._given.cells.shape
        if as_given and sensing and self._is_open:
            return False
        (column, row), (rows, columns) = place_in_cells(self.grid, pose[0], pose[1]), self.grid.cells.shape
        edge = 0.0 if as_given else _LEAST_SPARE / self.grid.resolution
        return edge <= column < columns - edge and edge <= row < rows - edge

    def relocalised(self) -> None:
        """The robot stands somewhere else."""
        self._underfoot_done = False

    def explains(self, points: Array, slack: Array, frame: Pose, config: Config) -> Mask:
        """Which points, given in ``frame``, lie within their slack of a wall or of the map's border."""
        if self.grid is None or not self.given:
            return np.zeros(len(points), np.bool_)
        grid = self.grid
        into = between(grid.origin, frame)
        return _beside_wall(grid.cells, least_free(config), grid.resolution, into, points, slack)

    def free_at(self, points: Array) -> Mask:
        """Which points the map knows to be in no wall. One cell from that counts too, for errors of pose."""
        found = np.zeros(len(points), np.bool_)
        if self.grid is not None:
            cells, places = self.grid.cells, np.floor(to_cells(self.grid, points)).astype(np.int64)
            for offset in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)):
                columns, rows = (places + offset).T
                values = cells[rows.clip(0, len(cells) - 1), columns.clip(0, cells.shape[1] - 1)]
                found |= (values >= 0) & (values < OCCUPIED)
        return found

    def clear(self, t: float, fan: Fan, frame: Pose) -> None:
        """Free the cells that the rays, given in ``frame``, have passed through on two looks in a row."""
        if self.grid is None or t - self._doubted[0] < _CLEARING_PERIOD:
            return
        grid = self.grid
        x, y, first = compose(between(grid.origin, frame), (fan.x, fan.y, fan.first))
        passed = _passed(grid.cells, grid.resolution, fan._replace(x=x, y=y, first=first))
        gone, self._doubted = np.intersect1d(passed, self._doubted[1], assume_unique=True), (t, passed)
        if len(gone):
            points = to_map(grid, np.column_stack(np.divmod(gone, grid.cells.shape[1])[::-1]) + 0.5)
            self._cleared = np.vstack([self._cleared, points])
            self._free(points)

    def _free(self, points: Array) -> None:
        if self.grid is None or not len(points):
            return
        places = np.floor(to_cells(self.grid, points)).astype(np.int64)
        columns, rows = places[((places >= 0) & (places < self.grid.cells.shape[::-1])).all(axis=1)].T
        cells = self.grid.cells.copy()
        cells[rows, columns] = 0
        self.grid = Grid(cells, self.grid.resolution, self.grid.origin)

    def _free_underfoot(self, pose: Pose, config: Config) -> None:
        """A SLAM map is unknown where the robot has stood since it began."""
        self._underfoot_done, grid = True, self.grid
        if grid is None or config.allow_unknown:
            return
        body = body_of(config)
        reach = (body.outer + _ISLAND) / grid.resolution + 1
        column, row = place_in_cells(grid, pose[0], pose[1])
        c0, r0, c1, r1 = (max(0, int(v)) for v in (column - reach, row - reach, column + reach, row + reach))
        block = grid.cells[r0 : r1 + 1, c0 : c1 + 1]
        if not (block == UNKNOWN).any() or not ((block >= 0) & (block < OCCUPIED)).any():
            return
        from scipy import ndimage  # seldom needed, and costly to import

        parts = ndimage.label(block == UNKNOWN)[0]
        rows, columns = np.nonzero(parts)
        points = to_map(grid, np.column_stack([columns + c0, rows + r0]) + 0.5)
        gaps, part = distance_from_body(body, pose, points), parts[rows, columns]
        open_ended = np.concatenate([parts[0], parts[-1], parts[:, 0], parts[:, -1]])
        islands = np.setdiff1d(part[gaps <= grid.resolution], open_ended)
        self._free(points[(gaps <= 0) | np.isin(part, islands)])


def least_free(config: Config) -> int:
    """The lowest value that is no wall. Some maps draw their walls as unknown."""
    return UNKNOWN if config.allow_unknown else 0


@inner_kernel
def solid(cells: NDArray[np.int8], least: int, row: int, column: int) -> bool:
    """Is a cell a wall, or off a map that the robot may not leave."""
    if 0 <= row < cells.shape[0] and 0 <= column < cells.shape[1]:
        return not least <= cells[row, column] < OCCUPIED
    return least == 0


def _faint(grid: Grid, threshold: int) -> bool:
    """Are more cells likely to be occupied, yet below the threshold, than reach it."""
    stride = 1 + grid.cells.size // 500_000
    cells = grid.cells.ravel()[:: stride | 1]
    return bool(np.count_nonzero(cells > _EVEN_ODDS) > 2 * np.count_nonzero(cells >= threshold))


@kernel
def _beside_wall(
    cells: NDArray[np.int8], least: int, size: float, frame: Pose, points: Array, slack: Array
) -> Mask:
    found = np.zeros(len(points), np.bool_)
    c, s = math.cos(frame[2]), math.sin(frame[2])
    for i in range(len(points)):
        x = (frame[0] + c * points[i, 0] - s * points[i, 1]) / size
        y = (frame[1] + s * points[i, 0] + c * points[i, 1]) / size
        reach = min(slack[i] / size, 12.0)
        for row in range(math.floor(y - reach), math.floor(y + reach) + 1):
            for column in range(math.floor(x - reach), math.floor(x + reach) + 1):
                found[i] |= solid(cells, least, row, column)
            if found[i]:
                break
    return found


@kernel
def _passed(cells: NDArray[np.int8], size: float, fan: Fan) -> NDArray[np.int64]:
    """The flat indices of the walls and unknown cells that the rays went well through."""
    reach = _CLEARING_RANGE / size
    r0, r1 = max(0, int(fan.y / size - reach)), min(cells.shape[0], int(fan.y / size + reach))
    c0, c1 = max(0, int(fan.x / size - reach)), min(cells.shape[1], int(fan.x / size + reach))
    found, count = np.empty(max(r1 - r0, 0) * max(c1 - c0, 0), np.int64), 0
    for row in range(r0, r1):
        for column in range(c0, c1):
            if not 0 <= cells[row, column] < OCCUPIED:
                x, y = (column + 0.5) * size, (row + 0.5) * size
                aside = 0.5 * size + 0.02 + 0.01 * math.sqrt((x - fan.x) ** 2 + (y - fan.y) ** 2)
                if seen_past(fan, x, y, aside) > 0.05 + aside:
                    found[count], count = row * cells.shape[1] + column, count + 1
    return found[:count].copy()
