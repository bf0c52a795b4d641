"""Where the robot is in the map, from whatever there is to tell it.

The pose is always odometry with a correction. The correction comes from the first of these that exists: TF,
`amcl_pose`, a start pose, or none for odometry that is already in the map's frame.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from .._errors import HarmonicError
from .._geometry.plane import Pose, compose, invert
from .._perception.scan import Scan
from .._robots.roomba import arc
from .settings import NavigatorSettings

_SAME: Pose = (0.0, 0.0, 0.0)
_HISTORY = 10.0  # s of odometry kept, for poses and scans that arrive late
_AHEAD = 10.0  # s that a stamp may lie in the future: AMCL post-dates, and a fast /clock arrives late
_EPOCH = 1e8  # s: a wall clock is past this, and a simulated one is not


class LostError(HarmonicError):
    """The pose cannot be trusted for now."""


class UnknownFrameError(LostError):
    """The robot knows where it is, but not where some other frame is."""


@dataclass(frozen=True)
class Odometry:
    """``velocity`` is along the body's two axes, then the turn rate. A ``stamp`` of 0 means "now"."""

    stamp: float
    frame: str
    child: str
    pose: Pose
    velocity: tuple[float, float, float] = (0.0, 0.0, 0.0)


class Transform(NamedTuple):
    """One frame's newest pose in another. A ``stamp`` of 0 means that it never changes."""

    pose: Pose
    stamp: float = 0.0
    upside_down: bool = False


Lookup = Callable[[str, str], Transform | None]  # (target, source), as in tf2


class Localiser:
    """Relates frames, and raises `LostError` with the reason where it cannot."""

    def __init__(
        self, settings: NavigatorSettings, lookup: Lookup | None = None, flies: bool = False
    ) -> None:
        self.map_frame = settings.global_frame
        self.mapless = False
        self._settings, self._flies = settings, flies
        self._lookup: Lookup = lookup or (lambda target, source: None)
        self._history: deque[Odometry] = deque(maxlen=5000)
        self._heard, self._finite = 0.0, True
        self._has_amcl = False
        self._fix: tuple[str, Pose, float] | None = None  # a pose that waits for odometry to be tied to
        self._anchor: tuple[str, Pose] | None = None  # a frame, and the odometry frame's pose in it
        if settings.initial_pose:
            self.hear_initial_pose("", _with_yaw(settings.initial_pose))

    @property
    def frame(self) -> str:
        """The frame that it navigates in."""
        return self._history[-1].frame if self.mapless and self._history else self.map_frame

    def hear_odometry(self, odometry: Odometry, now: float) -> None:
        """Take an `odom` message."""
        self._finite = all(abs(value) < 1e9 for value in (*odometry.pose, *odometry.velocity))
        if not self._finite:
            return
        stamp, history = odometry.stamp or now, self._history
        if history and stamp < history[-1].stamp:
            history.clear()
        history.append(replace(odometry, stamp=stamp))
        while history[0].stamp < stamp - _HISTORY:
            history.popleft()
        self._heard = now
        self._tie()

    def hear_amcl(self, frame: str, pose: Pose, stamp: float) -> None:
        """Take an `amcl_pose` message."""
        self._has_amcl, self._fix = True, (frame, pose, stamp or math.inf)
        self._tie()

    def hear_initial_pose(self, frame: str, pose: Pose) -> None:
        """Take an `initialpose` message, unless AMCL is there to answer it."""
        if not self._has_amcl:
            self._fix = (frame, pose, math.inf)
            self._tie()

    def odometry(self, now: float) -> Odometry:
        """The newest odometry, if it is fresh."""
        if now < self._heard:  # the clock has jumped back
            self._history.clear()
        if not self._finite:
            raise LostError("odometry is not finite")
        if not self._history:
            raise LostError("waiting for odometry on 'odom'")
        newest, limit = self._history[-1], self._settings.odom_timeout
        for moment in (newest.stamp, self._heard):
            check_age("odometry", moment, now, limit, "odom_timeout")
        return newest

    def pose(self, now: float, at: float) -> Pose:
        """The robot's pose at the time ``at``, which may lie a little after the newest odometry."""
        return compose(self._correction(self.frame, now), self._odometry_at(at))

    def pose_of(self, name: str, now: float) -> Pose:
        """Where the frame ``name`` is. No name, as in a hand-written goal, means the navigation frame."""
        if name in ("", self.frame):
            return _SAME
        odometry, base = self.odometry(now), self._settings.robot_base_frame
        robot = self.pose(now, odometry.stamp)
        known = {self.frame: _SAME, odometry.frame: self._correction(self.frame, now), base: robot}
        if name in known or name == odometry.child:
            return known.get(name, robot)
        if name == self.map_frame:
            return invert(self._correction(name, now))
        for frame, pose in known.items():
            if found := self._lookup(frame, name):
                return compose(pose, found.pose)
        raise UnknownFrameError(f"no transform from the goal's frame {name!r} to {self.frame!r}")

    def place_scan(self, scan: Scan, frame: str, stamp: float, now: float) -> Scan:
        """The scan with the pose that its sensor had at ``stamp``."""
        settings = self._settings
        mount: Transform | None
        if settings.scan_mount:
            mount = Transform(_with_yaw(settings.scan_mount))
        elif frame in ("", settings.robot_base_frame, self.odometry(now).child):
            mount = Transform(_SAME)
        elif not (mount := self._lookup(settings.robot_base_frame, frame)):
            raise LostError(
                f"no transform from the scan's frame {frame!r} to {settings.robot_base_frame!r}: "
                "publish it in TF, or set scan_mount"
            )
        sense = -1.0 if mount.upside_down or settings.scan_upside_down else 1.0
        return replace(
            scan,
            pose=compose(self.pose(now, stamp), mount.pose),
            angle_min=sense * scan.angle_min,
            angle_increment=sense * scan.angle_increment,
        )

    def _correction(self, frame: str, now: float) -> Pose:
        """The odometry frame's pose in ``frame``."""
        source = self.odometry(now).frame
        if frame != source:
            # The whole chain comes first: where a filter publishes odom → base_link, `odom` differs from it.
            for end in (self._settings.robot_base_frame, source):
                found = self._lookup(frame, end)
                if found and found.stamp:
                    what, limit = f"the transform {frame} → {end}", self._settings.transform_tolerance
                    check_age(what, found.stamp, now, limit, "transform_tolerance")
                if found and end == source:
                    return found.pose
                if found and found.stamp:
                    return compose(found.pose, invert(self._odometry_at(found.stamp)))
        if self._anchor and frame == (self._anchor[0] or self.map_frame):
            return self._anchor[1]
        if frame == source:
            return _SAME
        raise LostError(
            f"no transform from the odometry's frame {source!r} to {frame!r}: "
            "waiting for TF, amcl_pose or initialpose (or set initial_pose)"
        )

    def _tie(self) -> None:
        if self._fix and self._history:
            frame, pose, stamp = self._fix
            odometry = self._odometry_at(min(stamp, self._history[-1].stamp))
            if self._flies:  # odometry knows which way is up, and a click does not
                pose = (pose[0], pose[1], odometry[2])
            self._fix, self._anchor = None, (frame, compose(pose, invert(odometry)))

    def _odometry_at(self, t: float) -> Pose:
        after = self._history[-1]
        if t > after.stamp:
            ahead = min(t - after.stamp, self._settings.odom_timeout)
            return arc(*after.pose, after.velocity[0], after.velocity[2], ahead)
        for before in reversed(self._history):
            if before.stamp == t:
                return before.pose
            if before.stamp < t:
                share = (t - before.stamp) / (after.stamp - before.stamp)
                x, y, turn = compose(invert(before.pose), after.pose)
                return compose(before.pose, (share * x, share * y, share * turn))
            after = before
        return after.pose


def check_age(what: str, stamp: float, now: float, limit: float, parameter: str) -> None:
    """Raise unless ``stamp`` is recent, and tell a mismatch of clocks from plain lateness."""
    if (stamp > _EPOCH) != (now > _EPOCH) and abs(stamp - now) > _AHEAD:
        clocks = ("simulated time", "the wall clock")
        raise LostError(
            f"{what} is on {clocks[stamp > _EPOCH]} but this node is on {clocks[now > _EPOCH]}: "
            "give all nodes the same use_sim_time"
        )
    if now - stamp > limit:
        raise LostError(f"{what} is stale: older than {parameter} ({limit:g} s)")
    if stamp - now > _AHEAD:
        raise LostError(f"{what} is stamped in the future: synchronise the machines' clocks")


def _with_yaw(values: tuple[float, ...]) -> Pose:
    return values[0], values[1], values[2] if len(values) > 2 else 0.0
