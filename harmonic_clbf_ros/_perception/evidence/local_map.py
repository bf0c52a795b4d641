"""What the sensors have shown round the robot, in the local frame: hits, tracks and seen space."""

import math
from collections.abc import Callable

import numpy as np

from ..._geometry.body import Body, distance_from_body
from ..._geometry.plane import NO_POINTS, Array, Mask, Pose, compose, transform
from ..frames import moved
from ..sensors import cloud as clouds
from ..sensors.polar import Fan
from ..sensors.sensor import Sensor
from ..sensors.surfaces import bridged
from ..sensors.sweep import Sweep
from ..tracking.kalman import ACCELERATION
from ..tracking.tracker import NO_TRACKS, Tracker
from ..view import DOUBT, NO_SENSOR, RADIUS, VX, VY, Seen
from .memory import HIGH, LAST, LOW, RANGE, SINCE, TRACK, Memory, Sight, believed, out_of_view, standing
from .obstacles import Obstacles, near_hits
from .seen_space import SeenSpace

MappedFree = Callable[[Array], Mask]  # which points the map calls free
OnMap = Callable[[Array, Array], Mask]  # which points lie within their slack of its walls
_ROAM = 0.6  # m that the robot may move before the hits near it are gathered again
_FARTHEST = 15.0  # m from the sensor, beyond which a hit is not remembered
_BESIDE = 0.4  # m from the body or a dead zone, within which a standing hit never fades
_AROUND_TRACK = 0.1  # m
_CLOUD_NOISE = 0.015  # m


def _slack(rows: Array) -> Array:
    """How far from a wall of the map a hit on it may lie."""
    return 0.06 + 0.012 * rows[:, RANGE]


class LocalMap:
    """Readings change it; `publish` then prepares what each tick takes from it."""

    def __init__(self, body: Body) -> None:
        self.sensors: dict[str, Sensor] = {}
        self.obstacles = Obstacles()  # in the map's frame
        self.keep = False
        self._body = body
        self._tracker, self._seen = Tracker(), SeenSpace(body)
        self._discs = self._tracks = NO_TRACKS  # the confirmed ones, and those that a view shows
        self._hits, self._moving = np.empty((0, 3)), NO_POINTS
        self._gathered: tuple[Pose, float] | None = None
        self._placed: tuple[Pose | None, Array, Array, Array, Seen]
        self._placed = None, self._hits, NO_POINTS, NO_TRACKS, NO_SENSOR

    @property
    def calm(self) -> bool:
        """Is nothing tracked."""
        return not len(self._tracks)

    def restart(self) -> None:
        """Forget everything."""
        self._tracker, self._seen = Tracker(), SeenSpace(self._body)
        self._discs = self._tracks = NO_TRACKS
        for sensor in self.sensors.values():
            sensor.memory, sensor.moving, sensor.started = Memory(), NO_POINTS, False

    def forget(self, pose: Pose) -> None:
        """Forget the hits that are neither beside the body nor in the newest reading."""
        for sensor in self.sensors.values():
            rows = sensor.memory.rows
            sensor.memory.drop((rows[:, LAST] < sensor.t) & ~self._beside(sensor, rows, pose))

    def on_tracks(self, t: float, points: Array) -> Mask:
        """Which points lie on a track at a time."""
        discs = self._discs
        if not len(discs):
            return np.zeros(len(points), np.bool_)
        x, y = (discs[:, :2] + (t - self._tracker.t) * discs[:, VX : VY + 1]).T
        squares = (points[:, :1] - x) ** 2 + (points[:, 1:2] - y) ** 2
        return np.asarray((squares < (discs[:, RADIUS] + _AROUND_TRACK) ** 2).any(axis=1))

    def add_sweep(
        self, name: str, laser: Sensor, sweep: Sweep, on_map: OnMap, reach: float, free: MappedFree
    ) -> Mask:
        """Take in a laser's sweep. Returns which of its hits have stood a while."""
        memory = laser.memory
        if laser.blind_zone > self._body.inner:
            memory.shade(sweep.fan, sweep.far)
            memory.shade(sweep.cover, sweep.far)
        fresh = memory.meet(sweep.t, Sight(sweep.fan, sweep.noise, sweep.far), sweep.points, sweep.lone)
        before = self._tracker.names()
        credible = believed(fresh) | self.on_tracks(sweep.t, fresh)
        slack = _slack(fresh)
        off_map = credible & ~on_map(sweep.points, slack)
        clear = off_map.copy()
        if off_map.any():
            clear[off_map] = ~on_map(sweep.points[off_map], slack[off_map] + _AROUND_TRACK)
        verdict = self._tracker.update(name, sweep, off_map, clear, standing(fresh))
        self._discs, self._tracks = self._tracker.discs()
        fresh[:, TRACK] = verdict.names
        # At the limit of the range no beam could clear an obstacle, so one may stay there but not arise.
        fresh[verdict.restless | ((fresh[:, RANGE] > sweep.far) & ~standing(fresh)), SINCE] = sweep.t
        memory.add(fresh[~verdict.moving & (fresh[:, RANGE] < _FARTHEST)])
        memory.hold(fresh[verdict.moving & ~verdict.under_way], sweep.fan)
        for new in set(self._tracker.names().tolist()) - set(before.tolist()):
            for sensor in self.sensors.values():  # its trail goes
                rows = sensor.memory.rows
                trail = (rows[:, TRACK] == new) | (self.on_tracks(sweep.t, rows) & (rows[:, TRACK] < 0))
                sensor.memory.drop(trail & ~(standing(rows) & out_of_view(sweep.fan, rows)))
        laser.t, laser.moving = sweep.t, sweep.points[verdict.moving]
        self._see(laser, sweep.base, sweep.cover, sweep.far, reach, free)
        return standing(fresh) & ~verdict.moving & ~verdict.drifting

    def add_cloud(
        self, t: float, camera: Sensor, cloud: clouds.Cloud, base: Pose, reach: float, free: MappedFree
    ) -> None:
        """Take in a cloud made with the robot at ``base``. What lies on a track is not remembered."""
        x, y, height = cloud.origin
        empty = bridged(cloud.empty, np.full(clouds.BEARINGS, 4))
        fan = Fan(*compose(base, (x, y, -math.pi)), math.tau / clouds.BEARINGS, 0.0, empty)
        columns = cloud.columns[distance_from_body(self._body, (0.0, 0.0, 0.0), cloud.columns[:, :2]) > 0.01]
        points = transform(base, columns[:, :2])
        sight = Sight(fan, _CLOUD_NOISE, math.inf, cloud.depth, cloud.floor, cloud.lowest - height)
        fresh = camera.memory.meet(t, sight, points, np.zeros(len(points), np.bool_))
        fresh[:, LOW : HIGH + 1], fresh[:, TRACK] = columns[:, 2:] - height, -1
        moving = self.on_tracks(t, points)
        camera.memory.add(fresh[~moving])
        camera.t, camera.moving = t, near_hits(points[moving], base, self._body.outer, reach + _ROAM)
        camera.blind_zone = math.hypot(x, y) + min(float(cloud.floor.min()), 1.0)
        self._see(camera, base, fan, math.inf, reach, free)

    def publish(
        self, t: float, lifetime: float, pose: Pose, frame: Pose, reach: float, on_map: OnMap
    ) -> None:
        """Drop what is stale, and gather the rest."""
        if not self.sensors:
            return
        hits, obstacles = [], []
        for sensor in self.sensors.values():
            rows = sensor.memory.rows
            points, stands = rows[:, :2].copy(), standing(rows)
            away, mapped = np.hypot(*(points - pose[:2]).T), on_map(points, _slack(rows))
            stale = (rows[:, LAST] < t - lifetime) & ~(
                stands & (self._beside(sensor, rows, pose) | (self.keep & ~mapped))
            )
            stale |= mapped & (away > reach + 3.0) & (rows[:, LAST] < sensor.t)
            close = np.flatnonzero(away < self._body.outer)
            if len(close):
                stale[close[distance_from_body(self._body, pose, points[close]) <= 0]] = True
            hits.append(rows[believed(rows) & ~stale, : LAST + 1])
            if len(sensor.too_close):
                hits.append(np.column_stack([sensor.too_close, np.full(len(sensor.too_close), t)]))
            obstacles.append(points[stands & ~mapped & ~stale])
            sensor.memory.drop(stale)
        self._hits = near_hits(np.concatenate(hits), pose, self._body.outer, reach + _ROAM)
        self._moving = np.concatenate([sensor.moving for sensor in self.sensors.values()])
        self.obstacles.revise(t, moved(frame, np.concatenate(obstacles)), compose(frame, pose))
        if not self._seen.begun:
            self._seen.update(pose, None, 0.0, reach)
        self._gathered = pose, reach + _ROAM
        self._place(frame)

    def reaches(self, pose: Pose, reach: float) -> bool:
        """Does what was last published reach far enough from a pose."""
        return (
            self._gathered is not None
            and math.dist(pose[:2], self._gathered[0][:2]) + reach <= self._gathered[1]
        )

    def at(self, t: float, frame: Pose) -> tuple[Array, Array, Array, Seen]:
        """A view's hits, moving hits, tracks and seen space, where the local frame lies at ``frame``."""
        if self.sensors and frame is not self._placed[0]:
            self._place(frame)
        _, hits, moving, tracks, seen = self._placed
        if len(hits):
            hits = hits.copy()
            hits[:, LAST] = np.maximum(t - hits[:, LAST], 0.0)
        if len(tracks):
            tracks, dt = tracks.copy(), min(max(t - self._tracker.t, 0.0), 1.5)
            tracks[:, :2] += dt * tracks[:, VX : VY + 1]
            tracks[:, DOUBT] = np.sqrt(tracks[:, DOUBT] ** 2 + ACCELERATION * max(dt - 0.1, 0.0))
        return hits, moving, tracks, seen

    def _place(self, frame: Pose) -> None:
        hits, moving, tracks = (moved(frame, rows) for rows in (self._hits, self._moving, self._tracks))
        self._placed = frame, hits, moving, tracks, self._seen.placed(frame)

    def _beside(self, sensor: Sensor, rows: Array, pose: Pose) -> Mask:
        reach = max(self._body.outer, sensor.blind_zone) + _BESIDE
        return np.asarray((rows[:, 0] - pose[0]) ** 2 + (rows[:, 1] - pose[1]) ** 2 < reach * reach)

    def _see(self, sensor: Sensor, pose: Pose, fan: Fan, far: float, reach: float, free: MappedFree) -> None:
        self._seen.update(pose, fan, far, reach)
        if not sensor.started and (fan.empty >= 0).any():
            self._seen.presume(pose, fan, free)
            sensor.started = True
