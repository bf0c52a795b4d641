"""Keeping a field for the present map, goal and obstacles, without ever waiting for a solve."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..._config import Config
from ..._control.manoeuvres.manoeuvre import Manoeuvre
from ..._errors import UnreachableError
from ..._geometry.body import body_of
from ..._geometry.goal import Goal
from ..._geometry.plane import NO_POINTS, Array
from ..._reasons.failures import Cause
from . import jobs
from .descent_line import Line, as_segments
from .replanning import Replanning
from .route import NO_WAY, BlockedError, Request, Route, Stance, Terrain, is_long_detour
from .route_solver import RouteSolver

_LOOKOUT = 12.0  # m of the route that are watched for obstacles


class _Job(NamedTuple):
    request: Request
    trip: Replanning  # which stands for the trip that asked
    optional: bool  # a way may have opened: worth taking only if it is no longer


class Planner:
    """Runs one solve at a time; of those that wait, the newest wins."""

    def __init__(self, config: Config, worker: Executor | None, solver: RouteSolver) -> None:
        self.config, self.terrain = config, Terrain()
        self.stance: Stance | None = None  # as the trip last told it
        self._solver, self.worker = solver, worker
        self._running: tuple[_Job, Future[Route | None]] | None = None
        self._waiting: _Job | None = None
        self.forget_goal()

    def forget_goal(self) -> None:
        """Drop the trip."""
        self.goal: Goal | None = None
        self.route: Route | None = None
        self.manoeuvre: Manoeuvre | None = None  # the route's path, as the robot drives it
        self.blocked: BlockedError | None = None
        self._trip = Replanning()
        if self._waiting is not None and self._waiting.request.goal is not None:
            self._waiting = None

    def reconfigure(self, config: Config) -> None:
        """Take up live parameters. What was learnt of the way holds only for the body that learnt it."""
        before, self.config = self.config, config
        if (config.robot_radius, config.footprint) != (before.robot_radius, before.footprint):
            self._solver, self._trip = RouteSolver(config), Replanning()
            self.route = self.route and replace(self.route, is_tight=False)
            self.request(keeps_path=False)
        elif self.goal is not None and _for_paths(config) != _for_paths(before):
            self.request(keeps_path=False)

    def update(self, terrain: Terrain, sensed: bool) -> bool:
        """Solve again where the terrain calls for it. Returns whether there is news of the obstacles."""
        before, self.terrain = self.terrain, terrain
        sensed = sensed or terrain.obstacles is not before.obstacles
        if _differ(terrain, before):
            self.request(placed=self.route is not None or self.blocked is not None)
        elif sensed:
            self.follow_obstacles()
        return sensed

    def aim_at(self, goal: Goal, terrain: Terrain) -> None:
        """If there was a goal, the robot goes on down the old field until the new one is ready."""
        changed, self.terrain, before, self.goal = _differ(terrain, self.terrain), terrain, self.goal, goal
        moved = before is None or replace(goal, yaw=None) != replace(before, yaw=None)
        if changed or moved or (self.manoeuvre is not None and goal != before):
            self.request(placed=self.route is not None or self.blocked is not None, keeps_path=goal == before)

    def detour_to(self, goal: Goal | None) -> None:
        """For a robot on a given path: lead round the obstacles to a point of it, or with None cease to."""
        if goal is not None:
            self.goal = goal
            self.request(keeps_path=False)
            self.collect()
        elif self.goal is not None:
            self.forget_goal()

    @property
    def busy(self) -> bool:
        """Is a solve under way."""
        return self._running is not None

    @property
    def avoids_obstacles(self) -> bool:
        """Does the route avoid any. Were they to fade, the robot would turn back to a door it saw shut."""
        return bool(self.goal and not self.blocked and self.route and len(self.route.points))

    def request(self, placed: bool = True, optional: bool = False, keeps_path: bool = True) -> None:
        """Ask for a field: from the map alone, or if ``placed`` for the robot's place and its obstacles."""
        (grid, keepout, obstacles, sensing, place, now), route = self.terrain, self.route
        if grid is None:
            return
        request = Request(grid, keepout, self.goal, self.config.xy_goal_tolerance, sensing)
        if placed and place is not None and self.goal is not None:
            afresh = optional or self.blocked is not None
            kept = self.manoeuvre.rest() if self.manoeuvre and keeps_path and not optional else None
            is_bound = route is not None and route.is_tight and (kept is not None or len(route.points) > 0)
            self._trip.confirm(place, obstacles)
            request = replace(
                request,
                start=place,
                choices=self._trip.choices(now, route, obstacles, afresh, self.blocked is not None),
                length=cache(lambda: NO_WAY if route is None else route.length(place)),
                stays_tight=is_bound and not afresh,
                stance=self.stance and self.stance._replace(path=kept),
                config=self.config,
            )
        self._waiting = _Job(request, self._trip, optional)
        self._start_next()

    def plan(
        self, terrain: Terrain, start: tuple[float, ...], aim: Goal, goal: Goal, further: float
    ) -> "Future[Array]":
        """The poses (N, 3) from a place or a pose to an ``aim``, and straight on to a goal beyond that.

        Where the robot does not fit at the aim, the path may end ``further`` from it.
        """
        if terrain.grid is None:
            raise UnreachableError("there is no map yet", Cause.INTERNAL)
        tolerance, choices = self.config.xy_goal_tolerance, (terrain.obstacles,)
        request = Request(
            terrain.grid, terrain.keepout, aim, tolerance, terrain.sensing, (start[0], start[1]), choices
        )
        stance = Stance(start[2]) if len(start) > 2 else None
        request = replace(request, stance=stance, config=self.config)
        heading = math.atan2(goal.y - aim.y, goal.x - aim.x) if goal.yaw is None else goal.yaw
        rest = np.array([[goal.x, goal.y, heading]])[: int(aim != goal)]
        return jobs.start(self.worker, lambda: np.vstack([self._path(request, further), rest]))

    def replan(self, hits: Array) -> None:
        """The robot cannot go on by this route. Solve afresh from its place, with these ``hits`` too."""
        if self.goal is None:
            return
        self._trip.heed(hits)
        self.request(keeps_path=False)
        self.collect()

    def collect(self) -> None:
        """Take up the solves that have finished; raises what a solve for the present trip raised."""
        while self._running is not None and self._running[1].done():
            (job, future), self._running = self._running, None
            outdated = self._waiting is not None
            self._start_next()
            if job.trip is self._trip and not (outdated and future.exception() is not None):
                self._take(job, future)

    def line(self, segments: Callable[[], Array], x: float, y: float, length: float) -> Line | None:
        """The descent line, or the next part of the route's path, if there is one."""
        if self.manoeuvre is not None:
            return self.manoeuvre.line(x, y, length)
        return (
            None
            if self.route is None
            else self.route.line(segments, x, y, length, body_of(self.config).inner)
        )

    def follow_obstacles(self) -> None:
        """After a reading: solve again if a way has shut or opened."""
        route, trip, (_, _, obstacles, _, place, now) = self.route, self._trip, self.terrain
        if self.goal is None or place is None or self.busy or (route is None and self.blocked is None):
            return
        trip.confirm(place, obstacles)
        if route is not None and self.blocked is None and len(obstacles):
            line = self.line(partial(as_segments, obstacles), *place, _LOOKOUT)
            if trip.is_in_the_way(now, route, NO_POINTS if line is None else line[0], obstacles):
                self.request()
        if not self.busy and trip.may_have_opened(now, route, obstacles, self.blocked is not None):
            self.request(optional=self.blocked is None)
        self.collect()

    def _path(self, request: Request, further: float) -> Array:
        try:
            return self._solver.path(request)
        except UnreachableError as error:
            if error.cause is not Cause.GOAL_OCCUPIED or further <= request.tolerance:
                raise
        return self._solver.path(replace(request, tolerance=further))

    def _start_next(self) -> None:
        if self._running is None and self._waiting is not None:
            job, self._waiting = self._waiting, None
            self._running = job, jobs.start(self.worker, partial(self._solver.solve, job.request))

    def _take(self, job: _Job, future: "Future[Route | None]") -> None:
        try:
            route = future.result()
        except BlockedError as error:
            self.blocked = self.blocked if job.optional else error
            return
        except UnreachableError as error:
            if not (self.config.clear_map and self._trip.may_yet_clear(self.terrain.now, error.cause)):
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
        if route.path is None or job.request.stance is None or route.path is not job.request.stance.path:
            self.manoeuvre = route.path and Manoeuvre(route.path)
        self.route, self.blocked = route, None


def _for_paths(config: Config) -> tuple[object, ...]:
    """The live parameters that a route depends on, but for the body."""
    return config.xy_goal_tolerance, config.yaw_goal_tolerance, config.max_reverse_vel, config.allow_reversing


def _differ(a: Terrain, b: Terrain) -> bool:
    """Is there another equation to solve."""
    return a.grid is not b.grid or a.keepout is not b.keepout or a.sensing != b.sensing
