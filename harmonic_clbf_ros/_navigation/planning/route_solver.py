"""Solving a field for a trip: with as much room as the way allows, and round what the sensors have found."""

import math
import threading
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ..._config import Config
from ..._errors import UnreachableError
from ..._field.field import target_of
from ..._field.map_solver import MapSolver
from ..._geometry.body import body_of
from ..._geometry.goal import Goal
from ..._geometry.grid import OCCUPIED, UNKNOWN, Grid, cell_at
from ..._geometry.plane import NO_POINTS, Array
from ..._geometry.surroundings import walls_near
from ..._reasons.driving import Driving
from ..._reasons.failures import Cause
from ..zones.keepout import Keepout
from ..zones.zone_exit import way_out
from .descent_line import as_segments
from .route import CELL, BlockedError, Request, Route, is_long_detour

_MOST_CELLS = 1_500_000  # that a coarse map is refined to
_MUCH_SHORTER = 0.6
_TO_STOP_IN = 0.015  # m of the goal's tolerance that the field must reach into
_GRAZE = 0.015  # m between the body and a sensed point, below which a gap is shut
_EXPLORING = 0.2  # m, the screening length through unknown space


class RouteSolver:
    """Holds the factorised map. Its calls may come from any thread, and run one at a time."""

    def __init__(self, config: Config) -> None:
        self._given = self._config = config
        self._body = body = body_of(config)
        roomy, narrow = body.outer + config.footprint_padding, max(body.half_width, body.inner)
        # A polygon fits through gaps that it cannot turn in, so those come second. Last, one whose axle is
        # near an end may have to bring that end close to a wall.
        between = [(roomy + narrow) / 2] if len(body.corners) else []
        tightest = [body.inner] if body.inner < narrow - 0.02 else []
        self._radii = list(dict.fromkeys([roomy, *between, narrow, *tightest]))
        self._lock = threading.Lock()
        self._made_from: tuple[object, ...] = ()
        # By radius and parts of a cell; each with what it last took in.
        self._solvers: dict[tuple[float, int], tuple[MapSolver, tuple[object, ...]]] = {}

    def solve(self, request: Request) -> Route | None:
        """The roomiest route that joins the start to the goal."""
        with self._lock:
            self._prepare(request)
            if request.goal is None:
                self._solver(self._radii[0], NO_POINTS, self._parts)
                return None
            return self._chosen(request, request.goal)

    def path(self, request: Request) -> Array:
        """The whole line from the request's start to its goal."""
        assert request.start is not None and request.goal is not None
        goal, keepout, out = request.goal, request.keepout, np.array([request.start])
        if keepout is not None and keepout.covers(*request.start):
            out = way_out(keepout, request.grid, request.choices[0], self._given, *request.start)
            request = replace(request, start=(float(out[-1, 0]), float(out[-1, 1])))
        route = self.solve(request)
        assert route is not None
        first = self._way_in(route, request, goal)
        return np.vstack([out[:-1], first[:-1], route.field.path(first[-1])])

    def _prepare(self, request: Request) -> None:
        """The map with its zones, and the equation to solve on it."""
        made_from = request.grid, request.keepout, request.sensing
        if _same(made_from, self._made_from):
            return
        grid, config = request.grid, self._given
        # The map's own cells come first, unless gaps between sensed points would not show in them.
        finest = max(
            1, min(math.ceil(grid.resolution / CELL - 0.2), int(math.sqrt(_MOST_CELLS / grid.cells.size)))
        )
        self._parts = finest if request.sensing and grid.resolution > 2.2 * CELL else 1
        self._finest = finest if self._body.outer > 0 else self._parts
        if (
            request.sensing
            and config.allow_unknown
            and config.field == "harmonic"
            and grid.cells.min() == UNKNOWN
        ):
            # Unknown space looks wide open, and a harmonic field would make any detour to explore it.
            config = replace(config, field="screened", screening_length=_EXPLORING)
        self._layers = cache(partial(_layers, grid, request.keepout))
        self._solvers = self._solvers if config == self._config else {}
        self._config, self._made_from = config, made_from

    def _chosen(self, request: Request, goal: Goal) -> Route:
        best: tuple[float, Route] | None = None
        failure = None
        for points in request.choices:
            try:
                route = self._roomiest(request, goal, points)
            except UnreachableError as error:
                failure = error
                continue
            if request.start is None or (best is None and points is request.choices[-1]):
                return route
            length = route.length(request.start)
            if best is None or is_long_detour(best[0], length):
                best = length, route
            if not is_long_detour(best[0], request.length()):
                break
        if best is not None:
            return best[1]
        assert failure is not None
        if not len(request.choices[-1]):
            raise failure
        self._roomiest(request, goal, NO_POINTS)  # raises if the map itself is the cause
        raise BlockedError(Driving.OBSTACLES_CUT_OFF(goal=goal, doing="")) from failure

    def _roomiest(self, request: Request, goal: Goal, points: Array) -> Route:
        last = len(self._radii) - 1
        for tier in range(request.first_tier, last):
            try:
                route = self._route(request, goal, points, tier)
            except UnreachableError:
                continue
            # A goal beside a wall is moved into the field; leave some tolerance to stop in.
            if goal.region is not None or goal.gap(*target_of(route.field), 0.7 * request.tolerance) <= 0:
                return self._without_long_detour(route, request, goal)
        try:
            return self._route(request, goal, points, last)
        except UnreachableError:
            if self._finest == self._parts:
                raise
        # Whole cells can waste three of themselves in a doorway, so a coarse map gets a closer look.
        return self._route(request, goal, points, last + 1)

    def _without_long_detour(self, route: Route, request: Request, goal: Goal) -> Route:
        """Room to turn everywhere is not worth going right round the building for."""
        if route.tier > 0 or request.start is None or not may_squeeze(self._config):
            return route
        length = route.length(request.start)
        if length > 1.5 * math.dist(request.start, (goal.x, goal.y)) + 3.0:
            with suppress(UnreachableError):
                tighter = self._route(request, goal, route.points, 1)
                if tighter.length(request.start) < _MUCH_SHORTER * length:
                    return tighter
        return route

    def _route(self, request: Request, goal: Goal, points: Array, tier: int) -> Route:
        radius = self._radii[min(tier, len(self._radii) - 1)]
        solver = self._solver(radius, points, self._parts if tier < len(self._radii) else self._finest)
        route = Route(solver.solve(goal, request.tolerance, request.start), tier, radius, points)
        within = max(request.tolerance - _TO_STOP_IN, 0.6 * request.tolerance)
        if goal.region is None and goal.gap(*target_of(route.field), within) > 0:
            message = f"the {goal} is too close to a wall: there is no room to stop within xy_goal_tolerance"
            raise UnreachableError(message, Cause.GOAL_OCCUPIED)
        if request.start is not None:
            self._way_in(route, request, goal)
        return route

    def _solver(self, radius: float, points: Array, parts: int) -> MapSolver:
        grid, costs = self._layers(parts)
        size, least = grid.resolution, min(radius, max(self._body.inner, self._body.half_width))
        # The middle of the narrowest safe way is half a cell clear anyway, which counts as padding.
        cell_radius = max(least, radius - size / 2)
        solver, taken = self._solvers.get((cell_radius, parts)) or (MapSolver(self._config, cell_radius), ())
        # Sensed points are exact, so a cell stays open if the disc fits anywhere in it. Judged like walls,
        # gaps of just its size would shut and open with the noise. The gate has the last word.
        reach = max(radius - 0.7 * size, least + _GRAZE, 0.75 * size)
        world = (grid, costs, *([points, reach] if len(points) else []))
        if not _same(world, taken):
            solver.update(grid, points, reach, costs)
            self._solvers[cell_radius, parts] = solver, world
        return solver

    def _way_in(self, route: Route, request: Request, goal: Goal) -> Array:
        """The first stretch from the start, which must lead into the field.

        Zones count by their own edges here: the robot may stand in a cell of the map that one only touches.
        """
        assert request.start is not None
        (x, y), grid, keepout = request.start, request.grid, request.keepout
        check_on_map(grid, self._config, x, y)

        def segments() -> Array:
            reach = 2 * route.radius + 4 * grid.resolution + 0.2
            found = [as_segments(route.points), walls_near(grid, self._config.allow_unknown, x, y, reach)]
            return np.vstack(found if keepout is None else [*found, keepout.edges(x, y, reach)])

        line = route.line(segments, x, y, 0.2, self._body.inner)
        if line is None:
            raise UnreachableError(
                f"the {goal} is cut off from the robot at ({x:.2f}, {y:.2f}): no way is wide enough"
            )
        return line[0]


def _layers(grid: Grid, keepout: Keepout | None, parts: int) -> tuple[Grid, Grid | None]:
    """The walls and the costs, with each of the map's cells cut into ``parts`` each way."""
    if parts > 1:
        grid = Grid(grid.cells.repeat(parts, 1).repeat(parts, 0), grid.resolution / parts, grid.origin)
    return (grid, None) if keepout is None else keepout.painted(grid)


def _same(some: tuple[object, ...], others: tuple[object, ...]) -> bool:
    """Large things are compared by identity."""
    pairs = zip(some, others, strict=False)
    return len(some) == len(others) and all(a is b or (isinstance(a, float) and a == b) for a, b in pairs)


def may_squeeze(config: Config) -> bool:
    """Has the robot a tighter route that still keeps its padding. A car might not manage that one's bends."""
    return config.footprint is not None and config.robot not in ("car", "quadrotor")


def check_on_map(grid: Grid, config: Config, x: float, y: float) -> None:
    """Refuse a position of the robot's centre that the map rules out."""
    value = cell_at(grid, x, y)
    if value is not None and value < OCCUPIED and (value != UNKNOWN or config.allow_unknown):
        return
    place = f"the robot at ({x:.2f}, {y:.2f})"
    if value is None:
        raise UnreachableError(f"{place} is off the map: check its localisation", Cause.START_OFF_MAP)
    if value >= OCCUPIED:
        raise UnreachableError(f"{place} is in a wall: check its localisation", Cause.START_OCCUPIED)
    raise UnreachableError(
        f"{place} is in unknown space: check its localisation, or set allow_unknown", Cause.START_OCCUPIED
    )
