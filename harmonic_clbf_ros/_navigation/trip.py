"""One trip: on each tick, drive, wait, or give up."""

import math
from collections.abc import Callable
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from .._control.base import Controller, Situation
from .._control.lookahead.policy import approach_speed
from .._errors import UnreachableError
from .._geometry.body import body_of
from .._geometry.goal import Goal
from .._geometry.neighbours import near
from .._geometry.plane import Array, lengths_along
from .._perception.base.motion import Motion
from .._perception.view import View
from .._reasons.driving import Driving
from .._reasons.failures import Cause
from .._reasons.why import FINE, Reason
from .._robots.drive import Command
from .planning.descent_line import Line, as_segments
from .planning.given_path import GivenPath
from .planning.planner import Planner
from .planning.route import NO_WAY

_STAND_OFF = 0.8  # m short of an obstacle at which it waits, to leave room for whoever clears it
_FORGIVING = 0.25  # s of waiting that a second of driving makes up for, so that a long trip may wait often
_LONGEST_TICK = 0.5  # s; a longer gap between steps is a pause, not time spent trying
_SAME_TRIP = 1.0  # m by which a goal may move, and the trip go on

Segments = Callable[[], Array]  # the walls and hits near the robot, gathered only if they are needed


class Step(NamedTuple):
    """``u`` is as in a controller's proposal; None to brake."""

    u: Array | Command | None
    status: Literal["planning", "driving", "arrived"]
    reason: Reason = FINE


class Trip:
    """`step` raises `UnreachableError` when the trip has failed."""

    def __init__(self, goal: Goal, planner: Planner, controller: Controller) -> None:
        self.goal = self._goal_before = goal
        self.path: GivenPath | None = None
        self._planner, self._controller = planner, controller
        self._t = self._lost_since = -math.inf
        self._waited, self._held_up, self._placed = 0.0, False, False
        self._objection = FINE  # the gate's, on the last tick
        self._unseen_at: tuple[float, float] | None = None  # where it was last held back, if by the unknown

    def is_near(self, goal: Goal) -> bool:
        """Is a new goal so like this trip's that the trip can go on."""
        own = self.goal
        return goal.region == own.region and math.hypot(goal.x - own.x, goal.y - own.y) <= _SAME_TRIP

    def move_goal(self, goal: Goal) -> None:
        """The goal has moved a little, or has been sent again."""
        self.goal = goal
        if math.hypot(goal.x - self._goal_before.x, goal.y - self._goal_before.y) > 0.5:
            self._goal_before, self._waited = goal, 0.0

    def follow(self, path: GivenPath, goal: Goal) -> None:
        """Keep to a path that ends at the goal, and not to the field."""
        self.move_goal(goal)
        self.path = path

    def note_objection(self, objection: Reason, view: View) -> None:
        """After each step: why the gate held the robot back, if it did."""
        self._objection = objection
        if objection:
            self._unseen_at = view.pose[:2] if objection.why is Driving.NOT_SEEN else None

    def wait_for_pose(self, view: View) -> None:
        """In place of `step`, while the scans do not fit the map. That wait has an end too."""
        dt = self._pass_time(view)
        if view.doubted:
            self._wait(dt, view.trouble or "localisation looks wrong", Cause.LOST)

    def distance_remaining(self) -> float | None:
        """Along the descent line, or the path."""
        route, aim, place = self._planner.route, self._planner.goal, self._place()
        if self.path is not None:
            return self.path.length_left
        if (manoeuvre := self._planner.manoeuvre) is not None:
            length = manoeuvre.length_left
        else:
            length = NO_WAY if route is None or place is None else route.length(place)
        if aim is None or length >= NO_WAY:
            return None
        return length + math.hypot(self.goal.x - aim.x, self.goal.y - aim.y)

    def step(
        self, view: View, state: Array, motion: Motion | None, limit: float, way_out: Array | None
    ) -> Step:
        """``limit`` is the speed allowed. ``way_out`` is a line out of a keep-out zone that it stands in."""
        planner, dt = self._planner, self._pass_time(view)
        line = self._line(view) if way_out is None else (way_out, False)
        if planner.blocked and way_out is None:
            limit = min(limit, self._approach_speed(view, line))
            if limit == 0:
                self._wait(dt, str(planner.blocked))
                waiting = Driving.OBSTACLES_CUT_OFF(goal=self.goal, doing="; waiting for it to clear")
                return Step(None, "planning", waiting)
        if line is None and (planner.busy or planner.route is None):
            return Step(None, "planning", Driving.SOLVING())
        if line is None:
            self._wait(dt, "obstacles stand between the robot and its route")
            return Step(None, "planning", Driving.BLOCKED())
        field = None if planner.route is None else planner.route.field
        situation = Situation(
            state,
            view,
            motion,
            self.goal,
            field,
            *line,
            limit,
            self.path is not None,
            objection=self._objection,
            held_by_unknown=self._is_held_by_unknown(view),
        )
        return self._drive(situation if way_out is not None else self._guided(situation), dt)

    def _guided(self, situation: Situation) -> Situation:
        """With what more the route has for the controller."""
        return situation

    def _replan(self, situation: Situation) -> None:
        """The controller cannot go on by this route."""

    def _drive(self, situation: Situation, dt: float) -> Step:
        """Ask the controller, and see what its proposal means for the trip."""
        planner, proposal = self._planner, self._controller.drive(situation)
        self._held_up = proposal.reason.why is Driving.GIVING_WAY
        if proposal.failure:
            raise self._stuck(proposal.failure, situation.view)
        if proposal.replan:
            self._replan(situation)
        if proposal.arrived:
            return Step(proposal.u, "arrived")
        if self._held_up:
            return self._give_way(dt, proposal.u)
        self._waited = max(0.0, self._waited - _FORGIVING * dt)
        if planner.blocked and not proposal.reason:
            looking = Driving.OBSTACLES_CUT_OFF(goal=self.goal, doing="; going closer to look")
            return Step(proposal.u, "driving", looking)
        return Step(proposal.u, "driving", proposal.reason)

    def _place(self) -> tuple[float, float] | None:
        return self._planner.terrain.place

    def _line(self, view: View) -> Line | None:
        planner, (x, y, _), horizon = self._planner, view.pose, self._controller.horizon
        segments = cache(lambda: np.vstack([view.walls, as_segments(view.hits)]))
        if self.path is not None:
            return self.path.line(planner, segments, x, y, horizon)
        if not self._placed and planner.route is not None:
            self._placed = True
            self._set_off()
        return self._descent(view, segments)

    def _set_off(self) -> None:
        """The first field was solved from the map alone, and now the robot's place is known."""
        self._planner.follow_obstacles()
        self._planner.collect()

    def _descent(self, view: View, segments: Segments) -> Line | None:
        """Where the field does not suit the robot's place, one that does is asked for."""
        planner, (x, y, _), horizon = self._planner, view.pose, self._controller.horizon
        line = planner.line(segments, x, y, horizon)
        if (
            line is None
            and not planner.busy
            and not planner.blocked
            and view.t - self._lost_since > _LONGEST_TICK
        ):
            self._lost_since = view.t
            planner.request()
            planner.collect()
            line = planner.line(segments, x, y, horizon)
        return line

    def _approach_speed(self, view: View, line: Line | None) -> float:
        """Seen from afar a way may only seem shut, so the robot drives up to the obstacle before it waits."""
        route, config = self._planner.route, self._planner.config
        if line is None or route is None:
            return 0.0
        in_the_way = near(view.obstacles, line[0], route.blocking_distance)
        if not in_the_way.any():
            return math.inf
        gap = float(lengths_along(line[0])[in_the_way.argmax()]) - _STAND_OFF
        return 0.0 if gap < 0.05 else max(0.1, approach_speed(gap, config.max_linear_accel / 3, 0.3))

    def _give_way(self, dt: float, u: Array | Command | None) -> Step:
        self._wait(dt, "something that moves keeps the way shut")
        return Step(u, "driving", Driving.GIVING_WAY())

    def _pass_time(self, view: View) -> float:
        dt, self._t = min(view.t - self._t, _LONGEST_TICK) if self._t > -math.inf else 0.0, view.t
        return dt

    def _wait(self, dt: float, why: str, cause: Cause = Cause.CUT_OFF) -> None:
        self._waited += dt
        if self._waited > max(self._planner.config.blocked_timeout, 0.0 if self._planner.blocked else 5.0):
            raise UnreachableError(f"{why}; gave up after waiting {self._waited:.0f} s", cause)

    def _is_held_by_unknown(self, view: View) -> bool:
        place, outer = self._unseen_at, body_of(self._planner.config).outer
        return place is not None and math.dist(place, view.pose[:2]) < outer

    def _stuck(self, why: str, view: View) -> UnreachableError:
        """What is unknown is not tight, so the room is not blamed for it."""
        x, y, _ = view.pose
        if self._is_held_by_unknown(view):
            return UnreachableError(f"at ({x:.2f}, {y:.2f}) {Cause.CANNOT_SEE.text}", Cause.CANNOT_SEE)
        return UnreachableError(why, Cause.NO_PROGRESS)
