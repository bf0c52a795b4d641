"""The work that depends on the map alone, and a cache of the fields solved on it."""

import math
import threading
from typing import Any

import numpy as np

from .._config import Config
from .._errors import InputError
from .._geometry.body import body_of
from .._geometry.clearance import Mask, unsafe_cells
from .._geometry.goal import Goal, as_goal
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


class FieldSolver:
    """Meshes a map, assembles its matrix and factors it, so that each goal is quick.

    A footprint counts as its circumscribed disc.
    """

    def __init__(self, grid: Grid, config: Config | None = None) -> None:
        config = Config() if config is None else config
        if not isinstance(grid, Grid) or not isinstance(config, Config):
            given = f"{type(grid).__name__} and {type(config).__name__}"
            raise InputError(f"FieldSolver takes a Grid and a Config, not {given}")
        self._grid, self._config, self._depth = grid, config, _DEPTH
        if config.field == "screened":  # h falls too slowly across squares much larger than ℓ
            self._depth = round(min(max(math.log2(2 * config.screening_length / grid.resolution), 1), _DEPTH))
        mesh = triangulate(build_quadtree(self._safe_cells(), self._depth))
        self._problem = pose_problem(grid, config, mesh) if len(mesh.triangles) else None
        self._recent: dict[Any, tuple[Field, int]] = {}  # with its bytes; the least recently used comes first
        self._bytes = 0
        self._lock = threading.Lock()

    def solve(self, goal: Any) -> Field:
        """The field of (x, y), (x, y, yaw) or a scenario's goal region.

        Where the robot does not fit at the goal, a free point within ``xy_goal_tolerance`` is taken. If there
        is none, the error says whether the goal is in a wall, in unknown space or off the map.
        """
        return self._solve(goal, self._config.xy_goal_tolerance)

    def _solve(self, goal: Any, tolerance: float, start: tuple[float, float] | None = None) -> Field:
        """`solve` with another tolerance. With ``start``, a free point that can be reached is preferred."""
        goal = as_goal(goal)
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

    def _safe_cells(self) -> Mask:
        return ~unsafe_cells(self._grid, body_of(self._config).outer, self._config.allow_unknown)

    def _point_table(self, problem: Problem, goal: Goal, target: tuple[float, float, float]) -> Table:
        table = solve_point(problem, *target)
        if self._config.field != "poisson":
            return table
        # A source would be lost among the Poisson field's own, so the harmonic goal set becomes a region.
        harmonic = Field(self._grid, Goal(goal.x, goal.y), table)
        disc = Disc(harmonic._target, target[2] * self._grid.resolution)

        def distance(points: Array) -> Array:
            gaps = disc.distance(points)
            return np.where(harmonic._log_h(points) == 0.0, gaps, np.abs(gaps) + 0.1 * self._grid.resolution)

        poisson = solve_region(
            self._grid, self._config, self._safe_cells(), self._depth, disc.bounds, distance
        )
        if poisson is None:
            raise InputError(f"the poisson field needs a tolerance of a cell or more round the {goal}")
        return poisson

    def _region_table(self, problem: Problem, goal: Goal, region: Region) -> Table:
        safe = self._safe_cells()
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
