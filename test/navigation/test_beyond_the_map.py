"""With `allow_unknown`: goals far away, and ways that lead off the map."""

import math

import numpy as np
import pytest
from driving import room
from open_loop import walls
from sensing_loop import Loop

from harmonic_clbf_ros import Config, Grid

OPEN = Config(robot_radius=0.3, allow_unknown=True, max_linear_vel=3.0, max_linear_accel=3.0)


@pytest.mark.parametrize("grid", [None, Grid(np.zeros((120, 120)), 0.05)])
def test_a_goal_however_far_costs_no_more_map_than_one_nearby(grid):
    loop = Loop((3, 3, 0), [(30, 30.5, 25, 35)], grid, OPEN, every=4)
    navigator, sizes = loop.navigator, []
    loop.drive(
        (8e4, 8e4),
        25,
        lambda: sizes.append(0 if navigator.known_grid is None else navigator.known_grid.cells.size),
    )
    assert navigator.status == "driving" and min(loop.pose[:2]) > 40 and max(sizes) < 1.3e6
    assert navigator.distance_remaining == pytest.approx(math.dist(loop.pose[:2], (8e4, 8e4)), abs=5)
    assert navigator.plan(loop.pose, (-9e3, 0)).result()[-1, :2].tolist() == [-9e3, 0]
    assert loop.drive((20, 3)).outcome == "arrived"


@pytest.mark.parametrize("door", [6.5, 11.0])
def test_the_way_may_leave_a_map_that_ends_where_the_laser_did(door):
    boxes = [*walls(14, 6), (0, door, 2.9, 3), (door + 1, 14, 2.9, 3)]
    drawn = Grid(room(14, 6, *boxes[-2:]).cells[:, :100], 0.05)
    loop = Loop((2, 1.5, 0), boxes, drawn, Config(robot_radius=0.2, allow_unknown=True, max_linear_vel=1.0))
    assert loop.drive((2, 4.5), 60).outcome == "arrived"
