"""The descent line for a robot that may stand closer to a wall than the field reaches."""

import math
from typing import Protocol

import numpy as np

from .._geometry.plane import Array
from .._geometry.surroundings import distance, distances, nearby

Line = tuple[Array, bool]  # points (N, 2), and whether the last is the goal

_ANGLES = np.linspace(0, math.tau, 32, endpoint=False)
_RAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_RINGS = 14


class Descent(Protocol):
    """A field to descend: the whole map's, or the window's."""

    def _log_h(self, points: Array) -> Array: ...

    def _line(self, x: float, y: float, length: float) -> Line: ...


def descent_line(
    field: Descent, segments: Array, x: float, y: float, length: float, radius: float, reach: float
) -> Line | None:
    """The line from a point, and whether it ends at the goal; None if the field is not within ``reach``.

    From outside the field it first goes straight to the nearest point inside that a disc of ``radius`` can
    get to without coming closer to anything than it is.
    """
    line, ends = field._line(x, y, length)
    if len(line) > 1 or ends:
        return line, ends
    steps = reach * np.linspace(1 / _RINGS, 1, _RINGS) ** 1.5
    points = np.array([x, y]) + steps[:, None, None] * _RAYS  # [ring, ray]
    levels = field._log_h(points.reshape(-1, 2)).reshape(_RINGS, -1)
    near = nearby(segments, x, y, reach + radius)
    floor = min(radius, distance(near, x, y)) - 1e-9
    shut = np.zeros(len(_RAYS), bool)
    for ring in range(_RINGS):
        room = distances(near, points[ring])
        # The second term keeps a point robot from stepping over a thin wall between two rings.
        shut |= room < max(floor, (steps[ring] - (steps[ring - 1] if ring else 0)) / 2)
        inside = ~shut & np.isfinite(levels[ring])
        if inside.any():
            ray = int(np.argmax(np.where(inside, np.minimum(room, 1e9), -1)))
            line, ends = field._line(points[ring, ray, 0], points[ring, ray, 1], length)
            if len(line) > 1 or ends:
                return np.vstack([[x, y], points[:ring, ray], line]), ends
    return None
