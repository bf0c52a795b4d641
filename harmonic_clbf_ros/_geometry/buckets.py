"""The obstacles round the robot, sorted into squares so that the nearest is found quickly."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import inner_kernel, kernel
from .body import Body, gap_to
from .plane import Array, Pose

_SIDE = 0.25  # m, of a square and of the longest piece of a wall
_ALIKE = 0.015  # m between two hits, below which one stands for both


class Buckets(NamedTuple):
    """``pieces`` are rows (ax, ay, bx, by). Those whose middle is in square k begin at ``starts[k]``."""

    pieces: Array
    starts: NDArray[np.int32]
    left: float
    bottom: float
    across: int  # squares along a side

    @property
    def width(self) -> float:
        """Of the square that they cover."""
        return self.across * _SIDE


@kernel
def sort_into_buckets(walls: Array, hits: Array, x: float, y: float, reach: float) -> Buckets:
    """The walls and hits within ``reach`` of a point."""
    across = 1 + int(2.0 * reach / _SIDE)
    left, bottom, most = x - reach, y - reach, len(hits)
    for wall in walls:
        most += 1 + int(math.hypot(wall[2] - wall[0], wall[3] - wall[1]) / _SIDE)
    pieces, squares, count = np.empty((most, 4)), np.empty(most, np.int32), 0
    starts = np.zeros(across * across + 2, np.int32)
    for i in range(len(walls) + len(hits)):
        if i < len(walls):
            ax, ay, dx, dy = walls[i, 0], walls[i, 1], walls[i, 2] - walls[i, 0], walls[i, 3] - walls[i, 1]
        else:
            ax, ay, dx, dy = hits[i - len(walls), 0], hits[i - len(walls), 1], 0.0, 0.0
            if count and (ax - pieces[count - 1, 0]) ** 2 + (ay - pieces[count - 1, 1]) ** 2 < _ALIKE**2:
                continue
        parts = 1 + int(math.hypot(dx, dy) / _SIDE) if i < len(walls) else 1
        dx, dy = dx / parts, dy / parts
        for part in range(parts):
            px, py = ax + part * dx, ay + part * dy
            column, row = (px + 0.5 * dx - left) / _SIDE, (py + 0.5 * dy - bottom) / _SIDE
            if 0.0 <= column < across and 0.0 <= row < across:
                pieces[count, 0] = px
                pieces[count, 1] = py
                pieces[count, 2] = px + dx
                pieces[count, 3] = py + dy
                squares[count] = int(row) * across + int(column)
                starts[squares[count] + 2] += 1
                count += 1
    for square in range(2, len(starts)):
        starts[square] += starts[square - 1]
    ordered = np.empty((count, 4))
    for i in range(count):
        for k in range(4):
            ordered[starts[squares[i] + 1], k] = pieces[i, k]
        starts[squares[i] + 1] += 1
    return Buckets(ordered, starts, left, bottom, across)


@inner_kernel
def _span(buckets: Buckets, offset: float, reach: float) -> tuple[int, int]:
    """The squares along one axis that can hold a piece within ``reach``."""
    first, last = (offset - reach) / _SIDE - 0.5, (offset + reach) / _SIDE + 1.5
    return int(min(max(first, 0.0), buckets.across)), int(min(max(last, 0.0), buckets.across))


@kernel
def clearance(buckets: Buckets, body: Body, pose: Pose, most: float) -> float:
    """From the body to the nearest obstacle, or ``most`` if that is less."""
    x, y, pieces = pose[0], pose[1], buckets.pieces
    first, last = _span(buckets, x - buckets.left, body.outer + most)
    low, high = _span(buckets, y - buckets.bottom, body.outer + most)
    cos, sin = (math.cos(pose[2]), math.sin(pose[2])) if len(body.corners) else (1.0, 0.0)
    back = right = -body.outer if len(body.corners) == 0 else math.inf  # the box round the body
    front = left = -back
    for corner in body.corners:
        back, front = min(back, corner[0]), max(front, corner[0])
        right, left = min(right, corner[1]), max(left, corner[1])
    for row in range(low, high):
        for i in range(
            buckets.starts[row * buckets.across + first], buckets.starts[row * buckets.across + last]
        ):
            ax, ay, bx, by = pieces[i, 0] - x, pieces[i, 1] - y, pieces[i, 2] - x, pieces[i, 3] - y
            ax, ay, bx, by = (
                cos * ax + sin * ay,
                cos * ay - sin * ax,
                cos * bx + sin * by,
                cos * by - sin * bx,
            )
            dx = max(min(ax, bx) - front, back - max(ax, bx), 0.0)
            dy = max(min(ay, by) - left, right - max(ay, by), 0.0)
            if dx * dx + dy * dy <= max(most, 0.0) ** 2:
                most = min(most, gap_to(body, ax, ay, bx, by))
    return most


@kernel
def either_side(
    buckets: Buckets, x: float, y: float, along_x: float, along_y: float, reach: float
) -> tuple[float, float, float, float]:
    """The vectors to a point from the nearest obstacle on its left, and on its right, as seen along a vector.

    Where there is none within ``reach``, the vector is that long and square to the given one, a unit vector.
    """
    left_x, left_y, right_x, right_y = reach * along_y, -reach * along_x, -reach * along_y, reach * along_x
    left = right = reach * reach
    pieces = buckets.pieces
    first, last = _span(buckets, x - buckets.left, reach)
    low, high = _span(buckets, y - buckets.bottom, reach)
    for row in range(low, high):
        for i in range(
            buckets.starts[row * buckets.across + first], buckets.starts[row * buckets.across + last]
        ):
            dx, dy = x - pieces[i, 0], y - pieces[i, 1]
            ex, ey = pieces[i, 2] - pieces[i, 0], pieces[i, 3] - pieces[i, 1]
            if ex != 0.0 or ey != 0.0:
                share = min(1.0, max(0.0, (dx * ex + dy * ey) / (ex * ex + ey * ey)))
                dx, dy = dx - share * ex, dy - share * ey
            squared = dx * dx + dy * dy
            if along_x * dy < along_y * dx:
                if squared < left:
                    left, left_x, left_y = squared, dx, dy
            elif squared < right:
                right, right_x, right_y = squared, dx, dy
    return left_x, left_y, right_x, right_y
