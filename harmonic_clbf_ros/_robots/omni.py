"""A holonomic base: ẋ = v_x cos θ − v_y sin θ, ẏ = v_x sin θ + v_y cos θ, θ̇ = ω."""

import numpy as np

from .._geometry.plane import Array
from .base import SLACK
from .drive import Drive, Twist, glide
from .roomba import Roomba


class Omni(Roomba):
    """Inputs (v_x, v_y, ω) in the body's frame, each within its speed limit."""

    input_names = ("vx", "vy", "omega")

    def advance(self, state: Array, u: Array, dt: float) -> Array:
        return np.array(glide((state[0], state[1], state[2]), u[0], u[1], u[2], dt))

    def admissible(self, u: Array) -> bool:
        return bool((np.abs(u) <= np.array(self.drive().top) + SLACK).all())

    def twist(self, state: Array, u: Array, dt: float) -> Twist:
        return float(u[0]), float(u[1]), float(u[2])

    def inputs(self, state: Array, twist: Twist, dt: float) -> Array:
        return np.array(twist, dtype=float)

    def drive(self) -> Drive:
        config = self.config
        top = config.max_linear_vel, config.max_lateral_vel, config.max_angular_vel
        return super().drive()._replace(top=top)
