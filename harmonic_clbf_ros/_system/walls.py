"""The distance from many segments, most of which are ruled out by a box round each run of them."""

import math

import numpy as np

from .._geometry.plane import Array, squared_distance
from .._jit import inner_kernel, kernel, outlined_kernel

_RUN = 12  # segments to a box. Those of a map come row by row, so a run is close together


@kernel
def boxes_round(walls: Array) -> Array:
    """(least x, least y, most x, most y) of each run."""
    boxes = np.empty(((len(walls) + _RUN - 1) // _RUN, 4))
    for i in range(len(walls)):
        for axis in range(2):
            low, high = min(walls[i, axis], walls[i, axis + 2]), max(walls[i, axis], walls[i, axis + 2])
            box = boxes[i // _RUN]
            box[axis] = min(box[axis], low) if i % _RUN else low
            box[axis + 2] = max(box[axis + 2], high) if i % _RUN else high
    return boxes


@outlined_kernel
def distance(walls: Array, boxes: Array, x: float, y: float) -> float:
    """From a point to the nearest segment. The nearest box is opened first."""
    nearest, least = -1, math.inf
    for k in range(len(boxes)):
        gap = _squared_gap(boxes, k, x, y)
        if gap < least:
            nearest, least = k, gap
    least = math.inf if nearest < 0 else _in_box(walls, nearest, x, y)
    for k in range(len(boxes)):
        if k != nearest and _squared_gap(boxes, k, x, y) < least:
            least = min(least, _in_box(walls, k, x, y))
    return math.sqrt(least)


@inner_kernel
def _squared_gap(boxes: Array, k: int, x: float, y: float) -> float:
    return max(boxes[k, 0] - x, x - boxes[k, 2], 0.0) ** 2 + max(boxes[k, 1] - y, y - boxes[k, 3], 0.0) ** 2


@inner_kernel
def _in_box(walls: Array, k: int, x: float, y: float) -> float:
    least = math.inf
    for i in range(k * _RUN, min((k + 1) * _RUN, len(walls))):
        least = min(least, squared_distance(x, y, walls[i, 0], walls[i, 1], walls[i, 2], walls[i, 3]))
    return least
