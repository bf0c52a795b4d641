"""One consistent view on each tick, from the map, the given pose and every sensor."""

import math

import numpy as np

from .._config import Config
from .._geometry.grid import Grid
from .._geometry.plane import NO_POINTS, ORIGIN, Array, Mask, Pose, compose, invert, transform
from .._reasons.sensors import Sensing
from .._reasons.why import FINE, Reason
from .._robots.drive import Twist
from .frames import less, moved
from .known_map import KnownMap, least_free
from .local_map import LocalMap
from .localisation.alignment import within_bound
from .localisation.placement import Placement
from .sensors.cloud import Cloud
from .sensors.health import blind_to_walls, walls_along
from .sensors.scan import Scan
from .sensors.sensor import Laser, Sensor
from .sensors.surfaces import OPEN, facets
from .sensors.sweep import Beams, Sweep
from .view import Steady, View

_POSE_AGE = 0.25  # s by which a reading may be newer than the last pose and still be placed by it
_MOST_WAITING = 16
_TRUSTED = 0.4  # the share of a scan that must lie on the map, if it is to clear the map


class Perception:
    """Times never run backwards, and one thread calls it."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._map, self._local = KnownMap(), LocalMap(self._on_map, self._mapped_free)
        self._sensors: dict[str, Sensor] = {}
        self._keep = False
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
        return bool(self._sensors or self._waiting)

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
        if self._pose is not None:
            self.cover(NO_POINTS)
            self._publish()

    def cover(self, points: Array) -> None:
        """With `allow_unknown`, make the map hold the robot and the points (N, 2)."""
        if self.config.allow_unknown:
            self._map.cover(points if self._pose is None else np.vstack([points, self._pose[:2]]), self.heard)

    def grid_round(self, points: Array) -> Grid | None:
        """The map as `cover` would have it for the points alone."""
        return self._map.round(points, self.heard) if self.config.allow_unknown else self.grid

    def expect(self, twist: Twist, leeway: tuple[float, float]) -> None:
        """What odometry should show since the last tick, and by how many m/s and rad/s that may be wrong."""
        self._place.steady.expect(twist, leeway)

    def favour_given_pose(self) -> None:
        """Someone has set it on purpose."""
        if self._place.steady.fixes:
            self._place.favour_given(self._place.steady.fixes[-1].t)

    def keep_obstacles(self, keep: bool) -> None:
        """While true, obstacles do not fade."""
        self._keep = keep

    def forget(self) -> None:
        """Drop the remembered obstacles, but for those beside the body, which may not be seen again."""
        if self._pose is not None:
            self._local.forget(self.config, self._place.here())
            self._publish()

    def receive(self, t: float, reading: Scan | Cloud) -> None:
        """Take in a reading: now if the pose at its time is known well enough, else at the next look."""
        fixes = self._place.steady.fixes
        # A new sensor's mounting is learnt from a pose that is known, and not from one that is foretold.
        ahead = _POSE_AGE if reading.sensor in self._sensors else 0.0
        if fixes and t <= fixes[-1].t + ahead and not self._waiting:
            self._take(t, reading)
        else:
            self._waiting = [*self._waiting[1 - _MOST_WAITING :], (t, reading)]

    def move(self, t: float, pose: Pose) -> Steady:
        """Take in a tick's given pose. Returns where the robot has got to, in a frame that never jumps."""
        fix = self._place.steady.update(t, pose, self.config)
        if fix.jumped:
            self._place.follow_jump(fix)
        if not within_bound(fix.surprise, ORIGIN):
            self._map.relocalised()
        return Steady(fix.steady, self._place.wander)

    def look(self, reach: float) -> View:
        """The view at the tick of the last `move`. ``reach`` is from the robot's centre."""
        config, local, fix = self.config, self._local, self._place.steady.fixes[-1]
        t, pose, grown, self._reach = fix.t, fix.given, reach > self._reach + 0.2, reach
        while self._waiting:
            stamp, reading = self._waiting.pop(0)
            self._take(min(stamp, t + _POSE_AGE), reading)
        if self._sensors and (grown or not local.reaches(self._place.here(), reach)):
            self._publish()
        believed = compose(self._place.frame, self._place.here()) if self._sensors else fix.smooth
        turned = believed[2] - pose[2]
        self._pose = believed = believed[0], believed[1], believed[2] - math.tau * round(turned / math.tau)
        shift, frame = ORIGIN, self._place.frame
        if frame is not self._shown_frame:
            shift, self._shown_frame = compose(frame, invert(self._shown_frame)), frame
        if config.allow_unknown and not self._map.holds(believed, self.heard):
            self.cover(NO_POINTS)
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
            self._place.is_doubted() and bool(self._sensors),
            self._place.is_sure(t),
        )

    def _reasons(self, t: float, correction: Pose) -> tuple[Reason, Reason]:
        """Why the robot must not move, and what else is amiss."""
        sensors, trouble, warning = self._sensors, FINE, self._map.warning
        for sensor in sensors.values():
            trouble = trouble or sensor.health.trouble(t, self.config.scan_timeout)
            warning = sensor.health.warning or warning
        if self.config.require_sensors and not sensors:
            trouble = Sensing.SENSOR_MISSING(sensor="a scan or a cloud")
        lost, astray = self._place.reasons(t, correction)
        return trouble or lost, astray or warning

    def _take(self, t: float, reading: Scan | Cloud) -> None:
        local, name = self._local, reading.sensor
        if isinstance(reading, Scan):
            if not isinstance(laser := self._sensors.get(name), Laser):
                laser = self._sensors[name] = Laser(name)
            if laser.repeats(t, reading) and local.is_settled(name) and not self._place.is_doubted():
                laser.health.hear(t, None)
                return
            self._take_scan(t, reading, laser)
        else:
            camera = self._sensors.setdefault(name, Sensor(name, "cloud"))
            camera.health.hear(t, Sensing.SENSOR_VOID if reading.void else None)
            base = compose(self._place.drift, self._place.steady.at(t)[1])
            local.add_cloud(t, reading, base, self.config, self._reach)
        self._publish()

    def _take_scan(self, t: float, scan: Scan, laser: Laser) -> None:
        local, place, grid = self._local, self._place, self._map.grid if self._map.given else None
        beams, sweep, given, newest, ended = laser.read(t, scan, place, self.config, grid)
        laser.health.hear(ended, fault := self._fault(scan, beams, sweep, grid))
        misses_walls = grid is not None and not len(sweep.points) and self._misses_walls(grid, sweep)
        laser.health.warn(len(beams.dirt) * beams.step, misses_walls)
        if fault is not None:
            local.note_too_close(scan.sensor, moved(sweep.base, beams.too_close))
            return
        if matching := place.is_due(sweep, newest, laser.odometry):
            surfaces, indices = facets(sweep.points, sweep.labels, sweep.fan.x, sweep.fan.y)
            still = surfaces[~local.on_tracks(sweep.t, surfaces)]
            step, carried, share = place.match(
                sweep, still, given, newest, laser.odometry, grid, least_free(self.config)
            )
            sweep = sweep.shifted(step)
            if carried:
                local.restart()
                self._map.relocalised()
        local.note_too_close(scan.sensor, moved(sweep.base, beams.too_close))
        settled = local.add_sweep(scan.sensor, sweep, moved(sweep.base, beams.dirt), self.config, self._reach)
        if matching:
            laser.odometry.remember(sweep.t, moved(step, surfaces[settled[indices]]), sweep.base)
            if self.config.clear_map and share > _TRUSTED and not place.is_doubted():
                self._map.clear(sweep.t, sweep.fan, place.frame)

    def _misses_walls(self, grid: Grid, sweep: Sweep) -> bool:
        return blind_to_walls(walls_along(grid, self._place.frame, sweep.fan)[0], sweep.far)

    def _fault(self, scan: Scan, beams: Beams, sweep: Sweep, grid: Grid | None) -> Sensing | None:
        if not beams.usable():
            return Sensing.SENSOR_COVERED if beams.covered() else Sensing.SENSOR_VOID
        # A laser that sends the same for no return as for a fault is found out by the map.
        silent = sweep.lone.all() and self.config.invalid_is_no_return and not (scan.ranges == OPEN).any()
        return (
            Sensing.SENSOR_VOID if silent and grid is not None and self._misses_walls(grid, sweep) else None
        )

    def _on_map(self, points: Array, slack: Array) -> Mask:
        return self._map.explains(points, slack, self._place.frame, self.config)

    def _mapped_free(self, points: Array) -> Mask:
        return self._map.free_at(transform(self._place.frame, points))

    def _publish(self) -> None:
        if self._sensors:
            place = self._place
            self._local.publish(
                place.steady.fixes[-1].t, self.config, self._keep, place.here(), place.frame, self._reach
            )
