"""What is particular to the trips of a ground robot, of a governed system, and of the paper's laws."""

from functools import partial

import numpy as np

from .._control.base import Controller, Situation
from .._control.leader import Leader
from .._control.minima import past_minima
from .._errors import UnreachableError
from .._field.field import table_of
from .._geometry.body import body_of
from .._geometry.goal import Goal
from .._geometry.neighbours import near
from .._geometry.plane import Array
from .._geometry.regions import Disc
from .._perception.base.motion import Motion
from .._perception.view import RADIUS, VX, VY, View
from .._reasons.failures import Cause
from .planning import jobs
from .planning.descent_line import Line
from .planning.planner import Planner
from .planning.route import Route, Stance
from .planning.route_solver import minds_heading
from .traffic.lanes import in_lane
from .traffic.right_of_way import RightOfWay
from .trip import Segments, Step, Trip

_HEEDED = 0.6  # m round the body, within which the hits that have stopped it lie


class GroundTrip(Trip):
    """It takes turns at doors, and keeps to a lane in corridors."""

    def __init__(self, goal: Goal, planner: Planner, controller: Controller) -> None:
        super().__init__(goal, planner, controller)
        self._right_of_way = RightOfWay()
        self._useless: Route | None = None  # the robot stands while this one is being replaced

    def step(
        self, view: View, state: Array, motion: Motion | None, limit: float, way_out: Array | None
    ) -> Step:
        assert motion is not None
        forward, sideways, turn = motion.last
        moving = forward, sideways, 0.0 if motion.drive.wheelbase else turn
        self._planner.stance = Stance(view.pose[2], moving, motion.turning, view.seen)
        return super().step(view, state, motion, limit, way_out)

    def _set_off(self) -> None:
        planner = self._planner
        if minds_heading(planner.config):
            self._useless = planner.route if planner.route is not None and planner.route.is_tight else None
            planner.request()
        super()._set_off()

    def _replan(self, situation: Situation) -> None:
        view = situation.view
        reach = body_of(self._planner.config).outer + _HEEDED
        hits = view.hits[np.hypot(*(view.hits[:, :2] - view.pose[:2]).T) < reach, :2]
        self._useless = self._planner.route
        self._planner.replan(hits if situation.motion and situation.motion.at_rest else hits[:0])

    def _line(self, view: View) -> Line | None:
        line, planner = super()._line(view), self._planner
        if planner.route is not self._useless or not (planner.busy or planner.blocked):
            self._useless = None
        return line if self._useless is None else None

    def _descent(self, view: View, segments: Segments) -> Line | None:
        planner = self._planner
        line, route = super()._descent(view, segments), planner.route
        if (
            planner.config.field == "poisson"
            and line is not None
            and route is not None
            and route.path is None
        ):
            return past_minima(table_of(route.field), *line)
        return line

    def _guided(self, situation: Situation) -> Situation:
        planner, field = self._planner, situation.field
        if planner.manoeuvre is not None:
            return situation._replace(manoeuvre=planner.manoeuvre, keep_to_line=False)
        if self.path is not None or field is None or planner.config.field == "poisson":
            return situation
        return situation._replace(cost=lambda points: -field.log_h(points))

    def _drive(self, situation: Situation, dt: float) -> Step:
        situation = situation._replace(in_worker=partial(jobs.start, self._planner.worker))
        view, line, config = situation.view, situation.line, self._planner.config
        if (aside := self._right_of_way.way_aside(view, body_of(config), line, self._held_up)) is not None:
            return self._give_way(dt, self._controller.drive(_towards_refuge(situation, aside)).u)
        speed = min(situation.speed_limit, config.max_linear_vel)
        if (lane := in_lane(view, body_of(config), line, speed)) is not None:
            situation = situation._replace(line=lane, keep_to_line=True, passing=True, cost=None)
        return super()._drive(situation, dt)


class GovernedTrip(Trip):
    """Its lines start at the governor's reference, and it makes progress while that does.

    With no look-ahead, it rests while a track will pass over its line within two seconds.
    """

    def __init__(self, goal: Goal, planner: Planner, controller: Controller) -> None:
        super().__init__(goal, planner, controller)
        assert isinstance(controller, Leader)
        self._leader = controller
        self._has_way_out = False

    def step(
        self, view: View, state: Array, motion: Motion | None, limit: float, way_out: Array | None
    ) -> Step:
        if self._leader.governor.design.overwhelmed:
            raise UnreachableError(self._leader.governor.trouble, Cause.NO_PROGRESS)
        if self._has_way_out != (way_out is not None):
            self._has_way_out = way_out is not None
            self._leader.restart()
        return super().step(view, state, motion, limit, way_out)

    def _line(self, view: View) -> Line | None:
        governor = self._leader.governor
        return super()._line(view if governor.trouble else view._replace(pose=(*governor.reference, 0.0)))

    def _place(self) -> tuple[float, float] | None:
        """The planner is not told of every tick."""
        place = super()._place()
        return place if place is None or self._has_way_out else self._leader.governor.place

    def _check_progress(self) -> None:
        leader = self._leader
        if leader.is_stuck:
            why = leader.governor.trouble or "the way is too tight, or the system does not settle in the goal"
            x, y = leader.governor.place
            message = f"no progress for {leader.idle_time:.0f} s at ({x:.2f}, {y:.2f}): {why}"
            raise UnreachableError(message, Cause.NO_PROGRESS)

    def _drive(self, situation: Situation, dt: float) -> Step:
        if len(tracks := situation.view.tracks):
            places = tracks[:, :2] + np.linspace(0.0, 2.0, 11)[:, None, None] * tracks[:, VX : VY + 1]
            reach = body_of(self._planner.config).outer + tracks[:, RADIUS].max() + 0.4
            if near(situation.line, places.reshape(-1, 2), reach).any():
                return self._give_way(dt, None)
        step = super()._drive(situation, dt)
        if step.status != "arrived":
            self._check_progress()
        return step


class PaperTrip(Trip):
    """The paper's laws need no line, get no help, and never give up."""

    def _descent(self, view: View, segments: Segments) -> Line | None:
        if self._planner.route is None:
            return super()._descent(view, segments)
        x, y, _ = view.pose
        return self._planner.line(segments, x, y, self._controller.horizon) or (np.array([[x, y]]), False)


def _towards_refuge(situation: Situation, aside: Array) -> Situation:
    """With the end of a way to the side as the goal."""
    x, y = aside[-1].tolist()
    refuge = Goal(x, y, region=Disc((x, y), 0.12))
    return situation._replace(
        goal=refuge, line=aside, line_ends_at_goal=True, keep_to_line=False, cost=None, manoeuvre=None
    )
