"""One sweep of a planar laser."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._geometry.plane import numbers

LONGEST_SWEEP = 2.0  # s


@dataclass(frozen=True, eq=False)
class Scan:
    """Ranges as in sensor_msgs/LaserScan, with the sensor's (x, y, yaw) in the map.

    Beam i points along yaw + angle_min + i · angle_increment; for a sensor mounted upside down, negate both
    angles. As in REP 117, +inf is no return within range, -inf is something too close to measure, and NaN
    or a finite value outside [range_min, range_max] tells nothing.

    ``pose`` is that of the first beam, and ``time_increment`` the seconds from one beam to the next.
    ``sensor`` is a name that tells several apart.
    """

    pose: Any
    angle_min: float
    angle_increment: float
    ranges: Any
    range_max: float
    range_min: float = 0.0
    _: KW_ONLY
    time_increment: float = 0.0
    sensor: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "pose", numbers(self.pose, "a scan's pose (x, y, yaw)", 3))
        for name in ("angle_min", "angle_increment", "range_max", "range_min", "time_increment"):
            value = getattr(self, name)
            if not (isinstance(value, float) and math.isfinite(value)):
                endless = name == "range_max" and isinstance(value, Real) and value == math.inf
                value = math.inf if endless else numbers([value], f"a scan's {name}", 1)[0]
            object.__setattr__(self, name, float(value))
        if not isinstance(self.sensor, str):
            raise InputError(f"a scan's sensor must be a name, not {self.sensor!r}")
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
        if abs(self.time_increment) * (ranges.size - 1) > LONGEST_SWEEP:
            raise InputError(
                f"a scan's time_increment must be the seconds between two beams, but {self.time_increment:g} "
                f"makes a sweep of {ranges.size} beams last more than {LONGEST_SWEEP:g} s"
            )
        object.__setattr__(self, "ranges", ranges)
