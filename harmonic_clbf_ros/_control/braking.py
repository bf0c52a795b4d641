"""The braking check: never send a command from which the robot cannot come to rest untouched.

A robot that holds (v, ω) for a tick and then slows both in proportion stays on one arc. With
T = max(|v|/a, |ω|/α) it covers as much of that arc as in tick + T/2 at full speed. The check sweeps the body
along it.
"""

import math

from .._jit import kernel
from .._robots.roomba import arc
from .._world.body import Body
from .._world.geometry import Array, Pose
from .._world.surroundings import Surroundings, clearance, nearby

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
    spare = clearance(segments, body, x, y, theta) - floor
    t = 0.0
    while t < duration:
        ahead = min(duration, t + min(longest, max(spare, _STRIDE)) / speed)
        px, py, heading = arc(x, y, theta, v, omega, ahead)
        spare = clearance(segments, body, px, py, heading) - floor
        if spare < 0.0 or not _in_shown_space(world, body, px, py, heading):
            return t
        t = ahead
    return duration


@kernel
def _in_shown_space(world: Surroundings, body: Body, x: float, y: float, theta: float) -> bool:
    """Does the body's outline lie on squares shown to be free. Its inside got there through the outline."""
    if world.shown.size == 0:
        return True
    if len(body.corners) == 0:
        count = 4 + int(2.0 * math.pi * body.outer / world.square)
        for k in range(count):
            angle = 2.0 * math.pi * k / count
            if not _shown(world, x + body.outer * math.cos(angle), y + body.outer * math.sin(angle)):
                return False
        return True
    c, s = math.cos(theta), math.sin(theta)
    corners: Array = body.corners
    for i in range(len(corners)):
        ax, ay = corners[i - 1, 0], corners[i - 1, 1]
        ex, ey = corners[i, 0] - ax, corners[i, 1] - ay
        count = 1 + int(math.hypot(ex, ey) / world.square)
        for k in range(count):
            px, py = ax + ex * k / count, ay + ey * k / count
            if not _shown(world, x + c * px - s * py, y + s * px + c * py):
                return False
    return True


@kernel
def _shown(world: Surroundings, x: float, y: float) -> bool:
    column, row = (x - world.left) / world.square, (y - world.bottom) / world.square
    rows, columns = world.shown.shape
    return 0.0 <= row < rows and 0.0 <= column < columns and world.shown[int(row), int(column)]
