"""The public navigator: it checks what it is given, and leaves the work to a `Core`."""

import math
from concurrent.futures import Executor
from numbers import Real
from typing import Any

import numpy as np

from .._config import Config
from .._errors import InputError
from .._field.field import Field
from .._geometry.goal import as_goal
from .._geometry.grid import Grid
from .._geometry.plane import Array, numbers
from .._perception.sensors.cloud import reduce_points
from .._perception.sensors.scan import Scan
from .._reasons.why import Reason
from .._system.system import System
from .coasting import make_core
from .core import Core, Status


class Navigator:
    """Give it a map, a goal and perhaps scans or clouds; then call `step` on every tick.

    On its own it is deterministic, and solves inside the call that needs it. With a ``worker``, a thread
    pool, no call waits for a solve. Make all calls from one thread. A ``system`` replaces the robot.
    """

    def __init__(
        self, config: Config | None = None, *, system: System | None = None, worker: Executor | None = None
    ) -> None:
        config = Config() if config is None else config
        if not isinstance(config, Config):
            raise InputError(f"a Navigator needs a Config, not {type(config).__name__}")
        if system is not None and not isinstance(system, System):
            raise InputError(f"system must be a System, not {type(system).__name__}")
        self._core, self._has_system = make_core(config, system, worker), system is not None

    @property
    def config(self) -> Config:
        """The parameters in force."""
        return self._core.config

    @property
    def status(self) -> Status:
        """One of "idle", "planning", "driving", "arrived" and "failed"."""
        return self._core.status

    @property
    def reason(self) -> Reason:
        """Why it waits, slows or failed, for a person; empty while all is well. Its ``code`` is stable."""
        return self._core.reason

    @property
    def field(self) -> Field | None:
        """The field that it drives on, or has arrived on."""
        return self._core.field

    @property
    def distance_remaining(self) -> float | None:
        """The length of the descent line from the robot to the goal, where there is one."""
        return self._core.distance_remaining

    def set_map(self, grid: Grid) -> None:
        """Use this map. Until it is solved, a trip goes on down the old field and brakes for new walls."""
        self._core.set_map(_grid(grid, "set_map"))

    def set_keepout(self, grid: Grid | None) -> None:
        """A mask as in Nav2, or None: the body keeps out of cells of 100, and 1 to 99 bend the route."""
        self._core.set_keepout(None if grid is None else _grid(grid, "set_keepout"))

    def set_speed_mask(self, grid: Grid | None) -> None:
        """A mask as in Nav2, or None: a cell of n from 1 to 99 allows (100 − n)% of the top speed."""
        self._core.set_speed_mask(None if grid is None else _grid(grid, "set_speed_mask"))

    def set_speed_limit(self, speed: float | None) -> None:
        """Drive no faster than this many m/s, also under `guard`; None lifts the limit."""
        self._check_is_safe_robot("set_speed_limit", "which has no top speed: use state_max")
        self._core.set_speed_limit(math.inf if speed is None else _number(speed, "a speed limit"))

    def set_goal(self, goal: Any) -> None:
        """Go to (x, y), (x, y, yaw) or a scenario's goal region, in place of any goal before.

        A goal near the one before continues that trip, with its speed and what it has learnt of the way.
        """
        self._core.set_goal(goal)

    def follow_path(self, path: Any) -> None:
        """In place of `set_goal`: keep to a path of rows (x, y) or (x, y, yaw), and stop at its end.

        Only the last yaw counts: it is the heading to arrive with. The robot leaves the path only to get
        round an obstacle. A new path to the same place continues the trip.
        """
        self._check_is_safe_robot("follow_path", "which follows only the field: use set_goal")
        rows = _path(path)
        self._core.follow(rows[:, :2], float(rows[-1, 2]) if rows.shape[1] == 3 else None)

    def plan(self, start: Any, goal: Any, *, tolerance: float = 0.0) -> Array:
        """The path from ``start`` to ``goal`` as rows (x, y, yaw), without driving or disturbing a trip.

        A car can drive it: it keeps to the turning radius, and the yaws show where it reverses.
        It goes by the map, the keep-out zones and the obstacles that have been sensed. If the robot does not
        fit at the goal, the path may end up to ``tolerance`` metres from it. This waits for the solve, even
        with a worker, and raises `HarmonicError` if there is no way.
        """
        start, goal = numbers(start, "the start, (x, y) or (x, y, yaw),", 2, 3), as_goal(goal)
        if (tolerance := _number(tolerance, "the tolerance")) < 0:
            raise InputError(f"the tolerance must be 0 or more, not {tolerance:g}")
        return self._core.plan(start, goal, tolerance).result()

    def cancel(self) -> None:
        """Drop the goal: the next `step` is a stop."""
        self._core.cancel()

    def reconfigure(self, config: Config) -> None:
        """Change speed limits, tolerances, timeouts or the body, also in the middle of a trip."""
        if not isinstance(config, Config):
            raise InputError(f"reconfigure needs a Config, not {type(config).__name__}")
        self._core.reconfigure(config)

    def observe(self, t: float, scan: Scan) -> None:
        """Take in a scan whose first beam left at the time ``t``. The very next `step` brakes for it."""
        if not isinstance(scan, Scan):
            raise InputError(f"observe needs a Scan, not {type(scan).__name__}")
        self._core.observe(t, scan)

    def observe_cloud(self, t: float, points: Any, mounting: Any, *, sensor: str = "cloud") -> None:
        """Take in a point cloud of the time ``t``, from a depth camera or a 3-D lidar.

        ``points`` is (N, 3) or (rows, columns, 3), in metres in the sensor's frame; NaN is no reading.
        ``mounting`` is the 4 × 4 transform from that frame to the robot's, whose z is 0 on the floor. Points
        between `min_obstacle_height` and `max_obstacle_height` are obstacles. ``sensor`` tells several apart.
        """
        if not isinstance(sensor, str):
            raise InputError(f"a cloud's sensor must be a name, not {sensor!r}")
        self._core.observe(t, reduce_points(points, mounting, self.config, sensor))

    def step(self, t: float, state: Any) -> Array:
        """The robot's inputs until the next tick. A state that is None or not finite stops it."""
        return self._core.step(t, state)

    def guard(self, t: float, state: Any, u: Any) -> Array:
        """In place of `step`, when someone else drives: the safe inputs nearest to ``u``."""
        return self._core.guard(t, state, u)

    def hold(self, t: float, reason: str, state: Any = None) -> Array:
        """Call this in place of `step` while the pose cannot be trusted: it stops, and keeps the goal."""
        return self._core.hold(t, reason, state)

    def _check_is_safe_robot(self, method: str, why_no_system: str) -> None:
        if self._has_system:
            raise InputError(f"{method} is not for a System, {why_no_system}")
        if self.config.controller == "paper":
            raise InputError(f"{method} needs the controller safe, since paper follows the field alone")


def core_of(navigator: Navigator) -> Core:
    """All that a navigator can do and tell, for the package's own use."""
    return navigator._core


def _grid(grid: Any, method: str) -> Grid:
    if not isinstance(grid, Grid):
        raise InputError(f"{method} needs a Grid, such as load_map gives, not {type(grid).__name__}")
    return grid


def _number(value: Any, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"{what} must be a number, not {value!r}")
    return float(value)


def _path(path: Any) -> Array:
    try:
        rows = np.array(path, dtype=float)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.ndim != 2 or rows.shape[1] not in (2, 3) or not len(rows) or not np.isfinite(rows).all():
        raise InputError("a path must be one or more rows of finite numbers, all (x, y) or all (x, y, yaw)")
    return rows
