"""Right isosceles triangles on a tile's squares.

The mesh is conforming, also from tile to tile, and has no obtuse angle, so the P1 Laplacian is an M-matrix
and keeps the maximum principle. Every triangle has a vertex off the walls, and two such vertices, or nodes,
are coupled through the matrix exactly when a flood fill across the sides of safe cells joins them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._geometry.plane import Array
from .._jit import inner_kernel, long_kernel
from .cells import HALO, TILE, Codes
from .quadtree import COLUMN, NODES, PATTERN, ROW, SIDE, Levels, Short, pyramid, subdivide

Index = NDArray[np.int32]

# A square's nine places for nodes, in half sides: its rim, anticlockwise from the lower left, and its middle.
PLACES = np.array([(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1), (1, 1)])
_MIDDLE = 8
_STEEPEST = 20.0  # s/ℓ. More changes no direction, and would skip stages from node to node
# Patterns 0 to 15 are fans round the middle, where bit k splits side k. These two have one diagonal instead.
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


TRIANGLES, _COUNTS, EIGHTHS = _patterns()
_USED = np.array([sum(1 << p for p in set(TRIANGLES[k, :n].ravel().tolist())) for k, n in enumerate(_COUNTS)])


class Mesh(NamedTuple):
    """Of one tile, from its corner. A square lists the node at each of its `PLACES`, or −1, as on a wall."""

    branches: Short  # as `subdivide` gives them
    squares: Short
    places: Short  # of the nodes, row by row: (x, y) in half cells
    screening: Array  # for each square, the `fitted` mean of 1/ℓ²


def mesh_tile(codes: Codes, deepest: Levels, screening: Array) -> Mesh:
    """For a tile's window. ``deepest`` and ``screening`` are looked up by each cell's code."""
    levels = pyramid(codes, deepest)
    branches, squares = subdivide(levels)
    places = _triangulate(levels, squares)
    means = fitted(_means(codes, screening, squares), squares[:, SIDE])
    return Mesh(branches.copy(), squares.copy(), places, means)


def fitted(screening: Array, sides: np.ndarray) -> Array:
    """What stands for 1/ℓ² in squares of side s, so that h falls by exactly e^(s/ℓ) from one to the next.

    It is (2 sinh(s / 2ℓ) / s)², which tends to 1/ℓ². With 1/ℓ² itself h would fall too slowly in the large
    squares of open space, and routes would go out of their way to stay there.
    """
    return (2.0 * np.sinh(np.minimum(np.sqrt(screening) * sides, _STEEPEST) / 2.0) / sides) ** 2


@inner_kernel
def _pattern(levels: Levels, column: int, row: int, side: int) -> tuple[int, int]:
    """How a square is cut; and which of its corners touch an unsafe cell, as bits."""
    level = 0
    while 1 << level < side:
        level += 1
    x, y = column + HALO >> level, row + HALO >> level
    smaller = walls = 0  # bit k: what lies across side k, from corner k to the next, is not a whole square
    for k in range(4):
        if levels[level, y + PLACES[2 * k + 1, 1] - 1, x + PLACES[2 * k + 1, 0] - 1] < 0:
            smaller |= 1 << k
        if level == 0 and levels[0, y + PLACES[2 * k, 1] - 1, x + PLACES[2 * k, 0] - 1] < 0:
            walls |= 1 << k
    split = smaller
    if level == 0:
        walls = (walls | smaller | smaller << 1 | smaller >> 3) & 15
        # A doorway one cell wide has h = 0 at both ends, and would be shut without a node between them.
        split = ~smaller & walls & (walls >> 1 | walls << 3)
    # A diagonal has no weight in the matrix, so opposite free corners are joined through a middle node.
    if split != 0 or walls == 0b0101 or walls == 0b1010 or walls == 0b1111:
        return split, walls
    # The diagonal runs through the odd corner out; else a triangle could have all its vertices on walls.
    odd = walls if walls & walls - 1 == 0 else walls ^ 15
    if odd != 0 and odd & odd - 1 == 0:
        return (_RISING if odd & 0b0101 else _FALLING), walls
    return (_FALLING if (column ^ row) & side else _RISING), walls  # alternating, so as to favour no way


@long_kernel
def _triangulate(levels: Levels, squares: Short) -> Short:
    """Fill in the squares' patterns and nodes. Returns the nodes' places."""
    width = 2 * TILE + 1
    numbers, count = np.zeros(width * width, dtype=np.int16), 0
    for k in range(len(squares)):
        column, row, side = squares[k, COLUMN], squares[k, ROW], squares[k, SIDE]
        pattern, walls = _pattern(levels, column, row, side)
        squares[k, PATTERN] = pattern
        for place in range(9):
            squares[k, NODES + place] = -1
            if _USED[pattern] >> place & 1 and not (place & 1 == 0 and walls >> (place >> 1) & 1):
                spot = (2 * row + side * PLACES[place, 1]) * width + 2 * column + side * PLACES[place, 0]
                count += 1 - numbers[spot]
                squares[k, NODES + place], numbers[spot] = spot, 1
    places, count = np.empty((count, 2), dtype=np.int16), 0
    for spot in range(len(numbers)):
        if numbers[spot]:
            numbers[spot], places[count, 0], places[count, 1] = count, spot % width, spot // width
            count += 1
    renumber(squares, numbers)
    return places


@long_kernel
def renumber(squares: Short, numbers: Short) -> None:
    """Give each node of the squares its new number."""
    for k in range(len(squares)):
        for place in range(NODES, NODES + 9):
            if squares[k, place] >= 0:
                squares[k, place] = numbers[squares[k, place]]


@long_kernel
def _means(codes: Codes, values: Array, squares: Short) -> Array:
    means = np.empty(len(squares))
    for k in range(len(squares)):
        total, side = 0.0, squares[k, SIDE]
        for row in range(side):
            for column in range(side):
                total += values[codes[HALO + squares[k, ROW] + row, HALO + squares[k, COLUMN] + column]]
        means[k] = total / (side * side)
    return means


@long_kernel
def triangles_of(squares: Short) -> tuple[Array, Short, Short]:
    """For each triangle: its corners (3, 2) in cells, anticlockwise; their nodes; and its square."""
    count = 0
    for k in range(len(squares)):
        count += _COUNTS[squares[k, PATTERN]]
    corners, nodes = np.empty((count, 3, 2)), np.empty((count, 3), dtype=np.int16)
    owners, count = np.empty(count, dtype=np.int16), 0
    for k in range(len(squares)):
        pattern, half = squares[k, PATTERN], 0.5 * squares[k, SIDE]
        for triangle in range(_COUNTS[pattern]):
            for corner in range(3):
                place = TRIANGLES[pattern, triangle, corner]
                corners[count, corner, 0] = squares[k, COLUMN] + half * PLACES[place, 0]
                corners[count, corner, 1] = squares[k, ROW] + half * PLACES[place, 1]
                nodes[count, corner] = squares[k, NODES + place]
            owners[count] = k
            count += 1
    return corners, nodes, owners
