"""The search for tight places: a hybrid A* over the robot's own motions and its true footprint.

It ends where the plain descent can take over, where one more motion reaches the goal's pose, or, in a place
too narrow to turn in, at the far end of the reference whichever way it faces. It runs in slices.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._geometry.plane import Array, Pose, wrap
from ..._jit import inner_kernel, kernel
from ..._robots.drive import REST, Twist, glide
from ..._safety.seen import outline_is_seen
from ..buckets import clearance
from ..lookahead.policy import Policy
from ..lookahead.reference import X, Y, column_at, project
from ..lookahead.rollout import Scene, at_start, roll_out
from ..lookahead.style import FORESIGHT

LOCK_SHARE = 0.88  # of the steering's range that plans use; the rest is for correcting errors
_MOST_NODES = 30_000
_GREED = 2.0  # the weight of the estimate: a plan found soon is worth more than the shortest
# A node's columns. It is reached from its parent by holding a twist for a second.
_X, _Y, _THETA, _FORWARD, _SIDEWAYS, _TURN, _PARENT, _COST, _RANK, _INDEX = range(10)
_NODES, _QUEUED, _FOUND = range(3)

Counts = NDArray[np.int64]


class Leg(NamedTuple):
    """From ``start``, the way that ``twist`` makes in a second."""

    start: Pose
    twist: Twist


class Task(NamedTuple):
    """What to search for, and how finely."""

    turn: float  # rad: of one motion
    floor: float  # the clearance to keep
    reverse_cost: float  # of a metre backwards, in metres forwards
    earliest: float  # the descent may take over from this index of the reference on
    goal: Pose  # the heading is NaN for any
    slack: float  # how far from the goal it may end; negative where that is out of reach
    yaw_slack: float


class Search:
    """One search, in the scene as it was when it began."""

    def __init__(self, scene: Scene, pose: Pose, task: Task) -> None:
        self._problem = scene._replace(tracks=scene.tracks[:0]), task, _motions(scene, task.turn)
        self._nodes = np.empty((_MOST_NODES, _INDEX + 1))
        self._nodes[0] = (*pose, 0, 0, 0, -1, 0, 0, 0)
        self._queue, self._visited = np.zeros(_MOST_NODES, dtype=np.int64), np.zeros(1 << 14, dtype=np.int64)
        self._counts = np.array([1, 1, -1], dtype=np.int64)

    def advance(self, work: float) -> list[Leg] | None:
        """Search for about ``work`` microseconds. The legs once found, none if there is no way, else None."""
        if not _expand(*self._problem, self._nodes, self._queue, self._visited, self._counts, work):
            return None
        legs: list[Leg] = []
        node = self._counts[_FOUND]
        while node > 0:
            twist, node = self._nodes[node, _FORWARD:_PARENT], int(self._nodes[node, _PARENT])
            if legs and _are_parallel(twist, legs[-1].twist):
                twist = twist + legs.pop().twist
            (x, y, theta), (forward, sideways, turn) = self._nodes[node, :3].tolist(), twist.tolist()
            legs.append(Leg((x, y, theta), (forward, sideways, turn)))
        return legs[::-1]


def _are_parallel(a: Array, b: Twist) -> bool:
    return bool(a @ b > (1 - 1e-9) * math.hypot(*a) * math.hypot(*b))


def _motions(scene: Scene, turn: float) -> Array:
    """The twists to try. The first is a straight step."""
    style = scene.style
    step = turn * (style.radius / LOCK_SHARE or max(scene.body.outer, 0.1))
    motions = [(step, 0.0, 0.0)]
    motions += [(step, 0.0, turn), (step, 0.0, -turn)] if style.radius else [(0.0, 0.0, turn)]
    motions += [(0.0, step, 0.0)] if style.drive.top[1] else []
    both_ways = np.concatenate([motions, np.negative(motions) + 0.0])
    return both_ways if style.drive.reverse > 0 else both_ways[both_ways[:, 0] >= 0]


@kernel
def _expand(
    scene: Scene,
    task: Task,
    motions: Array,
    nodes: Array,
    queue: Counts,
    visited: Counts,
    counts: Counts,
    work: float,
) -> bool:
    """True once the search is over."""
    reference, step = scene.reference, motions[0, 0]
    while work > 0.0:
        if counts[_QUEUED] == 0 or counts[_NODES] > len(nodes) - 12:
            return True
        n = _pop(nodes, queue, counts)
        work -= 0.3
        if n > 0:  # a motion is checked only now, as most are never taken from the queue
            if visited[_cell(nodes, n, step, task.turn) % len(visited)] == _cell(nodes, n, step, task.turn):
                continue
            share, checks = _cut_to_fit(scene, task.floor, nodes, n)
            work -= checks
            if share < 0.5:
                continue
        cell = _cell(nodes, n, step, task.turn)
        if visited[cell % len(visited)] == cell:
            continue
        visited[cell % len(visited)] = cell
        pose, index = (nodes[n, _X], nodes[n, _Y], nodes[n, _THETA]), nodes[n, _INDEX]
        if n > 0 and _in_goal(task, nodes, n):
            counts[_FOUND] = n
            return True
        for way_round in range(2 if task.slack > 0.0 else 0):
            twist = _last_motion(scene, task, pose, way_round)
            if twist != REST:
                end = _add(nodes, counts, n, twist)
                work -= _cut_to_fit(scene, task.floor, nodes, end)[1]
                if _in_goal(task, nodes, end):
                    counts[_FOUND] = end
                    return True
        if n > 0 and math.isnan(task.goal[2]) and index >= task.earliest:
            at_far_end = not reference.ends and (len(reference.points) - 1 - index) * reference.spacing < 1.0
            if not at_far_end and abs(_bearing(scene, index, pose)) < 0.8:
                plain = Policy(1.0, 1.0, 0.0, math.nan, 1.0, 1.0, False)
                outcome = roll_out(scene, plain, at_start(scene, pose, REST, index), FORESIGHT, math.inf)
                at_far_end = not outcome.blocked and (outcome.arrived or outcome.reached > index + 2.0)
                work -= 15.0 + 40.0 * outcome.way
            if at_far_end:
                counts[_FOUND] = n
                return True
        work -= 2.0
        for k in range(len(motions)):
            child = _add(nodes, counts, n, (motions[k, 0], motions[k, 1], motions[k, 2]))
            if _rank(scene, task, nodes, child):
                _push(nodes, queue, counts, child)
    return False


@kernel
def _add(nodes: Array, counts: Counts, parent: int, twist: Twist) -> int:
    n = counts[_NODES]
    counts[_NODES] += 1
    start = nodes[parent, _X], nodes[parent, _Y], nodes[parent, _THETA]
    nodes[n, _X], nodes[n, _Y], nodes[n, _THETA] = glide(start, twist[0], twist[1], twist[2], 1.0)
    nodes[n, _FORWARD], nodes[n, _SIDEWAYS], nodes[n, _TURN] = twist
    nodes[n, _PARENT] = parent
    return int(n)


@kernel
def _cut_to_fit(scene: Scene, floor: float, nodes: Array, n: int) -> tuple[float, float]:
    """Shorten a node's motion to the share of it that is free. Returns that, and the work that it took."""
    p, body, seen = int(nodes[n, _PARENT]), scene.body, scene.seen
    start = (nodes[p, _X], nodes[p, _Y], nodes[p, _THETA])
    origin = (nodes[0, _X], nodes[0, _Y], nodes[0, _THETA])
    forward, sideways, turn = nodes[n, _FORWARD], nodes[n, _SIDEWAYS], nodes[n, _TURN]
    way = math.hypot(forward, sideways) + (abs(turn) * body.outer if len(body.corners) else 0.0) + 1e-9
    gap = clearance(scene.buckets, body, start, floor + 0.15)
    share, checks, end = 0.0, 1.0, start
    while share < 1.0:
        ahead = min(1.0, share + max(gap - floor, 0.008) / way)
        pose = glide(start, forward, sideways, turn, ahead)
        before, gap, checks = gap, clearance(scene.buckets, body, pose, floor + 0.15), checks + 1.5
        # Whoever starts inside the floor may go on as long as that gains room, or at least loses none.
        if gap < min(floor, before - 1e-9) or (
            forward <= 0.0 and not outline_is_seen(body, seen, origin, pose, 0.0)
        ):
            break
        share, end = ahead, pose
    nodes[n, _X], nodes[n, _Y], nodes[n, _THETA] = end
    nodes[n, _FORWARD], nodes[n, _SIDEWAYS], nodes[n, _TURN] = share * forward, share * sideways, share * turn
    return share, checks


@inner_kernel
def _cell(nodes: Array, n: int, step: float, turn: float) -> int:
    """Poses this alike, reached in the same direction, count as one. Never zero."""
    column = math.floor((nodes[n, _X] - nodes[0, _X]) / (0.7 * step) + 0.5)
    row = math.floor((nodes[n, _Y] - nodes[0, _Y]) / (0.7 * step) + 0.5)
    sector = math.floor(wrap(nodes[n, _THETA] - nodes[0, _THETA]) / turn + 0.5)
    return 2 * (((column + 5000) * 10_007 + row + 5000) * 1009 + sector + 500) + int(nodes[n, _FORWARD] < 0.0)


@inner_kernel
def _in_goal(task: Task, nodes: Array, n: int) -> bool:
    off = math.hypot(task.goal[0] - nodes[n, _X], task.goal[1] - nodes[n, _Y])
    return off <= task.slack and not abs(wrap(task.goal[2] - nodes[n, _THETA])) > task.yaw_slack


@inner_kernel
def _bearing(scene: Scene, index: float, pose: Pose) -> float:
    """Of the reference a little way on."""
    reference = scene.reference
    ahead = index + (0.3 + scene.body.outer + scene.style.radius) / reference.spacing
    dx, dy = column_at(reference.points, ahead, X) - pose[0], column_at(reference.points, ahead, Y) - pose[1]
    return wrap(math.atan2(dy, dx) - pose[2])


@kernel
def _last_motion(scene: Scene, task: Task, pose: Pose, way_round: int) -> Twist:
    """One motion into the goal, or `REST`: a turn on the spot either way round, or else a single arc.

    An arc that turns by Δθ has its chord at Δθ/2 to the heading.
    """
    dx, dy, radius = task.goal[0] - pose[0], task.goal[1] - pose[1], scene.style.radius
    turn = wrap(task.goal[2] - pose[2])
    if radius == 0.0:
        if math.hypot(dx, dy) > task.slack or math.isnan(turn):
            return REST
        return 0.0, 0.0, turn - way_round * math.copysign(math.tau, turn)
    half = 0.5 * (wrap(2.0 * (math.atan2(dy, dx) - pose[2])) if math.isnan(turn) else turn)
    cos, sin = math.cos(pose[2] + half), math.sin(pose[2] + half)
    length = (cos * dx + sin * dy) * (half / math.sin(half) if abs(half) > 1e-9 else 1.0)
    if way_round or abs(cos * dy - sin * dx) > 0.75 * task.slack or abs(length) > 3.0 * radius + 0.5:
        return REST
    if length < 0.0 and scene.style.drive.reverse == 0.0:
        return REST
    return (length, 0.0, 2.0 * half) if abs(2.0 * half) * radius <= LOCK_SHARE * abs(length) else REST


@kernel
def _rank(scene: Scene, task: Task, nodes: Array, n: int) -> bool:
    """Give a new node its cost and its rank, both in metres. False if it strays too far from the way."""
    reference, radius, p = scene.reference, scene.style.radius, int(nodes[n, _PARENT])
    pose, size = (nodes[n, _X], nodes[n, _Y], nodes[n, _THETA]), max(radius, scene.body.outer, 0.1)
    index = project(reference, max(0.0, nodes[p, _INDEX] - 2.0), pose[0], pose[1])
    points = reference.points
    aside = math.hypot(column_at(points, index, X) - pose[0], column_at(points, index, Y) - pose[1])
    if aside > 3.0 * size + 0.5:
        return False
    forward = nodes[n, _FORWARD]
    cost = nodes[p, _COST] + (forward if forward > 0.0 else -forward * task.reverse_cost)
    cost += abs(nodes[n, _SIDEWAYS]) + (0.0 if radius else 0.7 * size * abs(nodes[n, _TURN]))
    for column in range(_FORWARD, _PARENT):
        if p > 0 and np.sign(nodes[n, column]) != np.sign(nodes[p, column]):
            cost += 0.6 * size  # it stops between two kinds of motion
            break
    ahead = (len(points) - 1 - index) * reference.spacing
    if math.isnan(task.goal[2]):
        estimate = 0.7 * (ahead + aside) + (1.3 if radius else 0.6) * size * abs(_bearing(scene, index, pose))
    else:  # for a car to shift sideways by d takes a path of about √(8 R d)
        turn, dx, dy = wrap(task.goal[2] - pose[2]), task.goal[0] - pose[0], task.goal[1] - pose[1]
        shift = abs(math.cos(pose[2] + 0.5 * turn) * dy - math.sin(pose[2] + 0.5 * turn) * dx)
        far = math.hypot(dx, dy) if ahead < size else max(math.hypot(dx, dy), ahead)
        estimate = max(far, size * abs(turn)) + 0.5 * math.sqrt(radius * max(0.0, shift - 0.5 * task.slack))
    nodes[n, _COST], nodes[n, _RANK], nodes[n, _INDEX] = cost, cost + _GREED * estimate, index
    return True


# A binary heap on arrays: heapq needs a list, which a kernel cannot keep cheaply from one tick to the next.
@inner_kernel
def _push(nodes: Array, queue: Counts, counts: Counts, n: int) -> None:
    i = counts[_QUEUED]
    counts[_QUEUED] += 1
    while i > 0 and nodes[queue[(i - 1) // 2], _RANK] > nodes[n, _RANK]:
        queue[i], i = queue[(i - 1) // 2], (i - 1) // 2
    queue[i] = n


@inner_kernel
def _pop(nodes: Array, queue: Counts, counts: Counts) -> int:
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
