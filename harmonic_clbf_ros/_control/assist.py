"""Assisted driving: steering someone else's command round an obstacle that it can pass."""

import math

from .._geometry.body import Body
from .._geometry.buckets import Buckets, clearance, sort_into_buckets
from .._geometry.plane import Array, Pose
from .._jit import kernel
from .._perception.base.motion import Motion
from .._robots.drive import Command, braking_time, followed, glide, turn_rate

_STEP = 0.1  # s
_WARNING = 1.3  # s that it looks ahead, on top of the time to stop
_SWERVES = 8  # to either side
_WIDEST = 1.0  # rad that it turns away at most. At what cannot be passed so, such as a wall ahead, it stops


@kernel
def steered_round(
    wanted: Command, motion: Motion, body: Body, margin: float, pose: Pose, walls: Array, hits: Array
) -> Command:
    """``wanted`` if it can be held for a while; else with the least swerve that gets past; else as it is."""
    speed, drive = math.hypot(wanted[0], wanted[1]), motion.drive
    if speed < 0.1 * drive.top[0]:
        return wanted
    lasts = motion.lag + braking_time(drive, wanted) + _WARNING
    buckets = sort_into_buckets(walls, hits, pose[0], pose[1], speed * (lasts + 1.0) + body.outer + 0.3)
    floor = min(2.0 * margin + 0.08 * speed, clearance(buckets, body, pose, 1.0) - 0.002)
    pose = glide(pose, motion.ahead[0], motion.ahead[1], motion.ahead[2], 1.0)
    if _is_free(wanted, wanted, 0.0, lasts, motion, body, floor, pose, buckets):
        return wanted
    for k in range(1, _SWERVES + 1):
        for side in (-1.0, 1.0):  # keep right
            side *= -1.0 if motion.last[2] > wanted[2] + 1e-9 else 1.0  # or to the side already taken
            swerve, spell = _swerve(wanted, motion, side * k / _SWERVES)
            if _is_free(swerve, wanted, spell, lasts + 1.0, motion, body, floor, pose, buckets):
                return swerve
    return wanted


@kernel
def _swerve(wanted: Command, motion: Motion, share: float) -> tuple[Command, float]:
    """A command that turns away by a share of the most, and for how long it is to be held."""
    drive, speed = motion.drive, math.hypot(wanted[0], wanted[1])
    if drive.top[1] > 0.0:  # a holonomic base slides aside, and keeps its heading
        cos, sin = math.cos(share * _WIDEST), math.sin(share * _WIDEST)
        return (
            cos * (cos * wanted[0] - sin * wanted[1]),
            cos * (sin * wanted[0] + cos * wanted[1]),
            wanted[2],
        ), math.inf
    turn = min(max(wanted[2] + share * drive.top[2], -drive.top[2]), drive.top[2])
    swerve = wanted[0], 0.0, turn
    extra = abs(turn_rate(drive, swerve, swerve) - turn_rate(drive, wanted, wanted))
    return swerve, min(abs(share) * _WIDEST / (extra + 1e-9), 0.5 + 1.0 / speed)


@kernel
def _is_free(
    first: Command,
    then: Command,
    spell: float,
    lasts: float,
    motion: Motion,
    body: Body,
    floor: float,
    pose: Pose,
    buckets: Buckets,
) -> bool:
    doing = motion.last
    for step in range(int(lasts / _STEP) + 1):
        before, doing = doing, followed(motion.drive, doing, first if step * _STEP < spell else then, _STEP)
        pose = glide(pose, doing[0], doing[1], motion.gain * turn_rate(motion.drive, before, doing), _STEP)
        if clearance(buckets, body, pose, floor + 0.01) < floor:
            return False
    return True
