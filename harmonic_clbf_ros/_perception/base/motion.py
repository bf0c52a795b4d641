"""A ground robot's own motion: the commands that are on their way, and how the base answers them."""

import math
from typing import NamedTuple

import numpy as np

from ..._config import Config
from ..._geometry.plane import Array, Pose
from ..._jit import kernel
from ..._reasons.driving import Driving
from ..._reasons.why import FINE, Reason
from ..._robots.drive import REST, Command, Drive, Twist
from . import response
from .response import FOLLOWED, GAIN, GAIN_DOUBT, LAG, LIKELY_LAG, MODEL, PUSHED, SENT, SLIP, TIME, covered

PAUSE = 0.5  # s; after a longer gap between ticks the last pose says nothing of the speed
_NO_STEP = (math.nan, math.nan, math.nan)
HELD = 6  # in a row of `Motion.in_flight`, after the command and what a sluggish base was doing before it


class Motion(NamedTuple):
    """What is known of the base at one tick.

    ``in_flight`` has a row for each command that may not have acted yet, the oldest first, and a last one
    that stands for the next command.
    """

    drive: Drive
    tick: float
    last: Command  # the newest command
    in_flight: Array
    lag: float  # the worse of the measured and the configured one
    likely_lag: float
    gain: float  # the share of a commanded turn that the base makes
    gain_doubt: float
    slip: float  # the share of its way by which it has lately strayed
    ahead: Twist  # the way that it is likely to make before the next command acts
    twist: Twist  # since the last tick
    at_rest: bool  # is nothing on its way, and no motion measured


class MotionEstimator:
    """Call `measure` and then `record` once a tick."""

    def __init__(self, config: Config) -> None:
        self._delay, self._period = config.command_delay, 1 / config.controller_frequency
        span = max(self._delay, response.LAGS * response.LAG_STEP) + 2 * response.WINDOW
        self._history = np.zeros((math.ceil(span / self._period) + 3, response.COLUMNS))
        self._sums, self._estimate = response.no_sums(), response.first_estimate(self._delay)
        self._pose: Pose | None = None
        self._t = -math.inf

    def measure(self, t: float, pose: Pose | None, drive: Drive, reported: Twist = REST) -> Motion:
        """``pose`` is None if it is not known. ``reported`` is the velocity by odometry, if there is one."""
        history, estimate, elapsed = self._history, self._estimate, t - self._t
        if self._t == -math.inf:
            history[:, TIME] = t - self._period * np.arange(len(history), 0, -1)
        if elapsed > 1e-9:
            step = _NO_STEP
            if pose is not None and self._pose is not None and elapsed <= PAUSE:
                step = _step(self._pose, pose)
            response.update(history, self._sums, estimate, drive, self._delay, t, step)
            self._t, self._pose = t, pose
        late = 1.5 * self._period < elapsed <= PAUSE
        tick = elapsed if late or 1e-9 < elapsed < 0.999 * self._period else self._period
        last, in_flight, ahead, twist, at_rest = _summary(history, estimate, drive, reported, 0.0)
        lag, likely, gain, doubt, slip = estimate[: SLIP + 1].tolist()
        return Motion(drive, tick, last, in_flight, lag, likely, gain, doubt, slip, ahead, twist, at_rest)

    @property
    def last(self) -> Command:
        """The newest command."""
        forward, sideways, turn = self._history[-1, SENT : SENT + 3].tolist()
        return forward, sideways, turn

    def since(self, motion: Motion, age: float) -> Motion:
        """This tick's ``motion``, for a pose that is ``age`` old. To the gate that is only more lag."""
        in_flight = _summary(self._history, self._estimate, motion.drive, REST, age)[1]
        return motion._replace(in_flight=in_flight, lag=motion.lag + age)

    def record(self, command: Command) -> None:
        """This tick's command."""
        self._history[-1, SENT : SENT + 3] = command

    def shift_steering(self, change: float) -> None:
        """The steering angle is not where the commands have put it."""
        self._history[:, [SENT + 2, FOLLOWED + 2]] += change

    def leeway(self, drive: Drive) -> tuple[float, float]:
        """By how much a quicker or slower base may differ from the expected speed and turn rate."""
        return _spread(self._history, self._estimate[LAG] + 1.5 * self._period, drive.wheelbase)

    @property
    def caution(self) -> float:
        """The share of the top speed to keep to, while the base is later than configured."""
        lag = self._estimate[LAG]
        return math.sqrt((self._delay + 0.1) / (lag + 0.1)) if lag > self._delay + 0.06 else 1.0

    @property
    def warning(self) -> Reason:
        """Where the base is not as configured."""
        estimate = self._estimate
        if self.caution < 1:
            return Driving.BASE_LATE(lag=estimate[LAG], delay=self._delay)
        if abs(estimate[GAIN] - 1) > 0.25 + estimate[GAIN_DOUBT]:
            return Driving.BASE_TURNS_OFF(share=estimate[GAIN])
        return FINE


def _step(before: Pose, after: Pose) -> Twist:
    turn, dx, dy = math.remainder(after[2] - before[2], math.tau), after[0] - before[0], after[1] - before[1]
    cos, sin = math.cos(before[2] + turn / 2), math.sin(before[2] + turn / 2)
    return cos * dx + sin * dy, cos * dy - sin * dx, turn


@kernel
def _spread(history: Array, span: float, wheelbase: float) -> tuple[float, float]:
    """The range of the twists that have been sent or followed within the last ``span`` seconds."""
    low, high = np.full(3, math.inf), np.full(3, -math.inf)
    for row in history:
        if row[TIME] >= history[-1, TIME] - span:
            for at in (SENT, FOLLOWED):
                turn = row[at] * math.tan(row[at + 2]) / wheelbase if wheelbase > 0.0 else row[at + 2]
                for axis, value in enumerate((row[at], row[at + 1], turn)):
                    low[axis], high[axis] = min(low[axis], value), max(high[axis], value)
    return math.hypot(high[0] - low[0], high[1] - low[1]), high[2] - low[2]


@kernel
def _summary(
    history: Array, estimate: Array, drive: Drive, reported: Twist, age: float
) -> tuple[Command, Array, Twist, Twist, bool]:
    t, lag, first = history[-1, TIME], estimate[LAG] + age, len(history) - 1
    while first > 0 and history[first, TIME] > t - lag + 1e-9:
        first -= 1
    rows, at_rest = np.zeros((len(history) - first, HELD + 1)), True
    for k in range(len(rows) - 1):
        rows[k, HELD] = history[first + k + 1, TIME] - max(history[first + k, TIME], t - lag)
    ahead, twist = np.empty(3), np.empty(3)
    dt, likely, model = t - history[-2, TIME], estimate[LIKELY_LAG], int(estimate[MODEL])
    for axis in range(3):
        gain, steers = estimate[GAIN] if axis == 2 else 1.0, axis == 2 and drive.wheelbase > 0.0
        fastest = 0.0
        for k in range(len(rows)):
            rows[k, axis] = history[first + k, SENT + axis]
            rows[k, 3 + axis] = history[first + k, FOLLOWED + axis]
            fastest = max(fastest, abs(rows[k, axis]), abs(rows[k, 3 + axis]))
        pushed = reported[axis] if abs(reported[axis]) > 1.2 * fastest + 0.1 else estimate[PUSHED + axis]
        ahead[axis] = gain * covered(history, model + axis, t - likely, t)
        twist[axis] = gain * covered(history, model + axis, t - dt - likely, t - likely) / dt
        if pushed != 0.0:
            twist[axis] = pushed
        if pushed != 0.0 and not steers:  # it is not obeying, so it may go on as it does for all of the lag
            for k in range(len(rows)):
                rows[k, axis] = rows[k, 3 + axis] = pushed
        at_rest &= steers or (fastest == 0.0 and pushed == 0.0)
    last = history[-1, SENT], history[-1, SENT + 1], history[-1, SENT + 2]
    return last, rows, (ahead[0], ahead[1], ahead[2]), (twist[0], twist[1], twist[2]), at_rest
