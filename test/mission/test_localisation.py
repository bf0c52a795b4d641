"""The ladder of ways to place the robot, against poses worked out by hand."""

import math

import pytest

from harmonic_clbf_ros._mission.localisation import Localiser, Transform
from harmonic_clbf_ros._mission.odometry import Odometry
from harmonic_clbf_ros._mission.settings import NavigatorSettings
from harmonic_clbf_ros._mission.trust import LostError

QUARTER = math.pi / 2


def moving(transforms=None, frame="odom", **settings):
    """Odometry that has gone along x at 1 m/s, from x = 0 at t = 10 to x = 2 at t = 12."""
    tree = {} if transforms is None else transforms
    localiser = Localiser(NavigatorSettings(**settings), lambda target, source: tree.get((target, source)))
    for x in (0.0, 1.0, 2.0):
        localiser.hear_odometry(Odometry(10 + x, frame, "base_footprint", (x, 0, 0), (1, 0, 0)), 10 + x)
    return localiser


def test_frames_that_nothing_relates_are_not_taken_as_equal():
    assert moving(frame="map").pose(12, 12) == pytest.approx((2, 0, 0))
    with pytest.raises(LostError, match="'odom' to 'map'"):
        moving().pose(12, 12)


def test_each_rung_overrides_those_below():
    transforms = {}
    localiser = moving(transforms, initial_pose=(5, 5, QUARTER))
    assert localiser.pose(12, 12) == pytest.approx((5, 7, QUARTER))
    localiser.hear_initial_pose("map", (1, 1, 0))
    assert localiser.pose(12, 12) == pytest.approx((1, 1, 0))
    localiser.hear_amcl("map", (0, 0, -QUARTER), 10.5)  # late: it has gone 1.5 m since
    localiser.hear_initial_pose("map", (9, 9, 0))
    assert localiser.pose(12, 12) == pytest.approx((0, -1.5, -QUARTER))
    transforms["map", "odom"] = Transform((3, 0, QUARTER), 13.0)  # AMCL post-dates
    assert localiser.pose(12, 12) == pytest.approx((3, 2, QUARTER))
    transforms["map", "base_link"] = Transform((7, 7, 0), 11.75)  # a filter's pose, not the wheels'
    assert localiser.pose(12, 12) == pytest.approx((7.25, 7, 0))


def test_a_lagging_transform_serves_within_the_tolerance_and_a_static_one_for_ever():
    transforms = {("map", "odom"): Transform((1, 0, 0), 11.6)}
    localiser = moving(transforms, initial_pose=(0, 0, 0))
    assert localiser.pose(12, 12) == pytest.approx((3, 0, 0))
    with pytest.raises(LostError, match="map → odom is stale.*transform_tolerance"):
        localiser.pose(12.2, 12)
    transforms["map", "odom"] = Transform((1, 0, 0))
    assert localiser.pose(12.2, 12.2) == pytest.approx((3.2, 0, 0))


@pytest.mark.parametrize(
    "stamp, now, cause",
    [
        (12, 12.6, "stale"),
        (12, 1.7e9, "odometry is on simulated time but this node is on the wall clock"),
        (1.7e9, 12, "odometry is on the wall clock but this node is on simulated time"),
        (100, 12, "future"),
    ],
)
def test_odometry_that_has_just_come_can_still_be_out_of_time(stamp, now, cause):
    localiser = Localiser(NavigatorSettings())
    localiser.hear_odometry(Odometry(stamp, "map", "", (0, 0, 0)), now)
    with pytest.raises(LostError, match=cause):
        localiser.odometry.newest(now)


def test_unstamped_odometry_ages_from_its_arrival_and_a_jump_back_forgets_it():
    localiser = Localiser(NavigatorSettings())
    localiser.hear_odometry(Odometry(0.0, "map", "", (0, 0, 0)), 50)
    assert localiser.odometry.newest(50.4).stamp == 50
    for now, cause in ((50.6, "stale"), (45, "waiting for odometry")):
        with pytest.raises(LostError, match=cause):
            localiser.odometry.newest(now)


def test_goals_may_come_in_any_known_frame():
    localiser = moving({("base_link", "camera"): Transform((0.5, 0, 0))}, initial_pose=(5, 5, QUARTER))
    assert localiser.pose_of("odom", 12) == pytest.approx((5, 5, QUARTER))
    assert localiser.pose_of("base_footprint", 12) == pytest.approx((5, 7, QUARTER))
    assert localiser.pose_of("camera", 12) == pytest.approx((5, 7.5, QUARTER))
    localiser.mapless = True
    assert localiser.frame == "odom" and localiser.pose_of("map", 12) == pytest.approx((-5, 5, -QUARTER))
    with pytest.raises(LostError, match="'dock'"):
        localiser.pose_of("dock", 12)


def test_a_start_pose_is_offered_as_a_transform_until_a_localiser_speaks():
    localiser = moving(initial_pose=(5, 5, QUARTER))
    localiser.pose(12, 12)
    assert localiser.start_transform() == ("map", "odom", pytest.approx((5, 5, QUARTER)))
    localiser.hear_amcl("map", (0, 0, 0), 12)
    localiser.pose(12, 12)
    assert localiser.start_transform() is None
