"""The planar quadrotor: ẍ = −F sin θ / m, z̈ = F cos θ / m − g, θ̈ = M / I."""

import math

import numpy as np

from .._geometry.plane import Array
from .._jit import kernel
from .base import SLACK, Robot

MASS = 0.033
INERTIA = 2.31e-5
GRAVITY = 9.81
ARM = 0.046 / math.sqrt(2.0)
ROTOR_LIMIT = 1.7658  # N, for each side

State = tuple[float, float, float, float, float, float]


@kernel
def fly(state: State, thrust: float, moment: float, dt: float) -> State:
    """The state after holding (F, M) for a short ``dt``: θ exactly, the position by Simpson's rule."""
    x, z, theta, vx, vz, rate = state
    spin, push = moment / INERTIA, thrust / MASS
    middle, end = theta + dt * (0.5 * rate + 0.125 * spin * dt), theta + dt * (rate + 0.5 * spin * dt)
    ax0, ax1, ax2 = -push * math.sin(theta), -push * math.sin(middle), -push * math.sin(end)
    az0, az1, az2 = push * math.cos(theta), push * math.cos(middle), push * math.cos(end)
    return (
        x + dt * (vx + dt * (ax0 + 2.0 * ax1) / 6.0),
        z + dt * (vz + dt * ((az0 + 2.0 * az1) / 6.0 - 0.5 * GRAVITY)),
        end,
        vx + dt * (ax0 + 4.0 * ax1 + ax2) / 6.0,
        vz + dt * ((az0 + 4.0 * az1 + az2) / 6.0 - GRAVITY),
        rate + spin * dt,
    )


class Quadrotor(Robot):
    """Inputs (F, M), with each of F/2 ± M/(2d) between zero and the rotor limit."""

    state_names = ("x", "z", "theta", "vx", "vz", "omega")
    input_names = ("thrust", "moment")

    def advance(self, state: Array, u: Array, dt: float) -> Array:
        pieces = max(1, math.ceil(dt / 0.01))
        now: State = (state[0], state[1], state[2], state[3], state[4], state[5])
        for _ in range(pieces):
            now = fly(now, float(u[0]), float(u[1]), dt / pieces)
        return np.array(now)

    def admissible(self, u: Array) -> bool:
        return all(-SLACK <= u[0] / 2 + side * u[1] / (2 * ARM) <= ROTOR_LIMIT + SLACK for side in (-1, 1))

    def idle_input(self) -> Array:
        return np.array([MASS * GRAVITY, 0.0])
