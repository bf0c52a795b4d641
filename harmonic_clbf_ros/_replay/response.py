"""How a base answered its commands, fitted to a whole recording.

On each axis, speed and turn rate, the base is taken to ignore commands below a dead band, to aim at
gain × command but no more than a top speed, to get there at one rate and to brake at another, and to do all
this a lag late. The way that this makes in each 0.2 s is fitted to odometry's poses by robust least squares.
The lag and the gains are always fitted. Each other figure is kept only if it explains much of what is left.
"""

import math
from array import array
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from .._geometry.plane import Array, between
from .._jit import kernel
from .._mission.odometry import Odometry
from .._robots.drive import Twist

_WINDOW = 0.19  # s, at least, over which a speed is measured
_MOST = 3000  # windows in motion, or ten minutes
_SILENCE = 0.5  # s after a command, from which on some bases stop and others drive on
_SETTLING = 3.0  # s after the last command to move in which a base may still be braking
_LONGEST_LAG = 1.5  # s
_NOISE = (0.01, 0.02)  # m/s and rad/s that no fit is asked to explain
_WORTH = 0.8  # a figure is kept if it leaves no more than this share of the error
_GAIN, _RISING, _BRAKING, _TOP, _DEAD_BAND = range(5)


class Axis(NamedTuple):
    """What the recording does not show is inf, or 0 for the dead band. It never moved if the gain is None."""

    gain: float | None = None
    acceleration: float = math.inf
    braking: float = math.inf
    top: float = math.inf
    dead_band: float = 0.0


class Response(NamedTuple):
    """``explained`` is the share of the motion's mean square that the commands account for."""

    lag: float
    linear: Axis
    angular: Axis
    explained: float


class ResponseLog:
    """Commands and odometry, for a bounded time in motion."""

    def __init__(self) -> None:
        self._commands = array("d")  # rows of the time, the speed and the turn rate
        self._windows = array(
            "d"
        )  # rows of the start, the end, the speed, the turn rate, and is the command old
        self._opened: Odometry | None = None
        self._last, self._heard, self._urged = (0.0, 0.0), -math.inf, -math.inf

    def hear_command(self, twist: Twist, now: float) -> None:
        """Take what the base was sent."""
        command = twist[0], twist[2]
        if len(self._windows) >= 5 * _MOST or now < self._heard or not abs(sum(command)) < 1e6:
            return
        if command != self._last and len(self._commands) < 3 * 40 * _MOST:
            self._commands.extend((now, *command))
        self._urged = now if any(command) or any(self._last) else self._urged
        self._last, self._heard = command, now

    def hear_odometry(self, odometry: Odometry) -> None:
        """Take a message whose stamp is filled in."""
        before, now = self._opened, odometry.stamp
        if before is not None and 0 <= now - before.stamp < _WINDOW:
            return
        self._opened = odometry
        is_old = any(self._last) and now - self._heard > _SILENCE + _WINDOW
        if before is None or not (is_old or 0 <= now - self._urged + _WINDOW < _SETTLING):
            return
        (x, y, turn), dt = between(before.pose, odometry.pose), now - before.stamp
        turn = math.remainder(turn, math.tau)
        forward = x * math.cos(turn / 2) + y * math.sin(turn / 2)
        if 0 < dt < 1 and abs(forward) < 20 * dt and len(self._windows) < 5 * _MOST:
            self._windows.extend((before.stamp, now, forward / dt, turn / dt, is_old))

    def fit(self) -> Response | None:
        """None if the robot was hardly told to move."""
        commands, windows = np.reshape(self._commands, (-1, 3)), np.reshape(self._windows, (-1, 5))
        old = windows[:, 4] > 0
        if 2 * (np.abs(windows[old, 2:4]) > 2 * np.array(_NOISE)).any(axis=1).sum() <= old.sum():
            windows = windows[~old]  # this base stops when commands cease
        if len(windows) < 10 or len(commands) < 2:
            return None
        # The first command may have been in force for long before the recording began.
        if commands[0, 0] > windows[0, 0] - _WINDOW and np.abs(windows[0, 2:4]).max() > 0.05:
            windows = windows[windows[:, 0] > commands[0, 0] + _LONGEST_LAG]
        return _Fit(commands, windows).best() if len(windows) >= 10 else None


class _Fit:
    """The figures are the lag, and each axis's gain, 1 / acceleration, 1 / braking, top and dead band."""

    def __init__(self, commands: Array, windows: Array) -> None:
        began = commands[0, 0]  # a time since 1970 has no digits left for a small change of the lag
        self._times, self._sent = commands[:, 0] - began, commands[:, 1:].T.copy()
        self._edges, self._measured = windows[:, :2] - began, windows[:, 2:4].T
        self._most = np.abs(self._sent).max(axis=1)

    def best(self) -> Response:
        figures = np.array([0.0, *[1.0, 0.0, 0.0, math.inf, 0.0] * 2])
        lags = np.arange(0.0, _LONGEST_LAG, 0.05)
        figures[0] = lags[np.argmin([self._error(np.r_[lag, figures[1:]]).sum() for lag in lags])]
        # An axis with too little motion on it keeps a gain of 1.
        axes = [k for k in range(2) if (np.abs(self._speeds(figures, k)) > 5 * _NOISE[k]).sum() >= 5]
        free = [0, *(1 + 5 * k + _GAIN for k in axes)]
        figures = self._refined(figures, free)
        # The rates of both axes are tried together, since either alone would pass for a longer lag.
        left = (
            [(axes, _RISING), *(([k], feature) for k in axes for feature in (_TOP, _DEAD_BAND))]
            if axes
            else []
        )
        while left:
            tried, before = [self._with(figures, free, *one) for one in left], self._error(figures)
            shares = [
                (self._error(new) / before)[on].min() for (new, _), (on, _) in zip(tried, left, strict=True)
            ]
            if shares[choice := int(np.argmin(shares))] > _WORTH:
                break
            (figures, free), _ = tried[choice], left.pop(choice)
        found = [self._axis(figures, k) if k in axes else Axis() for k in range(2)]
        weights = 1 / np.square(_NOISE)[:, None]
        errors = self._measured - [self._speeds(figures, k) for k in range(2)]
        explained = 1 - (weights * errors**2).sum() / ((weights * self._measured**2).sum() + 1e-9)
        return Response(float(figures[0]), found[0], found[1], float(explained))

    def _with(
        self, figures: Array, free: list[int], axes: list[int], feature: int
    ) -> tuple[Array, list[int]]:
        """The best fit with one more feature, and the figures that are then free."""
        k, start = axes[0], figures.copy()
        at = 1 + 5 * k + feature
        if feature == _RISING:
            rates = [1 + 5 * k + rate for k in axes for rate in (_RISING, _BRAKING)]
            start[rates], start[0] = np.repeat(0.3 / self._most[axes], 2), max(start[0] - 0.1, 0.0)
            return self._refined(start, free + rates), free + rates
        if feature == _TOP:
            start[at], start[at - _TOP] = np.percentile(np.abs(self._measured[k]), 95), 1.0
            return self._refined(start, [*free, at]), [*free, at]
        bands, errors = np.linspace(0, 0.6 * self._most[k], 61), []
        for start[at] in bands:
            errors.append(self._error(start)[k])
        start[at] = bands[
            np.argmin(errors)
        ]  # the least that fits, since larger ones may never have been tried
        return self._refined(start, free), free

    def _axis(self, figures: Array, k: int) -> Axis:
        """A rate that the fit would do as well without has not shown."""
        gain, _, _, top, dead_band = figures[1 + 5 * k : 6 + 5 * k].tolist()
        rates = []
        for at in (1 + 5 * k + _RISING, 1 + 5 * k + _BRAKING):
            without = figures.copy()
            without[at] = 0.0
            shows = self._error(figures)[k] < 0.9 * self._error(without)[k]
            rates.append(1 / float(figures[at]) if shows else math.inf)
        return Axis(
            gain, rates[0], rates[1], top if top < 0.9 * gain * self._most[k] else math.inf, dead_band
        )

    def _refined(self, figures: Array, free: list[int]) -> Array:
        def residuals(values: Array) -> Array:
            trial = figures.copy()
            trial[free] = values
            return self._residuals(trial).ravel()

        highest = [_LONGEST_LAG if at == 0 else math.inf for at in free]
        start = np.clip(figures[free], 1e-3, np.array(highest) - 1e-3)
        refined = figures.copy()
        refined[free] = least_squares(residuals, start, bounds=(0.0, highest), loss="soft_l1", max_nfev=40).x
        return refined

    def _error(self, figures: Array) -> Array:
        """For each axis, as the fit weighs it, with a floor for noise."""
        return np.mean(np.sqrt(1 + self._residuals(figures) ** 2) - 0.99, axis=1)

    def _residuals(self, figures: Array) -> Array:
        return np.array([(self._measured[k] - self._speeds(figures, k)) / _NOISE[k] for k in range(2)])

    def _speeds(self, figures: Array, k: int) -> Array:
        """The model's mean over each window."""
        edges = (self._edges - figures[0]).ravel()
        ways = _ways(self._times, self._sent[k], figures[1 + 5 * k : 6 + 5 * k].copy(), edges).reshape(-1, 2)
        return (ways[:, 1] - ways[:, 0]) / (self._edges[:, 1] - self._edges[:, 0])


@kernel
def _ways(times: Array, commands: Array, figures: Array, at: Array) -> Array:
    """How far a base with no lag has come by each of the times ``at``, which ascend."""
    ways, t, speed, way, aim, coming = np.empty(len(at)), min(times[0], at[0]), 0.0, 0.0, 0.0, 0
    for i in range(len(at)):
        while t < at[i]:
            while coming < len(times) and times[coming] <= t:
                aim = commands[coming] * figures[_GAIN] * (abs(commands[coming]) >= figures[_DEAD_BAND])
                aim, coming = min(max(aim, -figures[_TOP]), figures[_TOP]), coming + 1
            until = min(at[i], times[coming]) if coming < len(times) else at[i]
            # It brakes to rest before it speeds up the other way.
            goal = 0.0 if speed * aim < 0.0 else aim
            needed = abs(goal - speed) * figures[_BRAKING if abs(goal) < abs(speed) else _RISING]
            if goal == speed or needed > until - t:
                after = speed if goal == speed else speed + (goal - speed) * (until - t) / needed
            else:
                after, until = goal, t + needed
            way, speed, t = way + 0.5 * (speed + after) * (until - t), after, until
        ways[i] = way
    return ways
