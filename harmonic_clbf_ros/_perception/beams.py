"""What one scan tells: where something is, and how far each direction is empty."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from .._geometry.body import Body, distance_from_body
from .._geometry.plane import Array, Pose
from .._jit import kernel
from .scan import Scan

_OWN_BODY = 0.005  # m outside the outline that still counts as the robot itself
_SURE_RANGE = 0.9  # of range_max is cleared by no return; at the very limit, hits come and go
_HEADING_ERROR = 0.02  # rad
_BRIDGE = math.radians(2.0)  # a gap of unusable beams this narrow takes its neighbours' word


class Beams(NamedTuple):
    """``hits`` (N, 2) are in the map, in beam order. ``empty`` is per beam, and -1 where nothing is known."""

    sensor: Pose
    angle_min: float
    angle_increment: float
    empty: Array
    hits: Array


def read_scan(scan: Scan, body: Body, pose: Pose) -> Beams:
    """Apply REP 117, and drop the hits on the body at ``pose``."""
    ranges = scan.ranges
    # Many drivers and simulators report no return as range_max itself, in single precision.
    no_return = (ranges == math.inf) | (np.abs(ranges - scan.range_max) <= 1e-6 * scan.range_max)
    too_close = ranges == -math.inf
    hit = (ranges > 0) & (ranges >= scan.range_min) & (ranges < scan.range_max) & ~no_return | too_close
    empty = np.where(no_return, _SURE_RANGE * scan.range_max, np.where(hit & ~too_close, ranges, -1.0))

    angles = scan.pose[2] + scan.angle_min + scan.angle_increment * np.flatnonzero(hit)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    hits = scan.pose[:2] + np.where(too_close, scan.range_min, ranges)[hit, None] * rays
    if scan.range_min == 0 and too_close.any():
        # With no range_min to say how close, the thing may be anywhere: take it to be at the outline.
        for _ in range(int(2 * body.outer / _OWN_BODY) + 2):
            within = too_close[hit] & (distance_from_body(body, pose, hits) <= _OWN_BODY)
            hits[within] += _OWN_BODY * rays[within]
    own = distance_from_body(body, pose, hits) <= _OWN_BODY
    empty[np.flatnonzero(hit)[own]] = -1.0
    return Beams(scan.pose, scan.angle_min, scan.angle_increment or 1e-3, _bridged(empty, scan), hits[~own])


def uncertainty(beams: Beams, hits: Array) -> Array:
    """How far off each hit may be: noise and an error in the robot's position, plus one in its heading."""
    return 0.03 + _HEADING_ERROR * np.hypot(*(hits - beams.sensor[:2]).T)


def narrowed(beams: Beams) -> Beams:
    """The beams, each cut to the shortest within the heading's error, so that none clears what it grazes."""
    known = np.where(beams.empty < 0, math.inf, beams.empty)
    shortest = minimum_filter1d(known, 1 + 2 * round(_HEADING_ERROR / abs(beams.angle_increment)))
    return beams._replace(empty=np.minimum(beams.empty, shortest))


def _bridged(empty: Array, scan: Scan) -> Array:
    usable = np.flatnonzero(empty >= 0)
    if len(usable) in (0, len(empty)):
        return empty
    missing = np.flatnonzero(empty < 0)
    missing = missing[(missing > usable[0]) & (missing < usable[-1])]
    after = np.searchsorted(usable, missing)
    left, right = usable[after - 1], usable[after]
    narrow = (right - left - 1) * abs(scan.angle_increment) <= _BRIDGE
    empty[missing[narrow]] = np.minimum(empty[left], empty[right])[narrow]
    return empty


@kernel
def seen_past(beams: Beams, points: Array, widest: float) -> Array:
    """How far past each point both beams beside it went; negative where they ended before it.

    It is -inf out of view, and where the nearer beam passed the point by more than ``widest``.
    """
    (x, y, yaw), empty, step = beams.sensor, beams.empty, abs(beams.angle_increment)
    sign, count = math.copysign(1.0, beams.angle_increment), len(empty)
    all_round = count * step > math.tau - 1.5 * step
    past = np.full(len(points), -math.inf)
    for i in range(len(points)):
        dx, dy = points[i, 0] - x, points[i, 1] - y
        turn = (sign * (math.atan2(dy, dx) - yaw - beams.angle_min) + 1e-9) % math.tau
        first = max(0, int(turn / step - 1e-6))  # a point on the last beam is in view
        if first < count - 1 or all_round:
            away, share = math.sqrt(dx * dx + dy * dy), turn / step - first
            length = min(empty[min(first, count - 1)], empty[first + 1 if first + 1 < count else 0])
            if length >= 0.0 and min(share, 1.0 - share) * step * away <= widest:
                past[i] = length - away
    return past
