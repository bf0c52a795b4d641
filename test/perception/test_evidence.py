"""What is free, occupied and unknown, and what the robot does about each."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import room
from open_loop import AHEAD, cast, depth_image, gaps, in_a_room, is_seen
from sensing_loop import loop_in_a_room

from harmonic_clbf_ros import Config
from harmonic_clbf_ros._perception.sensors.cloud import reduce_cloud

CART = Config(footprint=[(0.4, 0.25), (-0.4, 0.25), (-0.4, -0.25), (0.4, -0.25)])
BRIEF = Config(robot_radius=0.2, obstacle_lifetime=2.0)


def test_free_space_and_hits_age_together_but_not_right_round_the_robot():
    post = (2.0, 3.5, 0.05)
    rig = in_a_room((1.5, 3, 0), discs=lambda t: [post], view=math.pi, config=BRIEF)
    view = rig.run(3, AHEAD)[-1]
    assert is_seen(view, [(2.4, 3), (2.5, 3.4)]).all()
    view = rig.run(3)[-1]
    assert not len(view.obstacles) and not is_seen(view, [(2.4, 3), (2.5, 3.4), post[:2]]).any()
    assert is_seen(view, [(2.77, 3), (4, 3)]).all()


@pytest.mark.parametrize("pause", [0.0, 5.0])
def test_it_does_not_back_into_a_post_however_long_ago_it_saw_that(pause):
    loop = loop_in_a_room((1.5, 2.4, 0), config=BRIEF, discs=lambda t: [(3, 3, 0.05)], view=math.radians(270))
    loop.steer((0.5, 0), 5.0), loop.steer((0, -0.55), 1.0), loop.steer((0, 0), 1 + pause)
    assert loop.steer((-0.3, 0), 5.0).outcome != "touched"


def test_what_a_camera_has_seen_does_not_become_free_because_a_laser_looks_under_it():
    rig, table = in_a_room((2, 3, 0), config=BRIEF), [(3.8, 4.6, 2.6, 3.4, 0.5, 0.55)]
    for _ in range(6):
        rig.run(0.1)
        rig.perception.receive(rig.t, reduce_cloud(*depth_image(rig.pose, table), BRIEF, "depth"))
    for solids, twist in [(table, (0, 0, 1.5))] * 20 + [(table, (0, 0, 0))] * 25:
        rig.perception.receive(rig.t, reduce_cloud(*depth_image(rig.pose, solids), BRIEF, "depth"))
        view = rig.run(0.1, twist)[-1]
    assert not len(view.obstacles) and not is_seen(view, (3.81, 3)).any() and is_seen(view, (3.6, 3)).all()


def blanking(value, beyond=110):
    def fault(t, ranges):
        return np.where(np.abs(np.linspace(-180, 180, len(ranges), endpoint=False)) > beyond, value, ranges)

    return fault


@pytest.mark.parametrize("value", [math.inf, 13.0, 0.0])
def test_a_sector_that_misses_the_maps_walls_shows_nothing_to_be_free(value):
    rig = in_a_room((3, 3, 0), fault=blanking(value), config=Config(invalid_is_no_return=True))
    for view in rig.run(0.5):
        assert is_seen(view, (4, 3)).all() and not is_seen(view, (2, 3)).any()


def test_nor_with_no_map_does_it_clear_what_passes_into_it():
    post = (3.0, 3.6, 0.05)
    rig = in_a_room((2, 3, 0), discs=lambda t: [post], fault=blanking(math.inf))
    rig.perception = type(rig.perception)(Config(robot_radius=0.2, allow_unknown=True))
    view = rig.run(4, AHEAD)[-1]
    assert np.abs(gaps(view.hits[:, :2], discs=[post])).min() < 0.02


@pytest.mark.parametrize(("gap", "width"), [(0.003, 0.4), (-0.005, 0.4), (0.008, 0.06)])
def test_it_backs_off_a_dock_that_it_starts_against(gap, width):
    dock = np.array([4.4 + gap, 4.7, 3 - width / 2, 3 + width / 2])
    loop = loop_in_a_room((4, 3, 0), unmapped=[dock], config=CART, noise=0.005)
    loop.solid = [*loop.boxes[:-1], dock + (0.02, 0, 0, 0)]
    assert loop.drive((6.5, 4.5)).outcome == "arrived"


def speck(first, count, reading):
    def fault(t, ranges):
        ranges[first : first + count] = reading
        return ranges

    return fault


@pytest.mark.parametrize(("first", "count", "reading"), [(179, 3, 0.3), (190, 1, 0.26), (160, 5, 0.45)])
def test_dirt_on_the_window_goes_along_and_is_named(first, count, reading):
    ending = loop_in_a_room((1.5, 3, 0), fault=speck(first, count, reading)).drive((6.5, 3))
    assert ending.outcome == "arrived" and ending.time < 18 and "sensor_dirty" in ending.codes


def test_a_wall_that_it_drives_along_is_not_dirt_nor_is_one_before_wheels_that_spin():
    rig = in_a_room((1, 0.3, 0), unmapped=[(3.3, 3.34, 0.28, 0.32)])
    views = rig.run(4, AHEAD)
    rig.error = lambda t: (0.3 * (t - 4), 0, 0)
    views += rig.run(2)
    assert all(view.warning.code != "sensor_dirty" for view in views)


@pytest.mark.parametrize(("degrees", "start"), [(8, (1.5, 1.6, 0)), (15, (2.0, 3.0, 0))])
def test_a_glass_door_is_gone_round_and_does_not_seem_to_move(degrees, start):
    pane = [(4.04, 4.06, 1.0, 2.2)]
    loop = loop_in_a_room(start, [(4, 4.1, 0, 1), (4, 4.1, 2.2, 4.4), (4, 4.1, 5.4, 6)], above=pane)

    def glints(t, ranges):
        angles = loop.pose[2] + np.radians(np.arange(-180, 180))
        square = np.abs(np.sin(angles)) < math.sin(math.radians(degrees))
        return np.where(square, np.minimum(ranges, cast(loop.pose[:2], angles, pane)), ranges)

    loop.fault = glints
    ending = loop.drive((6.5, 1.6), 60)
    assert ending.outcome == "arrived" and ending.time < 40 and "giving_way" not in ending.codes


@pytest.mark.parametrize("heading", [0.0, 2.5])
@pytest.mark.parametrize("config", [Config(robot_radius=0.2), CART])
def test_with_a_narrow_view_it_turns_to_look_as_often_as_it_needs(config, heading):
    camera = {"view": math.radians(60), "beams": 120, "mount": (0.1, 0, 0), "limits": (8.0, 0.4)}
    loop = loop_in_a_room((1.5, 1.5, heading), [(3.9, 4.1, 0, 3.5)], config=config, **camera)
    assert loop.drive((6.5, 1.5), 120).outcome == "arrived"


def test_where_it_cannot_look_it_says_so_and_does_not_blame_the_room():
    def ends(view):
        return loop_in_a_room((7.52, 3, 0), config=CART, view=view, mount=(0.3, 0, 0))

    assert ends(math.tau).drive((4, 3)).outcome == "arrived"
    loop = ends(math.radians(200))
    assert loop.drive((4, 3)).outcome == "failed" and loop.navigator.reason.code == "cannot_see"


def test_after_a_pause_that_outlasts_its_memory_it_turns_and_goes_back():
    loop = loop_in_a_room((2, 3, 0), config=replace(CART, obstacle_lifetime=2.0), view=math.radians(220))
    assert loop.drive((5, 3)).outcome == "arrived"
    loop.steer((0, 0), 4.0)
    assert loop.drive((2, 3)).outcome == "arrived"


def test_glass_that_is_drawn_on_the_map_does_not_count_against_a_true_pose():
    glass, desks = (
        [(1, 15, 3.1, 3.2), (1, 15, 4.8, 4.9)],
        [(x, x + 1, y, y + 0.6) for x in (3, 6, 9, 12) for y in (1.5, 6)],
    )
    loop = loop_in_a_room((0.6, 4, 0), unmapped=desks, above=glass, size=(16, 8))
    cells = room(16, 8, *glass).cells.copy()
    cells[:62, 20:300] = cells[98:, 20:300] = -1
    loop.navigator.set_map(type(room(1, 1))(cells, 0.05))
    ending = loop.drive((15.3, 4), 40)
    assert ending.outcome == "arrived" and "mislocalised" not in ending.codes
