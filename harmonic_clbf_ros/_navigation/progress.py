"""Noticing that the robot is getting nowhere."""

import math
from collections import Counter

from .._config import Config
from .._geometry.plane import Pose

_STRIDE = 0.08  # m: well above the noise of a pose
_VISITS = 16  # strides that count in one small square, so that going to and fro comes to an end
_TURN = 0.5  # rad; in one place, turns count up to a full circle


class Progress:
    """The time since the robot last moved to a place of lower V than any before, or turned usefully."""

    def __init__(self) -> None:
        self.idle_time = 0.0
        self._place: tuple[float, float] | None = None
        self._heading = 0.0
        self._turned = 0.0
        self._visits: Counter[tuple[int, int]] = Counter()
        self._best = -math.inf

    def forget_level(self) -> None:
        """The field has changed, so its old values mean nothing."""
        self._best = -math.inf

    def has_moved(self, state: Pose, config: Config) -> bool:
        """Is the robot far enough from its last place of progress for `advance` to be worth calling."""
        stride = min(_STRIDE, max(0.02, 0.3 * config.max_linear_vel * config.movement_time_allowance))
        return self._place is None or math.dist(self._place, state[:2]) > stride

    def advance(self, state: Pose, log_h: float, excused: bool) -> None:
        """It has moved; that counts if V is lower, or if it has reason not to follow V."""
        square = round(state[0] / (2 * _STRIDE)), round(state[1] / (2 * _STRIDE))
        if (log_h > self._best or log_h == -math.inf or excused) and self._visits[square] < _VISITS:
            self._visits[square] += 1
            self._place, self._heading, self._turned = (state[0], state[1]), state[2], 0.0
            self._best, self.idle_time = log_h, 0.0

    def tick(self, state: Pose, dt: float, config: Config) -> None:
        """Let time pass."""
        self.idle_time += dt
        turn = abs(math.remainder(state[2] - self._heading, math.tau))
        least = min(_TURN, 0.3 * config.max_angular_vel * config.movement_time_allowance)
        if self._turned < math.tau and turn > least:
            self._heading, self._turned, self.idle_time = state[2], self._turned + turn, 0.0
