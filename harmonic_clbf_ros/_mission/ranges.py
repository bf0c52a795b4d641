"""What a sensor_msgs/Range, or a bumper's cloud, says of the plane that the robot drives in."""

import math
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._geometry.plane import Array
from .._navigation.echoes import Echo

MOST_BUMPER_POINTS = 32  # a cloud with no more than these cannot show a floor, so each of them is a thing
_DOWNWARDS = 0.5  # the sine of the tilt from which on a sensor watches the floor
_STEP = 0.04  # m up or down, which is no longer the floor
_HALF_WIDTH = 0.08  # m, of what a bumper has touched, or of a drop
_WIDEST = 1.0  # rad


class RangeMessage(NamedTuple):
    """A sensor_msgs/Range."""

    stamp: float
    frame: str
    field_of_view: float
    min_range: float
    max_range: float
    range: float


class Ranger:
    """One sensor. One that looks down takes its first reading for the floor, on which the robot stands."""

    def __init__(self, name: str) -> None:
        self._name, self._floor = name, math.nan

    def echoes(self, reading: RangeMessage, mounting: Array) -> list[Echo]:
        """As REP 117 and Nav2 have it. ``mounting`` is the 4 × 4 transform to the base's frame."""
        _, _, opening, least, most, value = reading
        if not (0 <= least <= most and 0 <= opening <= math.pi):
            raise InputError("it needs 0 ≤ min_range ≤ max_range, and a field_of_view in radians")
        (x, y, _), (ahead, left, up) = mounting[:3, 3].tolist(), mounting[:3, 0].tolist()
        level, pose = math.hypot(ahead, left), (x, y, math.atan2(left, ahead))
        # One of fixed distance says only -inf or +inf. Of any other, a value below the least tells nothing.
        if math.isnan(value) or (math.isfinite(value) and (value < least or least == most)):
            return []
        found, distance = value < most, max(value, least)
        if up > -_DOWNWARDS:
            reach = level * (distance if found else most)
            clear = reach if found else reach + 0.1  # which takes in the marks at the very limit
            return [Echo(self._name, pose, min(opening / 2, _WIDEST), clear, reach if found else math.inf)]
        if least < most:
            self._floor = distance if math.isnan(self._floor) and found else self._floor
            found = not found or abs(distance - self._floor) * -up > _STEP
            distance = min(distance, least if math.isnan(self._floor) else self._floor)
        return [_patch(self._name, x + ahead * distance, y + left * distance)] if found else []


def bumper_echoes(name: str, points: Array, mounting: Array) -> list[Echo]:
    """Of a cloud's points (N, 3). Drivers park those of a bumper that is not pressed far away."""
    placed = points[np.isfinite(points).all(axis=1)] @ mounting[:2, :3].T + mounting[:2, 3]
    return [_patch(name, x, y) for x, y in placed.tolist() if x or y]


def _patch(name: str, x: float, y: float) -> Echo:
    """A short arc through a point, square to the way from the robot's centre."""
    distance = math.hypot(x, y)
    half_angle = min(_HALF_WIDTH / (distance + 1e-9), _WIDEST)
    return Echo(name, (0.0, 0.0, math.atan2(y, x)), half_angle, 0.0, distance, True)
