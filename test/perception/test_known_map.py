"""Maps as they really are: young, growing, faint, or out of date."""

import numpy as np
import pytest
from driving import room
from open_loop import AHEAD, Rig, in_a_room, walls

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._geometry.grid import cell_at

DOOR = (4, 4.1, 2.5, 3.5)
PARTITION = [(4, 4.1, 0, 2.5), (4, 4.1, 3.5, 6)]


def changed(grid, rows, columns, value):
    cells = grid.cells.copy()
    cells[rows, columns] = value
    return Grid(cells, grid.resolution, grid.origin)


def test_unknown_cells_under_the_robot_are_free_and_others_are_not():
    grid = changed(changed(room(8, 6), slice(54, 66), slice(34, 46), -1), slice(None), slice(50, 70), -1)
    known = Rig((2, 3, 0), grid=grid, every=0).run(0.05)[-1].grid
    assert (known.cells[50:70, 30:50] == 0).all() and (known.cells[:, 50:70] == -1).all()


def test_a_robot_in_the_middle_of_unknown_space_stays_there():
    grid = room(8, 6, fill=-1)
    assert Rig((2, 3, 0), grid=grid, every=0).run(0.05)[-1].grid is grid


def test_the_same_map_again_is_the_same_object():
    rig = in_a_room((2, 3, 0))
    first = rig.run(0.1)[-1].grid
    rig.perception.set_map(room(8, 6))
    assert rig.run(0.1)[-1].grid is first


def test_with_allow_unknown_the_map_grows_on_its_lattice_to_hold_the_goal_and_the_robot():
    grid = room(3, 3, origin=(1.0, 1.0, 0.5))
    rig = Rig((1.5, 3, 0), grid=grid, every=0, config=Config(allow_unknown=True))
    assert rig.run(0.05)[-1].grid is grid
    rig.perception.cover(np.array([[9.0, -4.0]]))
    rig.pose = (-8, 3, 0)
    known = rig.run(0.05)[-1].grid
    assert cell_at(known, 9, -4) == cell_at(known, -13, 3) == -1
    for x, y in np.random.default_rng(0).uniform(-1, 5, (500, 2)):
        assert cell_at(known, x, y) == (-1 if cell_at(grid, x, y) is None else cell_at(grid, x, y))


def test_an_obstacle_that_slam_draws_is_there_once():
    rig = in_a_room((2, 3, 0), unmapped=[DOOR])
    assert len(rig.run(1)[-1].obstacles)
    rig.perception.set_map(room(8, 6, DOOR))
    assert not len(rig.perception.obstacles)


@pytest.mark.parametrize(("threshold", "faint"), [(65, True), (51, False)])
def test_faint_walls_need_a_lower_threshold_and_are_warned_of(threshold, faint):
    grid = Grid(np.where(room(8, 6, DOOR).cells, 58, 20), 0.05)
    view = Rig((3, 3, 0), grid=grid, every=0, config=Config(occupied_threshold=threshold)).run(0.05)[-1]
    assert (view.warning.code == "faint_walls") == faint == (cell_at(view.grid, 4.05, 3) < 65)


@pytest.mark.parametrize("clear_map", [False, True])
def test_with_clear_map_a_door_that_has_gone_is_cleared_and_nothing_else(clear_map):
    mapped = room(8, 6, DOOR, *PARTITION)
    rig = Rig((2, 3, 0), walls(8, 6) + PARTITION, grid=mapped, config=Config(clear_map=clear_map))
    rig.error = lambda t: (0.05, -0.1, 0.03)
    rig.run(3, AHEAD)
    rig.perception.set_map(mapped)
    cleared = mapped.cells != rig.run(0.05)[-1].grid.cells
    assert cleared[52:68, 80:82].all() == clear_map and cleared.sum() == cleared[50:70, 80:82].sum()
