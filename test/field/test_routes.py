"""The routes that the navigator solves for."""

import math

import numpy as np
import pytest

from harmonic_clbf_ros import Config, Grid, HarmonicError
from harmonic_clbf_ros._geometry.goal import Goal
from harmonic_clbf_ros._navigation.planning.route import Request
from harmonic_clbf_ros._navigation.planning.route_solver import RouteSolver


@pytest.mark.parametrize("cell", [0.05, 0.075, 0.1, 0.25])
def test_whatever_the_cells_a_door_with_15_cm_to_spare_is_open_and_a_narrower_one_than_the_robot_is_not(cell):
    def path(radius, door):
        cells = np.zeros((round(3 / cell), round(4 / cell)))
        cells[door + 2 :, round(2 / cell)] = cells[:2, round(2 / cell)] = 100
        request = Request(Grid(cells, cell), None, Goal(3.2, 2.0), 0.25, False, (0.8, 2.0))
        return RouteSolver(Config(robot_radius=radius)).path(request)[:, :2]

    for radius in 0.105, 0.16, 0.225, 0.26, 0.3:
        assert np.allclose(path(radius, math.ceil((2 * radius + 0.15) / cell - 1e-9))[-1], (3.2, 2.0))
        with pytest.raises(HarmonicError, match="cut off"):
            path(radius, int(2 * radius / cell))
