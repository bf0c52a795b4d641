"""Odometry that does the impossible, and a localiser that dies."""

import math

import pytest
from pilot_rig import Rig

from harmonic_clbf_ros._mission.error_codes import error_code
from harmonic_clbf_ros._mission.localisation import Transform
from harmonic_clbf_ros._mission.settings import NavigatorSettings


def under_way(**settings):
    rig = Rig("odom", settings=NavigatorSettings(**settings))
    rig.origin = (1.0, 1.0, 0.0)
    rig.go((5, 3), client=False)
    return rig


@pytest.mark.parametrize(
    "origin, silence, words",
    [
        (lambda pose: tuple(pose), 0, "reset to zero"),
        (lambda pose: tuple(pose), 4, "reset to zero"),  # long enough to have driven there
        (lambda pose: (1.0, 1.4, 0.0), 0, "jumped by 0."),
        (lambda pose: (1.0, 1.0, 0.6), 0, "jumped"),
    ],
)
def test_a_jump_stops_it_until_it_is_told_where_it_is(origin, silence, words):
    rig = under_way(initial_pose=(1, 1, 0))
    rig.run(3)
    rig.run(silence, odometry=False)
    rig.origin = origin(rig.pose)
    rig.run(3)
    assert rig.stands() and rig.code == "odometry_jumped" and words in rig.reason
    rig.pilot.localiser.hear_initial_pose("map", tuple(rig.pose))
    rig.run(20)
    assert rig.is_at(5, 3)


def test_one_stray_message_costs_one_tick():
    rig = under_way(initial_pose=(1, 1, 0))
    rig.run(3)
    rig.origin = (40.0, -7.0, 2.0)
    rig.run(0.05)
    assert rig.code == "odometry_jumped"
    rig.origin = (1.0, 1.0, 0.0)
    rig.run(20)
    assert rig.is_at(5, 3) and rig.pilot.pose == pytest.approx(rig.pose, abs=1e-9)


@pytest.mark.parametrize("copes", [True, False])
def test_after_a_reset_a_localiser_is_believed_only_if_it_agrees_with_dead_reckoning(copes):
    rig = under_way()
    rig.on_tick = lambda: rig.transforms.update(
        {("map", "odom"): Transform(rig.origin if copes else (1.0, 1.0, 0.0), rig.t + 0.5)}
    )
    rig.run(4)
    rig.origin = tuple(rig.pose)
    rig.run(0.5)
    assert rig.code == "odometry_jumped"
    rig.run(20)
    assert rig.is_at(5, 3) if copes else rig.stands() and rig.code == "odometry_jumped"


def test_a_robot_that_others_drive_fast_raises_no_alarm():
    rig = Rig("odom", settings=NavigatorSettings(initial_pose=(1, 1, 0)), max_linear_vel=0.2)
    for _ in range(20):
        rig.pose += (0.15, 0.0, 0.0)
        rig.twist = (3.0, 0.0, 0.0)
        rig.run(0.05)
    assert rig.code == "no_goal"


def test_odometry_in_the_maps_frame_may_leap_but_a_reset_ends_the_trip():
    rig = Rig()
    mission = rig.go((5, 3))
    rig.run(1)
    rig.pose += (0.0, 1.0, 0.0)
    rig.run(1)
    assert not mission.outcome and rig.pilot.pose[:2] == pytest.approx(rig.pose[:2], abs=0.05)
    rig.origin = tuple(rig.pose)
    rig.run(1)
    assert rig.stands() and (rig.code, error_code("navigate_to_pose", mission.error)) == (
        "odometry_jumped",
        9002,
    )


@pytest.mark.parametrize("lockstep, moves", [(True, False), (True, True), (False, True)])
def test_in_a_simulation_a_pose_estimate_moves_both_belief_and_robot_or_neither(lockstep, moves):
    rig = Rig(settings=NavigatorSettings(lockstep=lockstep))
    rig.run(0.2)
    rig.pilot.localiser.hear_initial_pose("map", (3.0, 3.0, 1.0))
    rig.run(0.1)
    if moves:
        rig.pose[:] = (3.0, 3.0, 1.0)
    rig.run(0.2)
    assert rig.pilot.pose == pytest.approx(rig.pose) and rig.code == "no_goal"


def test_amcl_is_judged_by_the_distance_gone_and_not_by_time():
    rig, last, alive = under_way(amcl_pose_distance=1.0), [(9.0, 9.0)], [True]

    def amcl():
        if alive and math.dist(rig.pose[:2], last[0]) > 0.25:
            last[0] = tuple(rig.pose[:2])
            rig.pilot.localiser.hear_amcl("map", tuple(rig.pose), rig.t)

    rig.on_tick = amcl
    rig.pilot.cancel()
    rig.run(30)
    rig.go((5, 3), client=False)
    rig.run(4)
    assert rig.code == "" and rig.pose[0] > 2
    alive.clear()
    rig.run(5)
    assert rig.stands() and rig.code == "localiser_silent" and 0.9 < math.dist(rig.pose[:2], last[0]) < 1.3
    alive.append(True)
    rig.run(20)
    assert rig.is_at(5, 3)


def test_the_base_is_measured_on_odometry_that_comes_more_slowly_than_the_ticks():
    """Odometry's frame is far from the map's, so a measurement that mixed the two would see only jumps."""
    rig, sent = under_way(initial_pose=(1, 1, 0)), [(0.0, 0.0, 0.0)] * 7
    tick, said = rig.pilot.tick, set()
    rig.pilot.tick = lambda now: sent.append(tick(now)) or sent.pop(0)  # 0.35 s late
    for number in range(160):
        rig.run(0.05, odometry=number % 2 == 0)
        said.add(rig.code)
    assert "base_late" in said
