"""The robot's time, its recent states, and what the map and the laser put round it."""

import math
from collections import deque

import numpy as np

from .._config import Config
from .._geometry.body import body_of
from .._geometry.grid import Grid
from .._geometry.plane import Array, Pose
from .._geometry.surroundings import Surroundings, walls_near
from .._perception.laser import LaserView
from .._perception.scan import Scan

_ROAM = 0.25  # m that the robot may move before the walls round it are gathered again
_STATE_AGE = 0.25  # s by which a scan may be newer than the last state and still be placed by it


class Senses:
    """Times here never run backwards, even if the caller's clock does."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.view = LaserView(config)
        self.now = -math.inf
        self.state: Array | None = None
        self.scan_time: float | None = None
        self._offset = 0.0
        self._outer = body_of(config).outer
        self._poses: deque[tuple[float, Array]] = deque(maxlen=64)
        self._scan: tuple[float, Scan] | None = None
        self._walls = np.empty((0, 4))
        self._gathered: tuple[Grid | None, float, Array] = (None, 0.0, np.zeros(2))

    def clock(self, t: float) -> float:
        """The caller's time as ours. After a jump back, ours goes on by one tick."""
        if t + self._offset < self.now - 1e-6:
            self._offset = self.now + 1 / self.config.controller_frequency - t
            if self._scan is not None:
                self._scan = self.now, self._scan[1]
        self.now = t + self._offset
        return self.now

    def tick(self, t: float, state: Array) -> float:
        """Record a state; returns its time."""
        now, self.state = self.clock(t), state
        if self._poses and self._poses[-1][0] >= now:
            self._poses.pop()
        self._poses.append((now, state[:3]))
        return now

    @property
    def place(self) -> tuple[float, float]:
        """The position in the newest state."""
        x, y = self.last_state()[:2]
        return float(x), float(y)

    @property
    def speed(self) -> float:
        """Over the last quarter of a second, which averages out the noise of a pose."""
        return math.dist(self._pose_at(self.now - _STATE_AGE)[:2], self.place) / _STATE_AGE

    def last_state(self) -> Array:
        """The newest state, of which there must be one."""
        assert self.state is not None
        return self.state

    def receive(self, t: float, scan: Scan) -> None:
        """Keep a scan until the robot's pose at its time is known. One of nothing but NaN is no scan."""
        if not np.isnan(scan.ranges).all():
            self._scan = t + self._offset, scan

    def read_scan(self, grid: Grid | None, horizon: float, force: bool) -> bool:
        """Bring the laser's view up to date. Unless forced, a scan waits for a state of about its time."""
        if self._scan is None or not self._poses:
            return False
        if not force and abs(self._scan[0] - self._poses[-1][0]) > _STATE_AGE:
            return False
        (t, scan), self._scan = self._scan, None
        self.scan_time = t = min(t, self.now + _STATE_AGE)
        self.view.update(t, scan, self._pose_at(t), grid, horizon + self._outer)
        return True

    def fade(self) -> None:
        """Forget the marks that have not been seen for `obstacle_lifetime`."""
        self.view.marks.fade(self.now - self.config.obstacle_lifetime)

    def surroundings(self, grid: Grid | None, horizon: float) -> Surroundings:
        """All obstacles that the body can come near within ``horizon`` of the newest state."""
        place, reach = self.last_state()[:2], horizon + self._outer + 0.3
        before, reached, where = self._gathered
        if grid is not None and (grid is not before or reach > reached or math.dist(place, where) > _ROAM):
            self._walls = walls_near(grid, self.config.allow_unknown, place[0], place[1], reach + _ROAM)
            self._gathered = grid, reach, place
        if self.scan_time is None:
            return Surroundings(self._walls)
        return self.view.surroundings(self._walls, place[0], place[1], reach)

    def _pose_at(self, t: float) -> Pose:
        """Between the two states nearest to ``t``, or a little past the newest."""
        poses = list(self._poses)[-1:] * 2 if len(self._poses) == 1 else list(self._poses)
        after = next((i for i in range(1, len(poses)) if poses[i][0] >= t), len(poses) - 1)
        (t0, a), (t1, b) = poses[after - 1], poses[after]
        share = min(max((t - t0) / (t1 - t0), 0.0), 3.0) if 0 < t1 - t0 < 2 * _STATE_AGE else 1.0
        x, y = a[:2] + share * (b[:2] - a[:2])
        return float(x), float(y), float(a[2] + share * math.remainder(b[2] - a[2], math.tau))
