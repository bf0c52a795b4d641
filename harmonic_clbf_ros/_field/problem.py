"""The discrete problem on one mesh: assembled, factored, and laid out for look-up."""

import math
from typing import NamedTuple

import numpy as np

from .._config import Config
from .._geometry.clearance import Mask
from .._geometry.grid import Grid
from .._geometry.plane import Array
from .assembly import assemble, diagonal
from .factor import Factor, factorise
from .lookup import Crown, Frame, Table
from .mesh import Mesh


class Problem(NamedTuple):
    """``table`` has no solution in it yet. The last two are for each unknown."""

    table: Table
    factor: Factor
    mass: Array  # m²
    inflow: Array  # the right-hand side that holds h at 1 in the goal region


def screening(grid: Grid, config: Config) -> float:
    """1/ℓ² for the screened field, else 0."""
    # Far below a cell a shorter length changes no direction, and would skip stages from node to node.
    return max(config.screening_length, 1e-3 * grid.resolution) ** -2 if config.field == "screened" else 0.0


def pose_problem(grid: Grid, config: Config, mesh: Mesh, in_goal: Mask | None = None) -> Problem:
    """−∇²h + h/ℓ² = 0, with h = 0 on walls and h = 1 at the vertices ``in_goal``; ℓ = ∞ unless screened.

    The mass matrix is lumped, as the consistent one would spoil the M-matrix.
    """
    matrix, mass = assemble(mesh, config.assembler)
    mass *= grid.resolution**2
    free = np.flatnonzero(~mesh.on_wall)
    matrix = matrix[free][:, free]
    if config.field == "screened":
        matrix += diagonal(mass[free] * screening(grid, config))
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
        first=0,
        mantissas=np.zeros(0),
        stages=np.zeros(0, dtype=np.int32),
        slopes=np.zeros((0, 2), dtype=np.float32),
        crown=Crown(0.0, 0.0),
        log_level=0.0,
        log_ceiling=0.0,
    )
    return Problem(table, factor, mass[free[order]], inflow[order])
