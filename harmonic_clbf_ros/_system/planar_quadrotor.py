"""The paper's quadrotor as a `System`."""

import math
from functools import lru_cache

from .._geometry.plane import Array
from .._robots.quadrotor import ARM, GRAVITY, INERTIA, MASS
from .system import System

_TILT = 0.5  # rad
_LEAST_THRUST = 0.25  # of the weight. With that, the moment below keeps each rotor's force above zero
_DEAD_TIME = 0.0325  # s, of the loop that the figures here are for: the delay and half a tick
_LEAST_DEAD_TIME = 0.024  # below which the gains rise no further
# m/s², along x and z. That is a draught of 1 from any side, on a body of 85% to 120% of the paper's mass.
_DISTURBANCE = (1.4, 2.75)


def _dynamics(x: Array, u: Array) -> tuple[float, ...]:
    push = u[0] / MASS
    return x[3], x[4], x[5], -push * math.sin(x[2]), push * math.cos(x[2]) - GRAVITY, u[1] / INERTIA


@lru_cache(maxsize=8)
def planar_quadrotor(period: float, delay: float) -> System:
    """Its real delay is not known, so the scales keep the tracker stable with none, and with twice this.

    A slower loop is blown further by the same draught. It allows for a weaker one, to save room.
    """
    slowness = max(delay + period / 2, _LEAST_DEAD_TIME) / _DEAD_TIME
    t, weight = 0.09 * slowness, MASS * GRAVITY  # the time constant of the attitude
    moment, climb = min(INERTIA * _TILT / t**2, ARM * _LEAST_THRUST * weight), (1 - _LEAST_THRUST) * GRAVITY
    side = GRAVITY * _TILT
    sideways, upwards = (most / max(1.0, slowness) ** 2 for most in _DISTURBANCE)
    return System(
        _dynamics,
        [_LEAST_THRUST * weight, -moment],
        [(2 - _LEAST_THRUST) * weight, moment],
        [weight, 0.0],
        [
            side * (2.2 * t) ** 2,
            climb * (1.1 * t) ** 2,
            2 * _TILT,
            side * 4 * t,
            climb * 2.5 * t,
            2 * _TILT / t,
        ],
        disturbance=[0.0, 0.0, 0.0, sideways, upwards, 0.0],
    )
