"""Poses and rows of points, from one frame to another."""

import math

from .._geometry.plane import Array, Pose
from .._jit import kernel


def wrapped(angle: float) -> float:
    """The same angle within ±π."""
    return math.remainder(angle, math.tau)


def less(a: Pose, b: Pose) -> Pose:
    """The differences in x, y and yaw."""
    return a[0] - b[0], a[1] - b[1], wrapped(a[2] - b[2])


def blend(a: Pose, b: Pose, share: float) -> Pose:
    """The pose at a share of the way from ``a`` to ``b``."""
    dx, dy, turn = less(b, a)
    return a[0] + share * dx, a[1] + share * dy, a[2] + share * turn


@kernel
def moved(frame: Pose, rows: Array) -> Array:
    """Rows that start with a point given in ``frame``, in the frame that ``frame`` is given in.

    If there are four columns or more, the next two are a direction or a velocity, which turns.
    """
    rows, c, s = rows.copy(), math.cos(frame[2]), math.sin(frame[2])
    for i in range(len(rows)):
        x, y = rows[i, 0], rows[i, 1]
        rows[i, 0], rows[i, 1] = frame[0] + c * x - s * y, frame[1] + s * x + c * y
        if rows.shape[1] >= 4:
            rows[i, 2], rows[i, 3] = c * rows[i, 2] - s * rows[i, 3], s * rows[i, 2] + c * rows[i, 3]
    return rows
