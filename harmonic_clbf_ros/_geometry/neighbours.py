"""Which points of one set lie near another."""

import numpy as np

from .._jit import kernel
from .plane import Array, Mask

_SLOTS = 4096


@kernel
def near(others: Array, points: Array, distance: float) -> Mask:
    """Which ``points`` (N, 2) have one of ``others`` within a distance. A hash of squares keeps it linear."""
    first, following = np.full(_SLOTS, -1, np.int32), np.empty(len(others), np.int32)
    for i in range(len(others)):
        slot = (int(others[i, 0] // distance) * 73 + int(others[i, 1] // distance)) % _SLOTS
        following[i], first[slot] = first[slot], i
    found = np.zeros(len(points), np.bool_)
    for k in range(len(points)):
        x, y = points[k, 0], points[k, 1]
        column, row = int(x // distance), int(y // distance)
        for square in (4, 1, 3, 5, 7, 0, 2, 6, 8):
            i = first[((column + square // 3 - 1) * 73 + row + square % 3 - 1) % _SLOTS]
            while i >= 0 and not found[k]:
                found[k] = (others[i, 0] - x) ** 2 + (others[i, 1] - y) ** 2 <= distance * distance
                i = following[i]
    return found
