"""The work that depends on the map alone, kept up as it changes; and a cache of the fields solved on it."""

import threading
from typing import Any

import numpy as np

from .._config import Config
from .._errors import InputError
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .._geometry.plane import Array
from .._geometry.regions import Disc, Region
from .cells import read_map, with_obstacles
from .field import Field, target_of
from .point_goal import solve_point
from .problem import Problem, equation_of, pose_problem
from .region_goal import pose_region, solve_region
from .table import Table, into_cells, square_at
from .target import choose_target, explain

_FIELD_OVERHEAD = 2048  # bytes of Python objects
_FACTOR_BYTES = 200  # for each node, about


class MapSolver:
    """Fields for a disc of ``radius``. Several threads may solve at once, but none while another updates."""

    def __init__(self, config: Config, radius: float) -> None:
        self._config, self._radius = config, radius
        self._problem: Problem | None = None
        self._last_region: tuple[Region, Problem] | None = None
        self._recent: dict[Any, tuple[Field, int]] = {}  # with its bytes; the least recently used comes first
        self._bytes = 0
        self._lock = threading.Lock()

    def update(self, grid: Grid, points: Array, reach: float, costs: Grid | None = None) -> None:
        """Take the world as it is now, at a cost that follows the change. Earlier fields stay as they are.

        A cell is also unsafe if its middle is within ``reach`` of one of the sensed ``points`` (N, 2).
        ``costs`` has the shape of the grid, and runs from 0 to 99. An error leaves all as it was.
        """
        before = self._problem
        known = None if before is None else before.cells
        cells = read_map(known, grid, costs, self._radius, self._config.allow_unknown)
        cells = with_obstacles(cells, points, reach)
        self._problem = pose_problem(before, cells, equation_of(self._config, grid.resolution))
        if before is None or before.root is not self._problem.root or before.cells.grid is not grid:
            self._recent, self._bytes = {}, 0

    def solve(self, goal: Goal, tolerance: float, start: tuple[float, float] | None = None) -> Field:
        """The field of a goal. With ``start``, a free point that can be reached from there is preferred."""
        problem = self._problem
        assert problem is not None, "update comes first"
        if problem.root is None:
            raise explain(problem.cells.grid, self._config, goal, "on this map")
        target = None if goal.region else choose_target(self._config, problem, goal, tolerance, start)
        key = goal.x, goal.y, goal.region, target
        with self._lock:
            if key in self._recent:
                self._recent[key] = self._recent.pop(key)
                return self._recent[key][0]
        if goal.region is not None:
            table = self._region_table(problem, goal, goal.region)
        else:
            assert target is not None
            table = self._point_table(problem, goal, target)
        field = Field(problem.cells.grid, goal, table)
        self._remember(key, field, table, problem.table)
        return field

    def _point_table(self, problem: Problem, goal: Goal, target: tuple[float, float, float]) -> Table:
        table, grid = solve_point(problem, *target), problem.cells.grid
        if self._config.field != "poisson":
            return table
        # A source would be lost among the Poisson field's own, so the harmonic goal set becomes a region.
        harmonic = Field(grid, Goal(goal.x, goal.y), table)
        disc = Disc(target_of(harmonic), target[2] * grid.resolution)

        def distance(points: Array) -> Array:
            gaps = disc.distance(points)
            return np.where(harmonic.log_h(points) == 0.0, gaps, np.abs(gaps) + 0.1 * grid.resolution)

        poisson = solve_region(pose_region(None, problem, True, disc.bounds, distance), distance)
        if poisson is None:
            raise InputError(f"the poisson field needs a tolerance of a cell or more round the {goal}")
        return poisson

    def _region_table(self, problem: Problem, goal: Goal, region: Region) -> Table:
        last, grid = self._last_region, problem.cells.grid
        before = last[1] if last is not None and last[0] == region else None
        posed = pose_region(before, problem, self._config.field == "poisson", region.bounds, region.distance)
        self._last_region = region, posed
        table = solve_region(posed, region.distance)
        if table is not None:
            return table
        # It lies between the nodes, or on no safe cell. Its deepest safe point serves as a point goal.
        x_min, x_max, y_min, y_max = region.bounds
        points = np.stack(
            np.meshgrid(np.linspace(x_min, x_max, 65), np.linspace(y_min, y_max, 65)), -1
        ).reshape(-1, 2)
        depths = -region.distance(points)
        for i in np.argsort(-depths)[: np.count_nonzero(depths > 1e-6 * grid.resolution)]:
            x, y = points[i].tolist()
            if square_at(problem.table, *into_cells(problem.table.frame, x, y)) >= 0:
                target = choose_target(self._config, problem, Goal(x, y), depths[i], None)
                return self._point_table(problem, goal, target)
        raise explain(grid, self._config, goal, "in it")

    def _remember(self, key: Any, field: Field, table: Table, shared: Table) -> None:
        own: list[np.ndarray] = [table.solution.mantissas, table.solution.stages, table.slopes]
        size = _FIELD_OVERHEAD + sum(array.nbytes for array in own)
        if table.squares is not shared.squares:  # a region's field also keeps a factor of its own
            size += table.squares.nbytes + _FACTOR_BYTES * len(table.solution.mantissas)
        with self._lock:
            if key not in self._recent:
                self._recent[key] = field, size
                self._bytes += size
            while self._bytes > self._config.field_cache_size * 1e6:
                self._bytes -= self._recent.pop(next(iter(self._recent)))[1]
