"""Numbers too small for a double: mantissa × `STAGE`^stage, none of them negative.

No entry of an M-matrix's factor below the diagonal is positive, so elimination and substitution only add:
nothing cancels, and the smallest h is as accurate as the largest. What is left to fail is the range of a
double. So a number moves to the next stage whenever its mantissa falls below `STAGE`.
"""

from .._geometry.plane import Array
from .._jit import inner_kernel
from .mesh import Index

STAGE = 2.0**-480  # about 3e-145: the product of two mantissas is still a normal double


@inner_kernel
def normal(mantissa: float, stage: int) -> tuple[float, int]:
    """The same number, with a mantissa of at least `STAGE` unless it is 0."""
    while 0.0 < mantissa < STAGE:
        mantissa, stage = mantissa / STAGE, stage + 1
    return mantissa, stage


@inner_kernel
def add(a: float, a_stage: int, b: float, b_stage: int) -> tuple[float, int]:
    """The sum, where ``a`` is 0 or `normal`, and ``b`` may be a product of two such. It has no branch."""
    small = b < STAGE
    b, b_stage = b * (1.0 / STAGE if small else 1.0), b_stage + small
    a_stage = b_stage if a == 0.0 else a_stage
    b_stage = a_stage if b == 0.0 else b_stage
    stage = min(a_stage, b_stage)
    return a * _unit(a_stage - stage) + b * _unit(b_stage - stage), stage


@inner_kernel
def _unit(stage: int) -> float:
    return 1.0 if stage == 0 else STAGE if stage == 1 else 0.0


@inner_kernel
def add_scaled(
    sums: Array, stages: Index, terms: Array, term_stages: Index, scale: float, stage: int
) -> None:
    """``sums`` += ``terms`` × ``scale``, each with its stages."""
    for j in range(len(sums)):
        sums[j], stages[j] = add(sums[j], stages[j], terms[j] * scale, term_stages[j] + stage)
