"""Driving the arcs of a planned manoeuvre, one after another."""

import math

from .._config import Config
from .._geometry.plane import compose, invert
from .._robots.roomba import arc
from .car_chassis import Chassis
from .car_pursuit import Vehicle, steering_speed
from .car_search import Leg
from .pursuit import approach_speed

_CLOSE = 0.006  # m from a leg's end that count as there
_READY = 0.06  # rad: from rest, it moves off only once the wheels are this near their angle


class Manoeuvre:
    """Tracks each leg by the rear axle's offset e and heading error θ from it.

    Steering κ = κ_leg − e/λ² ∓ 2θ/λ, forwards and backwards, damps both critically over a distance λ.
    """

    def __init__(self, legs: list[Leg]) -> None:
        self._legs = legs
        self._gone = 0.0  # along the first leg, with its sign

    def wish(self, chassis: Chassis, car: Vehicle, config: Config) -> tuple[float, float] | None:
        """The speed and the curvature for this tick; None once it is done, or too far off to go on."""
        leg, motion = self._legs[0], chassis.motion
        way = math.copysign(1.0, leg.length)
        place = arc(*leg.start, 1.0, leg.curvature, self._gone)
        along, aside, askew = compose(invert(place), motion.expected)
        if math.hypot(along, aside) > 0.15 + 0.1 * car.radius + abs(motion.v) * motion.dt or abs(askew) > 0.6:
            return None
        self._gone += along
        left = way * (leg.length - self._gone)
        if left < _CLOSE:
            self._legs, self._gone = self._legs[1:], 0.0
            return self.wish(chassis, car, config) if self._legs else None

        span, lock = max(0.15, 0.6 * car.radius), 1 / car.radius
        curvature = leg.curvature - aside / span**2 - 2 * way * (askew - leg.curvature * along) / span
        curvature = min(max(curvature, -lock), lock)
        unready = abs(math.atan(curvature * car.wheelbase) - chassis.angle) > _READY
        if motion.v * way < 0:
            return 0.0, chassis.curvature
        if motion.v == 0 and unready:
            return 0.0, curvature
        braking = min(car.braking, 0.5 * config.max_angular_accel / (abs(curvature) + 1e-9))
        onward = self._legs[1] if len(self._legs) > 1 and self._legs[1].length * way > 0 else None
        at_end = 0.5 * steering_speed(car, leg.curvature, onward.curvature) if onward else 0.0
        lag = config.command_delay + 1 / config.controller_frequency
        speed = math.hypot(approach_speed(left, braking, lag), at_end)
        top = min(0.7 * config.max_linear_vel, max(0.25, 0.45 * car.radius))
        return way * min(speed, top, steering_speed(car, chassis.curvature, curvature)), curvature
