"""Sets of points, thinned and compared on a hashed lattice."""

import math

import numpy as np
from numpy.typing import NDArray

from ..._geometry.plane import Array, Mask
from ..._jit import inner_kernel, kernel

_EMPTY = -(2**62)


@inner_kernel
def _slot(keys: NDArray[np.int64], key: int) -> int:
    """Where a key is in an open hash table, or would go."""
    slot = ((key * 0x5851F42D4C957F2D) >> 24) & (len(keys) - 1)
    while keys[slot] != _EMPTY and keys[slot] != key:
        slot = (slot + 1) & (len(keys) - 1)
    return slot


@inner_kernel
def _key(x: float, y: float, size: float) -> int:
    return math.floor(x / size) * 1_000_003 + math.floor(y / size) + int(size * 4096) * 2**44


@inner_kernel
def _table_size(count: int) -> int:
    size = 16
    while size < 2 * count:
        size *= 2
    return size


@kernel
def one_a_square(points: Array, sizes: Array, ranks: Array) -> Mask:
    """Of the points that share a square of their size, keep the one of the lowest rank."""
    keys = np.full(_table_size(len(points)), _EMPTY)
    holders, keep = np.empty(len(keys), np.int64), np.zeros(len(points), np.bool_)
    for i in range(len(points)):
        key = _key(points[i, 0], points[i, 1], sizes[i])
        slot = _slot(keys, key)
        if keys[slot] == key:
            if ranks[i] >= ranks[holders[slot]]:
                continue
            keep[holders[slot]] = False
        keys[slot], holders[slot], keep[i] = key, i, True
    return keep


@kernel
def strays(points: Array, others: Array, size: float) -> Mask:
    """Which points have none of ``others`` in their square or the eight round it."""
    keys = np.full(_table_size(len(others)), _EMPTY)
    for i in range(len(others)):
        key = _key(others[i, 0], others[i, 1], size)
        keys[_slot(keys, key)] = key
    alone = np.ones(len(points), np.bool_)
    for i in range(len(points)):
        middle = _key(points[i, 0], points[i, 1], size)
        for k in range(4, 13):  # its own square first
            key = middle + (k % 9 // 3 - 1) * 1_000_003 + k % 3 - 1
            if keys[_slot(keys, key)] == key:
                alone[i] = False
                break
    return alone
