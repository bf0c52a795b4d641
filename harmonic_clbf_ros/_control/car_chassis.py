"""From a wished speed and curvature to a car's inputs: inside every limit, and past the braking check."""

import math
from collections import deque

import numpy as np

from .._config import Config
from .._geometry.body import Body
from .._geometry.plane import Array
from .._geometry.surroundings import Surroundings
from .motion import Motion


class Chassis:
    """Call `measure` and then one of `steer`, `brake` and `stop` once a tick.

    Speed and steering are delayed alike, so it plans from the angle that the commands under way will leave.
    It brakes with the steering held, and so stays on the arc that the braking check has swept.
    """

    def __init__(self, config: Config) -> None:
        self.motion = Motion()
        self.angle = 0.0
        self.held_back = False  # the braking check refused the last wish
        self._config = config
        self._angles: deque[float] = deque(
            maxlen=1 + math.ceil(config.command_delay * config.controller_frequency - 1e-9)
        )

    @property
    def curvature(self) -> float:
        """Of the arc that the last command steers for."""
        return math.tan(self.angle) / self._config.wheelbase

    def measure(self, t: float, state: Array, config: Config) -> None:
        """Take in this tick's state."""
        self._config = config
        self.motion.measure(t, state, config)
        # The wheels must be at one of the angles lately sent. If they are not, they are right.
        measured, sent = float(state[3]), self._angles or [0.0]
        error = measured - min(max(measured, min(sent)), max(sent))
        if abs(error) > 1e-9:
            self.angle += error
            self._angles = deque((angle + error for angle in sent), self._angles.maxlen)
        if not self._angles:
            self._angles.append(self.angle)

    def steer(self, world: Surroundings, body: Body, speed: float, curvature: float) -> Array:
        """The nearest command to the wish from which the car can still stop untouched."""
        config, motion = self._config, self.motion
        fastest, slowest = self._speed(speed), self._speed(0.0)
        for v in dict.fromkeys((fastest, (fastest + slowest) / 2, slowest)):
            angle = self._angle(v, curvature)
            if motion.can_stop(world, body, config, v, v * math.tan(angle) / config.wheelbase):
                self.held_back = bool(v != fastest)
                return self._send(v, angle)
        self.held_back = True
        return self.brake()

    def brake(self) -> Array:
        """Slow as hard as the limits allow."""
        return self._send(self.motion.braked(self._config)[0], self.angle)

    def stop(self) -> Array:
        """Stop now."""
        return self._send(0.0, self.angle)

    def _speed(self, wanted: float) -> float:
        """The nearest speed at which the present steering keeps to the limits on v, ω and their rates."""
        config, now, bend = self._config, self.motion.v, abs(self.curvature) + 1e-12
        top = min(config.max_linear_vel, config.max_angular_vel / bend)
        change = min(config.max_linear_accel, config.max_angular_accel / bend) * self.motion.dt
        v = _clipped(_clipped(wanted, -top, top), now - change, now + change)
        return 0.0 if v * now < 0 else v

    def _angle(self, v: float, curvature: float) -> float:
        """The nearest steering angle that keeps to the limits on ψ, w, ω and ω's rate at speed ``v``."""
        config, motion = self._config, self.motion
        if v != 0:
            change, top = config.max_angular_accel * motion.dt, config.max_angular_vel
            omega = _clipped(_clipped(v * curvature, -top, top), motion.omega - change, motion.omega + change)
            curvature = omega / v
        most, swing = config.max_steering_angle, config.max_steering_rate / config.controller_frequency
        angle = _clipped(math.atan(curvature * config.wheelbase), -most, most)
        return _clipped(angle, self.angle - swing, self.angle + swing)

    def _send(self, v: float, angle: float) -> Array:
        rate = (angle - self.angle) * self._config.controller_frequency
        self.angle = angle
        self._angles.append(angle)
        self.motion.send(float(v), float(v * self.curvature))
        return np.array([v, rate])


def _clipped(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
