"""The `safe` controller of ground robots that have no acceleration limit, as the paper's have none.

Such a robot can stop at any tick, so the braking check is that the next step is free.
"""

import math
from collections import deque

import numpy as np

from .._config import Config
from .._field.solver import FieldSolver
from .._geometry.body import body_of
from .._geometry.grid import Grid
from .._geometry.plane import Array, wrap
from .._geometry.surroundings import Surroundings
from .._robots.base import GroundRobot
from .._robots.catalogue import make_robot
from .base import Controller, Decision, Situation
from .paper_law import input_limits
from .search_escape import past_minima, trap
from .search_manoeuvre import KEPT_MARGIN, Limits, Target, best_manoeuvre
from .search_target import NO_TARGET, half_depth, is_fresh, pursue

HORIZON = 1.5
GOAL_DEPTH = 0.003  # how far inside a goal region it stops, so that rounding cannot put it outside


def limits_of(config: Config) -> Limits:
    """The search's view of a robot."""
    tick, delay = 1.0 / config.controller_frequency, config.command_delay
    speed, turn = input_limits(config)
    car = config.robot == "car"
    if car:
        # Its wheel wavers for as long as it takes to hear of it, and the more the faster it goes.
        speed = min(speed, turn) * min(1.0, 0.1 / (tick + delay))
    # A quarter of a tick's travel is for the delay that nobody declared.
    margin = (max(config.footprint_padding, 0.012) + 0.25 * speed * tick) / KEPT_MARGIN
    step = max(tick + delay, 0.1)
    return Limits(speed, turn, config.wheelbase if car else 0.0, config.allow_reversing, step, margin)


class Search(Controller):
    """Heads for a far point of the descent line by the quickest manoeuvre that touches nothing."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        robot = make_robot(config)
        assert isinstance(robot, GroundRobot)
        self._robot, self._body = robot, body_of(config)
        self._tick = 1.0 / config.controller_frequency
        self._in_flight: deque[Array] = deque(maxlen=math.ceil(config.command_delay / self._tick - 1e-9))
        self._target = NO_TARGET
        self._aligning = False

    @property
    def horizon(self) -> float:
        limits = limits_of(self.config)
        return max(HORIZON, 4.0 * limits.speed * limits.step)

    def warm_up(self) -> None:
        grid = Grid(np.zeros((8, 8)), 1.0)
        field = FieldSolver(grid, Config(assembler="scipy", xy_goal_tolerance=1.0)).solve((4.0, 4.0))
        world, states = Surroundings(np.zeros((0, 4))), np.zeros((1, 4))
        pursue(world, self._body, limits_of(self.config), states, np.zeros((1, 2)), field._table, NO_TARGET)
        best_manoeuvre(
            world, self._body, limits_of(self.config), states, Target(0.0, 0.0, 0.0, 1.0, 1.0, 0.0)
        )
        if self.config.field == "poisson":
            past_minima(field._table, np.zeros((1, 2)), 1.0)
        self._robot.advance(np.zeros(len(self._robot.state_names)), np.zeros(2), self._tick)
        wrap(0.0)

    def restart(self) -> None:
        self._target, self._aligning = NO_TARGET, False

    def drive(self, situation: Situation) -> Decision:
        limits, states = limits_of(self.config), self._possible_states(situation.state)
        limits = limits._replace(speed=min(limits.speed, situation.speed_limit))
        if limits.speed <= 0.0:
            return Decision(self.stop(situation.t, situation.state), blocked=True)
        if self._in_goal(situation, states):
            return self._finish(situation, limits, states)
        self._aligning = False
        world, table = situation.surroundings, situation.field._table
        v = turn = end = 0.0
        if is_fresh(self._target, *states[len(states) // 2, :2]):
            v, turn, end = best_manoeuvre(world, self._body, limits, states, self._target)
        if end == 0.0:
            line = situation.line
            if self.config.field == "poisson":
                line = past_minima(table, line, self.horizon)
            v, turn, self._target = pursue(world, self._body, limits, states, line, table, self._target)
        if math.isnan(self._target.x):
            return Decision(self._send(0.0, 0.0), blocked=True, failure=trap(situation, self.config, 0.01))
        # On its way over a ridge of the Poisson field, V has to rise.
        return Decision(self._send(v, turn), manoeuvring=self.config.field == "poisson")

    def stop(self, t: float, state: Array) -> Array:
        return self._send(0.0, 0.0)

    def _send(self, v: float, turn: float) -> Array:
        car = self.config.robot == "car"
        u = np.array([v, turn]) if car else self._robot.from_twist(np.zeros(3), v, turn, self._tick)
        self._in_flight.append(u)
        return u

    def _possible_states(self, state: Array) -> Array:
        """Where a command may find the robot: with none of the delay, half of it, and all."""
        delay = self.config.command_delay
        states = np.zeros((3 if delay else 1, 4))
        for row in range(len(states)):
            ahead, span = state, 0.5 * row * delay
            for age, u in zip(range(len(self._in_flight) - 1, -1, -1), self._in_flight, strict=True):
                if span > age * self._tick:
                    ahead = self._robot.advance(ahead, u, min(self._tick, span - age * self._tick))
            states[row, : len(ahead)] = ahead
        return states

    def _in_goal(self, situation: Situation, states: Array) -> bool:
        """Is it well inside, wherever the commands on their way take it."""
        goal, tolerance = situation.goal, self.config.xy_goal_tolerance
        depth = 0.0 if self._aligning else half_depth(situation, tolerance)
        if goal.region is not None:
            depth = min(depth, GOAL_DEPTH)
        return all(goal.gap(x, y, tolerance) < -depth for x, y in states[:, :2])

    def _finish(self, situation: Situation, limits: Limits, states: Array) -> Decision:
        """Take the goal's heading, if it has one."""
        goal, config = situation.goal, self.config
        # A car cannot take a heading more finely than its manoeuvres end.
        near = min(config.yaw_goal_tolerance, max(0.5 * config.yaw_goal_tolerance, 0.05))
        if goal.yaw is None or all(abs(wrap(goal.yaw - theta)) < near for theta in states[:, 2]):
            return Decision(self._send(0.0, 0.0), arrived=True)
        self._aligning = True
        for margin in (limits.margin, 0.1 * limits.margin):
            target = Target(goal.x, goal.y, margin, 0.9 * config.xy_goal_tolerance, 1.0, goal.yaw)
            v, turn, end = best_manoeuvre(situation.surroundings, self._body, limits, states, target)
            if end != 0.0:
                return Decision(self._send(v, turn), manoeuvring=True)
        return Decision(self._send(0.0, 0.0), failure="there is no room to turn to the goal's heading")
