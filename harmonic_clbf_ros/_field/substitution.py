"""Solving A x = b, piece by piece and only as far as x is read.

The forward substitution touches the pieces from the sources up to the root. The backward one is done at once
for those, and for any other piece when it is first read. That gives the same numbers whoever reads, and when.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from .._geometry.plane import Array
from .._jit import inner_kernel, intrinsic, long_kernel, outlined_kernel
from .flat_tree import FIRST, INNER, PARENT, SIZE, STAGES, FlatTree, factor_of, in_parent, length_of, piece_of
from .mesh import Index
from .pages import untouched_zeros
from .staged import STAGE, add, normal

States = NDArray[np.int8]

# Of a piece: not yet solved; the same, but with a source; solved and all 0; all in stage 0; or in any.
_PENDING, _SOURCED, _UNREACHED, _PLAIN, _STAGED = range(5)


class Solution(NamedTuple):
    """x. Whoever reads a piece's entries calls `solve_piece` or `solve_all` first."""

    tree: FlatTree
    states: States
    mantissas: Array
    stages: Index


def substitute(tree: FlatTree, sources: np.ndarray, strengths: Array) -> Solution:
    """Where b is zero but for positive ``strengths`` at distinct ``sources``."""
    length = length_of(tree)
    solution = Solution(
        tree,
        np.zeros(len(tree), dtype=np.int8),
        untouched_zeros(length, float),
        untouched_zeros(length, np.int32),
    )
    solution.mantissas[sources], solution.states[piece_of(tree, sources)] = strengths, _SOURCED
    _forward(*solution)
    _backward_where(_SOURCED, *solution)
    return solution


def solve_all(solution: Solution) -> None:
    """Without the GIL. After this the tree's addresses are not used again."""
    _backward_where(_PENDING, *solution)


@inner_kernel
def solve_piece(solution: Solution, piece: int) -> None:
    """And first those of its ancestors that are pending."""
    tree, states = solution.tree, solution.states
    while states[piece] == _PENDING:
        top = piece
        while states[top - tree[top, PARENT]] == _PENDING:
            top -= tree[top, PARENT]
        _backward(tree, states, solution.mantissas, solution.stages, top)
    _fence()


@intrinsic
def _fence(typing_context: Any) -> Any:
    """A thread that sees a piece's state must see its values too, also on ARM."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.fence("acq_rel")
        return context.get_dummy_value()

    return types.none(), generate


@long_kernel
def _forward(tree: FlatTree, states: States, x: Array, x_stages: Index) -> None:
    """x ← D⁻¹ L⁻¹ x."""
    for piece in range(len(tree) - 1, -1, -1):
        if states[piece] != _SOURCED:
            continue
        (starts, rows, mantissas, stages, pivots), first = factor_of(tree, piece), tree[piece, FIRST]
        for j in range(tree[piece, INNER]):
            if x[first + j] == 0.0:
                continue
            value, stage = normal(x[first + j], x_stages[first + j])
            for p in range(starts[j], starts[j + 1]):
                i, own = np.uint64(first + rows[p]), stages[p] if tree[piece, STAGES] else 0
                x[i], x_stages[i] = add(x[i], x_stages[i], mantissas[p] * value, own + stage)
            x[first + j], x_stages[first + j] = normal(value / pivots[j], stage)
        for j in range(tree[piece, INNER], tree[piece, SIZE]):
            k = in_parent(tree, piece, j)
            x[k], x_stages[k] = add(x[k], x_stages[k], x[first + j], x_stages[first + j])
        states[piece - tree[piece, PARENT]] = _SOURCED


@long_kernel
def _backward_where(state: int, tree: FlatTree, states: States, x: Array, x_stages: Index) -> None:
    for piece in range(len(tree)):
        if states[piece] == state:
            _backward(tree, states, x, x_stages, piece)


@outlined_kernel
def _backward(tree: FlatTree, states: States, all_x: Array, all_stages: Index, piece: int) -> None:
    """x ← L⁻ᵀ x in one piece. Most lie within one stage, and cost what they would in plain doubles.

    Without a source it writes each value once, so two threads may do it at the same time.
    """
    above, sourced = states[piece - tree[piece, PARENT]], states[piece] == _SOURCED
    _fence()
    starts, rows, mantissas, stages, _ = factor_of(tree, piece)
    x, x_stages = all_x[tree[piece, FIRST] :], all_stages[tree[piece, FIRST] :]
    has_stages, staged = tree[piece, STAGES] != 0, sourced
    plain, common = not has_stages, -1  # plain: all values so far are in the common stage
    for j in range(tree[piece, INNER], tree[piece, SIZE] if above != _UNREACHED else 0):
        i = in_parent(tree, piece, j)
        if all_x[i] != 0.0:
            stage = all_stages[i] if above == _STAGED else 0
            plain &= common < 0 or common == stage
            x[j], common = all_x[i], stage
            if stage != 0 or sourced:
                x_stages[j], staged = stage, True
    if common < 0 and not sourced:
        states[piece] = _UNREACHED
        return
    common = max(common, 0)
    for j in range(tree[piece, INNER] - 1, -1, -1):
        total, stage = 0.0, common
        if plain:
            p, other = np.int64(starts[j + 1]), 0.0
            while p - 1 > starts[j]:  # two sums, so that neither waits for the other
                p -= 2
                total, other = total + mantissas[p] * x[rows[p]], other + mantissas[p + 1] * x[rows[p + 1]]
            total += other + (mantissas[p - 1] * x[rows[p - 1]] if p > starts[j] else 0.0)
        else:
            for q in range(starts[j], starts[j + 1]):
                term, own = mantissas[q] * x[rows[q]], x_stages[rows[q]] + (stages[q] if has_stages else 0)
                if own == stage and term >= STAGE:
                    total += term
                else:
                    total, stage = add(total, stage, term, own)
        if sourced or total < STAGE:
            total, stage = normal(total, stage)
            if sourced:
                total, stage = add(total, stage, x[j], x_stages[j])
            plain &= stage == common or total == 0.0
        x[j] = total
        if stage != 0 or sourced:
            x_stages[j], staged = stage, True
    _fence()
    states[piece] = _STAGED if staged else _PLAIN
