"""Squares that cover a tile's safe cells: single cells at walls, and doubling in size away from them.

A square of side s has at least s − 1 safe cells all round it, and neighbours of s/2 to 2s.
"""

import numpy as np
from numpy.typing import NDArray

from .._jit import long_kernel
from .cells import HALO, TILE, Codes

Short = NDArray[np.int16]
Levels = NDArray[np.int8]

DEPTH = 4  # squares of up to 16 cells
ROOTS = TILE >> DEPTH  # along a tile's side
NOTHING = -1
UNSAFE, MIXED = -2, -1
COLUMN, ROW, SIDE, PATTERN, NODES = range(5)  # in a row of `squares`; the last two are the mesh's
_MOST_BRANCHES = (4 * TILE * TILE) // 3


@long_kernel
def pyramid(codes: Codes, deepest: Levels) -> Levels:
    """[level, row, column] for a tile's window: may the aligned block of 2^level cells be one square.

    If so it holds the deepest level that its cells allow, which ``deepest`` gives for each code. Else it is
    `UNSAFE` if they all are, or `MIXED`.
    """
    size = len(codes)
    levels = np.empty((DEPTH + 1, size, size), dtype=np.int8)
    for row in range(size):
        for column in range(size):
            levels[0, row, column] = deepest[codes[row, column]]
    for level in range(DEPTH):
        size //= 2
        for row in range(size):
            for column in range(size):
                least, most, around = DEPTH, UNSAFE, DEPTH
                for k in range(4):
                    quarter = levels[level, 2 * row + (k >> 1), 2 * column + (k & 1)]
                    least, most = min(least, quarter), max(most, quarter)
                if least > level and 0 < row < size - 1 and 0 < column < size - 1:
                    for i in range(4):
                        for j in range(4):
                            around = min(around, levels[level, 2 * row - 1 + i, 2 * column - 1 + j])
                    levels[level + 1, row, column] = least if around >= 0 else MIXED
                else:
                    levels[level + 1, row, column] = UNSAFE if most == UNSAFE else MIXED
    return levels


@long_kernel
def subdivide(levels: Levels) -> tuple[Short, Short]:
    """The branches and the squares of a tile, in cells from its corner.

    The branches start with the largest blocks, row by row. An entry is `NOTHING`, or −2 minus the number of
    a square, or the place of its four quarters among the branches.
    """
    branches = np.empty(_MOST_BRANCHES, dtype=np.int16)
    blocks = np.empty((_MOST_BRANCHES, 3), dtype=np.int16)  # for each branch: column, row, level
    squares = np.empty((TILE * TILE, NODES + 9), dtype=np.int16)
    found = ROOTS * ROOTS
    for k in range(found):
        blocks[k, 0], blocks[k, 1], blocks[k, 2] = k % ROOTS << DEPTH, k // ROOTS << DEPTH, DEPTH
    done = count = 0
    while done < found:
        column, row, level = blocks[done, 0], blocks[done, 1], blocks[done, 2]
        kind = levels[level, row + HALO >> level, column + HALO >> level]
        if kind == UNSAFE:
            branches[done] = NOTHING
        elif kind == MIXED:
            branches[done], half = found, 1 << level - 1
            for k in range(4):
                blocks[found, 0], blocks[found, 1] = column + half * (k & 1), row + half * (k >> 1)
                blocks[found, 2] = level - 1
                found += 1
        else:
            branches[done] = -2 - count
            squares[count, COLUMN], squares[count, ROW], squares[count, SIDE] = column, row, 1 << level
            count += 1
        done += 1
    return branches[:found], squares[:count]
