"""The floor right round the robot, which a sensor cannot see but the robot must cross to see more."""

import math
from typing import NamedTuple

import numpy as np

from ..._geometry.body import Body, distance_from_body
from ..._geometry.plane import ORIGIN, Array, Mask, invert, transform
from ..sensors.polar import Fan
from .free_space import SQUARE

_SLACK = 0.06  # m round the circumscribed disc
_LONGEST_LANE = 1.5  # m


class BlindZone(NamedTuple):
    """Points in the base frame, so close together that they miss no square."""

    body: Body
    points: Array
    under: Array  # those that lie well under the body
    sure: Mask  # which are on the outline or in the sensor's dead zone; a map must vouch for the others


def blind_zone(body: Body, fan: Fan) -> BlindZone:
    """For a fan in the base frame.

    It is the sensor's dead zone, the disc that the robot turns in, and the lane from there to where the
    sensor's view is as wide as that disc.
    """
    radius, near, back = body.outer + _SLACK - SQUARE / 2, fan.near + SQUARE / 2, math.hypot(fan.x, fan.y)
    angles = fan.first + fan.step * np.flatnonzero(fan.empty >= 0)
    view, axis = fan.step * len(angles), math.atan2(np.sin(angles).sum(), np.cos(angles).sum())
    lane = min((radius + SQUARE / 2) / math.tan(min(max(view, 0.1), math.pi) / 2), _LONGEST_LANE) + SQUARE / 2
    side = np.arange(0.0, radius + max(lane, near) + back, SQUARE / 2)
    points = np.dstack(np.meshgrid(*[np.concatenate([-side[:0:-1], side])] * 2)).reshape(-1, 2)
    x, y = transform(invert((fan.x, fan.y, axis)), points).T
    gaps, off = distance_from_body(body, ORIGIN, points), (np.arctan2(y, x) + axis - fan.first) % math.tau
    sure = (gaps <= SQUARE / 2) | ((np.hypot(x, y) <= near) & (off <= fan.step * len(fan.empty)))
    zone = sure | (np.hypot(*points.T) <= radius)
    zone |= (view < 1.5 * math.pi) & (np.abs(y) <= radius) & (x >= -back) & (x <= lane)
    return BlindZone(body, points[zone], points[gaps <= -SQUARE / 2], sure[zone])
