"""Keeping a field for the present map, goal and obstacles, without ever waiting for a solve."""

from concurrent.futures import Executor, Future
from functools import partial

import numpy as np

from .._config import Config
from .._geometry.body import body_of
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .._geometry.plane import Array
from .._geometry.surroundings import nearby, walls_near
from .._perception.laser import as_segments
from .._perception.marks import near
from . import jobs
from .lead_out import Line
from .reroute import Rerouter
from .routes import BlockedError, Request, Route, RouteSolver
from .window import HALF_WIDTH, SPACING, Window, solve_window

_LOOKOUT = 12.0  # m of the route that are watched for obstacles
_FELT = 0.8  # m beside the robot's way, within which a mark is worth a window
_SHORTER = 0.85  # of the present way: what an opened way must beat to count as another route


class Guide:
    """Runs one solve of the map and one of the window at a time; of those that wait, the newest wins."""

    def __init__(self, config: Config, worker: Executor | None) -> None:
        self.config = config
        self.grid: Grid | None = None
        self.goal: Goal | None = None
        self.solver = RouteSolver(config)
        self._worker = worker
        self._inner = body_of(config).inner
        self._running: tuple[Request, Future[Route | None]] | None = None
        self._waiting: Request | None = None
        self._window_job: Future[Window] | None = None
        self.aim_at(None)

    def aim_at(self, goal: Goal | None) -> None:
        """Drop the trip, and begin another if there is a goal."""
        self.goal = goal
        self.route: Route | None = None
        self.window: Window | None = None
        self.blocked: BlockedError | None = None
        self._rerouter = Rerouter()
        if self._waiting is not None and self._waiting.goal is not None:
            self._waiting = None
        if goal is not None and self.grid is not None:
            self.request()

    def end(self, keep_field: bool) -> None:
        """The trip is over; its field may be kept, to be looked at."""
        route = self.route if keep_field else None
        self.aim_at(None)
        self.route = route

    @property
    def busy(self) -> bool:
        """Is a solve of the map under way."""
        return self._running is not None

    @property
    def relies_on_marks(self) -> bool:
        """Does the route avoid marks. Were they to fade, the robot would turn back to a door it saw shut."""
        return bool(self.goal and not self.blocked and self.route and len(self.route.marks))

    def request(
        self, start: tuple[float, float] | None = None, marks: Array | None = None, optional: bool = False
    ) -> None:
        """Ask for a field. The route in use stays until the new one is ready."""
        tier = 0 if self.route is None or optional or self.blocked else self.route.tier
        self._waiting = Request(
            self.grid, self.goal, self.config.xy_goal_tolerance, start, marks, tier, optional
        )
        self._start_next()

    def collect(self) -> None:
        """Take up the solves that have finished; raises what a solve for the present trip raised."""
        if self._window_job is not None and self._window_job.done():
            job, self._window_job = self._window_job, None
            if self.route is not None and job.result().outer is self.route.field:
                self.window = job.result()
        while self._running is not None and self._running[1].done():
            (request, future), self._running = self._running, None
            self._start_next()
            if request.goal is self.goal and (future.exception() is None or request.grid is self.grid):
                self._take(request, future)

    def line(self, segments: Array, x: float, y: float, length: float) -> Line | None:
        """The descent line: the window's where that has one, else the whole map's."""
        route = self.route
        if route is None:
            return None
        local = self.window and route.line(self.window, segments, x, y, length, self._inner)
        return local or route.line(route.field, segments, x, y, length, self._inner)

    def follow_laser(self, t: float, place: tuple[float, float], marks: Array) -> None:
        """After a scan: solve the whole map if a way has shut or opened, and then the window."""
        if self.goal is None or (self.route is None and self.blocked is None):
            return
        x, y = place
        if not self.busy:
            if self._rerouter.may_have_opened(t, self.route, marks, self.blocked is not None):
                self.reroute(t, place, marks, optional=self.blocked is None)
            elif self.route is not None and self.blocked is None and len(marks):
                line = self._far_line(self.route, self._segments(self.route, x, y, marks), x, y, _LOOKOUT)
                if self._rerouter.has_shut(t, self.route, line[0], marks):
                    self.reroute(t, place, marks)
            self.collect()
        if self.route is None or self.blocked is not None or not len(marks):
            self.window = None
        else:
            self._solve_window(self.route, x, y, marks)
        self.collect()

    def reroute(self, t: float, place: tuple[float, float], marks: Array, optional: bool = False) -> None:
        """Solve the whole map for the robot's position, with the marks as walls."""
        self._rerouter.attempted(t, marks)
        self.request(place, marks, optional)

    def _segments(self, route: Route, x: float, y: float, marks: Array) -> Array:
        """The marks and walls that bear on a window round a point."""
        segments = nearby(as_segments(marks), x, y, 1.5 * HALF_WIDTH + route.radius)
        if self.grid is None:
            return segments
        walls = walls_near(self.grid, self.config.allow_unknown, x, y, HALF_WIDTH + route.radius)
        return np.vstack([segments, walls])

    def _far_line(self, route: Route, segments: Array, x: float, y: float, length: float) -> Line:
        return route.line(route.field, segments, x, y, length, self._inner) or (np.array([[x, y]]), False)

    def _solve_window(self, route: Route, x: float, y: float, marks: Array) -> None:
        segments = self._segments(route, x, y, marks)
        line = self._far_line(route, segments, x, y, 1.5 * HALF_WIDTH)
        if len(line[0]) > 1 and not near(line[0], marks, route.radius + _FELT).any():
            self.window = None
        elif self._window_job is None:
            # A little narrower than the route's disc, or the lattice could shut a gap that the route uses.
            radius = max(route.radius - SPACING, self._inner + 0.01)
            work = partial(solve_window, route.field, line, segments, radius, route.screening)
            self._window_job = jobs.start(self._worker, work)

    def _start_next(self) -> None:
        if self._running is None and self._waiting is not None:
            request, self._waiting = self._waiting, None
            self._running = request, jobs.start(self._worker, partial(self.solver.solve, request))

    def _take(self, request: Request, future: "Future[Route | None]") -> None:
        try:
            route = future.result()
        except BlockedError as error:
            self.blocked = self.blocked if request.optional else error
            return
        if request.optional and route is not None and self.route is not None and request.start is not None:
            ratio = route.length(request.start) / (self.route.length(request.start) + 1e-9)
            if ratio > 1 / _SHORTER:
                return
            self._rerouter.returns_left -= ratio < _SHORTER
        self.route, self.window, self.blocked = route, None, None
