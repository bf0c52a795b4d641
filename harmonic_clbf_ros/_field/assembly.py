"""The P1 matrices, from DOLFINx or, where that cannot run, from SciPy."""

import logging
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse

from .._errors import InputError
from .._geometry.plane import Array
from .mesh import Mesh, triangulate
from .quadtree import build_quadtree

Assembler = Callable[[Mesh], tuple[sparse.csr_matrix, Array]]

_log = logging.getLogger(__name__)


def assemble(mesh: Mesh, assembler: str) -> tuple[sparse.csr_matrix, Array]:
    """The stiffness matrix K_ij = ∫ ∇φ_i·∇φ_j and the lumped mass m_i = ∫ φ_i, over all vertices."""
    stiffness, mass = _find(assembler)(mesh)
    # The two ends of a hypotenuse are not coupled. Rounding must not leave an entry there, of either sign.
    stiffness.data[np.abs(stiffness.data) < 1e-6] = 0.0
    stiffness.eliminate_zeros()
    return stiffness, mass


@cache
def _find(assembler: str) -> Assembler:
    if assembler == "scipy":
        return _with_scipy
    try:
        from .dolfinx_assembly import assemble_patches

        assemble_patches(triangulate(build_quadtree(np.ones((1, 1), dtype=bool), 0)))
    except Exception as error:  # not installed, no C compiler, or a release with other bindings
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        if assembler == "dolfinx":
            raise InputError(f"DOLFINx cannot run here ({cause}); set assembler to auto or scipy") from error
        _log.warning("DOLFINx cannot run here (%s), so SciPy assembles the same matrix", cause)
        return _with_scipy
    return assemble_patches


def _with_scipy(mesh: Mesh) -> tuple[sparse.csr_matrix, Array]:
    """On a triangle of area A, with e_i the edge that faces vertex i: K_ij = e_i·e_j / 4A and m_i = A / 3."""
    corners, size = mesh.triangles.T, len(mesh.vertices)
    x, y = mesh.vertices[:, 0][corners], mesh.vertices[:, 1][corners]
    ex, ey = x[[2, 0, 1]] - x[[1, 2, 0]], y[[2, 0, 1]] - y[[1, 2, 0]]
    area = (ex[0] * ey[1] - ey[0] * ex[1]) / 2
    couplings = (ex * ex[[1, 2, 0]] + ey * ey[[1, 2, 0]]) / (4 * area)
    ends = corners.ravel(), corners[[1, 2, 0]].ravel()
    one_way = sparse.csr_matrix((couplings.ravel(), ends), shape=(size, size))
    both_ways = one_way + one_way.T
    stiffness = both_ways - diagonal(both_ways @ np.ones(size))  # a constant has no gradient
    return stiffness, np.bincount(ends[0], np.tile(area / 3, 3), size)


def diagonal(entries: Array) -> sparse.csr_matrix:
    """A diagonal matrix."""
    places = np.arange(len(entries) + 1, dtype=np.int32)
    return sparse.csr_matrix((entries, places[:-1], places), shape=(len(entries), len(entries)))
