"""Solving a field for a trip: with as much room as the way allows, and round what the laser has marked."""

import math
import threading
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from .._config import Config
from .._errors import Cause, UnreachableError
from .._field.field import Field
from .._field.solver import FieldSolver
from .._geometry.body import body_of
from .._geometry.clearance import unsafe_cells
from .._geometry.goal import Goal
from .._geometry.grid import OCCUPIED, UNKNOWN, Grid, cell_at, to_cells
from .._geometry.plane import Array, path_length
from .._geometry.surroundings import walls_near
from .._perception.laser import as_segments
from .lead_out import Descent, Line, descent_line

NO_WAY = 1e9  # m
_CELL = 0.05  # m: of the grid that stands in for a missing map, and that small coarse maps are refined to
_MOST_CELLS = 1_500_000  # of either
_OPEN_MARGIN = 7.0  # m of that grid round the robot, the goal and the marks
_MUCH_SHORTER = 0.6
_GRAZE = 0.015  # m between the body and a mark, below which a gap is shut
_EXPLORING = 0.2  # m, the screening length through unknown space


class BlockedError(UnreachableError):
    """The map has a way, but what the laser has seen shuts it."""


@dataclass(frozen=True)
class Request:
    """What to solve. With no goal, the map is only prepared; with no grid, all is unknown."""

    grid: Grid | None
    goal: Goal | None
    tolerance: float
    start: tuple[float, float] | None = None
    marks: Array | None = None
    first_tier: int = 0
    optional: bool = False  # a way may have opened: worth taking only if it is shorter


@dataclass(frozen=True)
class Route:
    """A field for a disc of ``radius``, the ``tier``-th size that was tried, with ``marks`` as walls."""

    field: Field
    tier: int
    radius: float
    screening: float
    marks: Array

    @property
    def berth(self) -> float:
        """A mark any nearer than this to a descent line is in the way: a cell and noise are allowed for."""
        size = self.field._grid.resolution
        return max(self.radius - 1.7 * min(size, 2 * _CELL), self.radius / 2, size / 2)

    def length(self, start: tuple[float, float]) -> float:
        """Of the descent line from a point, or from just beside it; `NO_WAY` where there is none."""
        first = self.line(self.field, np.empty((0, 4)), *start, 0.1, 0.0)
        try:
            return NO_WAY if first is None else path_length(self.field.path(first[0][-1]))
        except UnreachableError:
            return NO_WAY

    def line(
        self, field: Descent, segments: Array, x: float, y: float, length: float, body_radius: float
    ) -> Line | None:
        """The descent line of this route's field, or of a window on it."""
        reach = self.radius + 2.5 * max(self.field._grid.resolution, _CELL)
        return descent_line(field, segments, x, y, length, body_radius, reach)


class RouteSolver:
    """Holds the factorised map. Its calls may come from any thread, and run one at a time."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._body = body = body_of(config)
        roomy = body.outer + config.footprint_padding
        # A polygon fits through gaps that it cannot turn in, so those come second.
        between = [(roomy + body.inner) / 2] if len(body.corners) else []
        self._radii = list(dict.fromkeys([roomy, *between, body.inner]))
        self._lock = threading.Lock()
        self._grid: Grid | None = None
        self._solvers: dict[float, FieldSolver] = {}

    def solve(self, request: Request) -> Route | None:
        """The roomiest route that joins the start to the goal."""
        with self._lock:
            if request.grid is not self._grid:
                self._grid, self._solvers = request.grid, {}
            if request.goal is None:
                self._map_solver(self._radii[0])
                return None
            try:
                return self._roomiest(request, request.goal)
            except UnreachableError as error:
                if request.marks is None or not len(request.marks):
                    raise
                if request.grid is not None:  # raises if the map itself is the cause
                    self._roomiest(replace(request, marks=None), request.goal)
                raise BlockedError(f"obstacles cut off the way to the {request.goal}") from error

    def path(self, request: Request) -> Array:
        """The whole line from the request's start to its goal."""
        if request.grid is None and not self._config.allow_unknown:
            raise UnreachableError("there is no map yet", Cause.INTERNAL)
        route = self.solve(request)
        assert route is not None and request.start is not None and request.goal is not None
        first = self._way_in(route, request.grid, request.goal, *request.start)
        return np.vstack([first[:-1], route.field.path(first[-1])])

    def _roomiest(self, request: Request, goal: Goal) -> Route:
        last = len(self._radii) - 1
        for tier in range(request.first_tier, last):
            try:
                route = self._route(request, goal, tier)
            except UnreachableError:
                continue
            # A goal beside a wall is moved into the field; leave some tolerance to stop in.
            x, y = route.field._target
            if goal.region is not None or goal.gap(x, y, 0.7 * request.tolerance) <= 0:
                return self._without_long_detour(route, request, goal)
        return self._route(request, goal, last)

    def _without_long_detour(self, route: Route, request: Request, goal: Goal) -> Route:
        """Room to turn everywhere is not worth going right round the building for."""
        if route.tier > 0 or request.start is None or not may_squeeze(self._config):
            return route
        length = route.length(request.start)
        if length > 1.5 * math.dist(request.start, (goal.x, goal.y)) + 3.0:
            with suppress(UnreachableError):
                tighter = self._route(request, goal, 1)
                if tighter.length(request.start) < _MUCH_SHORTER * length:
                    return tighter
        return route

    def _route(self, request: Request, goal: Goal, tier: int) -> Route:
        config, radius = self._config, self._radii[tier]
        marks = np.empty((0, 2)) if request.marks is None else request.marks
        if request.grid is not None and not len(marks):
            solver = self._map_solver(radius)
        else:
            grid = request.grid or _blank_grid(request, goal, marks)
            if config.allow_unknown and config.field == "harmonic" and (grid.cells == UNKNOWN).any():
                # Unknown space looks wide open, and a harmonic field would make any detour to explore it.
                config = replace(config, field="screened", screening_length=_EXPLORING)
            painted = self._painted(grid, marks, radius)
            solver = FieldSolver(painted, replace(config, robot_radius=0.0, footprint=None))
        screening = config.screening_length if config.field == "screened" else math.inf
        route = Route(solver._solve(goal, request.tolerance, request.start), tier, radius, screening, marks)
        if request.start is not None:
            self._way_in(route, request.grid, goal, *request.start)
        return route

    def _map_solver(self, radius: float) -> FieldSolver:
        assert self._grid is not None
        radius = self._cell_radius(self._grid, radius)
        if radius not in self._solvers:
            self._solvers[radius] = FieldSolver(
                self._grid, replace(self._config, robot_radius=radius, footprint=None)
            )
        return self._solvers[radius]

    def _cell_radius(self, grid: Grid, radius: float) -> float:
        """The middle of the narrowest safe way is half a cell clear anyway, which counts as padding."""
        return max(self._body.inner, radius - grid.resolution / 2)

    def _painted(self, grid: Grid, marks: Array, radius: float) -> Grid:
        """A grid whose walls are all that the centre of a disc must keep out of."""
        cells, size = grid.cells, grid.resolution
        parts = min(math.ceil(size / _CELL - 0.2), int(math.sqrt(_MOST_CELLS / cells.size)))
        if parts > 1:
            cells, size = cells.repeat(parts, 0).repeat(parts, 1), size / parts
        grid = Grid(cells, size, grid.origin)
        unsafe = unsafe_cells(grid, self._cell_radius(grid, radius), self._config.allow_unknown)
        # Marks are exact points, so a cell stays open if the disc fits anywhere in it. Judged like walls,
        # gaps of just its size would shut and open with the noise. The braking check has the last word.
        reach = max(radius - 0.7 * size, self._body.inner + _GRAZE, 0.75 * size) / size
        places = to_cells(grid, marks)
        offsets = np.arange(-math.ceil(reach), math.ceil(reach) + 1)
        for dy in offsets:
            rows = np.floor(places[:, 1]).astype(np.int64) + dy
            columns = np.floor(places[:, :1]).astype(np.int64) + offsets
            near = (columns + 0.5 - places[:, :1]) ** 2 + ((rows + 0.5 - places[:, 1]) ** 2)[
                :, None
            ] <= reach**2
            near &= (columns >= 0) & (columns < cells.shape[1]) & ((rows >= 0) & (rows < len(cells)))[:, None]
            unsafe[np.broadcast_to(rows[:, None], near.shape)[near], columns[near]] = True
        return Grid(unsafe * np.int8(100), size, grid.origin)

    def _way_in(self, route: Route, grid: Grid | None, goal: Goal, x: float, y: float) -> Array:
        """The first stretch from a start, which must lead into the field."""
        segments, place = as_segments(route.marks), f"the robot at ({x:.2f}, {y:.2f})"
        if grid is not None:
            check_on_map(grid, self._config, x, y)
            walls = walls_near(
                grid, self._config.allow_unknown, x, y, 2 * route.radius + 4 * grid.resolution + 0.2
            )
            segments = np.vstack([segments, walls])
        line = route.line(route.field, segments, x, y, 0.2, self._body.inner)
        if line is None:
            raise UnreachableError(f"the {goal} is cut off from {place}: no way is wide enough")
        return line[0]


def may_squeeze(config: Config) -> bool:
    """Has the robot a tighter route that still keeps its padding. A car might not manage that one's bends."""
    return config.footprint is not None and config.robot in ("roomba", "diffdrive")


def check_on_map(grid: Grid, config: Config, x: float, y: float) -> None:
    """Refuse a position of the robot's centre that the map rules out."""
    value, place = cell_at(grid, x, y), f"the robot at ({x:.2f}, {y:.2f})"
    if value is None:
        raise UnreachableError(f"{place} is off the map: check its localisation", Cause.START_OFF_MAP)
    if value >= OCCUPIED:
        raise UnreachableError(f"{place} is in a wall: check its localisation", Cause.START_OCCUPIED)
    if value == UNKNOWN and not config.allow_unknown:
        raise UnreachableError(
            f"{place} is in unknown space: check its localisation, or set allow_unknown", Cause.START_OCCUPIED
        )


def _blank_grid(request: Request, goal: Goal, marks: Array) -> Grid:
    """Unknown cells round all that matters, for driving with no map."""
    points = np.vstack([marks, [goal.x, goal.y], request.start or [goal.x, goal.y]])
    low, high = points.min(axis=0) - _OPEN_MARGIN, points.max(axis=0) + _OPEN_MARGIN
    size = max(_CELL, math.sqrt(float(np.prod(high - low)) / _MOST_CELLS))
    if size > 10 * _CELL:
        raise UnreachableError(f"the {goal} is too far to drive to without a map", Cause.GOAL_OFF_MAP)
    columns, rows = np.ceil((high - low) / size).astype(int)
    return Grid(np.full((rows, columns), UNKNOWN, np.int8), size, np.floor(low / size) * size)
