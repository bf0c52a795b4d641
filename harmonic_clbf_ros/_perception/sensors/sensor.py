"""All that is kept for each sensor."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._config import Config
from ..._geometry.grid import Grid
from ..._geometry.plane import ORIGIN, Array, Pose, between, compose, invert
from ..._jit import kernel
from ..frames import less
from ..localisation.placement import Placement
from ..localisation.scan_odometry import ScanOdometry
from ..localisation.steady_pose import Fix
from .health import Health, ranges_to_walls
from .mounting import Mounting
from .scan import Scan
from .sweep import BeamReader, Beams, Sweep, undo_sweep

_KNOTS = 5  # poses that describe the motion during a sweep
_AT_REST, _REST = 0.003, 0.65  # m and rad; and s between the scans that are read while nothing changes


class Reading(NamedTuple):
    """A scan, the given pose in the middle of it, and the newest that is known of the pose."""

    beams: Beams
    sweep: Sweep
    given: Pose
    newest: Fix
    ended: float


class Sensor:
    """Whether it can be counted on."""

    def __init__(self, name: str, kind: str) -> None:
        self.health = Health(name, kind)


class Laser(Sensor):
    """A planar laser."""

    def __init__(self, name: str) -> None:
        super().__init__(name, "scan")
        self.odometry = ScanOdometry()
        self._mounting, self._reader = Mounting(), BeamReader()
        self._same: tuple[Array, Pose, float] = np.empty(0), ORIGIN, 0.0  # ranges, pose and noise, last read
        self._changed_at = self._read_at = -math.inf

    def repeats(self, t: float, scan: Scan) -> bool:
        """Has nothing changed for a while, so that a robot at rest need not read this scan."""
        before, pose, noise = self._same
        same = len(before) == len(scan.ranges) and max(map(abs, less(scan.pose, pose))) < _AT_REST
        if not (same and _alike(before, scan.ranges, 0.02 + 4 * noise)):
            self._changed_at = t
        return t - self._changed_at > _REST > t - self._read_at and self.health.fault is None

    def read(self, t: float, scan: Scan, placement: Placement, config: Config, grid: Grid | None) -> Reading:
        """Place a scan in the local frame."""
        odometry, newest = placement.steady, placement.steady.fixes[-1]
        mounting, self._read_at = self._mounting.place(t, scan, odometry), t
        duration = scan.time_increment * (len(scan.ranges) - 1)
        first = self._mounting.first_beam(t, duration, newest.t + 1 / config.controller_frequency)
        times = [first + duration * k / (_KNOTS - 1) for k in range(_KNOTS if duration else 1)]
        if t > newest.t:  # the scan brings the newest pose with it
            newest = odometry.foresee(t, compose(scan.pose, invert(mounting)), config)
        steady = [odometry.at(one, newest)[1] for one in times]
        bases = [compose(placement.drift, one) for one in steady]
        base = bases[len(bases) // 2]
        laser = compose(compose(placement.frame, base), (mounting[0], mounting[1], 0.0))
        walls = None if grid is None else partial(ranges_to_walls, grid, laser)
        beams = self._reader.read(scan, mounting, base, config, walls)
        sweep = undo_sweep(beams, times, bases)
        self._same = scan.ranges, scan.pose, beams.noise
        given = compose(newest.smooth, between(newest.steady, steady[len(steady) // 2]))
        return Reading(beams, sweep, given, newest, max(times))


@kernel
def _alike(before: Array, now: Array, tolerance: float) -> bool:
    """Do no two beams in a row differ from all of the three that were there before."""
    run = 0
    for i in range(len(now)):
        run += 1
        for old in before[max(i - 1, 0) : i + 2]:
            if old == now[i] or abs(old - now[i]) < tolerance or (math.isnan(old) and math.isnan(now[i])):
                run = 0
        if run == 2:
            return False
    return True
