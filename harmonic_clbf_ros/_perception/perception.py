"""One consistent view on each tick, from the map, the given pose and every sensor.

There are three frames. The steady one follows the given pose without its noise and jumps. The local one is
the steady one, corrected by matching scans to one another; hits, tracks and seen space are kept in it. The
map's is reached by aligning scans to the walls. A jump of the given pose moves only that last link.
"""

import math
from collections.abc import Iterable

import numpy as np

from .._config import Config
from .._geometry.body import body_of
from .._geometry.grid import Grid
from .._geometry.plane import Array, Pose, compose, invert, transform
from .._reasons.sensors import Sensing
from .._reasons.why import FINE, Reason
from .._robots.drive import Twist
from .alignment import MapAlignment, moved_facets, within_bound
from .cloud import Cloud, Layout, reduce_cloud
from .health import blind_to_walls, missing, walls_along
from .known_map import KnownMap, least_free
from .local_map import LocalMap, Mask
from .odometry import ORIGIN, Fix, Odometry, less
from .scan import Scan
from .sensor import Laser, Sensor
from .surfaces import OPEN, facets
from .sweep import Beams, Sweep
from .view import View

_POSE_AGE = 0.25  # s by which a reading may be newer than the last pose and still be placed by it
_MOST_WAITING = 16
_JUDGING_PERIOD = 0.2  # s
_ALIGNED_FOR = 1.0  # s after an alignment, in which a jump of the given pose is not followed


class Perception:
    """Times never run backwards, and one thread calls it."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._body = body_of(config)
        self._map, self._local = KnownMap(self._body), LocalMap(self._body)
        self._odometry, self._alignment = Odometry(), MapAlignment()
        self._drift = ORIGIN  # the steady frame in the local one
        self._frame = self._shown_frame = ORIGIN  # the local frame in the map, and as the last view had it
        self._waiting: list[tuple[float, Scan | Cloud]] = []
        self._expected: list[str] = []
        self._pose: Pose | None = None
        self._reach = 0.0
        self._relocalised = False

    @property
    def grid(self) -> Grid | None:
        """The map as it is known."""
        return self._map.grid

    @property
    def has_map(self) -> bool:
        """Has a map been given."""
        return self._map.given

    @property
    def heard(self) -> bool:
        """Has any sensor been heard."""
        return bool(self._local.sensors or self._waiting)

    @property
    def obstacles(self) -> Array:
        """As in the next view."""
        return self._local.obstacles.points

    def set_map(self, grid: Grid) -> None:
        """Take a new map."""
        self._map.set(grid, self.config, self._pose)
        if self._pose is not None:
            self.cover(np.array([self._pose[:2]]))
            self._publish()

    def cover(self, points: Array) -> None:
        """With `allow_unknown`, grow the map until it holds the points (N, 2)."""
        if self.config.allow_unknown:
            self._map.cover(np.reshape(points, (-1, 2)))

    def expect(self, sensors: Iterable[str]) -> None:
        """Name the sensors that must be heard before the robot may move."""
        self._expected = list(sensors)

    def keep_obstacles(self, keep: bool) -> None:
        """While true, obstacles do not fade."""
        self._local.keep = keep

    def forget(self) -> None:
        """Drop the remembered obstacles, but for those beside the body, which may not be seen again."""
        if self._pose is not None:
            self._local.forget(self._here())
            self._publish()

    def receive(self, t: float, reading: Scan | Cloud) -> None:
        """Take in a reading: now if the pose at its time is known well enough, else at the next look."""
        fixes = self._odometry.fixes
        ahead = (
            _POSE_AGE if reading.sensor in self._local.sensors else 0.0
        )  # its mounting is yet to be learnt
        if fixes and t <= fixes[-1].t + ahead and not self._waiting:
            self._take(t, reading)
        else:
            self._waiting = [*self._waiting[1 - _MOST_WAITING :], (t, reading)]

    def look(self, t: float, pose: Pose, twist: Twist, reach: float) -> View:
        """The view at a tick. ``twist`` is the body's since the last, and ``reach`` is from its centre."""
        config, local = self.config, self._local
        fix = self._odometry.update(t, pose, twist, config)
        grown, self._reach = reach > self._reach + 0.2, reach
        if fix.jumped:
            self._follow_jump(fix)
        while self._waiting:
            stamp, reading = self._waiting.pop(0)
            self._take(min(stamp, t + _POSE_AGE), reading)
        if local.sensors and (grown or not local.reaches(self._here(), reach)):
            self._publish()
        believed = compose(self._frame, self._here()) if local.sensors else fix.smooth
        turned = believed[2] - pose[2]
        self._pose = believed = believed[0], believed[1], believed[2] - math.tau * round(turned / math.tau)
        shift, frame = ORIGIN, self._frame
        if frame is not self._shown_frame:
            shift, self._shown_frame = compose(frame, invert(self._shown_frame)), frame
        if config.allow_unknown and not self._map.holds(believed):
            self.cover(np.array([believed[:2]]))
        walls = self._map.walls(believed, reach, config)
        hits, moving, tracks, seen = local.at(t, frame)
        correction = less(believed, fix.smooth)
        return View(
            t,
            believed,
            shift,
            self._map.grid,
            walls,
            hits,
            moving,
            local.obstacles.points,
            tracks,
            seen,
            correction,
            *self._reasons(t),
        )

    def _here(self) -> Pose:
        """The robot in the local frame."""
        return compose(self._drift, self._odometry.fixes[-1].steady)

    def _follow_jump(self, fix: Fix) -> None:
        here = self._here()
        far = not within_bound(compose(self._frame, here), fix.smooth)
        if far or fix.t - self._alignment.aligned_at > _ALIGNED_FOR:
            self._frame = compose(fix.smooth, invert(here))
        if far:
            self._relocalised = True
            self._map.relocalised()

    def _reasons(self, t: float) -> tuple[Reason, Reason]:
        """Why the robot must not move, and what else is amiss."""
        sensors, trouble, warning = self._local.sensors, FINE, self._map.warning
        for sensor in sensors.values():
            trouble = trouble or sensor.health.trouble(t, self.config.scan_timeout)
            warning = sensor.agreement.warning or warning
        trouble = trouble or missing(self._expected, sensors, self.config)
        for sensor in sensors.values():
            trouble = trouble or sensor.agreement.trouble
        return trouble, warning

    def _take(self, t: float, reading: Scan | Cloud) -> None:
        sensors, name = self._local.sensors, reading.sensor
        if isinstance(reading, Scan):
            if not isinstance(laser := sensors.get(name), Laser):
                laser = sensors[name] = Laser(name, self._body)
            self._take_scan(t, reading, laser)
        else:
            camera = sensors.setdefault(name, Sensor(name, "cloud"))
            camera.health.hear(t, Sensing.SENSOR_VOID if reading.void else None)
            base = compose(self._drift, self._odometry.at(t)[1])
            self._local.add_cloud(t, camera, reading, base, self._reach, self._mapped_free)
        self._publish()

    def _take_scan(self, t: float, scan: Scan, laser: Laser) -> None:
        config, local, grid = self.config, self._local, self._map.grid if self._map.given else None
        beams, sweep, given_frame, ended = laser.read(t, scan, self._odometry, config)
        steady, sweep = sweep.base, sweep.moved(self._drift)
        laser.health.hear(ended, fault := self._fault(scan, beams, sweep, grid))
        if fault is not None:
            return
        surfaces, indices = facets(sweep.points, sweep.labels, sweep.fan.x, sweep.fan.y)
        still = ~local.on_tracks(sweep.t, surfaces[:, :2])
        base = laser.odometry.refine(surfaces[still], sweep.base, self._odometry.doubt(laser.t))
        if base is not sweep.base:
            step = compose(base, invert(sweep.base))
            self._drift, sweep, surfaces = (
                compose(step, self._drift),
                sweep.moved(step),
                moved_facets(step, surfaces),
            )
        pose, given = compose(self._frame, base), compose(given_frame, steady)
        if (self._relocalised or not within_bound(pose, given, 1.2)) and laser.odometry.share < 0.4:
            local.restart()  # the robot itself was moved, and not only its pose
        self._relocalised = False
        pose = self._alignment.align(sweep.t, surfaces[still], base, pose, given, grid, least_free(config))
        self._frame = compose(pose, invert(base))

        laser.too_close = transform(base, beams.too_close)
        settled = local.add_sweep(scan.sensor, laser, sweep, self._on_map, self._reach, self._mapped_free)
        laser.odometry.remember(sweep.t, surfaces[settled[indices]], base)
        if grid is not None and sweep.t - laser.judged >= _JUDGING_PERIOD - 1e-6:
            laser.judged, agreement = sweep.t, laser.agreement
            walls, ranges = walls_along(grid, self._frame, sweep.fan)
            agreement.judge(sweep.t, walls, ranges, sweep.far, self._alignment.share)
            if not len(sweep.points) and blind_to_walls(walls, sweep.far):
                agreement.warning = Sensing.WALLS_UNSEEN(sensor=laser.health.label)
            elif config.clear_map and self._alignment.share > 0.4:
                self._map.clear(sweep.t, sweep.fan, self._frame)

    def _fault(self, scan: Scan, beams: Beams, sweep: Sweep, grid: Grid | None) -> Sensing | None:
        if not beams.usable():
            return Sensing.SENSOR_COVERED if beams.own.mean() > 0.5 else Sensing.SENSOR_VOID
        # A laser that sends the same for no return as for a fault is found out by the map.
        silent = sweep.lone.all() and self.config.invalid_is_no_return and not (scan.ranges == OPEN).any()
        if (
            silent
            and grid is not None
            and blind_to_walls(walls_along(grid, self._frame, sweep.fan)[0], sweep.far)
        ):
            return Sensing.SENSOR_VOID
        return None

    def _on_map(self, points: Array, slack: Array) -> Mask:
        return self._map.explains(points, slack, self._frame, self.config)

    def _mapped_free(self, points: Array) -> Mask:
        return self._map.free_at(transform(self._frame, points))

    def _publish(self) -> None:
        t, lifetime = self._odometry.fixes[-1].t, self.config.obstacle_lifetime
        self._local.publish(t, lifetime, self._here(), self._frame, self._reach, self._on_map)


def warm_up() -> None:
    """Compile the kernels, on a robot that turns in a small room."""
    config, cells = (
        Config(clear_map=True, footprint=((0.1, 0.1), (-0.1, 0.0), (0.1, -0.1))),
        np.zeros((40, 40)),
    )
    perception, angles = Perception(config), np.linspace(-1.0, 1.0, 101)
    cells[:, -1] = 100
    perception.set_map(Grid(cells, 0.1))
    ranges = np.where(np.abs(angles) < 0.05, 1.0, 1.9 / np.cos(angles))
    layout = Layout(2, 1, 16, 32, {"x": (0, 7), "y": (4, 7), "z": (8, 7)})
    for tick in range(6):
        perception.receive(
            0.2 * tick, Scan((2.0, 2.0, 0.0), -1.0, 0.02, ranges, 5.0, 0.3, time_increment=1e-4)
        )
        perception.look(0.2 * tick, (2.0, 2.0, 0.0), ORIGIN, 1.0)
    perception.receive(
        1.0, reduce_cloud(np.ones(8, np.float32).tobytes(), layout, np.eye(4), config, "depth")
    )
