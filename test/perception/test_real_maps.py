"""Whole trips on maps that are young, growing, faint or out of date, and past ways that only seem shut."""

import math

import numpy as np
import pytest
from driving import CELL, JACKAL_BODY, reversals, room
from open_loop import DT, cast, walls
from sensing_loop import Loop, loop_in_a_room

from harmonic_clbf_ros import Config, Grid

FLAT = [(4, 4.1, 0, 4.2), (4, 4.1, 5.2, 6), (7, 7.1, 1.8, 6), (7, 7.1, 0, 0.8)]  # three rooms in 10 m by 6 m
PARTITION = [(5, 5.1, 0, 1), (5, 5.1, 2, 6.5), (5, 5.1, 7.5, 8)]  # with two doors, in 10 m by 8 m
NEAR_DOOR = (5, 5.1, 1, 2)


class Mapper:
    """Draws what a laser of 4 m has shown, once a second, on a grid that is cut to that as SLAM's is."""

    def __init__(self, loop, truth):
        self._loop, self._truth, self._known = loop, truth, np.zeros(truth.cells.shape, bool)
        self.shapes = set()

    def __call__(self):
        loop = self._loop
        if round(loop.t / DT) % 20:
            return
        angles = loop.pose[2] + np.linspace(-0.5, 0.5, 720) * loop.view
        ranges = np.minimum(cast(loop.pose[:2], angles, loop.boxes) + 0.02, 4.0)
        points = complex(*loop.pose[:2]) + np.linspace(0.15, ranges, 160) * np.exp(1j * angles)
        self._known[(points.imag / CELL).astype(int), (points.real / CELL).astype(int)] = True
        rows, columns = np.nonzero(self._known)
        cells = np.where(self._known, self._truth.cells, -1)
        cells = cells[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
        self.shapes.add(cells.shape)
        loop.navigator.set_map(Grid(cells, CELL, (CELL * columns.min(), CELL * rows.min(), 0.0)))


@pytest.mark.parametrize(
    ("body", "view"), [({"robot_radius": 0.2}, math.tau), ({"footprint": JACKAL_BODY}, math.radians(270))]
)
def test_it_drives_to_a_goal_beyond_the_map_while_slam_draws_that(body, view):
    config = Config(allow_unknown=True, **body)
    loop = Loop((1.5, 1.5, 0), [*walls(10, 6), *FLAT], None, config, view=view, limits=(4.0, 0.1))
    mapper = Mapper(loop, room(10, 6, *FLAT))
    ending = loop.drive((8.8, 4.5), 70, mapper)
    assert ending.outcome == "arrived" and ending.time < 50 and len(mapper.shapes) > 3 and not ending.tracked


def test_on_a_young_map_it_leaves_the_unknown_cells_under_it():
    loop = Loop((1.5, 1.5, 0), [*walls(10, 6), *FLAT], None, limits=(4.0, 0.1))
    ending = loop.drive((3, 3), 20, Mapper(loop, room(10, 6, *FLAT)))
    assert ending.outcome == "arrived" and ending.time < 8


def test_walls_that_are_drawn_faintly_count_with_a_lower_occupied_threshold():
    grid = Grid(np.where(room(10, 8, *PARTITION).cells, 56, 12), CELL)
    config = Config(robot_radius=0.2, occupied_threshold=51)
    ending = Loop((3.5, 3, 0), [*walls(10, 8), *PARTITION], grid, config, lasers=[]).drive((6.5, 3))
    assert ending.outcome == "arrived" and "faint_walls" not in ending.codes
    ending = Loop((3.5, 3, 0), [*walls(10, 8), *PARTITION], grid, lasers=[]).drive((6.5, 3))
    assert ending.outcome == "touched" and "faint_walls" in ending.codes


@pytest.mark.parametrize("clear_map", [False, True])
def test_with_clear_map_it_takes_a_door_that_the_map_shows_shut(clear_map):
    config, mapped = Config(robot_radius=0.2, clear_map=clear_map), room(10, 8, NEAR_DOOR, *PARTITION)
    ending = Loop((3, 1.5, 0), [*walls(10, 8), *PARTITION], mapped, config).drive((7, 1.5))
    assert ending.outcome == "arrived" and (ending.path[:, 1].max() < 3) == clear_map


@pytest.mark.parametrize("gone", [(5, 5.1, 1, 2), (4.6, 5.6, 0.9, 2.1)], ids=["door", "cabinet"])
def test_with_clear_map_it_takes_the_only_way_though_the_map_shuts_it(gone):
    sides, config = [(5, 5.1, 0, 1), (5, 5.1, 2, 4)], Config(robot_radius=0.2, clear_map=True)
    ending = Loop((2.5, 2, 0), [*walls(8, 4), *sides], room(8, 4, gone, *sides), config).drive((7, 2))
    assert ending.outcome == "arrived" and ending.time < 16


def test_with_clear_map_a_wall_that_is_still_there_ends_the_trip_with_its_cause():
    config = Config(robot_radius=0.2, clear_map=True)
    loop = loop_in_a_room((2.5, 2, 0), [(5, 7, 1, 3)], size=(8, 4), config=config)
    ending = loop.drive((6, 2))
    assert ending.outcome == "failed" and ending.time < 12 and loop.navigator.reason.code == "goal_occupied"


def ring_road(**options):
    """Two ways round a block: 12 m straight on, or 26 m."""
    return loop_in_a_room((2, 0.65, 0), [(1.2, 14.8, 1.2, 5.8)], size=(16, 7), **options)


def test_it_drives_on_towards_a_far_blockage_that_goes_before_it_is_there():
    loop = ring_road(discs=lambda t: [(11, 0.4, 0.25), (11, 0.9, 0.25)] if t < 8 else [])
    ending = loop.drive((14, 0.65))
    assert ending.outcome == "arrived" and ending.time < 27 and ending.path[:, 0].min() >= 2


def test_a_far_blockage_that_stays_is_confirmed_from_near_and_then_gone_round_once():
    ending = ring_road(unmapped=[(9, 9.3, 0, 1.2)]).drive((14, 0.65), 100)
    before = ending.path[: np.argmax(ending.path[:, 1] > 3), 0]
    assert ending.outcome == "arrived" and 5 < before.max() < 8 and reversals(np.diff(before[::20]), 0.1) == 1


@pytest.mark.parametrize("period", [3.0, 6.0])
def test_a_way_that_keeps_opening_and_shutting_makes_no_trip_swing(period):
    loop = ring_road(
        discs=lambda t: [(6, 0.65, 0.5)] if t % period < 0.6 * period and loop.pose[0] < 5 else []
    )
    ending = loop.drive((14, 0.65), 100)
    before = ending.path[(ending.path[:, 1] < 1.2) & (ending.path[:, 0] < 8), 0]
    assert ending.outcome == "arrived" and reversals(np.diff(before[::20]), 0.1) <= 2
