"""The space round the robot that the map or the laser has shown to be free."""

import math

import numpy as np

from .._geometry.body import Body, distance_from_body
from .._geometry.grid import OCCUPIED, Grid, to_cells
from .._geometry.plane import Array, Pose
from .._geometry.surroundings import Surroundings
from .beams import Beams, seen_past

_SQUARE = 0.04  # m
_MEMORY = 3.0  # m beyond the robot's reach that is remembered, for backing out the way it came


class ShownSpace:
    """A raster that travels with the robot. Its cost does not depend on the map."""

    def __init__(self, body: Body, pose: Pose, reach: float) -> None:
        self._half = math.ceil((reach + _MEMORY) / _SQUARE)
        self._reach = math.ceil((reach + 0.5) / _SQUARE)
        self._shown = np.zeros((2 * self._half, 2 * self._half), bool)
        self._corner = self._square_of(pose) - self._half
        # Where the robot stands is free. This is marked once: done on every scan, the slack round the
        # outline would let it creep into space that nothing has shown.
        block, centres = self._block(pose)
        self._shown[block] = (distance_from_body(body, pose, centres) <= _SQUARE).reshape(2 * self._reach, -1)

    def update(self, beams: Beams, pose: Pose, grid: Grid | None) -> None:
        """Add what the beams crossed and what the map calls free."""
        self._follow(pose)
        block, centres = self._block(pose)
        fresh = ~self._shown[block]
        points = centres[fresh.ravel()]
        # Squares up to a hit count too: there the hit itself is what keeps the robot off.
        free = seen_past(beams, points, math.inf) > -_SQUARE
        if grid is not None:
            columns, rows = np.floor(to_cells(grid, points)).astype(np.int64).T
            value = grid.cells[rows.clip(0, len(grid.cells) - 1), columns.clip(0, grid.cells.shape[1] - 1)]
            free |= (value >= 0) & (value < OCCUPIED)
        self._shown[block][fresh] = free

    def with_segments(self, segments: Array) -> Surroundings:
        """The surroundings that are made of this space and those obstacles."""
        left, bottom = self._corner * _SQUARE
        return Surroundings(segments, self._shown, float(left), float(bottom), _SQUARE)

    @staticmethod
    def _square_of(pose: Pose) -> Array:
        return np.floor(np.array(pose[:2]) / _SQUARE)

    def _block(self, pose: Pose) -> tuple[tuple[slice, slice], Array]:
        """The squares within reach, and their centres."""
        first = self._square_of(pose) - self._reach
        column, row = (first - self._corner).astype(int)
        span = np.arange(2 * self._reach) + 0.5
        centres = np.stack(np.meshgrid(first[0] + span, first[1] + span), axis=-1).reshape(-1, 2) * _SQUARE
        return (slice(row, row + len(span)), slice(column, column + len(span))), centres

    def _follow(self, pose: Pose) -> None:
        shift = self._square_of(pose) - self._half - self._corner
        if np.abs(shift).max() < (self._half - self._reach) / 3:
            return
        size = len(self._shown)
        columns, rows = shift.clip(-size, size).astype(int)
        padded = np.pad(self._shown, size)
        self._shown = padded[size + rows : 2 * size + rows, size + columns : 2 * size + columns].copy()
        self._corner += shift
