import numpy as np
import pytest
from field_cases import wall_shapes
from shapely.geometry import box

from harmonic_clbf_ros import Grid
from harmonic_clbf_ros._geometry.clearance import unsafe_cells


@pytest.mark.parametrize("radius", [0.0, 0.01, 0.05, 0.12, 0.2, 0.25, 0.33, 5.0])
def test_unsafe_cells_are_those_nearer_than_the_radius(radius):
    walls = np.random.default_rng(1).random((40, 50)) < 0.004
    rows, columns = np.indices(walls.shape)
    cells = [box(*each) for each in 0.05 * np.reshape([columns, rows, columns + 1, rows + 1], (4, -1)).T]
    solid = wall_shapes(walls, 0.05).union(box(0, 0, 2.5, 2).exterior)
    expected = walls | (np.reshape([solid.distance(cell) for cell in cells], walls.shape) < radius - 1e-9)
    assert np.array_equal(unsafe_cells(Grid(100 * walls, 0.05), radius, False), expected)


def test_unknown_cells_are_walls_unless_allowed():
    grid = Grid([[0, -1, 64, 65, 100]], 1.0)
    assert unsafe_cells(grid, 0.0, False).tolist() == [[False, True, False, True, True]]
    assert unsafe_cells(grid, 0.0, True).tolist() == [[False, False, False, True, True]]
