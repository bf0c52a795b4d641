"""The factors of all the pieces of a map as one array, for kernels.

A plan has a row for each piece, before those of its halves. It holds the addresses of the piece's arrays, so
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

Plan = NDArray[np.int64]

# How many rows back its parent is, and the address of its rim's numbers there; its first entry in a solution;
# its tile, or −1; how many inner nodes it has, and how many in all; and the addresses of its `Factor`.
PARENT, _NUMBERS, FIRST, TILE_ROW, TILE_COLUMN, INNER, SIZE, _STARTS, _ROWS, _VALUES, STAGES, _PIVOTS = range(
    12
)


def tile_plan(factor: Factor, rim: int, row: int, column: int) -> Plan:
    """For a tile with ``rim`` nodes left."""
    addresses = [array.ctypes.data if len(array) else 0 for array in factor]
    return np.array([[0, 0, 0, row, column, len(factor.pivots), len(factor.pivots) + rim, *addresses]])


def joint_plan(factor: Factor, rim: int, low: Plan, in_low: Index, high: Plan, in_high: Index) -> Plan:
    """For a piece and its two halves, whose rims have the numbers ``in_low`` and ``in_high`` in it."""
    plan = np.concatenate([tile_plan(factor, rim, -1, -1), low, high])
    for row, numbers in (1, in_low), (1 + len(low), in_high):
        plan[row, PARENT], plan[row, _NUMBERS] = row, numbers.ctypes.data
    return plan


def whole_plan(plan: Plan | None, owner: object) -> Plan:
    """The root's plan, ready for use. It keeps alive ``owner``, who holds the arrays that it points to."""
    plan = np.zeros((0, _PIVOTS + 1), dtype=np.int64) if plan is None else plan.copy()
    plan[1:, FIRST] = plan[:-1, SIZE].cumsum()
    return np.asarray(_Holder(plan, owner))


class _Holder:
    def __init__(self, array: np.ndarray, owner: object) -> None:
        self.__array_interface__, self.held = array.__array_interface__, (array, owner)


def length_of(plan: Plan) -> int:
    """Of a solution."""
    return int(plan[-1, FIRST] + plan[-1, SIZE])


def piece_of(plan: Plan, entries: Any) -> Any:
    """The piece whose run holds each of some entries of a solution."""
    return plan[:, FIRST].searchsorted(entries, side="right") - 1


@intrinsic
def _pointer(typing_context: Any, address: Any, like: Any) -> Any:
    kind = types.CPointer(like)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(kind))

    return kind(types.int64, like), generate


@inner_kernel
def factor_of(plan: Plan, piece: int) -> Any:
    """Pointers to the arrays of a piece's `Factor`. Its stages exist only if its `STAGES` is not 0."""
    return (
        _pointer(plan[piece, _STARTS], np.int32(0)),
        _pointer(plan[piece, _ROWS], np.uint16(0)),
        _pointer(plan[piece, _VALUES], np.float64(0)),
        _pointer(plan[piece, STAGES], np.int32(0)),
        _pointer(plan[piece, _PIVOTS], np.float64(0)),
    )


@inner_kernel
def in_parent(plan: Plan, piece: int, node: int) -> int:
    """The entry of a solution that a node on a piece's rim has in its parent."""
    numbers = _pointer(plan[piece, _NUMBERS], np.int32(0))
    return plan[piece - plan[piece, PARENT], FIRST] + numbers[node - plan[piece, INNER]]


@kernel
def part_of(plan: Plan, piece: int, entry: int) -> int:
    """A name for the connected part that an entry lies in: the entry of its node that is eliminated last."""
    while True:
        starts, rows = factor_of(plan, piece)[:2]
        node = entry - plan[piece, FIRST]
        while node < plan[piece, INNER]:
            if starts[node] == starts[node + 1]:
                return plan[piece, FIRST] + node
            node = np.int64(rows[starts[node]])
        piece, entry = piece - plan[piece, PARENT], in_parent(plan, piece, node)


@long_kernel
def all_parts(plan: Plan) -> tuple[Index, Index]:
    """`part_of` for every entry; and under each part's name, how many nodes it has."""
    length = plan[-1, FIRST] + plan[-1, SIZE]
    parts, sizes = np.empty(length, dtype=np.int32), np.zeros(length, dtype=np.int32)
    for piece in range(len(plan)):
        (starts, rows), first = factor_of(plan, piece)[:2], plan[piece, FIRST]
        for j in range(plan[piece, INNER], plan[piece, SIZE]):
            parts[first + j] = parts[in_parent(plan, piece, j)]
        for j in range(plan[piece, INNER] - 1, -1, -1):
            part = parts[first + rows[starts[j]]] if starts[j] < starts[j + 1] else first + j
            parts[first + j] = part
            sizes[part] += 1
    return parts, sizes
