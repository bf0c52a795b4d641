"""The field of a goal region, which is a Dirichlet condition and so needs a mesh and a factor of its own."""

import math
from collections.abc import Callable

import numpy as np

from .._geometry.grid import to_cells, to_map
from .._geometry.plane import Array, Mask
from .._geometry.regions import Bounds
from .cells import FINE, TILE, on_grid
from .flat_tree import length_of
from .mesh import triangles_of
from .problem import Problem, pose_problem
from .substitution import substitute
from .table import FIRST_NODE, GoalPatch, Table, map_points, with_solution

POISSON_SOURCE = 6.0  # 1/m²
_EVEN_SQUARES = 50_000  # a small map is meshed evenly, as the paper's problems are
_BATCH = 10_000  # points, since a polygon's kernel holds the GIL

Distance = Callable[[Array], Array]  # from map points to the region; negative inside


def pose_region(
    before: Problem | None, plain: Problem, poisson: bool, bounds: Bounds, distance: Distance
) -> Problem:
    """The ``plain`` problem with h = 1 at the nodes in a region. ``before`` is one for the same region."""
    cells, grid, frame = plain.cells, plain.cells.grid, plain.table.frame
    if before is not None and before.table.frame != frame:
        before = None
    depth = math.ceil(math.log(max(1.0, np.count_nonzero(cells.codes) / _EVEN_SQUARES), 4))
    equation = plain.equation._replace(depth=min(depth, plain.equation.depth), with_areas=poisson)

    corners = to_cells(grid, np.array([(x, y) for x in bounds[:2] for y in bounds[2:]]))
    low = np.clip(corners.min(axis=0) - 2, 0, grid.cells.shape[::-1]).astype(int)
    high = np.clip(corners.max(axis=0) + 2, 0, grid.cells.shape[::-1]).astype(int)
    codes, (width, height) = cells.codes.copy(), high - low
    for begin in range(0, width * height, _BATCH):
        some = np.column_stack(np.divmod(np.arange(begin, min(begin + _BATCH, width * height)), height)) + low
        columns, rows = some[np.abs(distance(to_map(grid, some + 0.5))) < grid.resolution].T
        on_grid(cells.lattice, codes)[rows, columns] |= FINE

    def in_goal(places: Array) -> Mask:
        on_map = places - (frame.u, frame.v)
        inside = ((on_map >= low) & (on_map <= high)).all(axis=1)
        if inside.any():
            inside[inside] = distance(to_map(grid, on_map[inside])) <= 1e-6 * grid.resolution
        return inside

    return pose_problem(before, cells._replace(codes=codes), equation, in_goal)


def solve_region(problem: Problem, distance: Distance) -> Table | None:
    """None if no node lies in the region. The Poisson field is −∇²V = −6, that is −∇²h = 6."""
    if problem.root is None:
        return None
    table, lattice, length = problem.table, problem.cells.lattice, length_of(problem.tree)
    load, area, candidates = np.zeros(length), np.zeros(length), []
    for (row, column), tile in sorted(problem.tiles.items()):
        row, column = row - lattice.row, column - lattice.column
        first = table.tiles[row, column, FIRST_NODE]
        if tile.area is not None:
            area[first : first + len(tile.area)] = tile.area
        if tile.inflow is not None:
            load[first : first + len(tile.inflow)] = tile.inflow
            corners, nodes, _ = triangles_of(tile.squares)
            places = np.empty((len(tile.inflow) + 1, 2))  # the last is for the walls
            places[nodes] = corners
            candidates.append(places[:-1][tile.inflow > 0.0] + (TILE * column, TILE * row))
    if not candidates:
        return None
    if problem.equation.with_areas:
        parts = problem.parts[0]
        load += POISSON_SOURCE * table.frame.resolution**2 * area * np.isin(parts, parts[load > 0.0])
        table = table._replace(log_ceiling=math.inf)
    sources = np.flatnonzero(load > 0.0)
    solution = substitute(problem.tree, sources, load[sources])

    gaps = np.concatenate([distance(map_points(table.frame, places)) for places in candidates])
    deepest = np.concatenate(candidates)[gaps <= gaps.min() + 1e-6 * table.frame.resolution]
    middle = deepest[np.argmin(np.hypot(*(deepest - deepest.mean(axis=0)).T))]
    return with_solution(table, solution, GoalPatch(*middle.tolist()))
