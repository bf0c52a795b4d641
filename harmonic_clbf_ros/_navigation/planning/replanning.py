"""When to solve the field again for what the sensors have found, and which of it to count."""

import math

import numpy as np

from ..._geometry.neighbours import near
from ..._geometry.plane import NO_POINTS, Array
from ..._reasons.failures import Cause
from .route import Route

_CONFIRMED = 3.5  # m within which an obstacle is surely where it seems
_FELT = 0.5  # m beside the body, within which an obstacle should bend the way
_SAME = 0.12  # m between two points that stand for one thing
_PAUSES = (0.2, 1.0, 2.0)  # s between solves: for a way that is shut, is crowded, or has opened
_CLEARING = 3.0  # s in which the lasers may clear a wall of the map that shuts the goal off
_RETRY = 5.0  # s between attempts at a goal that is cut off, if nothing is seen to change
_RETURNS = 2  # times a trip may go back to a way that has opened; more would be swinging between two


class Replanning:
    """The memory and the timers of one trip."""

    def __init__(self) -> None:
        self.returns_left = _RETURNS
        self._heeded = NO_POINTS  # hits that have stopped the robot, though they are no confirmed obstacles
        self._tried = self._confirmed = NO_POINTS  # the obstacles at the last attempt; those seen from near
        self._attempt = self._walled_in = -math.inf

    def may_yet_clear(self, t: float, cause: Cause) -> bool:
        """With `clear_map`, a wall that rules the goal out may have gone. Is it too early to tell."""
        if self._walled_in == -math.inf:  # as is ``t`` before the first tick
            self._walled_in = t
        walled = cause in (Cause.CUT_OFF, Cause.GOAL_OCCUPIED, Cause.GOAL_UNKNOWN)
        return walled and t <= self._walled_in + _CLEARING

    def heed(self, hits: Array) -> None:
        """Count these as obstacles too, until the robot has waited for the way to clear."""
        self._heeded = np.vstack([self._heeded, hits[~near(self._heeded, hits, 0.01)]])

    def confirm(self, place: tuple[float, float], obstacles: Array) -> None:
        """Note which obstacles have been seen from nearby. From afar, a way may only seem shut."""
        close = np.hypot(*(obstacles - place).T) < _CONFIRMED
        self._confirmed = obstacles[close | near(self._confirmed, obstacles, _SAME)]

    def choices(
        self, t: float, route: Route | None, obstacles: Array, afresh: bool, waiting: bool
    ) -> tuple[Array, ...]:
        """For `Request`. Unless ``afresh``, what the route avoids is kept, so that it does not swing back."""
        self._attempt, self._tried = t, obstacles
        self._heeded = NO_POINTS if waiting else self._heeded
        sets = [obstacles, self._confirmed] if len(self._confirmed) < len(obstacles) else [obstacles]
        if route is not None and not afresh:
            gone = route.points[~near(np.vstack([obstacles, self._heeded]), route.points, _SAME)]
            if len(gone):
                kept = [np.vstack([points, gone]) for points in sets]
                sets = kept + sets if self.returns_left else kept
        return tuple(np.vstack([points, self._heeded]) if len(self._heeded) else points for points in sets)

    def is_in_the_way(self, t: float, route: Route, line: Array, obstacles: Array) -> bool:
        """Do obstacles that the route does not know lie on its ``line``, or crowd the start of it."""
        since = t - self._attempt
        if since < _PAUSES[0]:
            return False
        if len(line) < 2 or near(line, self._confirmed, route.blocking_distance).any():
            return True
        fresh = obstacles[~near(self._tried, obstacles, _SAME)]
        if since >= 2 * _PAUSES[0] and near(line, fresh, route.blocking_distance).any():
            return True
        return since >= _PAUSES[1] and bool(
            near(line[: len(line) // 3 + 1], fresh, route.radius + _FELT).any()
        )

    def may_have_opened(self, t: float, route: Route | None, obstacles: Array, waiting: bool) -> bool:
        """Have enough obstacles gone since the last attempt to try again."""
        since = t - self._attempt
        if since < _PAUSES[1 if waiting else 2]:
            return False
        before = self._tried if waiting or route is None or not self.returns_left else route.points
        gone = np.count_nonzero(~near(np.vstack([obstacles, self._heeded]), before, _SAME))
        return bool(gone >= min(3, max(1, len(before)))) or (waiting and since >= _RETRY)
