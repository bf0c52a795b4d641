"""Where descent lines end: the goal itself, or a free point within the tolerance."""

import math

import numpy as np

from .._config import Config
from .._errors import Cause, UnreachableError
from .._geometry.clearance import Mask, is_wall
from .._geometry.goal import Goal
from .._geometry.grid import OCCUPIED, UNKNOWN, Grid, cell_at
from .._geometry.plane import Array
from .factor import part_of
from .lookup import into_cells, square_at
from .problem import Problem
from .quadtree import Index

_CANDIDATES = 400
_POCKET = 0.1  # a part with less than this share of the nodes of another nearby is passed over


def choose_target(
    grid: Grid,
    config: Config,
    problem: Problem,
    goal: Goal,
    tolerance: float,
    start: tuple[float, float] | None,
) -> tuple[float, float, float]:
    """The target (u, v) and what is left of the tolerance round it, all in cells.

    A safe goal is its own target, unless it is cut off from a given ``start``. Else the target is the nearest
    safe point: first of all on the goal's side of any wall, and then in the start's part of the map, or
    failing a start, not in a pocket.
    """
    table = problem.table
    u, v = into_cells(table.frame, goal.x, goal.y)
    reach = tolerance / grid.resolution
    home = -1 if start is None else square_at(table, *into_cells(table.frame, *start))
    home_part = _parts(problem, np.array([home]))[0] if home >= 0 else None
    own = square_at(table, u, v)
    if own >= 0 and (home_part is None or _parts(problem, np.array([own]))[0] == home_part):
        column, row, side = table.squares[own, :3].tolist()
        if side > 1 or all(square_at(table, u + i, v + j) >= 0 for i in (-0.01, 0.01) for j in (-0.01, 0.01)):
            return u, v, reach
        return _step_inside(table.squares[own], np.array([u, v]), np.array([u, v]), reach)

    point = np.array([u, v])
    column, row, side = table.squares[:, :3].T
    near = np.flatnonzero((column < u + reach) & (column + side > u - reach))
    near = near[(row[near] < v + reach) & (row[near] + side[near] > v - reach)]
    nearest = np.clip(point, table.squares[near, :2], table.squares[near, :2] + side[near, None])
    gaps = np.hypot(*(nearest - point).T)
    order = np.argsort(gaps, kind="stable")[: min(_CANDIDATES, np.count_nonzero(gaps < reach - 1e-6))]
    if len(order) == 0:
        raise explain(grid, config, goal, f"within {tolerance:g} m of it")
    near, nearest = near[order], nearest[order]

    wanted = _in_sight(grid, config.allow_unknown, point, nearest)
    wanted |= not wanted.any()
    parts = _parts(problem, near)
    if home_part is not None and (wanted & (parts == home_part)).any():
        wanted &= parts == home_part
    elif own >= 0:
        wanted = parts == _parts(problem, np.array([own]))[0]
    else:
        sizes = np.diff(problem.factor.bounds)[parts]
        wanted &= sizes >= _POCKET * sizes[wanted].max()
    best = np.argmax(wanted)
    return _step_inside(table.squares[near[best]], point, nearest[best], reach)


def explain(grid: Grid, config: Config, goal: Goal, where: str) -> UnreachableError:
    """Why there is no free point ``where``, such as "in it"."""
    cell, nowhere = cell_at(grid, goal.x, goal.y), f"the robot fits nowhere {where}"
    if cell is None:
        return UnreachableError(f"the {goal} is off the map", Cause.GOAL_OFF_MAP)
    if cell >= OCCUPIED:
        return UnreachableError(f"the {goal} is in a wall: {nowhere}", Cause.GOAL_OCCUPIED)
    if cell == UNKNOWN and not config.allow_unknown:
        message = f"the {goal} is in unknown space; set allow_unknown to drive there"
        return UnreachableError(message, Cause.GOAL_UNKNOWN)
    return UnreachableError(f"the {goal} is too close to a wall: {nowhere}", Cause.GOAL_OCCUPIED)


def _parts(problem: Problem, squares: np.ndarray) -> np.ndarray:
    """The connected part that each square lies in."""
    table = problem.table
    return part_of(problem.factor, table.unknowns[table.triangles[table.squares[squares, 4]]].max(axis=1))


def _in_sight(grid: Grid, allow_unknown: bool, point: Array, ends: Array) -> Mask:
    """Does the straight line from a point to each of ``ends`` meet no wall."""
    count = min(int(4 * np.abs(ends - point).max()) + 2, 1000)
    along = point + (ends - point)[:, None] * np.linspace(0.0, 0.999, count)[:, None]
    columns, rows = np.clip(along, 0, np.array(grid.cells.shape[::-1]) - 1).astype(int).T
    blocked = is_wall(grid.cells[rows, columns], allow_unknown)
    # Between two cells that touch at a corner only, a diagonal wall is shut.
    blocked[1:] |= is_wall(grid.cells[rows[1:], columns[:-1]], allow_unknown) & is_wall(
        grid.cells[rows[:-1], columns[1:]], allow_unknown
    )
    return ~blocked.any(axis=0)


def _step_inside(square: Index, goal: Array, point: Array, reach: float) -> tuple[float, float, float]:
    """Move a point on a square's edge, where h may be 0, inside by up to half the tolerance that is left."""
    inset = min(0.5, (reach - math.dist(goal, point)) / 3)
    u, v = np.clip(point, square[:2] + inset, square[:2] + square[2] - inset).tolist()
    return u, v, reach - math.dist(goal, (u, v))
