"""A ground robot as the planner sees it: its body, how it can move, and what each motion costs in metres."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._config import Config
from .._geometry.body import Body, body_of
from .._geometry.plane import Array, polygon_distances
from .._jit import inner_kernel
from .._robots.catalogue import make_ground_robot
from .._robots.drive import Twist
from .._safety.gate import least_margin

LOCK_SHARE = 0.94  # of the sharpest turn that plans use; the rest is for correcting errors
_ROOM = 0.56  # m beside the body that are enough for a robot of any size
# Below a share of the room, a metre costs up to so much more: for comfort, for the risk, and for the crawl.
_CROWDING = ((1.0, 0.2), (0.35, 1.5), (0.08, 1.5))
_BACKWARDS = (5.0, 1.05)  # what a metre backwards costs, without `allow_reversing` and with it


class Vehicle(NamedTuple):
    """``size`` is the larger of its turning radius and its body, which sets the scale of its manoeuvres."""

    body: Body
    discs: Array  # rows (x, y, radius) that lie inside the body and reach its corners
    radius: float  # of the tightest turn that plans use; 0 if it turns on the spot
    size: float
    sideways: float  # what a metre costs; inf where it cannot
    backwards: float
    turning: float  # what a radian costs
    margin: float  # the clearance that the gate asks for at a crawl
    room: float  # the clearance beyond which more is worth nothing
    pivot: float  # how far behind the base frame it truly turns; ``body`` and its poses refer to that point


def room_of(config: Config, speed: float) -> float:
    """The clearance that a robot of this top speed takes wherever the way allows."""
    margin = least_margin(config.footprint_padding)
    wanted = 2.4 * body_of(config).half_width + margin + 0.045 * speed
    return max(config.footprint_padding, min(_ROOM, max(wanted, 0.03)))


@lru_cache(maxsize=16)
def vehicle_of(config: Config, gain: float = 1.0, slide: float = 0.0) -> Vehicle:
    """Of a ground robot that makes the share ``gain`` of a commanded turn, and slides as in a `Motion`."""
    drive, pivot = make_ground_robot(config).drive(), slide if config.footprint else 0.0
    body = body_of(replace(config, footprint=tuple((x + pivot, y) for x, y in config.footprint or ())))
    speed, lateral, turn = drive.top
    radius = drive.wheelbase / (math.tan(turn) * min(gain, 1.0) * LOCK_SHARE) if drive.wheelbase else 0.0
    size = max(radius, body.outer, 0.1)
    slower = speed / drive.reverse if drive.reverse else math.inf
    return Vehicle(
        body,
        _discs(body),
        radius,
        size,
        max(1.2, speed / lateral) if lateral else math.inf,
        max(_BACKWARDS[config.allow_reversing], slower),
        0.25 * radius if radius else min(max(speed / turn, size), 2 * size),
        least_margin(config.footprint_padding),
        2 * room_of(config, speed),
        pivot,
    )


def _discs(body: Body) -> Array:
    if not len(body.corners):
        return np.array([[0.0, 0.0, body.outer]])
    low, high = body.corners.min(axis=0), body.corners.max(axis=0)
    half = 0.5 * float(min(high - low))
    middles = np.linspace(low + half, high - half, min(8, math.ceil(max(high - low) / half) - 1))
    inside = np.column_stack([middles, -polygon_distances(middles, body.corners)])
    corners = body.corners[:: 1 + len(body.corners) // 8]
    return np.vstack([inside[inside[:, 2] > 0], np.column_stack([corners, np.zeros(len(corners))])])


def motions_of(vehicle: Vehicle, step: float, turn: float) -> Array:
    """The twists that it can hold for a second: ``step`` long or more, and turning by ``turn`` if at all."""
    arc = max(step, turn * vehicle.radius)
    motions = [(arc, 0.0, 0.0), (arc, 0.0, turn), (arc, 0.0, -turn)]
    if (sharper := math.ceil(step / (turn * vehicle.radius) - 1e-9) if vehicle.radius else 0) > 1:
        motions += [(sharper * turn * vehicle.radius, 0.0, side * sharper * turn) for side in (1, -1)]
    motions += [(0.0, 0.0, turn)] * (vehicle.radius == 0) + [(0.0, step, 0.0)] * (vehicle.sideways < math.inf)
    both_ways = np.concatenate([motions, np.negative(motions) + 0.0])
    return both_ways if vehicle.backwards < math.inf else both_ways[both_ways[:, 0] >= 0]


@inner_kernel
def effort(vehicle: Vehicle, twist: Twist) -> float:
    """What a motion costs in the open."""
    way = twist[0] if twist[0] >= 0.0 else -twist[0] * vehicle.backwards
    way += abs(twist[1]) * vehicle.sideways if twist[1] != 0.0 else 0.0
    return math.sqrt(way * way + (vehicle.turning * twist[2]) ** 2)


@inner_kernel
def crowding(vehicle: Vehicle, gap: float) -> float:
    """By how much a lack of room multiplies a cost."""
    price = 1.0
    for share, weight in _CROWDING:
        price += weight * max(0.0, 1.0 - gap / (share * vehicle.room)) ** 2
    return price


@inner_kernel
def stopping(vehicle: Vehicle) -> float:
    """What it costs to stop and start again."""
    return vehicle.size


@inner_kernel
def gear_of(twist: Twist) -> int:
    """Between motions that differ in this the robot stops: ±1 is along, ±2 across, ±3 on the spot."""
    axis = 0 if twist[0] != 0.0 else 1 if twist[1] != 0.0 else 2
    return 0 if twist[axis] == 0.0 else axis + 1 if twist[axis] > 0.0 else -axis - 1


@inner_kernel
def changeover(vehicle: Vehicle, before: Twist, after: Twist) -> float:
    """What it costs to go from one motion to the next: a stop, or the steering."""
    if gear_of(before) != gear_of(after):
        return stopping(vehicle) if gear_of(before) != 0 else 0.0
    if after[0] == 0.0:
        return 0.0
    return 0.06 * vehicle.size**2 * abs(after[2] / after[0] - before[2] / before[0])
