"""Small worlds for the field's tests, and geometry to judge by that shares no code with the package."""

from importlib.util import find_spec

import numpy as np
from scipy import sparse
from shapely.geometry import box
from shapely.ops import unary_union

from harmonic_clbf_ros import Config, FieldSolver, Grid
from harmonic_clbf_ros._field.assembly import assemble
from harmonic_clbf_ros._field.field import table_of
from harmonic_clbf_ros._field.map_solver import MapSolver
from harmonic_clbf_ros._field.whole_mesh import whole_mesh

ASSEMBLER = "dolfinx" if find_spec("dolfinx") else "scipy"
NO_POINTS = np.empty((0, 2))


def config_for(**values):
    """A point robot unless said otherwise."""
    return Config(**{"robot_radius": 0.0, "assembler": ASSEMBLER, **values})


def solver_for(walls, resolution=1.0, origin=(0, 0, 0), **values):
    return FieldSolver(Grid(100 * np.asarray(walls, dtype=np.int8), resolution, origin), config_for(**values))


def map_solver_for(grid, points=NO_POINTS, reach=0.0, costs=None, **values):
    config = config_for(**values)
    solver = MapSolver(config, config.robot_radius)
    solver.update(grid, points, reach, costs)
    return solver


def mesh_of(walls, goal=None, **values):
    """With the field of ``goal`` on it, or else that of the first free cell."""
    goal = np.argwhere(~walls)[0, ::-1] + 0.5 if goal is None else goal
    return whole_mesh(table_of(solver_for(walls, **values).solve(goal)))


def matrix_of(mesh, assembler=ASSEMBLER):
    """The stiffness matrix over all vertices, summed by SciPy."""
    stiffness = assemble(mesh.vertices[mesh.triangles], assembler)[0]
    rows, columns = np.broadcast_arrays(mesh.triangles[:, :, None], mesh.triangles[:, None, :])
    return sparse.csr_matrix((stiffness.ravel(), (rows.ravel(), columns.ravel())))


def speckle(seed, share, most=40):
    rng = np.random.default_rng(seed)
    return rng.random(rng.integers(1, most, 2)) < share


def wall_shapes(walls, resolution=1.0):
    rows, columns = np.nonzero(walls)
    return unary_union(
        [box(*each) for each in resolution * np.array([columns, rows, columns + 1, rows + 1]).T]
    )


def follow(field, starts, step, goal, tolerance, most_steps):
    """Euler steps along `direction`, as a user would take them. Returns where they end."""
    points = np.array(starts, dtype=float)
    for _ in range(most_steps):
        moving = np.hypot(*(points - goal).T) > tolerance
        if not moving.any():
            break
        points[moving] += step * field.direction(points[moving])
    return points
