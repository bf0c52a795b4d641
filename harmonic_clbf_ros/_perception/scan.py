"""One sweep of a planar laser."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._geometry.plane import numbers


@dataclass(frozen=True, eq=False)
class Scan:
    """Ranges as in sensor_msgs/LaserScan, with the sensor's (x, y, yaw) in the map.

    Beam i points along yaw + angle_min + i · angle_increment; for a sensor mounted upside down, negate both
    angles. As in REP 117, +inf is no return within range, -inf is something too close to measure, and NaN
    or a finite value outside [range_min, range_max] tells nothing.
    """

    pose: Any
    angle_min: float
    angle_increment: float
    ranges: Any
    range_max: float
    range_min: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "pose", numbers(self.pose, "a scan's pose (x, y, yaw)", 3))
        for name in ("angle_min", "angle_increment", "range_max", "range_min"):
            object.__setattr__(self, name, numbers([getattr(self, name)], f"a scan's {name}", 1)[0])
        try:
            ranges = np.array(self.ranges, dtype=float)
        except (TypeError, ValueError):
            ranges = np.empty(0)
        if ranges.ndim != 1 or ranges.size == 0:
            raise InputError("a scan's ranges must be a list of one or more numbers")
        if ranges.size > 1 and not 1e-7 < abs(self.angle_increment) <= math.pi:
            raise InputError(f"a scan's angle_increment must be in radians, not {self.angle_increment:g}")
        if not 0 <= self.range_min < self.range_max:
            raise InputError(
                f"a scan needs 0 ≤ range_min < range_max, not {self.range_min:g} and {self.range_max:g}"
            )
        object.__setattr__(self, "ranges", ranges)
