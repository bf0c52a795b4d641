"""The robot's pose in a frame that does not jump, from poses that do. No other module looks for jumps."""

import math
from collections import deque
from itertools import takewhile
from typing import NamedTuple

from ..._config import Config
from ..._geometry.plane import ORIGIN, Pose, between, compose
from ..._robots.drive import Twist, glide
from ..frames import blend, less, wrapped
from .alignment import within_bound
from .calibration import Calibration

_SMOOTHING = 0.15  # s, the time constant with which the pose follows its measurements
_LEASH, _JUMP = 2.5, 7.0  # standard deviations: how far it may stray from them, and what noise never does
_LEAST_JUMP = 0.005  # m and rad
_AT_A_JUMP = 0.02  # m and rad by which the motion during one may be misjudged
_HARDEST = 10.0  # m/s² and rad/s², for robots with no limit
_NOISIEST = 0.05  # m and rad: what is larger says nothing of the noise
_NOISE_TICKS = 60
_HISTORY = 3.0  # s


class Fix(NamedTuple):
    """The robot at one time."""

    t: float
    given: Pose
    smooth: Pose  # the given pose, less its noise
    steady: Pose  # and less its jumps
    velocity: Twist  # by the given poses alone
    surprise: Pose  # the given pose's last step, less the step that the twist foretold
    jumped: bool
    doubt: tuple[float, float] = (0.0, 0.0)  # m and rad by which the steady step may be wrong


class SteadyPose:
    """A step that neither the twist, the commands nor the velocity before it explains is a jump.

    White noise makes successive surprises cancel, while slip, lag and jumps do not. So the noise's variance
    is minus the mean product of successive surprises, and exact poses are not smoothed at all.
    """

    def __init__(self) -> None:
        self.fixes: deque[Fix] = deque()
        self.noise = (0.0, 0.0)  # m and rad
        self.calibration = Calibration()
        self._twist: Twist = ORIGIN
        self._leeway = (0.0, 0.0)
        self._variance, self._ticks = [0.0, 0.0], 0

    def expect(self, twist: Twist, leeway: tuple[float, float]) -> None:
        """The twist since the last pose, and by how many m/s and rad/s it may be wrong."""
        self._twist, self._leeway = twist, leeway

    def update(self, t: float, given: Pose, config: Config) -> Fix:
        """Take in a tick's pose."""
        fixes = self.fixes
        if not fixes:
            fixes.append(Fix(t, given, given, given, self._twist, ORIGIN, False))
            return fixes[0]
        last, fix = fixes[-1], self.foresee(t, given, config)
        if t <= last.t:
            fixes.pop()
        elif config.robot != "quadrotor":
            self._learn(last.surprise, fix.surprise)
        fixes.append(fix)
        while t - fixes[0].t > _HISTORY and len(fixes) > 2:
            fixes.popleft()
        return fix

    def foresee(self, t: float, given: Pose, config: Config) -> Fix:
        """What `update` would make of a pose, if the twist stays as it is."""
        last = self.fixes[-1]
        dt = max(t - last.t, 0.0)
        step, foretold = between(last.given, given), glide(ORIGIN, *self._twist, dt)
        surprise = step[0] - foretold[0], step[1] - foretold[1], wrapped(step[2] - foretold[2])
        most = (
            _LEAST_JUMP + _JUMP * self.noise[0] + min(config.max_linear_accel, _HARDEST) * dt * dt,
            _LEAST_JUMP + _JUMP * self.noise[1] + min(config.max_angular_accel, _HARDEST) * dt * dt,
        )
        doubt, spare = (0.0, 0.0), (self._leeway[0] * dt, self._leeway[1] * dt)
        coasting = (last.velocity[0] * dt, last.velocity[1] * dt, last.velocity[2] * dt)
        # A leap that TF spreads over some ticks looks like a steady speed, but no scan could undo it.
        coasts = _within(less(step, coasting), most) and (not last.jumped or _is_small(last.surprise))
        if not (_within(surprise, most) or coasts):
            if _within(surprise, (most[0] + spare[0], most[1] + spare[1])):
                doubt = math.hypot(*surprise[:2]), abs(surprise[2])  # motion, unless the scans say otherwise
            else:
                twist_holds = last.jumped or _within(last.surprise, most)
                steady = compose(
                    last.steady, self.calibration.corrected(foretold if twist_holds else coasting)
                )
                # Two like steps in a row are motion, so the velocity is taken from a jump too.
                doubt = _AT_A_JUMP + spare[0], _AT_A_JUMP + spare[1]
                return Fix(t, given, given, steady, _rate(step, dt), surprise, True, doubt)
        smooth = given
        if self.noise != (0.0, 0.0):
            x, y, yaw = compose(last.smooth, foretold)
            dx, dy, trust = x - given[0], y - given[1], math.exp(-dt / _SMOOTHING)
            share = min(trust, 1.4 * _LEASH * self.noise[0] / (math.hypot(dx, dy) + 1e-12))
            turn = min(max(trust * wrapped(yaw - given[2]), -_LEASH * self.noise[1]), _LEASH * self.noise[1])
            smooth = given[0] + share * dx, given[1] + share * dy, given[2] + turn
        step_made = between(last.smooth, smooth)
        truly = self.calibration.corrected(step_made)
        steady = smooth if last.steady == last.smooth and truly == step_made else compose(last.steady, truly)
        return Fix(t, given, smooth, steady, _rate(step, dt), surprise, False, doubt)

    def doubt(self, since: float, newest: Fix) -> tuple[float, float]:
        """How far the steady pose may have strayed since a time, by noise and by jumps, in m and rad."""
        shift, turn = newest.doubt
        for fix in takewhile(lambda fix: fix.t >= since, reversed(self.fixes)):
            shift, turn = max(shift, fix.doubt[0]), max(turn, fix.doubt[1])
        return self.noise[0] + shift, self.noise[1] + turn

    def has_jumped_since(self, t: float) -> bool:
        """As far as the ticks so far tell."""
        return any(fix.jumped for fix in takewhile(lambda fix: fix.t > t, reversed(self.fixes)))

    def at(self, t: float, newest: Fix | None = None) -> tuple[Pose, Pose]:
        """The given and the steady pose at a time: between two ticks, or a little past the newest."""
        after = newest or self.fixes[-1]
        if t >= after.t:
            step = glide(ORIGIN, *self._twist, min(t - after.t, 0.5))
            return compose(after.given, step), compose(after.steady, self.calibration.corrected(step))
        for before in reversed(self.fixes):
            if before.t <= t:
                share = (t - before.t) / (after.t - before.t)
                return blend(before.given, after.given, share), blend(before.steady, after.steady, share)
            after = before
        return after.given, after.steady

    def _learn(self, before: Pose, now: Pose) -> None:
        self._ticks = min(self._ticks + 1, _NOISE_TICKS)
        (ax, ay, at), (bx, by, bt) = (
            [value if abs(value) < _NOISIEST else 0.0 for value in surprise] for surprise in (before, now)
        )
        variance = self._variance
        variance[0] += (-0.5 * (ax * bx + ay * by) - variance[0]) / self._ticks
        variance[1] += (-at * bt - variance[1]) / self._ticks
        self.noise = (
            math.sqrt(variance[0]) if variance[0] > 1e-8 else 0.0,
            math.sqrt(variance[1]) if variance[1] > 1e-8 else 0.0,
        )


def _within(step: Pose, most: tuple[float, float]) -> bool:
    return math.hypot(step[0], step[1]) <= most[0] and abs(step[2]) <= most[1]


def _is_small(surprise: Pose) -> bool:
    return within_bound(surprise, ORIGIN, 0.5)


def _rate(step: Pose, dt: float) -> Twist:
    return (step[0] / dt, step[1] / dt, step[2] / dt) if dt > 0 else ORIGIN
