"""`planner_tolerance`: a goal where the robot does not fit gives way to the nearest where it does."""

from concurrent.futures import Future
from dataclasses import replace

from .._geometry.goal import Goal
from .._geometry.plane import Array, Pose
from .._navigation.core import Core
from .._reasons.failures import Cause


class Substitute:
    """For one goal at a time, and only once that has failed."""

    def __init__(self, navigator: Core, tolerance: float) -> None:
        self._navigator, self._tolerance = navigator, tolerance
        self._sought: tuple[Goal, Future[Array]] | None = None
        self._goal: Goal | None = None

    def reset(self) -> None:
        """For a new mission, before which the map may have changed."""
        self._sought = None

    def of(self, goal: Goal) -> Goal | None:
        """What to drive to in place of a goal; None while that is being sought."""
        self._goal = goal
        if self._sought is None or self._sought[0] != goal:
            return goal
        if not (path := self._sought[1]).done():
            return None
        return (
            goal
            if path.exception()
            else replace(goal, x=float(path.result()[-1, 0]), y=float(path.result()[-1, 1]))
        )

    def seek(self, cause: Cause, pose: Pose | None) -> bool:
        """After a failure: is there hope in moving the goal. The search has then begun."""
        goal, navigator = self._goal, self._navigator
        if cause is not Cause.GOAL_OCCUPIED or self._tolerance <= navigator.config.xy_goal_tolerance:
            return False
        if (
            goal is None
            or pose is None
            or goal.region is not None
            or (self._sought and self._sought[0] == goal)
        ):
            return False
        self._sought = goal, navigator.plan(pose, goal, self._tolerance)
        return True
