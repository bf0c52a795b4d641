"""The path of a robot whose heading matters, on the map with its zones and the sensed obstacles."""

import math

import numpy as np

from ..._config import Config
from ..._errors import UnreachableError
from ..._field.field import target_of
from ..._geometry.buckets import sort_into_buckets
from ..._geometry.goal import Goal
from ..._geometry.grid import Grid
from ..._geometry.plane import Array, between, invert, path_length, transform
from ..._geometry.surroundings import walls_near
from ..._perception.view import NO_SENSOR
from ..._poses.ground import NO_COSTS, Ground
from ..._poses.path import Path, gaps_along
from ..._poses.planning import find_path
from ..._poses.search import SLACK, Task
from ..._poses.vehicle import vehicle_of
from ..._reasons.failures import Cause
from .route import Request, Route

_AROUND = 25.0  # m beyond the planar route, as far as another way is looked for
_NOISE = 0.015  # m by which a kept path's clearance may seem to shrink


def pose_path(config: Config, request: Request, route: Route, line: Array, costs: Grid | None) -> Path:
    """``route`` is for the narrowest disc, and ``line`` its descent line. Raises if the body finds no way."""
    stance, goal, frame = request.stance, request.goal, request.grid.origin
    assert stance is not None and goal is not None and request.start is not None
    vehicle, ground = vehicle_of(config, *stance.turning), _ground(config, request, route.points, line, costs)
    if stance.path is not None and stance.path.pivot == vehicle.pivot:
        gaps = gaps_along(ground.buckets, vehicle.body, stance.path.seen_from(invert(frame)).poses)
        if (gaps >= np.minimum(stance.path.gaps - _NOISE, 0.25 * vehicle.room)).all():
            return stance.path
    x, y = (goal.x, goal.y) if goal.region is None else target_of(route.field)
    x, y, yaw = between(frame, (x, y, goal.yaw or 0.0))
    slack = SLACK * (request.tolerance if goal.region is None else -goal.gap(*target_of(route.field), 0.0))
    aim = x, y, math.nan if goal.yaw is None else yaw
    task = Task(aim, slack, SLACK * config.yaw_goal_tolerance, stance.moving)
    path = find_path(ground, vehicle, task, path_length(line))
    if path is None and ground.seen.squares.size:  # the robot will look as it goes, or say that it cannot
        path = find_path(ground._replace(seen=NO_SENSOR), vehicle, task, path_length(line))
    if path is None:
        raise _no_way(goal, request.start, vehicle.radius)
    return path.seen_from(frame)


def _ground(config: Config, request: Request, points: Array, line: Array, costs: Grid | None) -> Ground:
    """In the map's own frame, so that the field's lattice lies along its walls."""
    grid, stance, inwards = request.grid, request.stance, invert(request.grid.origin)
    assert stance is not None and request.start is not None
    corners, whole = transform(inwards, line), grid.resolution * np.array(grid.cells.shape[::-1])
    low = np.maximum(corners.min(axis=0) - _AROUND, 0.0)
    high = np.minimum(corners.max(axis=0) + _AROUND, whole)
    middle, reach = (low + high) / 2, 0.3 + float((high - low).max()) / 2
    x, y = transform(grid.origin, middle).tolist()
    walls = [walls_near(grid, config.allow_unknown, x, y, reach)]
    if request.keepout is not None:
        walls.append(request.keepout.all_edges())
    segments = transform(inwards, np.vstack(walls).reshape(-1, 2)).reshape(-1, 4)
    buckets = sort_into_buckets(
        segments, transform(inwards, points), float(middle[0]), float(middle[1]), reach
    )
    seen = stance.seen._replace(corner=between(grid.origin, stance.seen.corner))
    start = between(grid.origin, (*request.start, stance.heading))
    return Ground(buckets, NO_COSTS if costs is None else costs.cells.copy(), grid.resolution, seen, start)


def _no_way(goal: Goal, start: tuple[float, float], radius: float) -> UnreachableError:
    why = f"its turning radius of {radius:.2f} m" if radius else "its body"
    task = "the goal's heading at" if goal.yaw is not None else "the goal at"
    return UnreachableError(
        f"from ({start[0]:.2f}, {start[1]:.2f}) the robot finds no manoeuvre to reach {task} "
        f"({goal.x:g}, {goal.y:g}): there is too little room for {why}",
        Cause.NO_PROGRESS,
    )
