"""Keeping to one side of a corridor: right to meet someone, and left to overtake.

The look-ahead takes others to hold their courses, so by itself it would find no way past, and wait.
"""

import math

import numpy as np

from ..._geometry.body import Body
from ..._geometry.buckets import Buckets, either_side, sort_into_buckets
from ..._geometry.plane import Array, evenly, lengths_along
from ..._perception.view import RADIUS, VX, VY, View

CROWD = 6  # tracks, among more of which nobody keeps to a lane or takes turns
REACH = 6.0  # m from the robot, within which the room beside its way is measured
_NOTICE = 7.0  # m ahead at which it takes note of someone
_CURB = 0.07  # m that it leaves to the wall, at the least
_WALKING = 0.2  # m/s its own way, from which on someone is to be overtaken
_WIDEST = 2.2  # m to a wall
_COMFORT = 0.4  # m on either side of the body with which the look-ahead passes unaided
_WRONG_SIDE = 0.2  # m that the other must be on the side where it would pass, for it to take the other
_JOINS, _SLOPE = 0.25, 0.5  # m before its nose at which it joins the lane, and the slope at which it leaves


def in_lane(view: View, body: Body, line: Array, speed: float) -> Array | None:
    """``line`` moved over to one side, if there is someone to meet or to overtake in such a corridor."""
    if not 0 < len(view.tracks) <= CROWD or len(line) < 4:
        return None
    course = line[-1] - line[len(line) // 3]
    course = course / (math.hypot(*course) + 1e-9)
    offsets, pace = view.tracks[:, :2] - line[0], view.tracks[:, VX : VY + 1] @ course
    ahead, aside = offsets @ course, offsets @ (-course[1], course[0])
    notice = np.where(pace > _WALKING, _NOTICE / 2, _NOTICE)
    matter = (
        (-2 * body.outer - 0.2 < ahead) & (ahead < notice) & (np.abs(aside) < 1.5) & (pace < 0.65 * speed)
    )
    if not matter.any() or len(line := evenly(line, 0.05)[::-3][::-1]) < 10:
        return None
    other = np.flatnonzero(matter)[ahead[matter].argmin()]
    left, right, normals = rooms_beside(
        sort_into_buckets(view.walls, view.obstacles, *view.pose[:2], REACH), line
    )
    radius, width = view.tracks[other, RADIUS], 2 * body.half_width
    spare = left + right - width - 2 * radius
    narrow = (spare > 2 * _CURB) & (spare < width + 4 * _COMFORT) & (np.maximum(left, right) < _WIDEST)
    if narrow[: len(line) // 2].mean() < 0.8:
        return None
    overtakes = pace[other] > _WALKING
    to_left = aside[other] < (_WRONG_SIDE if overtakes else -_WRONG_SIDE)
    side, room = (1.0, left) if to_left else (-1.0, right)
    if overtakes and room[0] - side * aside[other] - radius < width + 3 * _CURB:
        return None
    over = (room - body.half_width - np.maximum(_CURB, 0.14 * spare)) * narrow
    along = lengths_along(line)
    moved = line + side * np.minimum(over, _SLOPE * (along[-1] - along))[:, None] * normals
    return np.vstack([line[0], moved[along > _JOINS + body.outer]])


def rooms_beside(buckets: Buckets, line: Array) -> tuple[Array, Array, Array]:
    """From each point of a line to the nearest obstacle on its left and on its right; and its normals."""
    steps = np.gradient(line, axis=0)
    steps /= np.hypot(*steps.T)[:, None] + 1e-12
    sides = np.array(
        [
            either_side(buckets, x, y, dx, dy, _WIDEST + 0.1)
            for x, y, dx, dy in np.hstack([line, steps]).tolist()
        ]
    )
    return np.hypot(sides[:, 0], sides[:, 1]), np.hypot(sides[:, 2], sides[:, 3]), steps[:, ::-1] * (-1, 1)
