"""Right isosceles triangles on the quadtree's squares.

The mesh is conforming and has no obtuse angle, so the P1 Laplacian is an M-matrix and keeps the maximum
principle. Every triangle has a vertex off the walls, and two such vertices are coupled through the matrix
exactly when a flood fill across the sides of safe cells joins them.
"""

from typing import NamedTuple

import numpy as np

from .._world.clearance import Mask
from .._world.geometry import Array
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
    square, place = np.nonzero(_USED.take(pattern, axis=0))
    column, row, side = tree.squares.T.astype(np.int64)
    side = side[square]
    keys = (2 * row[square] + side * _PLACES[place, 1]) << 32 | 2 * column[square] + side * _PLACES[place, 0]
    distinct, numbers = distinct_values(keys)
    nodes = np.zeros(9 * len(pattern), dtype=np.int32)
    nodes[9 * square + place] = numbers

    on_wall = np.zeros(len(distinct), dtype=bool)
    for corner in range(4):
        on_wall[nodes[2 * corner :: 9][tree.wall_corners & (1 << corner) != 0]] = True

    counts = _COUNTS[pattern]
    owner, which = np.nonzero(np.arange(8) < counts[:, None])
    places = _TRIANGLES.reshape(-1, 3).take(8 * pattern[owner] + which, axis=0)
    return Mesh(
        np.stack([distinct & 0xFFFFFFFF, distinct >> 32], axis=1) / 2.0,
        nodes.take(9 * owner[:, None] + places),
        on_wall,
        np.column_stack([tree.squares, pattern, np.cumsum(counts, dtype=np.int32) - counts]),
        tree.branches,
        tree.depth,
    )


def distinct_values(keys: np.ndarray) -> tuple[np.ndarray, Index]:
    """As ``np.unique(keys, return_inverse=True)``, from calls that all release the GIL."""
    order = np.argsort(keys)
    ordered = keys[order]
    is_new = np.ones(len(keys), dtype=bool)
    is_new[1:] = ordered[1:] != ordered[:-1]
    numbers = np.empty(len(keys), dtype=np.int32)
    numbers[order] = np.cumsum(is_new, dtype=np.int32) - 1
    return ordered[is_new], numbers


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
