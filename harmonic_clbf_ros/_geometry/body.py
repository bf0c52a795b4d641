"""The robot's outline."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._config import Config, Footprint
from .._jit import inner_kernel
from .plane import (
    NO_POINTS,
    Array,
    Pose,
    invert,
    polygon_distance,
    polygon_distances,
    squared_distance,
    transform,
)


class Body(NamedTuple):
    """A polygon in the base frame, or a disc, which has no corners.

    ``inner`` and ``outer`` are the radii of the inscribed and circumscribed circles about the base's origin.
    ``half_width`` is half of what it needs to pass straight through a gap.
    """

    corners: Array
    inner: float
    outer: float
    half_width: float


def body_of(config: Config) -> Body:
    """The footprint if there is one, else the disc."""
    return _body(config.robot_radius, config.footprint)


@lru_cache(maxsize=16)
def _body(radius: float, footprint: Footprint | None) -> Body:
    if footprint is None:
        return Body(NO_POINTS, radius, radius, radius)
    corners = np.array(footprint)
    inner, outer = max(0.0, -polygon_distance(0.0, 0.0, corners)), float(np.hypot(*corners.T).max())
    return Body(corners, inner, outer, float(np.ptp(corners[:, 1])) / 2)


def distance_from_body(body: Body, pose: Pose, points: Array) -> Array:
    """From the outline of the body at a pose to points (N, 2); negative inside."""
    local = transform(invert(pose), points)
    return polygon_distances(local, body.corners) if len(body.corners) else np.hypot(*local.T) - body.outer


@inner_kernel
def gap_to(body: Body, ax: float, ay: float, bx: float, by: float) -> float:
    """From the outline to a segment in the base frame, which may be a point; negative where they overlap."""
    corners = body.corners
    if len(corners) == 0:
        return math.sqrt(squared_distance(0.0, 0.0, ax, ay, bx, by)) - body.outer
    is_point = ax == bx and ay == by
    from_a = from_b = from_corner = math.inf
    a_inside = b_inside = crosses = False
    for i in range(len(corners)):
        px, py, qx, qy = corners[i - 1, 0], corners[i - 1, 1], corners[i, 0], corners[i, 1]
        a_side = (qx - px) * (ay - py) - (qy - py) * (ax - px)
        from_a = min(from_a, squared_distance(ax, ay, px, py, qx, qy))
        a_inside ^= (py > ay) != (qy > ay) and (a_side > 0.0) == (qy > py)
        if not is_point:
            b_side = (qx - px) * (by - py) - (qy - py) * (bx - px)
            from_b = min(from_b, squared_distance(bx, by, px, py, qx, qy))
            b_inside ^= (py > by) != (qy > by) and (b_side > 0.0) == (qy > py)
            from_corner = min(from_corner, squared_distance(qx, qy, ax, ay, bx, by))
            p_side = (bx - ax) * (py - ay) - (by - ay) * (px - ax)
            q_side = (bx - ax) * (qy - ay) - (by - ay) * (qx - ax)
            crosses |= p_side * q_side < 0.0 and a_side * b_side < 0.0
    if a_inside or b_inside:
        return -math.sqrt(max(from_a if a_inside else 0.0, from_b if b_inside else 0.0))
    return -math.sqrt(from_corner) if crosses else math.sqrt(min(from_a, from_b, from_corner))


@inner_kernel
def gap_at(body: Body, x: float, y: float, cos: float, sin: float, segments: Array, i: int) -> float:
    """`gap_to` for the body at a position and heading, and the row ``i`` of segments in the same frame."""
    ax, ay, bx, by = segments[i, 0] - x, segments[i, 1] - y, segments[i, 2] - x, segments[i, 3] - y
    return gap_to(body, cos * ax + sin * ay, cos * ay - sin * ax, cos * bx + sin * by, cos * by - sin * bx)
