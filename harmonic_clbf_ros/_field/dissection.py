"""Nested dissection along the sides of tiles, kept as a tree, so that a change redoes only its ancestors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import kernel, long_kernel
from .cells import TILE, Lattice
from .elimination import Factor, Remainder, eliminate_joint
from .flat_tree import FlatTree, joint_tree, tile_tree
from .mesh import Index
from .tile import Tile

Keys = NDArray[np.int64]  # places on the lattice in half cells, as y × 2³² + x
Place = tuple[int, int]  # of a tile: (row, column)
Box = tuple[int, int, int, int]  # in tiles: the first row and column, and those just past the last

_LOYALTY = 2.0  # a cut is kept until it is this much worse than the best


class Piece(NamedTuple):
    """Some tiles, with all but the nodes on their rim eliminated. It never changes."""

    rim: Keys  # ascending
    remainder: Remainder
    tree: FlatTree
    owned: tuple[Factor | Piece | Index, ...]  # all that the tree holds addresses of


class Branch(NamedTuple):
    """A box of tiles: a single one, or two halves that meet at row or column ``line``."""

    box: Box
    piece: Piece
    axis: int = -1
    line: int = 0
    halves: tuple[Branch | None, ...] = ()


def dissect(
    before: Branch | None, lattice: Lattice, tiles: dict[Place, Tile], changed: list[Place]
) -> Branch | None:
    """The tree of ``tiles``, with every branch of ``before`` that has no ``changed`` tile; None if empty."""
    weights = np.zeros((lattice.rows, lattice.columns, 3), dtype=np.int64)
    for (row, column), tile in tiles.items():
        weights[row - lattice.row, column - lattice.column] = tile.weights
    box = lattice.row, lattice.column, lattice.row + lattice.rows, lattice.column + lattice.columns
    return _grow(box, weights, tiles, before, changed)


def _grow(
    box: Box, weights: NDArray[np.int64], tiles: dict[Place, Tile], old: Branch | None, changed: list[Place]
) -> Branch | None:
    """``weights`` and ``changed`` are those of the box. ``old`` is any branch that may overlap it."""
    while old is not None and old.halves and not box[old.axis] < old.line < box[old.axis + 2]:
        old = old.halves[box[old.axis] >= old.line]
    if old is not None and old.box == box and not changed:
        return old
    row, column, top, right = box
    if top - row == right - column == 1:
        return Branch(box, _leaf(tiles[row, column], row, column)) if (row, column) in tiles else None
    old_cut = (old.axis, old.line - box[old.axis]) if old is not None and old.halves else (-1, 0)
    axis, offset = _cut(np.ascontiguousarray(weights), *old_cut)
    if axis < 0:
        return None
    line = box[axis] + offset
    if axis == 0:
        low = ((row, column, line, right), weights[:offset])
        high = ((line, column, top, right), weights[offset:])
    else:
        low = ((row, column, top, line), weights[:, :offset])
        high = ((row, line, top, right), weights[:, offset:])
    halves = (
        _grow(*low, tiles, old, [place for place in changed if place[axis] < line]),
        _grow(*high, tiles, old, [place for place in changed if place[axis] >= line]),
    )
    pieces = [half.piece for half in halves if half is not None]
    return Branch(box, _join(box, *pieces) if len(pieces) == 2 else pieces[0], axis, line, halves)


def _leaf(tile: Tile, row: int, column: int) -> Piece:
    rim = (tile.rim + np.array([2 * TILE * column, 2 * TILE * row])) @ np.array([1, 1 << 32])
    return Piece(rim, tile.remainder, tile_tree(tile.factor, len(rim), row, column), (tile.factor,))


def _join(box: Box, low: Piece, high: Piece) -> Piece:
    rim, inner, in_low, in_high = _unite(low.rim, high.rim, *(2 * TILE * edge for edge in box))
    parts = [(low.remainder, in_low), (high.remainder, in_high)]
    factor, remainder = eliminate_joint(parts, inner, inner + len(rim))
    tree = joint_tree(factor, len(rim), low.tree, in_low, high.tree, in_high)
    return Piece(rim, remainder, tree, (factor, low, in_low, high, in_high))


@kernel
def _cut(weights: NDArray[np.int64], old_axis: int, old_offset: int) -> tuple[int, int]:
    """The axis and offset of the cut with the fewest nodes for the halves that it leaves; −1 with no nodes.

    It finds the doorways, and keeps off the dense rows of nodes along walls.
    """
    (rows, columns, _), best_axis, best_offset, least = weights.shape, -1, 0, np.inf
    for axis in range(2):
        length = columns if axis else rows
        on_line, within, total = np.zeros(length), np.zeros(length), 0.0
        for i in range(rows):
            for j in range(columns):
                on_line[j if axis else i] += weights[i, j, axis]
                within[j if axis else i] += weights[i, j, 2]
                total += weights[i, j, 2]
        below = 0.0
        for offset in range(1, length if total else 0):
            below += within[offset - 1]
            cost = (on_line[offset] + 1.0) / ((below + 1.0) * (total - below + 1.0))
            if axis == old_axis and offset == old_offset:
                cost /= _LOYALTY
            elif min(offset, length - offset) < length // 4:  # so that the tree stays shallow
                continue
            if cost < least:
                best_axis, best_offset, least = axis, offset, cost
    return best_axis, best_offset


@long_kernel
def _unite(a: Keys, b: Keys, bottom: int, left: int, top: int, right: int) -> tuple[Keys, int, Index, Index]:
    """The box's rim; how many nodes lie within it; and the numbers of ``a`` and ``b`` among the two."""
    rim = np.empty(len(a) + len(b), dtype=np.int64)
    in_a, in_b = np.empty(len(a), dtype=np.int32), np.empty(len(b), dtype=np.int32)
    i = j = inner = outer = 0
    while i < len(a) or j < len(b):
        key = a[i] if j == len(b) or (i < len(a) and a[i] < b[j]) else b[j]
        if bottom < key >> 32 < top and left < key & 0xFFFFFFFF < right:
            number, inner = inner, inner + 1
        else:
            rim[outer], number, outer = key, -1 - outer, outer + 1
        if i < len(a) and a[i] == key:
            in_a[i], i = number, i + 1
        if j < len(b) and b[j] == key:
            in_b[j], j = number, j + 1
    for numbers in in_a, in_b:
        for k in range(len(numbers)):
            if numbers[k] < 0:
                numbers[k] = inner - 1 - numbers[k]
    return rim[:outer], inner, in_a, in_b
