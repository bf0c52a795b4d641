"""The discrete problem on one mesh: assembled, factored, and laid out for look-up."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._config import Config
from .._jit import long_kernel
from .._world.clearance import Mask
from .._world.geometry import Array
from .._world.grid import Grid
from .assembly import assemble, diagonal
from .factor import Factor, factorise
from .lookup import Crown, Frame, Table
from .mesh import Mesh
from .quadtree import Index


class Problem(NamedTuple):
    """``table`` has no solution in it yet. The last two are for each unknown."""

    table: Table
    factor: Factor
    mass: Array  # m²
    inflow: Array  # the right-hand side that holds h at 1 in the goal region


def pose_problem(grid: Grid, config: Config, mesh: Mesh, in_goal: Mask | None = None) -> Problem:
    """−∇²h + h/ℓ² = 0, with h = 0 on walls and h = 1 at the vertices ``in_goal``; ℓ = ∞ unless screened.

    The mass matrix is lumped, as the consistent one would spoil the M-matrix.
    """
    stiffness, mass = assemble(mesh, config.assembler)
    mass *= grid.resolution**2
    free = np.flatnonzero(~mesh.on_wall)
    matrix = stiffness[free][:, free]
    if config.field == "screened":
        # Far below a cell a shorter length changes no direction, and would skip stages from node to node.
        matrix += diagonal(mass[free] / max(config.screening_length, 1e-3 * grid.resolution) ** 2)
    inflow = np.zeros(len(free))
    if in_goal is not None:
        fixed = in_goal[free].astype(float)
        inflow = np.where(fixed, 1.0, -(matrix @ fixed))
        matrix = diagonal(1.0 - fixed) @ matrix @ diagonal(1.0 - fixed) + diagonal(fixed)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        mass[in_goal] = 0.0
    factor, order = factorise(matrix, (2 * mesh.vertices[free]).astype(np.int32))

    unknowns = np.full(len(mesh.vertices), -1, dtype=np.int32)
    unknowns[free[order]] = np.arange(len(free), dtype=np.int32)
    x, y, yaw = grid.origin
    rows, columns = grid.cells.shape
    table = Table(
        Frame(x, y, math.cos(yaw), math.sin(yaw), grid.resolution, columns, rows, mesh.depth),
        mesh.branches,
        mesh.squares,
        mesh.triangles,
        mesh.vertices,
        unknowns,
        *_gradient_operator(mesh, stiffness),
        first=0,
        mantissas=np.zeros(0),
        stages=np.zeros(0, dtype=np.int32),
        crown=Crown(0.0, 0.0),
        log_level=0.0,
        log_ceiling=0.0,
    )
    return Problem(table, factor, mass[free[order]], inflow[order])


def _gradient_operator(mesh: Mesh, stiffness: sparse.csr_matrix) -> tuple[Index, Index, NDArray[np.float32]]:
    edges = stiffness - diagonal(stiffness.diagonal())
    starts, neighbours = edges.indptr.astype(np.int32, copy=False), edges.indices.astype(np.int32)
    slopes = np.zeros((len(neighbours), 2), dtype=np.float32)
    _fit_slopes(mesh.vertices, mesh.on_wall, starts, neighbours, slopes)
    return starts, neighbours, slopes


@long_kernel
def _fit_slopes(
    xy: Array, on_wall: Mask, starts: Index, neighbours: Index, slopes: NDArray[np.float32]
) -> None:
    """Least squares over a vertex's edges e. Weights of |e|⁻³ keep second order where lengths differ."""
    for vertex in range(len(xy)):
        if on_wall[vertex]:
            continue
        xx = cross = yy = 0.0
        for entry in range(starts[vertex], starts[vertex + 1]):
            ex, ey = xy[neighbours[entry], 0] - xy[vertex, 0], xy[neighbours[entry], 1] - xy[vertex, 1]
            weight = 1.0 / ((ex * ex + ey * ey) * math.sqrt(ex * ex + ey * ey))
            slopes[entry, 0], slopes[entry, 1] = weight * ex, weight * ey
            xx, cross, yy = xx + weight * ex * ex, cross + weight * ex * ey, yy + weight * ey * ey
        scale = 1.0 / (xx * yy - cross * cross)
        for entry in range(starts[vertex], starts[vertex + 1]):
            ex, ey = slopes[entry, 0] * scale, slopes[entry, 1] * scale
            slopes[entry, 0], slopes[entry, 1] = yy * ex - cross * ey, xx * ey - cross * ex
