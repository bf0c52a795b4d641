"""The public navigator: it checks what it is given, and leaves the work to a `Core`."""

from concurrent.futures import Executor
from typing import Any

from .._config import Config
from .._errors import InputError
from .._field.field import Field
from .._geometry.grid import Grid
from .._geometry.plane import Array
from .._perception.sensors.scan import Scan
from .._reasons.why import Reason
from .._system.system import System
from .coasting import make_core
from .core import Core, Status


class Navigator:
    """Give it a map, a goal and perhaps scans; then call `step` on every tick.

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
        self._core = make_core(config, system, worker)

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

    def set_goal(self, goal: Any) -> None:
        """Go to (x, y), (x, y, yaw) or a scenario's goal region, in place of any goal before.

        A goal near the one before continues that trip, with its speed and what it has learnt of the way.
        """
        self._core.set_goal(goal)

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

    def step(self, t: float, state: Any) -> Array:
        """The robot's inputs until the next tick. A state that is None or not finite stops it."""
        return self._core.step(t, state)

    def guard(self, t: float, state: Any, u: Any) -> Array:
        """In place of `step`, when someone else drives: the safe inputs nearest to ``u``."""
        return self._core.guard(t, state, u)

    def hold(self, t: float, reason: str, state: Any = None) -> Array:
        """Call this in place of `step` while the pose cannot be trusted: it stops, and keeps the goal."""
        return self._core.hold(t, reason, state)


def core_of(navigator: Navigator) -> Core:
    """All that a navigator can do and tell, for the package's own use."""
    return navigator._core


def _grid(grid: Any, method: str) -> Grid:
    if not isinstance(grid, Grid):
        raise InputError(f"{method} needs a Grid, such as load_map gives, not {type(grid).__name__}")
    return grid
