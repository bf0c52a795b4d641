"""The P1 integrals on each triangle, from DOLFINx or, where that cannot run, from their closed form."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from .._errors import InputError
from .._geometry.plane import Array

Assembler = Callable[[Array], tuple[Array, Array]]

_log = logging.getLogger(__name__)


def assemble(corners: Array, assembler: str) -> tuple[Array, Array]:
    """On triangles (N, 3, 2): the stiffness K_ij = ∫ ∇φ_i·∇φ_j (N, 3, 3), and the mass m_i = ∫ φ_i (N, 3)."""
    return _find(assembler)(corners)


@cache
def _find(assembler: str) -> Assembler:
    if assembler == "scipy":
        return _closed_form
    try:
        with _root_logger_kept():
            from .dolfinx_assembly import DolfinxAssembler

            found = DolfinxAssembler().assemble
        trial = np.array([[(0.0, 0.0), (3.0, 0.5), (1.0, 2.0)]])
        if not all(map(np.allclose, found(trial), _closed_form(trial))):
            raise RuntimeError("this release gets a trial triangle wrong")
    except Exception as error:  # not installed, no C compiler, or no room to compile in
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        if assembler == "dolfinx":
            raise InputError(f"DOLFINx cannot run here ({cause}); set assembler to auto or scipy") from error
        _log.warning("DOLFINx cannot run here (%s), so the assembler scipy gives the same matrix", cause)
        return _closed_form
    return found


@contextmanager
def _root_logger_kept() -> Iterator[None]:
    """FFCx and setuptools set up the root logger for their chatter, and do not always put it back."""
    root = logging.root
    handlers, level, show = root.handlers[:], root.level, warnings.showwarning
    if not handlers and logging.lastResort is not None:
        root.addHandler(logging.lastResort)
    try:
        yield
    finally:
        root.handlers = handlers
        root.setLevel(level)
        if warnings.showwarning is not show:
            logging.captureWarnings(False)


def _closed_form(corners: Array) -> tuple[Array, Array]:
    """On a triangle of area A, with e_i the edge that faces vertex i: K_ij = e_i·e_j / 4A and m_i = A / 3."""
    x, y = corners.T
    ex, ey = x[[2, 0, 1]] - x[[1, 2, 0]], y[[2, 0, 1]] - y[[1, 2, 0]]
    area = (ex[0] * ey[1] - ey[0] * ex[1]) / 2
    stiffness = (ex[:, None] * ex + ey[:, None] * ey) / (4 * area)
    return np.ascontiguousarray(stiffness.T), np.repeat(area / 3, 3).reshape(-1, 3)
