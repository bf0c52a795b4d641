"""Speed zones, from a mask as in Nav2."""

import math

import numpy as np
from numpy.typing import NDArray

from ..._geometry.grid import Grid, place_in_cells
from ..._geometry.plane import Array
from ..._jit import kernel


class SpeedZones:
    """A cell of n allows ``base`` + ``multiplier`` × n, in percent of the top speed or in m/s.

    As in Nav2, there is no limit where n is 0 or unknown, nor where that figure is not above 0.
    """

    def __init__(
        self, mask: Grid, base: float = 100.0, multiplier: float = -1.0, percent: bool = True
    ) -> None:
        self._mask, self._percent = mask, percent
        limits = base + multiplier * np.arange(101.0)
        self._limits = np.where(
            (limits > 0) & (np.arange(101) > 0), limits / (100 if percent else 1), math.inf
        )

    def allowed(self, x: float, y: float, top: float, braking: float, lead: float) -> float:
        """The speed from which the robot is slow in time for any zone, if it brakes after ``lead`` metres."""
        mask, limits = self._mask, self._limits * (top if self._percent else 1.0)
        column, row = place_in_cells(mask, x, y)
        return _allowed(mask.cells, limits, column, row, mask.resolution, top, min(braking, 1e3), lead)


@kernel
def _allowed(
    cells: NDArray[np.int8],
    limits: Array,
    u: float,
    v: float,
    size: float,
    top: float,
    braking: float,
    lead: float,
) -> float:
    """The least of √(limit² + 2·a·(distance − lead)) over the cells."""
    reach, least = (lead + top * top / (2.0 * braking)) / size + 1.0, top * top
    for row in range(int(max(v - reach, 0.0)), int(max(min(v + reach + 1.0, cells.shape[0]), 0.0))):
        for column in range(int(max(u - reach, 0.0)), int(max(min(u + reach + 1.0, cells.shape[1]), 0.0))):
            if cells[row, column] > 0 and limits[cells[row, column]] ** 2 < least:
                du, dv = max(abs(column + 0.5 - u) - 0.5, 0.0), max(abs(row + 0.5 - v) - 0.5, 0.0)
                away = max(0.0, size * math.sqrt(du * du + dv * dv) - lead)
                least = min(least, limits[cells[row, column]] ** 2 + 2.0 * braking * away)
    return math.sqrt(least)
