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


def test_it_stands_while_localisation_is_grossly_wrong_and_goes_on_once_that_is_mended():
    loop = loop_in_a_room((1.5, 2.5, 0), DOORWAY, error=lambda t: (0.9, 1.1, 0.4) if 2 < t < 7 else (0, 0, 0))
    loop.drive((6.5, 3.4), 5)
    assert loop.stands and loop.navigator.reason.code == "mislocalised"
    assert loop.drive(None).outcome == "arrived"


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
