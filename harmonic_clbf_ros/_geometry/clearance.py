"""The cells that the middle of a round robot must keep out of."""

import math

import numpy as np
from numpy.typing import NDArray

from .grid import OCCUPIED, Grid
from .plane import Mask


def is_wall(cells: NDArray[np.int8], allow_unknown: bool) -> Mask:
    """Which of these cell values are solid."""
    # Read without a sign, unknown (-1) is 255.
    return (cells if allow_unknown else cells.view(np.uint8)) >= OCCUPIED


def unsafe_cells(grid: Grid, radius: float, allow_unknown: bool) -> Mask:
    """[row, column]: is any part of the cell nearer than ``radius`` to any part of a wall or the border."""
    return inflate(is_wall(grid.cells, allow_unknown), radius / grid.resolution)


def inflate(walls: Mask, reach: float) -> Mask:
    """`unsafe_cells` for a radius in cells.

    Cells that are (i, j) apart have a gap of √(max(|i| − 1, 0)² + max(|j| − 1, 0)²) cells.
    """
    reach -= 1e-9  # so that 0.2 / 0.05 counts as four cells, however it rounds
    if reach <= 0.0:
        return walls
    band = math.ceil(reach)
    if 2 * band >= min(walls.shape):
        return np.ones_like(walls)

    # The stencil widens towards its middle row, so one copy of the walls is widened as the rows come closer.
    unsafe, width = np.zeros_like(walls), 0
    for rows_apart in range(band, -1, -1):
        while width < math.sqrt(reach**2 - max(rows_apart - 1, 0) ** 2):
            wider = walls.copy()
            wider[:, 1:] |= walls[:, :-1]
            wider[:, :-1] |= walls[:, 1:]
            walls, width = wider, width + 1
        overlap = len(walls) - rows_apart
        unsafe[rows_apart:] |= walls[:overlap]
        unsafe[:overlap] |= walls[rows_apart:]
    unsafe[:band] = unsafe[-band:] = unsafe[:, :band] = unsafe[:, -band:] = True
    return unsafe
