"""Obstacles that the map does not show."""

import math

import numpy as np
import pytest
from driving import JACKAL_BODY, REAL, columns, drive, reversals, room

from harmonic_clbf_ros import Config, Navigator, Scan
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.regions import Box, Disc
from harmonic_clbf_ros._robots.roomba import arc

LASER = Laser(noise=0.01)
FRONT_LASER = Laser(beams=540, field_of_view=math.radians(270), noise=0.01)
TWO_DOORS = room(10, 9, (5, 5.2, 0, 1), (5, 5.2, 2.2, 7), (5, 5.2, 8.2, 9))
ONE_DOOR = room(8, 3, (5, 5.2, 0, 1), (5, 5.2, 2.2, 3))
NEAR_DOOR, FAR_DOOR = Box((5, 5.2), (1, 2.2)), Box((5, 5.2), (7, 8.2))


def ring(pose, value):
    return Scan(pose, -math.pi, math.tau / 360, np.broadcast_to(value, 360), 10.0)


def cruising(config=None, grid=None):
    """A navigator at top speed after two seconds with an empty laser, and its pose."""
    navigator, pose = Navigator(config), (1.0, 2.0, 0.0)
    navigator.set_map(grid or room(8, 4))
    navigator.set_goal((7, 2))
    for tick in range(40):
        navigator.observe(0.05 * tick, ring(pose, math.inf))
        pose = arc(*pose, *navigator.step(0.05 * tick, pose), 0.05)
    return navigator, pose


def test_it_goes_round_a_box_without_slowing_much():
    box = Obstacle(Box((3.5, 4.3), (1.5, 2.4)))
    result = drive(room(8, 4), (1, 2, 0), (7, 2), faults=REAL, obstacles=[box], laser=LASER)
    assert result.outcome == "arrived" and result.min_clearance > 0.15 and result.time < 17


def test_the_very_next_tick_brakes_for_a_new_hit():
    navigator, pose = cruising()
    ranges = np.full(360, math.inf)
    ranges[175:186] = 0.4
    navigator.observe(2.0, ring(pose, ranges))
    assert navigator.step(2.0, pose)[0] == pytest.approx(0.45)


@pytest.mark.parametrize("blind", [False, True])
def test_when_scans_stop_so_does_the_robot(blind):
    navigator, pose = cruising()
    for t in np.arange(2.0, 2.6, 0.05):
        if blind:
            navigator.observe(t, ring(pose, math.nan))
        u = navigator.step(t, pose)
    assert not u.any() and "scans have stopped" in navigator.reason
    navigator.observe(20.0, ring(pose, math.inf))
    assert navigator.step(20.0, pose)[0] > 0


def test_beams_through_a_wall_of_the_map_do_not_erase_it():
    navigator, pose = cruising(grid=room(8, 4, (4, 4.05, 0, 3)))
    highest = 0.0
    for t in np.arange(2.0, 25.0, 0.05):
        navigator.observe(t, ring(pose, math.inf))
        pose = arc(*pose, *navigator.step(t, pose), 0.05)
        highest = max(highest, pose[1])
    assert navigator.status == "arrived" and highest > 3.22


def test_a_door_that_shuts_leads_to_one_detour_though_its_marks_are_old():
    door = Obstacle(NEAR_DOOR, appears=3.0)
    result = drive(
        TWO_DOORS, (1, 1.6, 0), (9, 1.6), Config(obstacle_lifetime=2.0), REAL, obstacles=[door], laser=LASER
    )
    y = columns(result)[2]
    assert result.outcome == "arrived" and y.max() > 7
    assert reversals(np.diff(y[::20]), 0.1) == 1


def test_it_does_not_swing_with_a_door_that_opens_and_shuts():
    door = [Obstacle(NEAR_DOOR, appears=t, vanishes=t + 4) for t in range(1, 140, 7)]
    result = drive(TWO_DOORS, (1, 1.6, 0), (9, 1.6), obstacles=door, laser=LASER)
    assert result.outcome == "arrived" and result.time < 60


def test_a_box_that_is_taken_away_stops_blocking():
    reasons = set()
    box = Obstacle(NEAR_DOOR, vanishes=12.0)
    result = drive(
        ONE_DOOR,
        (1, 1.6, 0),
        (7, 1.6),
        obstacles=[box],
        laser=LASER,
        watch=lambda _, n: reasons.add(n.reason),
    )
    assert result.outcome == "arrived" and result.time < 28
    assert any("waiting for it to clear" in reason for reason in reasons)


def test_a_way_that_opens_is_taken_if_it_is_much_shorter():
    door = Obstacle(NEAR_DOOR, vanishes=3.0)
    result = drive(TWO_DOORS, (1, 1.6, 0), (9, 1.6), obstacles=[door], laser=LASER)
    assert result.outcome == "arrived" and columns(result)[2].max() < 5


def test_marks_out_of_sight_fade_when_nothing_else_is_left():
    doors = [Obstacle(NEAR_DOOR, vanishes=14.0), Obstacle(FAR_DOOR)]
    result = drive(TWO_DOORS, (3, 1.6, 0), (7, 1.6), obstacles=doors, laser=Laser(range_max=2.0))
    assert result.outcome == "arrived" and columns(result)[2].max() > 5


def test_a_goal_that_stays_cut_off_fails_after_the_wait():
    result = drive(
        ONE_DOOR,
        (1, 1.6, 0),
        (7, 1.6),
        Config(blocked_timeout=6.0),
        obstacles=[Obstacle(NEAR_DOOR)],
        laser=LASER,
    )
    assert result.outcome == "failed" and "cut off" in result.reason and 6 < result.time < 18


@pytest.mark.parametrize("departs", [2.6, 3.0, 3.4, 3.8, 4.2])
def test_it_never_moves_into_a_person_who_crosses(departs):
    person = Obstacle(Disc((4, 0.5), 0.25), waypoints=((4, 7.5),), speed=1.3, departs=departs)
    result = drive(room(8, 8), (1, 4, 0), (7, 4), faults=REAL, obstacles=[person], laser=LASER)
    assert result.outcome == "arrived" and not any(contact.moving_into for contact in result.contacts)


@pytest.mark.parametrize("departs", [3.0, 3.2, 3.4, 3.6])
def test_with_weak_brakes_it_stops_for_a_person_who_comes_round_a_corner(departs):
    person = Obstacle(Disc((5.6, 0.5), 0.25), waypoints=((5.6, 7.5),), speed=1.3, departs=departs)
    grid, config = room(10, 8, (3, 5, 0, 2.2)), Config(max_linear_vel=1.0, max_linear_accel=0.6)
    result = drive(grid, (1, 4, 0), (9, 4), config, REAL, obstacles=[person], laser=LASER)
    assert result.outcome == "arrived" and not any(contact.moving_into for contact in result.contacts)


@pytest.mark.parametrize("body", [{}, {"footprint": JACKAL_BODY}])
def test_with_no_map_it_leaves_a_dead_end(body):
    trap = room(20, 14, (11, 11.2, 5, 9), (6, 11.2, 5, 5.2), (6, 11.2, 8.8, 9))
    config = Config(allow_unknown=True, max_linear_vel=1.0, **body)
    laser = Laser(beams=540, field_of_view=math.radians(270), range_max=3.0, noise=0.01)
    result = drive(trap, (4, 7, 0), (14, 7), config, laser=laser, give_map=False)
    assert result.outcome == "arrived" and result.time < 45


def test_with_no_map_and_no_scan_it_waits():
    navigator = Navigator(Config(allow_unknown=True))
    navigator.set_goal((3, 0))
    assert not navigator.step(0.0, (0, 0, 0)).any() and "scan" in navigator.reason


@pytest.mark.parametrize("body", [{}, {"footprint": JACKAL_BODY}])
def test_it_does_not_back_into_space_that_it_has_not_seen(body):
    post = Obstacle(Disc((4.65, 5), 0.05))  # in the laser's blind sector
    config = Config(allow_unknown=True, allow_reversing=True, **body)
    result = drive(
        room(10, 10), (5, 5, 0), (2, 5), config, obstacles=[post], laser=FRONT_LASER, give_map=False
    )
    assert result.outcome == "arrived" and result.min_clearance > 0


def test_with_a_laser_that_cannot_see_beside_the_body_it_looks_round_first():
    laser = Laser(beams=180, field_of_view=math.pi, pose=(0.2, 0.0, 0.0))
    result = drive(room(6, 4), (1, 2, 0), (4, 2), Config(allow_unknown=True), laser=laser, give_map=False)
    assert result.outcome == "arrived"
