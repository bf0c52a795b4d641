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
from ..._geometry.plane import NO_POINTS, Array, headed, path_length
from ..._geometry.surroundings import walls_near
from ..._poses.vehicle import vehicle_of
from ..._reasons.driving import Driving
from ..._reasons.failures import Cause
from ..._safety.gate import least_margin
from ..zones.keepout import Keepout
from ..zones.zone_exit import way_out
from .descent_line import as_segments
from .pose_route import pose_path
from .route import CELL, BlockedError, Request, Route, Stance, is_long_detour

_MOST_CELLS = 1_500_000  # that a coarse map is refined to
_MUCH_SHORTER = 0.6
_SPARE = 1.15  # times the gate's margin at rest, which leaves what it asks on top at a crawl
_TO_STOP_IN = 0.015  # m of the goal's tolerance that the field must reach into
_EXPLORING = 0.2  # m, the screening length through unknown space


class RouteSolver:
    """Holds the factorised map. Its calls may come from any thread, and run one at a time."""

    def __init__(self, config: Config) -> None:
        self._given = self._config = config
        self._body = body = body_of(config)
        # The gate must admit whatever a field offers, so each disc has at least the gate's margin.
        self._margin = _SPARE * least_margin(config.footprint_padding) * is_gated(config)
        self._roomy = body.outer + max(config.footprint_padding, self._margin)
        self._tight = body.inner + self._margin if is_gated(config) else max(body.inner, body.half_width)
        self._steers = turns_wide(config)
        self._lock = threading.Lock()
        self._made_from: tuple[object, ...] = ()
        # By radius and parts of a cell; each with what it last took in.
        self._solvers: dict[tuple[float, int], tuple[MapSolver, tuple[object, ...]]] = {}

    def solve(self, request: Request) -> Route | None:
        """The roomiest route that joins the start to the goal."""
        with self._lock:
            self._prepare(request)
            if request.goal is None:
                self._solver(self._tight if self._steers else self._roomy, NO_POINTS, self._parts)
                return None
            return self._chosen(request, request.goal)

    def path(self, request: Request) -> Array:
        """The poses (N, 3) from the request's start to its goal."""
        assert request.start is not None and request.goal is not None
        goal, keepout, out = request.goal, request.keepout, np.array([request.start])
        if keepout is not None and keepout.covers(*request.start):
            out = way_out(keepout, request.grid, request.choices[0], self._given, *request.start)
            request = replace(request, start=(float(out[-1, 0]), float(out[-1, 1])))
        route = self.solve(request)
        assert route is not None
        if route.path is not None:
            return np.vstack([headed(out)[:-1], route.path.poses])
        poses = headed(np.vstack([out[:-1], self._line(route, request, goal)]))
        poses[-1, 2] = poses[-1, 2] if goal.yaw is None else goal.yaw
        return poses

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
        """With room to turn everywhere, unless that is not to be had, or takes the robot right round."""
        roomy = None
        if not request.stays_tight and not self._steers and self._roomy > self._tight:
            with suppress(UnreachableError):
                route = self._route(request, goal, points, False, self._parts)
                # A goal beside a wall is moved into the field; leave some tolerance to stop in.
                if goal.region is not None or goal.gap(*target_of(route.field), 0.7 * request.tolerance) <= 0:
                    roomy = route
        if roomy is None:
            return self._tightest(request, goal, points)
        if request.start is None or request.stance is None or not len(self._body.corners):
            return roomy
        length = roomy.length(request.start)
        if length > 1.5 * math.dist(request.start, (goal.x, goal.y)) + 3.0:
            with suppress(UnreachableError):
                return self._tightest(request, goal, points, _MUCH_SHORTER * length)
        return roomy

    def _tightest(self, request: Request, goal: Goal, points: Array, longest: float = math.inf) -> Route:
        """The field of the disc inside the body. Where the heading matters, that only shows where to look."""
        try:
            route = self._route(request, goal, points, True, self._parts)
        except UnreachableError:
            if self._finest == self._parts:
                raise
            # Whole cells can waste three of themselves in a doorway, so a coarse map gets a closer look.
            route = self._route(request, goal, points, True, self._finest)
        if request.start is None or not minds_heading(self._given):
            return route
        line = self._line(route, request, goal)
        if path_length(line) < longest:
            request = replace(request, stance=request.stance or Stance(float(headed(line)[0, 2])))
            path = pose_path(request.config or self._given, request, route, line, self._layers(1)[1])
            if path_length(path.poses[:, :2]) < longest:
                return replace(route, path=path)
        raise UnreachableError("no way is shorter")

    def _line(self, route: Route, request: Request, goal: Goal) -> Array:
        first = self._way_in(route, request, goal)
        return np.vstack([first[:-1], route.field.path(first[-1])])

    def _route(self, request: Request, goal: Goal, points: Array, is_tight: bool, parts: int) -> Route:
        radius = self._tight if is_tight else self._roomy
        field = self._solver(radius, points, parts).solve(goal, request.tolerance, request.start)
        route = Route(field, is_tight, radius, points)
        within = max(request.tolerance - _TO_STOP_IN, 0.6 * request.tolerance)
        if goal.region is None and goal.gap(*target_of(route.field), within) > 0:
            message = f"the {goal} is too close to a wall: there is no room to stop within xy_goal_tolerance"
            raise UnreachableError(message, Cause.GOAL_OCCUPIED)
        if request.start is not None:
            self._way_in(route, request, goal)
        return route

    def _solver(self, radius: float, points: Array, parts: int) -> MapSolver:
        grid, costs = self._layers(parts)
        size, least = grid.resolution, min(radius, self._body.inner)
        # The middle of a safe cell is half a cell further from the walls, and the fallback keeps to those.
        cell_radius = max(least, radius - size / 2)
        solver, taken = self._solvers.get((cell_radius, parts)) or (MapSolver(self._config, cell_radius), ())
        # Sensed points are exact, so they may use up the padding by part of a cell. Judged like walls, gaps
        # of just the disc's size would shut and open with the noise.
        reach = max(radius - 0.7 * size, min(radius, least + max(self._margin, 0.015)), 0.75 * size)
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


def is_gated(config: Config) -> bool:
    """Is it a ground robot behind the gate."""
    return config.controller == "safe" and config.robot != "quadrotor"


def minds_heading(config: Config) -> bool:
    """Can the robot's heading decide where it gets through."""
    return turns_wide(config) or (is_gated(config) and config.footprint is not None)


def turns_wide(config: Config) -> bool:
    """A car that turns almost on the spot, as the paper's, descends the planar field as a disc does."""
    return is_gated(config) and vehicle_of(config).radius > 1.5 * CELL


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
