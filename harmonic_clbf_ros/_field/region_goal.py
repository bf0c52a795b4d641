"""The field of a goal region, which is a Dirichlet condition and so needs a mesh and a factor of its own."""

import math
from collections.abc import Callable

import numpy as np

from .._config import Config
from .._geometry.clearance import Mask
from .._geometry.grid import Grid, to_cells, to_map
from .._geometry.plane import Array
from .._geometry.regions import Bounds
from .factor import part_of, substitute
from .lookup import Crown, Table, with_solution
from .mesh import triangulate
from .problem import pose_problem
from .quadtree import build_quadtree

POISSON_SOURCE = 6.0  # 1/m²
_EVEN_SQUARES = 50_000  # a small map is meshed evenly, as the paper's problems are


def solve_region(
    grid: Grid, config: Config, safe: Mask, depth: int, bounds: Bounds, distance: Callable[[Array], Array]
) -> Table | None:
    """h = 1 where ``distance`` is not positive; None if that is so at no node. Walls keep h = 0.

    The Poisson field is −∇²V = −6, that is −∇²h = 6.
    """
    depth = min(depth, math.ceil(math.log(max(1.0, np.count_nonzero(safe) / _EVEN_SQUARES), 4)))
    corners = to_cells(grid, np.array([(x, y) for x in bounds[:2] for y in bounds[2:]]))
    low = np.clip(corners.min(axis=0) - 2, 0, safe.shape[::-1]).astype(int)
    high = np.clip(corners.max(axis=0) + 2, 0, safe.shape[::-1]).astype(int)
    on_outline = np.zeros_like(safe)
    columns = np.arange(low[0], high[0]) + 0.5
    for row in range(low[1], high[1]):
        centres = to_map(grid, np.column_stack([columns, np.full_like(columns, row + 0.5)]))
        on_outline[row, low[0] : high[0]] = np.abs(distance(centres)) < grid.resolution
    mesh = triangulate(build_quadtree(safe, depth, on_outline))

    near = np.flatnonzero(~mesh.on_wall & ((mesh.vertices >= low) & (mesh.vertices <= high)).all(axis=1))
    gaps = np.full(len(mesh.vertices), math.inf)
    for some in np.array_split(near, len(near) // 10_000 + 1):  # a polygon's kernel holds the GIL
        gaps[some] = distance(to_map(grid, mesh.vertices[some]))
    in_goal = gaps <= 1e-6 * grid.resolution
    if not in_goal.any():
        return None

    table, factor, mass, load = pose_problem(grid, config, mesh, in_goal)
    if config.field == "poisson":
        parts = part_of(factor, np.arange(len(load)))
        load += POISSON_SOURCE * mass * np.isin(parts, parts[load > 0.0])
        table = table._replace(log_ceiling=math.inf)
    sources = np.flatnonzero(load > 0.0)
    first, mantissas, stages = substitute(factor, sources, load[sources])
    deepest = mesh.vertices[gaps <= gaps.min() + 1e-6 * grid.resolution]
    middle = deepest[np.argmin(np.hypot(*(deepest - deepest.mean(axis=0)).T))]
    return with_solution(table, first, mantissas, stages, Crown(*middle.tolist()))
