"""One model for every ground robot: three commands, each with a limit on its size and on its rate."""

import math
from typing import NamedTuple

from .._geometry.plane import Pose
from .._jit import inner_kernel, kernel

Twist = tuple[float, float, float]  # v_x, v_y and ω, in the body's frame
Command = tuple[float, float, float]  # a twist; but for a robot that steers, the last is its steering angle

REST: Command = (0.0, 0.0, 0.0)


class Drive(NamedTuple):
    """``top`` and ``rate`` bound each part of a command and its change in a second."""

    top: Command
    rate: Command
    turn_rate: float  # these two bound ω and its change, which for a robot that steers are no command
    turn_accel: float
    wheelbase: float = 0.0  # of a robot that steers; 0 for one that turns on the spot
    wavers: bool = False  # it may drive no faster than it steers, as the paper's car
    reverse: float = math.inf  # bounds the speed backwards, as well as ``top``


@inner_kernel
def towards(now: float, wanted: float, most: float) -> float:
    """``wanted``, or as near to it as a change of ``most`` allows."""
    return min(max(wanted, now - most), now + most)


@inner_kernel
def followed(drive: Drive, before: Command, wanted: Command, dt: float) -> Command:
    """What a base that is no quicker than its limits makes of ``wanted``, ``dt`` after ``before``."""
    rate = drive.rate
    return (
        towards(before[0], wanted[0], rate[0] * dt),
        towards(before[1], wanted[1], rate[1] * dt),
        towards(before[2], wanted[2], rate[2] * dt),
    )


@inner_kernel
def clipped(drive: Drive, wanted: Command) -> Command:
    """The nearest command within the top speeds."""
    top = drive.top
    forward = max(towards(0.0, wanted[0], top[0]), -drive.reverse) + 0.0
    return forward, towards(0.0, wanted[1], top[1]), towards(0.0, wanted[2], top[2])


@kernel
def limited(drive: Drive, before: Command, wanted: Command, dt: float) -> Command:
    """The command nearest to ``wanted`` that all limits allow ``dt`` after ``before``."""
    v, sideways, turn = followed(drive, before, clipped(drive, wanted), dt)
    if drive.wavers and abs(turn - before[2]) < abs(v) * dt:
        way = turn - before[2] if abs(before[2]) + abs(v) * dt < drive.top[2] else -before[2]
        turn = before[2] + math.copysign(abs(v) * dt, way)
    if drive.wheelbase > 0.0:  # ω = v tan ψ / l has limits too: the steering gives way first, then the speed
        omega = v * math.tan(turn) / drive.wheelbase
        allowed = towards(0.0, omega, drive.turn_rate)
        allowed = towards(turn_rate(drive, before, before), allowed, drive.turn_accel * dt)
        if allowed != omega:
            if v != 0.0:
                turn = towards(0.0, math.atan(allowed * drive.wheelbase / v), drive.top[2])
                turn = towards(before[2], turn, drive.rate[2] * dt)
            exact = allowed * drive.wheelbase / math.tan(turn) if turn != 0.0 else v
            v = clipped(drive, (exact, 0.0, 0.0))[0]
            if abs(exact - before[0]) > drive.rate[0] * dt + 1e-12 or abs(exact - v) > 1e-12:
                return braked(drive, before, dt)
    return v + 0.0, sideways + 0.0, turn + 0.0


@inner_kernel
def turn_rate(drive: Drive, before: Command, command: Command) -> float:
    """The mean ω over a tick. A steering angle takes all of the tick to change."""
    if drive.wheelbase == 0.0:
        return command[2]
    return command[0] * math.tan(0.5 * (before[2] + command[2])) / drive.wheelbase


@inner_kernel
def braking_time(drive: Drive, command: Command) -> float:
    """How long it takes to slow all parts of the motion in proportion, which keeps it on one arc."""
    turning = abs(turn_rate(drive, command, command)) / drive.turn_accel
    return max(abs(command[0]) / drive.rate[0], abs(command[1]) / drive.rate[1], turning)


@inner_kernel
def braked(drive: Drive, command: Command, dt: float) -> Command:
    """The command after ``dt`` of the hardest braking on its arc. A car holds its steering."""
    needed = braking_time(drive, command)
    keep = 1.0 - dt / needed if needed > dt * (1.0 + 1e-9) else 0.0
    turn = command[2] if drive.wheelbase > 0.0 else command[2] * keep + 0.0
    return command[0] * keep + 0.0, command[1] * keep + 0.0, turn


@inner_kernel
def glide(pose: Pose, forward: float, sideways: float, omega: float, dt: float) -> Pose:
    """The exact pose after holding a twist for ``dt``."""
    half = 0.5 * omega * dt
    chord = dt * (math.sin(half) / half if abs(half) > 1e-9 else 1.0)
    c, s = chord * math.cos(pose[2] + half), chord * math.sin(pose[2] + half)
    return pose[0] + c * forward - s * sideways, pose[1] + s * forward + c * sideways, pose[2] + 2.0 * half


def twist_between(before: Pose, after: Pose, dt: float) -> Twist:
    """The one that `glide` would take from one pose to another in ``dt``."""
    half, dx, dy = (
        0.5 * math.remainder(after[2] - before[2], math.tau),
        after[0] - before[0],
        after[1] - before[1],
    )
    chord = dt * (math.sin(half) / half if abs(half) > 1e-9 else 1.0)
    c, s = math.cos(before[2] + half) / chord, math.sin(before[2] + half) / chord
    return c * dx + s * dy, c * dy - s * dx, 2.0 * half / dt
