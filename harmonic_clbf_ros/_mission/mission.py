"""One request to go somewhere, and how it ended."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from .._errors import HarmonicError, UnreachableError
from .._geometry.goal import Goal
from .._geometry.plane import Array, Pose, compose, transform
from .._reasons.failures import Cause
from .._reasons.node import NodeReason
from .._reasons.why import FINE, Reason
from .trust import DistrustError


class Waypoint(NamedTuple):
    """A goal in a named frame."""

    frame: str
    goal: Goal

    def seen_from(self, frame: str, offset: Pose) -> "Waypoint":
        """The same place in ``frame``, in which its own frame has the pose ``offset``."""
        if not any(offset):
            return Waypoint(frame, self.goal)
        x, y, yaw = compose(offset, (self.goal.x, self.goal.y, self.goal.yaw or 0.0))
        return Waypoint(frame, Goal(x, y, None if self.goal.yaw is None else yaw))


@dataclass(eq=False)
class Mission:
    """Waypoints to pass in order, stopping only at the last; or one, and a ``path`` to it in its frame.

    A mission with ``on_end`` has a client who waits for the answer, so it gives up when the pose is lost for
    long. Once it has ended, ``outcome`` is "arrived", "failed", "cancelled" or "replaced".
    """

    waypoints: list[Waypoint]
    on_end: Callable[[], object] | None = None
    path: Array | None = None
    passed: int = 0
    elapsed: float = 0.0
    outcome: str = ""
    reason: Reason = FINE
    error: Exception | None = None

    @property
    def at_last(self) -> bool:
        """Is it heading for the last waypoint."""
        return self.passed >= len(self.waypoints) - 1

    @property
    def goal(self) -> Goal:
        """Where it is heading. Only the last waypoint's heading counts."""
        goal = self.waypoints[self.passed].goal
        return goal if self.at_last else replace(goal, yaw=None)

    def move_to(self, frame: str, pose_of: Callable[[str], Pose]) -> None:
        """Express it in ``frame``, given the pose that each other frame has there."""
        if any(waypoint.frame != frame for waypoint in self.waypoints):
            offsets = [pose_of(waypoint.frame) for waypoint in self.waypoints]
            self.waypoints = [
                one.seen_from(frame, at) for one, at in zip(self.waypoints, offsets, strict=True)
            ]
            if self.path is not None:
                self.path = transform(offsets[-1], self.path)

    def length_beyond(self) -> float:
        """From the next waypoint to the last, in straight lines."""
        points = [(goal.x, goal.y) for _, goal in self.waypoints[self.passed :]]
        return sum(math.dist(a, b) for a, b in pairwise(points))

    def end(self, outcome: str, reason: Reason = FINE, error: Exception | None = None) -> None:
        """Settle it; only the first ending counts."""
        if not self.outcome:
            self.outcome, self.reason, self.error = outcome, reason, error
            if outcome == "arrived":
                self.passed = len(self.waypoints)
            if self.on_end is not None:
                self.on_end()


def explain(error: Exception) -> Reason:
    """An error as a ``reason``."""
    if isinstance(error, DistrustError):
        return error.reason
    if isinstance(error, UnreachableError):
        return Reason(str(error), error.cause)
    if isinstance(error, HarmonicError):
        return Reason(str(error), NodeReason.REFUSED)
    return Reason(f"{Cause.INTERNAL()}: {type(error).__name__}: {error}", Cause.INTERNAL)
