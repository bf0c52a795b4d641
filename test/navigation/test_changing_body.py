"""A robot that picks up a load, and puts it down."""

from dataclasses import replace

import pytest
from sensing_loop import loop_in_a_room

from harmonic_clbf_ros import Config, HarmonicError
from harmonic_clbf_ros._mission.footprints import Footprints

LIGHT = Config(robot_radius=0.2, field="screened")
SQUARE = ((0.4, 0.4), (-0.4, 0.4), (-0.4, -0.4), (0.4, -0.4))
TWO_DOORS = [(4, 4.1, 0, 1.2), (4, 4.1, 1.85, 4), (4, 4.1, 5.5, 6)]


def change(loop, config):
    loop.config = config
    loop.navigator.reconfigure(config)


@pytest.mark.parametrize("loaded", [replace(LIGHT, robot_radius=0.4), replace(LIGHT, footprint=SQUARE)])
def test_it_takes_the_wide_door_with_a_load_and_the_narrow_one_without(loaded):
    loop = loop_in_a_room((1.5, 1.5, 0), TWO_DOORS, config=LIGHT)
    loop.drive((6.5, 1.5), 1.0)
    change(loop, loaded)
    there = loop.drive(None)
    assert there.outcome == "arrived" and there.path[:, 1].max() > 4.3
    change(loop, LIGHT)
    back = loop.drive((1.5, 1.5))
    assert back.outcome == "arrived" and back.path[:, 1].max() < 3


def test_the_gate_keeps_the_new_body_off_a_wall():
    loop = loop_in_a_room((6, 3, 0), config=LIGHT)
    loop.steer((0.3, 0), 1.0)
    change(loop, replace(LIGHT, footprint=SQUARE))
    assert loop.steer((0.5, 0), 6.0).outcome != "touched" and loop.pose[0] > 7.4


def test_two_topics_that_differ_give_the_hull_of_both():
    footprints, nose = Footprints(), [(0.7, 0.0), (0.0, 0.1), (0.0, -0.1)]
    assert footprints.hear("local", list(SQUARE)) == footprints.hear("global", list(SQUARE)) == SQUARE
    assert set(footprints.hear("local", nose)) == {*SQUARE, nose[0]}
    for bad in ([], nose[:2]):
        with pytest.raises(HarmonicError, match="corners"):
            footprints.hear("local", bad)
    assert footprints.hear("global", nose) == tuple(nose)
