"""How a laser's driver departs from REP 117, as its scans show. The node and `replay` both ask this."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from .._geometry.plane import Pose
from .._perception.sensors.scan import LONGEST_SWEEP
from .._reasons.hints import Hint
from .._reasons.why import FINE, Reason
from .odometry import separation

_EVERY = 0.25  # s between the scans whose ranges are looked at
_WIDE = math.radians(6)  # a run of void beams that is more than a few lost ones
_MUCH = 0.01  # of all beams
_ELSEWHERE = 1.0  # m or rad from the first pose, where a mask on the laser would show by staying the same


class ScanMessage(NamedTuple):
    """A sensor_msgs/LaserScan."""

    stamp: float
    frame: str
    angle_min: float
    angle_increment: float
    time_increment: float
    scan_time: float
    range_min: float
    range_max: float
    ranges: Any

    @property
    def sweep_time(self) -> float:
        """From the first beam to the last; 0 where `time_increment` must be in some other unit."""
        duration = self.time_increment * (len(self.ranges) - 1)
        return duration if abs(duration) <= LONGEST_SWEEP else 0.0


class LaserConventions:
    """Of one laser."""

    def __init__(self) -> None:
        self._ages: deque[float] = deque(maxlen=20)  # of the last stamps, when they came
        self._sweep_time, self._looked_at = 0.0, -math.inf
        self._first_pose: Pose | None = None
        self._has_moved = False
        self._answers = np.zeros(0, np.bool_)  # which beams have ever had a return
        self._beams = self._open = self._silent = self._perhaps_masked = self._scans = 0
        self._sends = ""

    @property
    def stamps_end(self) -> bool:
        """A scan is sent once its sweep has ended. If it comes sooner than that, its stamp is of the end."""
        return self._sweep_time > 0 and min(self._ages) < 0.75 * self._sweep_time

    @property
    def delay_of_end(self) -> float:
        """From a scan's stamp to its last beam."""
        return 0.0 if self.stamps_end else max(self._sweep_time, 0.0)

    def no_return_hint(self, sensor: str) -> Reason:
        """If wide parts of its scans are void, and it hardly ever says that a beam met nothing."""
        silent = self._silent + (0 if self._has_moved else self._perhaps_masked)
        if self._scans < 3 or silent < max(_MUCH * self._beams, 10 * self._open):
            return FINE
        return Hint.INVALID_FOR_NO_RETURN(sensor=sensor, value=self._sends, share=silent / self._beams)

    def hear(self, scan: ScanMessage, now: float, pose: Pose | None) -> None:
        """Take a scan as it comes. ``pose`` is odometry's newest."""
        self._ages.append(now - scan.stamp)
        self._sweep_time = scan.sweep_time
        if not 0 <= now - self._looked_at < _EVERY and len(scan.ranges):
            self._looked_at, self._first_pose = now, self._first_pose or pose
            self._has_moved |= bool(
                pose and self._first_pose and max(separation(pose, self._first_pose)) > _ELSEWHERE
            )
            self._count(scan, np.asarray(scan.ranges, dtype=float))

    def _count(self, scan: ScanMessage, ranges: Any) -> None:
        no_return = (ranges == math.inf) | (
            np.abs(ranges - min(scan.range_max, 1e30)) <= 1e-6 * min(scan.range_max, 1e9)
        )
        void = ((ranges == 0) | ~(ranges < scan.range_max)) & ~no_return
        if void.all():  # a fault, for which there is a reason of its own
            return
        self._answers = self._answers | ~void if len(self._answers) == len(void) else ~void
        self._scans, self._beams = self._scans + 1, self._beams + len(void)
        self._open += int(no_return.sum())
        edges = np.flatnonzero(np.diff(np.r_[False, void, False])).reshape(-1, 2)
        for start, end in edges[np.diff(edges)[:, 0] * abs(scan.angle_increment) >= _WIDE].tolist():
            # Beams that have never answered may be masked, unless a surface runs out of range beside them.
            beside = ranges[[max(start - 1, 0), min(end, len(ranges) - 1)]]
            runs_out = ((beside > 0.8 * scan.range_max) & (beside < scan.range_max)).any()
            sure = end - start if runs_out else int(self._answers[start:end].sum())
            self._silent, self._perhaps_masked = (
                self._silent + sure,
                self._perhaps_masked + end - start - sure,
            )
            value = ranges[(start + end) // 2]
            self._sends = "NaN" if math.isnan(value) else f"{value:g}"
