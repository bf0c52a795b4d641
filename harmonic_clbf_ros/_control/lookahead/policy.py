"""The feedback policies that the look-ahead chooses among. Each turns a pose into a command."""

import math
from typing import NamedTuple

from ..._geometry.plane import Pose, wrap
from ..._jit import inner_kernel, kernel
from ..._robots.drive import Command, limited, towards, turn_rate
from .reference import AIM, ALONG_X, ALONG_Y, DRIFT, LEFT, RIGHT, SPEED, Reference, X, Y, column_at
from .style import Style

_ON_THE_SPOT = 1.3  # rad off the aim, from which on it turns without driving
_STEERING_TIME = 0.75  # s in which it gently takes out a small error in its heading
_STRAIGHT_ON = 0.015  # rad
_CURB = 0.06  # m of room that an offset leaves


class Policy(NamedTuple):
    """Follow the reference, ``offset`` to its left; or turn to a ``heading``, unless that is NaN."""

    gear: float = 1.0  # -1 to drive backwards
    share: float = 1.0  # of the speed
    offset: float = 0.0
    heading: float = math.nan
    reach: float = 1.0  # how far ahead it aims, as a share of the usual
    eager: float = 1.0  # how much it may swing wide while it turns, likewise
    urgent: bool = False  # it uses all of the acceleration limits
    facing: float = math.nan  # the heading that a holonomic base takes or keeps; NaN to face the way


@inner_kernel
def approach_speed(gap: float, braking: float, lag: float) -> float:
    """The speed that comes to rest within ``gap`` (a length or an angle) when braking starts ``lag`` late."""
    return 2.0 * max(gap, 0.0) / (lag + math.sqrt(lag * lag + 2.0 * max(gap, 0.0) / braking))


@inner_kernel
def way_left(reference: Reference, index: float) -> float:
    """To where the robot is to stop."""
    return (len(reference.points) - 1 - index) * reference.spacing - reference.short


@kernel
def command_of(
    policy: Policy, reference: Reference, style: Style, index: float, pose: Pose, last: Command, dt: float
) -> Command:
    """For a robot at ``pose``, which has got to ``index`` and was sent ``last``, within all limits."""
    points, drive = reference.points, style.drive
    instant, moving = style.accel == math.inf, math.hypot(last[0], last[1])
    accel = drive.rate[0] if policy.urgent else style.accel
    turn_accel = style.gain * drive.turn_accel if policy.urgent else style.turn_accel
    lag = max(style.lag, dt)

    if math.isnan(policy.heading):
        aim = index + policy.reach * (max(column_at(points, index, AIM), index) - index)
        if policy.offset != 0.0:
            aim = min(aim, index + (0.4 + 0.5 * drive.top[0] + style.radius) / reference.spacing)
        aim = min(aim, len(points) - 1.0)
        if drive.top[1] > 0.0:  # it goes straight for its aim, and not on an arc, so a far one cuts corners
            aim = min(aim, index + 0.35 * (aim - index) + 0.1 / reference.spacing)
        aside = min(policy.offset, max(0.0, column_at(points, aim, LEFT) - _CURB))
        aside = max(aside, min(0.0, _CURB - column_at(points, aim, RIGHT)))
        dx = column_at(points, aim, X) - aside * column_at(points, aim, ALONG_Y) - pose[0]
        dy = column_at(points, aim, Y) + aside * column_at(points, aim, ALONG_X) - pose[1]
        direction, distance = math.atan2(dy, dx), math.sqrt(dx * dx + dy * dy) + 1e-9
        speed = column_at(
            points, index + (0.0 if instant else moving * (lag + 0.2)) / reference.spacing, SPEED
        )
        speed = min(speed, column_at(points, index, SPEED))
        drift = policy.eager * min(column_at(points, index, DRIFT), distance / 3.0, reference.leeway)
    else:
        direction = policy.heading + (0.0 if policy.gear > 0.0 else math.pi)
        distance, speed, drift = 1.0, drive.top[0], policy.eager * 0.3
    speed = policy.share * (speed if policy.gear > 0.0 else min(speed, drive.reverse))
    if reference.ends:
        left = max(
            way_left(reference, index),
            math.hypot(points[-1, X] - pose[0], points[-1, Y] - pose[1]) - reference.short,
        )
        speed = min(speed, approach_speed(left, accel, lag if instant else lag + 0.1))

    angle = wrap(direction - pose[2] + (0.0 if policy.gear > 0.0 else math.pi))
    if not math.isnan(policy.facing):  # one that does not reverse turns until the way is beside it
        most = math.pi if style.reverses else 0.5 * math.pi
        angle = wrap(direction + towards(0.0, wrap(policy.facing - direction), most) - pose[2])
    if not instant:  # in the open, a small error is noise
        angle = math.copysign(max(0.0, abs(angle) - min(_STRAIGHT_ON, 0.1 * drift / distance)), angle)
    # An arc reaches the aim at 2 v sin(angle) / distance; a slow robot turns more quickly than that.
    settling = 1.0 / max(1.0 / _STEERING_TIME, 2.0 * moving / distance)
    settling = max(min(settling, 0.25) if policy.urgent else settling, 2.0 * lag)
    if turn_accel == math.inf:
        settling = lag if style.lag <= style.tick else 1.5 * lag
    omega = approach_speed(abs(angle), 0.7 * turn_accel, settling)
    omega = max(omega, min(2.2 * moving / max(distance, 0.25), 0.6 / lag) * math.sin(min(abs(angle), 1.0)))
    omega = math.copysign(min(style.turn_rate, omega), angle)
    turning = style.gain * turn_rate(drive, last, last)

    if drive.wheelbase > 0.0:
        speed, turn = _steering(style, policy.gear * speed, angle, distance, drift, omega, last)
        forward, sideways = speed, 0.0
    else:
        turn = omega / style.gain
        if not instant and not policy.urgent:
            turn = _eased(last[2], turn, turn_accel / style.gain, 0.2 * settling, 0.5 * drive.top[2], dt)
        if drive.top[1] > 0.0:
            forward, sideways = _sidling(style, speed, direction - pose[2] - 0.5 * turning * dt)
        else:
            # What it already turns towards the aim is no error, while that arc bulges by less than the drift.
            # The rest takes it sideways by v·sin·time/2.
            arc = towards(
                0.0,
                0.5 * turning * distance / max(moving, 0.1),
                math.inf if instant else 4.0 * drift / distance,
            )
            error = min(abs(angle), abs(angle - arc))
            time = error / style.turn_rate + math.sqrt(error / turn_accel) + 0.1 * (not instant)
            speed = min(speed, 2.0 * drift / (time * math.sin(min(error, _ON_THE_SPOT)) + 1e-9))
            speed *= min(1.0, max(0.0, (_ON_THE_SPOT + 0.1 * (policy.eager - 1.0) - abs(angle)) / 0.4))
            forward, sideways = policy.gear * speed, 0.0
    if not instant and not policy.urgent:
        forward = _eased(last[0], forward, accel, 0.15, 0.2 * drive.top[0] * (forward * last[0] >= 0.0), dt)
        sideways = _eased(last[1], sideways, accel, 0.15, 0.2 * drive.top[0], dt)
    return limited(drive, last, (forward, sideways, turn), dt)


@inner_kernel
def _eased(now: float, wanted: float, rate: float, time: float, slack: float, dt: float) -> float:
    """Towards ``wanted`` at the gentle ``rate``, and softly for the last bit.

    It is firmer only to lose what it has beyond ``wanted`` and the ``slack``.
    """
    if abs(wanted - now) < 0.01 * rate:
        return wanted
    excess = max(0.0, (abs(now) - abs(wanted) if now * wanted > 0.0 else abs(now)) - slack)
    return towards(now, now + (wanted - now) * min(1.0, dt / time), (rate + 4.0 * excess) * dt)


@inner_kernel
def _sidling(style: Style, speed: float, angle: float) -> tuple[float, float]:
    """A holonomic base goes straight for its aim, as fast as both of its limits allow."""
    forward, sideways, top = speed * math.cos(angle), speed * math.sin(angle), style.drive.top
    share = min(1.0, top[1] / (abs(sideways) + 1e-12))
    if forward < 0.0 and style.reverses:
        share = min(share, style.drive.reverse / -forward)
    elif forward < 0.0:
        share *= max(0.0, 1.0 + 3.0 * math.cos(angle))
        forward = 0.0
    return share * forward, share * sideways


@inner_kernel
def _steering(
    style: Style, speed: float, angle: float, distance: float, drift: float, omega: float, last: Command
) -> tuple[float, float]:
    """A car's speed and steering angle.

    While it unwinds ψ at the rate W it still turns by −|v| ln(cos ψ) / (l W), so it steers no more than the
    error allows. It is slow enough to stray by no more than ``drift`` while it steers.
    """
    drive, pace = style.drive, max(abs(last[0]), 0.5 * abs(speed), 1e-3)
    curvature = max(
        2.0 * math.sin(min(abs(angle), 0.5 * math.pi)) / distance,
        min(abs(omega) / pace, 4.0 * abs(angle) / distance),
    )
    unwinding = math.acos(math.exp(-abs(angle) * drive.wheelbase * drive.rate[2] / pace))
    turn = min(drive.top[2], unwinding, math.atan(curvature * drive.wheelbase / style.gain))
    turn = math.copysign(turn, angle * (1.0 if speed >= 0.0 else -1.0))
    change = abs(math.tan(turn) - math.tan(last[2])) / drive.wheelbase
    most = math.sqrt(2.0 * drift / (change + 1e-9)) * drive.rate[2] / (abs(turn - last[2]) + 1e-9)
    most = min(most, 0.95 * drive.turn_rate * drive.wheelbase / (abs(math.tan(turn)) + 1e-9))
    return math.copysign(min(abs(speed), most), speed), turn
