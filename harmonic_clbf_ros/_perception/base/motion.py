"""A ground robot's own motion: the commands that are on their way, and how the base answers them."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..._config import Config
from ..._geometry.plane import Array, Pose
from ..._jit import kernel
from ..._reasons.driving import Driving
from ..._reasons.hints import limit_hint
from ..._reasons.why import FINE, Reason
from ..._robots.drive import REST, Command, Drive, Twist, twist_between
from ..view import Steady
from . import response
from .braking import Braking
from .response import (
    FOLLOWED,
    GAIN,
    GAIN_DOUBT,
    HELD_STILL,
    LAG,
    LEARNT,
    LIKELY_LAG,
    MEASURED,
    MODEL,
    OBEYS,
    PUSHED,
    RESTS,
    SENT,
    SINCE,
    SLIDE,
    SLIP,
    SLUGGISH,
    STEERING_LAG,
    TIME,
    covered,
)

PAUSE = 0.5  # s; after a longer gap between ticks the last pose says nothing of the speed
_DISTRUST = 1.5  # s after the base is found not to obey, from which nothing is learnt
_MEAN_OVER = 0.2  # s, for the speeds by which stops are timed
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
    slide: float = 0.0  # m to the left for each radian that it turns
    obeys: bool = True  # or is it held, or driven by someone else

    @property
    def turning(self) -> tuple[float, float]:
        """The gain, where it is surely below 1, and the slide; rounded, since paths are planned by them."""
        return round(min(1.0, self.gain + 3 * self.gain_doubt), 1), 0.04 * round(self.slide / 0.04)


class MotionEstimator:
    """Call `expect`, `measure` and `record` once a tick, in that order."""

    def __init__(self, config: Config) -> None:
        self._delay, self._period = config.command_delay, 1 / config.controller_frequency
        self._is_ideal = config.paper_input_set  # the paper's robots are their own models
        self._sums, self._estimate = (
            response.no_sums(config.robot == "car"),
            response.first_estimate(self._delay),
        )
        span = max(self._delay, len(self._sums) // 2 * response.LAG_STEP) + 2 * response.WINDOW
        self._history = np.zeros((math.ceil(span / self._period) + 3, response.COLUMNS))
        self._settled = -math.inf, self._sums.copy(), self._estimate[:LEARNT].copy()
        self._recent: deque[tuple[float, Array, Array]] = deque(maxlen=4)
        self._pose: Pose | None = None
        self._t = self._explained_at = self._disobeyed = -math.inf
        self._elapsed = math.inf
        self._doubted, self._still_at = False, -math.inf  # until it is seen to move as it is told
        self._brakes = {0: Braking()} if config.robot == "car" else {0: Braking(), 2: Braking()}  # by axis

    def expect(self, t: float, drive: Drive) -> tuple[Twist, tuple[float, float]]:
        """The twist since the last tick, by the commands; and by how many m/s and rad/s that may be wrong."""
        history, self._elapsed = self._history, t - self._t
        if self._t == -math.inf:
            history[:, TIME] = t - self._period * np.arange(len(history), 0, -1)
        if self._elapsed > 1e-9:
            response.extend(history, drive, t)
            self._t = t
        return _summary(history, self._estimate, drive, REST, 0.0)[3], self.leeway(drive)

    def measure(self, steady: Steady | None, drive: Drive, reported: Twist = REST) -> Motion:
        """``steady`` is None if the pose is not known. ``reported`` is odometry's velocity."""
        history, estimate, elapsed = self._history, self._estimate, self._elapsed
        pose, wander = steady or (None, 0.0)
        if elapsed > 1e-9:
            step, before, self._pose = _NO_STEP, self._pose, pose
            if before is not None and pose is not None and elapsed <= PAUSE:
                step = twist_between(before, pose, 1.0)
            self._learn(response.update(history, estimate, drive, len(self._sums) // 2, step, wander), drive)
            self._time_stops(drive)
        late = 1.5 * self._period < elapsed <= PAUSE
        return self.motion(
            drive, elapsed if late or 1e-9 < elapsed < 0.999 * self._period else self._period, reported
        )

    def motion(self, drive: Drive, tick: float, reported: Twist, age: float = 0.0) -> Motion:
        """As of the last `measure`, for a pose that is ``age`` old. To the gate that is only more lag."""
        last, in_flight, ahead, twist, at_rest = _summary(self._history, self._estimate, drive, reported, age)
        lag, likely, gain, doubt, slide, slip = self._estimate[: SLIP + 1].tolist()
        return Motion(
            drive,
            tick,
            last,
            in_flight,
            lag + age,
            likely,
            gain,
            0.0 if self._is_ideal else doubt,
            slip,
            ahead,
            twist,
            at_rest,
            slide,
            not self._doubted,
        )

    def _learn(self, obedience: int, drive: Drive) -> None:
        """It takes a while to notice that a base does not obey, so what has not settled is then undone."""
        t, recent, estimate = self._t, self._recent, self._estimate
        if obedience in (OBEYS, RESTS):
            self._explained_at = t
        elif t - self._explained_at < response.WINDOW and not self._doubted:
            return  # it may yet be a glitch of the pose
        else:
            self._doubted = True
            # As a base is stopped or let go, a window shows some motion for a while.
            if obedience == HELD_STILL or t - self._disobeyed > response.WINDOW:
                self._still_at = t
            self._disobeyed, slip = t, estimate[SLIP]
            _, self._sums[:], estimate[:LEARNT] = self._settled
            estimate[SLIP] = slip
            recent.clear()
            return
        self._doubted &= t - self._disobeyed < _DISTRUST * (1 + (obedience == RESTS))
        if not self._doubted:
            response.learn(self._history, self._sums, estimate, drive, self._delay)
            if not recent or t - recent[-1][0] > _DISTRUST / 2:
                recent.append((t, self._sums.copy(), estimate[:LEARNT].copy()))
                lags, gains = np.ptp([learnt[[LAG, GAIN]] for _, _, learnt in recent], axis=0)
                if len(recent) == recent.maxlen and lags < 1.5 * response.LAG_STEP and gains < 0.1:
                    self._settled = recent[0]

    def _time_stops(self, drive: Drive) -> None:
        then = self._history[-1 - math.ceil(_MEAN_OVER / self._period)]
        gained, is_known = (self._history[-1] - then).tolist(), then[TIME] >= self._estimate[SINCE]
        for axis, brake in self._brakes.items():
            if is_known:
                commanded, measured = (
                    gained[column + axis] / gained[TIME] for column in (SLUGGISH, MEASURED)
                )
                brake.watch(self._t, commanded, measured, drive.top[axis], self._period)
            else:
                brake.interrupt()

    def hints(self, drive: Drive) -> list[Reason]:
        """Where the base brakes less hard than its limits say. Those are on commands, before the gain."""
        found = []
        for axis, brake in self._brakes.items():
            word, gain = ("angular", min(self._estimate[GAIN], 1.0)) if axis else ("linear", 1.0)
            found.append(limit_hint(word, "accel", brake.most / gain, drive.rate[axis]))
        return found

    @property
    def last(self) -> Command:
        """The newest command."""
        forward, sideways, turn = self._history[-1, SENT : SENT + 3].tolist()
        return forward, sideways, turn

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
        if self._doubted:
            return (
                Driving.BASE_HELD()
                if self._disobeyed - self._still_at <= response.WINDOW
                else Driving.BASE_OVERRIDDEN()
            )
        if self.caution < 1 and estimate[STEERING_LAG] > estimate[LIKELY_LAG] + 0.1:
            return Driving.STEERING_LATE(lag=estimate[STEERING_LAG])
        if self.caution < 1:
            return Driving.BASE_LATE(lag=estimate[LAG], delay=self._delay)
        if abs(estimate[GAIN] - 1) > 0.25 + 3 * estimate[GAIN_DOUBT]:  # at first, a lag looks like a gain
            return Driving.BASE_TURNS_OFF(share=estimate[GAIN])
        return FINE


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
    ahead[1] += estimate[SLIDE] * ahead[2]
    twist[1] += estimate[SLIDE] * twist[2] * (estimate[PUSHED + 1] == 0.0)
    last = history[-1, SENT], history[-1, SENT + 1], history[-1, SENT + 2]
    return last, rows, (ahead[0], ahead[1], ahead[2]), (twist[0], twist[1], twist[2]), at_rest
