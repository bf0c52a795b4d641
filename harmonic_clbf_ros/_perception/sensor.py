"""All that is kept for each sensor."""

import math

import numpy as np

from .._config import Config
from .._geometry.body import Body
from .._geometry.plane import Pose, compose, invert
from .alignment import ScanOdometry
from .health import Agreement, Health
from .memory import Memory
from .mounting import Mounting
from .obstacles import NO_POINTS
from .odometry import Odometry
from .scan import Scan
from .sweep import BeamReader, Beams, Sweep, undo_sweep

_KNOTS = 5  # poses that describe the motion during a sweep


class Sensor:
    """Points are in the local frame."""

    def __init__(self, name: str, kind: str) -> None:
        self.health, self.memory, self.agreement = Health(name, kind), Memory(), Agreement()
        self.moving = NO_POINTS  # its newest hits on tracks
        self.too_close = NO_POINTS  # not remembered, since their place is a guess
        self.t = -math.inf  # of its newest usable reading
        self.blind_zone = 0.0  # how far from the robot's centre its dead zone reaches
        self.started = False


class Laser(Sensor):
    """A planar laser."""

    def __init__(self, name: str, body: Body) -> None:
        super().__init__(name, "scan")
        self.odometry = ScanOdometry()
        self.judged = -math.inf
        self._mounting, self._reader = Mounting(), BeamReader(body)

    def read(
        self, t: float, scan: Scan, odometry: Odometry, config: Config
    ) -> tuple[Beams, Sweep, Pose, float]:
        """A scan as beams and as a sweep in the steady frame; that frame's given place; the sweep's end."""
        newest = odometry.fixes[-1]
        mounting = self._mounting.place(t, scan, odometry)
        beams = self._reader.read(scan, mounting, config.invalid_is_no_return)
        duration = scan.time_increment * (len(scan.ranges) - 1)
        first = self._mounting.first_beam(t, duration, newest.t + 1 / config.controller_frequency)
        times = np.linspace(first, first + duration, _KNOTS if duration else 1)
        if t > newest.t:  # the scan brings the newest pose with it
            newest = odometry.foresee(t, compose(scan.pose, invert(mounting)), config)
        sweep = undo_sweep(beams, times, [odometry.at(one, newest)[1] for one in times.tolist()])
        self.blind_zone = math.hypot(*mounting[:2]) + scan.range_min
        return beams, sweep, compose(newest.smooth, invert(newest.steady)), float(times.max())
