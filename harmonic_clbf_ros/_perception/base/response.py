"""How the base answers its commands, measured against the world: its lag, turn gain, slide and slip.

The poses are those of the steady frame, which has no jumps and is calibrated against the scans. Over a
sliding window the distance and the angle that the robot has covered are compared with those that the commands
ask for, delayed by each of a range of lags, of a base that is as slow as its limits and of one that obeys at
once. The least squared error wins, if it beats the configured lag's by more than noise could. The sums fade
only while the commands vary, so a long straight forgets nothing.

A window that no such base explains is one in which the robot was held, or someone else drove it.
"""

import math

import numpy as np

from ..._geometry.plane import Array
from ..._jit import inner_kernel, kernel
from ..._robots.drive import Drive, Twist, followed, turn_rate

# The history's columns: the time; the command sent then; where a base at its limits had got to; and running
# integrals of the twist as commanded, as that base follows it, and as measured, and of the curvature that a
# car's steering asks for. The newest row is the last.
TIME, SENT, FOLLOWED, PROMPT, SLUGGISH, MEASURED, CURVATURE, COLUMNS = 0, 1, 4, 7, 10, 13, 16, 17
# The estimate's entries. The base slides sideways by SLIDE for each radian. MODEL is the history's column,
# PROMPT or SLUGGISH, that fits best. Up to LEARNT they are what has been learnt.
LAG, LIKELY_LAG, GAIN, GAIN_DOUBT, SLIDE, SLIP, STEERING_LAG, MODEL, WEIGHT, LEARNT = range(10)
# STEP is the last measured twist, and PUSHED one that the commands do not explain.
SINCE, NOISE, STEP, PUSHED, ENTRIES = 9, 10, 13, 16, 19
OBEYS, RESTS, HELD_STILL, OVERRIDDEN = range(4)
WINDOW = 0.3  # s
LAG_STEP = 0.025  # s
LEVER = 0.5  # m that weigh as much as a radian
_LONGEST_LAGS = (0.8, 1.3)  # s: of any base, and of a car's steering
_GAINS = (0.35, 1.7)  # that a base may have
_TRIFLE = 0.03  # m and rad of slide and of excess for each radian: any less is noise, and the gate covers it
_MEMORY = 8.0  # s of varying commands
_PRIOR = 0.004  # m² of evidence that a gain is 1, and that there is no slide
_UNKNOWN_GAIN = 0.4  # how far a turn gain may be from 1 before the robot has turned


def first_estimate(delay: float) -> Array:
    """Before anything has been measured."""
    estimate = np.zeros(ENTRIES)
    estimate[[LAG, LIKELY_LAG, GAIN, GAIN_DOUBT]] = delay, delay / 2, 1.0, _UNKNOWN_GAIN
    estimate[MODEL], estimate[NOISE : NOISE + 3] = SLUGGISH, 0.01
    return estimate


def no_sums(steers: bool) -> Array:
    """[2 × lag + prompt, distance or angle]: Σ commanded², Σ commanded × measured, Σ measured².

    The last row has the normal equations of the way sideways, against the way ahead and the angle.
    """
    return np.zeros((2 * (1 + round(_LONGEST_LAGS[steers] / LAG_STEP)) + 1, 2, 3))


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
def update(history: Array, estimate: Array, drive: Drive, lags: int, step: Twist, wander: float) -> int:
    """Take in the ``step`` that the pose has made in the body's frame; NaN if there is none to go by.

    Returns whether the base obeys, with any of so many ``lags``, for all that a pose that may ``wander``
    tells.
    """
    t = history[-1, TIME]
    dt = t - history[-2, TIME]
    for axis in range(3):
        change = abs(step[axis] - estimate[STEP + axis] * dt)
        if not math.isnan(change):  # with white noise σ the mean of this second difference is 2σ
            noise = estimate[NOISE + axis]
            estimate[NOISE + axis] += 0.1 * (min(0.5 * change, 3.0 * noise + 0.05 * dt) - noise)
        estimate[STEP + axis], estimate[PUSHED + axis] = step[axis] / dt, 0.0
        history[-1, MEASURED + axis] += 0.0 if math.isnan(step[0]) else step[axis]
    if math.isnan(step[0]):
        estimate[SINCE] = t
        return RESTS
    _check(history, estimate, dt)
    return _obedience(history, estimate, drive, lags, wander) if t - estimate[SINCE] >= WINDOW else RESTS


@kernel
def extend(history: Array, drive: Drive, t: float) -> None:
    """Add a row for a new tick."""
    for row in range(len(history) - 1):
        for column in range(COLUMNS):
            history[row, column] = history[row + 1, column]
    now, dt = history[-1], t - history[-1, TIME]
    sent = now[SENT], now[SENT + 1], now[SENT + 2]
    before = now[FOLLOWED], now[FOLLOWED + 1], now[FOLLOWED + 2]
    slow = followed(drive, before, sent, dt)
    now[TIME] = t
    now[CURVATURE] += dt * turn_rate(drive, before, (1.0, 0.0, sent[2]))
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
def _check(history: Array, estimate: Array, dt: float) -> None:
    """Motion that the commands do not explain: as a speed to brake from, and as a share of the way."""
    t = history[-1, TIME]
    window, stray, travel = max(dt, min(WINDOW, t - estimate[SINCE])), 0.0, 0.0
    for axis in range(3):
        lever, noise = LEVER if axis == 2 else 1.0, 4.0 * estimate[NOISE + axis]
        estimate[PUSHED + axis] = 0.0
        for span in (window, dt):
            moved = covered(history, MEASURED + axis, t - span, t)
            slid = (axis == 1) * estimate[SLIDE] * covered(history, MEASURED + 2, t - span, t)
            excess = abs(_excess(history, estimate, axis, span, moved - slid)) - noise
            if excess * lever > 0.05 * span + 0.1 * abs(moved) * lever:
                estimate[PUSHED + axis] = moved / span
            if span == window:
                stray += 0.5 * lever * max(0.0, excess) if axis == 2 else max(0.0, excess)
        travel += lever * abs(covered(history, SLUGGISH + axis, t - window, t))
    estimate[SLIP] *= math.exp(-dt / 3.0)
    if travel > 0.02:
        estimate[SLIP] = max(estimate[SLIP], min(0.25, stray / (travel + 0.1)))


@inner_kernel
def _asked(history: Array, drive: Drive, k: int, part: int) -> float:
    """The way or the angle, in metres, that the ``k``-th lag and model ask of the newest window."""
    t = history[-1, TIME]
    end, model = t - k // 2 * LAG_STEP, PROMPT if k % 2 else SLUGGISH
    if part and drive.wheelbase > 0.0:  # its steering may be later than its wheels
        angle, piece = 0.0, WINDOW / 3
        for ago in (0.0, piece, 2 * piece):
            way = covered(history, MEASURED, t - ago - piece, t - ago)
            angle += way * covered(history, CURVATURE, end - ago - piece, end - ago) / piece
        return LEVER * angle
    return (LEVER if part else 1.0) * covered(history, model + 2 * part, end - WINDOW, end)


@kernel
def _obedience(history: Array, estimate: Array, drive: Drive, lags: int, wander: float) -> int:
    t, moves, obeys = history[-1, TIME], False, True
    for part in range(2):
        lever = LEVER if part else 1.0
        moved = lever * covered(history, MEASURED + 2 * part, t - WINDOW, t)
        slack, low, high = (
            0.015 + lever * (3.0 * estimate[NOISE + 2 * part] + wander * WINDOW),
            math.inf,
            -math.inf,
        )
        for k in range(2 * lags):
            asked = _asked(history, drive, k, part)
            low = min(low, _GAINS[0] * asked, _GAINS[1] * asked)
            high = max(high, _GAINS[0] * asked, _GAINS[1] * asked)
        obeys &= low - slack <= moved <= high + slack
    for axis in range(3):
        moves |= (
            abs(covered(history, MEASURED + axis, t - WINDOW / 3, t)) > 0.004 + 3.0 * estimate[NOISE + axis]
        )
    return (OBEYS if moves else RESTS) if obeys else OVERRIDDEN if moves else HELD_STILL


@kernel
def learn(history: Array, sums: Array, estimate: Array, drive: Drive, delay: float) -> None:
    """From the newest window."""
    t, varied = history[-1, TIME], 0.0
    for part in range(2):
        column, lever = SLUGGISH + 2 * part, LEVER if part else 1.0
        recent = covered(history, column, t - WINDOW, t)
        varied += lever * (
            abs(recent - covered(history, column, t - 2 * WINDOW, t - WINDOW)) + part * abs(recent)
        )
    if varied < 0.01 or t - estimate[SINCE] < WINDOW:
        return
    dt = t - history[-2, TIME]
    keep = math.exp(-dt / _MEMORY)
    estimate[WEIGHT] = keep * estimate[WEIGHT] + 1.0
    measured = (
        covered(history, MEASURED, t - WINDOW, t),
        LEVER * covered(history, MEASURED + 2, t - WINDOW, t),
    )
    errors = np.empty((len(sums) - 1, 2))
    for k in range(len(errors)):
        for part in range(2):
            each, moved, asked = sums[k, part], measured[part], _asked(history, drive, k, part)
            each[0], each[1] = keep * each[0] + asked * asked, keep * each[1] + asked * moved
            each[2] = keep * each[2] + moved * moved
            factor = _gain(each) if part else min(max(_gain(each), 0.9), 1.1)
            errors[k, part] = each[2] - 2.0 * factor * each[1] + factor * factor * each[0]
    steers = drive.wheelbase > 0.0
    best = _best_lag(errors, (1.0, 0.0 if steers else 1.0), estimate, delay)
    turning = _best_lag(errors, (0.0, 1.0), estimate, max(delay, best // 2 * LAG_STEP)) if steers else best
    estimate[STEERING_LAG] = turning // 2 * LAG_STEP if steers else 0.0
    estimate[LAG] = max(delay, best // 2 * LAG_STEP, estimate[STEERING_LAG])
    estimate[MODEL] = PROMPT if best % 2 else SLUGGISH
    if estimate[WEIGHT] * dt > 1.0 or estimate[LAG] > delay:
        estimate[LIKELY_LAG] = best // 2 * LAG_STEP
    gain, chance = _gain(sums[turning, 1]), 4.0 * estimate[WEIGHT] * (LEVER * estimate[NOISE + 2]) ** 2
    if errors[turning, 1] > 0.25 * gain * gain * sums[turning, 1, 0] + chance + _PRIOR / 4.0:
        return  # the turns have too little to do with the commands to tell of the base
    estimate[GAIN] = gain if abs(gain - 1.0) > _TRIFLE else 1.0
    estimate[GAIN_DOUBT] = _UNKNOWN_GAIN * _PRIOR / (_PRIOR + 0.25 * sums[turning, 1, 0])
    end = t - estimate[LIKELY_LAG]
    aside = covered(history, MEASURED + 1, t - WINDOW, t) - covered(
        history, int(estimate[MODEL]) + 1, end - WINDOW, end
    )
    normal, given = sums[-1], (measured[0], measured[1], aside)
    for row in range(2):
        for column in range(3):
            normal[row, column] = keep * normal[row, column] + given[row] * given[column]
    a, b, d = normal[0, 0] + _PRIOR, normal[0, 1], normal[1, 1] + 4.0 * _PRIOR
    slide = LEVER * (a * normal[1, 2] - b * normal[0, 2]) / (a * d - b * b)
    estimate[SLIDE] = slide if abs(slide) > _TRIFLE else 0.0


@inner_kernel
def _best_lag(errors: Array, weights: tuple[float, float], estimate: Array, delay: float) -> int:
    """One beyond ``delay`` must be better by more than chance."""
    best, least, best_allowed, least_allowed = 0, math.inf, 0, math.inf
    for k in range(len(errors)):
        error = weights[0] * errors[k, 0] + weights[1] * errors[k, 1]
        if error < least:
            best, least = k, error
        if k // 2 * LAG_STEP <= delay + 1e-9:
            best_allowed, least_allowed = best, least
    noise = weights[0] * estimate[NOISE], weights[1] * LEVER * estimate[NOISE + 2]
    chance = 12.0 * least / estimate[WEIGHT] + 0.25 * least + 25.0 * max(noise) ** 2 + 1e-4
    # A base that someone else drives fits some lag best, but one that leaves more than it explains.
    chance = max(chance, least - 2.0 * estimate[WEIGHT] * (noise[0] ** 2 + noise[1] ** 2))
    return best_allowed if least_allowed - least < chance else best


@inner_kernel
def _gain(sums: Array) -> float:
    return min(max((sums[1] + _PRIOR) / (sums[0] + _PRIOR), _GAINS[0]), _GAINS[1])
