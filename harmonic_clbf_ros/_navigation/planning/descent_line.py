"""The descent line for a robot that may stand closer to a wall than the field reaches."""

import math
from collections.abc import Callable

import numpy as np

from ..._field.field import Field, descent
from ..._geometry.plane import Array
from ..._geometry.surroundings import distance, distances, nearby

Line = tuple[Array, bool]  # points (N, 2), and whether the last is the goal

_ANGLES = np.linspace(0, math.tau, 32, endpoint=False)
_RAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_RINGS = 14


def line_from(
    field: Field,
    segments: Callable[[], Array],
    x: float,
    y: float,
    length: float,
    radius: float,
    reach: float,
) -> Line | None:
    """The line from a point, and whether it ends at the goal; None if the field is not within ``reach``.

    From outside the field it first goes straight to the nearest point inside that a disc of ``radius`` can
    get to without coming closer to any of ``segments`` than it is. Those are gathered only then.
    """
    line, ends = descent(field, x, y, length)
    if len(line) > 1 or ends:
        return line, ends
    steps = reach * np.linspace(1 / _RINGS, 1, _RINGS) ** 1.5
    points = np.array([x, y]) + steps[:, None, None] * _RAYS  # [ring, ray]
    levels = field.log_h(points.reshape(-1, 2)).reshape(_RINGS, -1)
    near = nearby(segments(), x, y, reach + radius)
    floor = min(radius, distance(near, x, y)) - 1e-9
    shut = np.zeros(len(_RAYS), bool)
    for ring in range(_RINGS):
        room = distances(near, points[ring])
        # The second term keeps a point robot from stepping over a thin wall between two rings.
        shut |= room < max(floor, (steps[ring] - (steps[ring - 1] if ring else 0)) / 2)
        inside = ~shut & np.isfinite(levels[ring])
        if inside.any():
            ray = int(np.argmax(np.where(inside, np.minimum(room, 1e9), -1)))
            line, ends = descent(field, points[ring, ray, 0], points[ring, ray, 1], length)
            if len(line) > 1 or ends:
                return np.vstack([[x, y], points[:ring, ray], line]), ends
    return None


def as_segments(points: Array) -> Array:
    """Points as segments of no length."""
    return np.hstack([points[:, :2], points[:, :2]])
