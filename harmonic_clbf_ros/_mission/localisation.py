"""Where the robot is in the map, from whatever there is to tell it.

The pose is always odometry with a correction. The correction comes from the first of these that exists: TF,
`amcl_pose`, a start pose, or none for odometry that is already in the map's frame.
"""

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import NamedTuple

from .._geometry.plane import ORIGIN, Pose, between, compose, invert
from .._reasons.node import NodeReason
from .._reasons.why import Reason
from .odometry import Odometry, OdometryHistory, separation
from .settings import NavigatorSettings
from .trust import LostError, UnknownFrameError, is_stale

_AGREEMENT = (0.5, 0.3)  # m and rad within which a localiser confirms a pose
_DIGESTION = 1.0  # s after a jump in odometry by when it would show in TF
_STRIDES = 5  # that `amcl_pose_distance` is measured in, so that odometry's noise adds up to nothing


class Transform(NamedTuple):
    """One frame's newest pose in another. A ``stamp`` of 0 means that it never changes."""

    pose: Pose
    stamp: float = 0.0
    upside_down: bool = False
    in_space: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)  # x, y, z, then the quaternion


Lookup = Callable[[str, str], Transform | None]  # (target, source), as in tf2


class _Correction(NamedTuple):
    pose: Pose  # of odometry's frame that never jumps
    source: str  # "tf", "amcl" or "start"; or "rigid", where the messages' frame is fixed in the map
    stamp: float = 0.0


class _Doubt(NamedTuple):
    """Since odometry jumped: when, its splice until then, and the correction that dead reckoning expects."""

    reason: Reason
    since: float
    splice: Pose
    expected: Pose


class Localiser:
    """Relates frames, and raises `LostError` with the reason where it cannot."""

    def __init__(
        self, settings: NavigatorSettings, lookup: Lookup | None = None, flies: bool = False
    ) -> None:
        self.map_frame = settings.global_frame
        self.mapless = False
        self.amcl_stamp: float | None = None
        self.odometry = OdometryHistory(settings)
        self.lookup: Lookup = lookup or (lambda target, source: None)
        self._settings, self._flies = settings, flies
        self._has_amcl = False
        self._fix: tuple[str, Pose, float] | None = None  # a pose that waits for odometry to be tied to
        self._anchor: tuple[str, _Correction] | None = None  # a frame, and the correction in it
        self._strides, self._stride_from = 0, ORIGIN  # since the last `amcl_pose`
        self._recent: deque[_Correction] = deque(maxlen=8)  # TF may show a jump before `odom` does
        self._doubt: _Doubt | None = None
        self._clicked: Pose | None = None  # the last `initialpose`
        self._sent: Pose | None = None
        if settings.initial_pose:
            self._fix = ("", with_yaw(settings.initial_pose), math.inf)

    @property
    def frame(self) -> str:
        """The frame that it navigates in."""
        last = self.odometry.last
        return last.frame if self.mapless and last else self.map_frame

    def hear_odometry(self, odometry: Odometry, now: float) -> Reason | None:
        """Take an `odom` message. Returns the reason if it has jumped, and nothing else places the robot."""
        splice = self.odometry.splice
        jump, last = self.odometry.hear(odometry, now), self.odometry.last
        if last is None:
            return None
        self._tie()
        if math.dist(last.pose[:2], self._stride_from[:2]) >= self._settings.amcl_pose_distance / _STRIDES:
            self._strides, self._stride_from = self._strides + 1, last.pose
        before = self._recent[0] if self._recent else self._anchor and self._anchor[1]
        if jump is None or not before:
            return None
        if last.frame == self.map_frame and self._clicked and _agree(odometry.pose, self._clicked):
            # Whatever sends the odometry has answered `initialpose` itself.
            self._anchor = self._clicked = None
            return None
        if before.source == "rigid":
            # Odometry in the map's frame is a localiser's output, which may leap.
            return jump.reason if jump.to_zero or last.frame != self.map_frame else None
        if self._doubt is None:
            self._doubt = _Doubt(jump.reason, last.stamp, splice, before.pose)
        elif self.odometry.has_returned_to(self._doubt.splice):
            self.odometry.splice, self._doubt = self._doubt.splice, None
        return None

    def hear_amcl(self, frame: str, pose: Pose, stamp: float) -> None:
        """Take an `amcl_pose` message."""
        self._has_amcl, self._fix, self.amcl_stamp = True, (frame, pose, stamp or math.inf), stamp
        self._tie()

    def expect_echo(self, pose: Pose) -> None:
        """The node itself sends this pose on `initialpose`."""
        self._sent = pose

    def is_echo(self, pose: Pose) -> bool:
        """Is a pose on `initialpose` the node's own."""
        return self._sent is not None and max(separation(pose, self._sent)) < 1e-6

    def amend(self, pose: Pose, at: float) -> None:
        """The scans have shown the robot's pose at a time. Where only a start pose places it, take that."""
        if self._anchor and self._recent and self._recent[-1].source == "start":
            frame, correction = self._anchor
            self._anchor = frame, correction._replace(pose=compose(pose, invert(self.odometry.at(at))))

    def hear_initial_pose(self, frame: str, pose: Pose) -> None:
        """Take an `initialpose` message, unless AMCL is there to answer it."""
        last, self._clicked = self.odometry.last, pose
        if self._doubt is not None and last is not None:
            self._doubt = self._doubt._replace(since=-math.inf, expected=compose(pose, invert(last.pose)))
        if last is not None and last.frame == self.map_frame and self._settings.lockstep:
            return  # a simulator tells the true pose, and it is for the simulator to move the robot
        if not self._has_amcl or self._strides >= _STRIDES:
            self._has_amcl, self._fix = False, (frame, pose, math.inf)
            self._tie()

    def pose(self, now: float, at: float) -> Pose:
        """The robot's pose at the time ``at``, which may lie a little after the newest odometry."""
        return compose(self._trusted(now), self.odometry.at(at))

    def pose_of(self, name: str, now: float, what: str = "goal") -> Pose:
        """Where the frame ``name`` is. No name, as in a hand-written goal, means the navigation frame."""
        if name in ("", self.frame):
            return ORIGIN
        odometry, base = self.odometry.newest(now), self._settings.robot_base_frame
        correction = self._trusted(now)
        robot = compose(correction, odometry.pose)
        known = {self.frame: ORIGIN, odometry.frame: compose(correction, self.odometry.splice), base: robot}
        if name in known or name == odometry.child:
            return known.get(name, robot)
        if name == self.map_frame:
            return compose(correction, invert(self._correction(name, now).pose))
        for frame, pose in known.items():
            if found := self.lookup(frame, name):
                return compose(pose, found.pose)
        raise UnknownFrameError(NodeReason.UNKNOWN_FRAME(what=what, source=name, target=self.frame))

    def pose_in_odom(self, now: float) -> tuple[str, Pose]:
        """Odometry's frame and the robot's pose in it, as other nodes know that: from TF if it is there."""
        odometry = self.odometry.newest(now)
        found = self.lookup(odometry.frame, self._settings.robot_base_frame)
        if found and found.stamp:
            since = compose(invert(self.odometry.at(found.stamp)), odometry.pose)
            return odometry.frame, compose(found.pose, since)
        return odometry.frame, between(self.odometry.splice, odometry.pose)

    def start_transform(self) -> tuple[str, str, Pose] | None:
        """The map's frame, odometry's, and the pose between them, while only a start pose tells that."""
        last = self.odometry.last
        if last is None or last.frame == self.frame or not self._recent or self._recent[-1].source != "start":
            return None
        return self.frame, last.frame, compose(self._recent[-1].pose, self.odometry.splice)

    def check_fresh(self, found: Transform, target: str, source: str, now: float) -> None:
        """Raise if a transform that changes has not been heard for too long."""
        chain, limit = f"{target} → {source}", self._settings.transform_tolerance
        if found.stamp and is_stale(f"the transform {chain}", found.stamp, now, limit):
            raise LostError(NodeReason.STALE_TRANSFORM(chain=chain, limit=limit))

    def _trusted(self, now: float) -> Pose:
        """The correction in the navigation frame, unless a jump in odometry has left it in doubt."""
        correction, doubt = self._correction(self.frame, now), self._doubt
        if doubt is not None:
            here = self.odometry.newest(now).pose
            agrees = _agree(compose(correction.pose, here), compose(doubt.expected, here))
            # A localiser that was fed the jump is lost as well, so only a later word that agrees will do.
            settled = doubt.since + (_DIGESTION if correction.source == "tf" else 0.0)
            if min(correction.stamp, now) <= settled or not agrees:
                raise LostError(doubt.reason)
            self._doubt = None
            self._recent.clear()
        if self._recent and self._recent[-1].source != correction.source:
            self._recent.clear()
        self._recent.append(correction)
        return correction.pose

    def _correction(self, frame: str, now: float) -> _Correction:
        source, unspliced = self.odometry.newest(now).frame, invert(self.odometry.splice)
        if frame != source:
            # The whole chain comes first: where a filter publishes odom → base_link, `odom` differs from it.
            for end in (self._settings.robot_base_frame, source):
                if found := self.lookup(frame, end):
                    self.check_fresh(found, frame, end, now)
                    if end == source:
                        kind = "tf" if found.stamp else "rigid"
                        return _Correction(compose(found.pose, unspliced), kind, found.stamp)
                    if found.stamp:
                        pose = compose(found.pose, invert(self.odometry.at(found.stamp)))
                        fixed = self.lookup(frame, source)
                        return _Correction(pose, "rigid" if fixed and not fixed.stamp else "tf", found.stamp)
        if self._anchor and frame == (self._anchor[0] or self.map_frame):
            if self._has_amcl and self._strides >= _STRIDES:
                raise LostError(NodeReason.LOCALISER_SILENT(limit=self._settings.amcl_pose_distance))
            return self._anchor[1]
        if frame == source:
            return _Correction(unspliced, "rigid")
        raise LostError(NodeReason.NOT_LOCALISED(source=source, target=frame))

    def _tie(self) -> None:
        """A pose that is a little newer than the odometry is tied again once that has caught up."""
        last = self.odometry.last
        if self._fix and last:
            frame, pose, stamp = self._fix
            if stamp > last.stamp + self._settings.odom_timeout:
                stamp = last.stamp
            odometry = self.odometry.at(stamp)
            if self._flies:  # odometry knows which way is up, and a click does not
                pose = (pose[0], pose[1], odometry[2])
            source = "amcl" if self._has_amcl else "start"
            self._anchor = (frame, _Correction(compose(pose, invert(odometry)), source, stamp))
            self._fix = self._fix if stamp > last.stamp else None
            self._strides, self._stride_from = 0, last.pose
            self._recent.clear()


def chain_between(parents: Mapping[str, str], target: str, source: str) -> tuple[list[str], list[str]] | None:
    """The frames from ``target`` and from ``source`` up to their common ancestor; None if they have none."""
    chains = [target], [source]
    for frames in chains:
        while (parent := parents.get(frames[-1])) is not None and parent not in frames:
            frames.append(parent)
    down, up = chains
    if up[-1] != down[-1] or not (target and source):
        return None
    return [frame for frame in down if frame not in up], [frame for frame in up if frame not in down]


def _agree(a: Pose, b: Pose) -> bool:
    return all(apart <= most for apart, most in zip(separation(a, b), _AGREEMENT, strict=True))


def with_yaw(values: tuple[float, ...]) -> Pose:
    """[x, y] or [x, y, yaw] as a pose."""
    return values[0], values[1], values[2] if len(values) > 2 else 0.0
