"""Joining two poses by an arc, a straight and an arc, and pulling a path taut with such links."""

import math

import numpy as np

from .._geometry.plane import Array, Pose
from .._jit import inner_kernel, kernel, long_kernel
from .._robots.drive import REST, Twist, glide
from .ground import Ground, sweep
from .vehicle import Vehicle, changeover, effort, gear_of

Link = tuple[Twist, Twist, Twist]  # any of which may be `REST`

NO_LINK = REST, REST, REST
_RADII = (1.0, 2.0, 5.0)  # times the tightest
_STRIDES = (2, 4, 7, 12, 20, 36)  # steps of a path that a link may replace


@inner_kernel
def _word(start: Pose, end: Pose, radius: float, gear: float, first: float, last: float) -> Link:
    """Dubins's path whose arcs turn to the sides ``first`` and ``last``. To a NaN heading it has one."""
    back, is_free = math.pi * (gear < 0.0), math.isnan(end[2])
    a, b, other = start[2] + back, 0.0 if is_free else end[2] + back, 0.0 if is_free else radius
    dx = end[0] - last * other * math.sin(b) - start[0] + first * radius * math.sin(a)
    dy = end[1] + last * other * math.cos(b) - start[1] - first * radius * math.cos(a)
    across = first * radius - last * other
    if dx * dx + dy * dy < across * across:
        return NO_LINK
    straight = math.sqrt(dx * dx + dy * dy - across * across)
    straight = straight if straight > 1e-6 else 0.0
    along = math.atan2(dy, dx) + math.atan2(across, straight) if straight or across else a
    one, two = _turned(first * (along - a)), 0.0 if is_free else _turned(last * (b - along))
    return (
        (gear * radius * one, 0.0, first * one),
        (gear * straight, 0.0, 0.0),
        (gear * radius * two, 0.0, last * two),
    )


@inner_kernel
def _turned(angle: float) -> float:
    """In [0, 2π), with no trifles."""
    angle %= math.tau
    return angle if 1e-6 < angle < math.tau - 1e-6 else 0.0


@kernel
def link(
    ground: Ground,
    vehicle: Vehicle,
    floor: float,
    start: Pose,
    before: Twist,
    end: Pose,
    so_far: float,
    most: float,
) -> tuple[float, Link]:
    """The cheapest that keeps the clearance ``floor``, with its cost; inf if none is below ``most``."""
    cheapest, best = math.inf, NO_LINK
    for share in _RADII:
        radius = share * vehicle.radius if vehicle.radius else (share - 1.0) * vehicle.size
        for word in range(8 if vehicle.backwards < math.inf else 4):
            gear, first, last = 1.0 - word // 4 * 2, 1.0 - word // 2 % 2 * 2, 1.0 - word % 2 * 2
            twists, pose, previous, cost = _word(start, end, radius, gear, first, last), start, before, 0.0
            for twist in twists:
                if gear_of(twist):
                    cost, previous = (
                        cost + effort(vehicle, twist) + changeover(vehicle, previous, twist),
                        twist,
                    )
            for twist in twists:
                if gear_of(twist) and cost < most:
                    cost -= effort(vehicle, twist)
                    passed, more = sweep(ground, vehicle, floor, pose, twist, so_far, most - cost)
                    cost, pose = cost + more if passed == 1.0 else math.inf, glide(pose, *twist, 1.0)
            if 0.0 < cost < most:
                cheapest, most, best = cost, cost, twists
    return cheapest, best


@long_kernel
def taut(
    ground: Ground, vehicle: Vehicle, floor: float, poses: Array, steps: Array, ends_free: bool
) -> Array:
    """The cheapest chain of ``steps`` and of links between their ``poses``, as twists.

    If it ``ends_free``, any heading will do at the end.
    """
    count = len(poses)
    costs, came_from, links = np.full(count, math.inf), np.zeros(count, np.int64), np.zeros((count, 4, 3))
    costs[0] = 0.0  # a pose's fourth twist is the last that moves
    for j in range(1, count):
        end = poses[j, 0], poses[j, 1], math.nan if ends_free and j == count - 1 else poses[j, 2]
        onwards = (steps[j, 0], steps[j, 1], steps[j, 2]) if j < count - 1 else REST
        least = math.inf
        for stride in (1, *_STRIDES):
            i = max(j - stride, 0)
            start, before = (
                (poses[i, 0], poses[i, 1], poses[i, 2]),
                (links[i, 3, 0], links[i, 3, 1], links[i, 3, 2]),
            )
            if stride == 1:
                last = steps[i, 0], steps[i, 1], steps[i, 2]
                cost = sweep(ground, vehicle, 0.0, start, last, math.inf, math.inf)[1]
                cost, twists = cost + changeover(vehicle, before, last), (last, REST, REST)
            else:
                cost, twists = link(ground, vehicle, floor, start, before, end, costs[i], least - costs[i])
                last = twists[2] if gear_of(twists[2]) else twists[1] if gear_of(twists[1]) else twists[0]
            total = costs[i] + cost + (changeover(vehicle, last, onwards) if gear_of(onwards) else 0.0)
            if total < least:
                least, costs[j], came_from[j] = total, costs[i] + cost, i
                for k, twist in enumerate((twists[0], twists[1], twists[2], last)):
                    links[j, k, 0], links[j, k, 1], links[j, k, 2] = twist
            if i == 0:
                break
    chain, j = np.zeros((count, 3, 3)), count - 1
    while j > 0:
        for k in range(9):
            chain[j, k // 3, k % 3] = links[j, k // 3, k % 3]
        j = came_from[j]
    return chain.reshape(-1, 3)
