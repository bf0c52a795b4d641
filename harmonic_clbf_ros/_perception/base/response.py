"""How the base answers its commands, measured from the poses: its lag, its turn gain and its slip.

Over a sliding window the distance and the angle that the robot has covered are compared with those that the
commands ask for, delayed by each of a range of lags, of a base that is as slow as its limits and of one that
obeys at once. The least squared error wins, if it beats the configured lag's by more than noise could. The
sums fade only while the commands vary, so a long straight forgets nothing.
"""

import math

import numpy as np

from ..._geometry.plane import Array
from ..._jit import inner_kernel, kernel
from ..._robots.drive import Drive, Twist, followed, turn_rate

# The history's columns: the time; the command sent then; where a base at its limits had got to; and running
# integrals of the twist as commanded, as that base follows it, and as measured. The newest row is the last.
TIME, SENT, FOLLOWED, PROMPT, SLUGGISH, MEASURED, COLUMNS = 0, 1, 4, 7, 10, 13, 16
# The estimate's entries. STEP is the last measured twist, and PUSHED one that the commands do not explain.
# MODEL is the history's column, PROMPT or SLUGGISH, that fits best.
LAG, LIKELY_LAG, GAIN, GAIN_DOUBT, SLIP, SINCE, WEIGHT, MODEL, NOISE = range(9)
STEP, PUSHED, ENTRIES = 11, 14, 17
WINDOW = 0.3  # s
LAG_STEP, LAGS = 0.025, 33
LEVER = 0.5  # m that weigh as much as a radian
_MEMORY = 8.0  # s of varying commands
_PRIOR = 0.004  # m² of evidence that a gain is 1
_UNKNOWN_GAIN = 0.4  # how far a turn gain may be from 1 before the robot has turned


def first_estimate(delay: float) -> Array:
    """Before anything has been measured."""
    estimate = np.zeros(ENTRIES)
    estimate[[LAG, LIKELY_LAG, GAIN, GAIN_DOUBT]] = delay, delay / 2, 1.0, _UNKNOWN_GAIN
    estimate[MODEL], estimate[NOISE : NOISE + 3] = SLUGGISH, 0.01
    return estimate


def no_sums() -> Array:
    """[2 × lag + prompt, distance or angle]: Σ commanded², Σ commanded × measured, Σ measured²."""
    return np.zeros((2 * LAGS, 2, 3))


@inner_kernel
def value_at(history: Array, column: int, t: float) -> float:
    """A running integral at a time."""
    row = len(history) - 1
    while row > 0 and history[row, TIME] > t:
        row -= 1
    if row == len(history) - 1 or t <= history[row, TIME]:
        return history[row, column]
    share = (t - history[row, TIME]) / (history[row + 1, TIME] - history[row, TIME])
    return history[row, column] + share * (history[row + 1, column] - history[row, column])


@kernel
def covered(history: Array, column: int, start: float, end: float) -> float:
    """What a running integral gained between two times."""
    return value_at(history, column, end) - value_at(history, column, start)


@kernel
def update(
    history: Array, sums: Array, estimate: Array, drive: Drive, delay: float, t: float, step: Twist
) -> None:
    """Take in the ``step`` that the pose has made in the body's frame; NaN if there is none to go by."""
    dt = t - history[-1, TIME]
    _extend(history, drive, t)
    if math.isnan(step[0]):
        estimate[SINCE] = t
        for axis in range(3):
            estimate[STEP + axis], estimate[PUSHED + axis] = math.nan, 0.0
        return
    _measure(history, estimate, dt, step)
    _check(history, estimate, dt)
    if t - estimate[SINCE] >= WINDOW:
        _fit(history, sums, estimate, delay, dt)


@kernel
def _extend(history: Array, drive: Drive, t: float) -> None:
    for row in range(len(history) - 1):
        for column in range(COLUMNS):
            history[row, column] = history[row + 1, column]
    now, dt = history[-1], t - history[-1, TIME]
    sent = now[SENT], now[SENT + 1], now[SENT + 2]
    before = now[FOLLOWED], now[FOLLOWED + 1], now[FOLLOWED + 2]
    slow = followed(drive, before, sent, dt)
    now[TIME] = t
    for axis in range(3):
        now[FOLLOWED + axis] = slow[axis]
        now[PROMPT + axis] += dt * (sent[axis] if axis < 2 else turn_rate(drive, before, sent))
        now[SLUGGISH + axis] += dt * (slow[axis] if axis < 2 else turn_rate(drive, before, slow))


@kernel
def _excess(history: Array, estimate: Array, axis: int, span: float, moved: float) -> float:
    """How far ``moved``, over the last ``span``, is beyond all that the commands or a stall explain."""
    t, low, high = history[-1, TIME], 0.0, 0.0
    gain = max(1.0, estimate[GAIN] + estimate[GAIN_DOUBT]) if axis == 2 else 1.0
    for column in (PROMPT + axis, SLUGGISH + axis):
        for lag in (0.0, 0.5 * estimate[LAG], estimate[LAG]):
            asked = gain * covered(history, column, t - span - lag, t - lag)
            low, high = min(low, asked), max(high, asked)
    return moved - min(max(moved, low), high)


@kernel
def _measure(history: Array, estimate: Array, dt: float, step: Twist) -> None:
    """A step that is like neither the commands nor the step before is a jump of the pose, and no motion."""
    t, jumped = history[-1, TIME], False
    for axis in range(3):
        change = abs(step[axis] - estimate[STEP + axis] * dt)
        bound = 6.0 * estimate[NOISE + axis] + 0.1 * dt
        jumped |= change > bound and abs(_excess(history, estimate, axis, dt, step[axis])) > bound
        if not math.isnan(change):  # with white noise σ the mean of this second difference is 2σ
            estimate[NOISE + axis] += 0.1 * (min(0.5 * change, bound / 2) - estimate[NOISE + axis])
    for axis in range(3):
        lag = estimate[LIKELY_LAG]
        asked = covered(history, int(estimate[MODEL]) + axis, t - dt - lag, t - lag)
        history[-1, MEASURED + axis] += asked if jumped else step[axis]
        estimate[STEP + axis] = step[axis] / dt


@kernel
def _check(history: Array, estimate: Array, dt: float) -> None:
    """Motion that the commands do not explain: as a speed to brake from, and as a share of the way."""
    t = history[-1, TIME]
    window, stray, travel = max(dt, min(WINDOW, t - estimate[SINCE])), 0.0, 0.0
    for axis in range(3):
        lever, noise = LEVER if axis == 2 else 1.0, 4.0 * estimate[NOISE + axis]
        estimate[PUSHED + axis] = 0.0
        for span in (window, dt):
            moved = covered(history, MEASURED + axis, t - span, t)
            excess = abs(_excess(history, estimate, axis, span, moved)) - noise
            if excess * lever > 0.05 * span + 0.1 * abs(moved) * lever:
                estimate[PUSHED + axis] = moved / span
            if span == window:
                stray += 0.5 * lever * max(0.0, excess) if axis == 2 else max(0.0, excess)
        travel += lever * abs(covered(history, SLUGGISH + axis, t - window, t))
    estimate[SLIP] *= math.exp(-dt / 3.0)
    if travel > 0.02:
        estimate[SLIP] = max(estimate[SLIP], min(0.25, stray / (travel + 0.1)))


@kernel
def _fit(history: Array, sums: Array, estimate: Array, delay: float, dt: float) -> None:
    t, varied = history[-1, TIME], 0.0
    for part in range(2):
        column, lever = SLUGGISH + 2 * part, LEVER if part else 1.0
        recent = covered(history, column, t - WINDOW, t)
        varied += lever * (
            abs(recent - covered(history, column, t - 2 * WINDOW, t - WINDOW)) + part * abs(recent)
        )
    if varied < 0.01:
        return
    keep = math.exp(-dt / _MEMORY)
    estimate[WEIGHT] = keep * estimate[WEIGHT] + 1.0
    measured = (
        covered(history, MEASURED, t - WINDOW, t),
        LEVER * covered(history, MEASURED + 2, t - WINDOW, t),
    )
    best, least, best_allowed, least_allowed = 0, math.inf, 0, math.inf
    for k in range(2 * LAGS):
        lag, model, error = k // 2 * LAG_STEP, PROMPT if k % 2 else SLUGGISH, 0.0
        for part in range(2):
            lever, each, moved = LEVER if part else 1.0, sums[k, part], measured[part]
            asked = lever * covered(history, model + 2 * part, t - WINDOW - lag, t - lag)
            each[0], each[1] = keep * each[0] + asked * asked, keep * each[1] + asked * moved
            each[2] = keep * each[2] + moved * moved
            gain = _gain(each) if part else min(max(_gain(each), 0.9), 1.1)
            error += each[2] - 2.0 * gain * each[1] + gain * gain * each[0]
        if error < least:
            best, least = k, error
        if lag <= delay + 1e-9:
            best_allowed, least_allowed = best, least
    noise, turn_noise = estimate[NOISE], LEVER * estimate[NOISE + 2]
    chance = 12.0 * least / estimate[WEIGHT] + 0.25 * least + 25.0 * noise**2 + 1e-4
    # A base that someone else drives fits some lag best, but one that leaves more than it explains.
    chance = max(chance, least - 2.0 * estimate[WEIGHT] * (noise**2 + turn_noise**2))
    # A base that never moves fits the longest lag best, and is not late but stuck.
    if least_allowed - least < chance or sums[0, 0, 2] + sums[0, 1, 2] < 0.1 * sums[best, 0, 0] + chance:
        best = best_allowed
    estimate[LAG] = max(delay, best // 2 * LAG_STEP)
    estimate[MODEL] = PROMPT if best % 2 else SLUGGISH
    if estimate[WEIGHT] * dt > 1.0 or estimate[LAG] > delay:
        estimate[LIKELY_LAG] = best // 2 * LAG_STEP
    estimate[GAIN] = _gain(sums[best, 1])
    estimate[GAIN_DOUBT] = _UNKNOWN_GAIN * _PRIOR / (_PRIOR + 0.25 * sums[best, 1, 0])


@inner_kernel
def _gain(sums: Array) -> float:
    return min(max((sums[1] + _PRIOR) / (sums[0] + _PRIOR), 0.35), 1.6)
