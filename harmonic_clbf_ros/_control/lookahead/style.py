"""How a robot is driven: the figures that the look-ahead takes from its size and its limits."""

import math
from typing import NamedTuple

from ..._config import Config
from ..._perception.base.motion import Motion
from ..._poses.vehicle import room_of
from ..._robots.drive import Drive
from ..._safety.gate import least_margin

FORESIGHT = 3.0  # s that are looked ahead
_GENTLE = (1.5, 1.15)  # s, or m if that is sooner, in which it gets up to its top speed when nothing presses
_SPIN = (0.75, 1.5)  # rad/s² with which it then turns at the least, and for each m/s of its top speed
_BRISK = 0.85  # of the acceleration limit, in a crowd
_FIRM = 0.7  # of the acceleration limits is the most that it plans with, which leaves some for corrections


class Style(NamedTuple):
    """``drive`` has the speed limit in force. Turn rates here are true ones: the command's times ``gain``."""

    drive: Drive
    tick: float
    step: float  # s, of a simulation
    lag: float  # s from a decision to its effect
    gain: float
    accel: float  # the gentle ones
    turn_accel: float
    turn_rate: float
    radius: float  # of its tightest turn; 0 if it turns on the spot
    margin: float  # the clearance that the gate asks for at a crawl
    room: float  # the clearance that it takes wherever the way allows
    reverses: bool


def style_of(config: Config, motion: Motion, speed_limit: float, brisk: bool = False) -> Style:
    """For this tick. In a crowd it is ``brisk``, since a robot is most in the way while it is slow."""
    drive, gain, tick = motion.drive, motion.gain, 1 / config.controller_frequency
    speed, sideways, turn = drive.top
    radius = drive.wheelbase / (math.tan(turn) * min(gain, 1.0)) if drive.wheelbase else 0.0
    margin = least_margin(config.footprint_padding)
    return Style(
        drive._replace(top=(min(speed, speed_limit), min(sideways, speed_limit), turn)),
        tick,
        max(tick, 0.1),
        (motion.lag + motion.likely_lag) / 2 + tick,
        gain,
        _BRISK * drive.rate[0] if brisk else _gentle_accel(drive),
        _within(drive.turn_accel, max(_SPIN[0], _SPIN[1] * speed)) * gain,
        drive.turn_rate * gain,
        radius,
        margin,
        room_of(config, speed),
        config.allow_reversing and drive.reverse > 0.0,
    )


def horizon_of(config: Config, drive: Drive) -> float:
    """How much of the line the look-ahead needs, in metres."""
    speed = drive.top[0]
    radius = drive.wheelbase / math.tan(drive.top[2]) if drive.wheelbase else 0.0
    stopping = speed * config.command_delay + speed**2 / (2 * _gentle_accel(drive))
    return max(4.0, FORESIGHT * speed + 0.5, 3.5 * radius + 0.4, stopping + 1.5 * radius + 0.6)


def _gentle_accel(drive: Drive) -> float:
    speed = drive.top[0]
    return _within(drive.rate[0], max(speed / _GENTLE[0], speed**2 / (2 * _GENTLE[1])))


def _within(limit: float, wanted: float) -> float:
    """A robot with no limit, as the paper's, has no reason to be gentle."""
    return limit if math.isinf(limit) else min(_FIRM * limit, wanted)
