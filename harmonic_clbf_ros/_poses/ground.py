"""What a path is planned among, and how much of it a motion of the true body can pass."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._geometry.buckets import Buckets, clearance
from .._geometry.plane import Pose
from .._jit import inner_kernel, kernel
from .._perception.view import Seen
from .._robots.drive import Twist, glide
from .._safety.seen import outline_is_seen
from .vehicle import Vehicle, crowding, effort

NO_COSTS = np.zeros((0, 0), np.int8)
_COST_SCALE = 25.0  # a graded cost of so much doubles what a metre costs
_UNSEEN_WAY = 3.0  # sizes of the robot; what it backs into further along, it will have seen by then
_EDGING = 0.9  # of its first clearance, which a robot that starts too near a wall must keep


class Ground(NamedTuple):
    """Obstacles are the gate's own: walls and zones as segments, and sensed points."""

    buckets: Buckets
    costs: NDArray[np.int8]  # graded, on cells of ``resolution`` from the frame's origin
    resolution: float
    seen: Seen
    start: Pose


@inner_kernel
def toll(ground: Ground, x: float, y: float) -> float:
    """By how much the graded costs multiply a cost."""
    row, column = y / ground.resolution, x / ground.resolution
    if 0.0 <= row < ground.costs.shape[0] and 0.0 <= column < ground.costs.shape[1]:
        return 1.0 + float(ground.costs[int(row), int(column)]) / _COST_SCALE
    return 1.0


@kernel
def sweep(
    ground: Ground, vehicle: Vehicle, floor: float, start: Pose, twist: Twist, so_far: float, most: float
) -> tuple[float, float]:
    """The share of a motion that keeps the clearance ``floor``, and what that costs; it gives up at ``most``.

    The path has cost ``so_far``. Near its start, the robot backs and turns only into what it has seen, and
    one that began too close to a wall may stay about as close.
    """
    body, reach = vehicle.body, max(vehicle.room, 0.3 * vehicle.size) + floor
    way = math.hypot(twist[0], twist[1]) + (abs(twist[2]) * body.outer if len(body.corners) else 0.0) + 1e-9
    gap, early = clearance(ground.buckets, body, start, reach), so_far < _UNSEEN_WAY * vehicle.size
    if gap < floor:
        first = clearance(ground.buckets, body, ground.start, reach)
        floor = min(gap - 1e-9, floor if first > floor else _EDGING * min(first, vehicle.margin))
    share, cost, price = 0.0, 0.0, effort(vehicle, twist)
    while share < 1.0 and cost < most:
        stride = min(gap - floor, 2.0 * ground.resolution if ground.costs.size else math.inf)
        ahead = min(1.0, share + max(stride, 0.5 * vehicle.margin) / way)
        pose = glide(start, twist[0], twist[1], twist[2], ahead)
        before, gap = gap, clearance(ground.buckets, body, pose, reach)
        if gap < floor:
            break
        if early and twist[0] <= 0.0 and not outline_is_seen(body, ground.seen, ground.start, pose, 0.0):
            break
        mean = 0.5 * (crowding(vehicle, before) + crowding(vehicle, gap))
        share, cost = ahead, cost + (ahead - share) * price * mean * toll(ground, pose[0], pose[1])
    return share, cost
