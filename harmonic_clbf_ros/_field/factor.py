"""A = L D Lᵀ for an M-matrix, and substitution with staged rescaling.

No entry of L below the diagonal is positive, so with a source of one sign the substitutions only add: nothing
cancels, and the smallest h is as accurate as the largest. What is left to fail is the range of a double. So
a number is kept as a mantissa and a stage, mantissa × `STAGE`^stage, and moves to the next stage whenever it
falls below `STAGE`. That holds for L too, whose entries couple places that may be far apart.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._geometry.plane import Array
from .._jit import inner_kernel, long_kernel
from .mesh import offsets
from .ordering import elimination_order
from .quadtree import Index

STAGE = 2.0**-480  # about 3e-145: the product of two mantissas is still a normal double

Unsigned = NDArray[np.uint32]  # indices that Numba need not check for a sign


class Factor(NamedTuple):
    """−L by columns, without its diagonal, and D. Unknowns are numbered in the order of elimination."""

    starts: Unsigned
    rows: Unsigned
    mantissas: Array
    stages: Index
    is_staged: NDArray[np.bool_]  # for each column: has it an entry past stage 0
    pivots: Array
    bounds: Index  # the first unknown of each connected part, and then their number


def factorise(matrix: sparse.csr_matrix, places: Index) -> tuple[Factor, Index]:
    """The factor of a symmetric M-matrix whose nodes lie at ``places``, and their order of elimination."""
    size, starts, columns = (
        len(places),
        np.asarray(matrix.indptr, np.int32),
        np.asarray(matrix.indices, np.int32),
    )
    order, bounds = elimination_order(starts, columns, places)
    rank = np.empty_like(order)
    rank[order] = np.arange(size, dtype=np.int32)
    columns = rank[columns]

    parents, marks, scratch = np.full((3, size), -1, dtype=np.int32)
    counts = np.zeros(size, dtype=np.int32)
    _count_entries(order, starts, columns, parents, marks, counts)
    column_starts = offsets(counts).view(np.uint32)
    entries = int(column_starts[-1])
    factor = Factor(
        column_starts,
        np.empty(entries, dtype=np.uint32),
        np.empty(entries),
        np.zeros(entries, dtype=np.int32),  # takes no memory until it is written to
        np.zeros(size, dtype=bool),
        np.empty(size),
        bounds,
    )
    marks[:] = -1
    work = parents, marks, scratch, column_starts.copy(), np.zeros(size), np.zeros(size, dtype=np.int32)
    _eliminate(order, starts, columns, matrix.data, factor, *work)
    return factor, order


def part_of(factor: Factor, unknowns: np.ndarray) -> NDArray[np.intp]:
    """The connected part that each unknown belongs to."""
    return factor.bounds.searchsorted(unknowns, side="right") - 1


@long_kernel
def _count_entries(
    order: Index, starts: Index, columns: Index, parents: Index, marks: Index, counts: Index
) -> None:
    """Row k of L has entries on the paths up the elimination tree from those of A to k."""
    for k in range(len(order)):
        for entry in range(starts[order[k]], starts[order[k] + 1]):
            j = columns[entry]
            while j < k and marks[j] != k:
                if parents[j] < 0:
                    parents[j] = k
                counts[j] += 1
                marks[j] = k
                j = parents[j]


@long_kernel
def _eliminate(
    order: Index,
    starts: Index,
    columns: Index,
    values: Array,
    factor: Factor,
    parents: Index,
    marks: Index,
    pattern: Index,
    ends: Unsigned,
    y: Array,
    y_stages: Index,
) -> None:
    """Row by row: solve L y = −A[:k, k]; then −L_kj = y_j / D_j, and D_k = A_kk − Σ y_j² / D_j."""
    column_starts, rows, mantissas, stages, is_staged, pivots, _ = factor
    for k in range(len(order)):
        top, pivot = len(pattern), 0.0
        for entry in range(starts[order[k]], starts[order[k] + 1]):
            j, length = columns[entry], 0
            if j == k:
                pivot = values[entry]
            elif j < k:
                y[j] = -values[entry]
            while j < k and marks[j] != k:
                pattern[length], marks[j], length = j, k, length + 1
                j = parents[j]
            for step in range(length):  # ahead of the paths found before, which it leads into
                top -= 1
                pattern[top] = pattern[length - 1 - step]
        all_plain = True
        for place in range(top, len(pattern)):
            j = pattern[place]
            value, stage = _normal(y[j], y_stages[j])
            y[j], y_stages[j] = 0.0, 0
            all_plain &= stage == 0 and not is_staged[j]
            if all_plain:
                for p in range(column_starts[j], ends[j]):
                    y[rows[p]] += mantissas[p] * value
            else:
                for p in range(column_starts[j], ends[j]):
                    i = rows[p]
                    y[i], y_stages[i] = _add(y[i], y_stages[i], mantissas[p] * value, stages[p] + stage)
            rows[ends[j]], mantissas[ends[j]] = k, value / pivots[j]
            if stage == 0:
                pivot -= value * value / pivots[j]
            else:
                stages[ends[j]], is_staged[j] = stage, True
            ends[j] += 1
        pivots[k] = pivot


@inner_kernel
def _normal(mantissa: float, stage: int) -> tuple[float, int]:
    """The same number, with a mantissa of at least `STAGE` unless it is 0."""
    while 0.0 < mantissa < STAGE:
        mantissa, stage = mantissa / STAGE, stage + 1
    return mantissa, stage


@inner_kernel
def _add(a: float, a_stage: int, b: float, b_stage: int) -> tuple[float, int]:
    """The sum of two staged numbers, neither negative."""
    if a_stage == b_stage or b == 0.0:
        return a + b, a_stage
    if a == 0.0:
        return b, b_stage
    a, a_stage = _normal(a, a_stage)
    b, b_stage = _normal(b, b_stage)
    if a_stage > b_stage:
        a, a_stage, b, b_stage = b, b_stage, a, a_stage
    return a + (b if b_stage == a_stage else b * STAGE if b_stage == a_stage + 1 else 0.0), a_stage


def substitute(factor: Factor, sources: np.ndarray, strengths: Array) -> tuple[int, Array, Index]:
    """Solve A x = b, where b is zero but for positive ``strengths`` at distinct ``sources``.

    Only the connected parts with a source are visited. Returns the number of the first unknown among them,
    and the mantissas and stages of x from there on.
    """
    parts = part_of(factor, sources)
    first = int(factor.bounds[parts.min()])
    x = np.zeros(factor.bounds[parts.max() + 1] - first)
    stages = np.zeros(len(x), dtype=np.int32)
    x[sources - first] = strengths
    _forward(factor, first, x, stages)
    _backward(factor, first, x, stages)
    return first, x, stages


@long_kernel
def _forward(factor: Factor, first: int, x: Array, x_stages: Index) -> None:
    """x ← D⁻¹ L⁻¹ x. From a point source this touches one path up the elimination tree."""
    starts, rows, mantissas, stages, _, pivots = factor[:6]
    for j in range(len(x)):
        if x[j] == 0.0:
            continue
        value, stage = _normal(x[j], x_stages[j])
        for p in range(starts[first + j], starts[first + j + 1]):
            i = rows[p] - first
            x[i], x_stages[i] = _add(x[i], x_stages[i], mantissas[p] * value, stages[p] + stage)
        x[j], x_stages[j] = value / pivots[first + j], stage


@long_kernel
def _backward(factor: Factor, first: int, x: Array, x_stages: Index) -> None:
    """x ← L⁻ᵀ x. Most columns lie within one stage, and cost what they would in plain doubles."""
    starts, rows, mantissas, stages, is_staged = factor[:5]
    starts, is_staged, offset = starts[first:], is_staged[first:], np.uint32(first)
    all_plain = True
    for step in range(len(x)):
        j = np.uint64(len(x) - 1 - step)
        begin, end = starts[j], starts[j + np.uint64(1)]
        total, stage, mixed = 0.0, 0, is_staged[j]
        if all_plain:
            for p in range(end - begin):  # the parent last, as it has only just been worked out
                q = np.uint64(end - 1 - p)
                total += mantissas[q] * x[rows[q] - offset]
            if total >= STAGE and x[j] == 0.0 and not mixed:
                x[j] = total
                continue
        elif begin < end:
            stage = x_stages[rows[begin] - offset]
            for p in range(begin, end):
                total += mantissas[p] * x[rows[p] - offset]
                mixed |= x_stages[rows[p] - offset] != stage
        if mixed:
            total = 0.0
            for p in range(begin, end):
                i = rows[p] - offset
                total, stage = _add(total, stage, mantissas[p] * x[i], stages[p] + x_stages[i])
        if x[j] > 0.0:
            total, stage = _add(total, stage, x[j], x_stages[j])
        total, stage = _normal(total, stage)
        x[j], x_stages[j] = total, stage
        all_plain &= stage == 0
