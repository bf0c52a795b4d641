"""Whole trips on poses as a localiser gives them."""

import math

import numpy as np
import pytest
from driving import JACKAL_BODY, room
from open_loop import DT, gaps, walls, wandering
from sensing_loop import Loop, loop_in_a_room

from harmonic_clbf_ros import Config

DOORWAY = [(4, 4.1, 0, 2.7), (4, 4.1, 3.25, 6)]  # 15 cm wider than the robot
POSTS = [(2.9, 3.0, 3.5, 3.6), (5.2, 5.5, 2.0, 2.4)]
ERRORS = {
    "aside": lambda t: (0.03, -0.12, 0.0),
    "askew": lambda t: (0.0, 0.0, math.radians(4)),
    "one jump": lambda t: (0.0, 0.13 * (t > 2), 0.0),
    "wandering": wandering(0.1, math.radians(3)),
}


def through_the_door(**options):
    return loop_in_a_room((1.5, 2.5, 0), DOORWAY, POSTS, **options).drive((6.5, 3.4))


@pytest.fixture(scope="module")
def clean():
    return through_the_door()


@pytest.mark.parametrize("error", ERRORS)
def test_it_takes_a_narrow_door_as_with_a_true_pose_and_nothing_seems_to_move(error, clean):
    ending = through_the_door(error=ERRORS[error])
    assert ending.outcome == clean.outcome == "arrived"
    assert ending.time < 1.1 * clean.time and not ending.tracked


def test_an_error_of_heading_does_not_shut_a_long_corridor():
    loop = loop_in_a_room((1.5, 0.55, 0), [(1, 13, 1, 4)], size=(14, 5), error=lambda t: (0, 0, -0.07))
    ending = loop.drive((12, 0.55))
    assert ending.outcome == "arrived" and ending.time < 24 and ending.path[:, 1].max() < 1


@pytest.mark.parametrize("config", [Config(robot_radius=0.2), Config(footprint=JACKAL_BODY)])
def test_a_seeming_overlap_with_a_wall_excuses_none_with_a_post(config):
    gone, post = (0, 8, 0, 1.9), (2.45, 2.55, 2.0, 2.1)
    loop = Loop((2, 2.05, 0), [*walls(8, 6), post], room(8, 6, gone), config)
    assert loop.drive((6, 3), 15).outcome != "touched"


@pytest.mark.parametrize("ticks", [1, 10])
def test_a_pose_in_a_wall_ends_no_trip(ticks):
    block = (0, 8, 4, 6)
    loop = loop_in_a_room((1, 3, 0), [block], error=lambda t: (0, 1.5 * (3.01 < t < 3.01 + 0.05 * ticks), 0))
    ending = loop.drive((6, 3))
    assert ending.outcome == "arrived" and ending.time < 14 and np.ptp(ending.path[:, 1]) < 0.4


def test_it_stands_while_it_has_never_been_localised_and_goes_on_once_it_is():
    loop = loop_in_a_room((1.5, 2.5, 0), DOORWAY, error=lambda t: (0.9, 1.6, 0.7) if t < 7 else (0, 0, 0))
    loop.drive((6.5, 3.4), 5)
    assert loop.stands and loop.navigator.reason.code == "mislocalised"
    assert loop.drive(None).outcome == "arrived"


def test_the_wait_for_a_pose_has_an_end():
    config = Config(robot_radius=0.2, blocked_timeout=8.0)
    loop = loop_in_a_room((1.5, 2.5, 0), DOORWAY, config=config, error=lambda t: (0.9, 1.6, 0.7))
    ending = loop.drive((6.5, 3.4))
    assert ending.outcome == "failed" and 8 < ending.time < 10 and np.ptp(ending.path[:, 0]) < 0.2
    assert loop.navigator.reason.code == "lost" and "localisation" in loop.navigator.reason


LEAPS = {
    "one leap": lambda t: (0.9, 1.1, 0.4) if t > 2 else (0, 0, 0),
    "spread over some ticks": lambda t: np.multiply((1.5, -2.0, 1.2), np.clip((t - 2.02) / 0.2, 0, 1)),
    "into a wall": lambda t: (0.0, 3.4, 0.0) if t > 2 else (0, 0, 0),
    "hops": lambda t: np.multiply((0.45, -0.3, 0.06), min(int(t), 6)),
}


@pytest.mark.parametrize("error", LEAPS)
def test_a_localiser_that_leaps_to_a_wrong_place_is_outlasted(error, clean):
    ending = through_the_door(error=LEAPS[error])
    assert ending.outcome == "arrived" and ending.time < 1.15 * clean.time and not ending.tracked
    assert "localiser_astray" in ending.codes


@pytest.mark.parametrize("told_after", [0.0, 2.0])
def test_a_robot_that_is_carried_follows_the_leap(told_after):
    loop = loop_in_a_room((1.5, 2.5, 0), DOORWAY, POSTS)
    loop.drive((6.5, 3.4), 2)
    before, loop.pose, told_at = loop.pose, (6.0, 1.0, 2.0), loop.t + told_after
    loop.error = lambda t: np.subtract(before, (6.0, 1.0, 2.0)) * (t < told_at)
    assert loop.drive(None).outcome == "arrived"


def test_jumps_of_the_pose_are_neither_lag_nor_speed():
    loop, speeds = loop_in_a_room((1.5, 2.5, 0), lasers=(), error=lambda t: (0, 0.15 * (t % 3 > 2), 0)), []
    ending = loop.drive(
        (6.5, 2.5), each=lambda: speeds.append(getattr(loop.navigator._actuation.motion, "twist", [0] * 3)[1])
    )
    assert ending.outcome == "arrived" and ending.codes == {""} and np.abs(speeds).max() < 0.05


def test_a_base_that_obeys_at_once_does_not_seem_to_jump():
    config = Config(robot_radius=0.2, max_angular_vel=2.5, max_angular_accel=2.0)
    loop = Loop((3, 3, 0), [*walls(8, 6), (3.8, 4, 3.5, 3.7), (2, 2.2, 2, 2.2)], None, config, view=4.0)
    for tick in range(120):
        if tick % 2 == 0:
            loop.navigator.observe(*loop.scan())
        _, turn = loop.navigator.guard(loop.t, loop.pose, (0.0, (2.5, -2.5, 0.0, 1.5)[tick // 5 % 4]))
        view = loop.navigator.view
        assert not len(view.tracks) and np.abs(gaps(view.hits[:, :2], loop.boxes)).max(initial=0) < 0.05
        loop.t, loop.pose = loop.t + DT, (3, 3, loop.pose[2] + turn * DT)
