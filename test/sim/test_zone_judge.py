"""The simulator's verdicts on keep-out and speed zones."""

import numpy as np
import pytest

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._sim.world import World

ROOM = Grid(np.zeros((100, 100)), 0.1, (-5, -5))


def strip(cell):
    """A mask of one cell's value for x from 1 to 2, on a grid that is turned by a quarter."""
    return Grid(np.full((2, 8), cell), 0.5, (2, -2, np.pi / 2))


def drive(speed, ticks, start=(0, 0, 0), **masks):
    truth = World(Scenario(ROOM, (4, 4), Config(), **masks), start)
    while truth.outcome is None and len(truth.trajectory) <= ticks:
        truth.advance((speed, 0), 0.05)
    return truth


def test_the_whole_body_must_keep_out_and_a_cost_is_no_ban():
    truth = drive(0.5, 200, keepout=strip(100))
    assert truth.outcome == "unsafe" and "keep-out" in truth.breach
    assert truth.pose[0] == pytest.approx(1 - 0.22, abs=0.026)
    assert drive(0.5, 150, keepout=strip(99)).outcome is None


def test_a_robot_that_starts_inside_may_leave_but_not_return():
    truth = drive(0.5, 40, (1.5, 0, 0), keepout=strip(100))
    assert truth.outcome is None
    truth.advance((-0.5, 0), 1.0)
    assert truth.outcome == "unsafe"


@pytest.mark.parametrize(("cell", "speed", "fine"), [(60, 0.2, True), (60, 0.21, False), (100, 0.5, True)])
def test_a_speed_zone_allows_its_share_of_the_top_speed(cell, speed, fine):
    truth = drive(speed, 120, speed_mask=strip(cell))
    assert truth.pose[0] > 1 and (truth.outcome is None) == fine == (not truth.breach)


def test_a_new_speed_mask_leaves_the_time_to_brake():
    truth = drive(0.5, 41)
    truth.zones.set_speed_mask(strip(60), came := truth.t, truth.speed)
    while truth.outcome is None:
        truth.advance((0.5, 0), 0.05)
    assert truth.t - came == pytest.approx(0.15 + 0.5, abs=0.11)
