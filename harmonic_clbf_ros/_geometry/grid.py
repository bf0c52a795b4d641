"""The occupancy grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .plane import Array, Pose, between, invert, numbers, transform

UNKNOWN = -1
# Cells from this value up are walls. It is map_server's usual occupied_thresh, for grids of probabilities.
OCCUPIED = 65
FORBIDDEN = 100  # in a keep-out mask, where 1 to 99 are costs
MAX_CELLS = 200_000_000


def check_size(width: int, height: int) -> None:
    """Refuse a grid that is too large, before any memory is spent on it."""
    if width * height > MAX_CELLS:
        raise InputError(
            f"a map of {width} × {height} cells is past the limit of {MAX_CELLS:,}; "
            "crop it or use a coarser resolution"
        )


@dataclass(frozen=True, eq=False, init=False)
class Grid:
    """Cells as in nav_msgs/OccupancyGrid: int8 [row, column], row 0 at the origin; -1, or 0 to 100.

    ``origin`` is the (x, y, yaw) of the corner of cell [0, 0]. The grid keeps a read-only copy of the cells.
    """

    cells: NDArray[np.int8]
    resolution: float
    origin: Pose

    def __init__(self, cells: Any, resolution: float, origin: Any = (0.0, 0.0, 0.0)) -> None:
        try:
            (size,) = numbers([resolution], "resolution", 1)
        except InputError:
            size = 0.0
        if not 1e-4 <= size <= 1e3:
            raise InputError(f"resolution must be from 0.0001 to 1000 metres a cell, not {resolution!r}")
        corner = (*numbers(origin, "origin (x, y, yaw)", 2, 3), 0.0)[:3]
        if max(map(abs, corner)) > 1e8:
            raise InputError(f"origin must be within 1e8 of zero, not {origin!r}")
        object.__setattr__(self, "cells", _checked_cells(cells))
        object.__setattr__(self, "resolution", size)
        object.__setattr__(self, "origin", corner)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Grid)
            and (self.resolution, self.origin) == (other.resolution, other.origin)
            and np.array_equal(self.cells, other.cells)
        )

    def __hash__(self) -> int:
        return hash((self.cells.shape, self.resolution, self.origin))


def to_cells(grid: Grid, points: Array) -> Array:
    """Map points (..., 2) as fractional (column, row); a cell's centre is at +0.5."""
    return transform(invert(grid.origin), points) / grid.resolution


def place_in_cells(grid: Grid, x: float, y: float) -> tuple[float, float]:
    """`to_cells` for one point, without NumPy's overhead, which would show in a tick."""
    across, up, _ = between(grid.origin, (x, y, 0.0))
    return across / grid.resolution, up / grid.resolution


def to_map(grid: Grid, cells: Array) -> Array:
    """Fractional (column, row) as map points."""
    return transform(grid.origin, cells * grid.resolution)


def cell_at(grid: Grid, x: float, y: float) -> int | None:
    """The value of the cell under a point; None off the map."""
    column, row = place_in_cells(grid, x, y)
    rows, columns = grid.cells.shape
    return int(grid.cells[int(row), int(column)]) if 0 <= row < rows and 0 <= column < columns else None


def _checked_cells(cells: Any) -> NDArray[np.int8]:
    try:
        array = np.asarray(cells)
    except ValueError:
        raise InputError("cells must have rows of one length") from None
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"cells must be a 2-D array [row, column], not one of shape {array.shape}")
    check_size(array.shape[1], array.shape[0])
    if array.dtype.kind not in "iuf":
        raise InputError(f"cells must be numbers (0 free, 100 occupied, -1 unknown), not {array.dtype}")
    low, high = array.min(), array.max()
    if not (low >= UNKNOWN and high <= 100):
        raise InputError(f"cells must be -1 (unknown) or 0 to 100, but run from {low} to {high}")
    copy = np.array(array, dtype=np.int8, order="C")
    if array.dtype.kind == "f" and not np.array_equal(copy, array):
        raise InputError("cells must be whole numbers: occupancy is in percent, 0 to 100")
    copy.flags.writeable = False
    return copy


def thresholded(grid: Grid, threshold: int) -> Grid:
    """The grid whose walls, by `OCCUPIED`, are this one's cells from ``threshold`` up."""
    if threshold == OCCUPIED:
        return grid
    walls = (grid.cells >= threshold).view(np.int8) * np.int8(101) - np.int8(1)  # `np.where` is far slower
    cells = np.maximum(walls, np.minimum(grid.cells, np.full(grid.cells.shape[1], OCCUPIED - 1, np.int8)))
    return Grid(cells, grid.resolution, grid.origin)
