"""Nav2's behaviours and its docking server, through the gate; and what else a Nav2 file asks of the node."""

import math

import numpy as np
import pytest
from pilot_rig import Rig, floor, ranges_from, sweep

from harmonic_clbf_ros import Grid
from harmonic_clbf_ros._geometry.goal import Goal
from harmonic_clbf_ros._mission import planner_server
from harmonic_clbf_ros._mission.mission import Waypoint
from harmonic_clbf_ros._mission.settings import NavigatorSettings
from harmonic_clbf_ros._mission.zones import KEEPOUT

CONTACT = 5.5 - 0.22  # x of a robot that touches the wall


def driven(other, twist, seconds, pose, posts=(), rig=None):
    rig = rig or Rig()
    rig.pose[:] = pose

    def on_tick():
        rig.pilot.hear_reading("scan", sweep(rig.t, ranges_from(rig.pose, posts)), rig.t)
        rig.pilot.hear_teleop(twist, rig.t, other)
        rig.pose[0] = min(rig.pose[0], CONTACT)

    rig.on_tick = on_tick
    rig.run(seconds)
    return rig


def mask(x0, x1, resolution=0.1):
    return Grid(
        np.full((round(4 / resolution), round((x1 - x0) / resolution)), 100), resolution, (x0, 0.0, 0.0)
    )


def test_a_back_up_is_braked_and_never_steered_as_a_person_would_be():
    turned = {
        other: max(
            abs(row[2][2]) for row in driven(other, (-0.2, 0, 0), 3, (3, 2, 0), [(2.3, 2.2, 0.05)]).log
        )
        for other in ("person", "behavior", "docking")
    }
    assert turned["behavior"] == turned["docking"] == 0 < turned["person"]


@pytest.mark.parametrize("other", ["person", "behavior"])
def test_only_docking_may_touch(other):
    assert CONTACT - 0.1 < driven(other, (0.15, 0, 0), 6, (4.8, 2, 0)).pose[0] < CONTACT - 0.03


@pytest.mark.parametrize("gear", [1, -1])
def test_docking_touches_at_a_crawl_gives_up_pushing_and_can_come_again(gear):
    rig, heading = Rig(), math.pi * (gear < 0)
    for _ in range(2):
        driven("docking", (gear * 0.15, 0, 0), 8, (rig.pose[0] if rig.log else 4.8, 2, heading), rig=rig)
        assert rig.pose[0] == pytest.approx(CONTACT) and rig.stands()
        assert max(gear * command[0] for x, _, command in rig.log if x > CONTACT - 0.03) == pytest.approx(
            0.05
        )
        driven("docking", (gear * -0.15, 0, 0), 4, rig.pose, rig=rig)
        assert rig.pose[0] < CONTACT - 0.4


def test_docking_does_not_enter_a_keep_out_zone():
    rig = Rig()
    rig.pilot.zones.hear_mask(KEEPOUT, mask(4.0, 5.0), "map")
    assert 3.6 < driven("docking", (0.15, 0, 0), 7, (3.3, 2, 0), rig=rig).pose[0] < 4.0 - 0.22


def test_keep_out_masks_on_several_topics_all_count():
    rig = Rig()
    rig.pilot.zones.hear_mask(KEEPOUT, mask(1.5, 2.0), "map", "/one")
    rig.pilot.zones.hear_mask(KEEPOUT, mask(4.0, 4.5, 0.05), "map", "/other")
    for speed, end in ((0.3, 4.0 - 0.22), (-0.3, 2.0 + 0.22)):
        assert (
            0
            < math.copysign(1, speed)
            * (end - driven("behavior", (speed, 0, 0), 4, (3, 2, 0), rig=rig).pose[0])
            < 0.1
        )


@pytest.mark.parametrize(("tolerance", "status"), [(0.0, "failed"), (0.3, "failed"), (0.5, "arrived")])
def test_a_goal_on_a_wall_moves_by_the_planners_tolerance(tolerance, status):
    rig = Rig(settings=NavigatorSettings(planner_tolerance=tolerance))
    rig.pose[0] = 4.0
    rig.run(0.1)
    (path,) = planner_server.plan(rig.pilot, None, [Waypoint("map", Goal(5.6, 1.0))], rig.t).legs
    mission = rig.go((5.6, 1.0, 1.0))
    rig.run(15, until=lambda: mission.outcome)
    assert rig.status == status and (path.exception() is None) == (status == "arrived")
    if status == "arrived":
        assert (
            math.dist(path.result()[-1, :2], (5.6, 1.0)) < 0.5
            and math.dist(path.result()[-1, :2], rig.pose[:2]) < 0.25
        )
        assert rig.pose[2] == pytest.approx(1.0, abs=0.25)


def test_a_path_in_utm_coordinates_is_followed():
    rig, corner = Rig(has_map=False), np.array([412_000.0, 5_318_000.0])
    rig.pilot.set_map(Grid(floor().cells, 0.1, (*corner, 0.0)), "map")
    rig.pose[:2] += corner
    mission = rig.go(corner + (3, 2), path=corner + np.array([(1, 1), (2, 1), (3, 2)]))
    rig.run(15, until=lambda: mission.outcome)
    assert rig.is_at(*corner + (3, 2))
