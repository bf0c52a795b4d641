"""What Nav2's nodes ask of a planner server, a controller server and the costmaps, without ROS."""

import math

import numpy as np
import pytest
import shapely
from pilot_rig import Rig, floor, ranges_from, sweep

from harmonic_clbf_ros import Config, Grid, HarmonicError
from harmonic_clbf_ros._geometry.goal import Goal
from harmonic_clbf_ros._mission import costmaps, planner_server
from harmonic_clbf_ros._mission.error_codes import error_code
from harmonic_clbf_ros._mission.localisation import Transform
from harmonic_clbf_ros._mission.mission import Waypoint
from harmonic_clbf_ros._mission.settings import NavigatorSettings
from harmonic_clbf_ros._mission.zones import KEEPOUT, SPEED

ARCH = np.array([(2.75 - 1.75 * math.cos(a), 1 + 2 * math.sin(a)) for a in np.linspace(0, math.pi, 100)])


def with_laser(rig, posts=()):
    rig.on_tick = lambda: rig.pilot.hear_reading("scan", sweep(rig.t, ranges_from(rig.pose, posts)), rig.t)
    return rig


def band(value, origin=(2.5, 0.0, 0.0)):
    """1 m along x, and 2.5 m along y."""
    return Grid(np.full((5, 2), value), 0.5, origin)


def test_it_keeps_to_a_path_that_is_renewed_each_second_and_does_not_slow_for_that():
    rig = Rig()
    for _ in range(25):
        nearest = np.hypot(*(ARCH - rig.pose[:2]).T).argmin()
        mission = rig.go(tuple(ARCH[-1]), path=ARCH[nearest:])
        rig.run(1, until=lambda: mission.outcome)  # noqa: B023
        if mission.outcome:
            break
    assert rig.is_at(*ARCH[-1])
    assert (
        shapely.distance(shapely.LineString(ARCH), shapely.points([row[:2] for row in rig.log])).max() < 0.15
    )
    assert min(row[2][0] for row in rig.log if row[1] > 1.8) > 0.3


def test_a_path_in_odometrys_frame_is_placed_in_the_map():
    rig = Rig("odom", settings=NavigatorSettings(initial_pose=(1, 1, 0)))
    rig.origin = (1.0, 1.0, -math.pi / 2)
    rig.go((0, 2), frame="odom", path=np.linspace((0, 0), (0, 2), 40))
    rig.run(15)
    assert rig.is_at(3, 1)


@pytest.mark.parametrize("fault, code", [("stuck", 105), ("no odometry", 102), ("no laser", 107)])
def test_a_controllers_failures_have_nav2s_codes_though_the_path_is_renewed(fault, code):
    rig = with_laser(Rig(movement_time_allowance=2))
    rig.run(0.5)
    if fault == "no laser":
        rig.on_tick = lambda: None
    for _ in range(8):
        mission = rig.go((5, 1), path=np.linspace(rig.pose[:2], (5, 1), 50))
        for _ in range(20):
            rig.run(0.05, odometry=fault != "no odometry")
            if fault == "stuck":
                rig.pose[:], rig.twist = (1, 1, 0), (0.0, 0.0, 0.0)
        if mission.outcome:
            break
    assert (mission.outcome, error_code("follow_path", mission.error)) == ("failed", code)


def test_a_plan_through_poses_passes_each_at_an_even_spacing_and_failures_have_their_codes():
    rig = Rig()
    rig.run(0.1)

    def plan(*places):
        found = planner_server.plan(rig.pilot, None, [Waypoint("map", Goal(*one)) for one in places], rig.t)
        poses = planner_server.joined([leg.result() for leg in found.legs], 0.05)
        return poses[:, :2], poses[-1, 2]

    path, yaw = plan((2, 3, 9.0), (5, 1, 0.5))
    steps = np.hypot(*np.diff(path, axis=0).T)
    assert max(np.hypot(*(path - place).T).min() for place in ((1, 1), (2, 3), (5, 1))) < 0.01
    assert yaw == 0.5 and steps.min() > 0.04 and steps.max() <= 0.05
    for places, code in (((), 309), (((2, 3), (6, 2)), 306), (((7.3, 2),), 308)):
        with pytest.raises(HarmonicError) as caught:
            plan(*places)
        assert error_code("compute_path_through_poses", caught.value) == code


def test_a_cars_plan_keeps_its_reversals_and_one_with_no_room_is_no_valid_path():
    def plan(**config):
        rig = Rig(robot="car", wheelbase=0.9, **config)
        rig.run(0.1)
        found = planner_server.plan(rig.pilot, None, [Waypoint("map", Goal(1.0, 2.0, 0.0))], rig.t)
        return planner_server.joined([leg.result() for leg in found.legs], 0.05)

    poses = plan()
    (dx, dy, turn), middle = np.diff(poses, axis=0).T, (poses[1:, 2] + poses[:-1, 2]) / 2
    ahead = dx * np.cos(middle) + dy * np.sin(middle)
    assert ahead.min() < -0.04 and ahead.max() > 0.04 and (np.abs(turn) < np.abs(ahead) / 1.3).all()
    with pytest.raises(HarmonicError) as caught:
        plan(max_reverse_vel=0.0)
    assert error_code("compute_path_to_pose", caught.value) == 208


def first_point(rig):
    return planner_server.plan(rig.pilot, None, [Waypoint("map", Goal(4, 3))], rig.t).legs[0].result()[0, :2]


@pytest.mark.parametrize("role, start", [("both", (1.0, 1.0)), ("planner", (1.2, 1.1))])
def test_a_path_begins_where_its_follower_believes_the_robot_to_be(role, start):
    rig = with_laser(Rig(settings=NavigatorSettings(nav2_role=role)))
    rig.origin = (-0.2, -0.1, 0.0)
    rig.run(3)
    assert first_point(rig) == pytest.approx(start, abs=0.06)


def test_a_short_lapse_of_odometry_fails_no_plan_and_a_long_one_does():
    rig = Rig()
    rig.run(0.5)
    rig.run(1, odometry=False)
    assert rig.pilot.trouble and first_point(rig) == pytest.approx((1, 1), abs=0.05)
    rig.run(2, odometry=False)
    with pytest.raises(HarmonicError) as caught:
        first_point(rig)
    assert error_code("compute_path_to_pose", caught.value) == 202


def test_only_the_part_of_a_path_ahead_must_be_clear():
    rig, line = with_laser(Rig(), [(3, 1, 0.2)]), np.linspace((1, 1), (5, 1), 80)
    assert planner_server.is_path_valid(rig.pilot, "map", line, rig.t)
    rig.run(2)
    valid = [
        planner_server.is_path_valid(rig.pilot, *path, rig.t)
        for path in (("map", line), ("map", line[:0]), ("dock", line + 1))
    ]
    assert valid == [False] * 3
    rig.pose[0] = 4
    rig.run(0.2)
    assert planner_server.is_path_valid(rig.pilot, "map", line, rig.t)


def test_the_local_costmap_shows_walls_zones_and_obstacles_in_odometrys_frame():
    rig = with_laser(Rig("odom", settings=NavigatorSettings(initial_pose=(4.6, 2, 0))), [(4.6, 3, 0.1)])
    rig.pose[:], rig.origin = (4.6, 2, 0), (3.0, -1.0, 1.0)
    rig.pilot.zones.hear_mask(KEEPOUT, band(100), "map")
    rig.run(1)
    navigator, (frame, pose) = rig.pilot.navigator, rig.pilot.localiser.pose_in_odom(rig.t)
    costs, size, corner = costmaps.local_costmap(navigator.view, navigator.known_grid, pose, navigator.config)

    def cost(x, y):
        at = (complex(x - 3, y + 1) * np.exp(-1j) - complex(*corner)) / size
        return costs[int(at.imag) - 1 : int(at.imag) + 2, int(at.real) - 1 : int(at.real) + 2].max()

    assert frame == "odom" and [cost(5.6, 2), cost(4.6, 2.9), cost(3.35, 2)] == [254] * 3
    assert [cost(4.6, 2), cost(5.3, 2), cost(4.6, 2.7), cost(3.7, 2)] == [0] * 4


def test_the_global_costmap_of_a_turned_map_lies_along_the_frames_axes():
    grid = Grid(floor().cells, 0.1, (0.0, 0.0, math.pi / 2))
    costs, size, (x, y) = costmaps.global_costmap(grid, np.array([[-1.05, 1.05]]), Config())
    places = ((-2, 6), (-1.05, 1.05), (-2, 3))
    assert [costs[int((b - y) / size), int((a - x) / size)] for a, b in places] == [254, 254, 0]


def test_the_published_footprint_covers_a_disc():
    outline = shapely.Polygon(costmaps.footprint(Config(robot_radius=0.3))).exterior
    assert outline.distance(shapely.Point(0, 0)) == pytest.approx(0.3)


def test_it_waits_for_a_mask_that_is_promised_and_places_it_by_its_frame():
    rig = Rig(transforms={("map", "site"): Transform((2.5, 0.0, 0.0))})
    rig.pilot.zones.hear_info(KEEPOUT, 0, "/zones", 0.0, 1.0)
    rig.go((5, 1), client=False)
    rig.run(1)
    assert list(rig.pose) == [1, 1, 0] and rig.code == "mask_missing"
    rig.pilot.zones.hear_mask(KEEPOUT, band(100, (0.0, 0.0, 0.0)), "site", "/zones")
    rig.run(30)
    trail = shapely.LineString([row[:2] for row in rig.log])
    assert rig.is_at(5, 1) and trail.distance(shapely.box(2.5, 0, 3.5, 2.5)) > 0.22


@pytest.mark.parametrize("info, most", [(None, 0.2), ((1, 0.0, 0.5), 0.15), ((2, 0.4, -0.005), 0.1)])
def test_a_speed_mask_means_what_its_filter_info_says(info, most):
    rig = Rig()
    rig.pilot.zones.hear_mask(SPEED, band(60), "map", "speed_filter_mask")
    if info:
        rig.pilot.zones.hear_info(SPEED, info[0], "speed_filter_mask", *info[1:])
    rig.go((4, 1))
    rig.run(30)
    assert max(row[2][0] for row in rig.log if 2.5 < row[0] < 3.5) == pytest.approx(most, abs=1e-6)


def test_a_speed_limit_in_percent_or_metres_and_zero_for_none():
    rig = Rig()
    rig.go((5, 1))
    for limit, speed in (((40.0, True), 0.2), ((0.1, False), 0.1), ((0.0, False), 0.5)):
        rig.pilot.zones.hear_speed_limit(*limit)
        rig.run(2)
        assert rig.twist[0] == pytest.approx(speed, abs=0.01)
    for bad in (
        lambda zones: zones.hear_speed_limit(math.nan, False),
        lambda zones: zones.hear_info(SPEED, 0, "a", 0, 1),
    ):
        with pytest.raises(HarmonicError):
            bad(rig.pilot.zones)
