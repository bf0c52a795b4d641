"""The logic behind the topics and Nav2's actions, without ROS."""

import math

import pytest
from pilot_rig import Rig, floor

from harmonic_clbf_ros import HarmonicError, load_scenario
from harmonic_clbf_ros._geometry.goal import Goal
from harmonic_clbf_ros._mission.error_codes import error_code
from harmonic_clbf_ros._mission.mission import Waypoint
from harmonic_clbf_ros._mission.odometry import Odometry
from harmonic_clbf_ros._mission.pilot import Pilot
from harmonic_clbf_ros._mission.planner_server import plan as plan_path
from harmonic_clbf_ros._mission.settings import NavigatorSettings


def test_it_passes_waypoints_in_order_without_stopping_and_turns_only_at_the_last():
    rig = Rig()
    mission = rig.go((2.5, 1, 3.0), (4, 1.5, 3.0), (4, 3, -1.0))
    rig.run(0.1)
    assert rig.pilot.distance_remaining == pytest.approx(1.5 + math.hypot(1.5, 0.5) + 1.5, rel=0.15)
    rig.run(60, until=lambda: mission.outcome)
    assert (mission.outcome, mission.passed, error_code("navigate_through_poses", mission.error)) == (
        "arrived",
        3,
        0,
    )
    assert mission.elapsed == pytest.approx(rig.t - 1, abs=0.1)
    near = [
        next(i for i, row in enumerate(rig.log) if math.dist(row[:2], p) < 0.26) for p in ((2.5, 1), (4, 1.5))
    ]
    assert near[0] < near[1] and min(row[2][0] for row in rig.log[near[0] : near[0] + 20]) > 0.1
    assert math.dist(rig.pose[:2], (4, 3)) <= 0.25 and abs(math.remainder(rig.pose[2] + 1, math.tau)) <= 0.25


def test_replacement_cancellation_and_then_silence():
    rig = Rig()
    first = rig.go((4, 1))
    rig.run(1)
    second = rig.go((4, 1))
    rig.run(0.05)
    assert (
        first.outcome == "replaced" and rig.log[-1][2][0] >= rig.log[-2][2][0] > 0.3
    )  # the same goal: no jolt
    with pytest.raises(HarmonicError, match="no poses"):
        rig.go()
    assert not second.outcome
    rig.pilot.cancel()
    rig.run(1)
    commands = [row[2] for row in rig.log[-20:]]
    assert commands[:3] == [(0, 0, 0)] * 3 and commands[-10:] == [None] * 10
    assert (second.outcome, rig.status) == ("cancelled", "idle")


@pytest.mark.parametrize(
    "goal, frame, code",
    [((6, 2), "map", 206), ((20, 2), "map", 204), ((7.3, 2), "map", 208), ((2, 2), "dock", 9002)],
)
def test_failures_have_nav2s_codes(goal, frame, code):
    rig = Rig()
    mission = rig.go(goal, frame=frame)
    rig.run(3)
    assert (rig.status, error_code("navigate_to_pose", mission.error)) == ("failed", code)
    assert rig.reason == mission.reason != "" and list(rig.pose) == [1, 1, 0]


@pytest.mark.parametrize("client", [True, False])
def test_only_a_waiting_client_is_told_to_give_up_on_a_lost_robot(client):
    rig = Rig()
    mission = rig.go((4, 1), client=client)
    rig.run(1)
    rig.run(0.6, odometry=False)
    assert rig.log[-1][2] == (0, 0, 0) and rig.log[-4][2][0] > 0 and "stale" in rig.reason
    rig.run(11, odometry=False)
    rig.run(30)
    assert mission.outcome == ("failed" if client else "arrived")
    assert error_code("navigate_through_poses", mission.error) == (9102 if client else 0)


def test_a_goal_relative_to_the_robot_stays_where_it_was_meant():
    rig = Rig()
    rig.pose[2] = math.pi / 2
    rig.go((1.5, -1), frame="base_link")
    rig.run(30)
    assert rig.status == "arrived" and math.dist(rig.pose[:2], (2, 2.5)) <= 0.25


def test_a_path_leaves_the_mission_alone_and_has_the_planners_codes():
    rig = Rig()
    mission = rig.go((4, 1))
    rig.run(0.5)

    def plan(start, goal):
        first = start and Waypoint("map", Goal(*start))
        return plan_path(rig.pilot, first, [Waypoint("map", Goal(*goal))], rig.t).legs[0].result()[:, :2]

    path = plan(None, (2, 3))
    assert math.dist(path[0], rig.pose[:2]) < 0.1 and math.dist(path[-1], (2, 3)) < 0.1
    for start, code in (((-3, 1), 203), ((6, 2), 205), ((7.3, 2), 208)):
        with pytest.raises(HarmonicError) as caught:
            plan(start, (2, 3))
        assert error_code("compute_path_to_pose", caught.value) == code
    rig.run(30)
    assert mission.outcome == "arrived" and math.dist(rig.pose[:2], (4, 1)) <= 0.25


def test_a_goal_given_with_no_map_keeps_its_place_when_one_comes():
    rig = Rig("odom", has_map=False, settings=NavigatorSettings(initial_pose=(1, 2, 0)), allow_unknown=True)
    rig.go((3, 1), frame="")
    rig.run(0.5)
    assert rig.status == "planning" and "map" in rig.reason
    rig.pilot.set_map(floor(), "map")
    rig.run(30)
    assert rig.status == "arrived" and math.dist(rig.pose[:2], (3, 1)) <= 0.25
    assert math.dist(rig.pilot.pose[:2], (3, 2)) <= 0.25


def test_trouble_that_changes_its_wording_or_comes_and_goes_still_runs_out_of_time():
    rig = Rig(movement_time_allowance=3)
    mission = rig.go((4, 1))
    rig.run(0.5)
    for _ in range(4):
        rig.run(0.9, odometry=False)  # "stale"
        rig.pilot.hear_odometry(Odometry(rig.t, "map", "", (math.nan, 0, 0)), rig.t)
        rig.run(0.9, odometry=False)  # "not finite"
        rig.run(0.1)
        if not mission.outcome:
            mission = rig.go((4, 1))  # as a behaviour tree sends it again
    assert (mission.outcome, error_code("navigate_to_pose", mission.error)) == ("failed", 9002)
    assert rig.code in ("stale_odometry", "bad_odometry")


def test_each_stage_of_a_trip_has_its_code():
    rig = Rig(has_map=False)
    codes = []
    for step in (
        lambda: None,
        lambda: rig.pilot.set_map(floor(), "map"),
        lambda: rig.go((6, 2)),
        lambda: rig.go((4, 1)),
        rig.pilot.cancel,
        lambda: setattr(rig.pilot, "active", False),
    ):
        step()
        rig.run(0.5)
        codes.append(rig.code)
    assert codes == ["no_map", "no_goal", "goal_occupied", "", "cancelled", "not_active"]


def test_the_quadrotor_always_has_thrust_and_is_let_go_level():
    pilot = Pilot(load_scenario("quadrotor").config, NavigatorSettings())
    commands = [pilot.tick(1.0)]  # no odometry, map or goal
    for step in range(1, 500):
        t = 1 + step / 200
        pose = (math.nan if 50 < step < 60 else 1.5, 1.0, 0.1)
        pilot.hear_odometry(Odometry(t, "odom", "", pose), t)  # in a frame that it cannot place
        pilot.active = step < 100
        commands.append(pilot.tick(t))
    sent = [command for command in commands if command is not None]
    assert min(thrust for thrust, _ in sent) > 0.1 and sent[20][1] < 0
    assert sent[-1] == pytest.approx((0.033 * 9.81, 0)) and commands[-1] is None


def test_a_goal_that_is_renewed_ten_times_a_second_as_it_moves_is_followed_at_speed():
    rig = Rig()
    for step in range(50):
        rig.go((4 + 0.02 * step, 1 + 0.01 * step), client=False)
        rig.run(0.1)
    assert min(row[2][0] for row in rig.log[40:]) > 0.45


def test_a_holonomic_base_is_sent_sideways():
    rig = Rig(robot="omni")
    rig.go((1, 2, 0))
    rig.run(15)
    assert rig.is_at(1, 2) and max(abs(row[2][1]) for row in rig.log if row[2]) > 0.1
