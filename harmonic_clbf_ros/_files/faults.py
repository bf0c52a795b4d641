"""A scenario's ``faults``: how the simulated base, localiser and lasers fall short of the ideal."""

import math
from dataclasses import dataclass
from typing import Any

from .._errors import InputError
from .section import Section, to_numbers


@dataclass(frozen=True)
class DeadLaser:
    """The laser of this ``number``, counted from 1, sends nothing for a time; or if ``void``, only NaN."""

    dies: float
    revives: float = math.inf
    number: int = 1
    void: bool = False


@dataclass(frozen=True)
class Imperfections:
    """How a simulated robot falls short of its equations. docs/simulation.md describes each."""

    delay_ticks: int = 0  # each command acts this many ticks late, or `lag` if that is longer
    limit_acceleration: bool = False  # the base has the acceleration and steering limits of its Config
    slip: float = 0.0  # the deviation of the true speed and turn rate, as a share of each
    pose_noise: float = 0.0  # m, on x and on y; Gaussian, and new on each tick
    heading_noise: float = 0.0  # rad
    lag: float = 0.0  # s
    turn_gain: float = 1.0
    dead_band: tuple[float, float] = (0.0, 0.0)  # m/s and rad/s
    odometry_drift: float = 0.0  # the most by which it is off, as a share of the motion
    pose_error: float = 0.0  # m: the most by which the localiser is off
    heading_error: float = 0.0  # rad
    pose_period: float = 2.0  # s of motion from one error to the next
    pose_jumps: bool = False  # the pose jumps to the next error; else it glides there
    swept_laser: bool = False
    stray_beams: float = 0.0  # the share of beams that end short
    lost_beams: float = 0.0  # the share of beams that do not return
    mixed_pixels: float = 0.0  # the share of edges at which a beam ends between the near and the far thing
    dead_laser: DeadLaser | None = None

    def ticks_late(self, frequency: float) -> int:
        """How many ticks pass before a command acts."""
        return max(self.delay_ticks, round(self.lag * frequency))

    @property
    def has_localiser(self) -> bool:
        """Does something correct the odometry."""
        return bool(self.pose_error or self.heading_error or self.pose_jumps)

    @property
    def has_pose_faults(self) -> bool:
        """Is the pose that the robot is told ever other than the true one."""
        return self.has_localiser or bool(self.odometry_drift or self.pose_noise or self.heading_noise)


PERFECT = Imperfections()
_RANGES = {
    "lag": (0.0, 2.0),
    "slip": (0.0, 0.5),
    "turn_gain": (0.1, 3.0),
    "odometry_drift": (0.0, 0.5),
    "pose_noise": (0.0, 1.0),
    "heading_noise": (0.0, 1.0),
    "pose_error": (0.0, 10.0),
    "heading_error": (0.0, 1.0),
    "pose_period": (0.01, 1e3),
    "stray_beams": (0.0, 1.0),
    "lost_beams": (0.0, 1.0),
    "mixed_pixels": (0.0, 1.0),
}
_SWITCHES = ("limit_acceleration", "pose_jumps", "swept_laser")
_OF_LASERS = ("swept_laser", "stray_beams", "lost_beams", "mixed_pixels", "dead_laser")


def parse_faults(value: Any, lasers: int) -> Imperfections:
    """The faults of a robot with this many ``lasers``."""
    keys = Section(value, (*_RANGES, *_SWITCHES, "dead_band", "dead_laser"))
    values: dict[str, Any] = {key: keys.number(key, *_RANGES[key]) for key in _RANGES if key in keys}
    values |= {key: keys.boolean(key, False) for key in _SWITCHES}
    for key in _OF_LASERS:
        if key in keys and not lasers and values.get(key, True):
            raise InputError(f"{key}: the robot has no laser; add 'laser: true' to the scenario")
    if "dead_band" in keys:
        with keys.value("dead_band") as band:
            values["dead_band"] = to_numbers(band, "[speed, turn rate]", 2)
            if min(values["dead_band"]) < 0:
                raise InputError(f"must be at least 0, not {min(values['dead_band']):g}")
    if "dead_laser" in keys:
        with keys.value("dead_laser") as section:
            values["dead_laser"] = _parse_dead_laser(section, lasers)
    return Imperfections(**values)


def _parse_dead_laser(value: Any, lasers: int) -> DeadLaser:
    keys = Section(value, DeadLaser.__dataclass_fields__)
    dies = keys.number("dies", 0, 1e9)
    revives = keys.number("revives", dies, math.inf, math.inf)
    return DeadLaser(dies, revives, keys.whole_number("number", 1, lasers, 1), keys.boolean("void", False))
