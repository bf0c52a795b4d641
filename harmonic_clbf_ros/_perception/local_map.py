"""What the sensors have shown round the robot, in the local frame: the record of evidence, and the tracks."""

import math

import numpy as np

from .._config import Config
from .._geometry.body import body_of, distance_from_body
from .._geometry.neighbours import near
from .._geometry.plane import NO_POINTS, ORIGIN, Array, Mask, Pose, compose, transform
from .evidence.hits import (
    FACING,
    HIGH,
    LAST,
    LOW,
    RANGE,
    SINCE,
    TRACK,
    Sight,
    believed,
    out_of_view,
    standing,
)
from .evidence.obstacles import Obstacles, near_hits
from .evidence.record import MappedFree, OnMap, Record, slack_at
from .frames import moved
from .sensors import cloud as clouds
from .sensors.glints import facing
from .sensors.polar import Fan
from .sensors.surfaces import bridged
from .sensors.sweep import Sweep
from .tracking.kalman import ACCELERATION
from .tracking.tracker import NO_TRACKS, Tracker
from .view import DOUBT, NO_SENSOR, RADIUS, VX, VY, Seen, X, Y

_ROAM = 0.6  # m that the robot may move before the hits near it are gathered again
_FARTHEST = 15.0  # m from the sensor, beyond which a hit is not remembered
_AROUND_TRACK = 0.1  # m
_AT_FIRST = 0.4  # s
_CLOUD_NOISE = 0.015  # m


class LocalMap:
    """Readings change it; `publish` then prepares what each tick takes from it."""

    def __init__(self, on_map: OnMap, mapped_free: MappedFree) -> None:
        self.obstacles = Obstacles()  # in the map's frame
        self._on_map, self._mapped_free = on_map, mapped_free
        self._hits, self._free = np.empty((0, 3)), NO_SENSOR.squares
        self._gathered: tuple[Pose, float] | None = None
        self._placed: tuple[Pose | None, Array, Array, Array, Seen]
        self._placed = None, self._hits, NO_POINTS, NO_TRACKS, NO_SENSOR
        self.restart()

    def restart(self) -> None:
        """Forget everything."""
        self._tracker, self._record = Tracker(), Record()
        self._begun = math.inf
        self._discs = self._tracks = NO_TRACKS  # the confirmed ones, and those that a view shows
        # Each sensor's newest hits on tracks, and on what is too close to be placed. Neither is remembered.
        self._moving: dict[str, Array] = {}
        self._too_close: dict[str, Array] = {}

    def is_settled(self, sensor: str) -> bool:
        """Is nothing tracked, and does no lone hit nearby wait for the next scan to confirm or refute it."""
        rows = self._record.hits_of(sensor).rows
        return not len(self._tracks) and bool(believed(rows)[rows[:, RANGE] < 1.5].all())

    def forget(self, config: Config, pose: Pose) -> None:
        """Forget the hits that are neither beside the body nor in the newest reading."""
        self._record.forget(body_of(config), pose)

    def on_tracks(self, t: float, points: Array) -> Mask:
        """Which points lie on a track at a time."""
        discs = self._discs
        if not len(discs):
            return np.zeros(len(points), np.bool_)
        x, y = (discs[:, :2] + (t - self._tracker.t) * discs[:, VX : VY + 1]).T
        squares = (points[:, :1] - x) ** 2 + (points[:, 1:2] - y) ** 2
        return np.asarray((squares < (discs[:, RADIUS] + _AROUND_TRACK) ** 2).any(axis=1))

    def note_too_close(self, sensor: str, points: Array) -> None:
        """In place of those of the sensor's last reading."""
        self._too_close[sensor] = points

    def add_sweep(self, sensor: str, sweep: Sweep, dirt: Array, config: Config, reach: float) -> Mask:
        """Take in a sweep, and where ``dirt`` was hit. Returns which hits later scans may be matched to."""
        record, body, fan = self._record, body_of(config), sweep.fan
        hits = record.hits_of(sensor)
        if len(dirt):
            hits.drop(near(dirt, hits.rows[:, :2].copy(), 0.03 + 3 * sweep.noise))
        if len(sweep.untried) or math.dist(fan[:2], sweep.base[:2]) + fan.near > body.inner:
            for one in (fan, sweep.cover):
                hits.shade(one, sweep.untried, sweep.far)
        slack = slack_at(np.hypot(*(sweep.points - fan[:2]).T))
        mapped = self._on_map(sweep.points, slack)
        faces = facing(sweep.points, 2 * sweep.labels + mapped, fan.x, fan.y, sweep.noise)
        fresh = hits.meet(sweep.t, Sight(fan, sweep.noise, sweep.far), sweep.points, sweep.lone, faces)
        moving, drifting = self._track(sensor, sweep, fresh, mapped)
        hits.add(fresh[~moving & (fresh[:, RANGE] < _FARTHEST)])
        self._moving[sensor] = sweep.points[moving]
        record.see(sensor, sweep.t, body, sweep.base, sweep.cover, sweep.far, reach, self._mapped_free)
        # Where odometry strays, nothing would ever stand unless the first scans were matched too.
        self._begun = min(self._begun, sweep.t)
        return (standing(fresh) & ~moving & ~drifting) | (sweep.t - self._begun < _AT_FIRST)

    def add_cloud(self, t: float, cloud: clouds.Cloud, base: Pose, config: Config, reach: float) -> None:
        """Take in a cloud made with the robot at ``base``. What lies on a track is not remembered."""
        (x, y, height), body, hits = cloud.origin, body_of(config), self._record.hits_of(cloud.sensor)
        empty = bridged(cloud.empty, np.full(clouds.BEARINGS, 4))
        fan = Fan(*compose(base, (x, y, -math.pi)), math.tau / clouds.BEARINGS, 0.0, empty)
        columns = cloud.columns[distance_from_body(body, ORIGIN, cloud.columns[:, :2]) > 0.01]
        points = transform(base, columns[:, :2])
        sight = Sight(fan, _CLOUD_NOISE, math.inf, cloud.depth, cloud.floor, cloud.lowest - height)
        fresh = hits.meet(t, sight, points, np.zeros(len(points), np.bool_), (0.0, 0.0, math.inf))
        fresh[:, LOW : HIGH + 1], fresh[:, TRACK] = columns[:, 2:] - height, -1
        moving = self.on_tracks(t, points)
        hits.add(fresh[~moving])
        self._moving[cloud.sensor] = near_hits(points[moving], base, body.outer, reach + _ROAM)
        unseen_floor = min(float(cloud.floor.min()), 1.0)
        self._record.see(cloud.sensor, t, body, base, fan, math.inf, reach, self._mapped_free, unseen_floor)

    def publish(self, t: float, config: Config, keep: bool, pose: Pose, frame: Pose, reach: float) -> None:
        """Let time pass, and gather what is near. With ``keep``, no obstacle lapses."""
        body = body_of(config)
        hits, obstacles, self._free = self._record.known(
            t, config.obstacle_lifetime, keep, body, pose, reach, self._on_map
        )
        close = [np.column_stack([one, np.full(len(one), t)]) for one in self._too_close.values() if len(one)]
        self._hits = near_hits(np.concatenate([hits, *close]), pose, body.outer, reach + _ROAM)
        self.obstacles.revise(t, moved(frame, obstacles), compose(frame, pose))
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
        if self._gathered is not None and frame is not self._placed[0]:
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

    def _track(self, sensor: str, sweep: Sweep, fresh: Array, mapped: Mask) -> tuple[Mask, Mask]:
        """Which of a sweep's hits are on tracks, and which have a speed. It amends their rows, ``fresh``."""
        tracker, slack = self._tracker, slack_at(fresh[:, RANGE])
        before, credible = tracker.names(), believed(fresh) | self.on_tracks(sweep.t, fresh)
        off_map = credible & ~mapped
        clear = off_map.copy()
        if off_map.any():
            clear[off_map] = ~self._on_map(sweep.points[off_map], slack[off_map] + _AROUND_TRACK)
        verdict = tracker.update(sensor, sweep, fresh[:, FACING:], off_map, clear, standing(fresh))
        self._discs, self._tracks = tracker.discs()
        self._record.doubt(verdict.hidden[:, [X, Y, RADIUS]])
        fresh[:, TRACK] = verdict.names
        # At the limit of the range no beam could clear an obstacle, so one may stay there but not arise.
        fresh[verdict.restless | ((fresh[:, RANGE] > sweep.far) & ~standing(fresh)), SINCE] = sweep.t
        for new in set(tracker.names().tolist()) - set(before.tolist()):
            for hits in self._record.all_hits():  # its trail goes
                rows = hits.rows
                trail = (rows[:, TRACK] == new) | (self.on_tracks(sweep.t, rows) & (rows[:, TRACK] < 0))
                hits.drop(trail & ~(standing(rows) & out_of_view(sweep.fan, rows)))
        return verdict.moving, verdict.drifting

    def _place(self, frame: Pose) -> None:
        moving = np.concatenate([NO_POINTS, *self._moving.values()])
        hits, moving, tracks = (moved(frame, rows) for rows in (self._hits, moving, self._tracks))
        self._placed = frame, hits, moving, tracks, self._record.placed(self._free, frame)
