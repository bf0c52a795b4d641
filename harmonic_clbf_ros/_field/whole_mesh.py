"""A field's tiles as one mesh with a value at each vertex, for checking it."""

import math
from typing import NamedTuple

import numpy as np

from .._geometry.plane import Array, Mask
from .cells import TILE
from .lookup import in_patch
from .mesh import triangles_of
from .quadtree import SIDE
from .staged import STAGE
from .substitution import solve_all
from .table import END_SQUARE, FIRST_NODE, FIRST_SQUARE, Table


class WholeMesh(NamedTuple):
    """All but ``triangles`` and ``sides`` are for each vertex."""

    vertices: Array  # in the grid's cells
    triangles: np.ndarray  # anticlockwise
    sides: np.ndarray  # of each triangle's square, in cells
    entries: np.ndarray  # in the solution; −1 on a wall
    log_h: Array  # of the P1 solution, with no ceiling; NaN where h is negative, or where two tiles disagree
    patched: Mask  # inside the patch of a point goal


def whole_mesh(table: Table) -> WholeMesh:
    """Of a table with a solution in it."""
    keys, entries, sides = [], [], []
    for row, column in np.argwhere(table.tiles[:, :, END_SQUARE]):
        tile = table.tiles[row, column]
        squares = table.squares[tile[FIRST_SQUARE] : tile[END_SQUARE]]
        corners, nodes, owners = triangles_of(squares)
        sides.append(squares[owners, SIDE])
        keys.append((2 * (corners + (TILE * column, TILE * row))).astype(np.int64) @ np.array([1, 1 << 32]))
        entries.append(np.where(nodes >= 0, nodes.astype(np.int64) + tile[FIRST_NODE], -1))
    unique, first, triangles = np.unique(np.concatenate(keys).ravel(), return_index=True, return_inverse=True)
    places = np.column_stack(np.divmod(unique, 1 << 32)[::-1]) / 2
    at_corners = np.concatenate(entries).ravel()

    solve_all(table.solution)
    with np.errstate(divide="ignore", invalid="ignore"):
        stored = np.log(table.solution.mantissas) + table.solution.stages * math.log(STAGE)
    copies = np.append(stored - table.log_level, -math.inf)[at_corners]
    log_h = copies[first]
    log_h[triangles[copies != log_h[triangles]]] = math.nan

    patch = table.patch
    patched = np.hypot(places[:, 0] - patch.u, places[:, 1] - patch.v) < patch.radius
    patched[patched] = [in_patch(patch, u, v) for u, v in places[patched].tolist()]
    vertices = places - (table.frame.u, table.frame.v)
    return WholeMesh(
        vertices, triangles.reshape(-1, 3), np.concatenate(sides), at_corners[first], log_h, patched
    )
