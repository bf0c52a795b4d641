"""What happens to a command on its way to the wheels."""

from collections import deque

import numpy as np

from .._files.faults import Imperfections
from .._geometry.plane import Array
from .._robots.base import GroundRobot, Robot
from .._robots.car import Car
from .._robots.drive import Twist


class SimulatedBase:
    """The base of a simulated robot. Only the delay applies to one that flies."""

    def __init__(self, robot: Robot, imperfections: Imperfections, rng: np.random.Generator) -> None:
        self._robot, self._imperfections, self._rng = robot, imperfections, rng
        late = imperfections.ticks_late(robot.config.controller_frequency)
        self._queue = deque([robot.idle_input()] * late)
        self._wheels = (0.0, 0.0, 0.0)  # the twist before slip

    def inputs_for(self, state: Array, twist: Twist, dt: float) -> Array:
        """A twist names a steering angle, so the rate to it counts from where earlier commands will lead."""
        assert isinstance(self._robot, GroundRobot)
        if isinstance(self._robot, Car):
            state = state + (0.0, 0.0, 0.0, dt * sum(u[1] for u in self._queue))
        return self._robot.inputs(state, twist, dt)

    def act(self, state: Array, command: Array, dt: float) -> Array:
        """The input that truly acts over the next ``dt``, once ``command`` has been sent."""
        self._queue.append(command)
        u, robot, faults = self._queue.popleft(), self._robot, self._imperfections
        is_exact = not (faults.limit_acceleration or faults.slip or any(faults.dead_band))
        if not isinstance(robot, GroundRobot) or (is_exact and faults.turn_gain == 1):
            return u
        config, steers = robot.config, isinstance(robot, Car)
        forward, sideways, turn = (float(u[0]), 0.0, float(u[1])) if steers else robot.twist(state, u, dt)
        forward, sideways = (_beyond(speed, faults.dead_band[0]) for speed in (forward, sideways))
        if not steers:  # a car's turn rate follows from its speed; its steering is a servo
            turn = _beyond(turn, faults.dead_band[1])
        if faults.limit_acceleration:
            forward = _towards(self._wheels[0], forward, config.max_linear_accel * dt)
            sideways = _towards(self._wheels[1], sideways, config.max_linear_accel * dt)
            if steers:
                psi = _towards(0.0, state[3] + turn * dt, config.max_steering_angle)
                turn = _towards(0.0, (psi - state[3]) / dt, config.max_steering_rate)
            else:
                turn = _towards(self._wheels[2], turn, config.max_angular_accel * dt)
        self._wheels = (forward, sideways, turn)
        along, about = self._rng.normal(1.0, faults.slip, 2)
        if steers:
            return np.array([forward * along, turn])
        return robot.inputs(state, (forward * along, sideways * along, turn * about * faults.turn_gain), dt)


def _beyond(value: float, dead_band: float) -> float:
    return value if abs(value) >= dead_band else 0.0


def _towards(now: float, wanted: float, most: float) -> float:
    return min(max(wanted, now - most), now + most)
