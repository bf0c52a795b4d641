"""A = L D Lᵀ for an M-matrix, and substitution with staged rescaling.

No entry of L below the diagonal is positive, so with a source of one sign the substitutions only add: nothing
cancels, and the smallest h is as accurate as the largest. What is left to fail is the range of a double. So
a number is kept as a mantissa and a stage, mantissa × `STAGE`^stage, and moves to the next stage whenever it
falls below `STAGE`. That holds for L too, whose entries couple places that may be far apart.
"""

from typing import NamedTuple

import numpy as np
import qdldl
from numpy.typing import NDArray
from scipy import sparse

from .._jit import kernel, long_kernel
from .._world.geometry import Array
from .quadtree import Index

STAGE = 2.0**-480  # about 3e-145: the product of two mantissas is still a normal double
_ZERO = 1 << 28  # the stage of an exact zero

Unsigned = NDArray[np.uint32]  # indices that Numba need not check for a sign


class Factor(NamedTuple):
    """−L by columns, without its diagonal, and D. Unknowns are numbered in the order of elimination."""

    starts: Unsigned
    rows: Unsigned
    mantissas: Array
    stages: Index
    is_staged: NDArray[np.bool_]  # for each column: has it an entry past stage 0
    pivots: Array
    part: Index  # for each unknown, the last unknown of its connected part
    part_start: Index  # for that last unknown, the first


def factorise(matrix: sparse.csr_matrix) -> tuple[Factor, Index]:
    """The factor of a symmetric M-matrix, and the rows of the matrix in their order of elimination."""
    lower, pivots, order = qdldl.Solver(_upper_half(matrix), upper=True).factors()
    size = len(pivots)
    factor = Factor(
        lower.indptr.astype(np.uint32),
        lower.indices.astype(np.uint32),
        np.negative(lower.data, out=lower.data),
        np.zeros(lower.nnz, dtype=np.int32),
        np.zeros(size, dtype=bool),
        np.ascontiguousarray(pivots),
        np.empty(size, dtype=np.int32),
        np.empty(size, dtype=np.int32),
    )
    _find_parts(factor)
    if lower.nnz and factor.mantissas.min() < STAGE:
        places = sparse.csc_matrix(
            (np.arange(lower.nnz, dtype=np.uint32), lower.indices, lower.indptr), lower.shape
        )
        by_row = places.tocsr()
        _restage(factor, by_row.indptr.astype(np.uint32), by_row.indices.astype(np.uint32), by_row.data)
    return factor, order.astype(np.int32)


def _upper_half(matrix: sparse.csr_matrix) -> sparse.csc_matrix:
    """By symmetry the rows of the lower half are the columns of the upper."""
    half = sparse.csc_matrix((matrix.data.copy(), matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)
    half.data *= half.indices <= np.repeat(np.arange(half.shape[0], dtype=np.int32), np.diff(half.indptr))
    half.eliminate_zeros()
    return half


@long_kernel
def _find_parts(factor: Factor) -> None:
    """A column's first entry is its parent in the elimination tree, and each tree is one connected part."""
    starts, rows, part = factor.starts, factor.rows, factor.part
    for j in range(len(part) - 1, -1, -1):
        part[j] = part[rows[starts[j]]] if starts[j] < starts[j + 1] else j
        factor.part_start[part[j]] = j


@kernel
def _add(total: float, stage: int, term: float, term_stage: int) -> tuple[float, int]:
    """The sum of two staged numbers, neither negative."""
    if term < STAGE:
        if term == 0.0:
            return total, stage
        term, term_stage = term / STAGE, term_stage + 1
    if term_stage == stage:
        return total + term, stage
    if term_stage > stage:
        return (total + term * STAGE if term_stage == stage + 1 else total), stage
    return (term + total * STAGE if term_stage == stage - 1 else term), term_stage


@long_kernel
def _restage(factor: Factor, row_starts: Unsigned, columns: Unsigned, places: Unsigned) -> None:
    """Work out again the entries that are too small for stage 0: −L_ij = Σ_k L_ik D_k L_jk / D_j, k < j.

    All of them are fill, so A has no term in the sum. The pivots lost nothing when they underflowed.
    """
    starts, rows, mantissas, stages, is_staged, pivots = factor[:6]
    wanted = np.zeros(len(pivots), dtype=np.uint32)  # for each row, one past its place in the column
    for j in range(len(pivots)):
        for p in range(starts[j], starts[j + 1]):
            if mantissas[p] < STAGE:
                is_staged[j], wanted[rows[p]], mantissas[p], stages[p] = True, p + 1, 0.0, _ZERO
        if not is_staged[j]:
            continue
        for entry in range(row_starts[j], row_starts[j + 1]):
            k, jk = columns[entry], places[entry]
            weight = mantissas[jk] * pivots[k] / pivots[j]
            for ik in range(jk + 1, starts[k + 1]):
                if wanted[rows[ik]] > starts[j]:
                    p = wanted[rows[ik]] - 1
                    term = weight * mantissas[ik]
                    mantissas[p], stages[p] = _add(mantissas[p], stages[p], term, stages[jk] + stages[ik])


def substitute(factor: Factor, sources: Index, strengths: Array) -> tuple[int, Array, Index]:
    """Solve A x = b, where b is zero but for positive ``strengths`` at distinct ``sources``.

    Only the connected parts with a source are visited. Returns the number of the first unknown among them,
    and the mantissas and stages of x from there on.
    """
    parts = factor.part[sources]
    first = int(factor.part_start[parts].min())
    x = np.zeros(parts.max() + 1 - first)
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
        for p in range(starts[first + j], starts[first + j + 1]):
            i = rows[p] - first
            stage = x_stages[i] if x[i] > 0.0 else _ZERO
            x[i], x_stages[i] = _add(x[i], stage, mantissas[p] * x[j], stages[p] + x_stages[j])
        x[j] /= pivots[first + j]


@long_kernel
def _backward(factor: Factor, first: int, x: Array, x_stages: Index) -> None:
    """x ← L⁻ᵀ x. Most columns lie within one stage, and cost what they would in plain doubles."""
    starts, rows, mantissas, stages, is_staged = factor[:5]
    offset, all_plain = np.uint32(first), True
    for j in range(len(x) - 1, -1, -1):
        begin, end = starts[first + j], starts[first + j + 1]
        total, stage, mixed = 0.0, 0, is_staged[first + j]
        if all_plain:
            for p in range(begin, end):
                total += mantissas[p] * x[rows[p] - offset]
        elif begin < end:
            stage = x_stages[rows[begin] - offset]
            for p in range(begin, end):
                total += mantissas[p] * x[rows[p] - offset]
                mixed |= x_stages[rows[p] - offset] != stage
        if mixed:
            total, stage = 0.0, _ZERO
            for p in range(begin, end):
                i = rows[p] - offset
                total, stage = _add(total, stage, mantissas[p] * x[i], stages[p] + x_stages[i])
        if total < STAGE or x[j] > 0.0:
            total, stage = _add(0.0, _ZERO, total, stage)
            total, stage = _add(total, stage, x[j], x_stages[j])
        x[j], x_stages[j] = total, stage
        all_plain &= stage == 0
