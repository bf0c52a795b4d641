"""The quickest way to head for a point, among a few manoeuvres that are tried out in simulation.

A manoeuvre turns towards the target at one speed, and then runs straight at top speed. What is left of it
after a tick is again one of the candidates, so the least time to the target falls on every tick. A unicycle
can always turn on the spot and a car of the paper's kind nearly so, which leaves a manoeuvre for any target
in sight.
"""

import math
from typing import NamedTuple

import numpy as np

from .._geometry.body import Body
from .._geometry.plane import Array, wrap
from .._geometry.surroundings import Surroundings, distance
from .._jit import inner_kernel, kernel
from .._robots.roomba import arc
from .._safety.braking import floor_at, free_time


class Limits(NamedTuple):
    """What the search knows of the robot. A ``wheelbase`` of zero stands for a unicycle."""

    speed: float
    turn: float  # the limit on the second input: ω, or the car's steering rate
    wheelbase: float
    reverses: bool
    step: float  # seconds in one simulated step: at least a tick and the delay
    margin: float  # the clearance that it wants at top speed


class Target(NamedTuple):
    """A point to head for, and the clearance of the way there. With a ``yaw``, a heading to take there."""

    x: float
    y: float
    margin: float
    radius: float  # within this of the point it looks for a further one; with a yaw, it must stay within
    end: float  # of the robot that leads: 1 the front, -1 the back, 0 whichever is quicker
    yaw: float


# Columns: the end that leads (1 is the front), the speed while it turns (positive with that end ahead), and
# the rate of the turn, both as parts of their limits. The rows after _USUAL get a robot out of a tight place.
_SPEEDS = (1.0, 0.7, 0.45, 0.25, 0.1, 0.03, 0.0)
_USUAL = 2 * len(_SPEEDS)
_MANOEUVRES = np.array(
    [(end, speed, 1.0) for speed in _SPEEDS for end in (1.0, -1.0)]
    + [
        (end, speed, turn)
        for speed, turn in (
            (-0.25, 1.0),
            (-0.03, 1.0),
            (0.25, 0.1),
            (-0.25, 0.1),
            (0.25, 0.02),
            (-0.25, 0.02),
        )
        for end in (1.0, -1.0)
    ]
)
_MOST_STEPS = 400
_LEG = 1e6  # s, longer than any manoeuvre
# A turn may use up some of the margin, so that a line of sight which grazes it can still be followed.
KEPT_MARGIN = 0.6
# The car's ψ stays clear of the pole of tan ψ, and its heading changes by at most _SWING in a step.
_LOCK = 1.4
_SWING = 0.4


@inner_kernel
def top_speed(limits: Limits, margin: float) -> float:
    """The speed to keep where the clearance is ``margin``: slower where room is tight."""
    return limits.speed * min(1.0, max(0.2, margin / limits.margin))


@kernel
def best_manoeuvre(
    world: Surroundings, body: Body, limits: Limits, states: Array, target: Target
) -> tuple[float, float, float]:
    """The first inputs of the quickest way to the target that touches nothing, and the end that leads.

    That end is 0 if there is no way. ``states`` (N, 4) are where the robot may be when the inputs take
    effect, as (x, y, θ, ψ). It plans from the middle one, and the first step must be free from all.
    """
    now, step = states[len(states) // 2], limits.step
    margin, top = KEPT_MARGIN * target.margin, top_speed(limits, target.margin)
    floor = floor_at(world, body, (now[0], now[1], now[2]), margin)
    aligning = not math.isnan(target.yaw)
    # How far the robot can surely travel; most steps then need no sweep.
    open_space = distance(world.segments, now[0], now[1]) - body.outer - margin
    least, best = math.inf, (0.0, 0.0, 0.0)
    settled = 0.0  # the end that already points at the target; then it must drive on, not stand or turn round
    for row in range(len(_MANOEUVRES)):
        end, speed = _MANOEUVRES[row, 0], _MANOEUVRES[row, 1]
        if row == _USUAL and least < math.inf and not aligning:
            break
        if end * target.end < 0.0 or (end < 0.0 and not limits.reverses):
            continue
        if (settled != 0.0 and (end != settled or speed <= 0.0)) or (speed == 0.0 and limits.wheelbase > 0.0):
            continue
        x, y, theta, psi = now[0], now[1], now[2], now[3]
        first, spare = best, open_space
        for k in range(_MOST_STEPS):
            gap = math.hypot(target.x - x, target.y - y)
            bearing = target.yaw if aligning else math.atan2(target.y - y, target.x - x)
            error = wrap(bearing - theta + (0.0 if end > 0.0 else math.pi))
            run = 0.0 if aligning else gap
            if k * step + run / top >= least:
                break
            if aligning and k > 0 and gap > target.radius:
                # One leg of a multi-point turn: worse than any whole turn, and the better the more it turns.
                if k > 1 and abs(error) < abs(wrap(target.yaw - now[2])) - 0.02 and _LEG + abs(error) < least:
                    least, best = _LEG + abs(error), first
                break
            straight = aligning or abs(psi) <= 1.01 * limits.turn * step
            if straight and abs(error) < (0.05 if limits.wheelbase > 0.0 else 0.02):
                if k > 0:
                    if free_time(world, body, (x, y, theta + error), end, 0.0, run, floor) >= run:
                        least, best = k * step + run / top, first
                    break
                settled = end
            v = end * speed * top
            if not aligning:
                v = min(max(v, -gap / step), gap / step)
            v, turn = _steer(limits, v, error, psi, _MANOEUVRES[row, 2])
            omega = _turn_rate(limits, v, turn, psi)
            if spare < abs(v) * step:
                spare = distance(world.segments, x, y) - body.outer - margin
            spare -= abs(v) * step
            if (spare < 0.0 or world.shown.size) and free_time(
                world, body, (x, y, theta), v, omega, step, floor
            ) < step:
                break
            if k == 0:
                first = (v, turn, end)
                if len(states) > 1 and not _free_from_all(world, body, limits, states, v, turn, margin):
                    break
            x, y, theta = arc(x, y, theta, v, omega, step)
            psi += turn * step if limits.wheelbase > 0.0 else 0.0
    return best


@kernel
def _free_from_all(
    world: Surroundings, body: Body, limits: Limits, states: Array, v: float, turn: float, margin: float
) -> bool:
    for i in range(len(states)):
        pose, omega = (states[i, 0], states[i, 1], states[i, 2]), _turn_rate(limits, v, turn, states[i, 3])
        floor = floor_at(world, body, pose, margin)
        if free_time(world, body, pose, v, omega, limits.step, floor) < limits.step:
            return False
    return True


@inner_kernel
def _turn_rate(limits: Limits, v: float, turn: float, psi: float) -> float:
    """The mean ω over a step."""
    if limits.wheelbase == 0.0:
        return turn
    return v * math.tan(psi + 0.5 * turn * limits.step) / limits.wheelbase


@inner_kernel
def _steer(limits: Limits, v: float, error: float, psi: float, part: float) -> tuple[float, float]:
    """Admissible inputs that take out a heading error at about the speed ``v``.

    A car that unwinds ψ at the rate W still turns by −|v| ln(cos ψ) / (l W), so it steers towards the ψ for
    which that is the error. The paper's set asks for |w| ≥ |v|: on a straight, the wheel has to waver.
    """
    step, most = limits.step, limits.turn
    if limits.wheelbase == 0.0:
        return v, min(max(error / step, -part * most), part * most)
    if v == 0.0:
        return 0.0, 0.0
    scale = limits.wheelbase / abs(v)
    left = error - min(max(0.5 * step * v * math.tan(psi) / limits.wheelbase, -_SWING), _SWING)
    angle = min(
        math.acos(math.exp(-abs(left) * scale * most)),
        math.atan(min(0.5 * abs(left), _SWING) * scale / step),
        part * _LOCK,
    )
    w = min(max((math.copysign(angle, left * v) - psi) / step, -most), most)
    sharpest = max(abs(math.tan(psi)), abs(math.tan(psi + w * step)))
    speed = min(abs(v), _SWING * limits.wheelbase / (step * sharpest))
    if abs(v) < 0.05 * limits.speed and abs(w) == most:
        speed = 0.0  # the tightest turn begins by steering at a standstill
    return math.copysign(speed, v), math.copysign(max(abs(w), speed), w)
