"""The DiffDrive: a unicycle driven by wheel speeds, v = r(u_L + u_R)/2 and ω = r(u_R − u_L)/(2d)."""

import numpy as np

from .._geometry.plane import Array
from .._jit import kernel
from .drive import Drive, Twist
from .roomba import Roomba


@kernel
def wheels_to_twist(left: float, right: float, radius: float, separation: float) -> tuple[float, float]:
    """(v, ω) from wheel speeds; ``separation`` is 2d."""
    return radius * (left + right) / 2.0, radius * (right - left) / separation


class DiffDrive(Roomba):
    """Inputs (u_L, u_R) in rad/s, inside the body's speed limits; the paper adds |u_L| + |u_R| ≤ 1."""

    input_names = ("u_left", "u_right")

    def twist(self, state: Array, u: Array, dt: float) -> Twist:
        config = self.config
        v, omega = wheels_to_twist(float(u[0]), float(u[1]), config.wheel_radius, config.wheel_separation)
        return v, 0.0, omega

    def inputs(self, state: Array, twist: Twist, dt: float) -> Array:
        rim = twist[2] * self.config.wheel_separation / 2
        return np.array([twist[0] - rim, twist[0] + rim]) / self.config.wheel_radius

    def drive(self) -> Drive:
        """The paper's set is max(|u_L + u_R|, |u_R − u_L|) ≤ 1, which is a box in (v, ω) as well."""
        drive, config = super().drive(), self.config
        if not config.paper_input_set:
            return drive
        turn = min(drive.top[2], config.wheel_radius / config.wheel_separation)
        return drive._replace(top=(min(drive.top[0], config.wheel_radius / 2), 0.0, turn), turn_rate=turn)
