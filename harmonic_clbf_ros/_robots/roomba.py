"""The Roomba, a unicycle: ẋ = v cos θ, ẏ = v sin θ, θ̇ = ω."""

import math

import numpy as np

from .._geometry.plane import Array, Pose
from .._jit import kernel
from .base import SLACK, GroundRobot


@kernel
def arc(x: float, y: float, theta: float, v: float, omega: float, dt: float) -> Pose:
    """The exact pose after holding (v, ω) for ``dt``."""
    half = 0.5 * omega * dt
    chord = v * dt * (math.sin(half) / half if abs(half) > 1e-9 else 1.0)
    return x + chord * math.cos(theta + half), y + chord * math.sin(theta + half), theta + 2.0 * half


class Roomba(GroundRobot):
    """Inputs (v, ω), each within its speed limit."""

    state_names = ("x", "y", "theta")
    input_names = ("v", "omega")

    def advance(self, state: Array, u: Array, dt: float) -> Array:
        return np.array(arc(state[0], state[1], state[2], *self.to_twist(state, u, dt), dt))

    def admissible(self, u: Array) -> bool:
        v, omega = self.to_twist(np.zeros(3), u, 0.0)
        return abs(v) <= self.config.max_linear_vel + SLACK and (
            abs(omega) <= self.config.max_angular_vel + SLACK
        )

    def to_twist(self, state: Array, u: Array, dt: float) -> tuple[float, float]:
        return float(u[0]), float(u[1])

    def from_twist(self, state: Array, v: float, omega: float, dt: float) -> Array:
        return np.array([v, omega], dtype=float)
