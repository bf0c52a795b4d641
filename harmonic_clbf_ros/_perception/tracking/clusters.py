"""A scan's hits, grouped into convex things."""

import math

import numpy as np

from ..._geometry.plane import Array
from ..._jit import inner_kernel, kernel
from ..sensors.polar import Fan, locate, shortest
from ..sensors.surfaces import Labels

# A cluster's columns: where its middle probably is, its width, its hits, and whether an end of it is hidden.
MIDDLE_X, MIDDLE_Y, WIDTH, FIRST, HITS, CUT = range(6)
_GAP = 0.12  # m between neighbouring hits that parts two things
_NOTCH = 0.025  # m: so does a hollow this much deeper than the noise, since bodies are convex


@inner_kernel
def _apart(points: Array, i: int, j: int) -> float:
    return math.sqrt((points[i, 0] - points[j, 0]) ** 2 + (points[i, 1] - points[j, 1]) ** 2)


@inner_kernel
def _behind(points: Array, a: int, b: int, k: int) -> float:
    """How far a hit lies behind the chord between two others. Hits go anticlockwise round the sensor."""
    dx, dy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
    across = (points[k, 0] - points[a, 0]) * dy - (points[k, 1] - points[a, 1]) * dx
    return across / (math.sqrt(dx * dx + dy * dy) + 1e-9)


@inner_kernel
def _notch(points: Array, first: int, last: int, least: float, hull: Labels) -> int:
    """The hit that lies deepest behind the convex hull, if by more than ``least``; else -1."""
    corners, found = 0, -1
    for k in range(first, last + 1):
        while corners >= 2 and _behind(points, hull[corners - 2], k, hull[corners - 1]) >= 0.0:
            corners -= 1
        hull[corners], corners = k, corners + 1
    for side in range(1, corners):
        for k in range(hull[side - 1] + 1, hull[side]):
            depth = _behind(points, hull[side - 1], hull[side], k)
            if depth > least:
                found, least = k, depth
    return found


@inner_kernel
def _hidden(fan: Fan, points: Array, i: int, side: float) -> bool:
    place, away = locate(fan, points[i, 0], points[i, 1])
    return shortest(fan, place + 1.5 * side, 0.0) < away - 0.05


def seam_order(points: Array) -> Labels:
    """An order of the hits that starts at a gap, and so does not part a thing that lies across the seam."""
    order = np.arange(len(points))
    if len(points) > 2 and math.dist(points[0], points[-1]) < _GAP:
        return np.roll(order, -1 - int(np.abs(np.diff(points, axis=0)).sum(axis=1).argmax()))
    return order


@kernel
def find_clusters(points: Array, fan: Fan, noise: float) -> Array:
    """The clusters among hits in beam order."""
    rows, count, first, end = np.empty((len(points), 6)), 0, 0, -1
    hull = np.empty(len(points), np.int64)
    while first < len(points):
        end = max(end, first)
        while end + 1 < len(points):
            away = math.sqrt((points[end, 0] - fan.x) ** 2 + (points[end, 1] - fan.y) ** 2)
            if _apart(points, end, end + 1) > max(_GAP, 0.04 + 2.5 * away * fan.step):
                break
            end += 1
        last = notch = end
        while notch >= 0:
            last, notch = notch, _notch(points, first, notch, _NOTCH + 3.5 * noise, hull)
        x = y = width = 0.0
        for k in range(first, last + 1):
            x, y, width = x + points[k, 0], y + points[k, 1], max(width, _apart(points, first, k))
        hits = last + 1 - first
        x, y = x / hits - fan.x, y / hits - fan.y
        away = math.sqrt(x * x + y * y) + 1e-9
        width += away * fan.step
        behind = 1.0 + 0.35 * width / away  # the hits on a disc lie 0.7 of its radius before its middle
        rows[count, MIDDLE_X], rows[count, MIDDLE_Y] = fan.x + behind * x, fan.y + behind * y
        rows[count, WIDTH], rows[count, FIRST], rows[count, HITS] = width, first, hits
        rows[count, CUT] = _hidden(fan, points, first, -1.0) or _hidden(fan, points, last, 1.0)
        count, first = count + 1, last + 1
    return rows[:count]
