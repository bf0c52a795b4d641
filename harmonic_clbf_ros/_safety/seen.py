"""Keeping the body inside the space that has been seen."""

import math

from .._geometry.body import Body, gap_to
from .._geometry.plane import Array, Pose
from .._jit import kernel
from .._perception.view import Seen


@kernel
def is_seen(path: Array, body: Body, seen: Seen, spare: float) -> bool:
    """Is `outline_is_seen` at the poses of a path, whose rows have the way so far fifth."""
    start, due = (path[0, 0], path[0, 1], path[0, 2]), seen.size
    for k in range(1, len(path)):
        if path[k, 4] >= due or k == len(path) - 1:
            due = path[k, 4] + seen.size
            if not outline_is_seen(body, seen, start, (path[k, 0], path[k, 1], path[k, 2]), spare):
                return False
    return True


@kernel
def outline_is_seen(body: Body, seen: Seen, start: Pose, pose: Pose, spare: float) -> bool:
    """Is the outline at ``pose``, grown by ``spare``, on seen squares or where it is at ``start``.

    Its inside got there through the outline, so that need not be checked. With no sensor all is seen.
    """
    squares, corners = seen.squares, body.corners
    if squares.size == 0:
        return True
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    start_cos, start_sin = math.cos(start[2]), math.sin(start[2])
    grid_cos, grid_sin = math.cos(seen.corner[2]) / seen.size, math.sin(seen.corner[2]) / seen.size
    for side in range(max(1, len(corners))):
        if len(corners):
            u, w = corners[side - 1, 0], corners[side - 1, 1]
            du, dw = corners[side, 0] - u, corners[side, 1] - w
            count = 1 + int(math.hypot(du, dw) / seen.size)
            du, dw = du / count, dw / count
        else:
            count = 4 + int(math.tau * body.outer / seen.size)
            u, w, du, dw = body.outer, 0.0, math.cos(math.tau / count), math.sin(math.tau / count)
        for _ in range(count):
            u, w = (u + du, w + dw) if len(corners) else (du * u - dw * w, dw * u + du * w)
            grown = 1.0 + spare / (math.sqrt(u * u + w * w) + 1e-9)
            x, y = pose[0] + grown * (cos * u - sin * w), pose[1] + grown * (sin * u + cos * w)
            dx, dy = x - seen.corner[0], y - seen.corner[1]
            column, row = grid_cos * dx + grid_sin * dy, grid_cos * dy - grid_sin * dx
            if (
                0.0 <= row < squares.shape[0]
                and 0.0 <= column < squares.shape[1]
                and squares[int(row), int(column)]
            ):
                continue
            dx, dy = x - start[0], y - start[1]
            dx, dy = start_cos * dx + start_sin * dy, start_cos * dy - start_sin * dx
            if gap_to(body, dx, dy, dx, dy) > spare + 1e-9:
                return False
    return True
