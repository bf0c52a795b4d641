"""A ground robot's motion as its controller knows it: the commands under way, and the pose they lead to."""

import math
from collections import deque

from .._config import Config
from .._geometry.body import Body
from .._geometry.plane import Array, Pose
from .._geometry.surroundings import Surroundings
from .._robots.roomba import arc
from .._safety.braking import floor_at, free_time, stopping_time

BRAKING_SHARE = 0.9  # of the acceleration limits is counted on: ticks jitter
_SMOOTHING = 0.15  # s, the time constant with which the pose follows its measurements
_NOISE = (0.035, 0.06)  # m and rad: a measurement further than this from the estimate is a real move
_MARGIN_TIME = 0.04  # s: the margin grows by what the body covers in this time


class Motion:
    """Remembers the body velocities sent, smooths the measured pose, and applies the braking check.

    Call `measure` and then `send` once a tick. The true delay may be anything up to `command_delay`, so
    steering assumes half of it, and the braking check must pass for both none and all of it.
    """

    def __init__(self) -> None:
        self.v = self.omega = 0.0  # the last command
        self.dt = 0.0  # the length of this tick
        self.pose: Pose = (0.0, 0.0, 0.0)
        self.expected = self.latest = self.pose  # where the next command takes effect: likely, and at most
        self._t = -math.inf
        self._sent: deque[tuple[float, float, float]] = deque()

    def measure(self, t: float, state: Array, config: Config) -> None:
        """Take in this tick's state."""
        period, delay, elapsed = 1 / config.controller_frequency, config.command_delay, t - self._t
        late = 1.5 * period < elapsed <= 0.5
        self.dt = elapsed if late or 0 < elapsed < period else period
        measured = (float(state[0]), float(state[1]), float(state[2]))
        if 0 < elapsed <= 0.5:
            predicted = self._rolled(self.pose, self._t - delay / 2, t - delay / 2)
            self.pose = _blend(predicted, measured, math.exp(-elapsed / _SMOOTHING))
        else:
            self.pose = measured
        self._t = t
        while len(self._sent) > 1 and self._sent[1][0] <= t - delay:
            self._sent.popleft()
        self.expected = self._rolled(self.pose, t - delay / 2, t)
        self.latest = self._rolled(self.pose, t - delay, t)

    def send(self, v: float, omega: float) -> None:
        """Record this tick's command."""
        self.v, self.omega = v, omega
        if not self._sent or self._sent[-1][1:] != (v, omega):
            self._sent.append((self._t, v, omega))

    @property
    def at_rest(self) -> bool:
        """Has every command that may still act been a stop."""
        return all(v == 0 and omega == 0 for _, v, omega in self._sent)

    def braked(self, config: Config) -> tuple[float, float]:
        """The hardest braking that stays on the present arc, which the last braking check allowed for."""
        needed = max(abs(self.v) / config.max_linear_accel, abs(self.omega) / config.max_angular_accel)
        keep = 1 - self.dt / needed if needed > self.dt else 0.0
        return self.v * keep + 0.0, self.omega * keep + 0.0

    def can_stop(self, world: Surroundings, body: Body, config: Config, v: float, omega: float) -> bool:
        """May (v, ω) be sent: can the robot hold it for a tick and then brake to rest untouched."""
        duration = stopping_time(
            v,
            omega,
            max(self.dt, 1 / config.controller_frequency),
            BRAKING_SHARE * config.max_linear_accel,
            BRAKING_SHARE * config.max_angular_accel,
        )
        speed = abs(v) + (abs(omega) * body.outer if len(body.corners) else 0.0)
        margin = least_margin(config) + _MARGIN_TIME * speed
        return all(
            free_time(world, body, pose, v, omega, duration, floor_at(world, body, pose, margin)) >= duration
            for pose in dict.fromkeys((self.latest, self.pose))
        )

    def _rolled(self, pose: Pose, start: float, end: float) -> Pose:
        """``pose`` moved by the commands that were sent between two times."""
        ends = [t for t, _, _ in self._sent][1:] + [end]
        for (t, v, omega), until in zip(self._sent, ends, strict=False):
            held = min(until, end) - max(t, start)
            if held > 0:
                pose = arc(*pose, v, omega, held)
        return pose


def least_margin(config: Config) -> float:
    """The clearance kept even at a crawl through the tightest way."""
    return max(0.004, config.footprint_padding / 3)


def stopping_distance(config: Config) -> float:
    """How far the robot may travel from a measurement at top speed to rest."""
    hold = config.command_delay + 1 / config.controller_frequency
    return config.max_linear_vel * stopping_time(
        config.max_linear_vel,
        config.max_angular_vel,
        hold,
        BRAKING_SHARE * config.max_linear_accel,
        BRAKING_SHARE * config.max_angular_accel,
    )


def _blend(predicted: Pose, measured: Pose, trust: float) -> Pose:
    dx, dy = predicted[0] - measured[0], predicted[1] - measured[1]
    turn = math.remainder(predicted[2] - measured[2], math.tau)
    off = math.hypot(dx, dy)
    if off > 2 * _NOISE[0] or abs(turn) > 2 * _NOISE[1]:
        return measured
    share = trust * min(1.0, _NOISE[0] / (off + 1e-12))
    return measured[0] + share * dx, measured[1] + share * dy, measured[2] + trust * turn
