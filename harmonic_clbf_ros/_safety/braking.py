"""The braking check: never send a command from which the robot cannot come to rest untouched.

A robot that holds (v, ω) for a tick and then slows both in proportion stays on one arc. With
T = max(|v|/a, |ω|/α) it covers as much of that arc as in tick + T/2 at full speed. The check sweeps the body
along it.
"""

import math

from .._geometry.body import Body
from .._geometry.plane import Pose, polygon_distance
from .._geometry.surroundings import Surroundings, clearance, nearby
from .._jit import kernel
from .._robots.roomba import arc

# The least step of a sweep. Between two poses the body can dip below the floor by half of this.
_STRIDE = 0.004


@kernel
def stopping_time(v: float, omega: float, hold: float, linear_accel: float, angular_accel: float) -> float:
    """How long (v, ω) at full speed takes to cover the arc of holding it for ``hold`` and then braking."""
    return hold + 0.5 * max(abs(v) / linear_accel, abs(omega) / angular_accel)


@kernel
def floor_at(world: Surroundings, body: Body, pose: Pose, margin: float) -> float:
    """The clearance to keep: the margin, or for a robot that is already closer, no less than it has."""
    return min(margin, clearance(world.segments, body, pose[0], pose[1], pose[2]) - 1e-9)


@kernel
def free_time(
    world: Surroundings, body: Body, pose: Pose, v: float, omega: float, duration: float, floor: float
) -> float:
    """How much of ``duration`` the robot can hold (v, ω), keeping ``floor`` and staying in shown space."""
    x, y, theta = pose
    # No point of the body moves faster than this; a disc that turns sweeps nothing new.
    speed = abs(v) + (abs(omega) * body.outer if len(body.corners) else 0.0)
    if speed == 0.0:
        return duration
    segments = nearby(world.segments, x, y, abs(v) * duration + body.outer + max(floor, 0.0) + _STRIDE)
    longest = world.square if world.shown.size else math.inf
    # Distances have no sign, so a point robot's step must be shorter than the room that it keeps.
    shortest = max(min(_STRIDE, floor + body.inner), 1e-4)
    spare = clearance(segments, body, x, y, theta) - floor
    t = 0.0
    while t < duration:
        ahead = min(duration, t + min(longest, max(spare, shortest)) / speed)
        px, py, heading = arc(x, y, theta, v, omega, ahead)
        spare = clearance(segments, body, px, py, heading) - floor
        if spare < 0.0 or (world.shown.size and not _in_shown_space(world, body, pose, px, py, heading)):
            return t
        t = ahead
    return duration


@kernel
def _in_shown_space(world: Surroundings, body: Body, start: Pose, x: float, y: float, theta: float) -> bool:
    """Is the body's outline on squares shown to be free, or where the body stood at the start.

    Its inside got there through the outline, so that need not be checked.
    """
    corners, shown = body.corners, world.shown
    c, s = math.cos(theta), math.sin(theta)
    c0, s0 = math.cos(start[2]), math.sin(start[2])
    for side in range(max(1, len(corners))):
        count = 4 + int((2.0 if len(corners) else math.tau) * body.outer / world.square)
        for k in range(count):
            if len(corners):
                u = corners[side - 1, 0] + (corners[side, 0] - corners[side - 1, 0]) * k / count
                w = corners[side - 1, 1] + (corners[side, 1] - corners[side - 1, 1]) * k / count
            else:
                u, w = (
                    body.outer * math.cos(math.tau * k / count),
                    body.outer * math.sin(math.tau * k / count),
                )
            px, py = x + c * u - s * w, y + s * u + c * w
            column, row = (px - world.left) / world.square, (py - world.bottom) / world.square
            if (
                0.0 <= row < shown.shape[0]
                and 0.0 <= column < shown.shape[1]
                and shown[int(row), int(column)]
            ):
                continue
            u, w = c0 * (px - start[0]) + s0 * (py - start[1]), c0 * (py - start[1]) - s0 * (px - start[0])
            if (polygon_distance(u, w, corners) if len(corners) else math.hypot(u, w) - body.outer) > 1e-9:
                return False
    return True
