"""One step of A = L D Lᵀ for an M-matrix: a piece of the map eliminates its inner nodes, and leaves its rim.

A piece numbers its own nodes, the inner ones first. A tile is sparse. Where two pieces join, all that is
left of them is dense.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._geometry.plane import Array, Mask
from .._jit import inner_kernel, long_kernel
from .mesh import Index
from .quadtree import Short
from .staged import STAGE, add, add_scaled, normal

Unsigned = NDArray[np.uint16]  # indices that Numba need not check for a sign

_PLAIN = np.zeros(0, dtype=np.int32)


class Factor(NamedTuple):
    """For the inner nodes: −L by columns, without its diagonal, and D."""

    starts: Index
    rows: Unsigned
    mantissas: Array
    stages: Index  # empty if they are all 0
    pivots: Array


class Remainder(NamedTuple):
    """The Schur complement on the rim: its diagonal, and minus what lies right of that, row after row."""

    diagonal: Array
    mantissas: Array
    stages: Index  # empty if they are all 0


def eliminate_tile(
    diagonal: Array, edges: Short, couplings: Array, ordering: tuple[Short, Index, Index, Short]
) -> tuple[Factor, Remainder]:
    """For the matrix with −``couplings`` on ``edges``, which may repeat, in the `minimum_degree` order."""
    starts = ordering[1]
    inner, entries = len(starts) - 1, int(starts[-1])
    left = _row_start(len(diagonal) - inner, len(diagonal) - inner)
    factor = np.empty(entries, dtype=np.uint16), np.empty(entries), np.zeros(entries, dtype=np.int32)
    pivots, rest, rest_stages = np.empty(len(diagonal)), np.empty(left), np.zeros(left, dtype=np.int32)
    staged = _eliminate_sparse(diagonal, edges, couplings, *ordering, *factor, pivots, rest, rest_stages)
    return (
        Factor(starts, factor[0], factor[1], factor[2] if staged else _PLAIN, pivots[:inner]),
        Remainder(pivots[inner:], rest, rest_stages if staged else _PLAIN),
    )


def eliminate_joint(parts: list[tuple[Remainder, Index]], inner: int, size: int) -> tuple[Factor, Remainder]:
    """For the sum of remainders, each with the numbers that its nodes have among the ``size``."""
    diagonal, staged = np.zeros(size), np.zeros(size, dtype=bool)
    matrix, stages = np.zeros(_row_start(size, size)), np.zeros(_row_start(size, size), dtype=np.int32)
    for remainder, numbers in parts:
        _add_remainder(*remainder, numbers, diagonal, matrix, stages, staged)
    _eliminate_dense(diagonal, matrix, stages, staged, inner)
    rest = _row_start(inner, size)
    return (
        Factor(*_columns(diagonal, matrix, stages, staged, inner), diagonal[:inner]),
        Remainder(diagonal[inner:], matrix[rest:].copy(), stages[rest:].copy() if staged.any() else _PLAIN),
    )


@inner_kernel
def _row_start(row: int, size: int) -> int:
    """In a triangle stored as a `Remainder` is."""
    return row * (2 * size - row - 1) >> 1


@long_kernel
def _eliminate_sparse(
    diagonal: Array,
    edges: Short,
    couplings: Array,
    ranks: Short,
    starts: Index,
    row_starts: Index,
    columns: Short,
    rows: Unsigned,
    mantissas: Array,
    stages: Index,
    pivots: Array,
    rest: Array,
    rest_stages: Index,
) -> bool:
    """Row by row: solve L y = −A[:k, k]; then −L_kj = y_j / D_j, and D_k = A_kk − Σ y_j² / D_j.

    What is left in y for the rim is the remainder. Fills the last six arrays, and says if they have stages.
    """
    size, inner = len(diagonal), len(starts) - 1
    last_edge, edge_before = np.zeros(size, dtype=np.int32), np.empty(len(edges) + 1, dtype=np.int32)
    for edge in range(len(edges)):  # a list for each row, counted from 1
        k = max(ranks[edges[edge, 0]], ranks[edges[edge, 1]])
        edge_before[edge + 1], last_edge[k] = last_edge[k], edge + 1
    for node in range(size):
        pivots[ranks[node]] = diagonal[node]
    ends, y, y_stages, staged = starts.copy(), np.zeros(size), np.zeros(size, dtype=np.int32), False
    for k in range(size):
        edge = last_edge[k]
        while edge > 0:
            y[min(ranks[edges[edge - 1, 0]], ranks[edges[edge - 1, 1]])] += couplings[edge - 1]
            edge = edge_before[edge]
        pivot = pivots[k]
        for entry in range(np.uint32(row_starts[k]), np.uint32(row_starts[k + 1])):
            j = np.uint16(columns[entry])
            value, end = y[j], np.uint32(ends[j])
            staged |= value < STAGE
            if staged:
                value, stage = normal(value, y_stages[j])
                for p in range(np.uint32(starts[j]), end):
                    i = rows[p]
                    sum_so_far, its_stage = normal(y[i], y_stages[i])
                    y[i], y_stages[i] = add(sum_so_far, its_stage, mantissas[p] * value, stages[p] + stage)
                stages[end], y_stages[j] = stage, 0
            else:
                for p in range(np.uint32(starts[j]), end):
                    y[rows[p]] += mantissas[p] * value
            rows[end], mantissas[end], ends[j], y[j] = k, value / pivots[j], end + 1, 0.0
            if stages[end] == 0:
                pivot -= value * mantissas[end]
        pivots[k] = pivot
        for node in range(inner, k):
            place = _row_start(node - inner, size - inner) + k - node - 1
            rest[place], rest_stages[place] = normal(y[node], y_stages[node])
            staged |= rest_stages[place] != 0
            y[node], y_stages[node] = 0.0, 0
    return staged


@long_kernel
def _add_remainder(
    own_diagonal: Array,
    own: Array,
    own_stages: Index,
    numbers: Index,
    diagonal: Array,
    matrix: Array,
    stages: Index,
    staged: Mask,
) -> None:
    """``staged`` says for each row whether it may have stages."""
    entry = 0
    for a in range(len(numbers)):
        diagonal[numbers[a]] += own_diagonal[a]
        for b in range(a + 1, len(numbers)):
            if own[entry] != 0.0:
                i, j = min(numbers[a], numbers[b]), max(numbers[a], numbers[b])
                place = np.uint64(_row_start(i, len(diagonal)) + j - i - 1)
                stage = own_stages[entry] if len(own_stages) else 0
                if stage != 0 or staged[i]:
                    matrix[place], stages[place] = add(matrix[place], stages[place], own[entry], stage)
                    staged[i] = True
                else:
                    matrix[place] += own[entry]
            entry += 1


@long_kernel
def _eliminate_dense(diagonal: Array, matrix: Array, stages: Index, staged: Mask, inner: int) -> None:
    """In place, row by row. Pivot rows without stages are summed in plain doubles, four at a time."""
    size = len(diagonal)
    places, scales = np.zeros(inner + 3, dtype=np.int64), np.zeros(inner + 3)
    plain, no_stages = np.zeros(size), np.zeros(size, dtype=np.int32)
    for i in range(size):
        begin, end = _row_start(i, size), _row_start(i + 1, size)
        row, row_stages, count = matrix[begin:end], stages[begin:end], 0
        for j in range(min(i, inner)):
            place = _row_start(j, size) + i - j
            value = matrix[place - 1]
            if value == 0.0:
                continue
            if staged[j]:
                scale, stage = normal(value / diagonal[j], stages[place - 1])
                add_scaled(row, row_stages, matrix[place:], stages[place:], scale, stage)
                staged[i] = True
                if stages[place - 1] != 0:
                    continue
            else:
                places[count], scales[count] = place, value / diagonal[j]
                count += 1
            diagonal[i] -= value * value / diagonal[j]

        for k in range(count, count + 3):
            places[k], scales[k] = begin, 0.0
        for k in range(0, count, 4):
            a, b = matrix[places[k] :], matrix[places[k + 1] :]
            c, d = matrix[places[k + 2] :], matrix[places[k + 3] :]
            sa, sb, sc, sd = scales[k], scales[k + 1], scales[k + 2], scales[k + 3]
            for j in range(len(row)):
                plain[j] += (sa * a[j] + sb * b[j]) + (sc * c[j] + sd * d[j])
        tiny = 0
        for j in range(len(row)):
            tiny += (plain[j] > 0.0) & (plain[j] < STAGE)
        if tiny > 0 or staged[i]:
            add_scaled(row, row_stages, plain, no_stages, 1.0, 0)
            deepest = 0
            for j in range(len(row)):
                row_stages[j] *= row[j] != 0.0
                deepest, plain[j] = deepest | row_stages[j], 0.0
            staged[i] = deepest != 0
        else:
            for j in range(len(row)):
                row[j], plain[j] = row[j] + plain[j], 0.0


@long_kernel
def _columns(
    diagonal: Array, matrix: Array, stages: Index, staged: Mask, inner: int
) -> tuple[Index, Unsigned, Array, Index]:
    """The first four of a `Factor`, from the eliminated rows. Walls leave many of their entries 0."""
    size, count, any_staged = len(diagonal), 0, False
    for place in range(_row_start(inner, size)):
        count += matrix[place] != 0.0
    for j in range(inner):
        any_staged |= staged[j]
    starts, rows = np.zeros(inner + 1, dtype=np.int32), np.empty(count, dtype=np.uint16)
    mantissas, kept_stages = np.empty(count), np.zeros(count if any_staged else 0, dtype=np.int32)
    count = place = 0
    for j in range(inner):
        for i in range(j + 1, size):
            if matrix[place] != 0.0:
                rows[count], mantissas[count] = i, matrix[place] / diagonal[j]
                if any_staged:
                    mantissas[count], kept_stages[count] = normal(mantissas[count], stages[place])
                count += 1
            place += 1
        starts[j + 1] = count
    return starts, rows, mantissas, kept_stages
