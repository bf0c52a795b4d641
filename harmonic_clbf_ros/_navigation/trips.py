"""What is particular to the trips of a ground robot, of the quadrotor, and of the paper's laws."""

import numpy as np

from .._control.base import Controller, Situation
from .._control.minima import past_minima
from .._field.field import table_of
from .._geometry.body import body_of
from .._geometry.goal import Goal
from .._geometry.neighbours import near
from .._geometry.plane import Array
from .._geometry.regions import Disc
from .._perception.view import RADIUS, VX, VY, View
from .planning.descent_line import Line
from .planning.planner import Planner
from .traffic.lanes import in_lane
from .traffic.right_of_way import RightOfWay
from .trip import Segments, Step, Trip


class GroundTrip(Trip):
    """It takes turns at doors, and keeps to a lane in corridors."""

    def __init__(self, goal: Goal, planner: Planner, controller: Controller) -> None:
        super().__init__(goal, planner, controller)
        self._right_of_way = RightOfWay()

    def _descent(self, view: View, segments: Segments) -> Line | None:
        line, route = super()._descent(view, segments), self._planner.route
        if self._planner.config.field == "poisson" and line is not None and route is not None:
            return past_minima(table_of(route.field), *line)
        return line

    def _drive(self, situation: Situation, dt: float) -> Step:
        view, line, config = situation.view, situation.line, self._planner.config
        if (aside := self._right_of_way.way_aside(view, body_of(config), line, self._held_up)) is not None:
            return self._give_way(dt, self._controller.drive(_towards_refuge(situation, aside)).u)
        speed = min(situation.speed_limit, config.max_linear_vel)
        if (lane := in_lane(view, body_of(config), line, speed)) is not None:
            situation = situation._replace(line=lane, keep_to_line=True, passing=True)
        return super()._drive(situation, dt)


class FlightTrip(Trip):
    """With no look-ahead, it hovers while a track will pass over its line within two seconds."""

    def _drive(self, situation: Situation, dt: float) -> Step:
        if len(tracks := situation.view.tracks):
            places = tracks[:, :2] + np.linspace(0.0, 2.0, 11)[:, None, None] * tracks[:, VX : VY + 1]
            reach = body_of(self._planner.config).outer + tracks[:, RADIUS].max() + 0.4
            if near(situation.line, places.reshape(-1, 2), reach).any():
                return self._give_way(dt, None)
        return super()._drive(situation, dt)


class PaperTrip(Trip):
    """The paper's laws need no line, get no help, and never give up."""

    def _descent(self, view: View, segments: Segments) -> Line | None:
        if self._planner.route is None:
            return super()._descent(view, segments)
        x, y, _ = view.pose
        return self._planner.line(segments, x, y, self._controller.horizon) or (np.array([[x, y]]), False)

    def _check_progress(self, situation: Situation, dt: float, excused: bool, held_back: bool) -> None:
        pass


def _towards_refuge(situation: Situation, aside: Array) -> Situation:
    """With the end of a way to the side as the goal."""
    x, y = aside[-1].tolist()
    refuge = Goal(x, y, region=Disc((x, y), 0.12))
    return situation._replace(goal=refuge, line=aside, line_ends_at_goal=True, keep_to_line=False)
