"""Glass answers only to beams that meet it squarely, so a miss from elsewhere tells nothing of it."""

import math

import numpy as np

from ..._geometry.plane import Array, Mask
from ..._jit import inner_kernel, kernel
from .surfaces import Labels

_WIDEST = math.sin(math.radians(25))  # of the angle from its normal at which glass may answer
_SHORTEST = 0.15  # m of a surface, to tell that it is no glass
_SAME_LOOK = 0.005  # rad


@kernel
def facing(points: Array, labels: Labels, x: float, y: float, noise: float) -> Array:
    """For each hit a row (n_x, n_y, slant): its normal, and the sine of the angle up to which it answers.

    That is for flat surfaces that are seen only squarely. The slant of any other is inf, as it answers from
    anywhere, or NaN if it is too short to tell.
    """
    rows, first = np.zeros((len(points), 3)), 0
    for last in range(len(points)):
        if last + 1 < len(points) and labels[last + 1] == labels[first]:
            continue
        dx, dy = points[last, 0] - points[first, 0], points[last, 1] - points[first, 1]
        chord = math.sqrt(dx * dx + dy * dy) + 1e-9
        nx, ny, glints = -dy / chord, dx / chord, last - first >= 3
        for i in range(first, last + 1):
            rows[i, 0], rows[i, 1], rows[i, 2] = nx, ny, slant(nx, ny, x - points[i, 0], y - points[i, 1])
            off = nx * (points[i, 0] - points[first, 0]) + ny * (points[i, 1] - points[first, 1])
            glints &= rows[i, 2] < _WIDEST and abs(off) < min(0.005 + 4.0 * noise, 0.15 * chord)
        # A pane answers as widely at any place as at its ends, but for the error in its normal.
        widest = max(rows[first, 2], rows[last, 2]) - 4.0 * noise / chord
        for i in range(first, last + 1):
            rows[i, 2] = max(rows[i, 2], widest) if glints else math.nan if chord < _SHORTEST else math.inf
        first = last + 1
    return rows


@inner_kernel
def slant(nx: float, ny: float, dx: float, dy: float) -> float:
    """The sine of the angle between a normal and a direction."""
    return abs(nx * dy - ny * dx) / (math.sqrt(dx * dx + dy * dy) + 1e-9)


@inner_kernel
def would_answer(rows: Array, i: int, column: int, x: float, y: float) -> bool:
    """Would a hit, whose `facing` begins at a ``column`` of its row, return a beam from (x, y)."""
    look = slant(rows[i, column], rows[i, column + 1], x - rows[i, 0], y - rows[i, 1])
    return not look > rows[i, column + 2] + _SAME_LOOK


@kernel
def answering(rows: Array, x: float, y: float) -> Mask:
    """`would_answer` for rows (x, y, n_x, n_y, slant)."""
    found = np.empty(len(rows), np.bool_)
    for i in range(len(rows)):
        found[i] = would_answer(rows, i, 2, x, y)
    return found
