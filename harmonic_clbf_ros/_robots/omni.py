"""A holonomic base: ẋ = v_x cos θ − v_y sin θ, ẏ = v_x sin θ + v_y cos θ, θ̇ = ω."""

import numpy as np

from .._geometry.plane import Array
from .drive import Drive, Twist
from .roomba import Roomba


class Omni(Roomba):
    """Inputs (v_x, v_y, ω) in the body's frame, each within its speed limit."""

    input_names = ("vx", "vy", "omega")

    def twist(self, state: Array, u: Array, dt: float) -> Twist:
        return float(u[0]), float(u[1]), float(u[2])

    def inputs(self, state: Array, twist: Twist, dt: float) -> Array:
        return np.array(twist, dtype=float)

    def drive(self) -> Drive:
        config = self.config
        top = config.max_linear_vel, config.max_lateral_vel, config.max_angular_vel
        return super().drive()._replace(top=top)
