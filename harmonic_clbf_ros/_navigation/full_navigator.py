"""What the ROS node needs of the navigator beyond its public methods."""

from concurrent.futures import Future
from typing import Any

import numpy as np

from .._errors import InputError, UnreachableError
from .._geometry.body import body_of
from .._geometry.clearance import is_wall
from .._geometry.goal import Goal, as_goal
from .._geometry.grid import Grid, to_cells
from .._geometry.neighbours import near
from .._geometry.plane import Array, Pose, evenly, numbers
from .._perception.sensors.cloud import Cloud
from .._perception.sensors.scan import Scan
from .._perception.view import View
from .._reasons.failures import Cause
from .._reasons.why import Reason
from .._robots.drive import Twist
from .navigator import Navigator
from .planning.given_path import GivenPath
from .zones.keepout import Keepout
from .zones.speed_zones import SpeedZones


class FullNavigator(Navigator):
    """None of this is public."""

    _painted: tuple[Grid, Keepout, Grid] | None = None

    @property
    def ready(self) -> bool:
        """Has all been compiled."""
        return self._ready

    @property
    def view(self) -> View | None:
        """That of the last tick; None if that had no pose."""
        return self._awareness.view

    @property
    def warning(self) -> Reason:
        """What is amiss, though the robot may drive."""
        return self._awareness.warning

    @property
    def known_grid(self) -> Grid | None:
        """The map as it is known, with the keep-out zones as walls; the same object until that changes."""
        grid, keepout = self._awareness.perception.grid, self._planner.keepout
        if grid is None or keepout is None:
            return grid
        if self._painted is None or self._painted[0] is not grid or self._painted[1] is not keepout:
            self._painted = grid, keepout, keepout.painted(grid)[0]
        return self._painted[2]

    def sibling(self) -> "FullNavigator":
        """A new navigator with the same map. They share its factorisation, and nothing else."""
        other = FullNavigator(self.config, worker=self._worker)
        other._planner.solver = self._planner.solver
        if self._awareness.given_map is not None:
            other.set_map(self._awareness.given_map)
        return other

    def observe(self, t: float, scan: Scan | Cloud) -> None:
        """A cloud as well as a scan."""
        self._observe(t, scan)

    def hear_odometry(self, pose: Pose, twist: Twist) -> None:
        """Before a tick. The base's response is then measured on this pose, which does not jump."""
        (x, y, yaw), (forward, sideways, turn) = map(float, pose), map(float, twist)
        self._awareness.odometry = (x, y, yaw), (forward, sideways, turn)

    def forget_obstacles(self) -> None:
        """Drop those that are remembered."""
        self._awareness.perception.forget()

    def set_speed_zones(self, grid: Grid | None, base: float, multiplier: float, percent: bool) -> None:
        """`set_speed_mask` with the figures of Nav2's filter info."""
        self._awareness.speed_zones = None if grid is None else SpeedZones(grid, base, multiplier, percent)

    def set_speed_limit(self, speed: float) -> None:
        """In m/s, everywhere; inf for none."""
        if not speed > 0:
            raise InputError(f"a speed limit must be above 0, not {speed:g}")
        self._awareness.speed_limit = float(speed)

    def plan(self, start: Any, goal: Any) -> "Future[Array]":
        """The path between two points, by the map and the obstacles; the trip is not disturbed."""
        (x, y), goal = numbers(start, "the start", 2, 3)[:2], as_goal(goal)
        perception = self._awareness.perception
        perception.cover(np.array([[x, y], [goal.x, goal.y]]))
        if perception.grid is None:
            raise UnreachableError("there is no map yet", Cause.INTERNAL)
        return self._planner.plan(perception.grid, (x, y), goal)

    def follow(self, path: Array, yaw: float | None) -> None:
        """Keep to a path (N, 2), in place of `set_goal`. A new path to the same place continues the trip."""
        points = np.array(path, dtype=float)
        if points.ndim != 2 or points.shape[1] != 2 or not len(points) or not (np.abs(points) < 1e6).all():
            raise InputError("a path must have one or more points, all finite")
        goal, trip = Goal(float(points[-1, 0]), float(points[-1, 1]), yaw), self._trip
        if trip is None or trip.path is None or not trip.is_near(goal):
            trip = self._begin(goal)
            self._awareness.aim_at(None, False)
        trip.move_goal(goal)
        trip.path = GivenPath(points, body_of(self.config).half_width)

    def is_path_valid(self, points: Array) -> bool:
        """Is a path (N, 2) clear of walls and keep-out zones, and is no obstacle in the body's way on it."""
        grid, line = self.known_grid, evenly(np.array(points, dtype=float), 0.05)
        if near(
            self._awareness.perception.obstacles, line, max(0.8 * body_of(self.config).inner, 0.03)
        ).any():
            return False
        if grid is None:
            return True
        cells = np.floor(to_cells(grid, line)).astype(int)
        on_map = ((cells >= 0) & (cells < grid.cells.shape[::-1])).all(axis=1)
        walled = is_wall(grid.cells[cells[on_map, 1], cells[on_map, 0]], self.config.allow_unknown).any()
        return not walled and bool(on_map.all() or self.config.allow_unknown)
