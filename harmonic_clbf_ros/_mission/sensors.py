"""Readings on their way to the navigator: each named, mounted, and placed by the pose at its time."""

import math
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._geometry.plane import ORIGIN, Array, between, compose
from .._navigation.core import Core
from .._navigation.echoes import Echo
from .._navigation.planning import jobs
from .._perception.sensors.cloud import Cloud, Layout, points_of, reduce_cloud
from .._perception.sensors.scan import Scan
from .._reasons.hints import Hint
from .._reasons.node import NodeReason
from .._reasons.sensors import Sensing
from .._reasons.why import Reason
from .conventions import LaserConventions, ScanMessage
from .localisation import Localiser, Transform, with_yaw
from .ranges import MOST_BUMPER_POINTS, RangeMessage, Ranger, bumper_echoes
from .settings import NavigatorSettings
from .trust import DistrustError, LostError, is_stale

_CLOUD_PERIOD = 0.09  # s, at least, between the clouds that are used: all 30 a second would take a core


class CloudMessage(NamedTuple):
    """A sensor_msgs/PointCloud2."""

    stamp: float
    frame: str
    layout: Layout
    data: Any


Reading = ScanMessage | CloudMessage | RangeMessage


class _Source(NamedTuple):
    """One sensor."""

    kind: str  # "scan", "cloud" or "range"
    topic: str
    frame: str

    @property
    def name(self) -> str:
        return f"{self.topic} ({self.frame})" if self.frame else self.topic


class Sensors:
    """Readings that come but cannot be used stop the robot: its owner counts on them.

    Only each sensor's newest reading is kept, so a slow computer skips some and never falls behind.
    """

    def __init__(
        self,
        settings: NavigatorSettings,
        navigator: Core,
        localiser: Localiser,
        worker: Executor | None = None,
    ) -> None:
        self._settings = settings
        self._navigator = navigator
        self._localiser = localiser
        self._worker = worker
        self._unheard = {
            t: kind for t, kind in settings.sensor_topics.items() if t not in settings.optional_topics
        }
        self._waiting: dict[_Source, ScanMessage | CloudMessage] = {}
        self._echoing: list[tuple[_Source, RangeMessage | CloudMessage]] = []  # all count: a touch is brief
        self._rangers: dict[_Source, Ranger] = {}
        self._ranged: dict[_Source, float] = {}  # the newest stamp of each ranger that must keep speaking
        self._scans: dict[_Source, Scan] = {}
        self._reducing: dict[_Source, tuple[float, Future[Cloud]]] = {}
        self._started: dict[_Source, float] = {}
        self._lasers: dict[_Source, LaserConventions] = {}
        self._troubles: dict[_Source, DistrustError] = {}

    @property
    def scans(self) -> list[Scan]:
        """Each laser's newest, as the navigator was given it."""
        return list(self._scans.values())

    def hints(self) -> list[Reason]:
        """Where a laser's scans show that a parameter does not suit it."""
        found = []
        for source, laser in self._lasers.items():
            label = f"the laser on {source.name}"
            if not self._navigator.config.invalid_is_no_return:
                found.append(laser.no_return_hint(label))
            if self._settings.scan_stamp == "first" and laser.stamps_end:
                found.append(Hint.SCAN_STAMP(sensor=label, end="end", value="last"))
        return found

    def hear(self, topic: str, reading: Reading, now: float) -> None:
        """Keep a reading for the next tick, by when odometry will have caught up. A stamp of 0 means now."""
        kind = {ScanMessage: "scan", CloudMessage: "cloud", RangeMessage: "range"}[type(reading)]
        source, reading = _Source(kind, topic, reading.frame), reading._replace(stamp=reading.stamp or now)
        self._unheard.pop(topic, None)
        if isinstance(reading, RangeMessage) or (
            isinstance(reading, CloudMessage) and self._is_bumper(source, reading)
        ):
            self._echoing = [*self._echoing[-100:], (source, reading)]
            return
        self._waiting[source] = reading
        if isinstance(reading, ScanMessage):
            odometry = self._localiser.odometry.last
            self._lasers.setdefault(source, LaserConventions()).hear(reading, now, odometry and odometry.pose)

    def observe(self, now: float) -> None:
        """Give the navigator all that is ready. Raises while a sensor is of no use."""
        if self._worker is None:
            self.start_reducing(now)
        ready: list[tuple[float, Scan | Cloud]] = []
        for source in [*self._waiting, *self._reducing]:
            try:
                if (reading := self._take(source, now)) is not None:
                    ready.append(reading)
                    self._troubles.pop(source, None)
            except (DistrustError, InputError) as error:
                self._note(source, error)
        for stamp, one in sorted(ready, key=lambda pair: pair[0]):
            self._navigator.observe(min(stamp, now), one)
        self._pass_echoes(now)
        for trouble in self._troubles.values():
            raise trouble.with_traceback(None)
        for topic, kind in self._unheard.items():
            if self._navigator.config.require_sensors or kind == "range":  # which has no topic by default
                raise DistrustError(Sensing.SENSOR_MISSING(sensor=f"a {kind} on {topic!r}"))

    def start_reducing(self, now: float) -> None:
        """Hand the worker the newest cloud of each sensor whose last it has finished."""
        config = self._navigator.config
        for source, points in list(self._waiting.items()):
            rested = not 0 <= now - self._started.get(source, -math.inf) < _CLOUD_PERIOD
            if isinstance(points, CloudMessage) and source not in self._reducing and rested:
                del self._waiting[source]
                self._started[source] = now
                try:
                    self._check_age(source, points.stamp, now)
                    mounting = self._cloud_mounting(source, now)
                except LostError as error:
                    self._note(source, error)
                else:
                    work = partial(reduce_cloud, points.data, points.layout, mounting, config, source.name)
                    self._reducing[source] = (points.stamp, jobs.start(self._worker, work))

    def _is_bumper(self, source: _Source, cloud: CloudMessage) -> bool:
        """A few points from a sensor that is not waited for, and that has never sent more."""
        is_camera = source in self._started or source in self._waiting
        few = cloud.layout.width * cloud.layout.height <= MOST_BUMPER_POINTS
        return source.topic in self._settings.optional_topics and few and not is_camera

    def _pass_echoes(self, now: float) -> None:
        readings, self._echoing, odometry = self._echoing, [], self._localiser.odometry
        for source, reading in readings:
            try:
                is_stale(
                    f"the {source.kind} on {source.name}", reading.stamp, now, math.inf
                )  # on another clock
                since = between(odometry.at(now), odometry.at(reading.stamp))
                for echo in self._echoes_of(source, reading, now):
                    self._navigator.hear_echo(echo._replace(pose=compose(since, echo.pose)))
                self._troubles.pop(source, None)
                if source.topic not in self._settings.optional_topics:
                    self._ranged[source] = reading.stamp
            except (DistrustError, InputError) as error:
                self._note(source, error)
                if isinstance(error, DistrustError) and source.topic in self._settings.optional_topics:
                    # Its mounting may yet come, and it may never speak again.
                    self._echoing = [one for one in self._echoing if one[0] != source] + [(source, reading)]
        for source, stamp in self._ranged.items():
            if source not in self._troubles:
                self._check_age(source, stamp, now)

    def _echoes_of(self, source: _Source, reading: RangeMessage | CloudMessage, now: float) -> list[Echo]:
        if isinstance(reading, CloudMessage):
            points = points_of(reading.data, reading.layout)
            return bumper_echoes(source.name, points, self._cloud_mounting(source, now))
        ranger = self._rangers.setdefault(source, Ranger(source.name))
        return ranger.echoes(reading, _matrix(*self._mounting(source, now).in_space))

    def _take(self, source: _Source, now: float) -> tuple[float, Scan | Cloud] | None:
        if isinstance(sweep := self._waiting.get(source), ScanMessage):
            del self._waiting[source]
            return self._placed(source, sweep, now)
        if source in self._reducing and self._reducing[source][1].done():
            stamp, job = self._reducing.pop(source)
            return stamp, job.result()
        return None

    def _placed(self, source: _Source, sweep: ScanMessage, now: float) -> tuple[float, Scan]:
        """The time of the first beam, and the scan with the pose that its sensor had then."""
        settings, duration = self._settings, sweep.sweep_time
        at_end = settings.scan_stamp == "auto" and self._lasers[source].stamps_end
        began = sweep.stamp - duration if at_end or settings.scan_stamp == "last" else sweep.stamp
        self._check_age(source, began + max(duration, 0.0), now)
        index = settings.scan_topics.index(source.topic)
        given = settings.scan_mount[3 * index : 3 * index + 3]
        mounting = Transform(with_yaw(given)) if given else self._mounting(source, now)
        sense = -1.0 if mounting.upside_down or (index == 0 and settings.scan_upside_down) else 1.0
        self._scans[source] = Scan(
            compose(self._localiser.pose(now, began), mounting.pose),
            sense * sweep.angle_min,
            sense * sweep.angle_increment,
            sweep.ranges,
            sweep.range_max,
            sweep.range_min,
            time_increment=sweep.time_increment if duration else 0.0,
            sensor=source.name,
        )
        return began, self._scans[source]

    def _cloud_mounting(self, source: _Source, now: float) -> Array:
        index = self._settings.cloud_topics.index(source.topic)
        if not (given := self._settings.cloud_mount[6 * index : 6 * index + 6]):
            return _matrix(*self._mounting(source, now).in_space)
        (cr, sr), (cp, sp), (cy, sy) = ((math.cos(angle / 2), math.sin(angle / 2)) for angle in given[3:])
        return (
            _matrix(*given[:3], 0, 0, sy, cy)
            @ _matrix(0, 0, 0, 0, sp, 0, cp)
            @ _matrix(0, 0, 0, sr, 0, 0, cr)
        )

    def _mounting(self, source: _Source, now: float) -> Transform:
        base, localiser = self._settings.robot_base_frame, self._localiser
        if source.frame in ("", base, localiser.odometry.newest(now).child):
            return Transform(ORIGIN)
        if not (found := localiser.lookup(base, source.frame)):
            more = "" if source.kind == "range" else f", or set {source.kind}_mount"
            raise LostError(
                NodeReason.NO_MOUNTING(kind=source.kind, frame=source.frame, base=base, more=more)
            )
        localiser.check_fresh(found, base, source.frame, now)
        return found

    def _check_age(self, source: _Source, stamp: float, now: float) -> None:
        what, limit = f"the {source.kind} on {source.name}", self._navigator.config.scan_timeout
        if is_stale(what, stamp, now, limit):
            raise LostError(NodeReason.STALE_READING(what=what, limit=limit))

    def _note(self, source: _Source, error: Exception) -> None:
        if not isinstance(error, DistrustError):
            error = DistrustError(NodeReason.REFUSED(what=f"{source.kind} on {source.name}", cause=error))
        self._troubles[source] = error


def _matrix(*in_space: float) -> Array:
    """A position and a unit quaternion as a 4 × 4 transform."""
    x, y, z, w = in_space[3:]
    cross = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
    matrix = np.eye(4)
    matrix[:3, :3] += 2.0 * (w * cross + cross @ cross)
    matrix[:3, 3] = in_space[:3]
    return matrix
