"""The public solver: fields on one map."""

from typing import Any

from .._config import Config
from .._errors import InputError
from .._geometry.body import body_of
from .._geometry.goal import as_goal
from .._geometry.grid import Grid, thresholded
from .._geometry.plane import NO_POINTS
from .field import Field
from .map_solver import MapSolver


class FieldSolver:
    """Meshes a map, assembles its matrix and factors it, so that each goal is quick.

    A footprint counts as its circumscribed disc.
    """

    def __init__(self, grid: Grid, config: Config | None = None) -> None:
        config = Config() if config is None else config
        if not isinstance(grid, Grid) or not isinstance(config, Config):
            given = f"{type(grid).__name__} and {type(config).__name__}"
            raise InputError(f"FieldSolver takes a Grid and a Config, not {given}")
        self._tolerance = config.xy_goal_tolerance
        self._solver = MapSolver(config, body_of(config).outer)
        self._solver.update(thresholded(grid, config.occupied_threshold), NO_POINTS, 0.0)

    def solve(self, goal: Any) -> Field:
        """The field of (x, y), (x, y, yaw) or a scenario's goal region.

        Where the robot does not fit at the goal, a free point within ``xy_goal_tolerance`` is taken. If there
        is none, the error says whether the goal is in a wall, in unknown space or off the map.
        """
        return self._solver.solve(as_goal(goal), self._tolerance)
