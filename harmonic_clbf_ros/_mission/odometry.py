"""Odometry's last seconds, in a frame that never jumps.

A step that no robot could have made is cut out, and the motion before it is carried on instead. What the
jump means for the pose in the map is for the `Localiser` to judge.
"""

import math
from collections import deque
from typing import NamedTuple

from .._geometry.plane import ORIGIN, Pose, between, compose, invert
from .._reasons.node import NodeReason
from .._reasons.why import Reason
from .._robots.drive import Twist, glide
from .settings import NavigatorSettings
from .trust import LostError, is_stale

_HISTORY = 10.0  # s kept, for poses and scans that arrive late
_JITTER = 0.05  # s by which a stamp may be off, as when a driver stamps a burst of messages
_SLACK = 0.05  # m and rad: what a filter's update may add to a step
_PUSHED = (1.0, 2.0)  # m/s and rad/s at which a person may move even the slowest robot


class Odometry(NamedTuple):
    """``velocity`` is along the body's two axes, then the turn rate. A ``stamp`` of 0 means "now"."""

    stamp: float
    frame: str
    child: str
    pose: Pose
    velocity: Twist = (0.0, 0.0, 0.0)


class Jump(NamedTuple):
    """``to_zero`` marks a reset, as when a motor board restarts."""

    reason: Reason
    to_zero: bool


class OdometryHistory:
    """``splice`` is the pose, in the frame that never jumps, of the frame that the messages are in."""

    def __init__(self, settings: NavigatorSettings) -> None:
        self.splice = ORIGIN
        self.top_speeds = (math.inf, math.inf)  # the robot's, in m/s and rad/s
        self._topic, self._timeout = settings.odom_topic, settings.odom_timeout
        self._history: deque[Odometry] = deque(maxlen=5000)
        self._heard, self._finite = 0.0, True

    @property
    def last(self) -> Odometry | None:
        """The newest, however old."""
        return self._history[-1] if self._history else None

    def hear(self, odometry: Odometry, now: float) -> Jump | None:
        """Take a message."""
        _, frame, child, reported, velocity = odometry
        self._finite = all(abs(value) < 1e9 for value in (*reported, *velocity))
        if not self._finite:
            return None
        self._follow_clock(now)
        stamp, history, jump = odometry.stamp or now, self._history, None
        pose = reported if self.splice is ORIGIN else compose(self.splice, reported)
        if history:
            before = history[-1]
            # Some drivers derive the velocity from the pose, so that it leaps with it.
            speeds = tuple(map(min, _speeds(before.velocity), _speeds(velocity)))
            dt, to_zero = max(stamp - before.stamp, 0.0), self._possible(ORIGIN, reported, speeds, 0.0)
            # A board that restarts is silent for a while, and in that time any step would be possible.
            restarted = to_zero and dt > self._timeout
            if not self._possible(before.pose, pose, speeds, 0.0 if restarted else dt):
                distance, angle = separation(before.pose, pose)
                what = "was reset to zero, jumping" if to_zero else "jumped"
                jump = Jump(NodeReason.ODOMETRY_JUMPED(what=what, distance=distance, angle=angle), to_zero)
                pose, velocity = self.at(before.stamp + dt), before.velocity
                self.splice = compose(pose, invert(reported))
            if stamp < before.stamp:
                history.clear()
        history.append(Odometry(stamp, frame, child, pose, velocity))
        while history[0].stamp < stamp - _HISTORY:
            history.popleft()
        self._heard = now
        return jump

    def newest(self, now: float) -> Odometry:
        """The newest, if it is fresh."""
        self._follow_clock(now)
        if not self._finite:
            raise LostError(NodeReason.BAD_ODOMETRY())
        if not self._history:
            raise LostError(NodeReason.NO_ODOMETRY(topic=self._topic))
        newest = self._history[-1]
        if any(is_stale("odometry", moment, now, self._timeout) for moment in (newest.stamp, self._heard)):
            raise LostError(NodeReason.STALE_ODOMETRY(limit=self._timeout))
        return newest

    def at(self, t: float) -> Pose:
        """The pose at a time, which may lie a little after the newest message."""
        after = self._history[-1]
        if t > after.stamp:
            return glide(after.pose, *after.velocity, min(t - after.stamp, self._timeout))
        for before in reversed(self._history):
            if before.stamp == t:
                return before.pose
            if before.stamp < t:
                share = (t - before.stamp) / (after.stamp - before.stamp)
                x, y, turn = between(before.pose, after.pose)
                return compose(before.pose, (share * x, share * y, share * turn))
            after = before
        return after.pose

    def has_returned_to(self, splice: Pose) -> bool:
        """Do the messages lie again where they did under an earlier ``splice``, as after a stray one."""
        last = self._history[-1]
        as_before = compose(splice, between(self.splice, last.pose))
        return self._possible(last.pose, as_before, _speeds(last.velocity), 0.0)

    def _possible(self, a: Pose, b: Pose, speeds: tuple[float, ...], dt: float) -> bool:
        """The bound is generous, since others drive the robot too, and a false alarm stops it."""
        return all(
            step <= _SLACK + (max(2.0 * top, pushed) + 1.5 * speed) * (dt + _JITTER)
            for step, top, pushed, speed in zip(
                separation(a, b), self.top_speeds, _PUSHED, speeds, strict=True
            )
        )

    def _follow_clock(self, now: float) -> None:
        if now < self._heard:  # the clock has jumped back, as when a simulation starts again
            self._history.clear()


def separation(a: Pose, b: Pose) -> tuple[float, float]:
    """The distance and the angle between two poses."""
    return math.hypot(b[0] - a[0], b[1] - a[1]), abs(math.remainder(b[2] - a[2], math.tau))


def _speeds(twist: Twist) -> tuple[float, float]:
    return math.hypot(twist[0], twist[1]), abs(twist[2])
