"""A hybrid A* over the robot's own motions and its true footprint, with the field as its cost to go."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from .._geometry.plane import Array, Pose, wrap
from .._jit import inner_kernel, long_kernel
from .._robots.drive import REST, Twist, glide
from .field import PoseField, cost_to_go
from .ground import Ground, sweep
from .links import NO_LINK, link
from .vehicle import Vehicle, changeover, effort, gear_of

_SHOT = 5.0  # sizes of the robot from the goal, within which a link to it is tried
_MISS = 4.0  # what a metre costs by which it ends off the goal
_GENTLEST = 0.02  # of a motion's turn, down to which an arc that is blocked is tried straighter
# A node's columns. It is reached from its parent by holding a twist for a second.
_X, _Y, _THETA, _FORWARD, _SIDEWAYS, _TURN, _PARENT, _COST, _CHECKED = range(9)
SLACK = 0.85  # of a goal's tolerances is for a task; the rest is for the errors of driving


class Task(NamedTuple):
    """The goal's heading is NaN for any. It may be missed by ``slack`` and ``yaw_slack``."""

    goal: Pose
    slack: float
    yaw_slack: float
    moving: Twist = REST  # what the robot is doing at the start


class Effort(NamedTuple):
    """How finely to search."""

    floor: float  # the clearance to keep
    step: float  # m and rad between poses that count as one
    turn: float
    nodes: int  # the most
    greed: float  # the weight of the field: more finds a path sooner, and a longer one


@long_kernel
def search(
    field: PoseField, ground: Ground, vehicle: Vehicle, task: Task, how: Effort, motions: Array
) -> tuple[Array, bool]:
    """The twists from the start to the goal, and whether any were found."""
    nodes, visited = np.empty((how.nodes + len(motions) + 1, _CHECKED + 1)), np.zeros(4 * how.nodes, np.int64)
    _put(nodes, 0, ground.start, task.moving, -1, 0.0, True)
    queue, count, goal = [(0.0, 0)], 1, task.goal
    cheapest, found, ending = math.inf, -1, NO_LINK
    while len(queue) and queue[0][0] < cheapest and count < how.nodes:
        n = heapq.heappop(queue)[1]
        pose, twist, cost = _pose(nodes, n), _twist(nodes, n), nodes[n, _COST]
        key = _key(ground, how, pose, twist)
        if visited[key % len(visited)] == key:
            continue
        if not nodes[n, _CHECKED]:  # most nodes are never taken from the queue, so this waits until now
            p = int(nodes[n, _PARENT])
            start, cost = _pose(nodes, p), nodes[p, _COST]
            share, more = sweep(ground, vehicle, how.floor, start, twist, cost, math.inf)
            if share < 0.5 and twist[0] != 0.0 and abs(twist[2]) > _GENTLEST * how.turn:
                twist, share, more = (twist[0], 0.0, 0.4 * twist[2]), 1.0, -1.0
            if share >= 0.3:
                twist = share * twist[0], share * twist[1], share * twist[2]
                pose = glide(start, twist[0], twist[1], twist[2], 1.0)
                cost += changeover(vehicle, _twist(nodes, p), twist) + max(more, effort(vehicle, twist))
                _put(nodes, n, pose, twist, p, cost, more >= 0.0)
                heapq.heappush(queue, (cost + how.greed * cost_to_go(field, ground, pose, gear_of(twist)), n))
            continue
        visited[key % len(visited)] = key
        off, askew = math.hypot(goal[0] - pose[0], goal[1] - pose[1]), abs(wrap(goal[2] - pose[2]))
        if off <= task.slack and not askew > task.yaw_slack:
            total = cost + _MISS * (off + (0.5 * askew * vehicle.size if askew > 0.0 else 0.0))
            if total < cheapest:
                cheapest, found, ending = total, n, NO_LINK
        to_go = cost_to_go(field, ground, pose, gear_of(twist))
        if to_go < _SHOT * vehicle.size or n == 0:
            most = min(cheapest - cost, how.greed * to_go + vehicle.size)
            more, twists = link(ground, vehicle, how.floor, pose, twist, goal, cost, most)
            if more < math.inf:
                cheapest, found, ending = cost + more, n, twists
        for k in range(len(motions)):
            motion = motions[k, 0], motions[k, 1], motions[k, 2]
            there = glide(pose, motion[0], motion[1], motion[2], 1.0)
            key, ahead = _key(ground, how, there, motion), cost_to_go(field, ground, there, gear_of(motion))
            if visited[key % len(visited)] != key and ahead < math.inf:
                least = cost + changeover(vehicle, twist, motion) + effort(vehicle, motion)
                _put(nodes, count, there, motion, n, least, False)
                heapq.heappush(queue, (least + how.greed * ahead, count))
                count += 1
    chain = [ending[2], ending[1], ending[0]]
    while found > 0:
        chain.append(_twist(nodes, found))
        found = int(nodes[found, _PARENT])
    steps = np.empty((len(chain), 3))
    for k in range(len(chain)):
        steps[k, 0], steps[k, 1], steps[k, 2] = chain[len(chain) - 1 - k]
    return steps, found == 0


@inner_kernel
def _pose(nodes: Array, n: int) -> Pose:
    return nodes[n, _X], nodes[n, _Y], nodes[n, _THETA]


@inner_kernel
def _twist(nodes: Array, n: int) -> Twist:
    return nodes[n, _FORWARD], nodes[n, _SIDEWAYS], nodes[n, _TURN]


@inner_kernel
def _put(nodes: Array, n: int, pose: Pose, twist: Twist, parent: int, cost: float, checked: bool) -> None:
    nodes[n, _X], nodes[n, _Y], nodes[n, _THETA] = pose
    nodes[n, _FORWARD], nodes[n, _SIDEWAYS], nodes[n, _TURN] = twist
    nodes[n, _PARENT], nodes[n, _COST], nodes[n, _CHECKED] = parent, cost, checked


@inner_kernel
def _key(ground: Ground, how: Effort, pose: Pose, twist: Twist) -> int:
    """Poses this alike, reached in the same direction, count as one. Never zero.

    An arc that had to be made straighter gains little, so the headings after such arcs are told apart finely.
    """
    is_gentle = twist[0] != 0.0 and 0.0 < abs(twist[2]) < 0.3 * how.turn
    column = math.floor((pose[0] - ground.start[0]) / how.step + 0.5)
    row = math.floor((pose[1] - ground.start[1]) / how.step + 0.5)
    sector = math.floor(
        wrap(pose[2] - ground.start[2]) / (how.turn * (_GENTLEST if is_gentle else 1.0)) + 0.5
    )
    place = (column + 50_000) * 100_003 + row + 50_000
    return 4 * (place * 10_007 + sector + 5000) + 2 * int(is_gentle) + int(twist[0] < 0.0)
