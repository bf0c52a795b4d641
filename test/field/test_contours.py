import numpy as np
from field_cases import solver_for

from harmonic_clbf_ros._field.contours import contour_lines, value_grid


def test_contours_are_level_sets_spread_along_a_whole_corridor():
    field = solver_for(np.zeros((30, 2000)), 0.05).solve((1, 0.75))
    contours = contour_lines(field, 10)
    for shade, lines in contours:
        points = np.vstack(lines)
        assert abs(np.median(points[:, 0]) - 100 * shade) < 2
        assert np.ptp(field.log_h(points)) < 0.4
    assert len(contours) == 10


def test_the_value_grid_uses_its_whole_range_and_marks_what_is_out_of_reach():
    walls = np.zeros((30, 2000), bool)
    walls[:, 1900] = True
    cells = value_grid(solver_for(walls, 0.05).solve((1, 0.75))).cells
    assert cells[15, 20] == 0 and (cells[:, 1900:] == -1).all()
    assert np.abs(cells[15, 100:1800] - np.arange(100, 1800) / 19).max() < 3


def test_a_huge_map_is_coarsened_and_keeps_its_extent():
    grid = value_grid(solver_for(np.zeros((1500, 1500)), 0.05).solve((1, 1)))
    assert grid.cells.size < 500_000 and abs(len(grid.cells) * grid.resolution - 75) < 0.2
