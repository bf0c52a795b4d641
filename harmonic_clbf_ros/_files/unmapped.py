"""What a scenario holds beyond the map: obstacles that come, go and move, and the laser that sees them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._geometry.plane import Pose, lengths_along
from .._geometry.regions import Box, Disc, Polygon, Region
from .section import Section, to_numbers
from .shapes import SHAPES, parse_points, parse_shape


@dataclass(frozen=True)
class Laser:
    """A planar laser at ``pose`` in the base frame. Its beams spread evenly about its heading."""

    beams: int = 360
    field_of_view: float = math.tau
    range_min: float = 0.0
    range_max: float = 10.0
    frequency: float = 10.0
    noise: float = 0.0  # standard deviation of a range, in metres
    pose: Pose = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Obstacle:
    """A shape that the map does not show, there from ``appears`` until ``vanishes``.

    From ``departs`` on, the middle of its bounds goes through ``waypoints`` at ``speed``. It stays at the
    last, or with ``repeat`` goes back and forth.
    """

    region: Region
    appears: float = 0.0
    vanishes: float = math.inf
    waypoints: tuple[tuple[float, float], ...] = ()
    speed: float = 0.0
    departs: float = 0.0
    repeat: bool = False

    def region_at(self, t: float) -> Region | None:
        """Where it is at time ``t``; None while it is not there."""
        if not self.appears <= t < self.vanishes:
            return None
        if not self.waypoints:
            return self.region
        x_min, x_max, y_min, y_max = self.region.bounds
        route = np.array([((x_min + x_max) / 2, (y_min + y_max) / 2), *self.waypoints])
        along = lengths_along(route)
        gone = self.speed * max(0.0, t - self.departs)
        if self.repeat and along[-1] > 0:
            gone = abs(math.remainder(gone, 2 * along[-1]))
        dx, dy = (float(np.interp(gone, along, axis - axis[0])) for axis in route.T)
        return _shifted(self.region, dx, dy)


def _shifted(region: Region, dx: float, dy: float) -> Region:
    if isinstance(region, Box):
        return Box((region.x[0] + dx, region.x[1] + dx), (region.y[0] + dy, region.y[1] + dy))
    if isinstance(region, Disc):
        return Disc((region.centre[0] + dx, region.centre[1] + dy), region.radius)
    return Polygon(tuple((x + dx, y + dy) for x, y in region.corners))


def parse_laser(value: Any) -> Laser:
    """A scenario's ``laser``."""
    keys = Section(value, Laser.__dataclass_fields__)
    pose: Any = Laser.pose
    if "pose" in keys:
        with keys.value("pose") as mounting:
            pose = to_numbers(mounting, "[x, y, yaw]", 3)
    range_min = keys.number("range_min", 0, 1e3, Laser.range_min)
    range_max = keys.number("range_max", 0.01, 1e3, Laser.range_max)
    if range_min >= range_max:
        raise InputError(f"range_min ({range_min:g}) must be below range_max ({range_max:g})")
    return Laser(
        beams=keys.whole_number("beams", 2, 10_000, Laser.beams),
        field_of_view=min(math.tau, keys.number("field_of_view", 0.01, 6.3, Laser.field_of_view)),
        range_min=range_min,
        range_max=range_max,
        frequency=keys.number("frequency", 0.1, 1e3, Laser.frequency),
        noise=keys.number("noise", 0, 1, Laser.noise),
        pose=pose,
    )


def parse_obstacle(value: Any) -> Obstacle:
    """An item of a scenario's ``obstacles``."""
    motion = ("waypoints", "speed", "departs", "repeat")
    keys = Section(value, (*SHAPES, "appears", "vanishes", *motion))
    region = parse_shape(keys)
    appears = keys.number("appears", 0, 1e9, 0.0)
    vanishes = keys.number("vanishes", appears, math.inf, math.inf)
    if not any(key in keys for key in motion):
        return Obstacle(region, appears, vanishes)
    with keys.value("waypoints") as points:
        waypoints = parse_points(points, 1)
    speed, departs = keys.number("speed", 1e-6, 100), keys.number("departs", 0, 1e9, appears)
    return Obstacle(region, appears, vanishes, waypoints, speed, departs, keys.boolean("repeat", False))
