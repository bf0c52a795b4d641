"""An order of elimination that keeps a tile's factor sparse: always the node with the fewest neighbours."""

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers

from .._geometry.plane import Mask
from .._jit import inner_kernel, long_kernel
from .mesh import Index
from .quadtree import Short

_trailing_zeros: Any = numbers.trailing_zeros


@long_kernel
def minimum_degree(edges: Short, on_rim: Mask) -> tuple[Short, Index, Index, Short]:
    """Order a graph's nodes. Those ``on_rim`` come last, as they are, and are not eliminated.

    Returns each node's rank; where each column of L starts; and L's pattern by rows, as starts and columns.
    """
    size = len(on_rim)
    words = (size + 63) >> 6
    graph = np.zeros((size, words), dtype=np.int64)  # bits; an eliminated node's row is its column of L
    for k in range(len(edges)):
        a, b = edges[k, 0], edges[k, 1]
        graph[a, b >> 6] |= 1 << (b & 63)
        graph[b, a >> 6] |= 1 << (a & 63)

    # A ring of nodes for each degree d, which hangs from the entry size + d.
    after, before = np.empty(2 * size + 1, dtype=np.int32), np.empty(2 * size + 1, dtype=np.int32)
    for k in range(len(after)):
        after[k] = before[k] = k
    degrees, row_counts, inner = np.zeros(size, dtype=np.int32), np.zeros(size, dtype=np.int32), 0
    for node in range(size):
        for word in range(words):
            degrees[node] += _count_bits(graph[node, word])
        if not on_rim[node]:
            _move(after, before, node, size + degrees[node])
            inner += 1

    ranks, order = np.empty(size, dtype=np.int16), np.empty(size, dtype=np.int16)
    starts, used, least = np.zeros(inner + 1, dtype=np.int32), np.empty(words, dtype=np.int32), 0
    for rank in range(inner):
        while after[size + least] >= size:
            least += 1
        node = after[size + least]
        after[size + least], before[after[node]] = after[node], size + least
        ranks[node], order[rank], starts[rank + 1] = rank, node, starts[rank] + least
        count = 0
        for word in range(words):
            used[count] = word
            count += graph[node, word] != 0
        for k in range(count):
            bits = graph[node, used[k]]
            while bits:
                other, gained = (used[k] << 6) + _trailing_zeros(bits), -2  # the node, and itself
                bits &= bits - 1
                for i in range(count):
                    new = graph[node, used[i]] & ~graph[other, used[i]]
                    graph[other, used[i]] |= new
                    gained += _count_bits(new)
                graph[other, node >> 6] ^= 1 << (node & 63)
                graph[other, other >> 6] ^= 1 << (other & 63)
                row_counts[other] += 1
                if gained != 0 and not on_rim[other]:
                    degrees[other] += gained
                    least = min(least, degrees[other])
                    _move(after, before, other, size + degrees[other])

    rank = inner
    for node in range(size):
        if on_rim[node]:
            ranks[node], order[rank] = rank, node
            rank += 1
    row_starts, columns = np.zeros(size + 1, dtype=np.int32), np.empty(starts[inner], dtype=np.int16)
    for rank in range(size):
        row_starts[rank + 1] = row_starts[rank] + row_counts[order[rank]]
        row_counts[order[rank]] = row_starts[rank]
    for rank in range(inner):
        for word in range(words):
            bits = graph[order[rank], word]
            while bits:
                other = (word << 6) + _trailing_zeros(bits)
                bits &= bits - 1
                columns[row_counts[other]] = rank
                row_counts[other] += 1
    return ranks, starts, row_starts, columns


@inner_kernel
def _move(after: Index, before: Index, node: int, ring: int) -> None:
    """Out of its own ring, to the end of another."""
    after[before[node]], before[after[node]] = after[node], before[node]
    after[node], before[node] = ring, before[ring]
    after[before[ring]] = node
    before[ring] = node


@inner_kernel
def _count_bits(word: int) -> int:
    """LLVM knows this idiom, and makes one instruction of it."""
    bits = np.uint64(word)
    bits -= bits >> np.uint64(1) & np.uint64(0x5555555555555555)
    bits = (bits & np.uint64(0x3333333333333333)) + (bits >> np.uint64(2) & np.uint64(0x3333333333333333))
    bits = bits + (bits >> np.uint64(4)) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return int(np.int64(bits * np.uint64(0x0101010101010101) >> np.uint64(56)))
