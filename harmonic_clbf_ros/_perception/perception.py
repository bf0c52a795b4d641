"""One consistent view on each tick, from the map, the given pose and every sensor."""

import math
from collections.abc import Iterable

import numpy as np

from .._config import Config
from .._geometry.body import body_of
from .._geometry.grid import Grid
from .._geometry.plane import Array, Pose
from .._reasons.sensors import Sensing
from .._reasons.why import FINE
from .._robots.drive import Twist
from .cloud import Cloud
from .known_map import KnownMap
from .laser import LaserView
from .odometry import ORIGIN, Odometry
from .scan import Scan
from .view import View


class Perception:
    """Times never run backwards, and one thread calls it."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.heard = False
        self._map, self._odometry, self._laser = KnownMap(body_of(config)), Odometry(), LaserView(config)
        self._waiting: list[tuple[float, Scan]] = []
        self._expected: list[str] = []
        self._newest, self._keep = -math.inf, False
        self._obstacles = np.empty((0, 2))

    @property
    def grid(self) -> Grid | None:
        """The map as it is known."""
        return self._map.grid

    @property
    def has_map(self) -> bool:
        """Has a map been given."""
        return self._map.given

    @property
    def obstacles(self) -> Array:
        """As in the next view."""
        return self._obstacles

    def set_map(self, grid: Grid) -> None:
        """Take a new map."""
        self._map.set(grid, self.config, None)

    def cover(self, points: Array) -> None:
        """With `allow_unknown`, grow the map until it holds the points (N, 2)."""
        if self.config.allow_unknown:
            self._map.cover(np.reshape(points, (-1, 2)))

    def receive(self, t: float, reading: Scan | Cloud) -> None:
        """Take in a reading."""
        if isinstance(reading, Scan):
            self.heard, self._waiting = True, [(t, reading)]

    def expect(self, sensors: Iterable[str]) -> None:
        """Name the sensors that must be heard before the robot may move."""
        self._expected = list(sensors)

    def keep_obstacles(self, keep: bool) -> None:
        """While true, obstacles do not fade."""
        self._keep = keep

    def forget(self) -> None:
        """Drop the remembered obstacles."""
        self._laser.marks.fade(self._newest)

    def look(self, t: float, pose: Pose, twist: Twist, reach: float) -> View:
        """The view at this tick."""
        pose = self._odometry.update(t, pose, twist, self.config).smooth
        if not self._map.holds(pose):
            self.cover(np.array([pose[:2]]))
        laser = self._laser
        while self._waiting:
            self._newest, scan = self._waiting.pop()
            laser.update(self._newest, scan, pose, self.grid if self.has_map else None, reach)
            if not self._keep:
                laser.marks.fade(t - self.config.obstacle_lifetime)
            if abs(len(laser.marks.points) - len(self._obstacles)) > 0.2 * len(self._obstacles):
                self._obstacles = laser.marks.points
        hits = laser.surroundings(np.empty((0, 4)), pose[0], pose[1], reach).segments[:, :3].copy()
        hits[:, 2] = t - self._newest
        tracks = np.array([(*m.at(t), *m.velocity, m.radius, 0.3) for m in laser.tracker.movers]).reshape(
            -1, 6
        )
        trouble = FINE
        if self.heard and t - self._newest > self.config.scan_timeout:
            trouble = Sensing.SENSOR_QUIET(kind="scan", of="", age=t - self._newest)
        elif not self.heard and (self._expected or self.config.require_sensors):
            trouble = Sensing.SENSOR_MISSING(sensor="a scan")
        walls = self._map.walls(pose, reach, self.config)
        none = np.empty((0, 2))
        return View(t, pose, ORIGIN, self.grid, walls, hits, none, self._obstacles, tracks, trouble=trouble)


def warm_up() -> None:
    """Compile the kernels."""
    LaserView(Config()).warm_up()
