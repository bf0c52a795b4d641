"""One consistent view on each tick, from the map, the given pose and every sensor."""

import math

import numpy as np

from .._config import Config
from .._geometry.body import body_of
from .._geometry.grid import Grid
from .._geometry.plane import ORIGIN, Array, Mask, Pose, compose, invert, transform
from .._reasons.sensors import Sensing
from .._reasons.why import FINE, Reason
from .._robots.drive import Twist
from .evidence.local_map import LocalMap
from .evidence.memory import Memory, out_of_view
from .frames import less, moved
from .known_map import KnownMap, least_free
from .localisation.alignment import within_bound
from .localisation.placement import Placement
from .sensors.cloud import Cloud, Layout, reduce_cloud
from .sensors.health import blind_to_walls, walls_along
from .sensors.polar import Fan
from .sensors.scan import Scan
from .sensors.sensor import Laser, Sensor
from .sensors.surfaces import OPEN, facets
from .sensors.sweep import Beams, Sweep
from .view import View

_POSE_AGE = 0.25  # s by which a reading may be newer than the last pose and still be placed by it
_MOST_WAITING = 16
_TRUSTED = 0.4  # the share of a scan that must lie on the map, if it is to clear the map


class Perception:
    """Times never run backwards, and one thread calls it."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._body = body_of(config)
        self._map, self._local = KnownMap(self._body), LocalMap(self._body)
        self._place = Placement()
        self._shown_frame = ORIGIN  # where the last view had the local frame
        self._waiting: list[tuple[float, Scan | Cloud]] = []
        self._pose: Pose | None = None
        self._reach = 0.0

    @property
    def grid(self) -> Grid | None:
        """The map as it is known."""
        return self._map.grid

    @property
    def heard(self) -> bool:
        """Has any sensor been heard."""
        return bool(self._local.sensors or self._waiting)

    @property
    def obstacles(self) -> Array:
        """As in the next view."""
        return self._local.obstacles.points

    def reconfigure(self, config: Config) -> None:
        """Take up live parameters."""
        self.config = config

    def set_map(self, grid: Grid) -> None:
        """Take a new map."""
        self._map.set(grid, self.config, self._pose)
        self._place.trust()  # the map that refuted it has gone
        if self._pose is not None:
            self.cover(np.array([self._pose[:2]]))
            self._publish()

    def cover(self, points: Array) -> None:
        """With `allow_unknown`, grow the map until it holds the points (N, 2)."""
        if self.config.allow_unknown:
            self._map.cover(np.reshape(points, (-1, 2)))

    def allow(self, leeway: tuple[float, float]) -> None:
        """By how much, in m/s and rad/s, the commands may make the robot's twist differ from the expected."""
        self._place.steady.leeway = leeway

    def keep_obstacles(self, keep: bool) -> None:
        """While true, obstacles do not fade."""
        self._local.keep = keep

    def forget(self) -> None:
        """Drop the remembered obstacles, but for those beside the body, which may not be seen again."""
        if self._pose is not None:
            self._local.forget(self._place.here())
            self._publish()

    def receive(self, t: float, reading: Scan | Cloud) -> None:
        """Take in a reading: now if the pose at its time is known well enough, else at the next look."""
        fixes = self._place.steady.fixes
        # A new sensor's mounting is learnt from a pose that is known, and not from one that is foretold.
        ahead = _POSE_AGE if reading.sensor in self._local.sensors else 0.0
        if fixes and t <= fixes[-1].t + ahead and not self._waiting:
            self._take(t, reading)
        else:
            self._waiting = [*self._waiting[1 - _MOST_WAITING :], (t, reading)]

    def look(self, t: float, pose: Pose, twist: Twist, reach: float) -> View:
        """The view at a tick. ``twist`` is the body's since the last, and ``reach`` is from its centre."""
        config, local = self.config, self._local
        fix = self._place.steady.update(t, pose, twist, config)
        grown, self._reach = reach > self._reach + 0.2, reach
        if fix.jumped and self._place.follow_jump(fix):
            self._map.relocalised()
        while self._waiting:
            stamp, reading = self._waiting.pop(0)
            self._take(min(stamp, t + _POSE_AGE), reading)
        if local.sensors and (grown or not local.reaches(self._place.here(), reach)):
            self._publish()
        believed = compose(self._place.frame, self._place.here()) if local.sensors else fix.smooth
        turned = believed[2] - pose[2]
        self._pose = believed = believed[0], believed[1], believed[2] - math.tau * round(turned / math.tau)
        shift, frame = ORIGIN, self._place.frame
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
            *self._reasons(t, correction),
        )

    def _reasons(self, t: float, correction: Pose) -> tuple[Reason, Reason]:
        """Why the robot must not move, and what else is amiss."""
        sensors, trouble, warning = self._local.sensors, FINE, self._map.warning
        for sensor in sensors.values():
            trouble = trouble or sensor.health.trouble(t, self.config.scan_timeout)
            warning = sensor.agreement.warning or warning
        if self.config.require_sensors and not sensors:
            trouble = Sensing.SENSOR_MISSING(sensor="a scan or a cloud")
        for sensor in sensors.values():
            trouble = trouble or sensor.agreement.trouble
            if self._place.relocalised and self._map.given and isinstance(sensor, Laser):
                trouble = trouble or Sensing.POSE_LEAPT()
        if self._place.refuted:
            trouble = trouble or Sensing.MISLOCALISED(share=self._place.alignment.share)
        if not within_bound(correction, ORIGIN, 1.01):
            warning = Sensing.LOCALISER_ASTRAY(shift=math.hypot(*correction[:2]), turn=abs(correction[2]))
        return trouble, warning

    def _take(self, t: float, reading: Scan | Cloud) -> None:
        local, name = self._local, reading.sensor
        if isinstance(reading, Scan):
            if not isinstance(laser := local.sensors.get(name), Laser):
                laser = local.sensors[name] = Laser(name, self._body)
            if laser.repeats(t, reading) and local.calm:
                laser.health.hear(t, None)
                return
            self._take_scan(t, reading, laser)
        else:
            camera = local.sensors.setdefault(name, Sensor(name, "cloud"))
            camera.health.hear(t, Sensing.SENSOR_VOID if reading.void else None)
            base = compose(self._place.drift, self._place.steady.at(t)[1])
            local.add_cloud(t, camera, reading, base, self._reach, self._mapped_free)
        self._publish()

    def _take_scan(self, t: float, scan: Scan, laser: Laser) -> None:
        local, place, grid = self._local, self._place, self._map.grid if self._map.given else None
        beams, sweep, given, newest, ended = laser.read(t, scan, place, self.config)
        laser.health.hear(ended, fault := self._fault(scan, beams, sweep, grid))
        laser.too_close = moved(sweep.base, beams.too_close)
        if fault is not None:
            return
        if matching := place.is_due(sweep.t, newest, laser.odometry):
            surfaces, indices = facets(sweep.points, sweep.labels, sweep.fan.x, sweep.fan.y)
            still = surfaces[~local.on_tracks(sweep.t, surfaces)]
            step, leapt, carried = place.match(
                sweep, still, given, newest, laser.odometry, grid, least_free(self.config)
            )
            sweep, laser.too_close = sweep.shifted(step), moved(step, laser.too_close)
            if carried:
                local.restart()
        settled = local.add_sweep(scan.sensor, laser, sweep, self._on_map, self._reach, self._mapped_free)
        if matching:
            laser.odometry.remember(sweep.t, moved(step, surfaces[settled[indices]]), sweep.base)
            if grid is not None:
                self._compare(laser, sweep, grid, leapt)

    def _compare(self, laser: Laser, sweep: Sweep, grid: Grid, leapt: bool) -> None:
        """See where the map is wrong, or the pose."""
        frame, share = self._place.frame, self._place.alignment.share
        walls, ranges = walls_along(grid, frame, sweep.fan)
        laser.agreement.judge(sweep.t, walls, ranges, sweep.far, share, leapt)
        self._place.judge(sweep.t, laser.agreement.agrees, leapt)
        if not len(sweep.points) and blind_to_walls(walls, sweep.far):
            laser.agreement.warning = Sensing.WALLS_UNSEEN(sensor=laser.health.label)
        elif self.config.clear_map and share > _TRUSTED:
            self._map.clear(sweep.t, sweep.fan, frame)

    def _fault(self, scan: Scan, beams: Beams, sweep: Sweep, grid: Grid | None) -> Sensing | None:
        if not beams.usable():
            return Sensing.SENSOR_COVERED if beams.covered() else Sensing.SENSOR_VOID
        # A laser that sends the same for no return as for a fault is found out by the map.
        silent = sweep.lone.all() and self.config.invalid_is_no_return and not (scan.ranges == OPEN).any()
        if (
            silent
            and grid is not None
            and blind_to_walls(walls_along(grid, self._place.frame, sweep.fan)[0], sweep.far)
        ):
            return Sensing.SENSOR_VOID
        return None

    def _on_map(self, points: Array, slack: Array) -> Mask:
        return self._map.explains(points, slack, self._place.frame, self.config)

    def _mapped_free(self, points: Array) -> Mask:
        return self._map.free_at(transform(self._place.frame, points))

    def _publish(self) -> None:
        t, lifetime = self._place.steady.fixes[-1].t, self.config.obstacle_lifetime
        self._local.publish(t, lifetime, self._place.here(), self._place.frame, self._reach, self._on_map)


def warm_up() -> None:
    """Compile the kernels, on a robot that turns in a small room."""
    config = Config(clear_map=True, footprint=((0.1, 0.1), (-0.1, 0.0), (0.1, -0.1)))
    cells = np.zeros((40, 40))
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
    out_of_view(Fan(0.0, 0.0, 0.0, 0.1, 0.0, ranges), Memory().rows)  # nothing has moved here
    perception.receive(
        1.0, reduce_cloud(np.ones(8, np.float32).tobytes(), layout, np.eye(4), config, "depth")
    )
