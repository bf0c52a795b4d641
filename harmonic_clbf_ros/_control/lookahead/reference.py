"""The way that the look-ahead steers by: the descent line, pulled taut and pushed clear of obstacles.

Time along it, at the speeds that its room and its bends allow, ranks the policies.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._geometry.body import Body
from ..._geometry.buckets import Buckets, either_side
from ..._geometry.plane import Array
from ..._jit import inner_kernel, kernel
from .elastic_band import along, relax
from .style import Style

# A point's columns: its place; the unit vector along the way; the room on either side of the body; the index
# of the point to steer at from there; the speed there; how far the robot may drift from it while it turns;
# and the time from there to the end.
X, Y, ALONG_X, ALONG_Y, LEFT, RIGHT, AIM, SPEED, DRIFT, TO_GO = range(10)

_POINTS = 44
_ROUNDS = 3
_ASIDE = 0.9  # m of room beside the body, beyond which no more is looked for
_REGAINED = 0.015  # 1/m: a gentle S-bend of length s makes good this times s² of drift before a tight place
_SLOW_ROOM = 0.4  # of the wanted room, below which the robot slows


class Reference(NamedTuple):
    """Points ``spacing`` apart. If it ``ends`` at the goal, the robot is to stop ``short`` of its end."""

    points: Array
    spacing: float
    ends: bool
    short: float
    leeway: float  # m by which the robot may stray from it at the most


@kernel
def reference_of(
    line: Array, ends: bool, short: float, rigid: bool, buckets: Buckets, body: Body, style: Style
) -> Reference:
    """From a line (N, 2) that starts at the robot. A ``rigid`` one gives way only where the body needs it."""
    points, spacing = _resampled(line)
    wanted = body.half_width + (style.room + 0.5 * (body.outer - body.half_width))
    wanted, held = (body.half_width + 0.05, 2.0) if rigid else (wanted, 0.0)
    for _ in range(_ROUNDS):
        relax(points, spacing, buckets, body.half_width, wanted, held)
        points, spacing = _resampled(points)
    for k in range(len(points)):
        along_x, along_y = along(points, k, 1)
        points[k, ALONG_X], points[k, ALONG_Y] = along_x, along_y
        lx, ly, rx, ry = either_side(
            buckets, points[k, X], points[k, Y], along_x, along_y, body.half_width + _ASIDE
        )
        points[k, LEFT] = math.sqrt(lx * lx + ly * ly) - body.half_width
        points[k, RIGHT] = math.sqrt(rx * rx + ry * ry) - body.half_width
    leeway = 0.03 if rigid else math.inf
    _choose_aims(points, spacing, style, leeway)
    _choose_speeds(points, spacing, style)
    return Reference(points, spacing, ends, short, leeway)


@inner_kernel
def room_at(points: Array, k: int) -> float:
    """Beside the body, on the tighter side."""
    return max(0.0, min(points[k, LEFT], points[k, RIGHT]))


@inner_kernel
def _leeway(room: float, style: Style) -> float:
    """How far it may stray from the way: by a little of the wanted room, and by much of any more."""
    return 0.008 + (0.11 if style.accel < math.inf else 0.15) * room + 0.6 * max(0.0, room - style.room)


@inner_kernel
def column_at(points: Array, index: float, column: int) -> float:
    """Between two points."""
    k = min(int(index), len(points) - 2)
    return points[k, column] + min(index - k, 1.0) * (points[k + 1, column] - points[k, column])


@inner_kernel
def project(reference: Reference, index: float, x: float, y: float) -> float:
    """The index that a position has got to. It only ever advances, so it cannot skip a loop of the way."""
    points, k = reference.points, min(int(index), len(reference.points) - 2)
    while True:
        ahead = (x - points[k, X]) * (points[k + 1, X] - points[k, X])
        ahead += (y - points[k, Y]) * (points[k + 1, Y] - points[k, Y])
        ahead /= reference.spacing**2
        if ahead < 1.0 or k == len(points) - 2:
            return max(index, k + min(ahead, 1.0))
        k += 1


@kernel
def _resampled(line: Array) -> tuple[Array, float]:
    lengths = np.zeros(len(line))
    for i in range(1, len(line)):
        lengths[i] = lengths[i - 1] + math.sqrt(
            (line[i, X] - line[i - 1, X]) ** 2 + (line[i, Y] - line[i - 1, Y]) ** 2
        )
    points, i = np.zeros((min(_POINTS, 2 + int(lengths[-1] / 0.04)), TO_GO + 1)), 0
    spacing = lengths[-1] / (len(points) - 1)
    for k in range(len(points)):
        while i < len(line) - 2 and lengths[i + 1] < k * spacing:
            i += 1
        after = min(i + 1, len(line) - 1)
        share = (k * spacing - lengths[i]) / (lengths[after] - lengths[i] + 1e-12)
        for axis in (X, Y):
            points[k, axis] = line[i, axis] + share * (line[after, axis] - line[i, axis])
    return points, max(spacing, 1e-6)


@kernel
def _choose_aims(points: Array, spacing: float, style: Style, most: float) -> None:
    """From each point, the farthest whose chord strays from none between by more than its room allows.

    In the open this smooths the way's bends; in a doorway it keeps to the way.
    """
    nearest = max(
        0.12, 0.45 * style.radius, 1.5 * style.step * style.drive.top[0] * (style.accel == math.inf)
    )
    for first in range(len(points)):
        points[first, AIM], before, farthest = len(points) - 1, -1.0, 1.2 + 1.5 * style.drive.top[0]
        for k in range(first + 1, len(points)):
            length = (k - first) * spacing
            farthest = min(farthest, 0.5 * length + 5.0 * room_at(points, k) + 0.25)
            dx, dy = points[k, X] - points[first, X], points[k, Y] - points[first, Y]
            chord, excess = math.sqrt(dx * dx + dy * dy) + 1e-9, length / farthest - 1.0
            for i in range(first + 1, k, 1 + (k - first) // 6):
                stray = abs(dx * (points[i, Y] - points[first, Y]) - dy * (points[i, X] - points[first, X]))
                leeway = min(most, _leeway(room_at(points, i), style))
                excess = max(excess, stray / (chord * leeway) - 1.0)
            excess = min(excess, length / nearest - 1.0)
            if excess > 0.0:
                points[first, AIM] = k - 1 + before / (before - excess)  # so that the aim moves smoothly
                break
            before = excess


@inner_kernel
def _drift_at(points: Array, k: int, spacing: float, style: Style) -> float:
    """What the places ahead allow. A robot with no acceleration limit makes good any drift at once."""
    if style.accel == math.inf:
        return 0.01 + 0.35 * room_at(points, k)
    drift = math.inf
    for later in range(k, len(points)):
        regained = _REGAINED * ((later - k) * spacing) ** 2
        if regained >= drift:
            break
        drift = min(drift, _leeway(room_at(points, later), style) + regained)
    return drift


@kernel
def _choose_speeds(points: Array, spacing: float, style: Style) -> None:
    """Slower where room is tight or the way bends, and gently so: v² ≤ v_next² + 2·a·s."""
    top, last = style.drive.top[0], len(points) - 1
    stride = max(1, round((0.15 + 0.2 * top) / spacing))
    for k in range(last, -1, -1):
        points[k, DRIFT] = _drift_at(points, k, spacing, style)
        speed = top * min(1.0, max(0.25, math.sqrt(room_at(points, k) / (_SLOW_ROOM * style.room))))
        if stride <= k <= last - stride and style.accel < math.inf:
            a, b = k - stride, k + stride
            bend = math.hypot(
                points[b, ALONG_X] - points[a, ALONG_X], points[b, ALONG_Y] - points[a, ALONG_Y]
            )
            speed = min(speed, max(0.25 * top, 0.85 * style.turn_rate * 2 * stride * spacing / (bend + 1e-9)))
        if k < last:
            speed = min(speed, math.sqrt(points[k + 1, SPEED] ** 2 + 2.0 * style.accel * spacing))
            points[k, TO_GO] = points[k + 1, TO_GO] + spacing / max(speed, 1e-3)
        points[k, SPEED] = speed
