"""The space round the robot that the sensors vouch for."""

import math
from collections.abc import Callable

import numpy as np

from ..._geometry.body import Body, distance_from_body, gap_to
from ..._geometry.plane import Array, Mask, Pose, compose, invert, transform
from ..._jit import kernel
from ..sensors.polar import Fan, ray
from ..view import Seen

_SQUARE = 0.04  # m
_AHEAD, _MEMORY = 0.7, 3.0  # m beyond the robot's reach that is marked, and that is remembered
_SLACK = 0.06  # m round the circumscribed disc that it may turn in at the start
_STRIDE = 0.65  # squares between samples, which is close enough to miss none


class SeenSpace:
    """A raster in the local frame that travels with the robot. Its cost does not depend on the map."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._squares = np.zeros((0, 0), np.bool_)
        self._corner = (0, 0)  # the column and row of square [0, 0]

    @property
    def begun(self) -> bool:
        """Has anything been added."""
        return self._squares.size > 0

    def placed(self, frame: Pose) -> Seen:
        """As a view has it, where the local frame lies at ``frame``. Later updates do not change it."""
        corner = self._corner[0] * _SQUARE, self._corner[1] * _SQUARE, 0.0
        return Seen(self._squares, compose(frame, corner), _SQUARE)

    def update(self, pose: Pose, fan: Fan | None, far: float, reach: float) -> None:
        """Add the squares under the body, and those that the rays cross. A ray of ``far`` met nothing."""
        half = math.ceil((reach + _AHEAD + _MEMORY) / _SQUARE)
        half = max(half, len(self._squares) // 2)
        corner = math.floor(pose[0] / _SQUARE) - half, math.floor(pose[1] / _SQUARE) - half
        squares, old = np.zeros((2 * half, 2 * half), np.bool_), self._squares
        dx, dy = self._corner[0] - corner[0], self._corner[1] - corner[1]
        into = squares[max(dy, 0) : max(dy + len(old), 0), max(dx, 0) : max(dx + len(old), 0)]
        into[:] = old[max(-dy, 0) :, max(-dx, 0) :][: into.shape[0], : into.shape[1]]
        self._squares, self._corner = squares, corner
        _stand(squares, self._body, (pose[0] - corner[0] * _SQUARE, pose[1] - corner[1] * _SQUARE, pose[2]))
        if fan is not None:
            moved = fan._replace(x=fan.x - corner[0] * _SQUARE, y=fan.y - corner[1] * _SQUARE)
            _trace(squares, moved, far, reach + _AHEAD + math.dist(pose[:2], fan[:2]))

    def presume(self, pose: Pose, fan: Fan, mapped_free: Callable[[Array], Mask]) -> None:
        """Add what a robot that has just started cannot see. Call it straight after `update`.

        That is its own outline and the sensor's dead zone. Where the map calls it free, it is also the disc
        that the robot turns in, and the lane from there to where the sensor's view is as wide as the robot.
        """
        radius, near, back = self._body.outer + _SLACK, fan.near + _SQUARE, math.dist(pose[:2], fan[:2])
        angles = fan.first + fan.step * np.flatnonzero(fan.empty >= 0)
        view, axis = fan.step * len(angles), math.atan2(np.sin(angles).sum(), np.cos(angles).sum())
        lane = min(radius / math.tan(min(max(view, 0.1), math.pi) / 2), 1.5) + _SQUARE
        middle = len(self._squares) // 2
        first = max(0, middle - math.ceil((radius + max(lane, near) + back) / _SQUARE) - 1)
        block = self._squares[first : 2 * middle - first + 1, first : 2 * middle - first + 1]
        rows, columns = np.nonzero(~block)
        if not len(rows):
            return
        points = (np.column_stack([columns, rows]) + self._corner + (first + 0.5)) * _SQUARE
        x, y = transform(invert((fan.x, fan.y, axis)), points).T
        turning = np.hypot(*(points - pose[:2]).T) <= radius
        turning |= (view < 1.5 * math.pi) & (np.abs(y) <= radius) & (x >= -back) & (x <= lane)
        off = (np.arctan2(y, x) + axis - fan.first) % math.tau
        sure = distance_from_body(self._body, pose, points) <= _SQUARE
        sure |= (np.hypot(x, y) <= near) & (off <= fan.step * len(fan.empty))
        block[rows, columns] = sure | (turning & mapped_free(points))


@kernel
def _stand(squares: Mask, body: Body, pose: Pose) -> None:
    """Mark the squares whose centres are under the body, which is in the middle."""
    middle, reach = len(squares) // 2, int(body.outer / _SQUARE) + 2
    c, s = math.cos(pose[2]), math.sin(pose[2])
    for row in range(middle - reach, middle + reach + 1):
        for column in range(middle - reach, middle + reach + 1):
            if not squares[row, column]:
                dx, dy = (column + 0.5) * _SQUARE - pose[0], (row + 0.5) * _SQUARE - pose[1]
                x, y = c * dx + s * dy, c * dy - s * dx
                squares[row, column] = gap_to(body, x, y, x, y) <= 0.0


@kernel
def _trace(squares: Mask, fan: Fan, far: float, reach: float) -> None:
    """Mark the squares along the rays and between them, up to and with those of the hits."""
    count, stride = len(fan.empty), _STRIDE * _SQUARE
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
        for k in range(start, int(min(length + 0.5 * _SQUARE, reach) / stride) + 1):
            column, row = int(fan.x / _SQUARE + k * c), int(fan.y / _SQUARE + k * s)
            if 0 <= row < len(squares) and 0 <= column < len(squares):
                squares[row, column] = True
