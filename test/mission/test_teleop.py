"""Somebody else drives, through `guard`."""

import math

import pytest
from pilot_rig import Rig

from harmonic_clbf_ros import HarmonicError


def pushed(rig, twist):
    rig.on_tick = lambda: rig.pilot.hear_teleop(twist, rig.t)
    return rig


@pytest.mark.parametrize(
    "robot, twist", [("roomba", (0.3, 0, 0.1)), ("diffdrive", (0.3, 0, 0.1)), ("omni", (0.2, 0.3, 0))]
)
def test_in_the_open_a_command_passes_and_when_they_cease_it_stops_and_falls_silent(robot, twist):
    rig = pushed(Rig(robot=robot), twist)
    rig.run(2)
    assert rig.twist == pytest.approx(twist) and (rig.status, rig.reason) == ("idle", "")
    rig.on_tick = lambda: None
    rig.run(1.5)
    commands = [row[2] for row in rig.log[40:]]
    assert commands[-1] is None and [one for one in commands if one is not None][-3:] == [(0, 0, 0)] * 3


def test_it_is_not_let_into_a_wall_and_says_so():
    rig, codes = pushed(Rig(), (0.5, 0, 0)), set()
    rig.run(15, until=lambda: codes.add(rig.code))
    assert 5 < max(row[0] for row in rig.log) < 5.5 - 0.22 and "guarded" in codes


def test_a_goal_has_the_right_of_way_and_a_lost_pose_or_a_bad_command_stops_it():
    rig = pushed(Rig(), (0.0, 0.0, 1.0))
    mission = rig.go((3, 1))
    rig.run(10, until=lambda: mission.outcome)
    assert rig.is_at(3, 1)
    rig.run(1)
    assert rig.twist[2] == pytest.approx(1)
    rig.run(2, odometry=False)
    assert rig.stands() and rig.code == "stale_odometry"
    rig.run(1)
    rig.on_tick = lambda: None
    with pytest.raises(HarmonicError, match="finite"):
        rig.pilot.hear_teleop((math.nan, 0, 0), rig.t)
    before = rig.twist[2]
    rig.run(0.1)
    assert rig.twist[2] < before
