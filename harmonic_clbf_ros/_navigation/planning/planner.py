"""Keeping a field for the present map, goal and obstacles, without ever waiting for a solve."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..._config import Config
from ..._errors import UnreachableError
from ..._geometry.body import body_of
from ..._geometry.goal import Goal
from ..._geometry.grid import Grid
from ..._geometry.plane import NO_POINTS, Array
from ..zones.keepout import Keepout
from . import jobs
from .descent_line import Line, as_segments
from .replanning import Replanning
from .route import NO_WAY, BlockedError, Request, Route, is_long_detour
from .route_solver import RouteSolver

_LOOKOUT = 12.0  # m of the route that are watched for obstacles


class _Job(NamedTuple):
    request: Request
    trip: Replanning  # which stands for the trip that asked
    optional: bool  # a way may have opened: worth taking only if it is no longer


class Planner:
    """Runs one solve at a time; of those that wait, the newest wins.

    Its owner keeps ``grid``, ``keepout``, ``obstacles``, ``sensing``, ``place`` and ``now`` up to date.
    """

    def __init__(self, config: Config, worker: Executor | None) -> None:
        self.config = config
        self.grid: Grid | None = None
        self.keepout: Keepout | None = None
        self.obstacles, self.sensing, self.now = NO_POINTS, False, -math.inf
        self.place: tuple[float, float] | None = None
        self.goal: Goal | None = None
        self.solver, self._worker, self._inner = RouteSolver(config), worker, body_of(config).inner
        self._running: tuple[_Job, Future[Route | None]] | None = None
        self._waiting: _Job | None = None
        self.aim_at(None)

    def aim_at(self, goal: Goal | None) -> None:
        """Drop the trip, and begin another if there is a goal."""
        self.goal = goal
        self.route: Route | None = None
        self.blocked: BlockedError | None = None
        self._trip = Replanning()
        if self._waiting is not None and self._waiting.request.goal is not None:
            self._waiting = None
        if goal is not None:
            self.request(placed=False)

    def move_goal(self, goal: Goal) -> None:
        """The same trip goes on, down the old field until the new one is ready."""
        before, self.goal = self.goal, goal
        if before is None or replace(goal, yaw=None) != replace(before, yaw=None):
            self.request(placed=self.route is not None or self.blocked is not None)

    @property
    def busy(self) -> bool:
        """Is a solve under way."""
        return self._running is not None

    @property
    def avoids_obstacles(self) -> bool:
        """Does the route avoid any. Were they to fade, the robot would turn back to a door it saw shut."""
        return bool(self.goal and not self.blocked and self.route and len(self.route.points))

    def request(self, placed: bool = True, optional: bool = False) -> None:
        """Ask for a field: from the map alone, or if ``placed`` for the robot's place and its obstacles."""
        if self.grid is None:
            return
        request = Request(self.grid, self.keepout, self.goal, self.config.xy_goal_tolerance, self.sensing)
        route, place = self.route, self.place
        if placed and place is not None and self.goal is not None:
            afresh = optional or self.blocked is not None
            self._trip.confirm(place, self.obstacles)
            request = replace(
                request,
                start=place,
                choices=self._trip.choices(self.now, route, self.obstacles, afresh),
                length=cache(lambda: NO_WAY if route is None else route.length(place)),
                first_tier=0 if route is None or afresh or not len(route.points) else route.tier,
            )
        self._waiting = _Job(request, self._trip, optional)
        self._start_next()

    def plan(self, grid: Grid, start: tuple[float, float], goal: Goal) -> "Future[Array]":
        """The path between two points, by the map and the obstacles; the trip is not disturbed."""
        tolerance, choices = self.config.xy_goal_tolerance, (self.obstacles,)
        request = Request(grid, self.keepout, goal, tolerance, self.sensing, start, choices)
        return jobs.start(self._worker, partial(self.solver.path, request))

    def shut(self, points: Array) -> None:
        """The robot cannot get through here: find another route."""
        self._trip.impasses = np.vstack([self._trip.impasses, points])
        self.route = None
        self.request()

    def collect(self) -> None:
        """Take up the solves that have finished; raises what a solve for the present trip raised."""
        while self._running is not None and self._running[1].done():
            (job, future), self._running = self._running, None
            outdated = self._waiting is not None
            self._start_next()
            if job.trip is self._trip and not (outdated and future.exception() is not None):
                self._take(job, future)

    def line(self, segments: Callable[[], Array], x: float, y: float, length: float) -> Line | None:
        """The descent line, if there is one."""
        return None if self.route is None else self.route.line(segments, x, y, length, self._inner)

    def follow_obstacles(self) -> None:
        """After a reading: solve again if a way has shut or opened."""
        route, trip, obstacles = self.route, self._trip, self.obstacles
        if self.goal is None or self.place is None or self.busy or (route is None and self.blocked is None):
            return
        trip.confirm(self.place, obstacles)
        if route is not None and self.blocked is None and len(obstacles):
            line = self.line(partial(as_segments, obstacles), *self.place, _LOOKOUT)
            if trip.is_in_the_way(self.now, route, NO_POINTS if line is None else line[0], obstacles):
                self.request()
        if not self.busy and trip.may_have_opened(self.now, route, obstacles, self.blocked is not None):
            self.request(optional=self.blocked is None)
        self.collect()

    def _start_next(self) -> None:
        if self._running is None and self._waiting is not None:
            job, self._waiting = self._waiting, None
            self._running = job, jobs.start(self._worker, partial(self.solver.solve, job.request))

    def _take(self, job: _Job, future: "Future[Route | None]") -> None:
        try:
            route = future.result()
        except BlockedError as error:
            self.blocked = self.blocked if job.optional else error
            return
        except UnreachableError as error:
            if not (self.config.clear_map and self._trip.may_yet_clear(self.now, error.cause)):
                raise
            self.blocked = BlockedError(str(error))
            return
        start = job.request.start
        if route is None:
            return
        if self.route is not None and start is not None and len(self.route.points) and self.blocked is None:
            length, before = route.length(start), job.request.length()
            returns = is_long_detour(before, length)
            if job.optional and (is_long_detour(length, before) or (returns and not self._trip.returns_left)):
                return
            self._trip.returns_left -= returns and self._trip.returns_left > 0
        self.route, self.blocked = route, None
