"""One request to go somewhere, how it ended, and what Nav2's clients call that."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from .._errors import Cause, HarmonicError, UnreachableError
from .._geometry.goal import Goal
from .._geometry.plane import Pose, compose
from .localisation import LostError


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
    """Waypoints to pass in order, stopping only at the last.

    A mission with ``on_end`` has a client who waits for the answer, so it gives up when the pose is lost for
    long. Once it has ended, ``outcome`` is "arrived", "failed", "cancelled" or "replaced".
    """

    waypoints: list[Waypoint]
    on_end: Callable[[], object] | None = None
    passed: int = 0
    elapsed: float = 0.0
    outcome: str = ""
    reason: str = ""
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

    def length_beyond(self) -> float:
        """From the next waypoint to the last, in straight lines."""
        points = [(goal.x, goal.y) for _, goal in self.waypoints[self.passed :]]
        return sum(math.dist(a, b) for a, b in pairwise(points))

    def end(self, outcome: str, reason: str = "", error: Exception | None = None) -> None:
        """Settle it; only the first ending counts."""
        if not self.outcome:
            self.outcome, self.reason, self.error = outcome, reason, error
            if outcome == "arrived":
                self.passed = len(self.waypoints)
            if self.on_end is not None:
                self.on_end()


# Nav2's navigators pass on the codes of its planner (2xx) and controller (1xx).
_CODES = {
    Cause.START_OFF_MAP: 203,
    Cause.GOAL_OFF_MAP: 204,
    Cause.START_OCCUPIED: 205,
    Cause.GOAL_OCCUPIED: 206,
    Cause.GOAL_UNKNOWN: 208,
    Cause.CUT_OFF: 208,
    Cause.NO_PROGRESS: 105,
}
_UNKNOWN = {"compute_path_to_pose": 200, "navigate_to_pose": 9000, "navigate_through_poses": 9100}
_TF_ERROR = 2  # above each action's UNKNOWN


def error_code(action: str, error: Exception | None) -> int:
    """The ``error_code`` of a Nav2 action's result. As there, a cancelled or replaced goal has none."""
    if error is None:
        return 0
    if isinstance(error, UnreachableError) and error.cause in _CODES:
        return _CODES[error.cause]
    return _UNKNOWN[action] + (_TF_ERROR if isinstance(error, LostError) else 0)


def explain(error: Exception) -> str:
    """An error as a ``reason``."""
    if isinstance(error, HarmonicError):
        return str(error)
    return f"internal error: {type(error).__name__}: {error}"
