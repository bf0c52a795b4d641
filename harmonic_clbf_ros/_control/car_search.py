"""Multi-point turns: a hybrid A* over short arcs, forwards and backwards, that runs a slice at a time.

It ends where the car can pursue the line again, where one more arc reaches the goal, or, in a place too
narrow to turn in, at the far end of the line whichever way it faces.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._geometry.plane import Array, Pose, wrap
from .._geometry.surroundings import Surroundings, nearby
from .._jit import kernel
from .._robots.roomba import arc
from .._safety.braking import free_time
from .car_pursuit import Route, Style, Vehicle, aim, nearest, rehearse, work_of

LOCK_SHARE = 0.88  # of the steering's range that plans use; the rest is for correcting errors
_MOST_NODES = 40_000
_GREED = 2.0  # the weight of the estimate: a plan found soon is worth more than the shortest
_X, _Y, _THETA, _COST, _RANK, _PARENT, _CURVATURE, _LENGTH, _INDEX = range(9)  # a node's columns
_NODES, _QUEUED, _FOUND = range(3)


class Leg(NamedTuple):
    """An arc from ``start``; its length is negative for one that is driven backwards."""

    start: Pose
    curvature: float
    length: float


class Task(NamedTuple):
    """What to search for, and how finely."""

    turn: float  # rad: of one arc at full lock
    floor: float  # the clearance to keep
    reach: float  # how far from its start the surroundings are known
    lookahead: float
    reverse_cost: float  # of a metre backwards, in metres forwards
    earliest: int  # pursuit may take over from this point of the line on
    yaw: float  # the heading to end in, at the goal; NaN for any
    yaw_slack: float


class Search:
    """One search, on the surroundings as they were when it began."""

    def __init__(self, world: Surroundings, car: Vehicle, route: Route, pose: Pose, task: Task) -> None:
        self._problem = (world, car, route, task)
        self._nodes = np.empty((_MOST_NODES, 9))
        self._nodes[0] = (*pose, 0, 0, -1, 0, 0, 0)
        self._queue = np.zeros(_MOST_NODES, dtype=np.int64)
        self._visited = np.zeros(1 << 14, dtype=np.int64)
        self._counts = np.array([1, 1, -1], dtype=np.int64)

    def advance(self, work: float) -> list[Leg] | None:
        """Search for about ``work`` microseconds. The legs once found, none if there is no way, else None."""
        if not _expand(*self._problem, self._nodes, self._queue, self._visited, self._counts, work):
            return None
        legs: list[Leg] = []
        node = self._counts[_FOUND]
        while node > 0:
            parent, curvature, length = self._nodes[node, _PARENT:_INDEX].tolist()
            node = int(parent)
            if legs and legs[-1].curvature == curvature and legs[-1].length * length > 0:
                length += legs.pop().length
            start: Any = tuple(self._nodes[node, :3].tolist())
            legs.append(Leg(start, curvature, length))
        return legs[::-1]


@kernel
def _expand(
    world: Surroundings,
    car: Vehicle,
    route: Route,
    task: Task,
    nodes: Array,
    queue: NDArray[np.int64],
    visited: NDArray[np.int64],
    counts: NDArray[np.int64],
    work: float,
) -> bool:
    """True once the search is over."""
    lock = LOCK_SHARE / car.radius
    step = task.turn / lock
    while work > 0.0:
        if counts[_QUEUED] == 0 or counts[_NODES] > len(nodes) - 8:
            return True
        n = _pop(nodes, queue, counts)
        work -= 0.5
        if n > 0:  # an arc is checked only now, as most are never taken from the queue
            if visited[_cell(nodes, n, step, task.turn) % len(visited)] == _cell(nodes, n, step, task.turn):
                continue
            work -= _cut_to_fit(world, car, task.floor, nodes, n)
            if abs(nodes[n, _LENGTH]) < 0.5 * step:
                continue
        cell = _cell(nodes, n, step, task.turn)
        if visited[cell % len(visited)] == cell:
            continue
        visited[cell % len(visited)] = cell
        x, y, theta, index = nodes[n, _X], nodes[n, _Y], nodes[n, _THETA], int(nodes[n, _INDEX])
        if n > 0 and _in_goal(route, task, nodes, n):
            counts[_FOUND] = n
            return True
        if route.slack > 0.0:
            curvature, length = _last_arc(route, task, x, y, theta)
            if abs(curvature) <= lock and -3.0 * car.radius - 0.5 < length < 3.0 * car.radius + 0.5:
                last = _add(nodes, counts, n, curvature, length)
                work -= _cut_to_fit(world, car, task.floor, nodes, last)
                if _in_goal(route, task, nodes, last):
                    counts[_FOUND] = last
                    return True
        elif index >= len(route.points) - 1 - int(task.lookahead / route.step) and n > 0:
            counts[_FOUND] = n
            return True
        bearing, _ = aim(route, index, task.lookahead, x, y, theta)
        if n > 0 and index >= task.earliest and math.isnan(task.yaw) and abs(bearing) < 1.0:
            style = Style(task.lookahead, 0.0, 0.0)
            result = rehearse(world.segments, car, route, (x, y, theta), index, 0.0, style, task.floor)
            work -= result.work
            if result.complete:
                counts[_FOUND] = n
                return True
        work -= 3.0
        for k in range(6):
            child = _add(nodes, counts, n, (k % 3 - 1) * lock, step if k < 3 else -step)
            if _rank(car, route, task, nodes, child):
                _push(nodes, queue, counts, child)
    return False


@kernel
def _add(nodes: Array, counts: NDArray[np.int64], parent: int, curvature: float, length: float) -> int:
    n = counts[_NODES]
    counts[_NODES] += 1
    nodes[n, _PARENT], nodes[n, _CURVATURE] = parent, curvature
    _place(nodes, n, length)
    return int(n)


@kernel
def _place(nodes: Array, n: int, length: float) -> None:
    p = int(nodes[n, _PARENT])
    end = arc(nodes[p, _X], nodes[p, _Y], nodes[p, _THETA], 1.0, nodes[n, _CURVATURE], length)
    nodes[n, _X], nodes[n, _Y], nodes[n, _THETA], nodes[n, _LENGTH] = end[0], end[1], end[2], length


@kernel
def _cut_to_fit(world: Surroundings, car: Vehicle, floor: float, nodes: Array, n: int) -> float:
    """Shorten a node's arc to what is free. Returns the work that this took."""
    p, length = int(nodes[n, _PARENT]), abs(nodes[n, _LENGTH])
    way, start = math.copysign(1.0, nodes[n, _LENGTH]), (nodes[p, _X], nodes[p, _Y], nodes[p, _THETA])
    segments = nearby(world.segments, start[0], start[1], length + car.body.outer + floor + 0.01)
    near = Surroundings(segments, world.shown, world.left, world.bottom, world.square)
    free = free_time(near, car.body, start, way, way * nodes[n, _CURVATURE], length, floor)
    if free < length:
        _place(nodes, n, way * free)
    if world.shown.size == 0:
        return work_of(car, len(world.segments), int(len(segments) * (3.0 + 12.0 * free)))
    outline = 10.0 * car.body.outer / world.square  # points, each tested at every square of the way
    return work_of(car, len(world.segments), int((len(segments) + outline) * (3.0 + free / world.square)))


@kernel
def _cell(nodes: Array, n: int, step: float, turn: float) -> int:
    """Poses this alike, reached in the same direction, count as one. Never zero."""
    column = math.floor((nodes[n, _X] - nodes[0, _X]) / (0.7 * step) + 0.5)
    row = math.floor((nodes[n, _Y] - nodes[0, _Y]) / (0.7 * step) + 0.5)
    sector = math.floor(wrap(nodes[n, _THETA] - nodes[0, _THETA]) / turn + 0.5)
    return 2 * (((column + 5000) * 10_007 + row + 5000) * 1009 + sector + 500) + int(nodes[n, _LENGTH] < 0.0)


@kernel
def _in_goal(route: Route, task: Task, nodes: Array, n: int) -> bool:
    off = math.hypot(route.points[-1, 0] - nodes[n, _X], route.points[-1, 1] - nodes[n, _Y])
    return off <= route.slack and not abs(wrap(task.yaw - nodes[n, _THETA])) > task.yaw_slack


@kernel
def _last_arc(route: Route, task: Task, x: float, y: float, theta: float) -> tuple[float, float]:
    """The curvature and length of an arc into the goal; the curvature is infinite if there is none.

    An arc that turns by Δθ has its chord at Δθ/2 to the heading.
    """
    dx, dy = route.points[-1, 0] - x, route.points[-1, 1] - y
    if math.isnan(task.yaw):
        half = 0.5 * wrap(2.0 * (math.atan2(dy, dx) - theta))
    else:
        half = 0.5 * wrap(task.yaw - theta)
    c, s = math.cos(theta + half), math.sin(theta + half)
    chord = c * dx + s * dy
    if abs(c * dy - s * dx) > 0.75 * route.slack or abs(chord) < 1e-6:
        return math.inf, 0.0
    length = chord * half / math.sin(half) if abs(half) > 1e-9 else chord
    return 2.0 * half / length, length


@kernel
def _rank(car: Vehicle, route: Route, task: Task, nodes: Array, n: int) -> bool:
    """Give a new node its cost and its rank, both in metres. False if it lies beyond what is known."""
    x, y, theta, p = nodes[n, _X], nodes[n, _Y], nodes[n, _THETA], int(nodes[n, _PARENT])
    if math.hypot(x - nodes[0, _X], y - nodes[0, _Y]) > task.reach:
        return False
    length, radius = nodes[n, _LENGTH], car.radius
    cost = nodes[p, _COST] + (length if length > 0.0 else -length * task.reverse_cost)
    if p > 0 and (length * nodes[p, _LENGTH] < 0.0 or nodes[n, _CURVATURE] != nodes[p, _CURVATURE]):
        cost += 0.6 * radius  # it stops to steer
    index = nearest(route.points, int(nodes[p, _INDEX]), x, y)
    ahead = (len(route.points) - 1 - index) * route.step
    aside = math.hypot(route.points[index, 0] - x, route.points[index, 1] - y)
    if math.isnan(task.yaw):
        bearing, _ = aim(route, index, 2.0 * task.lookahead, x, y, theta)
        estimate = 0.7 * (ahead + aside) + 1.3 * radius * abs(bearing)
    else:  # to shift sideways by d takes a path of about √(8 R d)
        turn = wrap(task.yaw - theta)
        dx, dy = route.points[-1, 0] - x, route.points[-1, 1] - y
        shift = abs(math.cos(theta + 0.5 * turn) * dy - math.sin(theta + 0.5 * turn) * dx)
        far = math.hypot(dx, dy) if ahead < radius else max(math.hypot(dx, dy), ahead)
        estimate = max(far, radius * abs(turn)) + 0.5 * math.sqrt(
            radius * max(0.0, shift - 0.5 * route.slack)
        )
    nodes[n, _COST], nodes[n, _RANK], nodes[n, _INDEX] = cost, cost + _GREED * estimate, index
    return True


# A binary heap on arrays: heapq needs a list, which a kernel cannot keep cheaply from one tick to the next.
@kernel
def _push(nodes: Array, queue: NDArray[np.int64], counts: NDArray[np.int64], n: int) -> None:
    i = counts[_QUEUED]
    counts[_QUEUED] += 1
    while i > 0 and nodes[queue[(i - 1) // 2], _RANK] > nodes[n, _RANK]:
        queue[i], i = queue[(i - 1) // 2], (i - 1) // 2
    queue[i] = n


@kernel
def _pop(nodes: Array, queue: NDArray[np.int64], counts: NDArray[np.int64]) -> int:
    counts[_QUEUED] -= 1
    size = counts[_QUEUED]
    first, moved, i = queue[0], queue[size], 0
    while 2 * i + 1 < size:
        child = 2 * i + 1
        if child + 1 < size and nodes[queue[child + 1], _RANK] < nodes[queue[child], _RANK]:
            child += 1
        if nodes[queue[child], _RANK] >= nodes[moved, _RANK]:
            break
        queue[i], i = queue[child], child
    queue[i] = moved
    return int(first)
