"""Right isosceles triangles on the quadtree's squares.

The mesh is conforming and has no obtuse angle, so the P1 Laplacian is an M-matrix and keeps the maximum
principle. Every triangle has a vertex off the walls, and two such vertices are coupled through the matrix
exactly when a flood fill across the sides of safe cells joins them.
"""

from typing import NamedTuple

import numpy as np

from .._geometry.clearance import Mask
from .._geometry.plane import Array
from .._jit import long_kernel
from .quadtree import Index, Quadtree

# A square's nine places for nodes, in half sides: its rim, anticlockwise from the lower left, and its middle.
_PLACES = np.array([(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1), (1, 1)])
_MIDDLE = 8
# Patterns 0 to 15 are fans round the middle, by `Quadtree.split_sides`. These two have one diagonal instead.
_RISING, _FALLING = 16, 17


def _patterns() -> tuple[Index, Index, Index]:
    """For each pattern: its triangles' places, how many there are, and which covers each eighth."""
    triangles, eighths = np.zeros((18, 8, 3), dtype=np.int32), np.zeros((18, 8), dtype=np.int32)
    for split in range(16):
        rim = [place for place in range(8) if place % 2 == 0 or split >> place // 2 & 1]
        triangles[split, : len(rim)] = [(a, b, _MIDDLE) for a, b in zip(rim, rim[1:] + rim[:1], strict=True)]
        eighths[split] = np.searchsorted(rim, range(8), side="right") - 1
    triangles[_RISING, :2], eighths[_RISING] = [(0, 2, 4), (4, 6, 0)], [0, 0, 0, 0, 1, 1, 1, 1]
    triangles[_FALLING, :2], eighths[_FALLING] = [(6, 0, 2), (2, 4, 6)], [0, 0, 1, 1, 1, 1, 0, 0]
    return triangles, eighths.max(axis=1) + 1, eighths


_TRIANGLES, _COUNTS, EIGHTHS = _patterns()
_USED = np.array([np.isin(range(9), _TRIANGLES[pattern, :count]) for pattern, count in enumerate(_COUNTS)])


class Mesh(NamedTuple):
    """In cells: x is the column and y the row, from the grid's corner."""

    vertices: Array
    triangles: Index  # anticlockwise
    on_wall: Mask  # for each vertex
    squares: Index  # rows of (column, row, side, pattern, first triangle)
    branches: Index  # as in `Quadtree`
    depth: int


def triangulate(tree: Quadtree) -> Mesh:
    """Cut each square along a diagonal, or into a fan where its sides or its walls ask for more nodes."""
    pattern = _choose_patterns(tree)
    firsts = offsets(_COUNTS[pattern])
    squares = np.column_stack([tree.squares, pattern, firsts[:-1]])
    most = int(_USED.sum(axis=1) @ np.bincount(pattern, minlength=len(_USED)))
    vertices, on_wall = np.empty((most, 2)), np.zeros(most, dtype=bool)
    triangles = np.empty((firsts[-1], 3), dtype=np.int32)
    known = np.full(1 << (most + most // 4).bit_length(), -1, dtype=np.int32)
    count = _number_vertices(squares, tree.wall_corners, known, vertices, on_wall, triangles)
    return Mesh(
        vertices[:count].copy(), triangles, on_wall[:count].copy(), squares, tree.branches, tree.depth
    )


@long_kernel
def _number_vertices(
    squares: Index, wall_corners: np.ndarray, known: Index, vertices: Array, on_wall: Mask, triangles: Index
) -> int:
    """Fill the last three arrays. ``known`` is a hash table of the vertices made so far."""
    count, last = 0, len(known) - 1
    for k in range(len(squares)):
        side, pattern, first = squares[k, 2], squares[k, 3], squares[k, 4]
        for triangle in range(_COUNTS[pattern]):
            for corner in range(3):
                place = _TRIANGLES[pattern, triangle, corner]
                x, y = (
                    2 * squares[k, 0] + side * _PLACES[place, 0],
                    2 * squares[k, 1] + side * _PLACES[place, 1],
                )
                slot = ((x * 73856093 ^ y * 19349663) * 2654435761 >> 16) & last
                while known[slot] >= 0 and (
                    vertices[known[slot], 0] != x / 2 or vertices[known[slot], 1] != y / 2
                ):
                    slot = (slot + 1) & last
                if known[slot] < 0:
                    known[slot], vertices[count, 0], vertices[count, 1] = count, x / 2, y / 2
                    on_wall[count] = place % 2 == 0 and wall_corners[k] >> place // 2 & 1 == 1
                    count += 1
                triangles[first + triangle, corner] = known[slot]
    return count


@long_kernel
def offsets(counts: Index) -> Index:
    """Where each of consecutive runs begins, and where the last ends. NumPy's cumsum would hold the GIL."""
    starts = np.zeros(len(counts) + 1, dtype=np.int32)
    for i in range(len(counts)):
        starts[i + 1] = starts[i] + counts[i]
    return starts


def _choose_patterns(tree: Quadtree) -> Index:
    column, row, side = tree.squares.T
    pattern = _RISING + ((column ^ row) & side != 0).astype(np.int32)  # alternating, so as to favour no way
    # The diagonal runs through the odd corner out; else a triangle could have all its vertices on walls.
    forced = np.zeros(16, dtype=np.int32)
    forced[[0b0001, 0b0100, 0b1110, 0b1011]] = _RISING
    forced[[0b0010, 0b1000, 0b1101, 0b0111]] = _FALLING
    by_walls = forced[tree.wall_corners]
    # A diagonal has no weight in the matrix, so opposite free corners are joined through a middle node.
    needs_middle = np.zeros(16, dtype=bool)
    needs_middle[[0b0101, 0b1010, 0b1111]] = True
    is_fan = (tree.split_sides != 0) | needs_middle[tree.wall_corners]
    return np.where(is_fan, tree.split_sides, np.where(by_walls != 0, by_walls, pattern))
