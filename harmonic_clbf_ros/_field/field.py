"""The CLBF of one goal."""

import math
from typing import Any

import numpy as np

from .._errors import InputError, UnreachableError
from .._geometry.goal import Goal
from .._geometry.grid import Grid, cell_at
from .._geometry.plane import Array, numbers
from .._reasons.failures import Cause
from .lookup import sample_all
from .substitution import solve_all
from .table import Table, into_cells, into_map, square_at
from .trace import ARRIVED, GOING, descent_line, trace

_BATCH = 4096  # points a kernel call: well under a millisecond with the GIL
_MANY = 500  # points; they may lie in as many tiles, which are better solved without the GIL
_BELOW_ONE = math.nextafter(1.0, 0.0)


class Field:
    """V for one goal, from `FieldSolver.solve`. It never changes, so any thread may read it."""

    def __init__(self, grid: Grid, goal: Goal, table: Table) -> None:
        self._grid, self._goal, self._table = grid, goal, table
        x, y = into_map(table.frame, table.patch.u, table.patch.v)
        self._target = (goal.x, goal.y) if math.hypot(x - goal.x, y - goal.y) < 1e-9 else (x, y)

    def __getstate__(self) -> dict[str, Any]:
        solve_all(self._table.solution)  # a copy has no factors
        return self.__dict__

    def value(self, points: Any) -> Array:
        """V at points (N, 2): 0 in the goal, 1 where unsafe or cut off, and below 1 everywhere else.

        Far from the goal V is within rounding of 1. `direction` and `path` do not suffer from that.
        """
        log_h = self.log_h(points)
        return np.where(log_h > -math.inf, np.minimum(0.0 - np.expm1(log_h), _BELOW_ONE), 1.0)

    def direction(self, points: Any) -> Array:
        """The unit direction of descent at points (N, 2); zero in the goal, and where unsafe or cut off."""
        samples = self._sample(points, smooth=True)
        return np.where(samples[..., :1] == 0.0, 0.0, samples[..., 1:])

    def path(self, start: Any) -> Array:
        """The descent line (M, 2) from ``start``, (x, y), to the goal. Raises if there is none."""
        x, y = numbers(start, "a start, (x, y) or (x, y, yaw),", 2, 3)[:2]
        pieces, ending = [np.array([[x, y]])], GOING
        while ending == GOING:
            points = np.empty((_BATCH, 2))
            x, y = pieces[-1][-1].tolist()
            count, ending = trace(self._table, x, y, points)
            pieces.append(points[1:count])
        line = np.concatenate(pieces)
        if ending != ARRIVED:
            raise self._why_stuck(line)
        return line

    def log_h(self, points: Any) -> Array:
        """log(1 − V) at points (N, 2): 0 in the goal, −inf where unsafe or cut off. It never goes flat."""
        return self._sample(points, smooth=False)[..., 0]

    def gradient(self, points: Any) -> Array:
        """The gradient of `log_h` at points (N, 2), in 1/m; zero in the goal, and where unsafe or cut off."""
        samples = self._sample(points, smooth=False)
        return np.where(samples[..., :1] == 0.0, 0.0, samples[..., 1:] / self._grid.resolution)

    def _sample(self, points: Any, smooth: bool) -> Array:
        try:
            array = np.array(points, dtype=float, order="C")
        except (TypeError, ValueError, OverflowError):
            raise InputError("points must be numbers, in an array of shape (N, 2)") from None
        if array.shape == (0,):
            array = array.reshape(0, 2)
        if array.shape[-1:] != (2,):
            raise InputError(f"points must have shape (N, 2), not {array.shape}")
        flat = array.reshape(-1, 2)
        samples = np.empty((len(flat), 3))
        if len(flat) > _MANY:
            solve_all(self._table.solution)
        for begin in range(0, len(flat), _BATCH):
            some, results = flat[begin : begin + _BATCH], samples[begin : begin + _BATCH]
            sample_all(self._table, some, smooth, results)
            if self._goal.region is not None:  # its outline need not run along the mesh's edges
                results[(self._goal.region.distance(some) <= 0.0) & (results[:, 0] > -math.inf), 0] = 0.0
        return samples.reshape(*array.shape[:-1], 3)

    def _why_stuck(self, line: Array) -> UnreachableError:
        x, y = line[0].tolist()
        start = f"the start ({x:g}, {y:g})"
        if cell_at(self._grid, x, y) is None:
            return UnreachableError(f"{start} is off the map", Cause.START_OFF_MAP)
        if square_at(self._table, *into_cells(self._table.frame, x, y)) < 0:
            message = f"{start} is in a wall or unknown space, or too close to one for the robot"
            return UnreachableError(message, Cause.START_OCCUPIED)
        if self.log_h(line[-1]) == -math.inf:
            return UnreachableError(f"the {self._goal} is cut off from {start}: no way is wide enough")
        x, y = line[-1].round(3).tolist()
        message = f"{start} leads to a local minimum of V at ({x:g}, {y:g}); the harmonic field has none"
        return UnreachableError(message, Cause.NO_PROGRESS)


def descent(field: Field, x: float, y: float, length: float) -> tuple[Array, bool]:
    """The first ``length`` metres of the descent line from a point, and whether it has ended by then."""
    return descent_line(field._table, float(x), float(y), float(length))


def target_of(field: Field) -> tuple[float, float]:
    """Where descent lines end: the goal, or the free point that stands for it."""
    return field._target


def goal_of(field: Field) -> Goal:
    """The goal as it was given."""
    return field._goal


def grid_of(field: Field) -> Grid:
    """The map that it was solved on."""
    return field._grid


def table_of(field: Field) -> Table:
    """What the kernels `lookup.sample`, `lookup.gradient` and `trace.descent_line` read."""
    return field._table
