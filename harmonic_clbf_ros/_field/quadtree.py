"""Squares that cover the safe cells: single cells at walls, and doubling in size away from them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._geometry.clearance import Mask

Index = NDArray[np.int32]

NOTHING = -1
MAX_SQUARES = 20_000_000  # about 10 GB; a warehouse of 100,000 m² at 0.05 m a cell needs 4 million
# A square's corners, and its sides (each from a corner to the next), anticlockwise from the lower left.
CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))
_ACROSS_SIDES = ((0, -1), (1, 0), (0, 1), (-1, 0))


class Quadtree(NamedTuple):
    """In cells. A square of side s has at least s − 1 safe cells all round it, and neighbours of s/2 to 2s.

    ``branches`` starts with the blocks of side 2^``depth``, row by row. An entry is `NOTHING`, or −2 minus
    the number of a square, or the place of its four quarters in ``branches``.
    """

    branches: Index
    depth: int
    squares: Index  # rows of (column, row, side)
    wall_corners: NDArray[np.uint8]  # bit k: corner k touches an unsafe cell
    split_sides: NDArray[np.uint8]  # bit k: side k needs a node in its middle


def build_quadtree(safe: Mask, depth: int, keep_fine: Mask | None = None) -> Quadtree:
    """Cover ``safe`` with squares of at most 2^``depth`` cells; those of ``keep_fine`` stay single."""
    block = 1 << depth
    whole = [np.pad(safe, [(0, -size % block) for size in safe.shape])]
    some = whole[:]
    for level in range(depth):
        inner = _interior(whole[-1])
        if level == 0 and keep_fine is not None:
            inner[: len(safe), : safe.shape[1]] &= ~keep_fine
        whole.append(_halve(inner, np.logical_and))
        some.append(_halve(some[-1], np.logical_or))
    _check_count(whole)

    rows, columns = (axis.ravel() for axis in np.indices(whole[-1].shape, dtype=np.int32))
    branches, squares, corners, sides = [], [], [], []
    entries = count = 0
    for level in range(depth, -1, -1):
        is_square = whole[level][rows, columns]
        is_split = some[level][rows, columns] & ~is_square
        row, column = rows[is_square], columns[is_square]
        entries += len(rows)
        codes = np.full(len(rows), NOTHING, dtype=np.int32)
        codes[is_square] = -2 - count - np.arange(len(row))
        codes[is_split] = entries + 4 * np.arange(np.count_nonzero(is_split))
        count += len(row)
        branches.append(codes)
        squares.append(np.stack([column, row, np.ones_like(row)], axis=1) << level)
        wall_corners, split_sides = _surroundings(whole[level], row, column, level)
        corners.append(wall_corners)
        sides.append(split_sides)
        rows = (2 * rows[is_split, None] + np.array([0, 0, 1, 1], dtype=np.int32)).ravel()
        columns = (2 * columns[is_split, None] + np.array([0, 1, 0, 1], dtype=np.int32)).ravel()
    return Quadtree(
        np.concatenate(branches),
        depth,
        np.concatenate(squares),
        np.concatenate(corners),
        np.concatenate(sides),
    )


def _interior(mask: Mask) -> Mask:
    """The entries whose eight neighbours are set too."""
    upright = mask[:-2] & mask[1:-1] & mask[2:]
    inner = np.zeros_like(mask)
    inner[1:-1, 1:-1] = upright[:, :-2] & upright[:, 1:-1] & upright[:, 2:]
    return inner


def _halve(mask: Mask, combine: np.ufunc) -> Mask:
    pairs = combine(mask[::2], mask[1::2]).view(np.uint16)  # two columns at a time: no strided pass
    return pairs == 0x0101 if combine is np.logical_and else pairs != 0


def _check_count(whole: list[Mask]) -> None:
    counts = [np.count_nonzero(mask) for mask in whole]
    squares = counts[0] - 3 * sum(counts[1:])
    if squares > MAX_SQUARES:
        raise InputError(
            f"this map needs a mesh of {squares:,} squares, past the limit of {MAX_SQUARES:,}; "
            "crop it, clean it of speckle or use a coarser resolution"
        )


def _surroundings(
    whole: Mask, rows: Index, columns: Index, level: int
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """`Quadtree.wall_corners` and `Quadtree.split_sides` for the squares of one size."""
    width = whole.shape[1] + 2
    framed, places = np.pad(whole, 1).ravel(), (rows + 1) * np.intp(width) + columns + 1
    across = [framed[places + dy * width + dx] for dx, dy in _ACROSS_SIDES]
    if level > 0:
        return np.zeros(len(rows), dtype=np.uint8), _bits([~same_size for same_size in across])
    walls = [
        ~(across[k - 1] & across[k] & framed[places + (2 * y - 1) * width + 2 * x - 1])
        for k, (x, y) in enumerate(CORNERS)
    ]
    # A doorway one cell wide has h = 0 at both ends, and would be shut without a node between them.
    return _bits(walls), _bits([across[k] & walls[k] & walls[(k + 1) % 4] for k in range(4)])


def _bits(flags: list[Mask]) -> NDArray[np.uint8]:
    a, b, c, d = (flag.view(np.uint8) for flag in flags)
    return a + 2 * b + 4 * c + 8 * d
