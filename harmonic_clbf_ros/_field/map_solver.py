"""The work that depends on the map alone, and a cache of the fields solved on it."""

import math
import threading
from typing import Any

import numpy as np

from .._config import Config
from .._errors import InputError
from .._geometry.clearance import unsafe_cells
from .._geometry.goal import Goal
from .._geometry.grid import Grid, to_cells
from .._geometry.plane import Array
from .._geometry.regions import Disc, Region
from .field import Field
from .lookup import Table, square_at
from .mesh import triangulate
from .point_goal import solve_point
from .problem import Problem, pose_problem
from .quadtree import build_quadtree
from .region_goal import solve_region
from .target import choose_target, explain

_DEPTH = 4  # squares of up to 16 cells
_FIELD_OVERHEAD = 2048  # bytes of Python objects


class MapSolver:
    """Meshes a map, assembles its matrix and factors it, for a disc of ``radius``."""

    def __init__(self, config: Config, radius: float) -> None:
        self._config, self._radius = config, radius
        self._problem: Problem | None = None
        self._recent: dict[Any, tuple[Field, int]] = {}  # with its bytes; the least recently used comes first
        self._bytes = 0
        self._lock = threading.Lock()

    def update(self, grid: Grid, points: Array, reach: float, costs: Grid | None = None) -> None:
        """Take the world as it is now. A cell is also unsafe if its middle is within ``reach`` of a point."""
        config, depth = self._config, _DEPTH
        if config.field == "screened":  # h falls too slowly across squares much larger than ℓ
            depth = round(min(max(math.log2(2 * config.screening_length / grid.resolution), 1), _DEPTH))
        safe = ~unsafe_cells(grid, self._radius, config.allow_unknown)
        cells = reach / grid.resolution
        for u, v in to_cells(grid, points).tolist():
            left, bottom = max(0, int(u - cells)), max(0, int(v - cells))
            near = safe[bottom : max(0, int(v + cells) + 1), left : max(0, int(u + cells) + 1)]
            rows, columns = np.ogrid[: near.shape[0], : near.shape[1]]
            near &= np.hypot(columns + left + 0.5 - u, rows + bottom + 0.5 - v) > cells
        mesh = triangulate(build_quadtree(safe, depth))
        self._problem = pose_problem(grid, config, mesh) if len(mesh.triangles) else None
        self._grid, self._depth, self._safe, self._recent, self._bytes = grid, depth, safe, {}, 0

    def solve(self, goal: Goal, tolerance: float, start: tuple[float, float] | None = None) -> Field:
        """The field of a goal. With ``start``, a free point that can be reached from there is preferred."""
        if self._problem is None:
            raise explain(self._grid, self._config, goal, "on this map")
        target = None
        if goal.region is None:
            target = choose_target(self._grid, self._config, self._problem, goal, tolerance, start)
        key = goal.x, goal.y, goal.region, target
        with self._lock:
            if key in self._recent:
                self._recent[key] = self._recent.pop(key)
                return self._recent[key][0]
        if goal.region is not None:
            table = self._region_table(self._problem, goal, goal.region)
        else:
            assert target is not None
            table = self._point_table(self._problem, goal, target)
        field = Field(self._grid, goal, table)
        self._remember(key, field, self._problem.table)
        return field

    def _point_table(self, problem: Problem, goal: Goal, target: tuple[float, float, float]) -> Table:
        table = solve_point(problem, *target)
        if self._config.field != "poisson":
            return table
        # A source would be lost among the Poisson field's own, so the harmonic goal set becomes a region.
        harmonic = Field(self._grid, Goal(goal.x, goal.y), table)
        disc = Disc(harmonic._target, target[2] * self._grid.resolution)

        def distance(points: Array) -> Array:
            gaps = disc.distance(points)
            return np.where(harmonic.log_h(points) == 0.0, gaps, np.abs(gaps) + 0.1 * self._grid.resolution)

        poisson = solve_region(self._grid, self._config, self._safe, self._depth, disc.bounds, distance)
        if poisson is None:
            raise InputError(f"the poisson field needs a tolerance of a cell or more round the {goal}")
        return poisson

    def _region_table(self, problem: Problem, goal: Goal, region: Region) -> Table:
        safe = self._safe
        table = solve_region(self._grid, self._config, safe, self._depth, region.bounds, region.distance)
        if table is not None:
            return table
        # It lies between the nodes, or on no safe cell. Its deepest safe point serves as a point goal.
        x_min, x_max, y_min, y_max = region.bounds
        points = np.stack(
            np.meshgrid(np.linspace(x_min, x_max, 65), np.linspace(y_min, y_max, 65)), -1
        ).reshape(-1, 2)
        cells = to_cells(self._grid, points)
        depths = -region.distance(points) / self._grid.resolution
        for i in np.argsort(-depths)[: np.count_nonzero(depths > 1e-6)]:
            if square_at(problem.table, *cells[i]) >= 0:
                inner = Goal(*points[i].tolist())
                tolerance = depths[i] * self._grid.resolution
                return self._point_table(
                    problem, goal, choose_target(self._grid, self._config, problem, inner, tolerance, None)
                )
        raise explain(self._grid, self._config, goal, "in it")

    def _remember(self, key: Any, field: Field, shared: Table) -> None:
        own = (part for part, common in zip(field._table, shared, strict=True) if part is not common)
        size = _FIELD_OVERHEAD + sum(part.nbytes for part in own if isinstance(part, np.ndarray))
        with self._lock:
            if key not in self._recent:
                self._recent[key] = field, size
                self._bytes += size
            while self._bytes > self._config.field_cache_size * 1e6:
                self._bytes -= self._recent.pop(next(iter(self._recent)))[1]
