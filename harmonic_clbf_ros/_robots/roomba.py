"""The Roomba, a unicycle: ẋ = v cos θ, ẏ = v sin θ, θ̇ = ω."""

import numpy as np

from .._geometry.plane import Array, Pose
from .._jit import kernel
from .base import SLACK, GroundRobot
from .drive import Twist, glide


@kernel
def arc(x: float, y: float, theta: float, v: float, omega: float, dt: float) -> Pose:
    """The exact pose after holding (v, ω) for ``dt``."""
    return glide((x, y, theta), v, 0.0, omega, dt)


class Roomba(GroundRobot):
    """Inputs (v, ω), each within its speed limit."""

    state_names = ("x", "y", "theta")
    input_names: tuple[str, ...] = ("v", "omega")

    def advance(self, state: Array, u: Array, dt: float) -> Array:
        return np.array(glide((state[0], state[1], state[2]), *self.twist(state, u, dt), dt))

    def admissible(self, u: Array) -> bool:
        twist = self.twist(np.zeros(3), u, 0.0)
        return all(abs(part) <= top + SLACK for part, top in zip(twist, self.drive().top, strict=True))

    def twist(self, state: Array, u: Array, dt: float) -> Twist:
        return float(u[0]), 0.0, float(u[1])

    def inputs(self, state: Array, twist: Twist, dt: float) -> Array:
        return np.array([twist[0], twist[2]], dtype=float)
