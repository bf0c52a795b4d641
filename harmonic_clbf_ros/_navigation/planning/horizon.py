"""A goal far out in the unknown is approached by stand-ins, so that no map has to reach it."""

import math

import numpy as np

from ..._geometry.goal import Goal
from ..._geometry.grid import Grid, place_in_cells, to_map
from ..._perception.known_map import HORIZON
from ..zones.keepout import Keepout

_RENEWAL = 0.6  # of the horizon: a stand-in moves on before the sensors show what stands there
_STEP = 1.0  # m between the places that are tried


def within_horizon(
    goal: Goal,
    before: Goal | None,
    place: tuple[float, float] | None,
    grid: Grid | None,
    keepout: Keepout | None,
) -> Goal:
    """The goal if it is near, or else a point on the straight line to it, beyond the horizon and the map.

    The stand-in from ``before`` stays until the robot nears it, so that it can back out of a dead end.
    """
    if place is None and grid is not None:
        x, y = to_map(grid, 0.5 * np.array(grid.cells.shape[::-1], dtype=float)).tolist()
        place = x, y
    if place is None:
        return goal
    (x, y), away = place, math.dist(place, (goal.x, goal.y))
    at_the_map = _off(grid, x, y) <= HORIZON
    if away <= HORIZON or (at_the_map and _off(grid, goal.x, goal.y) <= HORIZON):
        return goal
    if before is not None and before != goal and math.dist(place, (before.x, before.y)) > _RENEWAL * HORIZON:
        return before
    for along in range(round(HORIZON / _STEP), int(away / _STEP)):
        px, py = (start + along * _STEP / away * (end - start) for start, end in ((x, goal.x), (y, goal.y)))
        in_zone = keepout is not None and (keepout.covers(px, py) or len(keepout.edges(px, py, 2 * _STEP)))
        if _off(grid, px, py) > 2 * _STEP and not in_zone:
            return Goal(px, py)
    return goal


def _off(grid: Grid | None, x: float, y: float) -> float:
    """How far a point is outside a map."""
    if grid is None:
        return math.inf
    (column, row), (rows, columns) = place_in_cells(grid, x, y), grid.cells.shape
    return grid.resolution * math.hypot(max(-column, column - columns, 0.0), max(-row, row - rows, 0.0))
