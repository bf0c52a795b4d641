"""The `safe` controller of a car with limits on its acceleration and steering.

It pursues the descent line forwards for as long as a rehearsal shows that this works. Where it does not, the
car stops, searches for a manoeuvre and drives that. Every command passes the braking check.
"""

import math
from collections.abc import Generator

import numpy as np

from .._config import Config
from .._robots.roomba import arc
from .._world.geometry import Array, wrap
from .._world.surroundings import Surroundings, nearby
from .base import Controller, Decision, Situation
from .braking import floor_at
from .car_chassis import Chassis
from .car_manoeuvre import Manoeuvre
from .car_pursuit import Pursuit, Route, even_route, lookaheads, steering_speed, vehicle_of
from .car_search import Leg, Search, Task
from .motion import least_margin, stopping_distance

_WORK = 500.0  # µs of searching a tick, about
_PATIENCE = 0.7  # s at a standstill that the braking check has forced, before it seeks another way
_RETRIES = 3  # of a search that fails while a laser is in use
_MOST_ATTEMPTS = 8  # manoeuvres from one place
_AIM = 0.6  # of the room in the goal that it aims to stop within
# The searches: the turn of one arc (rad), the room beyond the least margin (m), the share of the goal's
# tolerances to use, and the share of `movement_time_allowance` that each may take.
_PASSES = ((0.3, 0.05, _AIM, 0.2), (0.2, 0.025, 0.75, 0.25), (0.1, 0.01, 0.8, 0.3))


class CarDriver(Controller):
    """Follows, manoeuvres and parks; or says that there is no room to."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._chassis = Chassis(config)
        self._car, self._described = vehicle_of(config), config
        self.restart()

    def restart(self) -> None:
        self._pursuit = Pursuit()
        self._planning: Generator[None, None, list[Leg]] | None = None
        self._manoeuvre: Manoeuvre | None = None
        self._parked = False
        self._stalled = 0.0
        self._retries, self._retry_at = 0, -math.inf
        self._planned_at: list[tuple[float, float]] = []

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
        if self._planning is not None:
            return self._plan(situation, route)

        wish = self._manoeuvre.wish(chassis, self._car, config) if self._manoeuvre else None
        if wish is None:
            self._manoeuvre = None
            wish = self._pursue(situation, route) if self._stalled <= _PATIENCE else None
        if wish is None:
            waiting = situation.t < self._retry_at
            if chassis.motion.at_rest and not waiting:
                self._planning, self._stalled = self._searches(situation, route), 0.0
            return Decision(chassis.brake(), blocked=waiting, manoeuvring=True)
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
        self._planning = self._manoeuvre = None
        return self._chassis.brake()

    def stop(self, t: float, state: Array) -> Array:
        self._chassis.measure(t, state, self.config)
        self._planning = self._manoeuvre = None
        return self._chassis.stop()

    def _route(self, situation: Situation) -> Route:
        line, goal, tolerance = situation.line, situation.goal, self.config.xy_goal_tolerance
        slack = -1.0
        if situation.line_ends_at_goal:
            slack = _AIM * max(-goal.gap(line[-1, 0], line[-1, 1], tolerance), 0.01)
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

    def _pursue(self, situation: Situation, route: Route) -> tuple[float, float] | None:
        """The speed and the curvature that follow the line; None where that leads nowhere."""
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
        return best.speed, best.curvature

    def _is_parking(self, situation: Situation, route: Route) -> bool:
        """Is a goal with a heading so near that a manoeuvre should end in it."""
        near = route.step * (len(route.points) - 1) < 2.5 * self._car.radius + 0.4
        return near and route.slack > 0 and situation.goal.yaw is not None

    def _searches(self, situation: Situation, route: Route) -> Generator[None, None, list[Leg]]:
        """Search a slice on each tick: first with long arcs and room to spare, then ever more finely."""
        car, config, world, pose = self._car, self.config, situation.surroundings, self._chassis.motion.pose
        again = sum(math.dist(place, pose[:2]) < 0.3 + car.radius / 2 for place in self._planned_at)
        if again >= _MOST_ATTEMPTS:
            return []
        self._planned_at.append(pose[:2])
        parking = self._is_parking(situation, route)
        yaw = situation.goal.yaw if parking and situation.goal.yaw is not None else math.nan
        # Where pursuit has let it down before, the manoeuvre itself must get further.
        earliest = int(max(0, again - 1) * max(0.3, 0.6 * car.radius) / route.step)
        ticks = min(config.movement_time_allowance, 20.0) * config.controller_frequency
        usual, short, _ = lookaheads(car, 0.0)
        for turn, spare, share, patience in _PASSES:
            task = Task(
                turn,
                floor_at(world, car.body, pose, least_margin(config) + spare),
                self.horizon,
                usual if turn == _PASSES[0][0] else short,
                1.3 if config.allow_reversing or parking else 2.0,
                earliest,
                yaw,
                (share - 0.1) * config.yaw_goal_tolerance,
            )
            search = Search(world, car, route._replace(slack=route.slack * share / _AIM), pose, task)
            for _ in range(math.ceil(patience * ticks)):
                legs = search.advance(_WORK)
                if legs:
                    return legs
                yield
                if legs is not None:
                    break
        return []

    def _plan(self, situation: Situation, route: Route) -> Decision:
        assert self._planning is not None
        u = self._chassis.brake()
        try:
            next(self._planning)
            return Decision(u, manoeuvring=True)
        except StopIteration as end:
            self._planning, legs = None, end.value
        if legs:
            self._manoeuvre, self._pursuit, self._retries = Manoeuvre(legs), Pursuit(), 0
            return Decision(u, manoeuvring=True)
        if situation.surroundings.shown.size and self._retries < _RETRIES:  # what the laser sees may leave
            self._retries += 1
            self._retry_at = situation.t + min(self.config.movement_time_allowance, 10.0) / 6
            return Decision(u, blocked=True)
        x, y, _ = self._chassis.motion.pose
        task = "reach the goal's heading" if self._is_parking(situation, route) else "get on"
        return Decision(
            u,
            failure=f"at ({x:.2f}, {y:.2f}) the car finds no manoeuvre to {task}: "
            f"there is too little room for its turning radius of {self._car.radius:.2f} m",
        )
