"""From one pose to another: solve the field, search on it, and pull the result taut."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._config import Config
from .._geometry.buckets import sort_into_buckets
from .._geometry.plane import Array, compose
from .._perception.view import NO_SENSOR
from . import field
from .ground import NO_COSTS, Ground
from .links import taut
from .path import Path, path_of, stepped
from .search import Effort, Task, search
from .vehicle import Vehicle, motions_of, vehicle_of


class _Pass(NamedTuple):
    """One attempt. The first is quick, and the last has the finest motions and the least room to spare."""

    coarseness: float  # of the field
    turn: float  # rad: of one motion
    spare: float  # the clearance beyond the gate's margin, as a multiple of that margin
    aim: float  # the share of the goal's slack to use
    nodes: int
    greed: float


_PASSES = (
    _Pass(2.0, 0.2, 1.5, 0.7, 20_000, 1.25),
    _Pass(1.0, 0.11, 1.0, 0.85, 50_000, 1.25),
    _Pass(1.0, 0.28, 1.0, 0.85, 100_000, 1.25),  # far round, where the field has offered a way that is none
    _Pass(1.0, 0.06, 0.2, 1.0, 120_000, 2.0),
)
_TAUT = (1.0, 0.7, 0.45)  # sizes of the robot between the poses that are linked, round by round
_LONG = 8.0  # sizes of the robot: a shorter way is all manoeuvre, and cheap to solve finely
_CELL = 0.1  # m: a usual one of the field


def find_path(ground: Ground, vehicle: Vehicle, task: Task, distance: float) -> Path | None:
    """None if none is found. ``distance`` is about how long the way is: a long one gets a coarser field."""
    behind = -vehicle.pivot, 0.0, 0.0
    ground = ground._replace(start=compose(ground.start, behind))
    task = task if math.isnan(task.goal[2]) else task._replace(goal=compose(task.goal, behind))
    cell = max(min(_CELL, vehicle.size / 4), min(distance / 1000, _CELL), vehicle.body.half_width / 4)
    solve = lru_cache(1)(
        lambda coarseness: field.solve(ground, vehicle, task.goal, task.slack, coarseness * cell)
    )
    for coarseness, turn, spare, share, nodes, greed in _PASSES[distance < _LONG * vehicle.size :]:
        if (solved := solve(coarseness)) is None:
            continue
        step, floor = turn * max(vehicle.size, 5 * cell), vehicle.margin * (1 + spare)
        motions = motions_of(vehicle, step, turn)
        aimed = task._replace(slack=share * task.slack, yaw_slack=share * task.yaw_slack)
        effort = Effort(floor, 0.5 * step, 0.7 * turn, nodes + round(100 * distance / step), greed)
        twists, found = search(solved, ground, vehicle, aimed, effort, motions)
        if found:
            twists = _pulled_taut(ground, vehicle, floor, twists, math.isnan(task.goal[2]))
            return path_of(ground.start, twists, ground.buckets, vehicle.body)._replace(pivot=vehicle.pivot)
    return None


def _pulled_taut(ground: Ground, vehicle: Vehicle, floor: float, twists: Array, ends_free: bool) -> Array:
    for share in _TAUT:
        poses, steps = stepped(ground.start, twists, share * vehicle.size, share)
        twists = taut(ground, vehicle, floor, poses, steps, ends_free)
    return twists


def warm_up() -> None:
    """Compile the kernels, by one path in the open."""
    buckets = sort_into_buckets(np.empty((0, 4)), np.empty((0, 3)), 0.0, 0.0, 1.0)
    ground = Ground(buckets, NO_COSTS, 1.0, NO_SENSOR, (0.0, 0.0, 0.0))
    find_path(ground, vehicle_of(Config()), Task((0.3, 0.0, 0.0), 0.1, 0.1), 0.3)
