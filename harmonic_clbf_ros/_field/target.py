"""Where descent lines end: the goal itself, or a free point within the tolerance."""

import itertools
import math

import numpy as np

from .._config import Config
from .._errors import UnreachableError
from .._geometry.clearance import is_wall
from .._geometry.goal import Goal
from .._geometry.grid import OCCUPIED, UNKNOWN, Grid, cell_at
from .._geometry.plane import Array, Mask
from .._reasons.failures import Cause
from .cells import TILE
from .flat_tree import part_of, piece_of
from .problem import Problem
from .quadtree import NODES, SIDE
from .table import END_SQUARE, FIRST_NODE, FIRST_SQUARE, Table, into_cells, mesh_triangle, square_at

_CANDIDATES = 400
_POCKET = 0.1  # a part with less than this share of the nodes of another nearby is passed over


def choose_target(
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
    grid, table = problem.cells.grid, problem.table
    u, v = into_cells(table.frame, goal.x, goal.y)
    reach = tolerance / grid.resolution
    home_part = None if start is None else _part_at(problem, *into_cells(table.frame, *start))
    own, point = square_at(table, u, v), np.array([u, v])
    if own >= 0 and (home_part is None or _part_at(problem, u, v) == home_part):
        side = int(table.squares[own, SIDE])
        if side > 1 or all(square_at(table, u + i, v + j) >= 0 for i in (-0.01, 0.01) for j in (-0.01, 0.01)):
            return u, v, reach
        return _step_inside(np.array([int(u), int(v), 1]), point, point, reach)

    near = _squares_near(table, u, v, reach)
    nearest = np.clip(point, near[:, :2], near[:, :2] + near[:, 2:3])
    gaps = np.hypot(*(nearest - point).T)
    order = np.argsort(gaps, kind="stable")[: min(_CANDIDATES, np.count_nonzero(gaps < reach - 1e-6))]
    if len(order) == 0:
        raise explain(grid, config, goal, f"within {tolerance:g} m of it")
    near, nearest = near[order], nearest[order]

    corner = np.array([table.frame.u, table.frame.v])
    wanted = _in_sight(grid, config.allow_unknown, point - corner, nearest - corner)
    wanted |= not wanted.any()
    parts = problem.parts[0][near[:, 3]]
    if home_part is not None and (wanted & (parts == home_part)).any():
        wanted &= parts == home_part
    elif own >= 0:
        wanted = parts == _part_at(problem, u, v)
    else:
        sizes = problem.parts[1][parts]
        wanted &= sizes >= _POCKET * sizes[wanted].max()
    best = np.argmax(wanted)
    return _step_inside(near[best], point, nearest[best], reach)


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


def _part_at(problem: Problem, u: float, v: float) -> int | None:
    """The connected part under a place, if it is safe."""
    node = max(vertex[0] for vertex in mesh_triangle(problem.table, u, v))
    return part_of(problem.tree, int(piece_of(problem.tree, node)), int(node)) if node >= 0 else None


def _squares_near(table: Table, u: float, v: float, reach: float) -> np.ndarray:
    """Rows of (column, row, side, one of its nodes), for the tiles within ``reach`` of a place."""
    rows, columns = (
        np.flatnonzero(np.abs((np.arange(count) + 0.5) * TILE - middle) <= reach + TILE / 2)
        for count, middle in zip(table.tiles.shape, (v, u), strict=False)
    )
    found = [np.empty((0, 4), dtype=np.int64)]
    for row, column in itertools.product(rows, columns):
        tile = table.tiles[row, column]
        squares = table.squares[tile[FIRST_SQUARE] : tile[END_SQUARE]]
        local = np.column_stack([squares[:, : SIDE + 1], squares[:, NODES:].max(axis=1)])
        found.append(local + np.array([column * TILE, row * TILE, 0, tile[FIRST_NODE]]))
    return np.concatenate(found)


def _in_sight(grid: Grid, allow_unknown: bool, point: Array, ends: Array) -> Mask:
    """Does the straight line from a point to each of ``ends`` meet no wall."""
    count = min(int(4 * np.abs(ends - point).max()) + 2, 1000)
    along = point + (ends - point)[:, None] * np.linspace(0.0, 0.999, count)[:, None]
    columns, rows = np.clip(along, 0, np.array(grid.cells.shape[::-1]) - 1).astype(int).T
    blocked = is_wall(grid.cells[rows, columns], allow_unknown)
    # Between two cells that touch at a corner only, a diagonal wall is shut.
    corners = grid.cells[rows[1:], columns[:-1]], grid.cells[rows[:-1], columns[1:]]
    blocked[1:] |= is_wall(corners[0], allow_unknown) & is_wall(corners[1], allow_unknown)
    return ~blocked.any(axis=0)


def _step_inside(square: np.ndarray, goal: Array, point: Array, reach: float) -> tuple[float, float, float]:
    """Move a point on a square's edge, where h may be 0, inside by up to half the tolerance that is left."""
    inset = min(0.5, (reach - math.dist(goal, point)) / 3)
    u, v = np.clip(point, square[:2] + inset, square[:2] + square[2] - inset).tolist()
    return u, v, reach - math.dist(goal, (u, v))
