"""What happens to a command on its way to the wheels."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from .._geometry.plane import Array
from .._robots.base import GroundRobot, Robot
from .._robots.car import Car


@dataclass(frozen=True)
class Imperfections:
    """How a simulated robot falls short of its equations. The noises are Gaussian, and new on each tick."""

    delay_ticks: int = 0  # each command acts this many ticks late
    limit_acceleration: bool = False  # the base has the acceleration and steering limits of its Config
    slip: float = 0.0  # the deviation of the true speed and turn rate, as a share of each
    pose_noise: float = 0.0  # m, on x and on y
    heading_noise: float = 0.0  # rad


PERFECT = Imperfections()


class Drive:
    """The base of a simulated robot. Only the delay applies to one that flies."""

    def __init__(self, robot: Robot, imperfections: Imperfections, rng: np.random.Generator) -> None:
        self._robot, self._imperfections, self._rng = robot, imperfections, rng
        self._queue = deque([robot.idle_input()] * imperfections.delay_ticks)
        self._wheels = (0.0, 0.0)  # (v, ω) before slip

    def act(self, state: Array, command: Array, dt: float) -> Array:
        """The input that truly acts over the next ``dt``, once ``command`` has been sent."""
        self._queue.append(command)
        u, robot, faults = self._queue.popleft(), self._robot, self._imperfections
        if not isinstance(robot, GroundRobot) or not (faults.limit_acceleration or faults.slip):
            return u
        config = robot.config
        v, turn = (float(u[0]), float(u[1])) if isinstance(robot, Car) else robot.to_twist(state, u, dt)
        if faults.limit_acceleration:
            v = _towards(self._wheels[0], v, config.max_linear_accel * dt)
            if isinstance(robot, Car):
                psi = _towards(0.0, state[3] + turn * dt, config.max_steering_angle)
                turn = _towards(0.0, (psi - state[3]) / dt, config.max_steering_rate)
            else:
                turn = _towards(self._wheels[1], turn, config.max_angular_accel * dt)
        self._wheels = (v, turn)
        along, about = self._rng.normal(1.0, faults.slip, 2)
        if isinstance(robot, Car):  # its turn rate slips with its speed; its steering is a servo
            return np.array([v * along, turn])
        return robot.from_twist(state, v * along, turn * about, dt)


def _towards(now: float, wanted: float, most: float) -> float:
    return min(max(wanted, now - most), now + most)
