"""When each square round the robot was last known to be free."""

import math

import numpy as np
from numpy.typing import NDArray

from ..._geometry.plane import Array, Mask, Pose, compose, transform
from ..._jit import kernel
from ..sensors.polar import Fan, ray
from ..view import Seen

SQUARE = 0.04  # m
_AHEAD, _MEMORY = 0.7, 3.0  # m beyond the robot's reach that is marked, and that is remembered
_ROAM = 12  # squares that the robot may move before the raster follows
_STRIDE = 0.65  # squares between samples, which is close enough to miss none

Stamps = NDArray[np.float32]


class FreeSpace:
    """A raster in the local frame that travels with the robot. Its cost does not depend on the map."""

    def __init__(self) -> None:
        self._stamps = np.zeros((0, 0), np.float32)  # seconds from the first time, which float32 can hold
        self._corner = (0, 0)  # the column and row of square [0, 0]
        self._first = math.nan

    @property
    def reach(self) -> float:
        """From the robot, beyond which nothing is known to be free."""
        return SQUARE * len(self._stamps)

    def follow(self, t: float, pose: Pose, reach: float) -> None:
        """Keep the robot near the middle. Call it before anything is marked."""
        old, half = self._stamps, math.ceil((reach + _AHEAD + _MEMORY) / SQUARE)
        half = len(old) // 2 if half <= len(old) // 2 else half + _ROAM
        corner = math.floor(pose[0] / SQUARE) - half, math.floor(pose[1] / SQUARE) - half
        dx, dy = self._corner[0] - corner[0], self._corner[1] - corner[1]
        if 2 * half == len(old) and max(abs(dx), abs(dy)) <= _ROAM:
            return
        self._stamps, self._corner = np.full((2 * half, 2 * half), -math.inf, np.float32), corner
        into = self._stamps[max(dy, 0) : max(dy + len(old), 0), max(dx, 0) : max(dx + len(old), 0)]
        into[:] = old[max(-dy, 0) :, max(-dx, 0) :][: into.shape[0], : into.shape[1]]
        self._first = t if math.isnan(self._first) else self._first

    def trace(self, t: float, fan: Fan, far: float, reach: float) -> None:
        """Mark the squares that the rays cross within ``reach``. A ray of ``far`` met nothing."""
        x, y = fan.x - self._corner[0] * SQUARE, fan.y - self._corner[1] * SQUARE
        _trace(self._stamps, t - self._first, fan._replace(x=x, y=y), far, reach + _AHEAD)

    def mark(self, t: float, pose: Pose, points: Array, since: float = -math.inf) -> None:
        """Mark the squares of points given in the frame ``pose``, that have been free ``since`` a time."""
        _mark(self._stamps, t - self._first, self._in_squares(transform(pose, points)), since - self._first)

    def erase(self, discs: Array) -> None:
        """What lies in discs (x, y, radius) is unknown."""
        _cover(self._stamps, self._in_squares(discs), discs[:, 2] / SQUARE, np.float32(-math.inf))

    def since(self, t: float, but: Array) -> Mask:
        """The squares that have been free since a time, ``but`` for those in some discs."""
        squares = self._stamps >= np.float32(max(t - self._first, -1e30))
        _cover(squares, self._in_squares(but), but[:, 2] / SQUARE, False)
        return squares

    def placed(self, squares: Mask, frame: Pose) -> Seen:
        """The result of `since` as a view has it, where the local frame lies at ``frame``."""
        return Seen(
            squares, compose(frame, (self._corner[0] * SQUARE, self._corner[1] * SQUARE, 0.0)), SQUARE
        )

    def _in_squares(self, points: Array) -> Array:
        return np.ascontiguousarray(points[:, :2] / SQUARE - self._corner)


@kernel
def _mark(stamps: Stamps, t: float, places: Array, since: float) -> None:
    for i in range(len(places)):
        column, row = math.floor(places[i, 0]), math.floor(places[i, 1])
        if 0 <= row < len(stamps) and 0 <= column < len(stamps) and stamps[row, column] >= np.float32(since):
            stamps[row, column] = max(stamps[row, column], t)


@kernel
def _cover(squares: Stamps | Mask, places: Array, radii: Array, value: np.float32 | bool) -> None:
    for i in range(len(places)):
        x, y, radius = places[i, 0], places[i, 1], radii[i]
        for row in range(max(0, math.floor(y - radius)), min(len(squares), math.ceil(y + radius))):
            for column in range(max(0, math.floor(x - radius)), min(len(squares), math.ceil(x + radius))):
                if (column + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2 <= radius * radius:
                    squares[row, column] = value


@kernel
def _trace(stamps: Stamps, t: float, fan: Fan, far: float, reach: float) -> None:
    """Mark the squares along the rays and between them, up to and with those of the hits."""
    count, stride = len(fan.empty), _STRIDE * SQUARE
    span = count if ray(fan, count) >= 0 else count - 1
    lines = math.ceil(span * fan.step * reach / stride)
    for line in range(lines + 1):
        place = line * span / max(lines, 1)
        a, b = fan.empty[int(place) % count], fan.empty[min(math.ceil(place), span) % count]
        length = min(a, b)
        if length < 0.0:
            continue
        angle = fan.first + place * fan.step
        c, s = _STRIDE * math.cos(angle), _STRIDE * math.sin(angle)
        # A return shows that the dead zone is empty too; no return may come from something inside it.
        start = int(fan.near / stride) if length > far - 0.3 else 0
        for k in range(start, int(min(length + 0.5 * SQUARE, reach) / stride) + 1):
            column, row = int(fan.x / SQUARE + k * c), int(fan.y / SQUARE + k * s)
            if 0 <= row < len(stamps) and 0 <= column < len(stamps):
                stamps[row, column] = t
