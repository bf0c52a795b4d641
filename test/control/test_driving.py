"""Driving that people would accept, and the faults that users of other stacks report."""

import math

import numpy as np
import pytest
from driving import JACKAL_BODY, LATE, REAL, columns, drive, reversals, room

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._files.faults import Imperfections

ZIGZAG = room(9, 5, (3, 3.2, 0, 3.6), (6, 6.2, 1.4, 5))
CORRIDOR = room(8, 0.9)


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"max_linear_vel": 1.0, "max_angular_vel": 1.0},
        {"max_linear_vel": 2.0, "max_linear_accel": 0.5, "max_angular_accel": 0.7},
        {"max_linear_vel": 0.2, "max_angular_vel": 0.3, "controller_frequency": 10},
        {"footprint": JACKAL_BODY, "max_linear_vel": 1.5},
    ],
)
def test_it_arrives_forwards_and_inside_its_limits(limits):
    config = Config(**limits)
    result = drive(ZIGZAG, (1, 1, -2.0), (8, 4, 1.0), config, REAL)
    assert result.outcome == "arrived" and result.min_clearance > 0.1
    *_, v, omega = columns(result)
    dt = 1 / config.controller_frequency
    assert v.min() >= 0 and v.max() <= config.max_linear_vel + 1e-9
    assert np.abs(omega).max() <= config.max_angular_vel + 1e-9
    assert np.abs(np.diff(v)).max() <= config.max_linear_accel * dt + 1e-9
    assert np.abs(np.diff(omega)).max() <= config.max_angular_accel * dt + 1e-9
    assert reversals(omega, 0.1) <= 8


def test_a_diffdrive_uses_its_own_wheels():
    config = Config(robot="diffdrive", wheel_radius=0.033, wheel_separation=0.16, max_linear_vel=0.22)
    result = drive(room(4, 2), (0.6, 1, 3.0), (3.4, 1), config)
    assert result.outcome == "arrived"
    assert result.trajectory[:, 4:].mean(axis=1).max() == pytest.approx(0.22 / 0.033)


def test_it_allows_for_the_delay_it_is_told_of():
    config = Config(max_linear_vel=1.5, command_delay=0.4)
    result = drive(ZIGZAG, (1, 1, 0), (8, 4), config, Imperfections(delay_ticks=8, limit_acceleration=True))
    assert result.outcome == "arrived"


@pytest.mark.parametrize("heading", [0.0, -math.pi / 2, 2.5])
def test_closer_to_a_wall_than_its_radius_it_moves_out_and_never_closer(heading):
    # The simulator's walls are 0.15 m further away, so that it does not call the start a collision.
    thick = room(5, 3, (0, 5, 0, 0.3))
    result = drive(room(5, 3), (1, 0.45, heading), (4, 0.8), watch=lambda _, n: n.set_map(thick))
    assert result.outcome == "arrived"
    assert columns(result)[2].min() >= 0.45 - 2e-3


def test_it_keeps_to_the_middle_and_slows_where_room_is_tight():
    grid = room(10, 4, (4, 7, 0, 1.65), (4, 7, 2.35, 4))
    result = drive(grid, (1, 0.6, 0), (9, 3.4))
    _, x, y, _, v, _ = columns(result)
    aisle = (x > 4.5) & (x < 6.5)
    assert result.outcome == "arrived" and np.abs(y[aisle] - 2).max() < 0.03
    assert v[aisle].max() < 0.8 * v.max()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "body", [{"robot_radius": 0.2}, {"footprint": [(0.3, 0.2), (-0.3, 0.2), (-0.3, -0.2), (0.3, -0.2)]}]
)
def test_it_passes_an_aisle_with_two_cells_to_spare_on_each_side(body, seed):
    grid = room(7, 4, (2.5, 4.5, 0, 1.7), (2.5, 4.5, 2.3, 4))
    assert (
        drive(grid, (1, 0.7 + seed, 2.0 * seed), (6, 1), Config(**body), REAL, seed=seed).outcome == "arrived"
    )


def test_it_passes_a_diagonal_aisle():
    x, y = np.meshgrid(np.arange(120) + 0.5, np.arange(120) + 0.5)
    cells = np.where((np.abs(x + y - 120) < 30) & (np.abs(x - y) > 9), 100, 0)
    result = drive(Grid(cells, 0.05), (0.6, 2, 0), (5, 4), Config(robot_radius=0.2), REAL)
    assert result.outcome == "arrived"


def test_it_takes_a_roomy_way_before_a_gap_that_it_barely_fits():
    grid = room(6, 4, (3, 3.1, 0, 0.75), (3, 3.1, 1.3, 2.6))
    result = drive(grid, (2, 1, 0), (4, 1), Config(robot_radius=0.24))
    assert result.outcome == "arrived" and result.min_clearance > 0.1


def test_with_the_goal_behind_it_in_a_corridor_it_turns():
    result = drive(CORRIDOR, (6, 0.45, 0), (1, 0.45), faults=REAL)
    assert result.outcome == "arrived" and columns(result)[4].min() >= 0


def test_with_no_room_to_turn_it_backs_out():
    long_body = Config(footprint=[(0.5, 0.2), (-0.5, 0.2), (-0.5, -0.2), (0.5, -0.2)])
    grid = room(9, 4, (4, 9, 0, 1.6), (4, 9, 2.4, 4))
    result = drive(grid, (7.5, 2, 0), (1, 1), long_body, REAL)
    _, x, _, _, v, _ = columns(result)
    assert result.outcome == "arrived"
    assert v[x > 5].max() <= 0.01 and v[x < 2].min() >= 0


def test_allow_reversing_saves_the_turn():
    result = drive(CORRIDOR, (4, 0.45, 0), (2, 0.45), Config(allow_reversing=True))
    assert result.outcome == "arrived" and np.abs(columns(result)[3]).max() < 0.2


def test_a_polygon_against_a_wall_shuffles_free():
    result = drive(room(5, 3), (2, 0.05 + 0.215 + 0.02, 0), (2, 2.4), Config(footprint=JACKAL_BODY))
    assert result.outcome == "arrived"


@pytest.mark.parametrize("tolerance", [0.25, 0.05])
def test_at_the_goal_it_stops_turns_once_and_stays(tolerance):
    config = Config(max_linear_vel=1.0, xy_goal_tolerance=tolerance, yaw_goal_tolerance=tolerance)
    result = drive(room(5, 4), (1, 2, 0), (3.5, 2.3, -2.5), config, REAL)
    *_, v, omega = columns(result)
    after = omega[np.flatnonzero(v)[-1] + 1 :]
    assert result.outcome == "arrived" and result.time < 9
    assert after.min() < -0.5 and reversals(after, 0.0) == 0


def test_it_says_so_when_the_heading_cannot_be_had():
    long_body = Config(footprint=[(0.5, 0.2), (-0.5, 0.2), (-0.5, -0.2), (0.5, -0.2)])
    result = drive(CORRIDOR, (1, 0.45, 0), (5, 0.45, math.pi), long_body)
    assert result.outcome == "failed" and "heading" in result.reason and result.min_clearance > 0


def test_a_goal_beside_a_wall_is_reached_within_the_tolerance():
    assert drive(room(4, 3), (1, 2, 0), (3, 0.15), faults=LATE).outcome == "arrived"


def test_a_start_on_a_line_of_symmetry_passes_the_saddle():
    assert drive(room(8, 4, (3.5, 4.5, 1.5, 2.5)), (1, 2, 0), (7, 2)).outcome == "arrived"


def test_a_rotated_origin_is_honoured():
    grid = room(9, 5, (3, 3.2, 0, 3.6), origin=(10, -3, math.pi / 2))
    result = drive(grid, (9, -2, 0), (9, 5))
    assert result.outcome == "arrived" and columns(result)[1].min() < 10 - 3.6 - 0.22


def test_it_does_not_hug_a_corner():
    result = drive(room(8, 8, (0, 6, 2, 8)), (1, 1, 0), (7, 7))
    assert result.outcome == "arrived" and result.min_clearance > 0.3


def test_a_polygon_takes_a_door_that_it_cannot_turn_in_to_save_a_long_detour():
    grid = room(6, 12, (3, 3.1, 0, 0.7), (3, 3.1, 1.4, 10))
    result = drive(grid, (2, 1, 0), (4, 1), Config(footprint=JACKAL_BODY), REAL)
    assert result.outcome == "arrived" and result.time < 12
