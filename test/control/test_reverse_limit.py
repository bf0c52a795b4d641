"""`max_reverse_vel` holds whoever drives."""

import math

import numpy as np
import pytest
from driving import drive, room

from harmonic_clbf_ros import Config, HarmonicError, Navigator
from harmonic_clbf_ros._files.parameter_file import parse_parameters

CAR = {"robot": "car", "wheelbase": 0.3, "max_steering_angle": 0.6, "max_steering_rate": 2.0}


@pytest.mark.parametrize("robot", [{}, {"robot": "omni"}, CAR], ids=["roomba", "omni", "car"])
@pytest.mark.parametrize("limit", [0.0, 0.15])
def test_a_goal_behind_is_reached_within_the_limit(robot, limit):
    config = Config(max_reverse_vel=limit, allow_reversing=True, **robot)
    result = drive(room(7, 5), (4, 2.5, 0, 0)[: 3 + (robot is CAR)], (3.3, 2.5), config)
    speeds = result.trajectory[:, 4 + (robot is CAR)]
    assert result.outcome == "arrived" and speeds.min() >= -limit - 1e-9


@pytest.mark.parametrize(("limit", "outcome"), [(0.1, "arrived"), (0.0, "failed")])
def test_in_a_dead_end_it_backs_out_slowly_or_says_that_it_cannot(limit, outcome):
    long = ((0.45, 0.2), (-0.45, 0.2), (-0.45, -0.2), (0.45, -0.2))
    grid, config = (
        room(6, 4, (3.5, 6, 0, 1.65), (3.5, 6, 2.35, 4)),
        Config(footprint=long, max_reverse_vel=limit),
    )
    result = drive(grid, (4.4, 2, 0), (1.5, 2), config)
    assert result.outcome == outcome and result.trajectory[:, 4].min() == pytest.approx(-limit)


@pytest.mark.parametrize(("limit", "passed"), [(0.0, 0.0), (0.2, -0.2), (None, -0.5)])
def test_someone_elses_command_is_clipped(limit, passed):
    navigator = Navigator(Config(max_reverse_vel=limit))
    navigator.set_map(room(7, 5))
    assert navigator.guard(0.0, (4, 2.5, 0), np.array([-0.8, 0.3])) == pytest.approx((passed, 0.3))


def test_it_may_be_none_but_not_negative():
    assert Config(**parse_parameters({"max_reverse_vel": "none"})).max_reverse_vel == math.inf
    with pytest.raises(HarmonicError, match="at least 0"):
        Config(max_reverse_vel=-0.2)
