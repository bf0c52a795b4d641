"""The simulator's own geometry. It shares none with the controller, so that one fault cannot hide in both.

An outline is an array of rows (ax, ay, bx, by, radius): a segment has no radius, a disc has no length.
"""

import math
from functools import lru_cache

import numpy as np

from .._config import Config
from .._geometry.grid import OCCUPIED, Grid, to_map
from .._geometry.plane import Array, invert, transform
from .._geometry.regions import Box, Disc, Region
from .._jit import kernel


def region_outline(region: Region) -> Array:
    """The exact outline of a box, disc or polygon."""
    if isinstance(region, Disc):
        return np.array([[*region.centre, *region.centre, region.radius]], dtype=float)
    if isinstance(region, Box):
        left, right, bottom, top = region.bounds
        return _ring(((left, bottom), (right, bottom), (right, top), (left, top)))
    return _ring(region.corners)


def body_outline(config: Config) -> Array:
    """The robot's outline in its own frame."""
    return _ring(config.footprint) if config.footprint else np.array([[0, 0, 0, 0, config.robot_radius]])


def _ring(corners: tuple[tuple[float, float], ...]) -> Array:
    return np.array([(*corners[i - 1], *corner, 0.0) for i, corner in enumerate(corners)], dtype=float)


@lru_cache(maxsize=2)
def grid_outline(grid: Grid, allow_unknown: bool, threshold: int = OCCUPIED, beyond: bool = True) -> Array:
    """The sides between free cells and walls, joined into runs. ``beyond`` the map is a wall too."""
    walls = (grid.cells >= threshold) | ((grid.cells < 0) & (not allow_unknown))
    return cells_outline(grid, walls, beyond)


def cells_outline(grid: Grid, chosen: np.ndarray, beyond: bool) -> Array:
    """The outline of the ``chosen`` cells of a grid; ``beyond`` is whether all that is off it is chosen."""
    chosen = np.pad(chosen, 1, constant_values=beyond)
    level, upright = _runs(chosen), _runs(chosen.T)[..., ::-1]
    ends = to_map(grid, np.concatenate([level, upright]).astype(float)).reshape(-1, 4)
    return np.column_stack([ends, np.zeros(len(ends))])


def _runs(walls: np.ndarray) -> np.ndarray:
    """The ends (N, 2, 2), as (column, row), of the sides that lie along rows."""
    sides = walls[1:] != walls[:-1]
    rows, columns = np.nonzero(sides[:, 1:] != sides[:, :-1])
    return np.column_stack([columns, rows]).reshape(-1, 2, 2)


def encloses(outline: Array, point: Array) -> bool:
    """Is a point inside a closed outline: in its disc, or left of an odd number of its sides."""
    ax, ay, bx, by, radius = (outline - (*point, *point, 0.0)).T
    crossed = ((ay > 0) != (by > 0)) & ((ax * by - ay * bx) * (by - ay) > 0)
    return bool(np.count_nonzero(crossed) % 2 or (np.hypot(ax, ay) < radius).any())


def nested(outline: Array, body: Array, pose: Array) -> bool:
    """Does one of a shape and the body at a pose hold the other, which no gap between outlines shows."""
    frame = (pose[0], pose[1], pose[2])
    return encloses(outline, transform(frame, body[0, :2])) or encloses(
        body, transform(invert(frame), outline[0, :2])
    )


class Neighbourhood:
    """The part of a large outline that is near the robot, chosen afresh only when that has moved on."""

    _SLACK = 0.5  # m

    def __init__(self, outline: Array) -> None:
        self._outline = outline
        self._centre, self._reach, self._part = (math.inf, math.inf), 0.0, outline

    def around(self, x: float, y: float, reach: float) -> Array:
        """At least all within ``reach`` of a point, and whatever is nearest to any place within that."""
        if math.dist((x, y), self._centre) + reach > self._reach:
            self._centre, self._reach = (x, y), reach + self._SLACK
            distances = _distances(self._outline, x, y)
            self._part = self._outline[distances <= distances.min(initial=math.inf) + 2 * self._reach]
        return self._part


@kernel
def _distances(outline: Array, x: float, y: float) -> Array:
    distances = np.empty(len(outline))
    for i in range(len(outline)):
        to_axis = _squared(x, y, outline[i, 0], outline[i, 1], outline[i, 2], outline[i, 3])
        distances[i] = max(0.0, math.sqrt(to_axis) - outline[i, 4])
    return distances


@kernel
def swept_gap(outline: Array, body: Array, poses: Array) -> float:
    """The least distance from an outline to a body that moves through ``poses``; at most 0 if they touch.

    It takes the body at each pose, and each corner's chord from one pose to the next, so that even a point
    cannot jump a thin wall.
    """
    least = math.inf
    for j in range(len(body)):
        before_x = before_y = 0.0
        for k in range(len(poses)):
            x, y, c, s = poses[k, 0], poses[k, 1], math.cos(poses[k, 2]), math.sin(poses[k, 2])
            ax, ay = x + c * body[j, 0] - s * body[j, 1], y + s * body[j, 0] + c * body[j, 1]
            bx, by = x + c * body[j, 2] - s * body[j, 3], y + s * body[j, 2] + c * body[j, 3]
            if k == 0 or body[j, 0] != body[j, 2] or body[j, 1] != body[j, 3]:
                least = min(least, _gap(outline, ax, ay, bx, by) - body[j, 4])
            if k > 0:
                least = min(least, _gap(outline, before_x, before_y, ax, ay) - body[j, 4])
            before_x, before_y = ax, ay
    return least


@kernel
def _gap(outline: Array, px: float, py: float, qx: float, qy: float) -> float:
    least = math.inf
    for i in range(len(outline)):
        ax, ay, bx, by = outline[i, 0], outline[i, 1], outline[i, 2], outline[i, 3]
        squared = min(
            min(_squared(px, py, ax, ay, bx, by), _squared(qx, qy, ax, ay, bx, by)),
            min(_squared(ax, ay, px, py, qx, qy), _squared(bx, by, px, py, qx, qy)),
        )
        cross = (qx - px) * (by - ay) - (qy - py) * (bx - ax)
        if abs(cross) > 1e-14:
            along_pq = ((ax - px) * (by - ay) - (ay - py) * (bx - ax)) / cross
            along_ab = ((ax - px) * (qy - py) - (ay - py) * (qx - px)) / cross
            if 0.0 <= along_pq <= 1.0 and 0.0 <= along_ab <= 1.0:
                squared = 0.0
        least = min(least, math.sqrt(squared) - outline[i, 4])
    return least


@kernel
def _squared(x: float, y: float, ax: float, ay: float, bx: float, by: float) -> float:
    """The squared distance from a point to a segment."""
    ahead = (x - ax) * (bx - ax) + (y - ay) * (by - ay)
    length = (bx - ax) ** 2 + (by - ay) ** 2
    if ahead <= 0.0:
        return (x - ax) ** 2 + (y - ay) ** 2
    if ahead >= length:
        return (x - bx) ** 2 + (y - by) ** 2
    return ((x - ax) * (by - ay) - (y - ay) * (bx - ax)) ** 2 / length
