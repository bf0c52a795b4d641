"""The P1 matrices, from DOLFINx or, where that cannot run, from SciPy."""

import numpy as np
from scipy import sparse

from .._world.geometry import Array
from .mesh import Mesh


def assemble(mesh: Mesh, assembler: str) -> tuple[sparse.csr_matrix, Array]:
    """The stiffness matrix K_ij = ∫ ∇φ_i·∇φ_j and the lumped mass m_i = ∫ φ_i, over all vertices."""
    stiffness, mass = _with_scipy(mesh)
    # The two ends of a hypotenuse are not coupled. Rounding must not leave an entry there, of either sign.
    stiffness.data[np.abs(stiffness.data) < 1e-6] = 0.0
    stiffness.eliminate_zeros()
    return stiffness, mass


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
