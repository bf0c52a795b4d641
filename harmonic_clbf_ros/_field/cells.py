"""The map as the mesh sees it: a code for each cell, on a lattice of tiles.

A code is 0 if the cell is unsafe, and else 1 plus its cost. `FINE` is added where it must stay a single cell.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._geometry.clearance import inflate, is_wall
from .._geometry.grid import MAX_CELLS, Grid, to_cells
from .._geometry.plane import Array, Mask
from .._jit import long_kernel

TILE = 64  # cells along a side
HALO = TILE // 2  # a tile's mesh depends on the cells up to 31 beyond it
FINE = 128
MOST_COST = 99
_SMALL_MAP = 100_000  # cells: quick to redo from nothing

Codes = NDArray[np.uint8]


class Lattice(NamedTuple):
    """The tiles that cover a grid. Tiles are numbered from the map frame's origin, so a map may grow."""

    row: int  # of the first tile
    column: int
    rows: int  # tiles
    columns: int
    bottom: int  # cells from the first tile's corner to the grid's
    left: int


class Cells(NamedTuple):
    """The arrays cover the tiles and a `HALO` all round. They never change."""

    grid: Grid
    costs: Grid | None
    lattice: Lattice
    mapped: Codes
    codes: Codes  # with the sensed obstacles


def lattice_of(grid: Grid) -> Lattice:
    """A small map begins at its own corner, which takes the fewest tiles."""
    rows, columns = grid.cells.shape
    up = across = 0
    if grid.cells.size > _SMALL_MAP:
        # Origins lie at whole and half cells, where rounding must not tip the scale.
        across, up = (math.floor(0.37 - place) % 2**24 for place in to_cells(grid, np.zeros(2)).tolist())
    (row, bottom), (column, left) = divmod(up, TILE), divmod(across, TILE)
    return Lattice(row, column, -((bottom + rows) // -TILE), -((left + columns) // -TILE), bottom, left)


def read_map(
    before: Cells | None, grid: Grid, costs: Grid | None, radius: float, allow_unknown: bool
) -> Cells:
    """The cells of a map, with no sensed obstacle. Only what differs from ``before`` is inflated again."""
    lattice, (rows, columns) = lattice_of(grid), grid.cells.shape
    if costs is not None and costs.cells.shape != grid.cells.shape:
        raise InputError(f"costs must have the map's shape, {grid.cells.shape}, not {costs.cells.shape}")
    shape = (lattice.rows + 1) * TILE, (lattice.columns + 1) * TILE
    if shape[0] * shape[1] > 2 * MAX_CELLS:
        raise InputError(f"a map of {columns} × {rows} cells is too long and thin; use a coarser resolution")
    box: tuple[int, int, int, int] | None = 0, rows, 0, columns
    if before is None or (before.lattice, before.grid.cells.shape) != (lattice, grid.cells.shape):
        mapped = np.zeros(shape, dtype=np.uint8)
    else:
        if before.grid.resolution == grid.resolution and (before.costs is None) == (costs is None):
            box = _changed_box([(before.grid, grid), (before.costs, costs)])
        mapped = before.mapped if box is None else before.mapped.copy()
    if box is not None:
        reach = radius / grid.resolution
        band = math.ceil(min(reach, rows))
        # Near the edge of what is read the walls beyond it are missing, so more is read than is written.
        written, read = (_widened(box, margin, rows, columns) for margin in (band, 2 * band))
        inner = tuple(slice(w.start - r.start, w.stop - r.start) for w, r in zip(written, read, strict=True))
        codes = (~inflate(is_wall(grid.cells[read], allow_unknown), reach)[inner]).view(np.uint8)
        if costs is not None:
            codes = codes * (1 + np.clip(costs.cells[written], 0, MOST_COST).view(np.uint8))
        on_grid(lattice, mapped)[written] = codes
    return Cells(grid, costs, lattice, mapped, mapped)


def with_obstacles(cells: Cells, points: Array, reach: float) -> Cells:
    """Also unsafe: every cell whose middle is within ``reach`` of one of ``points``, in the map frame."""
    if len(points) == 0:
        return cells
    codes, lattice = cells.mapped.copy(), cells.lattice
    places = to_cells(cells.grid, points) + (HALO + lattice.left - 0.5, HALO + lattice.bottom - 0.5)
    _stamp(codes, np.ascontiguousarray(places), reach / cells.grid.resolution)
    return cells._replace(codes=codes)


def on_grid(lattice: Lattice, codes: Codes) -> Codes:
    """A view in which the grid's own [row, column] holds."""
    return codes[HALO + lattice.bottom :, HALO + lattice.left :]


def window(codes: Codes, row: int, column: int) -> Codes:
    """A tile, counted from the first, with its halo."""
    return codes[row * TILE : (row + 2) * TILE, column * TILE : (column + 2) * TILE].copy()


def changed_tiles(before: Cells | None, now: Cells) -> Mask:
    """[row, column]: is the tile's `window` other than it was."""
    new = now.lattice
    blocks = np.ones((new.rows + 1, new.columns + 1), dtype=bool)  # a window is two blocks by two
    if before is not None:
        old = before.lattice
        row, column = max(old.row, new.row), max(old.column, new.column)
        rows = min(old.row + old.rows, new.row + new.rows) + 1 - row
        columns = min(old.column + old.columns, new.column + new.columns) + 1 - column
        if rows > 0 and columns > 0:
            a, b = (
                each.codes.view(np.uint64).reshape(each.lattice.rows + 1, TILE, -1, TILE // 8)[
                    row - each.lattice.row :, :, column - each.lattice.column :
                ][:rows, :, :columns]
                for each in (before, now)
            )
            blocks[row - new.row :, column - new.column :][:rows, :columns] = (a != b).any(axis=1).any(axis=2)
    return blocks[:-1, :-1] | blocks[:-1, 1:] | blocks[1:, :-1] | blocks[1:, 1:]


def _changed_box(pairs: list[tuple[Grid | None, Grid | None]]) -> tuple[int, int, int, int] | None:
    """(bottom, top, left, right) round all the cells in which the grids of a pair differ."""
    rows, columns = [], []
    for old, new in pairs:
        if old is not None and new is not None and old.cells is not new.cells:
            differs = old.cells != new.cells
            found = np.flatnonzero(differs.any(axis=1))
            if len(found):
                rows += found[[0, -1]].tolist()
                columns += np.flatnonzero(differs[found[0] : found[-1] + 1].any(axis=0))[[0, -1]].tolist()
    return (min(rows), max(rows) + 1, min(columns), max(columns) + 1) if rows else None


def _widened(box: tuple[int, int, int, int], margin: int, rows: int, columns: int) -> tuple[slice, slice]:
    bottom, top, left, right = box
    return (
        slice(max(bottom - margin, 0), min(top + margin, rows)),
        slice(max(left - margin, 0), min(right + margin, columns)),
    )


@long_kernel
def _stamp(codes: Codes, places: Array, reach: float) -> None:
    """``places`` are (column, row), with the middles of cells at whole numbers."""
    rows, columns = codes.shape
    for k in range(len(places)):
        u, v = places[k, 0], places[k, 1]
        if not (-reach <= u <= columns + reach and -reach <= v <= rows + reach):
            continue
        for row in range(max(math.ceil(v - reach), 0), min(math.floor(v + reach) + 1, rows)):
            half = math.sqrt(max(reach * reach - (row - v) * (row - v), 0.0))
            for column in range(max(math.ceil(u - half), 0), min(math.floor(u + half) + 1, columns)):
                codes[row, column] = 0
