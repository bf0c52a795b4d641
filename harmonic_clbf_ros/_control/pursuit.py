"""Where to aim along the descent line, and how fast the room ahead allows."""

import math

import numpy as np

from .._geometry.plane import Array, segment_distance
from .._jit import kernel

COMFORT = 0.3  # m of room beside the body, from which on the robot does not slow
_OPEN = 1.0  # m of room, from which on there is no middle worth keeping to
_SIGHT = 4.0  # the aim is about this many times the room away, so that it centres soon in an aisle
_NEAREST_AIM = 0.1  # m; any nearer, and noise in the pose would turn the robot


@kernel
def thinned(line: Array) -> Array:
    """The line with its points spaced more widely the farther they are, so that a tick's cost is bounded."""
    kept, count = np.empty_like(line), 0
    length = due = 0.0
    for k in range(len(line)):
        if k:
            length += math.hypot(line[k, 0] - line[k - 1, 0], line[k, 1] - line[k - 1, 1])
        if length >= due or k == len(line) - 1:
            kept[count, 0], kept[count, 1] = line[k, 0], line[k, 1]
            count, due = count + 1, 1.05 * length + 0.018
    return kept[:count]


@kernel
def leeway(room: float) -> float:
    """How far the robot may stray from a point of the line that leaves ``room`` beside the body."""
    return max(0.008, 0.25 * room + 0.5 * max(0.0, room - _OPEN))


@kernel
def aim_point(line: Array, room: Array, farthest: float) -> tuple[float, float]:
    """The farthest point of the line whose chord from the start stays within the leeway of every point.

    In the open this cuts the line's bends; in a doorway it keeps to the line.
    """
    length, before = 0.0, -1.0
    for k in range(1, len(line)):
        ax, ay, bx, by = line[k - 1, 0], line[k - 1, 1], line[k, 0], line[k, 1]
        length += math.hypot(bx - ax, by - ay)
        farthest = min(farthest, 0.5 * length + _SIGHT * max(room[k], 0.0) + 0.25)
        excess = length / farthest - 1.0
        for i in range(1, k):
            stray = segment_distance(line[i, 0], line[i, 1], line[0, 0], line[0, 1], bx, by)
            excess = max(excess, stray / leeway(room[i]) - 1.0)
        excess = min(excess, length / _NEAREST_AIM - 1.0)
        if excess > 0.0:
            share = before / (before - excess)  # between points, so that the aim moves smoothly
            return ax + share * (bx - ax), ay + share * (by - ay)
        before = excess
    return line[-1, 0], line[-1, 1]


@kernel
def room_speed(line: Array, room: Array, top: float, braking: float, lead: float) -> float:
    """The speed from which the robot can slow in time for each tight place: v² ≤ v_room² + 2·a·s."""
    speed, length = top, 0.0
    for k in range(len(line)):
        if k:
            length += math.hypot(line[k, 0] - line[k - 1, 0], line[k, 1] - line[k - 1, 1])
        there = top * max(0.2, math.sqrt(max(room[k], 0.0) / COMFORT))
        speed = min(speed, math.sqrt(there * there + 2.0 * braking * max(0.0, length - lead)))
    return speed


def approach_speed(gap: float, braking: float, lag: float) -> float:
    """The speed that comes to rest within ``gap`` (a length or an angle) when braking starts ``lag`` late."""
    return 2 * max(gap, 0.0) / (lag + math.sqrt(lag * lag + 2 * max(gap, 0.0) / braking))
