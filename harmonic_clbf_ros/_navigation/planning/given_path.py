"""Keeping to a path that another planner has made, and leaving it only to get round something."""

import math
from collections.abc import Callable

import numpy as np

from ..._geometry.body import Body, body_of
from ..._geometry.clearance import is_wall
from ..._geometry.goal import Goal
from ..._geometry.grid import Grid, to_cells
from ..._geometry.neighbours import near
from ..._geometry.plane import Array, evenly, lengths_along
from ..._geometry.surroundings import distances
from .descent_line import Line
from .planner import Planner
from .route_solver import turns_wide

_SPACING = 0.05  # m
_PAST = 1.0  # m of free path behind an obstacle, at the end of which the robot rejoins it


class GivenPath:
    """The planner leads round an obstacle on it, and takes a car through reversals and into the goal."""

    def __init__(self, points: Array, yaw: float | None) -> None:
        self._points, self._yaw = evenly(points, _SPACING), yaw
        ways = self._points[2:] - self._points[:-2]
        self._cusps = 2 + np.flatnonzero((ways[2:] * ways[:-2]).sum(axis=1) < -0.5 * _SPACING**2)
        self._index = -1
        self._rejoin: int | None = None

    @property
    def length_left(self) -> float:
        """From where the robot has got to."""
        return (len(self._points) - 1 - max(self._index, 0)) * _SPACING

    def line(
        self, planner: Planner, segments: Callable[[], Array], x: float, y: float, length: float
    ) -> Line | None:
        """The next stretch from a position; None while a way round is being solved."""
        points, count = self._points, math.ceil(length / _SPACING)
        # It looks only a little way on, so a path that crosses itself is not cut short.
        first, last = (0, len(points)) if self._index < 0 else (self._index, self._index + count // 2)
        gaps = np.hypot(*(points[first:last] - (x, y)).T)
        along = _SPACING * np.arange(len(gaps))
        self._index = first + int(np.argmin(gaps + (0.02 if self._index < 0 else 0.3) * along))
        goes_on = self._rejoin != len(points) - 1
        if self._rejoin is not None and goes_on and math.dist(points[self._rejoin], (x, y)) < _PAST / 2:
            self._index, self._rejoin = max(self._index, self._rejoin - round(_PAST / 2 / _SPACING)), None
        rejoin = self._past_obstacles(segments(), count, body_of(planner.config).half_width)
        if rejoin is None and self._rejoin is None and turns_wide(planner.config):
            rejoin = self._past_reversals(count)
        if rejoin is None and self._rejoin is None:
            planner.detour_to(None)
            joins = min(self._index + 3 + int(2 * gaps[self._index - first] / _SPACING), len(points) - 1)
            end = self._index + count + 1
            return np.vstack([[x, y], points[joins:end]]), end >= len(points)
        if rejoin is not None and (self._rejoin is None or rejoin > self._rejoin + 4):
            self._rejoin = rejoin
            planner.detour_to(
                Goal(points[rejoin, 0], points[rejoin, 1], self._yaw if rejoin == len(points) - 1 else None)
            )
        way = planner.line(segments, x, y, length)
        if way is None or not way[1] or self._rejoin is None:
            return way
        end = self._rejoin + 1 + max(0, count - int(lengths_along(way[0])[-1] / _SPACING))
        return np.vstack([way[0], points[self._rejoin + 1 : end]]), end >= len(points)

    def _past_reversals(self, count: int) -> int | None:
        """The point at which to rejoin, if the stretch ahead reverses, or ends with a heading."""
        last, rejoin = len(self._points) - 1, self._index
        for cusp in self._cusps[self._cusps > self._index].tolist():
            rejoin = cusp + round(_PAST / _SPACING) if cusp < rejoin + count // 2 else rejoin
        if rejoin >= last or (self._yaw is not None and rejoin + count > last):
            return last
        return rejoin if rejoin > self._index else None

    def _past_obstacles(self, segments: Array, count: int, half_width: float) -> int | None:
        """The point at which to rejoin, if anything lies on the stretch ahead."""
        ahead = self._points[self._index : self._index + count]
        shut = np.flatnonzero(distances(segments, ahead) < 0.8 * half_width)
        if not len(shut) or shut[0] > 0.7 * count:
            return None
        past = round(_PAST / _SPACING)
        last = shut[np.append(np.diff(shut) > 2 * past, True).argmax()]
        return min(self._index + int(last) + past, len(self._points) - 1)


def is_clear(points: Array, grid: Grid | None, obstacles: Array, body: Body, allow_unknown: bool) -> bool:
    """Does a path (N, 2) cross no wall, and is no obstacle in the body's way on it."""
    line = evenly(np.array(points, dtype=float), _SPACING)
    if near(obstacles, line, max(0.8 * body.inner, 0.03)).any():
        return False
    if grid is None:
        return True
    cells = np.floor(to_cells(grid, line)).astype(int)
    on_map = ((cells >= 0) & (cells < grid.cells.shape[::-1])).all(axis=1)
    walled = is_wall(grid.cells[cells[on_map, 1], cells[on_map, 0]], allow_unknown).any()
    return not walled and bool(on_map.all() or allow_unknown)
