"""The car: ẋ = v cos θ, ẏ = v sin θ, θ̇ = v tan ψ / l, ψ̇ = w."""

import math

import numpy as np

from .._geometry.plane import Array
from .._jit import kernel
from .base import SLACK, GroundRobot
from .drive import Command, Drive, Twist
from .roomba import arc

# A twist with v = 0 cannot carry a steering angle, so a car that steers while it stands creeps by this.
_CREEP = 1e-6
_PAPER_LOCK = 1.4  # rad: the paper sets no limit on ψ, but tan ψ has a pole


@kernel
def roll(
    x: float, y: float, theta: float, psi: float, v: float, w: float, dt: float, wheelbase: float
) -> tuple[float, float, float, float]:
    """The state after holding (v, w) for ``dt``, in arcs over which ψ changes by at most 0.02 rad."""
    pieces = 1 + int(abs(w) * dt / 0.02)
    h = dt / pieces
    for _ in range(pieces):
        x, y, theta = arc(x, y, theta, v, v * math.tan(psi + 0.5 * w * h) / wheelbase, h)
        psi += w * h
    return x, y, theta, psi


class Car(GroundRobot):
    """Inputs (v, w): speed and steering rate. The paper's set is |v| ≤ |w| ≤ 1, with no limit on ψ."""

    state_names = ("x", "y", "theta", "psi")
    input_names = ("v", "w")

    def advance(self, state: Array, u: Array, dt: float) -> Array:
        x, y, theta, psi = state
        return np.array(roll(x, y, theta, psi, float(u[0]), float(u[1]), dt, self.config.wheelbase))

    def admissible(self, u: Array) -> bool:
        v, w = abs(float(u[0])), abs(float(u[1]))
        if self.config.paper_input_set and not v - SLACK <= w <= 1 + SLACK:
            return False
        return v <= self.config.max_linear_vel + SLACK and w <= self.config.max_steering_rate + SLACK

    def twist(self, state: Array, u: Array, dt: float) -> Twist:
        """The twist's curvature is that of the steering angle at the end of the tick."""
        v = float(u[0]) or (_CREEP if u[1] else 0.0)
        return v, 0.0, v * math.tan(state[3] + u[1] * dt) / self.config.wheelbase

    def inputs(self, state: Array, twist: Twist, dt: float) -> Array:
        v, _, omega = twist
        if v == 0:
            return np.zeros(2)
        turn = math.remainder(math.atan(omega * self.config.wheelbase / v) - state[3], math.pi)
        return np.array([0.0 if v == _CREEP else v, turn / dt])

    def drive(self) -> Drive:
        config = self.config
        speed, lock, rate = config.max_linear_vel, config.max_steering_angle, config.max_steering_rate
        accel, turning = config.max_linear_accel, (config.max_angular_vel, config.max_angular_accel)
        wavers = config.paper_input_set and math.isinf(accel)
        if wavers:
            rate = min(rate, 1.0)
            speed, lock, turning = min(speed, rate), _PAPER_LOCK, (math.inf, math.inf)
        top, rates = (speed, 0.0, lock), (accel, accel, rate)
        return Drive(top, rates, *turning, config.wheelbase, wavers, config.max_reverse_vel)

    def to_command(self, state: Array, u: Array, dt: float) -> Command:
        return float(u[0]), 0.0, float(state[3] + u[1] * dt)

    def from_command(self, state: Array, command: Command, dt: float) -> Array:
        return np.array([command[0], (command[2] - state[3]) / dt])
