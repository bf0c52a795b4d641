"""The tree of a dissection, with the factors of all its pieces, as one array for kernels.

It has a row for each piece, before those of its halves. A row holds the addresses of the piece's arrays, so
that a change need not copy the factors that it leaves alone. A solution has a run of entries for each piece,
so a node on a rim appears several times, with the same value.
"""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from .._jit import inner_kernel, intrinsic, kernel, long_kernel
from .elimination import Factor
from .mesh import Index

FlatTree = NDArray[np.int64]

# A row's columns. How many rows back its parent is, and the address of its rim's numbers there; its first
# entry in a solution; its tile, or −1; and how many inner nodes it has, and how many in all.
PARENT, _NUMBERS, FIRST, TILE_ROW, TILE_COLUMN, INNER, SIZE = range(7)
_STARTS, _ROWS, _VALUES, STAGES, _PIVOTS = range(7, 12)  # the addresses of its `Factor`


def tile_tree(factor: Factor, rim: int, row: int, column: int) -> FlatTree:
    """For a tile with ``rim`` nodes left."""
    addresses = [array.ctypes.data if len(array) else 0 for array in factor]
    return np.array([[0, 0, 0, row, column, len(factor.pivots), len(factor.pivots) + rim, *addresses]])


def joint_tree(
    factor: Factor, rim: int, low: FlatTree, in_low: Index, high: FlatTree, in_high: Index
) -> FlatTree:
    """For a piece and its two halves, whose rims have the numbers ``in_low`` and ``in_high`` in it."""
    tree = np.concatenate([tile_tree(factor, rim, -1, -1), low, high])
    for row, numbers in (1, in_low), (1 + len(low), in_high):
        tree[row, PARENT], tree[row, _NUMBERS] = row, numbers.ctypes.data
    return tree


def whole_tree(tree: FlatTree | None, owner: object) -> FlatTree:
    """The root's tree, ready for use. It keeps alive ``owner``, who holds the arrays that it points to."""
    tree = np.zeros((0, _PIVOTS + 1), dtype=np.int64) if tree is None else tree.copy()
    tree[1:, FIRST] = tree[:-1, SIZE].cumsum()
    return np.asarray(_Holder(tree, owner))


class _Holder:
    def __init__(self, array: np.ndarray, owner: object) -> None:
        self.__array_interface__, self.held = array.__array_interface__, (array, owner)


def length_of(tree: FlatTree) -> int:
    """Of a solution."""
    return int(tree[-1, FIRST] + tree[-1, SIZE])


def piece_of(tree: FlatTree, entries: Any) -> Any:
    """The piece whose run holds each of some entries of a solution."""
    return tree[:, FIRST].searchsorted(entries, side="right") - 1


@intrinsic
def _pointer(typing_context: Any, address: Any, like: Any) -> Any:
    kind = types.CPointer(like)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(kind))

    return kind(types.int64, like), generate


@inner_kernel
def factor_of(tree: FlatTree, piece: int) -> Any:
    """Pointers to the arrays of a piece's `Factor`. Its stages exist only if its `STAGES` is not 0."""
    return (
        _pointer(tree[piece, _STARTS], np.int32(0)),
        _pointer(tree[piece, _ROWS], np.uint16(0)),
        _pointer(tree[piece, _VALUES], np.float64(0)),
        _pointer(tree[piece, STAGES], np.int32(0)),
        _pointer(tree[piece, _PIVOTS], np.float64(0)),
    )


@inner_kernel
def in_parent(tree: FlatTree, piece: int, node: int) -> int:
    """The entry of a solution that a node on a piece's rim has in its parent."""
    numbers = _pointer(tree[piece, _NUMBERS], np.int32(0))
    return tree[piece - tree[piece, PARENT], FIRST] + numbers[node - tree[piece, INNER]]


@kernel
def part_of(tree: FlatTree, piece: int, entry: int) -> int:
    """A name for the connected part that an entry lies in: the entry of its node that is eliminated last."""
    while True:
        starts, rows = factor_of(tree, piece)[:2]
        node = entry - tree[piece, FIRST]
        while node < tree[piece, INNER]:
            if starts[node] == starts[node + 1]:
                return tree[piece, FIRST] + node
            node = np.int64(rows[starts[node]])
        piece, entry = piece - tree[piece, PARENT], in_parent(tree, piece, node)


@long_kernel
def all_parts(tree: FlatTree) -> tuple[Index, Index]:
    """`part_of` for every entry; and under each part's name, how many nodes it has."""
    length = tree[-1, FIRST] + tree[-1, SIZE]
    parts, sizes = np.empty(length, dtype=np.int32), np.zeros(length, dtype=np.int32)
    for piece in range(len(tree)):
        (starts, rows), first = factor_of(tree, piece)[:2], tree[piece, FIRST]
        for j in range(tree[piece, INNER], tree[piece, SIZE]):
            parts[first + j] = parts[in_parent(tree, piece, j)]
        for j in range(tree[piece, INNER] - 1, -1, -1):
            part = parts[first + rows[starts[j]]] if starts[j] < starts[j + 1] else first + j
            parts[first + j] = part
            sizes[part] += 1
    return parts, sizes
