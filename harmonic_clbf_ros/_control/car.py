"""The `safe` controller of a car with limits on its acceleration and steering.

It pursues the descent line forwards for as long as a rehearsal shows that this works. Where it does not, the
car stops, searches for a manoeuvre and drives that. Every command passes the braking check.
"""

import math

import numpy as np

from .._config import Config
from .._geometry.plane import Array, wrap
from .._geometry.surroundings import Surroundings, nearby
from .._robots.roomba import arc
from .._safety.braking import floor_at
from .base import Controller, Decision, Situation
from .car_chassis import Chassis
from .car_manoeuvre import Manoeuvre
from .car_planner import AIM, Planner
from .car_pursuit import Pursuit, Rehearsal, Route, even_route, lookaheads, steering_speed, vehicle_of
from .car_search import Search, Task
from .motion import least_margin, stopping_distance

_PATIENCE = 0.7  # s at a standstill that the braking check has forced, before it seeks another way
_RETRIES = 3  # of a search that fails among laser hits, which may yet go away
_LOOK_UP = 8  # ticks of a search after which it looks whether the way has cleared


class CarDriver(Controller):
    """Follows, manoeuvres and parks; or says that there is no room to."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._chassis = Chassis(config)
        self._car, self._described = vehicle_of(config), config
        self.restart()

    def restart(self) -> None:
        self._pursuit = Pursuit()
        self._planner = Planner()
        self._planning = 0  # ticks that the search under way has taken
        self._manoeuvre: Manoeuvre | None = None
        self._parked = False
        self._stalled = 0.0
        self._retries, self._retry_at = 0, -math.inf

    @property
    def horizon(self) -> float:
        radius = self._car.radius
        return max(1.6, 3.5 * radius + 0.4, stopping_distance(self.config) + 1.5 * radius + 0.6)

    def warm_up(self) -> None:
        car, pose = self._car, (0.0, 0.0, 0.0)
        world = Surroundings(nearby(np.array([[2.0, 0.0, 2.0, 1.0]]), 0.0, 0.0, 9.0))
        route = even_route(np.array([[0.0, 0.0], [1.0, 0.0]]), 0.1, 1.0, 0.1)
        self._pursuit.choose(world.segments, car, route, pose, 0.0, 0.0, 0.0)
        Search(world, car, route, pose, Task(0.3, 0.0, 1.0, 0.5, 2.0, 0, math.nan, 0.1)).advance(1.0)
        steering_speed(car, 0.0, 1.0), wrap(0.0), arc(*pose, 1.0, 1.0, 1.0)
        self._chassis.motion.can_stop(world, car.body, self.config, 0.1, 0.1)

    def drive(self, situation: Situation) -> Decision:
        chassis, config = self._chassis, self.config
        chassis.measure(situation.t, situation.state, config)
        if config is not self._described:
            self._car, self._described = vehicle_of(config), config
        route = self._route(situation)
        self._parked = self._manoeuvre is None and self._is_parked(situation, route)
        if self._parked:
            at_rest = chassis.motion.at_rest
            return Decision(chassis.brake(), arrived=at_rest)
        if situation.speed_limit == 0:
            return Decision(chassis.brake())

        wish = self._manoeuvre.wish(chassis, self._car, config) if self._manoeuvre else None
        if wish is None:
            self._manoeuvre = None
            may_pursue = self._stalled <= _PATIENCE and self._planning % _LOOK_UP == 0
            way = self._pursue(situation, route) if may_pursue else None
            if way is None or (self._planning and not way.complete):
                return self._plan(situation, route)
            self._drop_plans()
            wish = way.speed, way.curvature
        speed = math.copysign(min(abs(wish[0]), situation.speed_limit), wish[0])
        u = chassis.steer(situation.surroundings, self._car.body, speed, wish[1])
        self._pursuit.drove(abs(u[0]) * chassis.motion.dt)
        if chassis.held_back and abs(u[0]) < 0.06:
            self._stalled += chassis.motion.dt
        elif u[0] != 0:
            self._stalled = max(0.0, self._stalled - chassis.motion.dt / 2)
        if self._stalled > _PATIENCE:
            self._manoeuvre = None
        return Decision(
            u, blocked=chassis.held_back and chassis.motion.v == 0, manoeuvring=self._manoeuvre is not None
        )

    def brake(self, t: float, state: Array) -> Array:
        self._chassis.measure(t, state, self.config)
        self._drop_plans()
        return self._chassis.brake()

    def stop(self, t: float, state: Array) -> Array:
        self._chassis.measure(t, state, self.config)
        self._drop_plans()
        return self._chassis.stop()

    def _drop_plans(self) -> None:
        self._planner.reset()
        self._planning, self._manoeuvre = 0, None

    def _route(self, situation: Situation) -> Route:
        line, goal, tolerance = situation.line, situation.goal, self.config.xy_goal_tolerance
        slack = -1.0
        if situation.line_ends_at_goal:
            slack = AIM * max(-goal.gap(line[-1, 0], line[-1, 1], tolerance), 0.01)
        look = self.horizon - 0.8 * lookaheads(self._car, 0.0)[0]
        return even_route(line, self.horizon / 50, look, slack)

    def _heading_error(self, situation: Situation, heading: float) -> float:
        """As a share of the tolerance."""
        yaw = situation.goal.yaw
        return 0.0 if yaw is None else abs(wrap(yaw - heading)) / self.config.yaw_goal_tolerance

    def _is_parked(self, situation: Situation, route: Route) -> bool:
        """It brakes once well inside the tolerances, and then has the rest of them to come to rest in."""
        motion = self._chassis.motion
        x, y, theta = motion.expected
        depth = -situation.goal.gap(x, y, self.config.xy_goal_tolerance)
        askew = self._heading_error(situation, theta)
        if self._parked or motion.at_rest:
            return depth >= min(0.02, 0.4 * abs(route.slack)) and askew <= 0.85
        return route.slack > 0 and depth >= 0.65 * route.slack and askew <= 0.6

    def _pursue(self, situation: Situation, route: Route) -> Rehearsal | None:
        """The best way of following the line; None where that leads nowhere."""
        car, chassis, world = self._car, self._chassis, situation.surroundings
        pose, length = chassis.motion.expected, route.step * (len(route.points) - 1)
        floor = floor_at(world, car.body, pose, least_margin(self.config) + 0.01) - 0.002
        best = self._pursuit.choose(
            world.segments, car, route, pose, chassis.curvature, chassis.motion.v, floor
        )
        if not best.complete and best.progress < max(0.3, car.radius):
            return None
        misses = not best.complete or self._heading_error(situation, best.heading) > 0.55
        if misses and self._is_parking(situation, route) and length < 2 * car.radius + 0.1:
            return None
        return best

    def _is_parking(self, situation: Situation, route: Route) -> bool:
        """Is a goal with a heading so near that a manoeuvre should end in it."""
        near = route.step * (len(route.points) - 1) < 2.5 * self._car.radius + 0.4
        return near and route.slack > 0 and situation.goal.yaw is not None

    def _plan(self, situation: Situation, route: Route) -> Decision:
        """Come to rest, and search."""
        motion, config, world = self._chassis.motion, self.config, situation.surroundings
        at_rest, u = motion.at_rest, self._chassis.brake()
        waiting = situation.t < self._retry_at
        if waiting or not at_rest:
            return Decision(u, blocked=waiting, manoeuvring=True)
        parking, yaw = self._is_parking(situation, route), situation.goal.yaw
        heading = yaw if parking and yaw is not None else math.nan
        legs = self._planner.advance(world, self._car, route, motion.pose, heading, self.horizon, config)
        self._planning += 1
        if legs is None:
            return Decision(u, blocked=self._retries > 0, manoeuvring=True)
        self._planning, self._stalled = 0, 0.0
        if legs:
            self._manoeuvre, self._pursuit, self._retries = Manoeuvre(legs), Pursuit(), 0
            return Decision(u, manoeuvring=True)
        hits = (world.segments[:, :2] == world.segments[:, 2:]).all(axis=1)
        if hits.any() and self._retries < _RETRIES:
            self._retries += 1
            self._retry_at = situation.t + min(config.movement_time_allowance, 10.0) / 6
            return Decision(u, blocked=True)
        x, y, _ = motion.pose
        task = "reach the goal's heading" if parking else "get on"
        return Decision(
            u,
            failure=f"at ({x:.2f}, {y:.2f}) the car finds no manoeuvre to {task}: "
            f"there is too little room for its turning radius of {self._car.radius:.2f} m",
        )
