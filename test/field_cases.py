"""Small worlds for the field's tests, and geometry to judge by that shares no code with the package."""

import numpy as np
import shapely

from harmonic_clbf_ros import Config, FieldSolver, Grid


def solver_for(walls, resolution=1.0, origin=(0, 0, 0), **values):
    """A point robot unless said otherwise. SciPy assembles, as that starts faster."""
    config = Config(**{"robot_radius": 0.0, "assembler": "scipy", **values})
    return FieldSolver(Grid(100 * np.asarray(walls, dtype=np.int8), resolution, origin), config)


def speckle(seed, share, most=40):
    rng = np.random.default_rng(seed)
    return rng.random(rng.integers(1, most, 2)) < share


def wall_shapes(walls, resolution=1.0):
    rows, columns = np.nonzero(walls)
    return shapely.union_all(shapely.box(*(resolution * np.array([columns, rows, columns + 1, rows + 1]))))


def follow(field, starts, step, goal, tolerance, most_steps):
    """Euler steps along `direction`, as a user would take them. Returns where they end."""
    points = np.array(starts, dtype=float)
    for _ in range(most_steps):
        moving = np.hypot(*(points - goal).T) > tolerance
        if not moving.any():
            break
        points[moving] += step * field.direction(points[moving])
    return points
